"""The refinable functions of Gori and Pitolli, and their non-negative basis on an interval."""

from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np

from ..basics.arrays import Array, real_number, whole_number
from ..errors import InputError
from .bspline import MOST_DEGREE, BSpline
from .exact import exact, solve
from .shifts import shifts
from .spline import Shapes, Spline

MOST_EXCESS = 50  # of h over n, beyond which the mask no longer changes in double precision


class GP(Spline):
    """The GP function for n from 2 to 9 and h > n - 1. It lives on [0, n + 1].

    h = n gives the B-spline of degree n. Any other h gives a function with n - 2 continuous derivatives, whose
    shifts hold the polynomials of degree n - 2. A greater h makes it narrower and its basis better conditioned.
    """

    def __init__(self, n: int, h: float) -> None:
        self._n, self._h = whole_number(n, "n of a GP spline", 2, MOST_DEGREE), real_number(h, "h of a GP spline")
        if not n - 1 < h <= n + MOST_EXCESS:
            raise InputError(f"GP({n}, h) needs h above n - 1 = {n - 1} and at most {n + MOST_EXCESS}, not {h!r}.")
        self._bspline = BSpline(n) if h == n else None

    def __repr__(self) -> str:
        return f"GP({self.degree}, {self.h:.15g})"

    @property
    def degree(self) -> int:
        return self._n

    @property
    def h(self) -> float:
        return self._h

    @property
    def derivatives(self) -> int:
        return self._bspline.derivatives if self._bspline else self.degree - 2

    @property
    def least_cells(self) -> int:
        return self._bspline.least_cells if self._bspline else self.degree

    @property
    def shapes(self) -> Shapes:
        return self._bspline.shapes if self._bspline else shifts(self.degree, self.outer_tap)

    def on_cell(self, before: int, after: int) -> Array:
        if self._bspline:
            return self._bspline.on_cell(before, after)
        n, block = self.degree, _end_block(self.degree, self.outer_tap)
        table = exact(np.eye(n + 1))
        for cells, rows in ((before, table), (after, table[::-1, ::-1])):
            rows[: n - cells, : n - cells] = block[cells:, cells:].T
        return table

    def description(self) -> dict[str, Any]:
        return self._bspline.description() if self._bspline else {"family": "GP", "n": self.degree, "h": self.h}


@cache
def _end_block(degree: int, t: Fraction) -> Array:
    """Return in column k the combination of the first k + 1 shifts that vanishes to the order k at the left end."""
    rows, table = [], exact(np.eye(degree + 1))
    for lower in range(degree, 1, -1):
        rows.append((table @ shifts(lower, t).at_zero)[:degree])
        table = table @ shifts(lower, t).derivative()[0]
    derivatives, block = np.array(rows), exact(np.eye(degree))
    for k in range(1, degree):
        block[:k, k] = solve(derivatives[:k, :k], -derivatives[:k, k])
    return block * solve(block, exact(np.ones(degree)))
