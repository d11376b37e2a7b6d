"""The area and the mean metric of each cell of a grid on a curved surface."""

from functools import cached_property

import numpy as np

from ...basics.arrays import Array
from ...surfaces.surface import Nodes, Places, Surface, area_element
from ..refined.tree import Boxes
from .grids import Grid
from .metric import Metric

LEAST_METRIC = 1e-10  # added to the metric, for cells that lie on faces with no area
PAIRS = (0, 0), (0, 1), (1, 1)  # of axes: the entries uu, uv and vv of a metric
UPPER = np.triu_indices(3)
TURN = np.array([-1, 1, 1, -1])  # of each edge, as it runs round its patch


class Cells:
    """The cells of a grid, on the surface scaled to unit area, with their sides as units.

    Averaging the metric, and not its inverse, keeps a squashed face from locking a whole cell.
    """

    def __init__(self, surface: Surface, grid: Grid) -> None:
        self._surface, self.grid = surface, grid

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
        return LEAST_METRIC * (entries[0] + entries[2] + LEAST_METRIC / self.grid.size)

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
        surface, grid = self._surface, self.grid

        def sums(nodes: Nodes) -> tuple[int, Array]:
            cell, steps = grid.cell_at(nodes.places)
            tangents = nodes.tangents * (steps / np.sqrt(surface.area))[:, :, None]
            area = nodes.weights / surface.area
            with np.errstate(all="ignore"):
                share = area / area_element(tangents)
                terms = share * (_direction_terms(tangents) if by_direction else _metric_terms(tangents))
            usable, start = np.isfinite(terms.sum(axis=0)), cell.min(initial=grid.count)
            return start, np.array([np.bincount(cell - start, np.where(usable, q, 0)) for q in (area, share, *terms)])

        total = np.zeros((23 if by_direction else 5, grid.count))
        for start, part in grid.over_surface(surface, sums):
            total[:, start : start + part.shape[1]] += part
        return total[0], total[2:] / total[1].clip(1e-300)

    def _turning(self, normals: Array) -> Array:
        """Return the metric of the map to the normal, from the mean normal of each cell.

        The means are not scaled to unit length, so that a sharp edge counts the same wherever in a cell it lies.
        """
        boxes = self.grid.boxes
        beside = [self._normals_beside(normals, boxes, edge) for edge in range(4)]
        slopes = (beside[1] - beside[0]) / 2, (beside[3] - beside[2]) / 2
        return np.array([(slopes[a] * slopes[b]).sum(axis=-1) for a, b in PAIRS])

    def _normals_beside(self, normals: Array, boxes: Boxes, edge: int) -> Array:
        """Return those of the cells across one side of each; at a boundary, its own."""
        layout, axis, sign = self._surface.layout, edge // 2, np.ones(len(normals))
        patch, coordinates = boxes.patch.copy(), boxes.centres.coordinates
        coordinates[:, axis] += (0.51 if edge % 2 else -0.51) * boxes.steps[:, axis]
        out = np.flatnonzero((np.abs(coordinates[:, axis] - 0.5) > 0.5) & (layout.across[patch, edge] >= 0))
        across, flipped = layout.across[patch[out], edge], layout.flipped[patch[out], edge]
        # Patches whose normals agree run along their seam in opposite senses.
        sign[out] = -TURN[edge] * TURN[across % 4] * np.where(flipped, -1, 1)
        patch[out], coordinates[out] = layout.over_edge(patch[out], edge, coordinates[out, 1 - axis])
        return sign[:, None] * normals[self.grid.cell_at(Places(patch, coordinates.clip(0, 1)))[0]]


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
