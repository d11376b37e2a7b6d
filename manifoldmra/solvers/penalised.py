"""Penalised least squares in one space."""

from collections.abc import Callable
from functools import cached_property, reduce
from math import comb
from operator import add
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ..arrays import Array, Sparse
from ..errors import InputError
from ..spaces.space import Space
from .cholesky import Cholesky, NotPositiveError, Pattern
from .samples import Samples

MOST_ORDER = 4
FRAME_RIDGE = 1e-12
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
        if self.space.is_frame:
            total[pattern.indptr[:-1]] += frame_ridge(total[pattern.indptr[:-1]])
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
        if self.space.is_frame and not top:
            return Solution(solved[:, :-1], factor, *self._firmness_of_functions(factor))
        return Solution(solved[:, :-1], factor, energy / (diagonal @ mode**2), np.abs(mode).max() / np.sqrt(energy))

    def _firmness_of_functions(self, factor: Cholesky) -> tuple[float, float]:
        """The coefficients of a frame are always loose, so ask whether the samples miss a whole function."""
        gram = self.space.gram() * (self.samples.weights.sum() / self.space.surface.area)
        mode = np.random.default_rng(0).normal(size=self.space.dimension)
        for _ in range(3):
            mode = factor.solve(gram @ mode / np.abs(mode).max())
        seen = (mode @ self.normal @ mode) / (mode @ gram @ mode)
        return (
            (FRAME_RIDGE, np.sqrt(self.space.dimension / seen / self.samples.weights.sum()))
            if seen > 1e-8
            else (0.0, np.inf)
        )

    def refined(self, solution: Solution, columns: Array) -> Array:
        """Return the coefficients of plain least squares after a correction from their residuals."""
        places, weights, values = self.samples
        coefficients = solution.coefficients
        for _ in range(3 if self.space.is_frame else 1):
            residuals = values[:, columns] - self.space.evaluate(places, coefficients)
            coefficients = coefficients + solution.factor.solve(self.space.sample_sums(places, weights, residuals)[1])
        return coefficients


def frame_ridge(diagonal: Array) -> Array:
    """Return what to add to a frame's diagonal, to pick small coefficients among the many for the same function."""
    return FRAME_RIDGE * (diagonal + np.median(diagonal[diagonal > 0]))


def gram_solver(space: Space, gram: Sparse) -> Callable[[Array], Array]:
    """Return what takes the integrals of a function times the basis to the coefficients of its projection."""
    if not space.is_frame:
        return Cholesky.of(gram).solve
    factor = Cholesky.of(gram + sp.diags_array(frame_ridge(gram.diagonal())))

    def solve(moments: Array) -> Array:
        coefficients = factor.solve(moments)
        return coefficients + factor.solve(moments - gram @ coefficients)

    return solve


def require_solvable(space: Space) -> None:
    """Refuse a space whose factor would not fit in memory."""
    if space.dimension > (most := MOST_UNKNOWNS[len(space.intervals)]):
        raise InputError(
            f"Level {space.level} has {space.dimension:,} unknowns on {space.surface}, "
            f"but at most {most:,} can be solved for. Choose a coarser level."
        )
