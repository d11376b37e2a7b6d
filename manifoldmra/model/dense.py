"""The dense form, for few sites: one eigendecomposition of their covariance serves every smoothing and column."""

import numpy as np

from ..basics.arrays import Array
from ..basics.caching import once
from ..linalg.cholesky import NotPositiveError
from .likelihood import Smoother
from .observations import Observations


class Spectrum:
    """CᵀKC = U diag(s) Uᵀ, for the sites' contrasts C. The columns of CU are the `modes`."""

    def __init__(self, sites: Observations, on_contrasts: Array) -> None:
        variances, vectors = np.linalg.eigh(on_contrasts)
        self.variances, self.modes = variances.clip(1e-15 * variances[-1]), sites.contrasts @ vectors


class DenseSmoother(Smoother):
    """The model with the covariance K / `smoothing`. Then P = Σ m mᵀ / (1 + s / smoothing), over the modes m."""

    least_slack = 0.0  # no difference of near numbers enters it

    def __init__(self, sites: Observations, spectrum: Spectrum, smoothing: float) -> None:
        self.sites, self.smoothing = sites, smoothing
        self._modes, self._signal = spectrum.modes, spectrum.variances / smoothing

    @once
    def log_det(self) -> float:
        return float(np.log1p(self._signal).sum())

    def residuals(self, table: Array) -> Array:
        return self._modes @ (self._modes.T @ table / (1 + self._signal[:, None])) / self.sites.weights[:, None]

    def covariance_times(self, table: Array) -> Array:
        weights = self.sites.weights[:, None]
        return self._modes @ (self._signal[:, None] * (self._modes.T @ (table / weights))) / weights

    @once
    def squares(self) -> Array:
        return 1 / (1 + self._signal) @ (self._modes.T @ self.sites.values) ** 2

    def slack(self) -> Array:
        """P_ii / w_i."""
        return self._modes**2 @ (1 / (1 + self._signal)) / self.sites.weights

    def held_out(self, rows: Array, values: Array | None = None) -> Array:
        """P_II⁻¹(Py)_I, for the rows I."""
        modes = self._modes[rows]
        misfits = self.misfits if values is None else self.residuals(values)
        try:
            return np.linalg.solve(modes / (1 + self._signal) @ modes.T, self.sites.weights[rows, None] * misfits[rows])
        except np.linalg.LinAlgError:
            raise NotPositiveError from None
