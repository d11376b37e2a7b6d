"""Which columns of a table hold coordinates, and what their names say about them."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from ..errors import InputError, warn
from .angles import parse_angle
from .arrays import Array, numbers
from .spellings import WIDE_BRACKETS, other_role

DEGREES, XYZ = ("lon", "lat"), ("x", "y", "z")
ALIASES = {
    "lon": ["lon", "long", "lng", "longitude", "decimallongitude"],
    "lat": ["lat", "latitude", "decimallatitude"],
    "x": ["x", "points:0"],
    "y": ["y", "points:1"],
    "z": ["z", "points:2"],
}
ROLE_OF = {alias: role for role, aliases in ALIASES.items() for alias in aliases}
BRACKETS = re.compile(r"[(\[].*[)\]]$", re.DOTALL)
UNIT = re.compile(r"[ _/](deg|degrees?|dd|degrees?_(east|north)|[muck]?m)$|°[en]?$")
HEMISPHERES = {"lon": ({"e", "east"}, {"w", "west"}), "lat": ({"n", "north"}, {"s", "south"})}
DEGREE_WORDS, RADIAN_WORDS = {"d", "dd", "deg", "degree", "degrees", "decimal"}, {"rad", "radian", "radians"}
LENGTH_WORDS = {"m", "km", "cm", "mm", "metre", "metres", "meter", "meters", "ft", "feet", "utm"}
LENGTH_WORDS |= {"kilometre", "kilometres", "kilometer", "kilometers", "foot"}
LENGTH_AT_END = re.compile(r"[ _/(\[] *([muµck]?m|(?:kilo|centi|milli)?met(?:re|er)s?|ft|feet) *[)\]]?$")


def words(name: str) -> list[str]:
    """Split a name such as `stationID` or `Lon (degW)` into words in lower case."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?i:(?<=deg)(?=[ewns]\b))", " ", name)
    return re.findall(r"[^\W\d_º]+|\d+", spaced.lower())


def role(name: str) -> str | None:
    """Return "lon", "lat", "x", "y" or "z" for a name such as `Latitude`, `lon_W` or `X (mm)`."""
    return _plain_role(name) or _angle_role(name)


def any_role(name: str) -> str | None:
    """Return the `role`, also for a name such as `Easting` or `x-coordinate`."""
    return role(name) or other_role(name)


def roles_in(names: Sequence[str]) -> dict[str, str]:
    """Return the role of each column that could be a coordinate. Beside `x` or `lon`, an `Easting` has none."""
    usual = {name: each for name in names if (each := role(name))}
    if {"x", "lon"} & set(usual.values()):
        return usual
    every = {name: each for name in names if (each := any_role(name))}
    return every if {"x", "y"} <= set(every.values()) else usual


def _plain_role(name: str) -> str | None:
    name = name.translate(WIDE_BRACKETS).strip().lower()
    return ROLE_OF.get((BRACKETS if BRACKETS.search(name) else UNIT).sub("", name).strip())


def _angle_role(name: str) -> str | None:
    """A longitude or a latitude, with no other words than its unit and its hemisphere."""
    if not re.search("lon|lat|lng", name, re.IGNORECASE):
        return None
    said = set(words(BRACKETS.sub("", name.translate(WIDE_BRACKETS).strip())))
    for each, (plus, minus) in HEMISPHERES.items():
        rest = said - plus - minus - DEGREE_WORDS - RADIAN_WORDS
        if len(rest) == 1 and rest <= set(ALIASES[each]) and (rest != said or re.search("[°º]", name)):
            return each
    return None


def coordinate_columns(names: Iterable[str], choices: Iterable[tuple[str, ...]]) -> dict[str, str] | None:
    """Return the column for each role of the first choice of roles that the names fill."""
    return _filled(names, choices, role)


def other_coordinate_columns(names: Iterable[str], choices: Iterable[tuple[str, ...]]) -> dict[str, str] | None:
    """Return the same by `any_role`. One such name alone is too little to go by."""
    return _filled(names, [roles for roles in choices if len(roles) > 1], any_role)


def _filled(
    names: Iterable[str], choices: Iterable[tuple[str, ...]], role_of: Callable[[str], str | None]
) -> dict[str, str] | None:
    by_role: dict[str | None, list[str]] = {}
    for name in names:
        by_role.setdefault(role_of(name), []).append(name)
    for roles in choices:
        if all(each in by_role for each in roles):
            # Beside `lat`, the columns `lat_s` and `lat_n` are the edges of a cell.
            found = {each: list(filter(_plain_role, by_role[each])) or by_role[each] for each in roles}
            for each, columns in found.items():
                if len(columns) > 1:
                    raise InputError(f"The columns {' and '.join(map(repr, columns))} could each be {each}.")
            return {each: columns[0] for each, columns in found.items()}
    return None


def is_length(name: str) -> bool:
    """Tell whether a name gives a unit of length, as `lon (m)` does."""
    said = set(words(name))
    return bool(said & LENGTH_WORDS) and not said & DEGREE_WORDS and "°" not in name


