"""Which column of a field holds which value at which date or label."""

from typing import Any, NamedTuple

import numpy as np

from ..basics.arrays import Array
from ..errors import InputError
from ..samples.labels import Labels


class Series(NamedTuple):
    """`columns` has a row for each label, or a single one. It gives the field's column for each of `names`, or -1."""

    by: str | None
    labels: Labels | None
    names: list[str]
    columns: Array

    @classmethod
    def of(cls, field: Any) -> "Series":
        """Read it from the report."""
        if not (by := field._report.get("by")):
            return cls(None, None, list(field.names), np.arange(len(field.names))[None])
        try:
            labels, names, columns = Labels(by["labels"], by["form"]), list(by["values"]), np.array(by["columns"], int)
            if columns.shape != (len(labels.values), len(names)):
                raise ValueError
            np.arange(len(field.names))[columns]
            return cls(str(by["name"]), labels, names, columns)
        except (LookupError, TypeError, ValueError):
            raise InputError("The saved field is damaged: its labels do not fit its columns.") from None

    def by_label(self, table: Array) -> Array:
        """Take a table with the field's columns to one by point, label and name."""
        values = (table if table.ndim > 1 else table[:, None])[:, self.columns]
        return values if self.columns.min() >= 0 else np.where(self.columns < 0, np.nan, values)
