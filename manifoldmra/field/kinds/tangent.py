"""Tangent vectors, as a spline v for each Cartesian component, projected: u = v - (v·n) n.

No chart's directions enter, so the poles and the seams are like any other place.
"""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...basics.arrays import Array
from ...errors import InputError
from ...spaces.evaluation import at_places, at_points
from ...spaces.rules.whole import Domain, Whole
from ...spaces.space import Space
from ...surfaces.normals import chart_normals, normal_slopes, outward_normals, outward_signs
from ...surfaces.surface import Places
from ...viz.stage import Drawn
from ..field import ALL, AtPlaces, Field
from ..questions.regions import domain_of
from ..uncertainty import PosteriorUncertainty
from ..wavelets import Wavelets


class TangentField(Field):
    """The columns are the components of one vector after another. On a box there is nothing to project."""

    _kind = "tangent"

    def __init__(self, space: Space, coefficients: Array, **facts: Any) -> None:
        super().__init__(space, coefficients, **facts)
        self._size, self._is_flat = space.surface.coordinate_count, space.surface.sides is not None
        self._spread = self._size**0.5  # `std` is that of one direction, from the sum of all components' variances
        self._count, rest = divmod(len(self.names), self._size)
        if rest or np.iscomplexobj(coefficients):
            raise ValueError("its columns are not those of vectors")

    def divergence(self, points: ArrayLike) -> Array:
        jacobians_at = self._jacobians_at(ALL)
        return self._by_vector(points, lambda places: np.einsum("niki->nk", jacobians_at(places)))

    def curl(self, points: ArrayLike) -> Array:
        surface, jacobians_at = self.space.surface, self._jacobians_at(ALL)
        outward_signs(surface)  # once, before threads ask

        def curls(places: Places) -> Array:
            slopes = np.pad(jacobians_at(places), ((0, 0), (0, 3 - self._size)) * 2)
            turns = slopes[:, [1, 2, 0], :, [2, 0, 1]] - slopes[:, [2, 0, 1], :, [1, 2, 0]]
            return np.einsum("cnk,nc->nk", turns, outward_normals(surface, places))

        return self._by_vector(points, curls)

    def by_region(self, regions: Any) -> Any:
        return Field.by_region(self._as_named(), regions)

    def wavelets(self) -> Wavelets:
        raise InputError(
            "Projected vectors are no sum of details. Field(field.space, field.coefficients) has wavelets."
        )

    def _decoded(self, splines: Array, places: Places, columns: slice) -> Array:
        if self._is_flat:
            return splines
        vectors, normals = self._as_vectors(splines), chart_normals(self.space.surface, places)[:, None]
        return (vectors - (vectors * normals).sum(axis=2, keepdims=True) * normals).reshape(splines.shape)

    def _gradients_at(self, columns: slice = ALL) -> AtPlaces:
        jacobians_at, width = self._jacobians_at(columns), len(self.names[columns])
        return lambda places: jacobians_at(places).reshape(len(places.patch), self._size, width)

    def _jacobians_at(self, columns: slice) -> AtPlaces:
        """∂u = ∂v - (∂v·n + v·∂n) n - (v·n) ∂n, by place, direction, vector and component."""
        surface, splines_at, slopes_at = self.space.surface, self._splines_at(columns), super()._gradients_at(columns)

        def jacobians(places: Places) -> Array:
            slopes = self._as_vectors(slopes_at(places))
            if self._is_flat:
                return slopes
            vectors, normals = self._as_vectors(splines_at(places))[:, None], chart_normals(surface, places)
            normals, turns = normals[:, None, None], normal_slopes(surface, places)[:, :, None]
            across = (slopes * normals + vectors * turns).sum(axis=3, keepdims=True)
            return slopes - across * normals - (vectors * normals).sum(axis=3, keepdims=True) * turns

        return jacobians

    def _std_at(self, noise: bool = False) -> AtPlaces:
        """The error is alike in all tangent directions, and a component has its share of those."""
        along_any = super()._std_at(noise)
        if self._is_flat:
            return along_any
        normals = partial(chart_normals, self.space.surface)
        return lambda places: along_any(places) * np.tile(np.sqrt((1 - normals(places) ** 2).clip(1e-30)), self._count)

    def _integrals(self, domain: Domain) -> Array:
        return domain.sums(self._values_at(), len(self.names))

    def _times_normal(self, domain: Domain) -> Array:
        raise InputError("Tangent vectors have no part along the normal: `normal` does not go with `tangent`.")

    def _integral_std(self, domain: Domain) -> Array:
        uncertainty = self._fitted()
        if self._is_flat or not isinstance(uncertainty, PosteriorUncertainty):
            return uncertainty.integral_std(domain)

        def projectors(places: Places) -> Array:
            normals = chart_normals(self.space.surface, places)
            return np.eye(3) - normals[:, :, None] * normals[:, None]

        return self._std_along(domain, projectors).reshape(-1, len(self.names))

    def _std_along(self, domain: Domain, directions_at: AtPlaces) -> Array:
        """Return the errors of the integrals of u·d by region, vector and d, for `(n, m, 3)` tangent directions d."""
        uncertainty = self._fitted()
        rule = domain.lumped(uncertainty.hats) if isinstance(domain, Whole) else domain
        directions = at_places(directions_at, rule.places)
        first, *others = (rule.times(factors) for factors in directions.reshape(len(directions), -1).T)
        errors = uncertainty.integral_std(first.with_rows_of(others))[:, :: self._size]
        squares = (errors.reshape(*directions.shape[1:], -1, self._count) ** 2).sum(axis=1)
        return np.moveaxis(np.sqrt(squares), 0, -1)

    def _transformation(self, factor: Any, shift: Any) -> tuple[Callable[[Array], Array], Any, dict[str, Array]]:
        if shift or np.iscomplexobj(factor):
            raise InputError("Tangent vectors take only a real factor: a number has no direction in which to add it.")
        return super()._transformation(factor, shift)

    def _require_addable(self, other: Field) -> None:
        if not isinstance(other, TangentField):
            raise InputError("Tangent vectors can be added only to tangent vectors.")

    def _of_sum(self, other: Field, space: Space, coefficients: Array, names: list[str]) -> Field:
        return self._rebuilt(space, coefficients, names, {})

    def _subject(self, column: str | None, **switches: Any) -> Any:
        """Any component stands for its vector."""
        first = self.names[self.names.index(column) // self._size * self._size] if column in self.names else column
        return super()._subject(first, **switches)

    def _of_draws(self, space: Space, coefficients: Array, names: list[str], column: int, slopes: Array) -> Field:
        draws = super()._of_draws(space, coefficients, names, column, slopes)
        if self._series.has_pairs:
            pair = [entry.title for entry in self._series.entries if entry.column in (column, column + 1)]
            titles = [f"{title}_draw_{number}" for number in range(len(names) // 3) for title in pair]
            draws._series = replace(draws._series, names=titles, is_east_north=self._series.is_east_north)
        return draws

    def _as_named(self) -> Any:
        return Pairs(self) if self._series.has_pairs else self

    def _std_to_draw(self) -> AtPlaces:
        return super()._std_at()

    def _drawn(self) -> list[Drawn]:
        def drawn(first: int) -> Drawn:
            columns = slice(first, first + self._size)

            def vectors(places: Places) -> Array:
                return self._values_at(columns)(places)

            def speeds(make: Callable[[slice], AtPlaces]) -> AtPlaces:
                return lambda places: np.linalg.norm(make(columns)(places), axis=1)

            stems = {re.sub(r"_[xyz012](?= |$)", "", name) for name in self.names[columns]}
            title = "speed" if stems == {"value"} else f"speed of {', '.join(sorted(stems))}"
            return Drawn(title, first, speeds(self._values_at), vectors, speeds(self._samples_at), is_flow=True)

        return list(map(drawn, range(0, len(self.names), self._size)))

    def _as_vectors(self, table: Array) -> Array:
        return table.reshape(*table.shape[:-1], table.shape[-1] // self._size, self._size)

    def _by_vector(self, points: ArrayLike, work: AtPlaces) -> Array:
        table = at_points(self.space.surface, points, (self._count,), work)
        return table[..., 0] if self._count == 1 else table


class Pairs:
    """Stands in for a field of vectors where integrals are taken, with the two components that its samples had."""

    def __init__(self, field: TangentField) -> None:
        self._field, self._uncertainty = field, field._uncertainty
        self.space, self.coordinates = field.space, field.coordinates
        self._cells_for = field._cells_for
        self.names = [entry.title for entry in field._series.entries]

    def integrate(self, where: Any = None, *, km2: bool = False) -> Array:
        return self._integrals(domain_of(self, where, km2))[0]

    def integral_std(self, where: Any = None, *, km2: bool = False) -> Array:
        return self._integral_std(domain_of(self, where, km2))[0]

    def _integrals(self, domain: Domain) -> Array:
        values_at, series = self._field._values_at(), self._field._series
        return domain.sums(lambda places: series.in_pairs(values_at(places), self._points(places)), len(self.names))

    def _integral_std(self, domain: Domain) -> Array:
        errors = self._field._std_along(domain, lambda places: self._field._series.directions(self._points(places)))
        return errors.reshape(-1, len(self.names))

    def _points(self, places: Places) -> Array:
        return self.space.surface.chart(places)[0]
