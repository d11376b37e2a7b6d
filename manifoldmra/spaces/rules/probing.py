"""Rules for regions that only tell which points they hold. A cell that a region's edge crosses gets many nodes.

A thin region slips between the probes of most cells that it crosses. So it is followed from cell to cell.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ...basics.arrays import Array
from ...basics.compiled import chunks, in_threads
from ...basics.groups import scrambled
from ...errors import warn
from ...surfaces.surface import Places, area_element
from ..levels import finest_level
from ..nodal import hats_on
from ..refined.tree import CellTree
from ..space import Space
from .rule import Rule

Contains = Callable[[Array], Array]

CELLS = 40_000
NODES = 1_000_000  # on the edges of all regions together, and again in the search for thin ones
NODES_A_CELL = 13, 30_000  # the least and the most
PROBES_A_CELL = 8
NODES_TO_FOLLOW = 2000  # in a cell, for all thin regions together
FEW_CELLS, FEW_REGIONS = 200, 20
FEW_SEEDS = 10  # where so many are expected, none comes in one case of 20,000
# Steps that spread a sequence evenly, by the number of further axes: the golden and the plastic ratio.
STEPS = {0: [], 1: [0.6180339887498949], 2: [0.7548776662466927, 0.5698402909980532]}


class _Seen(NamedTuple):
    """The cells of one region."""

    inner: Array
    on_edge: Array

    @property
    def is_thin(self) -> bool:
        """Whether it is mostly narrower than two cells."""
        return 4 * len(self.inner) <= len(self.on_edge)


class _Nodes(NamedTuple):
    """As many in each of some cells."""

    places: Places
    points: Array
    weights: Array  # a row for each cell

    def numbers(self, rows: Array) -> Array:
        """Return those of the nodes in some of the cells."""
        count = self.weights.shape[1]
        return (count * rows[:, None] + np.arange(count)).ravel()


def rule_by_probing(space: Space, regions: Sequence[Contains]) -> Rule:
    """Return the rule. The regions are asked in this thread, which the caller's functions may need."""
    grid = _Grid(space, space.tree.at_least(max(finest_level(space.surface, CELLS), space.level, 2)), len(regions))
    seen = list(map(grid.seen, regions))
    thin = [number for number, own in enumerate(seen) if own.is_thin]
    for number in thin:
        seen[number] = grid.followed(regions[number], seen[number], len(thin))
    rule = grid.rule(regions, [grid.with_ring(own) for own in seen])

    areas = rule.areas
    if faint := [number for number in thin if areas[number] <= grid.least_area(seen[number])]:
        subject = "The region is" if len(regions) == 1 else f"Of {len(regions)} regions, {len(faint)} are"
        warn(
            f"{subject} empty, or so narrow that a separate part may have been missed. "
            "A polygon or a mask is found however thin it is."
        )
    return rule


