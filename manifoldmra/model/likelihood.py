"""The restricted likelihood of a penalty, which is read as a prior.

The values at the sites are y = f + e, where e has the covariance σ²W⁻¹ and f has σ²K, with K = BQ⁻¹Bᵀ. The constants,
one for each piece of the surface, have a flat prior. P is the inverse of K + W⁻¹ on what the constants leave over.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

import numpy as np

from ..basics.arrays import Array
from ..basics.caching import once
from ..basics.compiled import in_threads
from ..linalg.cholesky import NotPositiveError
from .observations import Observations

LEAST_SQUARES = 1e-24  # of values within ±1: what rounding leaves of a perfect fit
LEAST_SLACK = 1e-8  # of a site, 1 - leverage, below which its error is lost in rounding
DRAWS = 16  # for a trace; they cost 1 / DRAWS in deviance for each parameter, where the noise of the data costs 1


class Smoother(ABC):
    """One model with all its parameters fixed, for the values at some sites."""

    sites: Observations
    smoothing: float  # by which K is divided
    least_slack = LEAST_SLACK

    @once
    @abstractmethod
    def log_det(self) -> float:
        """log det(I + WK), which is log det(BᵀWB + Q) - log det₊ Q but for a number that depends on the sites alone."""

    @abstractmethod
    def residuals(self, table: Array) -> Array:
        """Return W⁻¹P times a table with a row for each site: what the fit leaves of those values."""

    @abstractmethod
    def covariance_times(self, table: Array) -> Array:
        """Return K times a table whose columns sum to zero on each piece."""

    @abstractmethod
    def slack(self) -> Array:
        """Return 1 - h for each site, where h is its leverage."""

    @abstractmethod
    def held_out(self, rows: Array, values: Array | None = None) -> Array:
        """Return the errors of predicting some sites from the rest: of their own values, or of those in a table."""

    def left_out(self) -> Array:
        """Return the errors r / (1 - h) of predicting each site from all the others (Craven and Wahba, 1979)."""
        slack = self.slack()
        if not slack.min() > self.least_slack:
            raise NotPositiveError
        return self.misfits / slack[:, None]

    @property
    def fitted(self) -> Array:
        """The field's values at the sites."""
        return self.sites.values - self.misfits

    @once
    def misfits(self) -> Array:
        """The residuals of the sites' own values."""
        return self.residuals(self.sites.values)

    @once
    def squares(self) -> Array:
        """yᵀPy for each real column, which is the least value of the penalised sum of squares."""
        return np.einsum("n,nc,nc->c", self.sites.weights, self.sites.values, self.misfits)

    @once
    def variances(self) -> Array:
        """The likeliest σ² of each field."""
        return (self.sites.by_field(self.squares).clip(0) + LEAST_SQUARES) / self.sites.freedom

    @property
    def deviances(self) -> Array:
        """-2 log L of each field, with σ² profiled out: (n - p) log σ² + `log_det` (Patterson and Thompson, 1971)."""
        return self.log_det + self.sites.freedom * np.log(self.variances)

    @property
    def deviance(self) -> float:
        """The sum over the fields."""
        return float(self.deviances.sum())

    def quadratic(self, neighbours: Sequence[Callable[[], "Smoother"]]) -> tuple[Array, Array, float]:
        """Return the gradient and the Hessian of `deviance` for the steps to some near models, and -∂`log_det`/∂log λ.

        The first of them differs in the smoothing λ alone.
        """
        loads, fitted = self.sites.weights[:, None] * self.misfits, self.fitted

        def beside(axis: int) -> tuple[float, Array, float]:
            other = neighbours[axis]()
            deviance, ratio = other.deviance, np.log(self.smoothing / other.smoothing)
            if axis == 0:  # K times the loads is the fit itself, but for constants, which P removes
                return deviance, ratio * fitted, (other.log_det - self.log_det) / ratio
            return deviance, other.covariance_times(loads) - signal, 0.0

        signal = self.covariance_times(loads) if len(neighbours) > 1 else fitted
        deviances, changes, freedoms = map(np.array, zip(*in_threads(beside, range(len(neighbours))), strict=True))
        hessian = self.information(changes)
        return deviances - self.deviance - hessian.diagonal() / 2, hessian, float(freedoms[0])

    def quadratic_in_smoothing(self, other: "Smoother", freedom: float, energies: Array) -> tuple[Array, Array, float]:
        """Do the same for λ alone, from the trace of the influence matrix and the penalty's value for each column."""
        ratio, scores = np.log(self.smoothing / other.smoothing), self.sites.by_field(energies) / self.variances
        hessian = self.information(ratio * self.fitted[None])
        return ratio * (freedom - scores).sum(keepdims=True), hessian, freedom

    def random_loads(self) -> Array:
        """Return a table Z for which the trace of ZᵀAZ estimates that of AW (Hutchinson, 1990)."""
        signs = np.random.default_rng(0).choice([-1.0, 1.0], (len(self.sites.weights), DRAWS))
        return signs * np.sqrt(self.sites.weights / DRAWS)[:, None]

    def information(self, slopes: Array) -> Array:
        """Return the average information, which is near the Hessian of `deviance` and is never indefinite.

        `slopes[j]` is t_j = ∂K/∂θ_j Py. The entries are t_jᵀPt_k / σ² less (yᵀPt_j)(yᵀPt_k) / (n - p)σ⁴, which
        accounts for the profiling (Gilmour, Thompson and Cullis, 1995).
        """
        sites, (count, rows, _) = self.sites, slopes.shape
        slopes = slopes / np.sqrt(np.repeat(self.variances, sites.width))
        residuals = self.residuals(np.hstack(list(slopes))).reshape(rows, count, -1)
        products = np.einsum("n,jnc,nkc->jk", sites.weights, slopes, residuals)
        with_values = sites.by_field(np.einsum("n,jnc,nc->jc", sites.weights, slopes, self.misfits))
        return (products + products.T) / 2 - with_values / (sites.freedom * self.variances) @ with_values.T