def unit_in(name: str) -> str:
    """Return the unit of length that ends a name such as `X (mm)` or `easting_km`, if nothing qualifies it."""
    name = name.translate(WIDE_BRACKETS).strip().lower()
    found, brackets = LENGTH_AT_END.search(name), BRACKETS.search(name)
    if not found or (brackets and brackets[0][1:-1].strip() != found[1]):  # as in `x (100 m)`
        return ""
    return "" if re.search(r"\d$", name[: found.start()]) else found[1]


def stated_factor(name: str) -> float:
    """Return what turns a column into degrees east or north, by its name: -1 for `Longitude (°W)`."""
    if (each := role(name)) not in HEMISPHERES or is_length(name):
        return 1.0
    plus, minus = HEMISPHERES[each]
    signs = re.sub(r"[-−](?![a-z])|(?<![a-z])[-−](?=[a-z])", " negative ", name.replace("+", " positive "), flags=re.I)
    said = words(re.sub(r"\bm(in)?\W+s\b", "", signs, flags=re.I))  # in "d m s", that is no south
    sides = [1 if word in plus else -1 for word in said if word in plus | minus]
    senses = [1 if word[0] == "p" else -1 for word in said if word in ("pos", "positive", "neg", "negative")]
    # "West negative" and "+E/-W" tell the sense themselves, and "E/W" tells nothing.
    sign = sides[0] * senses[0] if sides and senses else -1 if set(sides) == {-1} else 1
    return sign * (180 / np.pi if RADIAN_WORDS & set(said) else 1.0)


def angle_parser(name: str) -> Callable[[str], float] | None:
    """Return what reads cells such as `50°30'N`, if the name is that of a longitude or a latitude in degrees."""
    axis, sense = role(name), stated_factor(name)
    if axis not in HEMISPHERES or is_length(name) or abs(sense) != 1:
        return None
    return partial(parse_angle, axis=axis, sense=sense)


def factor_to_degrees(name: str, column: Array) -> float:
    """Return `stated_factor`, unless the numbers seem to carry the sign of their hemisphere already."""
    factor = stated_factor(name)
    if factor < 0 and (column < 0).any() and not (column > 0).any() and not re.search(r"\+|pos|neg", name.lower()):
        side, other = ("west", "east") if role(name) == "lon" else ("south", "north")
        warn(
            f"The column {name!r} counts to the {side}, yet its numbers are negative. They are taken to lie in the "
            f"{side}. If they lie in the {other}, rename it '{role(name)} (positive {side})'."
        )
        return -factor
    return factor


def named_columns(table: Any) -> Mapping[Any, Any]:
    """Return the columns of a data frame, an xarray object, a record array or a dict by name; else none."""
    if hasattr(table, "data_vars"):
        return {name: table[name] for name in table.variables}
    if hasattr(table, "coords") and table.ndim == 2:
        for axis in reversed(table.dims):
            labels = table[axis].values.tolist() if table[axis].dtype.kind in "OUT" else []
            if any(role(str(label)) for label in labels):
                return {label: table.isel({axis: number}) for number, label in enumerate(labels)}
    if isinstance(table, Mapping):
        return table
    if fields := getattr(getattr(table, "dtype", None), "names", None):
        return {name: table[name] for name in fields}
    names = getattr(table, "columns", ()) if getattr(table, "ndim", 2) == 2 else ()  # Dask's series have them too
    return {name: table[name] for name in names if isinstance(name, str)}


def _coordinate(name: str, column: Any) -> Array:
    """Return a column as numbers, where angles may be text."""
    try:
        return numbers(column, "points")
    except InputError:
        if not (parse := angle_parser(name)) or np.ndim(column) > 1:
            raise
    cells = np.array(column, object, ndmin=1)
    for row, cell in enumerate(cells):
        if isinstance(cell, str):
            try:
                cells[row] = float(cell) if re.fullmatch(r"\s*[-+]?\d*\.?\d+(e[-+]?\d+)?\s*", cell) else parse(cell)
            except ValueError as fault:
                raise InputError(f"Row {row} has {cell[:60]!r} in the column {name!r}: {fault}.") from None
        elif str(cell) == "<NA>":
            cells[row] = np.nan
    return numbers(cells, "points")


def by_name(points: Any, choices: Iterable[tuple[str, ...]]) -> tuple[tuple[str, ...], Array]:
    """Return the roles that named columns fill, and those columns in that order; or else just the numbers.

    The roles are `DEGREES` only for angles, which come as degrees east and north.
    """
    columns = named_columns(points)
    names, choices = [name for name in columns if isinstance(name, str)], list(choices)
    found = coordinate_columns(names, choices) or other_coordinate_columns(names, choices)
    if not found:
        return (), numbers(points, "points")
    arrays = {name: np.atleast_1d(_coordinate(name, columns[name])) for name in found.values()}
    axes = {getattr(columns[name], "dims", None) for name in arrays}
    if len(axes) > 1 or {array.shape for array in arrays.values()} != {(len(next(iter(arrays.values()))),)}:
        raise InputError(
            f"The coordinates {', '.join(arrays)} must each be one column, with an entry for each point. "
            "Stack a grid into rows first."
        )
    roles = XYZ[:2] if "lon" in found and any(map(is_length, arrays)) else tuple(found)
    return roles, np.column_stack([array * factor_to_degrees(name, array) for name, array in arrays.items()])
