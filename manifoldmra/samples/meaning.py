"""Columns that are no measurements: identifiers, labels, dates and depths."""

import re
from math import gcd
from typing import Any

import numpy as np

from ..basics.arrays import Array
from ..basics.columns import any_role, words
from ..errors import warn


def _any_of(text: str) -> frozenset[str]:
    return frozenset(text.split())


IDENTIFIERS = _any_of("id ids fid gid oid uid objectid pointid stationid siteid nodeid rowid")
SOLVER_IDS = _any_of("cellnumber elementlabel elementnumber facenumber globalindex nodelabel nodenumber")
THINGS = _any_of("node obs point pt record row sample site station stn unnamed vertex")
COUNTERS = _any_of("i idx index n no nr num number 0")
LABELS = _any_of(
    "annot annotation atlas biome cat category class classes classification cluster code codes district facies flag "
    "flags geometrical group id ids label labels landcover landuse lithology marker material parcel parcellation "
    "part physical ref region roi segment segmentation species status tag tags type zone"
)
DATES = _any_of("date datum fecha day doy jd julian mjd month season week year yr yyyy yyyymmdd")
TIMES = _any_of("datetime epoch frame hour step time timestamp timestep utc")
DATE_QUALIFIERS = _any_of("calendar decimal local obs observation of sample sampling start survey the utc")
VERTICALS = _any_of(
    "alt altitude dbar deph depth elev elevation height horizon layer lev level levels plev pres press pressure z"
)
MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
DATE = re.compile(
    rf"\s*(\d{{4}}([-/.])\d\d?\2\d\d?|\d\d?([-/])\d\d?\3\d\d(?:\d\d)?|\d\d?\.\d\d?\.\d{{4}}|(?:19|20)\d\d-[01]\d"
    rf"|\d\d?[- ]{MONTH}[- ]\d{{2,4}}|{MONTH}[- ](?:\d\d?,? )?\d{{4}})(?:$|[ T])",
    re.IGNORECASE,
)
LEAST_ROWS, MOST_LABELS = 10, 12  # to judge a column by its numbers alone


def _whole_numbers(column: Any) -> Array:
    """Return the entries that are present, if all are whole numbers; else none."""
    array = np.asarray(column)
    if array.dtype.kind not in "iuf":
        return np.empty(0)
    array = array[np.isfinite(array)]
    return array.astype(float) if (array == np.round(array)).all() else np.empty(0)


def is_identifier(name: str, column: Array) -> bool:
    """Tell whole numbers under a name such as `station_id` or `Point`, or rising ones under one such as `No.`."""
    said = words(name)
    is_named = bool(said) and said[-1] in IDENTIFIERS
    is_named |= "".join(said) in SOLVER_IDS and said != ["cell", "number"]  # which biologists count
    if not (is_named or set(said) <= THINGS | COUNTERS) or not len(whole := _whole_numbers(column)):
        return False
    return (
        is_named
        or bool(THINGS & set(said) and "n" not in said)
        or (len(whole) > 2 and bool((np.diff(whole) > 0).all()))
    )


def counts_rows(column: Array) -> bool:
    """Tell whether a column holds each of a run of whole numbers once."""
    whole = _whole_numbers(column)
    return len(whole) >= LEAST_ROWS and np.ptp(whole) == len(whole) - 1 and len(np.unique(whole)) == len(whole)


def is_label(name: str, column: Any) -> bool:
    """Tell whole numbers that stand for classes, by their name or their type."""
    said = [word for word in words(name) if not word.isdigit()]
    is_named = (bool(said) and said[-1] in LABELS) or str(column.dtype) == "category"
    return is_named and len(np.unique(_whole_numbers(column))) > 1


def warn_of_labels(name: str, column: Any) -> None:
    """Say so if a column that is fitted holds labels, or a few scattered integers as codes are."""
    advice = "A fit averages them into numbers that mean nothing; fit a column of 0 and 1 for each label instead."
    if is_label(name, column):
        warn(f"{name!r} seems to hold labels, not measurements. {advice}")
    elif column.dtype.kind in "iu" and 2 < len(codes := np.unique(_whole_numbers(column))) <= MOST_LABELS:
        steps = [int(step) for step in np.diff(codes)]
        is_scattered = np.median(steps) > gcd(*steps)  # counts and rounded readings mostly take neighbouring values
        if is_scattered and len(column) >= LEAST_ROWS * len(codes):
            warn(f"{name!r} holds only {len(codes)} different integers, which may be labels. {advice}")


def is_time(name: str) -> bool:
    """Tell a name such as `Time (s)`, which unlike `travel_time` says when a row was taken."""
    return _is_called(name, TIMES | DATES)


def is_vertical(name: str) -> bool:
    """Tell a name such as `Depth (m)`, `sample_depth` or `plev`. A `water_level` or a `tree_height` is measured."""
    said = words(re.sub(r"[(\[].*", "", name))
    return any_role(name) == "z" or "depth" in said or (bool(said) and said[0] in VERTICALS)


def _is_called(name: str, known: frozenset[str]) -> bool:
    said = set(words(re.sub(r"[(\[].*", "", name)))
    return bool(said & known) and said <= DATES | TIMES | DATE_QUALIFIERS


def dates_in(name: str, column: Any) -> set[str]:
    """Return the different days, months or years in a column, if its type, its text or its name tells of any."""
    import pandas as pd

    is_named = _is_called(name, DATES) or words(name)[-1:] == ["date"]
    if column.dtype.kind not in "OM" and not is_named:
        return set()
    cells = pd.Series(column).dropna()
    if column.dtype.kind == "M":
        return {str(day)[:10] for day in cells.dt.floor("D").unique()}
    if len(cells) and DATE.match(str(cells.iloc[0])):
        return {found[1] for cell in cells.astype(str).unique() if (found := DATE.match(cell))}
    return set(cells.astype(str).str.removesuffix(".0").unique()) if is_named else set()
