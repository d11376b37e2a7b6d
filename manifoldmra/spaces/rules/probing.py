"""Rules for regions that only tell which points they hold. A cell that a region's edge crosses gets many nodes."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ...basics.arrays import Array, Sparse
from ...basics.compiled import chunks, in_threads
from ...errors import warn
from ...splines.bspline import LINEAR
from ...surfaces.surface import Places, area_element
from ..levels import finest_level
from ..refined.leaves import Leaves
from ..refined.tree import Boxes, CellTree
from ..space import Space
from .rule import Rule

Contains = Callable[[Array], Array]

CELLS = 40_000, 500_000  # at first, and for regions that few of those lie in
EDGE_NODES = 1_000_000  # for all regions together
NODES_A_CELL = 34, 30_000  # the least and the most, on an edge
FEW_CELLS = 200
# Steps that spread a sequence evenly, by the number of further axes: the golden and the plastic ratio.
STEPS = {0: [], 1: [0.6180339887498949], 2: [0.7548776662466927, 0.5698402909980532]}


class _Seen(NamedTuple):
    """The cells of one region."""

    inner: Array
    on_edge: Array
    is_resolved: bool


def rule_by_probing(space: Space, regions: Sequence[Contains]) -> tuple[Rule, list[int]]:
    """Return the rule, and the number of the region in each of its rows."""
    surface, rest = space.surface, list(range(len(regions)))
    levels = list(dict.fromkeys(max(finest_level(surface, cells), space.level, 2) for cells in CELLS))
    rules, order = [], []
    for level in levels:
        grid = _Grid(space, space.tree.at_least(level))
        seen = {number: grid.seen(regions[number]) for number in rest}
        rest = [number for number in rest if not seen[number].is_resolved]
        if done := [number for number in seen if seen[number].is_resolved or level == levels[-1]]:
            rules.append(grid.rule([regions[number] for number in done], [seen[number] for number in done]))
            order += done
        if not rest:
            return Rule.stacked(rules), order
    cell = (surface.area / surface.layout.count / np.prod(surface.layout.cells)) ** (1 / space.axes) / 2**level
    subject = "The region is" if len(regions) == 1 else f"{len(rest)} of the regions are"
    warn(
        f"{subject} empty, or mostly narrower than {2 * cell:.2g}, so an integral may lack parts. "
        "A polygon or a mask is followed however thin it is."
    )
    return Rule.stacked(rules), order


class _Grid:
    """The cells of a tree, with their Gauss points and their corners."""

    def __init__(self, space: Space, tree: CellTree) -> None:
        self._surface, self._tree, self._count = space.surface, tree, int(tree.starts[-1])
        parts = tree.over_surface(self._surface, 3, lambda nodes: (*nodes.places, nodes.points, nodes.weights))
        patch, coordinates, points, self._weights = map(np.concatenate, zip(*parts, strict=True))
        self._places = Places(patch, coordinates)
        cell = tree.leaf_at(self._places)
        self._areas = np.bincount(cell, self._weights, self._count)
        self._nodes = _incidence(cell, np.arange(len(cell)), self._count)

        corners = Leaves(tree, LINEAR)
        self._corners = _incidence(np.arange(self._count).repeat(2**space.axes), corners.functions.ravel(), self._count)
        self._probes = np.concatenate([points, self._surface.chart(corners.nodes)[0]])
        self._cells_at = sp.hstack([self._nodes, self._corners], format="csc")
        self._probes_a_cell = self._cells_at.sum(axis=1)

    def seen(self, contains: Contains) -> _Seen:
        """Ask a region about all probes, in this thread, which the caller's function may need."""
        is_inside = np.concatenate([contains(self._probes[part]) for part in chunks(len(self._probes), 2**17)])
        inside = np.bincount(self._cells_at[:, np.flatnonzero(is_inside)].indices, minlength=self._count)
        is_inner = (inside == self._probes_a_cell) & (inside > 0)
        on_edge = (inside > 0) & ~is_inner
        is_resolved = 4 * np.count_nonzero(is_inner) > np.count_nonzero(on_edge)
        if np.count_nonzero(on_edge) < FEW_CELLS:  # a small region may bulge unseen into the next cells
            on_edge = self._corners @ (self._corners.T @ on_edge) > 0
        return _Seen(np.flatnonzero(is_inner & ~on_edge), np.flatnonzero(on_edge), bool(is_resolved))

    def rule(self, regions: Sequence[Contains], seen: Sequence[_Seen]) -> Rule:
        """Return the rule for some regions. They share the nodes of a cell."""
        crossed = np.unique(np.concatenate([own.on_edge for own in seen]))
        count = int(np.clip(EDGE_NODES // max(len(crossed), 1), *NODES_A_CELL))
        places, points, weights = self._spread(crossed, count)
        rows = []
        for contains, own in zip(regions, seen, strict=True):
            on_edge = (np.searchsorted(crossed, own.on_edge)[:, None] * count + np.arange(count)).ravel()
            inside = on_edge[contains(points[on_edge])] if len(on_edge) else on_edge
            rows.append(np.concatenate([self._nodes[own.inner].indices, len(self._weights) + inside]))
        columns, weights = np.concatenate(rows), np.concatenate([self._weights, weights])
        starts = np.cumsum([0, *map(len, rows)])
        matrix = sp.csr_array((weights[columns], columns, starts), shape=(len(rows), len(weights)))
        return Rule(Places(*map(np.concatenate, zip(self._places, places, strict=True))), matrix).pruned()

    def _spread(self, cells: Array, count: int) -> tuple[Places, Array, Array]:
        """Return places, points and weights for so many nodes in each of some cells.

        No two nodes of a cell share a coordinate, so an edge along a side of the cell is placed to 1 / count of it.
        """
        boxes, numbers = Boxes(*(table[cells] for table in self._tree.boxes)), np.arange(count) - (count - 1) / 2
        steps = np.array([1 / count, *STEPS[boxes.low.shape[1] - 1]])
        places = boxes.places((0.5 + numbers[:, None] * steps) % 1)

        def work(part: slice) -> tuple[Array, Array]:
            points, tangents = self._surface.chart(places.take(part))
            return points, np.ones(len(points)) if self._surface.sides is not None else area_element(tangents)

        parts = in_threads(work, chunks(len(places.patch)) or [slice(0)])
        points, densities = map(np.concatenate, zip(*parts, strict=True))
        densities = np.nan_to_num(densities, posinf=0).reshape(len(cells), count) + 1e-300
        return places, points, (densities * (self._areas[cells] / densities.sum(axis=1))[:, None]).ravel()


def _incidence(cells: Array, probes: Array, count: int) -> Sparse:
    return sp.csr_array((np.ones(len(cells)), (cells, probes)), shape=(count, probes.max() + 1))
