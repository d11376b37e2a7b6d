"""Which column of a field holds which value at which date or label."""

from typing import Any, NamedTuple

import numpy as np

from ..basics.arrays import Array
from ..basics.degrees import east_and_north
from ..errors import InputError
from ..samples.labels import Labels
from ..surfaces.sphere import Sphere


class Series(NamedTuple):
    """`columns` has a row for each label, or a single one. It gives the field's column for each value, or -1."""

    by: str | None
    labels: Labels | None
    names: list[str]  # as the samples had them
    columns: Array
    is_east_north: bool  # whether those two stand for the field's three components

    @classmethod
    def of(cls, field: Any) -> "Series":
        """Read it from the report."""
        by = field._report.get("by")
        try:
            name, labels = (str(by["name"]), Labels(by["labels"], by["form"])) if by else (None, None)
            columns = np.array(by["columns"] if by else [range(len(field.names))], int)
            names = list(field._report.get("vector") or (by["values"] if by else field.names))
            if columns.shape[0] != len(labels.values if labels else [0]):
                raise ValueError
            np.arange(len(field.names))[columns]
        except (LookupError, TypeError, ValueError):
            raise InputError("The saved field is damaged: its labels do not fit its columns.") from None
        is_east_north = isinstance(field.space.surface, Sphere) and len(names) < columns.shape[1]
        return cls(name, labels, names, columns, is_east_north)

    def as_named(self, table: Array, points: Array) -> Array:
        """Take a table with the field's columns to one by point, label and name."""
        values = self.by_label(table)
        if self.is_east_north:
            return np.einsum("nlc,nkc->nlk", values, east_and_north(points))
        return values[:, :, : len(self.names)]

    def by_label(self, table: Array) -> Array:
        """Do the same, but keep the field's own components."""
        values = (table if table.ndim > 1 else table[:, None])[:, self.columns]
        return values if self.columns.min() >= 0 else np.where(self.columns < 0, np.nan, values)
