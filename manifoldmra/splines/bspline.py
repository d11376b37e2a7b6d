"""B-splines, written on each cell in Bernstein polynomials so that no value rounds below zero."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from math import comb
from typing import Any

import numpy as np

from ..basics.arrays import Array, whole_number
from ..basics.compiled import kernel
from .exact import exact
from .spline import Shapes, Spline

MOST_DEGREE = 9


@dataclass(frozen=True)
class Bernstein:
    """The Bernstein polynomials of one degree, as `Shapes`."""

    degree: int

    def values(self, t: Array) -> Array:
        values = np.empty((self.degree + 1, len(t)))
        _de_casteljau(t, values)
        return values

    def for_integrals(self, t: Array) -> Array:
        return self.values(t)

    def halves(self) -> tuple[Array, Array]:
        indices = range(self.degree + 1)
        left = exact([[Fraction(comb(k, i), 2**k) for k in indices] for i in indices])
        return left, left[::-1, ::-1]

    def derivative(self) -> tuple[Array, Shapes]:
        n = self.degree
        return exact(n * (np.eye(n + 1, n, -1, dtype=int) - np.eye(n + 1, n, dtype=int))), Bernstein(n - 1)

    def gram(self) -> Array:
        n, indices = self.degree, range(self.degree + 1)
        return exact(
            [[Fraction(comb(n, i) * comb(n, k), (2 * n + 1) * comb(2 * n, i + k)) for k in indices] for i in indices]
        )


class BSpline(Spline):
    """The B-spline of a degree from 1 to 9. On an interval it gives the clamped basis."""

    def __init__(self, degree: int) -> None:
        self._degree = whole_number(degree, "degree of a B-spline", 1, MOST_DEGREE)

    def __repr__(self) -> str:
        return f"BSpline({self.degree})"

    @property
    def degree(self) -> int:
        return self._degree

    @property
    def h(self) -> float:
        return self.degree

    @property
    def derivatives(self) -> int:
        return self.degree

    @property
    def least_cells(self) -> int:
        return 1

    @property
    def shapes(self) -> Shapes:
        return Bernstein(self.degree)

    def on_cell(self, before: int, after: int) -> Array:
        return _bezier_form(self.degree, before, after)

    def description(self) -> dict[str, Any]:
        return {"family": "BSpline", "degree": self.degree}


LINEAR, CUBIC = BSpline(1), BSpline(3)


@cache
def _bezier_form(degree: int, before: int, after: int) -> Array:
    """Run the Cox-de Boor recursion on the cell [0, 1], on polynomials in the powers of 1 - t and t."""

    def knot(index: int) -> int:
        return min(max(index, -before), after + 1)

    rows = exact([[1]])
    for stage in range(1, degree + 1):
        raised = exact(np.zeros((stage + 1, stage + 1), int))
        for i, row in enumerate(rows):
            low, high = knot(i + 1 - stage), knot(i + 1)
            raised[i] += np.convolve(row, [high, high - 1]) / (high - low)
            raised[i + 1] += np.convolve(row, [-low, 1 - low]) / (high - low)
        rows = raised
    return rows / exact([comb(degree, k) for k in range(degree + 1)])


@kernel
def _de_casteljau(t: Array, values: Array) -> None:
    for point in range(len(t)):
        values[0, point] = 1.0
    for stage in range(1, len(values)):
        for point in range(len(t)):
            values[stage, point] = t[point] * values[stage - 1, point]
        for k in range(stage - 1, 0, -1):
            for point in range(len(t)):
                values[k, point] = (1 - t[point]) * values[k, point] + t[point] * values[k - 1, point]
        for point in range(len(t)):
            values[0, point] *= 1 - t[point]
