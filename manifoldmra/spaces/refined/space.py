"""A space whose cells are of several levels."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from ...basics.arrays import Array, Sparse, read_only
from ...basics.limits import MOST_UNKNOWNS
from ...errors import InputError
from ...splines.local import NestedHats
from ...surfaces.surface import Nodes, Places
from ..energies.cells import Cells
from ..energies.grids import LeafGrid
from ..energies.laplacian import OnGrid
from ..multiresolution import Multiresolution
from ..space import Space
from .lattice import Lattice, deepest_level
from .leaves import greville_points
from .tree import CellTree

Result = TypeVar("Result")


class RefinedSpace(Space):
    """What `Space.subdivided` returns. `level` is that of its largest cells."""

    is_uniform = False

    def __init__(self, family: Multiresolution, tree: CellTree) -> None:
        family.require_refinable()
        if tree.finest > (deepest := deepest_level(tree.layout)):
            raise InputError(f"No cell of {family.surface} can be halved beyond level {deepest}.")
        if (cells := sum(map(len, tree.split)) << len(tree.layout.cells)) > MOST_UNKNOWNS:
            raise InputError(f"That would be {cells:,} cells on {family.surface}, and the limit is {MOST_UNKNOWNS:,}.")
        self._describe(family, tree)

    def __reduce__(self) -> tuple[Any, ...]:
        return RefinedSpace, (self.family, self.tree)

    def __repr__(self) -> str:
        return f"{super().__repr__()} subdivided to level {self.tree.finest}"

    @property
    def dimension(self) -> int:
        return int(self.hierarchy.starts[-1])

    @property
    def tensor(self) -> Any:  # type: ignore[override]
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

    def refinement(self) -> Sparse:
        return self.embedding(self.at_level(self.level + 1))

    def at_level(self, level: int) -> Space:
        """Return a finer space, with every cell halved as often."""
        return self if level <= self.level else Space.on(self.family, self.tree.halved()).at_level(level)

    def over_surface(self, work: Callable[[Nodes], Result], extra: int = 0) -> Iterator[Result]:
        return self.tree.over_surface(self.surface, self.spline.degree + 2 + extra, work)

    @cached_property
    def on_grid(self) -> OnGrid:
        grid, hats = LeafGrid(self.tree.halved()), NestedHats()
        places = grid.nodes
        on_grid = self.leaves.matrix(places, hats=hats) @ self.hierarchy.extraction(self.leaves, hats)
        usual = on_grid.T @ grid.to_nodes(grid.boxes.steps.prod(axis=1) / self.surface.layout.count)
        return OnGrid(Cells(self.surface, grid), self.basis_at(places), on_grid, usual)
