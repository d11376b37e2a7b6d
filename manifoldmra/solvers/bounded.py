"""Penalised least squares with bounds on the coefficients.

With the matrix A and the free minimiser c₀, the objective is (c - c₀)ᵀA(c - c₀) plus a constant. A primal-dual interior
point method finds its least value within the bounds (Mehrotra, 1992). Unlike that of active sets, its number of steps
hardly depends on the penalty's order or on how many bounds bind. Each step factors A plus a diagonal.
"""

from typing import NamedTuple

import numpy as np

from ..basics.arrays import Array
from ..errors import InputError
from ..linalg.cholesky import Cholesky, NotPositiveError
from .penalised import Penalty, Problem

MOST_STEPS, TO_BOUNDARY = 80, 0.995
GAP = 1e-6  # of duality, over the objective, at which to stop
ROUNDING = 1e-13  # of coefficients of size 1
HELD = 1e16  # times the diagonal: a spring that holds a coefficient at its bound


class _Point(NamedTuple):
    """An iterate, or a step."""

    change: Array  # c - c₀
    slacks: Array  # for each bound
    multipliers: Array

    def moved(self, step: "_Point", share: float) -> "_Point":
        """Go a share of the way to where a slack or a multiplier would vanish, but at most the whole step."""
        fall = max((-step.slacks / self.slacks).max(), (-step.multipliers / self.multipliers).max(), share)
        return _Point(*(own + share / fall * more for own, more in zip(self, step, strict=True)))

    @property
    def gap(self) -> float:
        return float(self.slacks @ self.multipliers)


class Bounded:
    """The problem for one column. Bound j says that `signs[j]` (c[`rows[j]`] - `bounds[j]`) is not negative."""

    def __init__(self, problem: Problem, penalty: Penalty, free: Array, low: float, high: float) -> None:
        self._problem, self._penalty, self._free, self._ends = problem, penalty, free, (low, high)
        signs, bounds = np.array([(sign, end) for sign, end in ((1, low), (-1, high)) if np.isfinite(end)]).T
        self._rows = np.tile(np.arange(len(free)), len(signs))
        self._signs, self._bounds = np.repeat(signs, len(free)), np.repeat(bounds, len(free))
        self._margins = self._signs * (free[self._rows] - self._bounds)

    def solution(self) -> Array:
        """Return the coefficients."""
        if self._margins.min() > -ROUNDING:
            return self._free.clip(*self._ends)
        self._matrix = self._problem.matrix(self._penalty)
        self._pattern, self._entries = self._problem.entries(self._penalty)
        try:
            point = self._converged()
            candidates = self._on_bounds(point), self._free + point.change
        except NotPositiveError:
            raise InputError(
                f"At level {self._problem.space.level} this penalty is too stiff for bounds in double precision. "
                "Choose a coarser level or a lower order."
            ) from None
        exact, inside = (own.clip(*self._ends) for own in candidates)
        costs = [self._objective(own - self._free) for own in (exact, inside)]
        return exact if costs[0] <= costs[1] * (1 + 100 * GAP) else inside

    def _converged(self) -> _Point:
        size = np.sqrt(np.mean(self._margins[self._margins < 0] ** 2))
        slacks, weight = np.maximum(self._margins, size), 1 / len(self._free)  # that of the samples on one function
        point = _Point(np.zeros(len(self._free)), slacks, weight * size**2 / slacks)
        for _ in range(MOST_STEPS):
            point = self._next(point)
            is_within = self._shortfalls(point).min() > -GAP * size - ROUNDING
            if is_within and point.gap < GAP * self._objective(point.change) + ROUNDING**2:
                return point
        raise NotPositiveError

    def _next(self, point: _Point) -> _Point:
        """A step towards the gap 0 tells how far to aim, and corrects for the products' curvature."""
        _, slacks, multipliers = point
        factor, shortfalls = self._factor(multipliers / slacks), self._shortfalls(point)
        unbalanced = self._pushes(multipliers) - self._matrix @ point.change

        def step(products: Array) -> _Point:
            change = factor.solve(unbalanced + self._pushes((products - multipliers * shortfalls) / slacks))
            widening = self._signs * change[self._rows] + shortfalls
            return _Point(change, widening, (products - multipliers * widening) / slacks)

        first = step(-slacks * multipliers)
        aim = (point.moved(first, 1).gap / point.gap) ** 3 * point.gap / len(slacks)
        return point.moved(step(aim - slacks * multipliers - first.slacks * first.multipliers), TO_BOUNDARY)

    def _on_bounds(self, point: _Point) -> Array:
        """Solve once more with the bounds that bind as equations, so that they hold exactly."""
        binds = point.multipliers / point.slacks > 1 / len(self._free)
        springs = HELD * self._matrix.diagonal()[self._rows] * binds
        coefficients = self._free + self._factor(springs).solve(self._pushes(-springs * self._margins))
        coefficients[self._rows[binds]] = self._bounds[binds]
        return coefficients

    def _factor(self, springs: Array) -> Cholesky:
        entries = self._entries.copy()
        entries[self._pattern.diagonal] += np.bincount(self._rows, springs)
        return Cholesky(self._pattern, entries)

    def _pushes(self, forces: Array) -> Array:
        return np.bincount(self._rows, self._signs * forces)

    def _shortfalls(self, point: _Point) -> Array:
        return self._margins + self._signs * point.change[self._rows] - point.slacks

    def _objective(self, change: Array) -> float:
        return float(change @ (self._matrix @ change))
