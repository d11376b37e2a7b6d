"""Penalised least squares in one space."""

from functools import cached_property
from math import comb
from threading import Lock
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.linalg.blas import daxpy

from ..basics.arrays import Array, Sparse
from ..linalg.pattern import OffPatternError, Pattern
from ..linalg.products import combination
from ..spaces.energies.metric import Metric
from ..spaces.grain import Grain
from ..spaces.local_factor import LocalFactor
from ..spaces.space import Space
from ..surfaces.surface import Batch, Places
from .direct import FRAME_RIDGE, Factored, factored_entries, frame_ridge, require_factorable

Terms = list[tuple[float, Sparse]]

MOST_ORDER = 4
PINNED = 1e100  # the stiffness of a spring that holds a coefficient at 0. On the diagonal, it costs no digits.

_BUILDING = Lock()


class Penalty(NamedTuple):
    """`smoothing` times the energy with the symbol μ (μ + tension²)^(order - 1), where μ is that of -Δ."""

    smoothing: float
    order: int = 2
    tension: float = 0.0
    metric: Metric | None = None
    local: LocalFactor | None = None  # a weight under the energy's integral
    grain: Grain | None = None  # along which it smooths more than across

    @classmethod
    def with_cutoff(cls, cutoff: float, order: int, tension: float) -> "Penalty":
        """Return the penalty that damps this wavenumber by half, where samples are even."""
        return cls(1 / (cutoff**2 * (cutoff**2 + tension**2) ** (order - 1)), order, tension)

    def nullity(self, space: Space, pieces: int = 1) -> int:
        """Return the number of functions that cost nothing: the polynomials on a box, or the constants on some pieces.

        Of those, a pinned box keeps the polynomials along a single axis that vanish at both its ends.
        """
        if not self.smoothing:
            return space.dimension - int(space.is_pinned.sum())
        if space.surface.sides is None or self.grain is not None:
            return pieces
        axes = 0 if self.tension else space.surface.layout.periodic.count(False)
        if space.family.is_pinned:
            return max(self.order - 2, 0) if axes == 1 else 0
        return comb(self.order - 1 + axes, axes)

    @property
    def factors(self) -> dict[int, float]:
        """The factor of each pure order of energy that takes part."""
        rest = self.order - 1
        factors = {k + 1: self.smoothing * comb(rest, k) * self.tension ** (2 * (rest - k)) for k in range(rest + 1)}
        return {order: factor for order, factor in factors.items() if factor > 0}

    def terms(self, space: Space) -> Terms:
        """Return the matrices whose combination is Q, each with its factor."""
        energies = space.energies(self.metric, self.local, self.grain) if self.smoothing else None
        terms = [(factor, energies.energy(order)) for order, factor in self.factors.items()] if energies else []
        if space.family.is_pinned:
            terms.append((PINNED, sp.diags_array(1.0 * space.is_pinned, format="csr")))
        return terms


class Problem:
    """The sums BᵀWB and BᵀWy over some samples in one space, from which any penalty can be tried.

    The minimiser of Σ w (y - Bc)² + cᵀQc solves (BᵀWB + Q) c = BᵀWy (Wahba, 1990).
    """

    def __init__(self, space: Space, normal: Sparse, right: Array) -> None:
        self.space, self.normal, self.right = space, normal, right
        self._last: tuple[Penalty, Factored | None] | None = None

    @classmethod
    def of_places(cls, space: Space, places: Places, weights: Array) -> "Problem":
        """Return the problem for samples that have no values yet."""
        return cls(space, *space.sample_sums([Batch(places, weights, np.empty((len(weights), 0)))], 0))

    @cached_property
    def unsampled(self) -> Array:
        """Whether each basis function lives on a piece of the surface with no sample, and no boundary to hold it."""
        component = self.space.component
        is_bare = np.bincount(component, self.normal.diagonal()) == 0
        return (is_bare & ~self.space.family.pinned_pieces)[component]

    def matrix(self, penalty: Penalty) -> Sparse:
        """Return the matrix of the minimiser's equations."""
        energies = penalty.terms(self.space)
        total = combination([(1.0, self.normal), *energies]) if energies else self.normal
        if penalty.smoothing and self.unsampled.any():  # holds such a piece at zero, the mean
            total = total + sp.diags_array(total.diagonal() * self.unsampled, format="csr")
        return total

    def factored(self, penalty: Penalty) -> Factored | None:
        """Factor `matrix(penalty)`, or return None if it has no single solution in double precision."""
        if self._last is None or self._last[0] != penalty:
            self._last = None  # frees its memory first
            self._last = penalty, self.factor_of(penalty)
        return self._last[1]

    def factor_of(self, penalty: Penalty, terms: Terms | None = None) -> Factored | None:
        """Do what `factored` does, but keep nothing. `terms` are the penalty's, if they are at hand."""
        result = factored_entries(*self.entries(penalty, terms))
        is_sound = penalty.smoothing or not self.space.is_frame
        return result if is_sound or result is None else self._judged_as_functions(result)

    def entries(self, penalty: Penalty, terms: Terms | None = None) -> tuple[Pattern, Array]:
        """Return the matrix in the form in which it is factored."""
        require_factorable(self.space)
        pattern, total = summed(self.space, penalty, [(1.0, self.normal), *(terms or penalty.terms(self.space))])
        if penalty.smoothing:
            total[pattern.diagonal[self.unsampled]] *= 2
        if self.space.is_frame:
            total[pattern.diagonal] += frame_ridge(total[pattern.diagonal])
        return pattern, total

    def _judged_as_functions(self, result: Factored) -> Factored | None:
        """The coefficients of a frame are never determined, so ask whether the samples miss a whole function."""
        weight = self.normal.sum()
        gram, mode = self.space.gram() * (weight / self.space.surface.area), result.weakest_mode
        for _ in range(3):
            mode = result.factor.solve(gram @ mode / np.abs(mode).max())
        seen = (mode @ self.normal @ mode) / (mode @ gram @ mode)
        return Factored(result.factor, np.sqrt([len(mode) / seen / weight]), FRAME_RIDGE) if seen > 1e-8 else None


def summed(space: Space, penalty: Penalty, terms: Terms) -> tuple[Pattern, Array]:
    """Return a combination of matrices on the pattern that the space keeps for such penalties."""

    def on(pattern: Pattern) -> tuple[Pattern, Array]:
        total = np.zeros(len(pattern.indices))
        for factor, matrix in terms:
            total = daxpy(pattern.entries(matrix), total, a=factor)
        return pattern, total

    # A grain gives a box the stencil of a curved surface.
    stencil = "grain" if penalty.grain is not None and space.surface.sides is not None else penalty.metric is None
    key, matrices = (Pattern, penalty.order, stencil), [matrix for _, matrix in terms]
    if not penalty.smoothing:
        return on(Pattern(matrices))
    with _BUILDING:
        if key not in space.kept:  # the first order's stencil holds that of nearly any samples
            space.kept[key] = Pattern(
                [*matrices, space.energies(penalty.metric, penalty.local, penalty.grain).energy(1)]
            )
    try:
        return on(space.kept[key])
    except OffPatternError:
        space.kept[key] = wider = Pattern([*matrices, space.kept[key].marks()])
        return on(wider)
