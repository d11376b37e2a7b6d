"""What the samples say of a field: the mean and the variance of any linear functional, and draws.

The field less its mean is s(x) times a sum of independent parts. Each member of the mixture gives one, with the
covariance of its term. The rest are modes: fixed functions, each times a standard normal number. They carry the errors
of the effects, and the disagreement of the members. The factor s lets the errors follow the misfits. With covariates it
leaves the modes alone, since an effect is one number for the whole surface.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from operator import or_
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ..basics.arrays import Array, Sparse
from ..basics.compiled import in_threads
from ..solvers.approximation import roughly_written
from ..spaces.evaluation import at_places
from ..spaces.rules.rule import Rule
from ..spaces.space import Space
from ..surfaces.surface import Places
from .local_errors import LocalErrors
from .terms.term import Covariance

# The most unknowns of a space for draws. With a quarter as many, a rough kernel's draws lack a tenth of their spread.
UNKNOWNS_A_SAMPLE, UNKNOWNS_OF_DRAWS = 64, (8000, 40_000)
MOST_BARE = 0.1  # the share of a sum's weights that may lie on pieces with no sample, if it is to have an error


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
        """Return `(functionals, columns)` variances. They are infinite if pieces with no sample take much part."""
        plain = Rule(functionals.places, functionals.weights)
        local = plain if self.local is None else plain.times(at_places(self._local_factors_at(), plain.places))
        of_terms = in_threads(lambda covariance: covariance.of_sums(*local), self.covariances)
        variances = np.column_stack(list(of_terms)) @ self.scales
        if self.modes:
            basis = (plain if self._has_covariates else local).sums(self.space.basis_at)
            summed = None if functionals.covariates is None else plain.weights @ functionals.covariates
            variances += sum(mode.at(basis, summed) ** 2 for mode in self.modes)
        bare = abs(plain.weights) @ self.is_unknown(plain.places)
        if bare.any():
            # Islets may all differ from the mean the same way, and by as much as the field does at its samples.
            at_samples = self.space.evaluate(self.covariances[0].rows.places, self.expected.coefficients)
            variances += np.outer(bare**2, at_samples.var(axis=0))
            variances[bare > MOST_BARE * abs(plain.weights).sum(axis=1)] = np.inf
        return variances

    def pointwise(self) -> Callable[[Places, Array | None], Array]:
        """Return what gives the `variance` of the value at each of a chunk of places, far more quickly."""
        of_terms, factors_at = [covariance.pointwise() for covariance in self.covariances], self._local_factors_at()

        def variances(places: Places, covariates: Array | None) -> Array:
            squares = factors_at(places)[:, None] ** 2
            total = squares * (np.column_stack([own(places) for own in of_terms]) @ self.scales)
            if self.modes:
                basis = self.space.basis_at(places)
                of_modes = sum(mode.at(basis, covariates) ** 2 for mode in self.modes)
                total += of_modes if self._has_covariates else squares * of_modes
            total[self.is_unknown(places)] = np.inf
            return total

        return variances

    def between(self, places: Places, covariates: Array | None, column: int) -> Array:
        """Return one column's covariance at a few thousand places, which is void on pieces with no sample."""
        factors, basis = self._local_factors_at()(places), self.space.basis_at(places)
        total = sum(
            scale * own.between(places) for own, scale in zip(self.covariances, self.scales[:, column], strict=True)
        )
        total = np.outer(factors, factors) * total
        for mode in self.modes:
            values = mode.take(np.array([column])).at(basis, covariates)[:, 0]
            values = values if self._has_covariates else factors * values
            total += np.outer(values, values)
        return total

    def deviations(self, column: int, count: int, generator: np.random.Generator) -> tuple[Space, Linear]:
        """Return draws of one column less its mean, and their space. They are NaN on a piece with no sample."""
        space, is_uneven = self._space_for_draws(), self.local is not None and bool(self.local.precision)
        coefficients, functions = np.zeros((space.dimension, count)), []
        for covariance, scale in zip(self.covariances, np.sqrt(self.scales[:, column]), strict=True):
            drawn = covariance.draws(count, generator)
            if callable(drawn):
                functions.append((scale, drawn))
            else:
                coefficients += covariance.term.space.refined(scale * drawn, space)

        modes = Linear(np.zeros((space.dimension, count)), np.zeros((len(self.expected.slopes), count)))
        if self.modes:
            shapes = Linear(*map(np.hstack, zip(*(mode.take(np.array([column])) for mode in self.modes), strict=True)))
            amounts = generator.normal(size=(len(self.modes), count))
            modes = Linear(self.space.refined(shapes.coefficients, space) @ amounts, shapes.slopes @ amounts)
        if not self._has_covariates:
            coefficients += modes.coefficients

        def lacking(places: Places) -> Array:
            """What the coefficients do not hold yet."""
            factors = self._local_factors_at()(places)[:, None]
            total = (factors - 1) * space.evaluate(places, coefficients) if is_uneven else 0.0
            return total + factors * sum(scale * function(places) for scale, function in functions)

        if functions or is_uneven:
            coefficients += roughly_written(space, lacking)
        if self._has_covariates:
            coefficients += modes.coefficients
        coefficients[self.is_unknown(Places(space.owner, np.empty((space.dimension, 0))))] = np.nan
        return space, Linear(coefficients, modes.slopes)

    def noise_factors(self, places: Places) -> Array:
        """Return the factor on the variance of a new sample at each of some places."""
        precision = self.covariances[0].term.member.precision
        return self._local_factors_at()(places) ** 2 / precision(self.space.tree.layout, places)

    def is_unknown(self, places: Places) -> Array:
        """Tell which places lie on a piece with no sample, of which a field along the surface knows nothing."""
        if all(covariance.term.member.is_in_space for covariance in self.covariances):
            return np.zeros(len(places.patch), bool)
        component = self.space.surface.layout.component
        is_sampled = self.space.family.pinned_pieces.copy()  # as good as sampled
        is_sampled[component[self.covariances[0].rows.places.patch]] = True
        return ~is_sampled[component[places.patch]]

    @property
    def _has_covariates(self) -> bool:
        return len(self.expected.slopes) > 0

    def _local_factors_at(self) -> Callable[[Places], Array]:
        """Return what gives s. Threads may call that."""
        if self.local is None or not self.local.precision:
            return lambda places: np.ones(len(places.patch))
        return self.local.factors

    def _space_for_draws(self) -> Space:
        """A field in space is rougher than its mean, and so is s times a spline. Those take a few more levels."""
        space, rows = self.space, len(self.covariances[0].rows.weights)
        is_in_space = any(covariance.term.member.is_in_space for covariance in self.covariances)
        if is_in_space or (self.local is not None and self.local.precision):
            most = np.clip(UNKNOWNS_A_SAMPLE * rows, *UNKNOWNS_OF_DRAWS) / space.family.join.relative_cost
            while space.dimension << space.axes <= most:
                space = space.at_level(space.level + 1)
        return space

    def _in(self, space: Space) -> "Posterior":
        def refined(function: Linear) -> Linear:
            return function._replace(coefficients=self.space.refined(function.coefficients, space))

        return replace(self, space=space, expected=refined(self.expected), modes=tuple(map(refined, self.modes)))
