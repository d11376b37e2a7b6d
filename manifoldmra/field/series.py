"""Which column of a field holds which value at which date or label."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..basics.arrays import Array
from ..basics.degrees import east_and_north
from ..samples.labels import Labels


class Entry(NamedTuple):
    """One value at one label."""

    title: str
    label: str | None
    column: int


@dataclass(frozen=True, eq=False)
class Series:
    """`columns` has a row for each label, or a single one. It gives the field's column for each value, or -1.

    Vectors that came as a pair of components have two `names` for each three columns.
    """

    names: list[str]  # as the samples had them
    columns: Array
    by: str | None = None
    labels: Labels | None = None
    is_east_north: bool = False  # whether the pairs are those, and not x and y
    arrays: dict[str, list[str]] = field(default_factory=dict)  # the values that are one array in a file

    @classmethod
    def plain(cls, names: Sequence[str]) -> "Series":
        """Return that of columns that stand for themselves."""
        return cls(list(names), np.arange(len(names))[None])

    @property
    def has_pairs(self) -> bool:
        """Whether two names stand for three columns."""
        return len(self.names) < self.columns.shape[1]

    @property
    def entries(self) -> list[Entry]:
        """The values that the field has, in the order of its columns."""
        texts: list[Any] = self.labels.texts if self.labels else [None]
        columns = _first_two(self.columns) if self.has_pairs else self.columns
        return [
            Entry(name if label is None else f"{name} {label}", label, column)
            for label, row in zip(texts, columns.tolist(), strict=True)
            for name, column in zip(self.names, row, strict=True)
            if column >= 0
        ]

    def as_named(self, table: Array, points: Array) -> Array:
        """Take a table with the field's columns to one by point, label and name."""
        values = self.by_label(table)
        return self.in_pairs(values, points) if self.has_pairs else values

    def errors_as_named(self, table: Array) -> Array:
        """Do the same with standard errors."""
        errors = self.by_label(table)
        return self.errors_in_pairs(errors) if self.has_pairs else errors

    def alike_as_named(self, table: Array) -> Array:
        """Do the same with what all components of a vector share."""
        shared = self.by_label(table)
        return _first_two(shared) if self.has_pairs else shared

    def by_label(self, table: Array) -> Array:
        """Do the same, but keep the field's own components."""
        values = (table if table.ndim > 1 else table[:, None])[:, self.columns]
        return values if self.columns.min() >= 0 else np.where(self.columns < 0, np.nan, values)

    def directions(self, points: Array) -> Array:
        """Return at each point the two unit vectors of a pair."""
        return east_and_north(points) if self.is_east_north else np.broadcast_to(np.eye(3)[:2], (len(points), 2, 3))

    def in_pairs(self, table: Array, points: Array) -> Array:
        """Take each three Cartesian components on the last axis to their pair."""
        pairs = np.einsum("n...c,nkc->n...k", _as_vectors(table), self.directions(points))
        return pairs.reshape(*table.shape[:-1], table.shape[-1] // 3 * 2)

    def errors_in_pairs(self, table: Array) -> Array:
        """Do the same with standard errors, which are alike in every direction along the surface."""
        return (np.linalg.norm(_as_vectors(table), axis=-1) / 2**0.5).repeat(2, axis=-1)

    def setting(self) -> dict[str, Any]:
        """Return what tells `fit` which entry of the settings belongs to which label."""
        assert self.labels is not None
        return {"name": self.by, "labels": self.labels.texts, "values": self.names, "columns": self.columns.tolist()}

    def state(self) -> dict[str, Any]:
        """Return it as JSON can hold it."""
        return vars(self) | {"columns": self.columns.tolist(), "labels": self.labels and self.labels._asdict()}

    @classmethod
    def from_state(cls, state: Mapping[str, Any], count: int) -> "Series":
        """Undo `state` for a field of so many columns, or raise a `ValueError`."""
        names, columns = list(map(str, state["names"])), np.array(state["columns"], int)
        by = None if state["by"] is None else str(state["by"])
        labels = None if by is None else Labels(list(map(str, state["labels"]["texts"])), str(state["labels"]["form"]))
        rows = len(labels.values) if labels else 1
        has_shape = columns.shape in ((rows, len(names)), (rows, 1.5 * len(names)))
        if not has_shape or not np.array_equal(columns[columns != -1], np.arange(count)):
            raise ValueError("its labels do not fit its columns")
        arrays = {str(name): list(map(str, parts)) for name, parts in dict(state["arrays"]).items()}
        return cls(names, columns, by, labels, bool(state["is_east_north"]), arrays)

    @classmethod
    def in_report(cls, report: Mapping[str, Any], names: list[str], on_sphere: bool, is_tangent: bool) -> "Series":
        """Return that of a field with these columns from format 1 or 2, which have it nowhere else."""
        state = cls.plain(names).state()
        if by := report.get("by"):
            labels = {"texts": by["labels"], "form": by["form"]}
            state |= {"by": by["name"], "labels": labels, "names": by["values"], "columns": by["columns"]}
        if vector := report.get("vector"):
            state |= {"names": vector, "is_east_north": on_sphere and len(vector) == 2}
        elif is_tangent:
            state["arrays"] = as_one_array(names)
        return cls.from_state(state | {"arrays": report.get("arrays") or state["arrays"]}, len(names))


def as_one_array(components: list[str]) -> dict[str, list[str]]:
    """Return the `arrays` of a vector that has no name."""
    return {} if "vector" in components else {"vector": components}


def _as_vectors(table: Array) -> Array:
    return table.reshape(*table.shape[:-1], table.shape[-1] // 3, 3)


def _first_two(table: Array) -> Array:
    return table[..., np.arange(table.shape[-1]) % 3 < 2]
