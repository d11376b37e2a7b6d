"""Rows that differ in date, time or depth, and would go into one field as if they did not."""

from collections.abc import Iterator, Sequence
from shlex import quote
from typing import Any

import numpy as np

from ..basics.columns import XYZ, any_role
from ..errors import warn
from .meaning import dates_in, is_time, is_vertical

MOST_CROSSINGS = 0.2  # of a track's rows, that may come back to a place where it has been once
SIGNIFICANT = 1e-4  # the chance that noise alone differs so much from one step of a column to the next
MOST_SEARCHED = 50  # columns, among which an axis of unknown name is sought


def warn_of_pooling(
    first: Any,
    later: Iterator[Any],
    coordinates: Sequence[str],
    values: Sequence[str],
    others: Sequence[str],
    by: Sequence[str] = (),
) -> None:
    """Say so if a data frame's rows differ along one of the `others`, which are columns that could be an axis.

    A file may be sorted by that axis, so its `later` frames are read while one that is named like an axis is constant.
    Rows that differ in the columns `by` go into different fields.
    """
    import pandas as pd

    named = [name for name in others if is_time(name) or is_vertical(name) or dates_in(name, first[name])]
    constant = [name for name in named if _is_constant(name, first)]
    frame = first
    while constant and (part := next(later, None)) is not None:
        joined = pd.concat([first.iloc[:1], part])
        if changed := [name for name in constant if not _is_constant(name, joined)]:
            frame = pd.concat([frame, part], ignore_index=True)
            constant = [name for name in constant if name not in changed]

    frame = frame.dropna(subset=list(coordinates))
    keys = [*coordinates, *by]
    repeats = frame[frame.duplicated(keys, keep=False)]
    place = repeats.groupby(keys, sort=False, dropna=False, observed=True).ngroup().to_numpy()
    for name in named:
        if by and not is_vertical(name):  # to fit by month is to pool the days
            continue
        if len(dates := dates_in(name, frame[name])) > 1:
            warn_of_dates(name, dates)
        elif _varies_in_place(repeats[name], place, 0 if is_vertical(name) else MOST_CROSSINGS * len(frame)):
            _warn_of_axis(name, coordinates, by)
    for name in [name for name in others if name not in named][:MOST_SEARCHED]:
        if _is_ladder(repeats[name], place) and any(_changes(repeats, own, name, place) for own in values[:5]):
            _warn_of_axis(name, coordinates, by)


def warn_of_dates(name: str, dates: set[str]) -> None:
    """Say so if there are several."""
    if len(dates) > 1:
        warn(
            f"The rows differ in {name!r}, as {min(dates)} and {max(dates)} do, and are pooled into one field. "
            f"If the values change with time, fit each date on its own; the command does that with --by {quote(name)}."
        )


def _warn_of_axis(name: str, coordinates: Sequence[str], by: Sequence[str]) -> None:
    advice = f"Fit each on its own; the command does that with --by {quote(name)}."
    if by:
        advice = f"--by takes one column, so keep the rows of one {name!r}."
    if is_vertical(name) and tuple(map(any_role, coordinates)) == XYZ[:2]:
        advice += " For one field in a block, call the column z, as --columns can."
    warn(f"Rows at the same places differ in {name!r}, and are pooled into one field. {advice}")


def _is_constant(name: str, frame: Any) -> bool:
    dates = dates_in(name, frame[name])
    return len(dates) == 1 if dates else frame[name].nunique() <= 1


def _varies_in_place(column: Any, place: Any, most_returns: float) -> bool:
    """Tell whether more rows than so many differ from another at their place, or three do at one place."""
    returns = (column.groupby(place).nunique() - 1).clip(lower=0)
    return bool(returns.sum() > most_returns or (returns > 1).any())


def _is_ladder(column: Any, place: Any) -> bool:
    """Tell a column that takes much the same few steps at each place, and each step once, as an axis does."""
    if not len(column) or column.isna().any():
        return False
    steps = column.groupby(place).nunique()
    return bool(steps.sum() == len(column) and len(steps) > 1 and column.nunique() <= 2 * steps.max())


def _changes(repeats: Any, value: str, axis: str, place: Any) -> bool:
    """Tell an axis from the number of a replicate, by an analysis of the variance within places."""
    import pandas as pd
    from scipy.special import fdtrc

    if value == axis:
        return False
    values = pd.to_numeric(repeats[value], errors="coerce").astype(float)
    values = values.where(np.abs(values) < 1e100)
    within = values - values.groupby(place).transform("mean")
    explained = within.groupby(repeats[axis].to_numpy()).transform("mean").where(within.notna())
    steps = repeats[axis].nunique() - 1
    freedom = within.count() - len(np.unique(place)) - steps
    signal, noise = (explained**2).sum(), ((within - explained) ** 2).sum()
    if freedom < 1 or not signal > 1e-20 * (values**2).sum():
        return False
    return bool(noise == 0 or fdtrc(steps, freedom, (signal / steps) / (noise / freedom)) < SIGNIFICANT)
