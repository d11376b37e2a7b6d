"""A field's values under the names that the samples had, with a column for each label of a series."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np

from ..basics.arrays import Array
from ..basics.columns import XYZ
from ..basics.compiled import chunks
from ..basics.degrees import east_and_north
from ..errors import InputError, warn
from ..field.field import Field
from ..field.kinds.covariates import CovariateField
from ..field.kinds.tangent import TangentField
from ..field.series import Series
from ..io.tables.table import Table
from ..surfaces.sphere import Sphere
from ..surfaces.surface import Places

Known = Table | Mapping[str, Array] | None  # what may have the covariates at some points

STD_ENDS, GRADIENT_ENDS = ("std", "supported"), ("dx", "dy", "dz", "deast", "dnorth")
VALUES_AT_ONCE = 5_000_000


class Quantities:
    """Values, and on request their errors and gradients."""

    def __init__(self, field: Field, std: bool = False, gradient: bool = False) -> None:
        self.field, self._std, self._gradient, series = field, std, gradient, Series.of(field)
        self.by, self.labels, self.names, self.columns, self.is_east_north = series
        self.as_named, self._by_label = series.as_named, series.by_label

    def at(self, points: Array, known: Known = None, places: Places | None = None) -> dict[str, Array]:
        """Return a table for each name, by point and label. `places` are those of the points, if they are at hand."""
        return self._at(points, self.covariates_in(known), places)

    def at_own_labels(self, points: Array, table: Table) -> dict[str, Array]:
        """Return for each row of a table the values at its own label."""
        assert self.by is not None and self.labels is not None  # noqa: PT018
        cells, covariates, parts = table.frame[table.named(self.by)], self.covariates_in(table), []
        if (unknown := (codes := self.labels.codes(cells)) < 0).any():
            warn(
                f"{unknown.sum()} rows of {table.path} have a {self.by!r} with no field, such as "
                f"{str(cells.iloc[unknown.argmax()])[:40]!r}, so they get no value."
            )
        for rows in chunks(len(points), VALUES_AT_ONCE // len(self.field.names) + 1) or [slice(0)]:
            found = self._at(points[rows], covariates and {name: own[rows] for name, own in covariates.items()})
            picked = np.arange(len(codes[rows])), codes[rows]
            parts.append({name: np.where(unknown[rows], np.nan, own[picked]) for name, own in found.items()})
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    def side_by_side(self, tables: dict[str, Array]) -> dict[str, Array]:
        """Return a column for each name and label."""
        ends = [f" {text}" for text in self.labels.texts] if self.labels else [""]
        return {name + end: table[:, k].copy() for name, table in tables.items() for k, end in enumerate(ends)}

    def covariates_in(self, known: Known) -> dict[str, Array] | None:
        """A table must have those that the field cannot look up. Where there is none, they are held at their means."""
        if not isinstance(field := self.field, CovariateField):
            return None
        if isinstance(known, Table):
            if field._lookup is not None and not all(map(known.has, field._covariates)):
                return None
            return covariates_in(known, field._covariates)
        return field._among(known or {})

    def _at(self, points: Array, covariates: Any, places: Places | None = None) -> dict[str, Array]:
        field, count = self.field, len(self.names)
        values = field._at_located(points, places) if places and covariates is None else field(points, covariates)
        tables, others = {"": self.as_named(values, points)}, {}
        if self._std:
            errors = self._by_label(field.std(points, covariates=covariates))
            if self.is_east_north:  # alike in every direction along the surface
                errors = np.linalg.norm(errors, axis=2, keepdims=True).repeat(2, axis=2) / 2**0.5
            tables |= {"_std": errors, "_supported": self._by_label(field.supported(points).astype(float))}
        if self._gradient and isinstance(field, TangentField):
            others = self._of_vectors(points, field)
        elif self._gradient:
            tables |= self._gradients(points)
        named = (_named(self.names[k] + end, table[:, :, k]) for end, table in tables.items() for k in range(count))
        return {name: table for own in named for name, table in own.items()} | others

    def _gradients(self, points: Array) -> dict[str, Array]:
        gradients = self.field.gradient(points)
        parts = {f"_d{axis}": part for axis, part in zip(XYZ, np.moveaxis(gradients, -1, 0), strict=False)}
        if isinstance(self.field.space.surface, Sphere):
            along = np.einsum("n...c,nkc->kn...", gradients, east_and_north(points))
            parts |= {"_deast": along[0], "_dnorth": along[1]}
        return {end: self._by_label(part) for end, part in parts.items()}

    def _of_vectors(self, points: Array, field: TangentField) -> dict[str, Array]:
        tables = {"divergence": field.divergence(points)} | (
            {"curl": field.curl(points)} if field.space.axes == 2 else {}
        )
        spread = {name: table.reshape(len(points), -1).repeat(field._size, axis=1) for name, table in tables.items()}
        return {name: self._by_label(table)[:, :, 0] for name, table in spread.items()}


def _named(name: str, table: Array) -> dict[str, Array]:
    return {f"{name}_real": table.real, f"{name}_imag": table.imag} if np.iscomplexobj(table) else {name: table}


def covariates_in(table: Table, names: Sequence[str]) -> dict[str, Array]:
    """Return some covariates, or name the one that a table lacks."""
    if lacking := [name for name in names if not table.has(name)]:
        raise InputError(f"The field needs the covariate {lacking[0]!r} at each point, but {table.path} lacks it.")
    return {name: table.numbers(table.named(name)) for name in names}


def require_distinct(names: Sequence[str], std: bool, gradient: bool) -> None:
    """Refuse a column whose name one of the added ones would take."""
    for name, end in product(names, STD_ENDS * std + GRADIENT_ENDS * gradient):
        if f"{name}_{end}" in names:
            raise InputError(
                f"The column '{name}_{end}' is in use, but that is also the name of a result for {name!r}. "
                "Choose the columns with --value, or rename it with --columns."
            )
