"""The cells or the tensor splines of one level, by number. Nothing here grows with the level."""

from itertools import product
from math import prod

import numpy as np

from ...basics.arrays import Array
from ...surfaces.layout import EDGE_ENDS, Layout
from ...surfaces.surface import Places
from ..tensor import flat_steps


class Lattice:
    """Keys number the functions of a `degree` as `Tensor` does. Those of degree 0 are the cells."""

    def __init__(self, layout: Layout, level: int, degree: int = 0) -> None:
        self.layout, self.level, self.degree = layout, level, degree
        self.cells, self._periodic = np.array(layout.cells) << level, np.array(layout.periodic)
        self.shape = (layout.count, *(self.cells + degree).tolist())
        self.size = prod(self.shape)

    def keys(self, patch: Array, index: Array) -> Array:
        """Return them, given the `(n, axes)` positions in some patches."""
        keys = patch.astype(np.int64)
        for size, column in zip(self.shape[1:], index.T, strict=True):
            keys = keys * size + column
        return keys

    def positions(self, keys: Array) -> tuple[Array, Array]:
        """Undo `keys`."""
        patch, *index = np.unravel_index(keys, self.shape)
        return patch, np.column_stack(index)

    def cell_positions(self, places: Places) -> Array:
        """Return those of the cells in which some places lie."""
        return (places.coordinates * self.cells).astype(np.int64).clip(0, self.cells - 1)

    def at(self, places: Places) -> Array:
        """Return the first function that lives at each place."""
        return self.keys(places.patch, self.cell_positions(places))

    def on_cells(self, patch: Array, index: Array) -> Array:
        """Return a row for each cell, with the functions that live on it."""
        return self.keys(patch, index)[:, None] + flat_steps(self.shape, [np.arange(self.degree + 1)] * len(self.cells))

    def parents(self, keys: Array) -> Array:
        """Return the distinct cells of the level before that hold some cells."""
        patch, index = self.positions(keys)
        return np.unique(Lattice(self.layout, self.level - 1).keys(patch, index // 2))

    def children(self, keys: Array) -> Array:
        """Return the sorted cells of the next level that make up some cells."""
        (patch, index), finer = self.positions(keys), Lattice(self.layout, self.level + 1)
        halves = flat_steps(finer.shape, [np.arange(2)] * len(self.cells))
        return np.sort(finer.keys(patch, 2 * index)[:, None] + halves, axis=None)

    def around(self, keys: Array) -> tuple[Array, Array]:
        """Return pairs: the row of one of some cells, and a cell that is it or touches it, even across a seam."""
        (patch, index), layout, last = self.positions(keys), self.layout, self.cells - 1
        steps = np.array(list(product([-1, 0, 1], repeat=len(last))))
        rows = np.repeat(np.arange(len(keys)), len(steps))
        patch, index = patch[rows], (index[:, None] + steps).reshape(-1, len(last))
        index = np.where(self._periodic, index % self.cells, index)
        is_out = (index < 0) | (index > last)
        sides_out = is_out.sum(axis=1)
        found = [(rows[sides_out == 0], self.keys(patch, index)[sides_out == 0])]
        if layout.has_seams:
            for edge in range(4):
                own = np.flatnonzero((sides_out == 1) & (index[:, edge // 2] == (last[0] + 1 if edge % 2 else -1)))
                own = own[layout.across[patch[own], edge] >= 0]
                found.append(
                    (rows[own], self.keys(*layout.over_edge(patch[own], edge, index[own, 1 - edge // 2], last[0])))
                )
            own = np.flatnonzero(sides_out == 2)
            met = layout.corners_at[layout.vertex[4 * patch[own] + (index[own] > 0) @ [2, 1]]].tocoo()
            found.append((rows[own][met.row], self._corner_keys(met.col)))
        sources, cells = map(np.concatenate, zip(*found, strict=True))
        return sources, cells

    def with_ring(self, keys: Array) -> Array:
        """Return some cells and those that touch them, sorted."""
        return np.unique(self.around(keys)[1])

    def glued(self, keys: Array) -> tuple[Array, Array]:
        """For each tensor function, return the one that owns the glued function, and on how many cells that lives."""
        (patch, index), layout, degree = self.positions(keys), self.layout, self.degree
        lengths = np.minimum(index, self.cells - 1) - np.maximum(index - degree, 0) + 1
        support = np.where(self._periodic, degree + 1, lengths).prod(axis=1)
        owner = self.keys(patch, np.where(self._periodic, index % self.cells, index))
        if not layout.has_seams:
            return owner, support
        last, corner = self.shape[1] - 1, np.full(len(keys), -1)
        for edge in range(4):
            on_edge = np.flatnonzero(index[:, edge // 2] == edge % 2 * last)
            own, along = patch[on_edge], index[on_edge, 1 - edge // 2]
            at_vertex, is_late = layout.collapsed[own, edge] | (along % last == 0), layout.inflow[own, edge]
            corner[on_edge[at_vertex]] = (4 * own + EDGE_ENDS[edge, (along == last).astype(int)])[at_vertex]
            support[on_edge[layout.across[own, edge] >= 0]] *= 2
            owner[on_edge[is_late]] = self.keys(*layout.over_edge(own[is_late], edge, along[is_late], last))
        vertex = layout.vertex[corner[corner >= 0]]
        pole_patch, pole_edge = np.nonzero(layout.collapsed)
        at_poles = layout.vertex[4 * pole_patch + EDGE_ENDS[pole_edge, 0]]
        corners = np.bincount(layout.vertex)
        cells = corners + np.bincount(at_poles, minlength=len(corners)) * (self.cells[0] * (degree + 1) - 2)
        owner[corner >= 0], support[corner >= 0] = self._corner_keys(layout.earliest_corner[vertex]), cells[vertex]
        return owner, support

    def _corner_keys(self, corners: Array) -> Array:
        return self.keys(corners // 4, np.column_stack([corners // 2 % 2, corners % 2]) * (self.shape[1] - 1))


def deepest_level(layout: Layout) -> int:
    """Return the last on which keys fit 63 bits, and a coordinate still tells a thousand places in a cell apart."""
    sizes = (layout.count * prod((cells << level) + 10 for cells in layout.cells) for level in range(1, 44))
    return min(sum(size < 2**63 for size in sizes), 43 - max(layout.cells).bit_length())


def looked_up(keys: Array, wanted: Array) -> tuple[Array, Array]:
    """Return where some keys stand among sorted ones, and whether they do."""
    rows = np.searchsorted(keys, wanted).clip(max=max(len(keys) - 1, 0))
    return rows, keys[rows] == wanted if len(keys) else np.zeros(wanted.shape, bool)
