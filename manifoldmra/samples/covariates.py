"""What a fit knows of each covariate, and the columns of numbers that its values become."""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np

from ..basics.arrays import Array, name_rows, numbers
from ..basics.columns import named_columns
from ..errors import InputError
from .classes import BOOLEANS, coded_labels, holds_classes, renumbered
from .lookups import Lookup


class Covariate(NamedTuple):
    """Numbers are one column. Each of the `classes` but the first has a column of 0 and 1."""

    name: str
    classes: tuple[str, ...] = ()
    lookup: Lookup | None = None

    @property
    def titles(self) -> list[str]:
        """That of each column."""
        return [f"{self.name}={label}" for label in self.classes[1:]] if self.classes else [self.name]

    @property
    def may_have_gaps(self) -> bool:
        """Whether it may have no value somewhere on the surface, if it has a lookup."""
        return self.lookup is not None and (self.lookup.may_have_gaps or set(self.lookup.labels) != set(self.classes))

    def looked_up(self, points: Array) -> Array:
        """Return the columns at some points of the surface. They are NaN for a class that no sample had."""
        assert self.lookup is not None
        values = self.lookup(points)
        if not self.classes:
            return values[:, None]
        return self.indicators(renumbered(np.nan_to_num(values, nan=-1).astype(int), self.lookup.labels, self.classes))

    def given(self, column: Any, count: int) -> Array:
        """Return the columns for so many points from a caller's values. One value serves all."""
        if not self.classes or (self.classes == BOOLEANS and not holds_classes(self.name, column)):
            return for_each_point(self.name, numbers(column, f"covariate {self.name!r}"), count)[:, None]
        codes, labels = coded_labels(self.name, column)
        if unseen := [label for label in labels if label not in self.classes]:
            listed = ", ".join(self.classes[:12]) + (", ..." if len(self.classes) > 12 else "")
            raise InputError(
                f"No sample had the class {unseen[0][:40]!r} of {self.name!r}, so its effect is unknown. "
                f"The classes are {listed}."
            )
        return self.indicators(for_each_point(self.name, renumbered(codes, labels, self.classes), count))

    def indicators(self, codes: Array) -> Array:
        """Return the columns for the numbers of some classes, with NaN for -1."""
        return np.where(codes[:, None] < 0, np.nan, codes[:, None] == np.arange(1, len(self.classes)))


class KnownCovariates(list[str]):
    """The names of a field's covariates in its `settings`. They carry the lookups to another fit."""

    def __init__(self, covariates: Sequence[Covariate]) -> None:
        super().__init__(own.name for own in covariates)
        self.covariates = covariates


def spans(covariates: Sequence[Covariate]) -> list[tuple[Covariate, slice]]:
    """Return each covariate with its columns among those of all."""
    ends = pairwise(accumulate((len(own.titles) for own in covariates), initial=0))
    return [(own, slice(*pair)) for own, pair in zip(covariates, ends, strict=True)]


def shares_of_classes(means: Array) -> Array:
    """Return that of each class, from the means of its covariate's columns."""
    return np.r_[1 - means.sum(), means]


def for_each_point(name: str, array: Array, count: int) -> Array:
    """Return a column for so many points, which may all have one value."""
    if array.shape not in ((), (1,), (count,)):
        raise InputError(f"There are {count} points, but the covariate {name!r} has the shape {array.shape}.")
    return np.broadcast_to(array, count)


def columns_of(table: Any, count: int) -> dict[str, Any]:
    """Return the columns of a caller's table for so many points, by name. Those that have none get one."""
    columns = {str(name): column for name, column in named_columns(table).items()}
    if hasattr(table, "data_vars"):
        return {str(name): table[name] for name in table.data_vars}
    if columns and len(columns) >= len(getattr(table, "columns", ())):  # a frame's may not all have names
        return columns
    if hasattr(table, "iloc") and table.ndim == 2:
        return {f"covariate_{k}": table.iloc[:, k] for k in range(table.shape[1])}
    array = _as_array(table)
    if array.ndim not in (1, 2) or not array.size:
        raise InputError(f"The covariates must have the shape ({count},) or ({count}, p), not {array.shape}.")
    if array.ndim == 2:
        return {f"covariate_{k}": column for k, column in enumerate(array.T)}
    name = getattr(table, "name", None)
    return {name if isinstance(name, str) and name else "covariate": table}


def columns_named(names: Sequence[str], needed: Sequence[str], table: Any, count: int) -> dict[str, Any]:
    """Return what a caller gives of a field's covariates at so many points, which must include the `needed` ones.

    Columns go by name if they have names. Otherwise they are all the covariates, or the needed ones, in turn.
    """
    columns = {str(name): column for name, column in named_columns(table).items()}
    is_unnamed = all(name.startswith("covariate") for name in names) and not set(names) <= columns.keys()
    if columns and not is_unnamed:
        found = {name: columns[name] for name in names if name in columns}
        if lacks := [name for name in (needed if found else needed or names) if name not in found]:
            raise InputError(f"The covariate {lacks[0]!r} is missing: the table has {', '.join(columns)}.")
        return found
    if columns:
        in_turn = list(columns_of(table, count).values())
    else:
        array = _as_array(table)
        is_column = array.ndim < 2 and (len(names) == 1 or (len(needed) == 1 and array.size in (1, count)))
        array = array.reshape(-1, 1) if is_column else np.atleast_2d(array)
        in_turn = list(array.T) if array.ndim == 2 and len(array) in (1, count) else []
    for chosen in (names, needed):
        if chosen and len(chosen) == len(in_turn):
            return dict(zip(chosen, in_turn, strict=True))
    raise InputError(
        f"The covariates {', '.join(map(repr, names))} must have the shape ({count}, {len(names)}), "
        f"not {(count, len(in_turn)) if columns else np.shape(table)}."
    )


def _as_array(table: Any) -> Array:
    try:
        if isinstance(table, list | tuple) and table and isinstance(table[0], np.ma.MaskedArray):
            return np.ma.stack(table)
        return np.asanyarray(table)
    except ValueError as fault:
        raise InputError(f"The covariates must be an array of numbers or labels: {fault}.") from None


def as_rows(covariates: Any, leading: tuple[int, ...]) -> Any:
    """Return covariates that have the leading shape of their points with a row for each point."""
    if columns := named_columns(covariates):
        return {name: as_rows(column, leading) for name, column in columns.items()}
    shape = np.shape(covariates)
    return (
        np.reshape(np.asanyarray(covariates), (-1, *shape[len(leading) :]))
        if shape[: len(leading)] == leading
        else covariates
    )


def lacking(covariates: Sequence[Covariate], table: Array) -> list[str]:
    """Tell of each covariate with gaps where they are, for a message."""
    gaps = [(own, ~np.isfinite(table[:, columns.start])) for own, columns in spans(covariates)]
    return [f"The covariate {own.name!r} {what_lacks(own)} in {name_rows(rows)}" for own, rows in gaps if rows.any()]


def what_lacks(covariate: Covariate) -> str:
    """Say why a covariate may have no value."""
    has_unseen = covariate.lookup is not None and set(covariate.lookup.labels) - set(covariate.classes)
    return "is missing, or is a class that no sample had," if has_unseen else "is missing"
