"""The likelihood of a field together with the effects of groups and covariates, for any form of the field's own."""

import numpy as np

from ..basics.arrays import Array
from ..basics.caching import once
from .likelihood import Smoother
from .terms.effects import Estimate


class JointSmoother(Smoother):
    """With the field's own P, that of the whole model is P - PT RRᵀ TᵀP, where RRᵀ is the effects' covariance.

    The spread of the offsets is profiled out, like σ².
    """

    def __init__(self, field: Smoother) -> None:
        assert field.sites.effects is not None
        self._field, self._effects = field, field.sites.effects
        self.sites, self.smoothing, self.least_slack = field.sites, field.smoothing, field.least_slack

    @once
    def estimate(self) -> Estimate:
        """The posterior of the effects."""
        weighted = self._effects.table(self.sites.values).multiply(self.sites.weights[:, None]).tocsr()
        return Estimate(weighted.T @ self._left, self._effects, self.sites.freedom)

    @once
    def log_det(self) -> float:
        return self._field.log_det + self.estimate.log_det

    def residuals(self, table: Array) -> Array:
        loads = self._whitened.T @ (self.sites.weights[:, None] * table)
        return self._field.residuals(table) - self._whitened @ loads

    def covariance_times(self, table: Array) -> Array:
        return self._field.covariance_times(table)

    @once
    def misfits(self) -> Array:
        means = self.estimate.means
        return self._left[:, len(means) : -1] - self._left[:, : len(means)] @ means

    @property
    def fitted(self) -> Array:
        return self._less_effects - self.misfits

    @once
    def squares(self) -> Array:
        return np.einsum("n,nc,nc->c", self.sites.weights, self._less_effects, self.misfits) + self.estimate.energies

    def slack(self) -> Array:
        return self._field.slack() - self.sites.weights * (self._whitened**2).sum(axis=1)

    def held_out(self, rows: Array, values: Array | None = None) -> Array:
        """The effects stay those of all rows, so that these are errors of the field, and not of an unseen group."""
        return self._field.held_out(rows, self._less_effects if values is None else values)

    @once
    def _less_effects(self) -> Array:
        return self.sites.values - self._effects.times(self.estimate.means)

    @once
    def _left(self) -> Array:
        """What the field leaves of each column of the effects' table."""
        return self._field.residuals(self._effects.table(self.sites.values).toarray())

    @once
    def _whitened(self) -> Array:
        root = self.estimate.root()
        return self._left[:, : len(root)] @ root


def with_effects(field: Smoother) -> Smoother:
    """Return the likelihood of the whole model, given that of its field."""
    return field if field.sites.effects is None else JointSmoother(field)
