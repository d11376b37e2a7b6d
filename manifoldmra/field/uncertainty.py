"""How far a fit can be trusted: its standard errors, and where its samples support it.

A fitted field answers from its posterior. One that release 0.1 or 0.2 saved has the answers on a grid instead.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..basics.arrays import Array, real_columns
from ..basics.groups import grouped
from ..errors import InputError
from ..linalg.blas import one_thread
from ..model.posterior import Functionals, Posterior
from ..model.support import Paths
from ..spaces.evaluation import at_places
from ..spaces.levels import tensor_size
from ..spaces.nodal import hat_space, node_areas
from ..spaces.rules.whole import Domain, Whole
from ..spaces.space import Space
from ..surfaces.surface import Places

AtPlaces = Callable[[Places], Array]
StdAt = Callable[[Places, Array | None], Array]  # of places, and of covariates less their means

MOST_SHOWN = 30_000  # samples of a column, in a picture
LEAST_NODES, MOST_NODES = 20_000, 450_000
MOST_CHEAP = 150_000  # unknowns, whose standard errors take only seconds


class Uncertainty(ABC):
    """Columns with the same samples have one `kind`. A column is supported where `gaps` are within its `limits`."""

    kind: Array
    limits: Array

    @cached_property
    @abstractmethod
    def hats(self) -> Space:
        """The space in which `gaps` are written."""

    @cached_property
    @abstractmethod
    def gaps(self) -> Array:
        """A column for each kind."""

    @property
    @abstractmethod
    def misfits(self) -> list[Array]:
        """For each column, what the splines leave of the samples that `samples_of` gives. Format 1 has none."""

    @property
    @abstractmethod
    def is_cheap(self) -> bool:
        """Whether standard errors take only seconds."""

    @property
    @abstractmethod
    def has_noise(self) -> bool:
        """Whether any samples were left to tell the size of the noise."""

    @abstractmethod
    def samples_of(self, column: int) -> Places:
        """Return the places of enough of one column's samples for a picture."""

    @abstractmethod
    def std_at(self, with_noise: bool = False) -> StdAt:
        """Return what gives each column's standard error, or its error against a new sample."""

    @abstractmethod
    def integral_std(self, domain: Domain, covariates: AtPlaces | None = None) -> Array:
        """Return the standard error of each column's integral, with a row for each region.

        `covariates` gives those at some places, less their means.
        """

    @abstractmethod
    def deviations(self, column: int, count: int, generator: np.random.Generator) -> tuple[Space, Array, Array]:
        """Return draws of a column less its mean: a space, the coefficients in it, and the slopes for the covariates.

        Both tables have an axis for the draws, and then one for the real columns whose variances add up to its `std`.
        """

    @abstractmethod
    def between(self, places: Places, covariates: Array | None, column: int) -> tuple[Array, Array, Array]:
        """Return a column's covariance at some places, and the variance of a new sample at each, up to one factor.

        Also tell which of them lie on a piece with no sample.
        """

    @abstractmethod
    def scaled(self, size: float, linear: Callable[[Array], Array]) -> "Uncertainty | None":
        """Return that of the field under a `linear` map of its values, which multiplies their errors by a `size`."""

    def gaps_at(self) -> AtPlaces:
        """Return what gives for each column a number that is over 1 where the field is not supported."""
        gaps = self.hats.evaluator(self.gaps.astype(float))
        return lambda places: gaps(places)[:, self.kind] / self.limits

    def supported_points(self) -> Array:
        """Return points all over where any column is supported."""
        is_supported = np.zeros(len(self.gaps), bool)
        for kind, limit in set(zip(self.kind.tolist(), self.limits.tolist(), strict=True)):
            is_supported |= self.gaps[:, kind] <= limit
        return self.hats.surface.chart(self.hats.nodes.take(is_supported))[0]

    def unsupported(self) -> Array:
        """Return for each column the share of the area that is not supported."""
        shares = self.areas / self.areas.sum()
        each = zip(self.kind, self.limits, strict=True)
        return np.array([shares @ (self.gaps[:, kind] > limit) for kind, limit in each])

    @cached_property
    def areas(self) -> Array:
        """The area that each node of `hats` stands for."""
        return node_areas(self.hats)

    def require_noise(self) -> None:
        """Refuse to tell errors whose size is unknown."""
        if not self.has_noise:
            raise InputError("The fit has as many unknowns as samples, so none is left to tell the size of the noise.")


class ColumnErrors(NamedTuple):
    """Where one column of a field stands in a posterior, which is free of units."""

    posterior: Posterior
    columns: Array  # the real ones whose variances add up: two if it is complex, and all of a vector
    scale: float  # the unit of its standard error
    noise: float  # the variance of a new sample of mean weight
    sizes: Array  # the units of the covariates
    misfits: Array  # in the field's own unit, as real columns, at the rows of the posterior


