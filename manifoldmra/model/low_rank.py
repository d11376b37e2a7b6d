"""The low-rank form: the likelihood of a kernel, from its features at the sites."""

from collections.abc import Callable, Sequence

import numpy as np

from ..basics.arrays import Array
from ..basics.caching import once
from ..solvers.kernel import Ridge
from .likelihood import Smoother
from .observations import Observations


class LowRankSmoother(Smoother):
    """The model with the covariance ΦΦᵀ / `smoothing`, for the `table` Φ. `normal` is ΦᵀWΦ."""

    def __init__(self, sites: Observations, table: Array, normal: Array, smoothing: float) -> None:
        self.sites, self.smoothing, self._table, self._normal = sites, smoothing, table, normal

    @once
    def log_det(self) -> float:
        return self._ridge.log_det - (len(self._normal) - 1) * np.log(self.smoothing) - np.log(self._normal[0, 0])

    def residuals(self, table: Array) -> Array:
        return table - self._table @ self.coefficients(table)

    def coefficients(self, values: Array) -> Array:
        """Return those of the fit to a table of values at the sites."""
        return self._ridge.solve(self._right(values))

    @once
    def squares(self) -> Array:
        return self.sites.weights @ self.misfits**2 + self._energies

    def covariance_times(self, table: Array) -> Array:
        return self._table @ (self._table.T @ table) / self.smoothing

    def quadratic(self, neighbours: Sequence[Callable[[], Smoother]]) -> tuple[Array, Array, float]:
        freedom = (self._ridge.whitened(self.random_loads().T @ self._table) ** 2).sum() - 1
        return self.quadratic_in_smoothing(neighbours[0](), freedom, self._energies)

    def slack(self) -> Array:
        whitened = self._ridge.whitened(self._table)
        return 1 - self.sites.weights * np.einsum("nk,nk->n", whitened, whitened)

    def held_out(self, rows: Array, values: Array | None = None) -> Array:
        values = self.sites.values if values is None else values
        roots = np.sqrt(self.sites.weights[rows])[:, None]
        weighted = roots * self._table[rows]
        rest = Ridge(self._normal - weighted.T @ weighted, self.smoothing)
        coefficients = rest.solve(self._right(values) - weighted.T @ (roots * values[rows]))
        return values[rows] - self._table[rows] @ coefficients

    def _right(self, values: Array) -> Array:
        return self._table.T @ (self.sites.weights[:, None] * values)

    @once
    def _energies(self) -> Array:
        return self.smoothing * (self.coefficients(self.sites.values)[1:] ** 2).sum(axis=0)

    @once
    def _ridge(self) -> Ridge:
        return Ridge(self._normal, self.smoothing)
