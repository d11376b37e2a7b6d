"""Units of length and of angle, as the CF conventions spell them. Their names and sizes come from PROJ's database."""

import re
from functools import cache
from math import degrees, inf
from typing import Any

FACTOR = re.compile(r"(\d+\.?\d*(?:e[-+]?\d+)?)[ *]*(?=[a-z])")  # as in `100 km`
DEGREE = re.compile(r"(?:(?:arc|angular|decimal)[ _]?)?(?:degrees?|degs?|°)[ _]?(e|east|w|west|n|north|s|south)?")
# From the spelling of UDUNITS, on which CF relies, to that of PROJ.
RESPELLED = {"meter": "metre", "feet": "foot", "inches": "inch", "international": "", "^miles?$": "mi"}


def side_of(unit: str) -> str | None:
    """Return "e", "w", "n" or "s" for a unit such as `degrees_east` or `degreeN`."""
    found = DEGREE.fullmatch(unit.strip().lower())
    return found[1][0] if found and found[1] else None


def degrees_in(unit: str) -> float | None:
    """Return the size of a unit of angle, or None for any other."""
    if DEGREE.fullmatch(unit.strip().lower()):
        return 1.0
    radians = _size(unit, "angular")
    return degrees(radians) if radians else None


def metres_in(unit: str) -> float | None:
    """Return the size of a unit of length, or None for any other."""
    return _size(unit, "linear")


def epsg_of_length(unit: str) -> int | None:
    """Return EPSG's code for a unit of length, if there is one."""
    known = _known("linear").get(_plain(unit)) if unit else None
    return int(known.code) if known and known.auth_name == "EPSG" else None


def _size(unit: str, category: str) -> float | None:
    name, factor = unit.strip().lower(), 1.0
    if found := FACTOR.match(name):
        name, factor = name[found.end() :], float(found[1])
    known = _known(category).get(_plain(name)) if name else None
    return factor * known.conv_factor if known and 0 < factor < inf else None


def _plain(name: str) -> str:
    name = name.lower()
    for spelling, other in RESPELLED.items():
        name = re.sub(spelling, other, name)
    name = re.sub(r"[ _-]", "", name)
    return name.removesuffix("s") if len(name) > 3 else name  # `ms` is no plural


@cache
def _known(category: str) -> dict[str, Any]:
    from pyproj.database import get_units_map

    units = [unit for unit in get_units_map(category=category).values() if unit.conv_factor]
    return {_plain(name): unit for unit in units for name in (unit.name, unit.proj_short_name) if name}