class PosteriorUncertainty(Uncertainty):
    """The uncertainty of the columns of a field in some space."""

    def __init__(self, space: Space, columns: Sequence[ColumnErrors]) -> None:
        self._space, self.columns = space, columns
        self._by_posterior = list(grouped([id(own.posterior) for own in columns]).values())
        self._rows: list[Places] = []
        self.kind, self.limits = np.empty(len(columns), int), np.ones(len(columns))
        for members in grouped([id(own.posterior.covariances[0].rows.weights) for own in columns]).values():
            self.kind[members] = len(self._rows)
            self._rows.append(columns[members[0]].posterior.covariances[0].rows.places)

    @cached_property
    def hats(self) -> Space:
        """Twice as fine as the splines that have a penalty, so that the nodes serve as a rule for integrals too."""
        terms = {own.term for column in self.columns for own in column.posterior.covariances}
        along = [term.space for term in terms if not term.member.is_in_space]
        size = max((tensor_size(space.surface, space.level, space.spline) for space in along), default=0)
        return hat_space(self._space.surface, int(np.clip(5 * size, LEAST_NODES, MOST_NODES)), [self._space.tree])

    @cached_property
    def gaps(self) -> Array:
        paths = Paths(self.hats)
        return np.column_stack([paths.gaps(places).ratios.astype(np.float16) for places in self._rows])

    @property
    def misfits(self) -> list[Array]:
        return [own.misfits[self._shown(len(own.misfits))] for own in self.columns]

    @property
    def is_cheap(self) -> bool:
        covariances = {own for column in self.columns for own in column.posterior.covariances}
        return sum(own.size for own in covariances) <= MOST_CHEAP

    @property
    def has_noise(self) -> bool:
        return not any(np.isnan(own.noise) for own in self.columns)

    def samples_of(self, column: int) -> Places:
        places = self._rows[self.kind[column]]
        return places.take(self._shown(len(places.patch)))

    def std_at(self, with_noise: bool = False) -> StdAt:
        self.require_noise()
        pointwise = [self.columns[members[0]].posterior.pointwise() for members in self._by_posterior]

        def std(places: Places, covariates: Array | None) -> Array:
            errors = np.empty((len(places.patch), len(self.columns)))
            for members, variances_at in zip(self._by_posterior, pointwise, strict=True):
                first = self.columns[members[0]]
                variances = variances_at(places, None if covariates is None else covariates / first.sizes)
                noise = first.posterior.noise_factors(places) if with_noise else 0.0
                for column in members:
                    own = self.columns[column]
                    errors[:, column] = own.scale * np.sqrt(variances[:, own.columns].sum(axis=1) + noise * own.noise)
            return errors

        return std

    def integral_std(self, domain: Domain, covariates: AtPlaces | None = None) -> Array:
        self.require_noise()
        places, weights = domain.lumped(self.hats) if isinstance(domain, Whole) else domain
        at_nodes = None if covariates is None else at_places(covariates, places)
        errors = np.empty((weights.shape[0], len(self.columns)))
        for members in self._by_posterior:
            first = self.columns[members[0]]
            integrals = Functionals(places, weights, None if at_nodes is None else at_nodes / first.sizes)
            with one_thread():
                variances = first.posterior.variance(integrals)
            for column in members:
                own = self.columns[column]
                errors[:, column] = own.scale * np.sqrt(variances[:, own.columns].sum(axis=1))
        return errors

    def deviations(self, column: int, count: int, generator: np.random.Generator) -> tuple[Space, Array, Array]:
        self.require_noise()
        own = self.columns[column]
        with one_thread():
            spaces, parts = zip(*(own.posterior.deviations(k, count, generator) for k in own.columns), strict=True)
        coefficients = np.stack([own.scale * part.coefficients for part in parts], axis=2)
        slopes = np.stack([own.scale / own.sizes[:, None] * part.slopes for part in parts], axis=2)
        return spaces[0], coefficients, slopes

    def between(self, places: Places, covariates: Array | None, column: int) -> tuple[Array, Array, Array]:
        self.require_noise()
        own = self.columns[column]
        covariance = own.posterior.between(
            places, None if covariates is None else covariates / own.sizes, own.columns[0]
        )
        noise = own.posterior.noise_factors(places) * own.noise / len(own.columns)
        return covariance, noise, own.posterior.is_unknown(places)

    def scaled(self, size: float, linear: Callable[[Array], Array]) -> "PosteriorUncertainty":
        def misfits(own: ColumnErrors) -> Array:
            values = np.ascontiguousarray(own.misfits, float).view(complex if own.misfits.shape[1] == 2 else float)
            return real_columns(linear(values)).clip(-1e38, 1e38).astype(np.float32)

        columns = [own._replace(scale=size * own.scale, misfits=misfits(own)) for own in self.columns]
        return PosteriorUncertainty(self._space, columns)

    def _shown(self, count: int) -> slice:
        return slice(None, None, -(-count // MOST_SHOWN))
