"""The area and the mean metric of each cell of a grid on a curved surface."""

from functools import cached_property

import numpy as np

from ...basics import constants
from ...basics.arrays import Array
from ...basics.compiled import kernel
from ...surfaces.surface import Nodes, Places, Surface
from ..grain import UPPER
from ..refined.tree import Boxes
from .grids import Grid
from .metric import Metric
from .thin_plate import inverse_metric

LEAST_METRIC = 1e-10  # added to the metric, for cells that lie on faces with no area
PAIRS = (0, 0), (0, 1), (1, 1)  # of axes: the entries uu, uv and vv of a metric
TURN = np.array([-1, 1, 1, -1])  # of each edge, as it runs round its patch


class Cells:
    """The cells of a grid, on the surface scaled to unit area, with their sides as units.

    Averaging the metric, and not its inverse, keeps a squashed face from locking a whole cell.
    """

    def __init__(self, surface: Surface, grid: Grid) -> None:
        self._surface, self.grid = surface, grid

    def metrics(self, metric: Metric | None) -> tuple[Array, Array]:
        """Return each cell's area, and the three entries of its metric."""
        area, products = self._by_direction
        if metric is None:
            entries = np.eye(3)[UPPER] @ products
            floor = self._floor(entries)
            return area + floor, entries + np.outer([1, 0, 1], floor)
        stretch = np.array(metric.stretch)
        plain, stretched = (square[UPPER] @ products for square in (np.eye(3), stretch.T @ stretch))
        stretched += metric.normal**2 * self._turning
        floor = self._floor(plain)
        plain, stretched = (entries + np.outer([1, 0, 1], self._floor(entries)) for entries in (plain, stretched))
        area = (area + floor) * np.sqrt(determinant(stretched) / determinant(plain))
        return area / area.sum(), stretched / area.sum()

    def pulled_back(self, tensors: Array) -> Array:
        """Return the entries uu, uv and vv on each cell, of a tensor in space with these `UPPER` entries there."""
        return np.einsum("nk,ekn->en", tensors, self._by_direction[1])

    def _floor(self, entries: Array) -> Array:
        return LEAST_METRIC * (entries[0] + entries[2] + LEAST_METRIC / self.grid.size)

    @cached_property
    def _by_direction(self) -> tuple[Array, Array]:
        """The areas, and the mean of t_a t_bᵀ for each pair of tangents, by its upper half."""
        return self._means[0], self._means[1][:18].reshape(3, 6, -1)

    @property
    def unit_normal(self) -> float:
        """The weight of the normal at which it adds as much to the squared lengths as the positions do, on the mean."""
        (area, products), turning = self._by_direction, self._turning
        plain = np.eye(3)[UPPER] @ products
        mean_square_curvature = area @ ((turning[0] + turning[2]) / (plain[0] + plain[2] + self._floor(plain)))
        return float(1 / np.sqrt(max(mean_square_curvature, 1)))

    @cached_property
    def _means(self) -> tuple[Array, Array]:
        surface, grid = self._surface, self.grid

        def sums(nodes: Nodes) -> tuple[int, Array]:
            cell, steps = grid.cell_at(nodes.places)
            start = cell.min(initial=grid.count)
            part = np.zeros((cell.max(initial=start - 1) + 1 - start, 23))
            tangents = np.ascontiguousarray(nodes.tangents)
            _add_terms(cell - start, nodes.weights / surface.area, tangents, steps / np.sqrt(surface.area), part)
            return start, part

        total = np.zeros((grid.count, 23))
        for start, part in grid.over_surface(surface, sums):
            total[start : start + len(part)] += part
        return total[:, 0].copy(), np.ascontiguousarray(total.T[2:]) / total[:, 1].clip(1e-300)

    @cached_property
    def _turning(self) -> Array:
        """The metric of the map to the normal, from the mean normal of each cell.

        The means are not scaled to unit length, so that a sharp edge counts the same wherever in a cell it lies.
        """
        boxes, normals = self.grid.boxes, self._means[1][18:].T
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


class BoxCells:
    """The same for a rectangle, on which a tensor is in the coordinates of the unit square."""

    def __init__(self, sides: Array, grid: Grid) -> None:
        self._sides, self.grid = sides, grid
        steps = grid.boxes.steps
        self._steps = np.array([steps[:, a] * steps[:, b] for a, b in PAIRS])

    def metrics(self, metric: Metric | None) -> tuple[Array, Array]:
        """Return each cell's area, and the three entries of its metric."""
        (uu, uv), (_, vv) = inverse_metric(self._sides, metric)  # whose determinant is 1
        return self._steps[1], np.array([[vv], [-uv], [uu]]) * self._steps

    def pulled_back(self, tensors: Array) -> Array:
        """Return the entries uu, uv and vv on each cell."""
        return tensors[:, [0, 1, 3]].T * self._steps


def along_grain(entries: Array, structure: Array) -> Array:
    """Return metrics with the same areas, in which lengths grow across the grain and shrink along it.

    Over its trace, the structure tensor has the eigenvalues ½ ± a in a metric g. With E = (J - g / 2) / a, the metric
    g cosh t + E sinh t has the eigenvalues exp(±t), whose ratio is to be a power of that of the tensor's.
    """
    size = determinant(entries)
    trace = (structure[0] * entries[2] + structure[2] * entries[0] - 2 * structure[1] * entries[1]) / size
    deviator = np.where(trace > 0, structure / np.where(trace > 0, trace, 1) - entries / 2, 0)
    spread = np.sqrt((-determinant(deviator) / size).clip(1e-20))
    stretch = constants.POWER_OF_GRAIN * np.arctanh(spread.clip(max=0.5) / (0.5 + constants.LEAST_OF_GRAIN))
    return np.cosh(stretch) * entries + np.sinh(stretch) / spread * deviator


def determinant(entries: Array) -> Array:
    """Return that of metrics with the entries uu, uv and vv."""
    return entries[0] * entries[2] - entries[1] ** 2


@kernel
def _add_terms(cells: Array, areas: Array, tangents: Array, steps: Array, sums: Array) -> None:
    """Add the area, the share of the cell, and that times 18 factors and the unit normal.

    The factors are those of each upper entry of AᵀA in each entry of the metric.
    """
    t = np.empty((2, 3))
    for node in range(len(cells)):
        for axis in range(2):
            for c in range(3):
                t[axis, c] = tangents[node, axis, c] * steps[node, axis]
        x, y, z = (
            t[0, 1] * t[1, 2] - t[0, 2] * t[1, 1],
            t[0, 2] * t[1, 0] - t[0, 0] * t[1, 2],
            t[0, 0] * t[1, 1] - t[0, 1] * t[1, 0],
        )
        size, cell, column = np.sqrt(x * x + y * y + z * z), cells[node], 2
        if not 1e-150 < size < 1e150:
            continue
        share = areas[node] / size
        sums[cell, 0] += areas[node]
        sums[cell, 1] += share
        for pair in range(3):
            a, b = pair // 2, (pair + 1) // 2
            for i in range(3):
                for j in range(i, 3):
                    sums[cell, column] += share * (t[a, i] * t[b, j] + t[a, j] * t[b, i]) * (0.5 if i == j else 1.0)
                    column += 1
        sums[cell, 20] += share * x / size
        sums[cell, 21] += share * y / size
        sums[cell, 22] += share * z / size
