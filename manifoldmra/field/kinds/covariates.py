"""A field with linear effects: f(x) + βᵀ(t - t̄), for the covariates t and their means t̄ over the samples."""

from collections.abc import Callable, Mapping
from functools import cached_property
from math import prod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...basics.arrays import Array, finite_rows, real_columns
from ...basics.columns import named_columns
from ...basics.compiled import chunks
from ...errors import InputError, warn
from ...samples.covariates import OnVertices, as_rows, covariates_named, lacking
from ...spaces.evaluation import at_points
from ...spaces.rules.whole import Domain
from ...spaces.space import Space
from ...surfaces.mesh import Mesh
from ...surfaces.surface import Places
from ...viz.stage import Drawn
from ..field import ALL, AtPlaces, Field
from ..wavelets import Wavelets


class CovariateField(Field):
    """With k columns and p covariates, `effects` is (p, k).

    `on_vertices` has the covariates that the field looks up by itself, or no rows.
    Where it has none and the caller can give none, as in a picture, they are held at their `means`.
    """

    _kind = "covariates"

    def __init__(
        self,
        space: Space,
        coefficients: Array,
        *,
        covariates: Array,
        means: Array,
        effects: Array,
        on_vertices: Array,
        **facts: Any,
    ) -> None:
        super().__init__(space, coefficients, **facts)
        self._covariates, self._means = list(map(str, covariates)), means.astype(float).reshape(len(covariates))
        k, p = len(self.names), len(covariates)
        self._effects = effects.astype(self.coefficients.dtype, casting="safe").reshape(p, k)
        self._lookup = None
        if len(on_vertices) and isinstance(mesh := space.surface, Mesh):
            self._lookup = OnVertices(mesh, on_vertices.astype(float).reshape(len(mesh.vertices), p))

    def __call__(self, points: ArrayLike, covariates: Any = None) -> Array:
        if (given := self._given(points, covariates)) is None:
            return super().__call__(points)
        values = self._at_means(points)
        leading = values.shape[: values.ndim + 1 - self.coefficients.ndim]
        return values + (self._departures(given, leading) @ self._effects).reshape(values.shape)

    def std(self, points: ArrayLike, noise: bool = False, covariates: Any = None) -> Array:
        if (given := self._given(points, covariates)) is None:
            return super().std(points, noise)
        surface, std_at = self.space.surface, self._fitted().std_at(noise)
        located = at_points(surface, points, (1 + self.space.axes,), np.column_stack)  # the patch and the coordinates
        leading, located = located.shape[:-1], located.reshape(-1, located.shape[-1])
        departures = self._departures(given, leading)
        known, errors = np.flatnonzero(finite_rows(located)), np.full((len(located), len(self.names)), np.nan)
        for part in chunks(len(known)):
            rows = known[part]
            places = Places(located[rows, 0].astype(np.int64), np.ascontiguousarray(located[rows, 1:]))
            errors[rows] = std_at(places, departures[rows])
        return self._by_column(errors.reshape(*leading, len(self.names)))

    def at_vertices(self) -> Array:
        self._warn_unless_known("The values at the vertices are")
        return super().at_vertices()

    def wavelets(self) -> Wavelets:
        raise InputError("Covariates are no sum of details. Field(field.space, field.coefficients) has wavelets.")

    def _decoded(self, splines: Array, places: Places, columns: slice) -> Array:
        return splines + self._known_departures(places) @ real_columns(self._effects[:, columns])

    def _gradients_at(self, columns: slice = ALL) -> AtPlaces:
        gradients_at, effects = super()._gradients_at(columns), real_columns(self._effects[:, columns])
        if (lookup := self._lookup) is None:
            return gradients_at
        return lambda places: gradients_at(places) + lookup.gradients(lookup.mesh.chart(places)[0]) @ effects

    def _std_at(self, noise: bool = False) -> AtPlaces:
        std_at = self._fitted().std_at(noise)
        return lambda places: std_at(places, self._known_departures(places))

    def _integrals(self, domain: Domain) -> Array:
        self._warn_unless_known("The integral is")
        if self._lookup is None:
            return super()._integrals(domain)
        return super()._integrals(domain) + domain.sums(self._known_departures) @ self._effects

    def _times_normal(self, domain: Domain) -> Array:
        self._warn_unless_known("The integral is")
        return super()._times_normal(domain)

    def _integral_std(self, domain: Domain) -> Array:
        return self._fitted().integral_std(domain, self._known_departures)

    def _of_draws(self, space: Space, coefficients: Array, names: list[str], column: int, slopes: Array) -> Field:
        return self._rebuilt(
            space, coefficients, names, self._state() | {"effects": self._effects[:, [column]] + slopes}
        )

    def _transformation(self, factor: Any, shift: Any) -> tuple[Callable[[Array], Array], Any, dict[str, Array]]:
        linear, constant, state = super()._transformation(factor, shift)
        return linear, constant, state | {"effects": factor * self._effects}

    def _require_addable(self, other: Field) -> None:
        if isinstance(other, CovariateField):
            ours, theirs = (field._state()["on_vertices"] for field in (self, other))
            if self._covariates != other._covariates or not np.array_equal(ours, theirs, equal_nan=True):
                raise InputError("Fields with covariates can be added only if they have the same ones.")

    def _of_sum(self, other: Field, space: Space, coefficients: Array, names: list[str]) -> Field:
        effects = np.broadcast_to(self._effects, (len(self._means), len(names)))
        if isinstance(other, CovariateField):
            shifts = np.broadcast_to((self._means - other._means) @ other._effects, len(names))
            coefficients = coefficients + np.outer(space.constant, shifts).reshape(coefficients.shape)
            effects = effects + other._effects
        return self._rebuilt(space, coefficients, names, self._state() | {"effects": effects})

    def _drawn(self) -> list[Drawn]:
        note = f", {self._held}" * (self._lookup is None)
        return [own._replace(title=own.title + note) for own in super()._drawn()]

    def _at_points_alone(self, points: Array, arrays: Mapping[str, Array]) -> Array:
        return self(points, self._among(arrays))

    def _among(self, arrays: Mapping[str, Array]) -> dict[str, Any] | None:
        """Return the covariates that some arrays have, or else their means; or None if the field's mesh has them."""
        if self._lookup is not None:
            return None
        if all(name in arrays for name in self._covariates):
            return {name: np.squeeze(arrays[name]) for name in self._covariates}
        self._warn_unless_known("The values are")
        return dict(zip(self._covariates, self._means, strict=True))

    def _state(self) -> dict[str, Array]:
        on_vertices = np.empty((0, len(self._means))) if self._lookup is None else self._lookup.table
        state = {"covariates": np.array(self._covariates), "means": self._means, "on_vertices": on_vertices}
        return state | {"effects": self._effects}

    @cached_property
    def _at_means(self) -> Field:
        return Field(self.space, self.coefficients)

    @property
    def _held(self) -> str:
        return "at " + ", ".join(
            f"{name} = {mean:.4g}" for name, mean in zip(self._covariates, self._means, strict=True)
        )

    def _given(self, points: Any, covariates: Any) -> Any:
        """Return the caller's table, which may be that of the points; or None if the mesh has the covariates."""
        if covariates is None and self._lookup is None:
            if lacks := [name for name in self._covariates if name not in named_columns(points)]:
                raise InputError(
                    f"The field was fitted with the covariate {lacks[0]!r}, so it needs that at these points too: "
                    "give `covariates`."
                )
            return points
        if covariates is None:
            self._warn_unless_known("")
        return covariates

    def _departures(self, covariates: Any, leading: tuple[int, ...]) -> Array:
        if len(leading) > 1:  # a grid of points
            covariates = as_rows(covariates, leading)
        table = covariates_named(self._covariates, covariates, prod(leading))
        for gaps in lacking(self._covariates, table):
            warn(f"{gaps}, so there is no value.")
        return np.where(np.isfinite(table), table, np.nan) - self._means

    def _known_departures(self, places: Places) -> Array:
        if self._lookup is None:
            return np.zeros((len(places.patch), len(self._means)))
        return self._lookup(self.space.surface.chart(places)[0]) - self._means

    def _warn_unless_known(self, subject: str) -> None:
        if self._lookup is None:
            warn(f"{subject} {self._held}, the mean of the samples: the field does not know its covariates elsewhere.")
            return
        for name, column in zip(self._covariates, self._lookup.table.T, strict=True):
            if count := np.count_nonzero(~np.isfinite(column[np.unique(self._lookup.mesh.faces)])):
                warn(f"The covariate {name!r} is missing at {count} vertices, so the field has no value round them.")
