"""The area and the mean metric of each cell of a grid on a curved surface."""

from functools import cached_property

import numpy as np

from ...basics.arrays import Array
from ...splines.hats import Hats
from ...surfaces.layout import edge_nodes
from ...surfaces.surface import Nodes, Surface, area_element
from ..tensor import Tensor, over_surface
from .metric import Metric

LEAST_METRIC = 1e-10  # added to the metric, for cells that lie on faces with no area
PAIRS = (0, 0), (0, 1), (1, 1)  # of axes: the entries uu, uv and vv of a metric
UPPER = np.triu_indices(3)
TURN = np.array([-1, 1, 1, -1])  # of each edge, as it runs round its patch


class Cells:
    """The cells of the same square grid in each patch, on the surface scaled to unit area, with their sides as units.

    Averaging the metric, and not its inverse, keeps a squashed face from locking a whole cell.
    """

    def __init__(self, surface: Surface, grid: Array) -> None:
        self._surface, self._grid = surface, grid
        self.tensor = Tensor(surface.layout.count, [Hats(grid)] * 2)
        self.corners = np.arange(self.tensor.size).reshape(self.tensor.shape)[:, :-1, :-1].ravel()  # the first of each

    def metrics(self, metric: Metric | None) -> tuple[Array, Array]:
        """Return each cell's area, and the three entries of its metric."""
        if metric is None:
            area, entries = self._plain
            floor = self._floor(entries)
            return area + floor, entries + np.outer([1, 0, 1], floor)
        area, products, turning = self._by_direction
        stretch = np.array(metric.stretch)
        plain, stretched = (square[UPPER] @ products for square in (np.eye(3), stretch.T @ stretch))
        stretched += metric.normal**2 * turning
        floor = self._floor(plain)
        plain, stretched = (entries + np.outer([1, 0, 1], self._floor(entries)) for entries in (plain, stretched))
        area = (area + floor) * np.sqrt(determinant(stretched) / determinant(plain))
        return area / area.sum(), stretched / area.sum()

    def _floor(self, entries: Array) -> Array:
        return LEAST_METRIC * (entries[0] + entries[2] + LEAST_METRIC / self.tensor.size)

    @cached_property
    def _plain(self) -> tuple[Array, Array]:
        if "_by_direction" in vars(self):
            return self._by_direction[0], np.eye(3)[UPPER] @ self._by_direction[1]
        return self._means(by_direction=False)

    @cached_property
    def _by_direction(self) -> tuple[Array, Array, Array]:
        """The areas; the mean of t_a t_bᵀ for each pair of tangents, by its upper half; and the normal's metric."""
        area, means = self._means(by_direction=True)
        return area, means[:18].reshape(3, 6, -1), self._turning(means[18:].T)

    @property
    def unit_normal(self) -> float:
        """The weight of the normal at which it adds as much to the squared lengths as the positions do, on the mean."""
        area, products, turning = self._by_direction
        plain = np.eye(3)[UPPER] @ products
        mean_square_curvature = area @ ((turning[0] + turning[2]) / (plain[0] + plain[2] + self._floor(plain)))
        return float(1 / np.sqrt(max(mean_square_curvature, 1)))

    def _means(self, by_direction: bool) -> tuple[Array, Array]:
        surface, tensor, grid = self._surface, self.tensor, self._grid

        def sums(nodes: Nodes) -> tuple[int, Array]:
            first = tensor.rows(nodes.places).first
            steps = np.diff(grid)[np.column_stack(np.unravel_index(first, tensor.shape)[1:])]
            tangents = nodes.tangents * (steps / np.sqrt(surface.area))[:, :, None]
            area = nodes.weights / surface.area
            with np.errstate(all="ignore"):
                share = area / area_element(tangents)
                terms = share * (_direction_terms(tangents) if by_direction else _metric_terms(tangents))
            usable, start = np.isfinite(terms.sum(axis=0)), first.min()
            return start, np.array([np.bincount(first - start, np.where(usable, q, 0)) for q in (area, share, *terms)])

        total = np.zeros((23 if by_direction else 5, tensor.size))
        for start, part in over_surface(surface, [grid, grid], 1, sums):
            total[:, start : start + part.shape[1]] += part
        total = total[:, self.corners]
        return total[0], total[2:] / total[1].clip(1e-300)

    def _turning(self, normals: Array) -> Array:
        """Return the metric of the map to the normal, from the mean normal of each cell.

        The means are not scaled to unit length, so that a sharp edge counts the same wherever in a cell it lies.
        """
        layout, count = self._surface.layout, len(self._grid) - 1
        padded = np.pad(normals.reshape(-1, count, count, 3), [(0, 0), (1, 1), (1, 1), (0, 0)], "edge")
        rims = edge_nodes(padded, depth=1).reshape(-1, count + 2, 3)
        for edge, ghosts in enumerate((padded[:, 0], padded[:, -1], padded[:, :, 0], padded[:, :, -1])):
            patch = np.flatnonzero(layout.across[:, edge] >= 0)
            across, flipped = layout.across[patch, edge], layout.flipped[patch, edge]
            # Patches whose normals agree run along their seam in opposite senses.
            sign = -TURN[edge] * TURN[across % 4] * np.where(flipped, -1, 1)
            ghosts[patch] = sign[:, None, None] * np.where(flipped[:, None, None], rims[across, ::-1], rims[across])
        slopes = (padded[:, 2:, 1:-1] - padded[:, :-2, 1:-1]) / 2, (padded[:, 1:-1, 2:] - padded[:, 1:-1, :-2]) / 2
        return np.array([(slopes[a] * slopes[b]).sum(axis=-1).ravel() for a, b in PAIRS])


def determinant(entries: Array) -> Array:
    """Return that of metrics with the entries uu, uv and vv."""
    return entries[0] * entries[2] - entries[1] ** 2


def _metric_terms(tangents: Array) -> Array:
    return np.array([np.einsum("nc,nc->n", tangents[:, a], tangents[:, b]) for a, b in PAIRS])


def _direction_terms(tangents: Array) -> Array:
    """Return the factor of each upper entry of AᵀA in each entry of the metric, and then the unit normal."""
    t, (i, j) = np.ascontiguousarray(tangents.transpose(1, 2, 0)), UPPER
    once = np.where(i == j, 0.5, 1)[:, None]
    products = [once * (t[a, i] * t[b, j] + t[a, j] * t[b, i]) for a, b in PAIRS]
    normal = np.cross(t[0], t[1], axis=0)
    return np.concatenate([*products, normal / np.linalg.norm(normal, axis=0)])
