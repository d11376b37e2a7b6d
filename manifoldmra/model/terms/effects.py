"""Linear effects beside a field: y = f + Zb + Xβ + e, for random offsets b of groups and slopes β of covariates.

Eliminating f leaves a small dense problem in the products TᵀPT of the columns T = [Z, X, y], where P times a column is
W times what the field leaves of it (Green, Jennison and Seheult, 1985). The offsets have the variance ρσ², and ρ
maximises the restricted likelihood (Patterson and Thompson, 1971).
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.optimize import minimize_scalar
from scipy.special import chdtri

from ...basics import constants
from ...basics.arrays import Array, Sparse

LEAST_PRODUCT = 1e-13  # of columns of unit size: less is rounding
LOG_RATIOS = np.linspace(-12, 32, 89)  # that are tried for ρ, whose unit is the variance of one sample
FEWEST_MODES, MOST_MODES, MODE_VALUES = 16, 128, 20_000_000  # of the offsets' errors, to bound their memory


class Effects(NamedTuple):
    """The groups and the covariates of some rows."""

    groups: Sparse  # Z: a 1 for each row in the column of its group
    covariates: Array  # X: about centred, and of unit size

    def take(self, rows: Array) -> "Effects":
        """Return those of some rows."""
        return Effects(self.groups[rows], self.covariates[rows])

    def table(self, values: Array) -> Sparse:
        """Return T, and a last column of ones. No field leaves anything of those, so they measure the rounding."""
        dense = np.column_stack([self.covariates, values, np.ones(len(values))])
        return sp.hstack([self.groups, sp.csr_array(dense)], format="csr")

    def times(self, effects: Array) -> Array:
        """Return [Z, X] times a table."""
        count = self.groups.shape[1]
        return self.groups @ effects[:count] + self.covariates @ effects[count:]

    @property
    def codes(self) -> Array:
        """The number of each row's group; 0 if there are no groups."""
        return (self.groups @ np.arange(self.groups.shape[1])).astype(np.int64)


class Estimate:
    """The posterior of the effects, from the products of `Effects.table`. Its rows are those of b and then those of β.

    `freedom` is the number of rows less that of the unknowns with a flat prior. `count` is the number of rows.
    """

    def __init__(self, products: Array, effects: Effects, freedom: int) -> None:
        count, self._groups = effects.groups.shape
        unknowns = self._groups + effects.covariates.shape[1]
        z, x, y = slice(self._groups), slice(self._groups, unknowns), slice(unknowns, None)
        rounding = max(10 * abs(products[-1, -1]), LEAST_PRODUCT)
        products = (products + products.T)[:-1, :-1] / 2

        # Eliminate β. The ridge gives a covariate that the field could stand for no effect, and a wide interval.
        sizes, axes = np.linalg.eigh(products[x, x])
        sizes = sizes.clip(0) + rounding
        self._root_of_slopes = axes / np.sqrt(sizes)
        inverse = axes / sizes @ axes.T
        absorbed = inverse @ products[x]
        self._slopes_by_offsets = -absorbed[:, z]
        self.is_lost = inverse.diagonal() * rounding > 0.1  # for each covariate

        rest = products - products[:, x] @ absorbed
        self._offsets = _Offsets(rest[z, z], rest[z, y], np.trace(rest[y, y]), rounding)
        self.ratio = self._offsets.likeliest_ratio(count, freedom)
        offsets = self._offsets.means(self.ratio)
        self.means = np.vstack([offsets, absorbed[:, y] + self._slopes_by_offsets @ offsets])
        self.energies = (offsets**2).sum(axis=0) / (self.ratio or 1)  # |b|² / ρ, for each real column
        self.log_det = self._offsets.log_det(self.ratio) + float(np.log(sizes).sum())

    @property
    def offset_variance(self) -> float:
        """The likeliest ρσ², summed over the real columns. Unlike σ², it stands clear of rounding on exact samples."""
        return self.ratio * float(self.energies.sum()) / (self._offsets.freedom(self.ratio) or 1)

    @property
    def tolerance_factor(self) -> float:
        """The upper 95% limit of the offsets' spread, over its estimate.

        A whole map shares the errors of a few offsets, so they do not average out over it. With this factor its
        intervals are tolerance intervals (Howe, 1969).
        """
        freedom = max(self._offsets.freedom(self.ratio), 1)
        return min(float(np.sqrt(freedom / chdtri(freedom, 0.95))), constants.MOST_TOLERANCE_FACTOR)

    def root(self) -> Array:
        """Return R, for which σ²RRᵀ is the covariance of the effects. Its first columns alone move β."""
        of_offsets = self._offsets.root(self.ratio)
        slopes = len(self._root_of_slopes)
        root = np.block(
            [
                [np.zeros((self._groups, slopes)), of_offsets],
                [self._root_of_slopes, self._slopes_by_offsets @ of_offsets],
            ]
        )
        return root @ np.linalg.qr(root[self._groups :].T, "complete")[0]

    def modes(self, count: int) -> Array:
        """Return `root` with the tolerance factor, and with so few columns that fields on `count` rows can be kept.

        The largest errors of the offsets stay exact, and random sums stand for the rest (Hutchinson, 1990).
        """
        of_slopes, of_offsets = np.hsplit(self.root(), [len(self._root_of_slopes)])
        most = int(np.clip(MODE_VALUES // count, FEWEST_MODES, MOST_MODES))
        if self._groups > most:
            of_offsets = of_offsets @ np.linalg.eigh(of_offsets.T @ of_offsets)[1]
            kept = most // 2
            signs = np.random.default_rng(0).choice([-1.0, 1.0], (self._groups - kept, kept)) / np.sqrt(kept)
            of_offsets = np.hstack([of_offsets[:, -kept:], of_offsets[:, :-kept] @ signs])
        return np.hstack([of_slopes, self.tolerance_factor * of_offsets])


class _Offsets:
    """The problem in b alone, along the eigenvectors of its matrix. The field takes some up whole, such as the mean."""

    def __init__(self, matrix: Array, loads: Array, squares: float, rounding: float) -> None:
        sizes, self._axes = np.linalg.eigh(matrix)
        self._sizes = np.where(sizes > rounding, sizes, 0)
        self._loads = self._axes.T @ loads * (sizes > rounding)[:, None]
        self._squares, self._rounding = squares, rounding

    def likeliest_ratio(self, count: int, freedom: int) -> float:
        if not self._sizes.any():
            return 0.0

        def deviance(log_ratio: float) -> float:
            ratio = count * np.exp(log_ratio)
            squares = self._squares - self._variances(ratio) @ (self._loads**2).sum(axis=1)
            return self.log_det(ratio) + freedom * np.log(max(squares, self._rounding))

        best = min(LOG_RATIOS, key=deviance)
        return count * float(np.exp(minimize_scalar(deviance, bounds=(best - 0.5, best + 0.5)).x))

    def log_det(self, ratio: float) -> float:
        return float(np.log1p(ratio * self._sizes).sum())

    def freedom(self, ratio: float) -> float:
        return float(self._sizes @ self._variances(ratio))

    def means(self, ratio: float) -> Array:
        return self._axes @ (self._variances(ratio)[:, None] * self._loads)

    def root(self, ratio: float) -> Array:
        return self._axes * np.sqrt(self._variances(ratio))

    def _variances(self, ratio: float) -> Array:
        return ratio / (1 + ratio * self._sizes)
