"""Which columns of a table hold coordinates."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from ..errors import InputError
from .arrays import Array, numbers

DEGREES, XYZ = ("lon", "lat"), ("x", "y", "z")
ALIASES = {
    "lon": ["lon", "long", "lng", "longitude", "decimallongitude"],
    "lat": ["lat", "latitude", "decimallatitude"],
    "x": ["x", "points:0"],
    "y": ["y", "points:1"],
    "z": ["z", "points:2"],
}
ROLE_OF = {alias: role for role, aliases in ALIASES.items() for alias in aliases}
UNIT = re.compile(r"\s*[(\[].*[)\]]$|[ _/](deg|degrees?|dd|degrees?_(east|north)|[muck]?m)$|\s*°[en]?$")


def role(name: str) -> str | None:
    """Return "lon", "lat", "x", "y" or "z" for a name such as `Latitude` or `X (mm)`."""
    return ROLE_OF.get(UNIT.sub("", name.strip().lower()))


def coordinate_columns(names: Iterable[str], choices: Iterable[tuple[str, ...]]) -> dict[str, str] | None:
    """Return the column for each role of the first choice of roles that the names fill."""
    by_role: dict[str | None, list[str]] = {}
    for name in names:
        by_role.setdefault(role(name), []).append(name)
    for roles in choices:
        if all(each in by_role for each in roles):
            for each in roles:
                if len(by_role[each]) > 1:
                    raise InputError(f"The columns {' and '.join(map(repr, by_role[each]))} could each be {each}.")
            return {each: by_role[each][0] for each in roles}
    return None


def by_name(points: Any, choices: Iterable[tuple[str, ...]]) -> tuple[tuple[str, ...], Array]:
    """Return the roles that a data frame's columns fill, and those columns in that order; or else just the numbers."""
    names = [name for name in getattr(points, "columns", ()) if isinstance(name, str)]
    if found := coordinate_columns(names, choices):
        return tuple(found), np.column_stack([numbers(points[name], "points") for name in found.values()])
    return (), numbers(points, "points")
