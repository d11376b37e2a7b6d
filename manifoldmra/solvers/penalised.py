"""Penalised least squares in one space."""

from functools import cached_property, reduce
from math import comb
from operator import add
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ..basics.arrays import Array, Sparse
from ..linalg.pattern import Pattern
from ..linalg.products import combination
from ..spaces.space import Space
from ..surfaces.surface import Batch, Places
from .direct import FRAME_RIDGE, Factored, factored_entries, frame_ridge, require_factorable

MOST_ORDER = 4


class Penalty(NamedTuple):
    """`smoothing` times the energy with the symbol μ (μ + tension²)^(order - 1), where μ is that of -Δ."""

    smoothing: float
    order: int = 2
    tension: float = 0.0

    @classmethod
    def with_cutoff(cls, cutoff: float, order: int, tension: float) -> "Penalty":
        """Return the penalty that damps this wavenumber by half, where samples are even."""
        return cls(1 / (cutoff**2 * (cutoff**2 + tension**2) ** (order - 1)), order, tension)

    @property
    def cutoff(self) -> float:
        """Undo `with_cutoff`, to a few per cent."""
        trials = 2.0 ** np.arange(-10, 40, 1 / 12)
        damped = self.smoothing * trials**2 * (trials**2 + self.tension**2) ** (self.order - 1) >= 0.999
        return float(trials[damped.argmax()]) if damped.any() else np.inf

    @property
    def factors(self) -> dict[int, float]:
        """The factor of each pure order of energy that takes part."""
        rest = self.order - 1
        factors = {k + 1: self.smoothing * comb(rest, k) * self.tension ** (2 * (rest - k)) for k in range(rest + 1)}
        return {order: factor for order, factor in factors.items() if factor > 0}


class Problem:
    """The sums BᵀWB and BᵀWy over some samples in one space, from which any penalty can be tried.

    The minimiser of Σ w (y - Bc)² + cᵀQc solves (BᵀWB + Q) c = BᵀWy (Wahba, 1990).
    """

    def __init__(self, space: Space, normal: Sparse, right: Array) -> None:
        self.space, self.normal, self.right = space, normal, right
        self._patterns: dict[int, tuple[Pattern, dict[int, Array]]] = {}
        self._last: tuple[Penalty, Factored | None] | None = None

    @classmethod
    def of_places(cls, space: Space, places: Places, weights: Array) -> "Problem":
        """Return the problem for samples that have no values yet."""
        return cls(space, *space.sample_sums([Batch(places, weights, np.empty((len(weights), 0)))], 0))

    @cached_property
    def unsampled(self) -> Array:
        """Whether each basis function lives on a piece of the surface with no sample."""
        component = self.space.component
        return np.bincount(component, self.normal.diagonal())[component] == 0

    def matrix(self, penalty: Penalty) -> Sparse:
        """Return the matrix of the minimiser's equations."""
        energies = [(factor, self.space.energy(order)) for order, factor in penalty.factors.items()]
        total = combination([(1.0, self.normal), *energies]) if energies else self.normal
        if penalty.smoothing and self.unsampled.any():  # holds such a piece at zero, the mean
            total = total + sp.diags_array(total.diagonal() * self.unsampled, format="csr")
        return total

    def factored(self, penalty: Penalty) -> Factored | None:
        """Factor `matrix(penalty)`, or return None if it has no single solution in double precision."""
        if self._last is None or self._last[0] != penalty:
            require_factorable(self.space)
            self._last = None  # frees its memory first
            self._last = penalty, self._factored(penalty)
        return self._last[1]

    def energies(self, coefficients: Array, columns: Array) -> Array:
        """Return the penalty's value at each minimiser, which its equations tell."""
        return np.einsum("nc,nc->c", coefficients, self.right[:, columns] - self.normal @ coefficients).clip(0)

    def without_factor(self) -> "Problem":
        """Return the same sums with no factor."""
        return Problem(self.space, self.normal, self.right[:, :0].copy())

    def _factored(self, penalty: Penalty) -> Factored | None:
        factors = {0: 1.0} | penalty.factors
        top, parts = max(factors), {order: self.space.energy(order) if order else self.normal for order in factors}
        if top not in self._patterns:  # the stencil of an order holds those of the lower ones
            self._patterns[top] = Pattern([self.normal, parts[top], self.space.energy(1) if top else self.normal]), {}
        pattern, entries = self._patterns[top]
        for order in factors.keys() - entries.keys():
            entries[order] = pattern.entries(parts[order])
        total = reduce(add, (factor * entries[order] for order, factor in factors.items()))
        if top:
            total[pattern.indptr[pattern.rank[self.unsampled]]] *= 2
        if not self.space.is_frame:
            return factored_entries(pattern, total)
        total[pattern.indptr[:-1]] += frame_ridge(total[pattern.indptr[:-1]])
        result = factored_entries(pattern, total)
        return result if top or result is None else self._judged_as_functions(result)

    def _judged_as_functions(self, result: Factored) -> Factored | None:
        """The coefficients of a frame are never determined, so ask whether the samples miss a whole function."""
        weight = self.normal.sum()
        gram, mode = self.space.gram() * (weight / self.space.surface.area), result.weakest_mode
        for _ in range(3):
            mode = result.factor.solve(gram @ mode / np.abs(mode).max())
        seen = (mode @ self.normal @ mode) / (mode @ gram @ mode)
        return Factored(result.factor, np.sqrt([len(mode) / seen / weight]), FRAME_RIDGE) if seen > 1e-8 else None


class Part(NamedTuple):
    """One of the two fields that a fit may be the sum of."""

    share: float
    problem: Problem
    penalty: Penalty
