"""What a space does differently if its cells are of several levels."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from ...basics.arrays import Array, Sparse, read_only
from ...splines.spline import Spline
from ...surfaces.surface import Nodes, Places, Surface
from .hierarchy import Hierarchy
from .lattice import Lattice
from .leaves import Leaves, greville_points
from .tree import CellTree

Result = TypeVar("Result")


class RefinedBasis:
    """The members of a `Space` that follow from its hierarchy of splines."""

    surface: Surface
    spline: Spline
    tree: CellTree
    leaves: Leaves
    hierarchy: Hierarchy

    @property
    def dimension(self) -> int:
        return int(self.hierarchy.starts[-1])

    @property
    def tensor(self) -> Any:
        return self.leaves

    @cached_property
    def spread(self) -> Sparse:
        return self.hierarchy.extraction(self.leaves, self.leaves.splines)

    @cached_property
    def integrals(self) -> Array:
        total = np.zeros(self.leaves.size)
        for matrix, weights in self.over_surface(lambda nodes: (self.leaves.matrix(nodes.places), nodes.weights)):
            total += matrix.T @ weights
        return read_only(self.spread.T @ total)

    @property
    def constant(self) -> Array:
        return np.ones(self.dimension)

    @cached_property
    def owner(self) -> Array:
        own = zip(self.tree.levels, self.hierarchy.active, strict=True)
        return np.concatenate([Lattice(self.tree.layout, j, self.spline.degree).positions(keys)[0] for j, keys in own])

    @property
    def nodes(self) -> Places:
        return greville_points(self.tree, self.leaves.splines, self.hierarchy.active)

    @property
    def in_hierarchy(self) -> Array:
        return np.arange(self.dimension)

    def over_surface(self, work: Callable[[Nodes], Result], extra: int = 0) -> Iterator[Result]:
        return self.tree.over_surface(self.surface, self.spline.degree + 2 + extra, work)
