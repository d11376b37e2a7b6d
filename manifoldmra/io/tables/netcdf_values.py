"""From what a netCDF variable stores to numbers, dates or text, by the CF conventions."""

import re
import warnings
from datetime import timedelta
from typing import Any

import numpy as np

from ...basics.arrays import Array

REAL_CALENDARS = ("", "standard", "gregorian", "proleptic_gregorian")
REFORM = 1582, 10, 15  # before which the standard calendar is the Julian one


def attribute(variable: Any, name: str) -> str:
    """Return an attribute as text, which is empty if there is none."""
    return str(variable.getncattr(name)).strip() if name in variable.ncattrs() else ""


def is_characters(variable: Any) -> bool:
    """Tell text whose last dimension runs along each string."""
    return variable.dtype is not str and variable.dtype.kind == "S" and variable.ndim > 0


def is_numeric(variable: Any) -> bool:
    """Tell one plain number for each entry."""
    return isinstance(variable.datatype, np.dtype) and variable.dtype.kind in "iuf"


def is_dated(variable: Any) -> bool:
    """Tell units such as `days since 2000-01-01`."""
    return bool(re.match(r"\w+\s+since\s+-?\d", attribute(variable, "units"), re.IGNORECASE))


def calendar_of(variable: Any) -> str:
    """Return that of a time, unless it is the usual one."""
    calendar = (attribute(variable, "calendar") or attribute(variable, "calendar_type")).lower()
    return calendar if is_dated(variable) and calendar not in REAL_CALENDARS else ""


def decoded(variable: Any, stored: Array) -> Array:
    """Return some of a variable's entries as they are meant, with NaN for those that are missing."""
    if is_characters(variable):
        strings = np.ascontiguousarray(stored).view(f"S{stored.shape[-1]}")[..., 0]
        return np.array(np.char.strip(np.char.decode(strings, errors="replace")), object)
    if not is_numeric(variable):
        return np.array(stored, object)
    with np.errstate(all="ignore"):
        values = np.asarray(_unpacked(variable, stored.astype(stored.dtype.newbyteorder("="))))
    return _dates(variable, values.astype(float)) if is_dated(variable) else values


def _numbers(variable: Any, name: str) -> Array:
    given = np.atleast_1d(variable.getncattr(name) if name in variable.ncattrs() else [])
    if given.dtype.kind in "iuf":
        return given
    try:
        return np.array([float(word.rstrip("fF")) for word in str(given[0]).replace(",", " ").split()])
    except ValueError:
        if name == "missing_value":  # such as "none"
            return np.empty(0)
        raise ValueError(f"the {name} of {variable.name!r} is not a number") from None


def _unpacked(variable: Any, stored: Array) -> Array:
    from netCDF4 import default_fillvals

    kind, fill = stored.dtype, _numbers(variable, "_FillValue")
    if not len(fill) and kind.itemsize > 1:
        fill = np.array([default_fillvals[kind.str[1:]]], kind)
    is_unsigned = kind.kind == "i" and attribute(variable, "_Unsigned").lower() == "true"

    def as_stored(numbers: Array) -> Array:
        """Attributes often have another precision than their variable."""
        if is_unsigned and numbers.dtype.kind == "i":
            return numbers.astype(kind).view(f"u{kind.itemsize}")
        return numbers.astype(kind) if kind.kind == "f" else numbers

    stored = as_stored(stored)
    is_missing = np.isin(stored, as_stored(fill)) | np.isin(stored, as_stored(_numbers(variable, "missing_value")))
    scale, offset = _numbers(variable, "scale_factor"), _numbers(variable, "add_offset")
    if len(scale) > 1 or len(offset) > 1:
        raise ValueError(f"{variable.name!r} has more than one scale_factor or add_offset")
    values = stored.astype(float) * scale[0] if len(scale) else stored
    values = values.astype(float) + offset[0] if len(offset) else values
    both = _numbers(variable, "valid_range")
    ends = (both[:1], both[1:2]) if len(both) else (_numbers(variable, "valid_min"), _numbers(variable, "valid_max"))
    # CF allows no gap in a dimension's own variable, and the range given for one is often that of another grid.
    is_axis = variable.dimensions == (variable.name,)
    for end, sign in () if is_axis else zip(ends, (-1.0, 1.0), strict=True):
        if len(end) and kind.kind != "f" and end.dtype.kind == "f" and values is not stored:
            # A range in floats, for packed integers, is one of the unpacked values, which are rounded.
            is_missing |= sign * (values - end[0]) > abs(scale[0] if len(scale) else 1) / 2
        elif len(end):
            is_missing |= sign * (stored.astype(float) - as_stored(end)[0]) > 0
    return np.where(is_missing, np.nan, values.astype(float)) if is_missing.any() else values


def _dates(variable: Any, values: Array) -> Array:
    """Return dates; or text in a model's calendar, which may have a 30 February; or the numbers, if months count."""
    from cftime import num2date

    units = attribute(variable, "units")
    calendar = calendar_of(variable) or attribute(variable, "calendar").lower() or "standard"
    is_known = np.isfinite(values)
    first = np.floor(values[is_known].min()) if is_known.any() else 0
    try:
        with warnings.catch_warnings(action="ignore"):  # about years before 1
            start, following = num2date([first, first + 1], units, calendar)
            is_reformed = (start.year, start.month, start.day) >= REFORM or not is_known.any()
            if calendar == "proleptic_gregorian" or (calendar in REAL_CALENDARS and is_reformed):
                steps = (values - first) * ((following - start) / timedelta(milliseconds=1))
                return np.asarray(np.datetime64(start.isoformat(), "us") + np.round(steps).astype("timedelta64[ms]"))
            distinct, which = np.unique(np.where(is_known, values, first).ravel(), return_inverse=True)
            texts = [date.isoformat().removesuffix("T00:00:00") for date in num2date(distinct, units, calendar)]
    except (ValueError, OverflowError):
        return values
    return np.where(is_known, np.array(texts, object)[which].reshape(values.shape), np.array(None))
