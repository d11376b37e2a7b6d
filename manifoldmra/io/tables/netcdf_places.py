"""Which variables of a netCDF file give the places, and in what system.

What a variable states by the CF conventions goes before its name.
"""

import re
from collections.abc import Callable
from itertools import product
from math import isclose
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...basics.columns import DEGREES, XYZ, any_role, is_length, role
from ...basics.degrees import could_be_degrees
from ...basics.systems import is_plain_degrees, is_rotated, scale_to, text_for_degrees, text_of
from ...basics.units import degrees_in, metres_in, side_of
from ...errors import InputError, warn
from .netcdf_mapping import mappings_of, stated_system
from .netcdf_values import attribute, decoded, is_dated, is_numeric
from .table import name_list

PLANE, ROTATED = XYZ[:2], ("rlon", "rlat")
STANDARD_NAMES = {
    "longitude": "lon",
    "latitude": "lat",
    "grid_longitude": "rlon",
    "grid_latitude": "rlat",
    "projection_x_coordinate": "x",
    "projection_y_coordinate": "y",
    "projection_x_angular_coordinate": "x",
    "projection_y_angular_coordinate": "y",
}
AXIS_TYPES = {"lon": "lon", "lat": "lat", "geox": "x", "geoy": "y"}  # Unidata's `_CoordinateAxisType`
MOST_CANDIDATES = 30  # for one role

Merit = Callable[[tuple[Any, ...]], tuple[int, ...]]


class Places(NamedTuple):
    """The variables that give the places."""

    variables: dict[str, Any]  # by their roles, the pair that the rows follow first
    projected: str = ""  # the system of x and y
    geographic: str = ""  # that of lon and lat
    turned: Any = None  # pyproj's system of rlon and rlat, if lon and lat must be computed from those

    def column(self, own: str) -> str:
        """Return a name that tells a role, and any unit that changes its meaning."""
        variable = self.variables[own]
        unit = attribute(variable, "units")
        if own in DEGREES and (side := side_of(unit)) in ("w", "s"):
            return f"{own} (positive {'west' if side == 'w' else 'south'})"
        if own in DEGREES and isclose(degrees_in(unit) or 1, np.degrees(1)):
            return f"{own} ({unit.lower()})"
        if own in PLANE and "lon" not in self.variables and role(variable.name) == DEGREES[PLANE.index(own)]:
            # Lengths that go under these names keep them, so that points to evaluate at can have them too.
            return f"{role(variable.name)} ({unit})" if is_length(unit) else variable.name
        is_apt = not any_role(variable.name) if own in ROTATED else role(variable.name) == own
        return variable.name if is_apt else own


def is_vertical(variable: Any) -> bool:
    """Tell a variable that says it is a height, a depth or a level."""
    return attribute(variable, "axis").upper() == "Z" or attribute(variable, "positive").lower() in ("up", "down")


def is_temporal(variable: Any) -> bool:
    """Tell a variable that says it is a time."""
    is_named = attribute(variable, "axis").upper() == "T" or attribute(variable, "standard_name") == "time"
    return is_named or is_dated(variable)


def horizontal_role(variable: Any) -> str | None:
    """Return "lon", "lat", "rlon", "rlat", "x" or "y", by a variable's standard name, its unit or its name."""
    if not is_numeric(variable) or is_temporal(variable):
        return None
    standard, unit = attribute(variable, "standard_name"), attribute(variable, "units")
    own = STANDARD_NAMES.get(standard)
    if not own and variable.name.lower() in ROTATED:
        own = variable.name.lower()
    if not own and (side := side_of(unit)) and not re.search("dir", variable.name + standard, re.IGNORECASE):
        own = "lon" if side in "ew" else "lat"  # but not the direction of the wind
    own = own or AXIS_TYPES.get(attribute(variable, "_CoordinateAxisType").lower())
    if not own and not is_vertical(variable) and (own := any_role(variable.name)) in PLANE:
        own = _by_axis(variable) or own
    if own in DEGREES and not degrees_in(unit) and metres_in(unit):
        return PLANE[DEGREES.index(own)]
    return None if own == "z" else own


def _by_axis(variable: Any) -> str | None:
    axis = attribute(variable, "axis").lower()
    return axis if axis in PLANE and is_numeric(variable) else None


def places_of(path: Path, dataset: Any, variables: list[Any], merit: Merit) -> Places:
    """Return lon and lat, x and y, or all four. `merit` ranks the pairs of variables that could be those."""

    def best(roles: tuple[str, ...], among: list[Any], role_of: Callable[[Any], str | None]) -> dict[str, Any]:
        candidates = [[each for each in among if role_of(each) == own][:MOST_CANDIDATES] for own in roles]
        pairs = sorted(product(*candidates), key=merit, reverse=True)
        if len(pairs) > 1 and merit(pairs[0]) == merit(pairs[1]):
            first, second = (", ".join(each.name for each in pair) for pair in pairs[:2])
            warn(f"{path} has the coordinates {first} and also {second}. The first are taken.")
        return dict(zip(roles, pairs[0], strict=True)) if pairs else {}

    variables = _without_lone_places(variables)
    degrees, rotated = best(DEGREES, variables, horizontal_role), best(ROTATED, variables, horizontal_role)
    if degrees or rotated:  # beside which x and y may only number the cells
        plane = best(PLANE, list(filter(_is_projected, variables)), horizontal_role)
    else:
        plane = best(PLANE, variables, horizontal_role) or best(PLANE, variables, _by_axis)
    if degrees or rotated or plane:
        return _in_system(path, mappings_of(path, dataset), degrees, rotated, plane)
    if line := best(XYZ[:1], variables, horizontal_role):
        return Places(line)
    groups = " Variables in groups are not read." if dataset.groups else ""
    raise InputError(
        f"{path} has no lon and lat, or x and y, by name, standard_name, axis or units. "
        f"Its variables are {name_list(list(dataset.variables)) or 'none'}.{groups}"
    )


