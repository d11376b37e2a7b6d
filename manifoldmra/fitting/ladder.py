"""The spaces that a search climbs: the uniform levels, less the cells that lie far from the samples."""

import numpy as np

from ..basics.arrays import Array
from ..samples.sites import SAME_PLACE, Sites
from ..solvers.direct import MOST_UNKNOWNS
from ..solvers.solving import is_solvable
from ..spaces.levels import finest_level, tensor_size
from ..spaces.multiresolution import Multiresolution
from ..spaces.refined.lattice import Lattice, deepest_level, looked_up
from ..spaces.refined.tree import Boxes, CellTree
from ..spaces.space import Space
from .effort import CHEAP, FIRST_UNKNOWNS, effort, first_level
from .settings import Settings

REGIONAL = 1 / 8  # the share of the cells near samples, below which those are taken for a region of their own
WORTH_FOCUSING, OVERHEAD = 0.6, 1.2  # the share of the uniform cells that is left, and what each then costs more
COARSEST = 300  # unknowns, for the rest of the surface
PROBES = 2000


class Ladder:
    """A rung's number is the level that it has among the samples.

    `zoom` is the size of the surface over that of the samples' region. Wavenumbers are sought in that unit.
    """

    def __init__(self, family: Multiresolution, sites: Sites, focuses: bool) -> None:
        self.family, self._sites, self._focuses = family, sites, focuses
        self._layout, self._axes = family.surface.layout, len(family.surface.layout.cells)
        self._base = max(finest_level(family.surface, COARSEST), 1)
        self._counted: dict[int, tuple[Array, Array, float]] = {}
        self._trees: dict[int, CellTree] = {}
        self._deepest = min(deepest_level(self._layout) - 2, round(-np.log2(SAME_PLACE * max(self._layout.cells))))
        self._first = usual = first_level(family, sites.total)
        most = min(FIRST_UNKNOWNS[self._axes][1] // 3, len(sites.weights) // 2)
        if focuses and len(self._cells(usual).with_ring(self._count(usual)[0])) < REGIONAL * self._cells(usual).size:
            while self._first < self._deepest and len(self._count(self._first + 1)[0]) <= most:
                self._first += 1
        self.is_regional, self.zoom = self._first > usual, 1.0
        if self.is_regional:
            self.zoom = float(
                f"{(self._cells(self._first).size / len(self._count(self._first)[0])) ** (1 / self._axes):.2g}"
            )

    def numbers(self, given: Settings) -> range:
        """Return those that the search may visit. On the first, shapes are ranked at little cost."""
        first = self.family.least_level if given.smoothing == 0 else max(self._first, self.family.least_level)
        if given.level is not None:
            return range(min(first, given.level), given.level + 1)
        return range(first, max(first, self._deepest if self._focuses else self._last_uniform) + 1)

    def can_climb(self, number: int, order: int) -> bool:
        """Tell whether one column could be solved for on a rung."""
        if not (tree := self.tree(number, order)).split:
            return is_solvable(self.family, number)
        return OVERHEAD * tree.starts[-1] < MOST_UNKNOWNS[self._axes]

    def space(self, number: int, order: int = 2) -> Space:
        """Return one rung."""
        return Space.on(self.family, self.tree(number, order))

    def tree(self, number: int, order: int) -> CellTree:
        """Return its cells. Refined ones on a box have no energy of the fourth order, which only a region gives up."""
        uniform, is_box = CellTree(self._layout, number), self.family.surface.sides is not None
        if not self._focuses or number <= self._base:
            return uniform
        if not self.is_regional and (effort(self.family, number, order) <= CHEAP or (is_box and order > 3)):
            return uniform
        tree = self._focused(number)
        return tree if self.is_regional or tree.starts[-1] < WORTH_FOCUSING * self._cells(number).size else uniform

    def effort(self, number: int, order: int) -> float:
        """Return that of a rung."""
        tree = self.tree(number, order)
        return effort(self.family, number, order, OVERHEAD * tree.starts[-1] if tree.split else None)

    def finest_wavenumber(self, space: Space) -> float:
        """Return that of a space's smallest cells, over `zoom`."""
        size = space.dimension if space.is_uniform else tensor_size(space.surface, space.tree.finest, space.spline)
        return float(np.pi * size ** (1 / self._axes) / self.zoom)

    def probes(self) -> Array:
        """Return even points on all that the samples may support."""
        if not self.is_regional:
            return self.family.surface.sample(PROBES, seed=0)
        level = next(j for j in range(self._first, -1, -1) if j == 0 or len(self._count(j)[0]) <= 4**self._axes)
        generator, cells = np.random.default_rng(0), self._cells(level)
        patch, index = cells.positions(generator.choice(cells.with_ring(self._count(level)[0]), PROBES))
        inside = Boxes(patch, index / cells.cells, 2 * generator.random(index.shape) / cells.cells).centres
        return self.family.surface.chart(inside)[0]

    @property
    def _last_uniform(self) -> int:
        return sum(is_solvable(self.family, level) for level in range(1, 40))

    def _focused(self, number: int) -> CellTree:
        """Once most sites stand alone, a finer level can only serve the shape of the field, and that everywhere."""
        if number not in self._trees:
            if number > max(self._base + 1, self._first) and self._count(number - 1)[2] < 0.5:
                self._trees[number] = self._focused(number - 1).halved()
            else:
                marked = {level: self._count(level)[1] for level in range(self._base, number)}
                self._trees[number] = CellTree(self._layout, self._base).with_halved(marked)
        return self._trees[number]

    def _count(self, level: int) -> tuple[Array, Array, float]:
        """Return the cells with a site; those with two in or round them; and the share of the sites in the latter."""
        if level not in self._counted:
            occupied, sites = np.unique(self._cells(level).at(self._sites.places), return_counts=True)
            source, cells = self._cells(level).around(occupied)
            cells, number = np.unique(cells, return_inverse=True)
            near = cells[np.bincount(number, sites[source]) >= 2]
            self._counted[level] = occupied, near, sites[looked_up(near, occupied)[1]].sum() / sites.sum()
        return self._counted[level]

    def _cells(self, level: int) -> Lattice:
        return Lattice(self._layout, level)