class _Grid:
    """The cells of a tree. The probes are their corners and a few points in each; fewer, if the regions are many."""

    def __init__(self, space: Space, tree: CellTree, regions: int) -> None:
        self._surface, self._boxes, self._count = space.surface, tree.boxes, int(tree.starts[-1])
        parts = tree.over_surface(
            self._surface, 3, lambda at: np.bincount(tree.leaf_at(at.places), at.weights, self._count)
        )
        self._areas = sum(parts, np.zeros(self._count))
        hats = hats_on(self._surface, tree)  # which tell the neighbours across seams too
        self._corners = sp.csr_array(hats.basis_at(self._boxes.centres) > 0)
        self._cells_at_corner = sp.csr_array(self._corners.T)
        self._seeds_a_cell = max(NODES // self._count, NODES_A_CELL[0])

        count = PROBES_A_CELL if regions <= FEW_REGIONS else 1
        within = self._spread(np.arange(self._count), count).points
        self._probes = np.concatenate([self._surface.chart(hats.nodes)[0], within])
        own_cell = sp.kron(sp.eye_array(self._count), np.ones((count, 1)))
        self._cells_at = sp.vstack([self._cells_at_corner, own_cell], format="csr")
        self._probes_a_cell = np.bincount(self._cells_at.indices, minlength=self._count)

    def seen(self, contains: Contains) -> _Seen:
        """Ask a region about the probes."""
        is_inside = _asked(contains, self._probes)
        inside = np.bincount(self._cells_at[np.flatnonzero(is_inside)].indices, minlength=self._count)
        is_inner = (inside == self._probes_a_cell) & (inside > 0)
        return _Seen(np.flatnonzero(is_inner), np.flatnonzero((inside > 0) & ~is_inner))

    def followed(self, contains: Contains, seen: _Seen, regions: int) -> _Seen:
        """Look closely at the neighbours of the cells that a thin region is in, as long as that finds more of it."""
        is_found = np.isin(np.arange(self._count), np.r_[seen.inner, seen.on_edge])
        if regions <= FEW_REGIONS or not is_found.any():
            is_found |= _asked(contains, self._seeds).reshape(self._count, -1).any(axis=1)
        is_known, latest = is_found.copy(), np.flatnonzero(is_found)
        count = max(NODES_TO_FOLLOW // regions, NODES_A_CELL[0])
        while len(ring := (near := self._neighbours(latest))[~is_known[near]]):
            latest = ring[_asked(contains, self._spread(ring, count).points).reshape(len(ring), count).any(axis=1)]
            is_known[ring] = is_found[latest] = True
        return _Seen(seen.inner, np.setdiff1d(np.flatnonzero(is_found), seen.inner))

    def with_ring(self, seen: _Seen) -> _Seen:
        """A small or thin region may bulge unseen into the next cells, or cut off their corners."""
        if len(seen.on_edge) >= FEW_CELLS and not seen.is_thin:
            return seen
        on_edge = self._neighbours(seen.on_edge)
        return _Seen(np.setdiff1d(seen.inner, on_edge), on_edge)

    def least_area(self, seen: _Seen) -> float:
        """Return the area below which a region has only a few of the seeds in each of its cells."""
        return float(FEW_SEEDS * self._areas[seen.on_edge].sum() / self._seeds_a_cell)

    def rule(self, regions: Sequence[Contains], seen: Sequence[_Seen]) -> Rule:
        """Return the rule for some regions. They share the nodes of a cell."""
        inner, crossed = (np.unique(np.concatenate(cells)) for cells in zip(*seen, strict=True))
        gauss = self._gauss(inner)
        spread = self._spread(crossed, int(np.clip(NODES // max(len(crossed), 1), *NODES_A_CELL)))
        rows = []
        for contains, own in zip(regions, seen, strict=True):
            on_edge = spread.numbers(np.searchsorted(crossed, own.on_edge))
            inside = on_edge[contains(spread.points[on_edge])] if len(on_edge) else on_edge
            rows.append(np.r_[gauss.numbers(np.searchsorted(inner, own.inner)), gauss.weights.size + inside])
        columns, weights = np.concatenate(rows), np.r_[gauss.weights.ravel(), spread.weights.ravel()]
        starts = np.cumsum([0, *map(len, rows)])
        matrix = sp.csr_array((weights[columns], columns, starts), shape=(len(rows), len(weights)))
        return Rule(Places(*map(np.concatenate, zip(gauss.places, spread.places, strict=True))), matrix).pruned()

    @cached_property
    def _seeds(self) -> Array:
        return self._spread(np.arange(self._count), self._seeds_a_cell).points

    def _neighbours(self, cells: Array) -> Array:
        """Return those that share a corner with some cells."""
        return np.unique(self._cells_at_corner[np.unique(self._corners[cells].indices)].indices)

    def _gauss(self, cells: Array) -> _Nodes:
        roots, weights = np.polynomial.legendre.leggauss(3)
        chosen = np.array(list(product(range(3), repeat=self._boxes.low.shape[1])))
        return self._nodes(cells, (1 + roots[chosen][None]) / 2, weights[chosen].prod(axis=1))

    def _spread(self, cells: Array, count: int) -> _Nodes:
        """Return so many nodes in each of some cells.

        No two of a cell share a coordinate, and each cell has them shifted by an amount of its own. So an edge along
        the cells' sides is placed as well as any other.
        """
        steps = np.array([1 / count, *STEPS[self._boxes.low.shape[1] - 1]])
        shifts = scrambled((3 * cells[:, None] + np.arange(len(steps))).astype(np.uint64)) / 2.0**64
        return self._nodes(cells, (np.arange(count)[:, None] * steps + shifts[:, None]) % 1, np.ones(count))

    def _nodes(self, cells: Array, shares: Array, weights: Array) -> _Nodes:
        """The element of area jumps from face to face of a mesh, so the weights are scaled to each cell's true area."""
        patch, low, steps = (table[cells] for table in self._boxes)
        coordinates = (low[:, None] + steps[:, None] * shares).reshape(-1, low.shape[1])
        places = Places(patch.repeat(len(weights)), coordinates)

        def work(part: slice) -> tuple[Array, Array]:
            points, tangents = self._surface.chart(places.take(part))
            return points, np.ones(len(points)) if self._surface.sides is not None else area_element(tangents)

        parts = in_threads(work, chunks(len(places.patch)) or [slice(0)])
        points, densities = map(np.concatenate, zip(*parts, strict=True))
        weights = weights * (np.nan_to_num(densities, posinf=0).reshape(len(cells), len(weights)) + 1e-100)
        return _Nodes(places, points, weights * (self._areas[cells] / weights.sum(axis=1))[:, None])


def _asked(contains: Contains, points: Array) -> Array:
    return np.concatenate([contains(points[part]) for part in chunks(len(points), 2**17)])
