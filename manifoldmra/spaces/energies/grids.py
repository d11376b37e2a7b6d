"""The grids on which the energies of a curved surface take functions as bilinear."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np

from ...basics.arrays import Array, Sparse
from ...splines.bspline import LINEAR
from ...splines.hats import Hats
from ...surfaces.surface import Nodes, Places, Surface
from ..refined.leaves import LeafSum, Leaves
from ..refined.tree import Boxes, CellTree
from ..rows import Blocks
from ..tensor import Tensor, over_surface

Result = TypeVar("Result")


class Grid(ABC):
    """`count` cells between `size` nodes. Each patch has its own nodes on a seam."""

    count: int
    size: int

    @property
    @abstractmethod
    def corners(self) -> Array:
        """The four nodes of each cell."""

    @property
    @abstractmethod
    def boxes(self) -> Boxes:
        """The cells."""

    @abstractmethod
    def cell_at(self, places: Places) -> tuple[Array, Array]:
        """Return the cell at each place, and its two sides."""

    @abstractmethod
    def over_surface(self, surface: Surface, work: Callable[[Nodes], Result]) -> Iterator[Result]:
        """Do some work on each part of a midpoint rule."""

    @abstractmethod
    def summed(self, blocks: Array) -> Sparse:
        """Return the sum of a 4 by 4 block on the corners of each cell."""

    def to_nodes(self, amounts: Array) -> Array:
        """Share out an amount for each cell among its corners."""
        return np.bincount(self.corners.ravel(), np.repeat(amounts / 4, 4), self.size)


class SquareGrid(Grid):
    """The same `breaks` along both axes of each patch."""

    def __init__(self, patches: int, breaks: Array) -> None:
        self._tensor, self._breaks = Tensor(patches, [Hats(breaks)] * 2), breaks
        self._shape = (patches, len(breaks) - 1, len(breaks) - 1)
        self.count, self.size = int(np.prod(self._shape)), self._tensor.size
        self._first = np.arange(self.size).reshape(self._tensor.shape)[:, :-1, :-1].ravel()
        self._offsets = np.array([0, 1, len(breaks), len(breaks) + 1])

    @property
    def corners(self) -> Array:
        return self._first[:, None] + self._offsets

    @property
    def boxes(self) -> Boxes:
        patch, *index = np.unravel_index(np.arange(self.count), self._shape)
        return Boxes(patch, *(table[np.column_stack(index)] for table in (self._breaks, np.diff(self._breaks))))

    def cell_at(self, places: Places) -> tuple[Array, Array]:
        index = np.searchsorted(self._breaks[1:-1], places.coordinates, side="right")
        return np.ravel_multi_index((places.patch, *index.T), self._shape), np.diff(self._breaks)[index]

    def over_surface(self, surface: Surface, work: Callable[[Nodes], Result]) -> Iterator[Result]:
        return over_surface(surface, [self._breaks] * 2, 1, work)

    def summed(self, blocks: Array) -> Sparse:
        total = self._tensor.banded_sum()
        total.add(Blocks(self._first, self._offsets, self._first, self._offsets, blocks))
        return total.matrix()


class LeafGrid(Grid):
    """The leaves of a tree. Each level has its own nodes too."""

    def __init__(self, tree: CellTree) -> None:
        self._tree, self._leaves = tree, Leaves(tree, LINEAR)
        self.count, self.size, self.nodes = int(tree.starts[-1]), self._leaves.size, self._leaves.nodes

    @property
    def corners(self) -> Array:
        return self._leaves.functions

    @property
    def boxes(self) -> Boxes:
        return self._tree.boxes

    def cell_at(self, places: Places) -> tuple[Array, Array]:
        leaf = self._tree.leaf_at(places)
        return leaf, 1 / self._tree.positions[2][leaf]

    def over_surface(self, surface: Surface, work: Callable[[Nodes], Result]) -> Iterator[Result]:
        return self._tree.over_surface(surface, 1, work)

    def summed(self, blocks: Array) -> Sparse:
        total, each = LeafSum(self._leaves), np.arange(self.count)
        total.add(each, blocks, each, np.ones(self.count))
        return total.matrix()
