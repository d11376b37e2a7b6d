"""The spline spaces that a search may try: the uniform levels, less the cells that lie far from the sites."""

from typing import NamedTuple

import numpy as np

from ..basics import constants
from ..basics.arrays import Array
from ..basics.caching import once
from ..samples.sites import SAME_PLACE
from ..solvers.direct import MOST_UNKNOWNS
from ..solvers.penalised import MOST_ORDER
from ..solvers.solving import is_solvable
from ..spaces.levels import finest_level, tensor_size
from ..spaces.multiresolution import Multiresolution
from ..spaces.refined.lattice import Lattice, deepest_level, looked_up
from ..spaces.refined.tree import CellTree
from ..spaces.space import Space
from .budget import effort, first_level
from .sites import Sites

UNKNOWNS_A_CELL = 1.2  # in a refined space, as far as its cost goes


class _Count(NamedTuple):
    """Of the cells on one level."""

    occupied: Array  # those with a site
    crowded: Array  # those with two sites in or round them
    share: float  # of the sites, that lie in the latter


class Ladder:
    """The levels for some sites. A level's number is that of its finest cells.

    If it `focuses`, cells are halved only near the sites. `zoom` is the size of the surface over that of the sites'
    region, and wavenumbers are sought in that unit.
    """

    def __init__(self, spaces: Multiresolution, sites: Sites, focuses: bool) -> None:
        self.spaces, self._sites, self.focuses = spaces, sites, focuses
        self._layout, self._axes = spaces.surface.layout, len(spaces.surface.layout.cells)
        most_unknowns = constants.FIRST_UNKNOWNS[self._axes][1]
        self._base = max(finest_level(spaces.surface, constants.FIRST_UNKNOWNS[2][0]), 1)  # away from the sites
        self._counts: dict[int, _Count] = {}
        self._trees: dict[int, CellTree] = {}
        self._deepest = min(deepest_level(self._layout) - 2, round(-np.log2(SAME_PLACE * max(self._layout.cells))))

        self.first = usual = first_level(spaces, sites.total)
        near_sites = self._cells(usual).with_ring(self._count(usual).occupied)
        if focuses and len(near_sites) < constants.REGIONAL * self._cells(usual).size:
            most = min(most_unknowns // 3, len(sites) // 2)
            while self.first < self._deepest and len(self._count(self.first + 1).occupied) <= most:
                self.first += 1
        self.is_regional = self.first > usual
        share = len(self._count(self.first).occupied) / self._cells(self.first).size
        self.zoom = float(f"{share ** (-1 / self._axes):.2g}") if self.is_regional else 1.0

    @property
    def last(self) -> int:
        """The finest level that may be tried."""
        return self._deepest if self.focuses else sum(is_solvable(self.spaces, level) for level in range(1, 40))

    @once
    def glued(self) -> "Ladder":
        """The uniform levels with the join `glue`."""
        return Ladder(Multiresolution(self.spaces.surface, self.spaces.spline, "glue", 0), self._sites, False)

    def is_solvable(self, number: int, order: int) -> bool:
        """Tell whether one column could be solved for on a level."""
        if not (tree := self.tree(number, order)).split:
            return is_solvable(self.spaces, number)
        return UNKNOWNS_A_CELL * tree.starts[-1] < MOST_UNKNOWNS[self._axes]

    def space(self, number: int, order: int = 2) -> Space:
        """Return the spline space of one level, for a penalty of some order."""
        return Space.on(self.spaces, self.tree(number, order))

    def tree(self, number: int, order: int) -> CellTree:
        """Return the cells of a level. Refined ones on a box lack the highest order, which only a region gives up."""
        uniform = CellTree(self._layout, number)
        if not self.focuses or number <= self._base:
            return uniform
        if self.is_regional:
            return self._focused(number)
        needs_uniform = self.spaces.surface.sides is not None and order == MOST_ORDER
        if needs_uniform or effort(self.spaces, number, order) <= constants.CHEAP:
            return uniform
        tree = self._focused(number)
        return tree if tree.starts[-1] < constants.WORTH_FOCUSING * self._cells(number).size else uniform

    def effort(self, number: int, order: int) -> float:
        """Return the effort of a factorisation on a level."""
        tree = self.tree(number, order)
        return effort(self.spaces, number, order, UNKNOWNS_A_CELL * tree.starts[-1] if tree.split else None)

    def finest_wavenumber(self, space: Space) -> float:
        """Return the wavenumber of a space's smallest cells, over `zoom`."""
        size = space.dimension if space.is_uniform else tensor_size(space.surface, space.tree.finest, space.spline)
        return float(np.pi * size ** (1 / self._axes) / self.zoom)

    def _focused(self, number: int) -> CellTree:
        """Once most sites stand alone, a finer level can only serve the shape of the field, and that everywhere."""
        if number not in self._trees:
            if number > max(self._base + 1, self.first) and self._count(number - 1).share < 0.5:
                self._trees[number] = self._focused(number - 1).halved()
            else:
                marked = {level: self._count(level).crowded for level in range(self._base, number)}
                self._trees[number] = CellTree(self._layout, self._base).with_halved(marked)
        return self._trees[number]

    def _count(self, level: int) -> _Count:
        if level not in self._counts:
            occupied, sites = np.unique(self._cells(level).at(self._sites.places), return_counts=True)
            source, cells = self._cells(level).around(occupied)
            cells, number = np.unique(cells, return_inverse=True)
            crowded = cells[np.bincount(number, sites[source]) >= 2]
            share = sites[looked_up(crowded, occupied)[1]].sum() / sites.sum()
            self._counts[level] = _Count(occupied, crowded, share)
        return self._counts[level]

    def _cells(self, level: int) -> Lattice:
        return Lattice(self._layout, level)
