"""A field with linear effects: f(x) + βᵀ(t - t̄), for the covariates t and their means t̄ over the samples."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from math import prod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...basics.arrays import Array, finite_rows, real_columns, shaped_like
from ...basics.columns import named_columns
from ...basics.compiled import chunks, in_threads
from ...errors import InputError, warn
from ...samples.covariates import Covariate, KnownCovariates, as_rows, columns_named, lacking, spans, what_lacks
from ...samples.lookups import Lookup
from ...samples.sources import is_lazy
from ...spaces.evaluation import at_places, at_points, lazily
from ...spaces.rules.whole import Domain, Whole
from ...spaces.space import Space
from ...surfaces.regions.region import Region
from ...surfaces.surface import Places
from ...viz.stage import Drawn
from ..field import ALL, AtPlaces, Field
from ..wavelets import Wavelets
from .resolving import resolving
from .saved_covariates import OF_FORMAT_2, PREFIX, covariate_arrays, covariates_from


class _AtMeans:
    """Stands in a table for a covariate that is held at its mean, which for classes is no one of them."""


class CovariateField(Field):
    """With k columns of values and p columns of covariates, `effects` is (p, k).

    The field looks up the covariates that came from a mesh, a raster or another field. Where the caller can give none
    of the others, as in a picture, they are held at their `means`. From a file, `covariates` has only the names, and
    further arrays have the rest.
    """

    _kind = "covariates"

    def __init__(
        self,
        space: Space,
        coefficients: Array,
        *,
        covariates: Sequence[Covariate] | Array,
        means: Array,
        effects: Array,
        **facts: Any,
    ) -> None:
        stored = {name: facts.pop(name) for name in list(facts) if name.startswith((PREFIX, OF_FORMAT_2))}
        super().__init__(space, coefficients, **facts)
        if isinstance(covariates, np.ndarray):
            covariates = covariates_from(space.surface, covariates, stored)
        self._terms, count = list(covariates), sum(len(own.titles) for own in covariates)
        self._means = means.astype(float).reshape(count)
        self._effects = effects.astype(self.coefficients.dtype, casting="safe").reshape(count, len(self.names))
        if "covariates" in self.settings and not self.needed_covariates:
            self.settings["covariates"] = KnownCovariates(self._terms)

    @property
    def covariate_names(self) -> list[str]:
        """Those of all covariates."""
        return [own.name for own in self._terms]

    @property
    def needed_covariates(self) -> list[str]:
        """The names of those that the field cannot look up, so that the caller must give them with the points."""
        return [own.name for own in self._terms if own.lookup is None]

    @property
    def covariate_classes(self) -> dict[str, list[str]]:
        """The labels of each covariate that has classes."""
        return {own.name: list(own.classes) for own in self._terms if own.classes}

    def __call__(self, points: ArrayLike, covariates: Any = None) -> Array:
        given = self._given(points, covariates)
        if given is None and is_lazy(points):
            return lazily(self._with(self.space, self.coefficients), points, self._empty)
        splines_at, effects = self._splines_at(), real_columns(self._effects)
        values = self._at_points(points, given, effects.shape[1], lambda at, own: splines_at(at) + own @ effects)
        return shaped_like(values, self._empty)

    def std(self, points: ArrayLike, noise: bool = False, covariates: Any = None) -> Array:
        given = self._given(points, covariates)
        return self._by_column(self._at_points(points, given, len(self.names), self._fitted().std_at(noise)))

    def gradient(self, points: ArrayLike) -> Array:
        gradients = super().gradient(points)
        if np.isnan(gradients).any():
            self._warn_of_gaps()
        return gradients

    def gradient_std(self, points: ArrayLike) -> Array:
        errors = super().gradient_std(points)
        if np.isnan(errors).any():
            self._warn_of_gaps()
        return errors

    def at_vertices(self) -> Array:
        self._warn_of_held("The values at the vertices are")
        values = super().at_vertices()
        if np.isnan(values).any():
            self._warn_of_gaps()
        return values

    def wavelets(self) -> Wavelets:
        raise InputError("Covariates are no sum of details. Field(field.space, field.coefficients) has wavelets.")

    def _decoded(self, splines: Array, places: Places, columns: slice) -> Array:
        return splines + self._known_departures(places) @ real_columns(self._effects[:, columns])

    def _gradients_at(self, columns: slice = ALL) -> AtPlaces:
        gradients_at, effects = super()._gradients_at(columns), real_columns(self._effects[:, columns])
        # A class is the same all over a cell.
        varying = [(own.lookup, effects[columns]) for own, columns in spans(self._terms) if not own.classes]

        def gradients(places: Places) -> Array:
            total = gradients_at(places)
            for lookup, slopes in varying:
                if lookup is not None:
                    total = total + lookup.gradients(places)[:, :, None] * slopes
            return total

        return gradients

    def _std_at(self, noise: bool = False) -> AtPlaces:
        std_at = self._fitted().std_at(noise)
        return lambda places: std_at(places, self._known_departures(places))

    def _cells_for(self, regions: Sequence[Region] | None) -> Space:
        return resolving(self.space, self._lookups, regions)

    def _integrals(self, domain: Domain) -> Array:
        self._warn_of_held("The integral is")
        # The cells that resolve the covariates are finer than the splines need.
        of_splines = super()._integrals(domain._replace(space=self.space) if isinstance(domain, Whole) else domain)
        return of_splines + self._summed_departures(domain) @ self._effects if self._lookups else of_splines

    def _times_normal(self, domain: Domain) -> Array:
        self._warn_unless_known("The integral is")
        return super()._times_normal(domain)

    def _integral_std(self, domain: Domain) -> Array:
        if not isinstance(domain, Whole) or not self._lookups:
            errors = self._fitted().integral_std(domain, self._known_departures)
            if np.isnan(errors).any():
                self._summed_departures(domain)  # for its warning
            return errors
        # Only the covariates' integrals count, so their means serve on the coarser rule for the splines' errors.
        means, whole = self._summed_departures(domain) / domain.areas, domain._replace(space=self.space)
        return self._fitted().integral_std(whole, lambda places: means.repeat(len(places.patch), axis=0))

    def _of_draws(self, space: Space, coefficients: Array, names: list[str], column: int, slopes: Array) -> Field:
        return self._rebuilt(space, coefficients, names, self._with_effects(self._effects[:, [column]] + slopes))

    def _transformation(self, factor: Any, shift: Any) -> tuple[Callable[[Array], Array], Any, dict[str, Array]]:
        return partial(np.multiply, factor), shift, self._with_effects(factor * self._effects)

    def _require_addable(self, other: Field) -> None:
        if not isinstance(other, CovariateField):
            return
        if len(self._terms) != len(other._terms) or not all(map(_are_same, self._terms, other._terms)):
            raise InputError("Fields with covariates can be added only if they have the same ones.")

    def _of_sum(self, other: Field, space: Space, coefficients: Array, names: list[str]) -> Field:
        effects = np.broadcast_to(self._effects, (len(self._means), len(names)))
        if isinstance(other, CovariateField):
            shifts = np.broadcast_to((self._means - other._means) @ other._effects, len(names))
            coefficients = coefficients + np.outer(space.constant, shifts).reshape(coefficients.shape)
            effects = effects + other._effects
        return self._rebuilt(space, coefficients, names, self._with_effects(effects))

    def _drawn(self) -> list[Drawn]:
        self._warn_of_gaps()
        note = f", {self._held}" if self.needed_covariates else ""
        return [own._replace(title=own.title + note) for own in super()._drawn()]

    def _at_points_alone(self, points: Array, arrays: Mapping[str, Array]) -> Array:
        return self(points, self._among(arrays))

    def _among(self, arrays: Mapping[str, Array]) -> dict[str, Any] | None:
        """Return the needed covariates if some arrays have them, or else their means; or None if none is needed."""
        if not (needed := self.needed_covariates):
            return None
        if all(name in arrays for name in needed):
            return {name: np.squeeze(arrays[name]) for name in needed}
        self._warn_of_held("The values are")
        return {name: _AtMeans() for name in needed}

    def _state(self) -> dict[str, Array]:
        return covariate_arrays(self._terms) | {"means": self._means, "effects": self._effects}

    def _known_departures(self, places: Places) -> Array:
        return self._looked_up(self._terms, places) - self._means

    def _warn_unless_known(self, subject: str) -> None:
        self._warn_of_held(subject)
        self._warn_of_gaps()

    # What only this kind has.

    @property
    def _lookups(self) -> list[Lookup]:
        return [own.lookup for own in self._terms if own.lookup is not None]

    def _with_effects(self, effects: Array) -> dict[str, Any]:
        return {"covariates": self._terms, "means": self._means, "effects": effects}

    def _given(self, points: Any, covariates: Any) -> Any:
        """Return the caller's table, which may be part of that of the points; or None if none is needed."""
        if covariates is not None or not (needed := self.needed_covariates):
            return covariates
        columns = named_columns(points)
        if lacks := [name for name in needed if name not in columns]:
            raise InputError(
                f"The field was fitted with the covariate {lacks[0]!r}, so it needs that at these points too: "
                "give `covariates`."
            )
        return {name: columns[name] for name in needed}

    def _at_points(self, points: Any, given: Any, width: int, work: Callable[[Places, Array], Array]) -> Array:
        """Return `width` numbers at each point, from some work on places and on covariates less their means."""
        located = at_points(self.space.surface, points, (1 + self.space.axes,), np.column_stack)
        leading, located = located.shape[:-1], located.reshape(-1, located.shape[-1])
        rows = np.flatnonzero(finite_rows(located))
        places = Places(located[rows, 0].astype(np.int64), np.ascontiguousarray(located[rows, 1:]))
        departures = self._table_at(given, leading, rows, places) - self._means

        results = np.full((len(located), width), np.nan)
        parts = chunks(len(rows))
        found = in_threads(lambda part: work(places.take(part), departures[rows[part]]), parts)
        for part, own in zip(parts, found, strict=True):
            results[rows[part]] = own
        return results.reshape(*leading, width)

    def _table_at(self, given: Any, leading: tuple[int, ...], rows: Array, places: Places) -> Array:
        """Return the covariates at some points, of which some rows have places. The caller's own go first."""
        count, columns = prod(leading), {}
        if given is not None:
            given = as_rows(given, leading) if len(leading) > 1 else given  # a grid of points
            columns = columns_named(self.covariate_names, self.needed_covariates, given, count)
        terms = [own._replace(lookup=None) if own.name in columns else own for own in self._terms]
        table = np.tile(self._means, (count, 1))
        table[rows] = at_places(partial(self._looked_up, terms), places)
        for own, span in spans(terms):
            if own.name in columns and not isinstance(columns[own.name], _AtMeans):
                table[:, span] = own.given(columns[own.name], count)
        for gaps in lacking(terms, table):
            warn(f"{gaps}, so there is no value.")
        return np.where(np.isfinite(table), table, np.nan)

    def _looked_up(self, terms: Sequence[Covariate], places: Places) -> Array:
        """Return the columns of the covariates, with the means for those that have no lookup."""
        table = np.tile(self._means, (len(places.patch), 1))
        if len(table) and (known := [(own, columns) for own, columns in spans(terms) if own.lookup is not None]):
            points = self.space.surface.chart(places)[0]
            for own, columns in known:
                table[:, columns] = own.looked_up(points)
        return table

    def _summed_departures(self, domain: Domain) -> Array:
        """Return their integrals, with a row for each region."""
        sums = domain.sums(self._known_departures, len(self._means))
        for own, columns in spans(self._terms):
            if count := np.count_nonzero(np.isnan(sums[:, columns.start])):
                part = (
                    "the surface" if isinstance(domain, Whole) else "the region" if len(sums) == 1 else "some regions"
                )
                advice = "Give a region that it covers." if count == len(sums) else "The others have theirs."
                warn(
                    f"The covariate {own.name!r} {what_lacks(own)} in part of {part}, so the integral is NaN. {advice}"
                )
        return sums

    @property
    def _held(self) -> str:
        held = [
            f"the samples' shares of {own.name}" if own.classes else f"{own.name} = {self._means[columns.start]:.4g}"
            for own, columns in spans(self._terms)
            if own.lookup is None
        ]
        return "at " + ", ".join(held)

    def _warn_of_held(self, subject: str) -> None:
        if self.needed_covariates:
            warn(f"{subject} {self._held}, the mean of the samples: the field does not know its covariates elsewhere.")

    def _warn_of_gaps(self) -> None:
        for gaps in self._gaps:
            warn(gaps)

    @cached_property
    def _gaps(self) -> list[str]:
        """A message for each covariate that has no value somewhere on the surface."""
        if not any(own.may_have_gaps for own in self._terms):
            return []
        whole = Whole(self._cells_for(None))
        shares = whole.sums(lambda places: np.isnan(self._known_departures(places)))[0] / whole.areas
        return [
            f"The covariate {own.name!r} {what_lacks(own)} on {100 * shares[columns.start]:.2g}% of the surface, "
            "so the field has no value there."
            for own, columns in spans(self._terms)
            if shares[columns.start]
        ]


def _are_same(first: Covariate, second: Covariate) -> bool:
    if first.name != second.name or first.classes != second.classes:
        return False
    if first.lookup is None or second.lookup is None:
        return first.lookup is second.lookup
    return first.lookup.is_same(second.lookup)
