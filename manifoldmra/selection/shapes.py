"""Penalties and metrics as vectors of numbers, on which Newton's method can step."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import null_space

from ..basics.arrays import Array
from ..basics.caching import once
from ..solvers.penalised import Penalty
from ..spaces.energies.cells import Cells
from ..spaces.energies.metric import Metric
from ..spaces.space import Space

# Splines follow a stretch well only along their own axes: on a box, that of the sides, for which it gets other cells.
MOST_LOG_RATIO, MOST_LOG_SHEAR, MOST_LOG_NORMAL = 5.0, 1.5, 3.0


class Metrics:
    """A = exp(S) U, for a symmetric S with no trace. U makes a box a cube, so that its sides' units drop out.

    A curved surface has one more parameter, ½ log(1 + (ρ / ρ₀)²), where the normal at ρ₀ turns as fast as x moves.
    """

    def __init__(self, space: Space) -> None:
        surface, size = space.surface, space.surface.coordinate_count
        pairs = [(i, j) for i in range(size) for j in range(i)]
        shears = [(np.outer(*np.eye(size)[[i, j]]) + np.outer(*np.eye(size)[[j, i]])) / 2**0.5 for i, j in pairs]
        self._directions = np.array([*map(np.diag, null_space(np.ones((1, size))).T), *shears])
        self._sides = surface.sides
        self._space = space
        self.count = len(self._directions) + (1 if surface.sides is None else 0)
        self.bounds = np.tile([-MOST_LOG_SHEAR, MOST_LOG_SHEAR], (self.count, 1))
        self.bounds[len(self._directions) :] = 0, MOST_LOG_NORMAL
        if surface.sides is not None:
            self.bounds[: size - 1] = -MOST_LOG_RATIO, MOST_LOG_RATIO

    @once
    def _unit_normal(self) -> float:
        cells = self._space.on_grid.cells
        assert isinstance(cells, Cells)  # a box has no normal
        return cells.unit_normal

    def __call__(self, parameters: Array) -> Metric:
        """Return the metric."""
        logs, axes = np.linalg.eigh(np.tensordot(parameters[: len(self._directions)], self._directions, 1))
        stretch = axes * np.exp(logs) @ axes.T
        if self._sides is None:
            normal = self._unit_normal * np.sqrt(np.expm1(2 * max(parameters[-1], 0)))
            return Metric(_rows(stretch), significant(normal, 6))
        return Metric(_rows(stretch * np.exp(np.log(self._sides).mean()) / self._sides))


def _rows(matrix: Array) -> tuple[tuple[float, ...], ...]:
    """Drop the last digits, in which rounding shows."""
    matrix = np.where(np.abs(matrix) > 1e-12 * np.abs(matrix).max(axis=0), matrix, 0.0)
    return tuple(tuple(significant(entry, 6) for entry in row) for row in matrix)


class Shape(NamedTuple):
    """A penalty, by the wavenumber that it damps by half. Order and tension then hardly move the best cut-off."""

    order: int
    log_cutoff: float
    tension: float
    metric: tuple[float, ...] = ()  # the parameters of a learned one

    def moved(self, step: float) -> "Shape":
        """Return the same with a higher cut-off."""
        return self._replace(log_cutoff=self.log_cutoff + step)

    def rounded(self) -> "Shape":
        """Drop the digits that mean nothing, so that rounding errors do not show in the settings."""
        metric = tuple(np.round(self.metric, 2).tolist())
        return Shape(self.order, round(self.log_cutoff, 2), significant(self.tension, 2), metric)


def significant(number: float, digits: int = 4) -> float:
    """Round to some significant digits."""
    return float(f"{number:.{digits}g}")


def scaled(penalty: Penalty, factor: float) -> Penalty:
    """Return the same with a multiple of the smoothing."""
    return penalty._replace(smoothing=significant(factor * penalty.smoothing))