def _without_lone_places(variables: list[Any]) -> list[Any]:
    """One longitude and latitude beside a grid, as of the satellite that saw it, is not the place of its values."""
    extended = {horizontal_role(each) for each in variables if each.size > 1}
    kinds = DEGREES, ROTATED, PLANE
    if not any(extended.issuperset(roles) for roles in kinds):
        return variables
    lone = {own for roles in kinds if extended.isdisjoint(roles) for own in roles}
    return [each for each in variables if horizontal_role(each) not in lone]


def _is_projected(variable: Any) -> bool:
    if horizontal_role(variable) not in PLANE:
        return False
    return attribute(variable, "standard_name") in STANDARD_NAMES or bool(metres_in(attribute(variable, "units")))


def _in_system(
    path: Path,
    mappings: list[tuple[Any, list[str]]],
    degrees: dict[str, Any],
    rotated: dict[str, Any],
    plane: dict[str, Any],
) -> Places:
    """The grid mapping tells what the axes are, where they do not say so themselves."""
    system = _system_of(path, mappings, rotated or plane or degrees, plane)
    has_pole = system is not None and is_rotated(system)
    if has_pole and not rotated:
        if degrees and not _say_they_are_true(degrees):
            rotated, degrees = _as(ROTATED, degrees), {}
        elif plane and not degrees:
            rotated, plane = _as(ROTATED, plane), {}
        elif all(each.dimensions == (each.name,) for each in degrees.values()):
            warn(f"{path} names a rotated pole, but its axes say that they are true degrees, and are taken as such.")
    if plane and not degrees and not rotated and _are_angles(plane, system):
        degrees, plane = _as(DEGREES, plane), {}
    elif degrees and not plane and system is not None and system.is_projected and not _could_be_degrees(degrees):
        degrees, plane = {}, _as(PLANE, degrees)
    if rotated and not degrees:
        if not has_pole:
            names = " and ".join(each.name for each in rotated.values())
            raise InputError(f"{path} has {names} about a rotated pole, but no grid mapping that says where that is.")
        return Places(rotated, turned=system)
    if system is not None and system.is_geographic and not has_pole and system.prime_meridian.longitude and degrees:
        return Places(_as(ROTATED, degrees), turned=system)
    own = _system_of(path, [pair for pair in mappings if pair[1]], degrees, {}) if degrees else None
    base = system if own is None else own
    geographic = text_for_degrees(base) if degrees and base is not None else ""
    return Places(degrees | plane | rotated, _projected(path, system, plane), geographic)


def _as(roles: tuple[str, ...], pair: dict[str, Any]) -> dict[str, Any]:
    return dict(zip(roles, pair.values(), strict=True))


def _system_of(path: Path, mappings: list[tuple[Any, list[str]]], pair: dict[str, Any], plane: dict[str, Any]) -> Any:
    names = {each.name for each in pair.values()}
    fitting = [mapping for mapping, limited in mappings if not limited or names <= set(limited)]
    systems = [stated_system(path, mapping, *plane.values()) for mapping in fitting[:2]]
    if len(systems) > 1 and systems[0] != systems[1]:
        warn(f"{path} has the grid mappings {fitting[0].name!r} and also {fitting[1].name!r}. The first is taken.")
    return systems[0] if systems else None


def _say_they_are_true(degrees: dict[str, Any]) -> bool:
    """CF keeps `degrees_east` for true longitudes. Only the grid's own axes can be rotated ones."""
    lon = degrees["lon"]
    if lon.dimensions != (lon.name,):
        return True
    if "rotated" in attribute(lon, "long_name").lower():
        return False
    return attribute(lon, "standard_name") == "longitude" or bool(side_of(attribute(lon, "units")))


def _are_angles(plane: dict[str, Any], system: Any) -> bool:
    """Tell x and y that are longitude and latitude, as a GIS writes them."""
    if system is None:
        return all(_by_axis(each) and degrees_in(attribute(each, "units")) == 1 for each in plane.values())
    return is_plain_degrees(system) and _could_be_degrees(plane)


def _could_be_degrees(pair: dict[str, Any]) -> bool:
    """Go by the first and the last entry of each."""
    ends = []
    for variable in pair.values():
        corners = [(0,) * variable.ndim, (-1,) * variable.ndim] if variable.size else []
        ends.append([float(decoded(variable, np.asarray(variable[corner]))) for corner in corners])
    return len(ends[0]) != len(ends[1]) or could_be_degrees(np.array(ends).T)


def _projected(path: Path, system: Any, plane: dict[str, Any]) -> str:
    if system is None or not plane or not system.is_projected:
        return ""
    for variable in plane.values():
        if scale_to(system, unit := attribute(variable, "units")) is None:
            warn(f"The grid mapping of {path} is left out, since {variable.name!r} is in {unit!r}, which is no length.")
            return ""
    return text_of(system)
