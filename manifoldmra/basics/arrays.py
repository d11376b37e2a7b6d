"""Array types, and the checks that every argument passes at the door."""

from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import InputError

Array: TypeAlias = NDArray[Any]
Sparse: TypeAlias = Any  # a scipy.sparse array; SciPy ships no types


def numbers(data: ArrayLike, name: str, *, complex_allowed: bool = False) -> Array:
    """Return `data` in double precision, with masked entries as NaN."""
    try:
        if isinstance(data, list | tuple) and data and isinstance(data[0], np.ma.MaskedArray):
            data = np.ma.stack(data)
        if (kinds := _kinds(data)) & {"m", "M"}:
            raise TypeError("they are dates or durations, which need converting to some unit")
        if "c" in kinds and not complex_allowed:
            raise TypeError("they are complex")
        kind: type = complex if "c" in kinds else float
        if isinstance(data, np.ma.MaskedArray):
            return np.ma.filled(data.astype(kind), np.nan)
        if type(data).__module__.startswith("pandas"):
            return data.to_numpy(kind, na_value=np.nan)  # type: ignore[union-attr]
        return np.asarray(data, dtype=kind)
    except (TypeError, ValueError) as fault:
        raise InputError(f"The {name} must be an array of numbers: {fault}.") from None


def _kinds(data: Any) -> set[str]:
    """Return NumPy's letters for the kinds of entry in an array, a list or a data frame."""
    types = (
        list(data.dtypes)
        if hasattr(data, "columns") and not hasattr(type(data), "dtype")
        else [getattr(data, "dtype", None)]
    )
    kinds = {getattr(each, "kind", "O") for each in types}
    if "O" in kinds:
        plain = np.asarray(data)
        is_complex = plain.dtype == object and any(isinstance(entry, complex) for entry in plain.flat)
        kinds.add("c" if is_complex else plain.dtype.kind)
    return kinds


def whole_number(value: object, name: str, least: int = 0, most: int | None = None) -> int:
    """Return `value` as an int, if it is one from `least` to `most`."""
    if isinstance(value, Integral) and not isinstance(value, bool):
        number = int(value)
        if number >= least and (most is None or number <= most):
            return number
    allowed = f"of {least} or more" if most is None else f"from {least} to {most}"
    raise InputError(f"The {name} must be a whole number {allowed}, not {value!r}.")


def real_number(value: object, name: str, *, zero_allowed: bool = False) -> float:
    """Return `value` as a float, if it is a finite and positive one."""
    if isinstance(value, Real) and not isinstance(value, bool):
        number = float(value)
        if np.isfinite(number) and (number > 0 or (zero_allowed and number == 0)):
            return number
    allowed = "of 0 or more" if zero_allowed else "above 0"
    raise InputError(f"The {name} must be a finite number {allowed}, not {value!r}.")


def finite_rows(array: Array) -> Array:
    """Tell which rows hold no NaN and no infinity."""
    finite = np.isfinite(array)
    return np.ones(len(array), bool) if finite.all() else np.asarray(finite.reshape(len(array), -1).all(axis=1))


def name_rows(chosen: ArrayLike) -> str:
    """Name the first few rows where `chosen` is true, for a message."""
    rows = np.flatnonzero(chosen)
    return ("row " if len(rows) == 1 else "rows ") + ", ".join(map(str, rows[:5])) + (", ..." if len(rows) > 5 else "")


def real_columns(values: Array) -> Array:
    """View `(n,)` or `(n, k)` values as a real table, with two columns for each complex one."""
    table = np.ascontiguousarray(values[:, None] if values.ndim == 1 else values)
    return table.view(float)


def shaped_like(table: Array, model: Array) -> Array:
    """Undo `real_columns`: give the last axis of `table` the type and shape of a row of `model`."""
    return np.ascontiguousarray(table).view(model.dtype).reshape(table.shape[:-1] + model.shape[1:])


def default_names(values: Array) -> list[str]:
    """Return a name for each column of `(n,)` or `(n, k)` values."""
    return ["value"] if values.ndim == 1 else [f"value_{column}" for column in range(values.shape[1])]


def named_real_columns(names: list[str], values: Array) -> dict[str, Array]:
    """Return the columns by name, a complex one as two."""
    if np.iscomplexobj(values):
        names = [f"{name}_{part}" for name in names for part in ("real", "imag")]
    return dict(zip(names, real_columns(values).T.copy(), strict=True))


def read_only(array: Array) -> Array:
    """Lock an array that cached results depend on."""
    array.flags.writeable = False
    return array
