"""Penalised least squares in one space."""

from functools import cached_property, reduce
from math import comb
from operator import add
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Sparse
from ..errors import InputError
from ..spaces.space import Space
from .cholesky import Cholesky, NotPositiveError, Pattern
from .samples import Samples

MOST_ORDER = 4
MOST_UNKNOWNS = {1: 5_000_000, 2: 1_700_000, 3: 150_000}  # by the number of axes: a factor of about 8 GB


class Penalty(NamedTuple):
    """`smoothing` times the energy with the symbol μ (μ + tension²)^(order - 1), where μ is that of -Δ."""

    smoothing: float
    order: int = 2
    tension: float = 0.0

    @property
    def factors(self) -> dict[int, float]:
        """The factor of each pure order of energy that takes part."""
        rest = self.order - 1
        factors = {k + 1: self.smoothing * comb(rest, k) * self.tension ** (2 * (rest - k)) for k in range(rest + 1)}
        return {order: factor for order, factor in factors.items() if factor > 0}


class Solution(NamedTuple):
    """A minimiser, and how firmly the samples and the penalty hold it."""

    coefficients: Array
    factor: Cholesky
    firmness: float  # about the least eigenvalue, at unit diagonal: rounding is amplified by its inverse
    looseness: float  # about the most that one coefficient moves for a unit of the objective's root


class Problem:
    """The sums over some samples in one space, from which any penalty can be tried."""

    def __init__(self, space: Space, samples: Samples) -> None:
        require_solvable(space)
        self.space, self.samples = space, samples
        self.normal, self._right = space.sample_sums(*samples)
        self._patterns: dict[int, tuple[Pattern, dict[int, Array]]] = {}

    @cached_property
    def _unsampled(self) -> Array:
        """Whether each basis function lives on a piece of the surface with no sample."""
        component = self.space.component
        return np.bincount(component, self.normal.diagonal())[component] == 0

    def _matrix(self, order: int) -> Sparse:
        """Return the energy of an order, or the normal matrix for the order 0."""
        return self.space.energy(order) if order else self.normal

    def factored(self, penalty: Penalty) -> Solution | None:
        """Return `solve` for no column."""
        return self.solve(penalty, np.empty(0, int))

    def solve(self, penalty: Penalty, columns: Array) -> Solution | None:
        """Return the minimiser for some columns, or None if there is no single one in double precision."""
        factors = {0: 1.0} | penalty.factors
        top = max(factors)
        if top not in self._patterns:  # the stencil of an order holds those of the lower ones
            self._patterns[top] = Pattern([self.normal, self._matrix(top), self._matrix(min(top, 1))]), {}
        pattern, entries = self._patterns[top]
        for order in factors.keys() - entries.keys():
            entries[order] = pattern.entries(self._matrix(order))
        total = reduce(add, (factor * entries[order] for order, factor in factors.items()))
        if top:
            total[pattern.indptr[pattern.rank[self._unsampled]]] *= 2  # holds such a piece at zero, the mean
        try:
            factor = Cholesky(pattern, total)
        except NotPositiveError:
            return None

        # Two steps of inverse iteration find the loosest mode.
        diagonal = total[pattern.indptr[pattern.rank]]
        push = np.sqrt(diagonal) * np.random.default_rng(0).normal(size=pattern.size)
        solved = factor.solve(np.column_stack([self._right[:, columns], push]))
        push = diagonal * solved[:, -1] / np.abs(solved[:, -1]).max()
        mode = factor.solve(push)
        energy = mode @ push
        return Solution(solved[:, :-1], factor, energy / (diagonal @ mode**2), np.abs(mode).max() / np.sqrt(energy))

    def refined(self, solution: Solution, columns: Array) -> Array:
        """Return the coefficients of plain least squares after a correction from their residuals."""
        places, weights, values = self.samples
        residuals = values[:, columns] - self.space.evaluate(places, solution.coefficients)
        return solution.coefficients + solution.factor.solve(self.space.sample_sums(places, weights, residuals)[1])


def require_solvable(space: Space) -> None:
    """Refuse a space whose factor would not fit in memory."""
    if space.dimension > (most := MOST_UNKNOWNS[len(space.intervals)]):
        raise InputError(
            f"Level {space.level} has {space.dimension:,} unknowns on {space.surface}, "
            f"but at most {most:,} can be solved for. Choose a coarser level."
        )
