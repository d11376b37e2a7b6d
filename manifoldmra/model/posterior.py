"""What the samples say of a field: the mean and the variance of any linear functional, and draws.

The field less its mean is s(x) times a sum of independent parts. Each member of the mixture gives one, with the
covariance of its term. The rest are modes: fixed functions, each times a standard normal number. They carry the errors
of the effects, and the disagreement of the members. The factor s lets the errors follow the misfits.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from operator import or_
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ..basics.arrays import Array, Sparse
from ..spaces.space import Space
from ..surfaces.surface import Places
from .local_errors import LocalErrors
from .terms.term import Covariance


class Functionals(NamedTuple):
    """Weighted sums of the values at some places: a value, a difference, or a rule for an integral."""

    places: Places
    weights: Sparse  # a row for each functional
    covariates: Array | None = None  # a row for each place, less the means; None holds them at those

    @classmethod
    def values_at(cls, places: Places, covariates: Array | None = None) -> "Functionals":
        """Return the value at each place."""
        return cls(places, sp.eye_array(len(places.patch), format="csr"), covariates)


class Linear(NamedTuple):
    """Some functions of place and covariates: splines, plus a slope for each covariate."""

    coefficients: Array  # (unknowns, columns)
    slopes: Array  # (covariates, columns)

    def at(self, basis: Sparse, covariates: Array | None) -> Array:
        """Return the values where the splines and the covariates have these rows."""
        values = basis @ self.coefficients
        return values if covariates is None else values + covariates @ self.slopes

    def scaled(self, factors: Array | float) -> "Linear":
        """Return a multiple of each column."""
        return Linear(factors * self.coefficients, factors * self.slopes)

    def take(self, columns: Array) -> "Linear":
        """Return some of the columns."""
        return Linear(self.coefficients[:, columns], self.slopes[:, columns])


@dataclass(frozen=True, eq=False)
class Posterior:
    """The posterior of some real columns, which are taken as independent. Results have an axis for them."""

    space: Space
    expected: Linear
    covariances: tuple[Covariance, ...]
    scales: Array  # (covariances, columns): σ² times the member's weight
    modes: tuple[Linear, ...] = ()
    local: LocalErrors | None = None

    @classmethod
    def mixed(cls, members: Sequence["Posterior"], weights: Sequence[float]) -> "Posterior":
        """Return the normal distribution with the mean and the covariance of a mixture."""
        if len(members) == 1:
            return members[0]
        space = Space.on(members[0].space.family, reduce(or_, (member.space.tree for member in members)))
        members = [member._in(space) for member in members]
        mean, total, modes = members[0].expected, weights[0], []
        for member, weight in zip(members[1:], weights[1:], strict=True):
            # Adding one member at a time, as in Welford's method, takes one mode fewer than there are members.
            difference = Linear(*map(np.subtract, member.expected, mean))
            modes.append(difference.scaled(np.sqrt(weight * total / (total + weight))))
            total += weight
            mean = Linear(*map(np.add, mean, difference.scaled(weight / total)))
        parts = [member.inflated(weight) for member, weight in zip(members, weights, strict=True)]
        modes += [mode for part in parts for mode in part.modes]
        covariances = tuple(covariance for part in parts for covariance in part.covariances)
        return cls(space, mean, covariances, np.vstack([part.scales for part in parts]), tuple(modes))

    def inflated(self, factor: float) -> "Posterior":
        """Return the same with a multiple of the covariance."""
        modes = tuple(mode.scaled(np.sqrt(factor)) for mode in self.modes)
        return replace(self, scales=factor * self.scales, modes=modes)

    def take(self, columns: Array) -> "Posterior":
        """Return the posterior of some of the columns."""
        modes = tuple(mode.take(columns) for mode in self.modes)
        return replace(self, expected=self.expected.take(columns), scales=self.scales[:, columns], modes=modes)

    def mean(self, functionals: Functionals) -> Array:
        """Return `(functionals, columns)` expected values."""
        places, weights, covariates = functionals
        return weights @ self.expected.at(self.space.basis_at(places), covariates)

    def variance(self, functionals: Functionals) -> Array:
        """Return `(functionals, columns)` variances. They are infinite if a piece with no sample takes part."""
        places, weights, covariates = functionals
        weights = sp.csr_array(weights @ sp.diags_array(self._local_factors(places)))
        variances = np.column_stack([own.of_sums(places, weights) for own in self.covariances]) @ self.scales
        if self.modes:
            basis = weights @ self.space.basis_at(places)
            summed = None if covariates is None else weights @ covariates
            variances += sum(mode.at(basis, summed) ** 2 for mode in self.modes)
        variances[abs(weights) @ self.is_unknown(places) > 0] = np.inf
        return variances

    def pointwise(self) -> Callable[[Places, Array | None], Array]:
        """Return what gives the `variance` of the value at each of a chunk of places, far more quickly."""
        of_terms = [covariance.pointwise() for covariance in self.covariances]
        self._local_factors(self.covariances[0].rows.places.take(slice(1)))  # once, before threads ask

        def variances(places: Places, covariates: Array | None) -> Array:
            total = np.column_stack([own(places) for own in of_terms]) @ self.scales
            if self.modes:
                basis = self.space.basis_at(places)
                total += sum(mode.at(basis, covariates) ** 2 for mode in self.modes)
            total *= self._local_factors(places)[:, None] ** 2
            total[self.is_unknown(places)] = np.inf
            return total

        return variances

    def draw(self, functionals: Functionals, count: int, generator: np.random.Generator) -> Array:
        """Return `(functionals, columns, count)` draws. They are NaN if a piece with no sample takes part."""
        places, weights, covariates = functionals
        basis, columns = self.space.basis_at(places), self.scales.shape[1]
        values = np.zeros((len(places.patch), columns, count))
        for covariance, scales in zip(self.covariances, self.scales, strict=True):
            values += np.sqrt(scales)[:, None] * covariance.draws(places, columns * count, generator).reshape(
                values.shape
            )
        for mode in self.modes:
            values += mode.at(basis, covariates)[:, :, None] * generator.normal(size=(columns, count))
        values *= self._local_factors(places)[:, None, None]
        values += self.expected.at(basis, covariates)[:, :, None]
        values[self.is_unknown(places)] = np.nan
        return (weights @ values.reshape(len(values), -1)).reshape(-1, columns, count)

    def noise_factors(self, places: Places) -> Array:
        """Return the factor on the variance of a new sample at each of some places."""
        precision = self.covariances[0].term.member.precision
        return self._local_factors(places) ** 2 / precision(self.space.tree.layout, places)

    def is_unknown(self, places: Places) -> Array:
        """Tell which places lie on a piece with no sample, of which a field along the surface knows nothing."""
        if all(covariance.term.member.is_in_space for covariance in self.covariances):
            return np.zeros(len(places.patch), bool)
        component = self.space.surface.layout.component
        is_sampled = np.zeros(component.max() + 1, bool)
        is_sampled[component[self.covariances[0].rows.places.patch]] = True
        return ~is_sampled[component[places.patch]]

    def _local_factors(self, places: Places) -> Array:
        return np.ones(len(places.patch)) if self.local is None else self.local.factors(places)

    def _in(self, space: Space) -> "Posterior":
        def refined(function: Linear) -> Linear:
            return function._replace(coefficients=self.space.refined(function.coefficients, space))

        return replace(self, space=space, expected=refined(self.expected), modes=tuple(map(refined, self.modes)))
