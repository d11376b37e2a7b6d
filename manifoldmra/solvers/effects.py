"""Linear effects beside a field: y = f + Zb + Xβ + e, with random offsets b and fixed effects β.

For given effects, f is the usual fit of what they leave. That eliminates f, and leaves a small dense problem in the
products TᵀW(I - S)T of the columns T = [Z, X, y], where S is the fit's smoother (Green, Jennison and Seheult, 1985).
The offsets have the variance ρσ², and ρ maximises the restricted likelihood (Patterson and Thompson, 1971).
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.optimize import minimize_scalar
from scipy.special import chdtri

from ..basics.arrays import Array, Sparse

LEAST_PRODUCT = 1e-13  # of columns of unit size
MOST_TOLERANCE = 2.0
LOG_RATIOS = np.linspace(-12, 32, 89)  # that are tried for ρ, whose unit is the variance of one sample


class Design(NamedTuple):
    """The effects on some samples."""

    groups: Sparse  # Z: a 1 for each sample in the column of its group
    covariates: Array  # X: centred, and of unit size

    def table(self, values: Array) -> Sparse:
        """Return T, and a last column of ones. No fit leaves anything of those, so they measure the rounding."""
        dense = np.column_stack([self.covariates, values, np.ones(len(values))])
        return sp.hstack([self.groups, sp.csr_array(dense)], format="csr")

    def times(self, effects: Array) -> Array:
        """Return [Z, X] times a table."""
        count = self.groups.shape[1]
        return self.groups @ effects[:count] + self.covariates @ effects[count:]


class Estimate(NamedTuple):
    """The rows are those of b and then those of β."""

    effects: Array
    covariance: Array
    spread: float  # the standard deviation of the offsets
    spread_freedom: float  # the number of offsets that it rests on: those that the field cannot stand for
    energies: Array  # |b|² / ρ, for each real column: their part of the objective
    squares: float  # the objective's least value
    deviance: float  # -2 log L, but for the terms of the field alone
    products: Array  # those of [Z, X]
    is_lost: Array  # for each covariate: whether the field could stand for it

    @property
    def tolerance_factor(self) -> float:
        """The upper 95% limit of the spread, over its estimate.

        A whole map shares the errors of a few offsets, so they do not average out over it. With this factor its
        intervals are tolerance intervals (Howe, 1969). That of very few groups would be too large to be of use.
        """
        freedom = max(self.spread_freedom, 1)
        return min(float(np.sqrt(freedom / chdtri(freedom, 0.95))), MOST_TOLERANCE)

    def distance(self, effects: Array) -> float:
        """Return the share by which other effects would raise the objective."""
        return float(np.trace((effects - self.effects).T @ self.products @ (effects - self.effects))) / self.squares


def estimated(products: Array, design: Design, freedom: int) -> Estimate:
    """Solve the small problem. `freedom` is the number of samples less that of the functions with no penalty."""
    (samples, groups), covariates = design.groups.shape, design.covariates.shape[1]
    rounding, freedom = max(10 * abs(products[-1, -1]), LEAST_PRODUCT), max(freedom - covariates, 1)
    products, count = (products + products.T)[:-1, :-1] / 2, groups + covariates
    z, x, y = slice(groups), slice(groups, count), slice(count, None)

    # Eliminate β. The ridge gives a covariate that the field could stand for no effect, and a wide interval.
    sizes, axes = np.linalg.eigh(products[x, x])
    sizes = sizes.clip(0) + rounding
    inverse = axes / sizes @ axes.T
    absorbed = inverse @ products[x]
    rest = products - products[:, x] @ absorbed
    offsets = _Offsets(rest[z, z], rest[z, y], np.trace(rest[y, y]), rounding)

    ratio = offsets.likeliest_ratio(samples, freedom)
    b, squares = offsets.means(ratio), offsets.squares(ratio)
    energies = (b**2).sum(axis=0) / (ratio or 1)
    # At the maximum both are σ². Where the samples are exact, rounding swamps the first.
    variance = max(squares / freedom, energies.sum() / (offsets.freedom(ratio) or 1))
    by_offsets = np.vstack([np.eye(groups), -absorbed[:, z]])
    covariance = by_offsets @ offsets.covariance(ratio) @ by_offsets.T
    covariance[x, x] += inverse
    return Estimate(
        np.vstack([b, absorbed[:, y] - absorbed[:, z] @ b]),
        variance * covariance,
        float(np.sqrt(ratio * variance)),
        offsets.freedom(ratio),
        energies,
        squares,
        offsets.deviance(ratio, freedom) + float(np.log(sizes).sum()),
        products[:count, :count],
        inverse.diagonal() * rounding > 0.1,
    )


class _Offsets:
    """The problem in b alone, along the eigenvectors of its matrix. The field takes some up whole, such as the mean."""

    def __init__(self, matrix: Array, loads: Array, squares: float, rounding: float) -> None:
        sizes, self._axes = np.linalg.eigh(matrix)
        self._sizes, self._squares, self._rounding = np.where(sizes > rounding, sizes, 0), squares, rounding
        self._loads = self._axes.T @ loads * (sizes > rounding)[:, None]

    def likeliest_ratio(self, samples: int, freedom: int) -> float:
        if not self._sizes.any():
            return 0.0

        def deviance(log_ratio: float) -> float:
            return self.deviance(samples * np.exp(log_ratio), freedom)

        best = min(LOG_RATIOS, key=deviance)
        return samples * float(np.exp(minimize_scalar(deviance, bounds=(best - 0.5, best + 0.5)).x))

    def deviance(self, ratio: float, freedom: int) -> float:
        return float(np.log1p(ratio * self._sizes).sum() + freedom * np.log(self.squares(ratio)))

    def squares(self, ratio: float) -> float:
        return max(float(self._squares - self._variances(ratio) @ (self._loads**2).sum(axis=1)), self._rounding)

    def freedom(self, ratio: float) -> float:
        return float(self._sizes @ self._variances(ratio))

    def means(self, ratio: float) -> Array:
        return self._axes @ (self._variances(ratio)[:, None] * self._loads)

    def covariance(self, ratio: float) -> Array:
        return self._axes * self._variances(ratio) @ self._axes.T

    def _variances(self, ratio: float) -> Array:
        return ratio / (1 + ratio * self._sizes)
