"""Coordinate reference systems, by pyproj. Whatever order a system gives its axes, the eastward one is first here."""

import re
from contextlib import suppress
from functools import lru_cache
from math import degrees, isclose, radians
from typing import Any

import numpy as np

from ..errors import InputError
from .arrays import Array
from .coordinates import Coordinates
from .units import degrees_in, metres_in

WGS_84 = "EPSG:4326"
EARTH_RADII = 6.3e6, 6.4e6  # metres; every sphere and ellipsoid that stands for the Earth lies between them
SAME_UNIT = 1e-5  # `ft` is also written for the US survey foot, which is longer by 2e-6
# Codes in forms that PROJ does not take, such as `CRS84`, `epsg::4326` or the address of a page about one.
LOOSE_CODE = re.compile(r"\b(?:(epsg|esri)(?:\.xml)?\W{1,3}(?:[\d.]+:)?(\d+)|crs:?(\d\d))\b", re.IGNORECASE)


@lru_cache(32)
def system_named(text: str) -> Any:
    """Return pyproj's horizontal system for a code, well-known text or a PROJ string; or None if there is none."""
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    spellings = [text]
    if "[" not in text and (found := LOOSE_CODE.search(text)):
        spellings.append(f"OGC:CRS{found[3]}" if found[3] else f"{found[1].upper()}:{found[2]}")
    for spelling in spellings:
        with suppress(CRSError, UnicodeError):
            system = CRS(spelling)
            # PROJ answers a bare word with any system that has it somewhere in its name.
            if re.search(r"[:\[=]|^\d+$", spelling) or _letters(spelling) == _letters(system.name):
                return horizontal(system)
    return None


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def required_system(text: str) -> Any:
    """Return the same, or refuse the name."""
    if (system := system_named(text)) is None:
        raise InputError(f"There is no coordinate system {text[:60]}.")
    return system


def horizontal(system: Any) -> Any:
    """Return a system without its heights."""
    return system.to_2d() if len(system.axis_info) > 2 and not system.is_geocentric else system


def _unbound(system: Any) -> Any:
    """Return a system without the shift to WGS 84 that its text may carry."""
    return system.source_crs if system.is_bound else system


def text_of(system: Any) -> str:
    """Return the code that a system carries, or else its well-known text."""
    if mark := _unbound(system).to_json_dict().get("id"):
        listed = system_named(code := f"{mark['authority']}:{mark['code']}")
        if listed is not None and isclose(unit_size(listed), unit_size(system)):
            return code
    elif (listed := system_named(system.name)) is not None and listed == system and "id" in listed.to_json_dict():
        return text_of(listed)  # as the part of a compound system, which carries no code
    return str(system.to_wkt())


def text_for_degrees(system: Any) -> str:
    """Return the system of the longitudes and latitudes that go with one. It is empty for WGS 84.

    The sphere of a weather model has no datum, and its degrees are meant as those of WGS 84.
    """
    base = system.geodetic_crs
    if base is None or not base.is_geographic or not is_plain_degrees(base):
        return ""
    if not EARTH_RADII[0] < base.ellipsoid.semi_major_metre < EARTH_RADII[1]:
        return text_of(base)
    if base.equals(system_named(WGS_84), ignore_axis_order=True):
        return ""
    return ":".join(base.to_authority() or ())


def unit_size(system: Any) -> float:
    """Return the metres, or the radians, in the unit of a system's axes."""
    return float(system.axis_info[0].unit_conversion_factor) if system.axis_info else 1.0


def in_unit(system: Any, name: str, metres: float) -> Any:
    """Return the same projected system with its axes in another unit of length."""
    from pyproj import CRS

    description = _unbound(system).to_json_dict()
    description.pop("id", None)
    for axis in description["coordinate_system"]["axis"]:
        axis["unit"] = {"type": "LinearUnit", "name": name, "conversion_factor": metres}
    if system.is_bound:
        description = system.to_json_dict() | {"source_crs": description}
    return CRS.from_json_dict(description)


def is_rotated(system: Any) -> bool:
    """Tell longitudes and latitudes about another pole."""
    return bool(system.is_geographic and _unbound(system).is_derived)


def is_plain_degrees(system: Any) -> bool:
    """Tell degrees from Greenwich and the equator."""
    if not system.is_geographic or is_rotated(system):
        return False
    return isclose(degrees(unit_size(system)), 1) and not system.prime_meridian.longitude


def true_degrees(system: Any, lon: Array, lat: Array) -> tuple[Array, Array]:
    """Take degrees about a geographic system's own pole and meridian to those from Greenwich and the equator."""
    if is_rotated(system):
        lon, lat = _transformer(_unbound(system), _unbound(system).source_crs).transform(lon, lat)
    meridian = system.prime_meridian
    lon = lon + degrees(meridian.longitude * meridian.unit_conversion_factor)
    is_known = np.isfinite(lon) & np.isfinite(lat)
    return np.where(is_known, lon, np.nan), np.where(is_known, lat, np.nan)


@lru_cache(8)
def _transformer(source: Any, target: Any) -> Any:
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    try:
        return Transformer.from_crs(source, target, always_xy=True)
    except ProjError:
        raise InputError(f"Places in the system {source.name!r} cannot be converted to {target.name!r}.") from None


def scale_to(system: Any, unit: str) -> float | None:
    """Return what turns numbers in a unit into those of a projected system, or None if the unit does not fit it."""
    if unit in ("", "1"):
        return 1.0
    metres = metres_in(unit)
    if (angle := degrees_in(unit)) and (height := _satellite_height(system)):
        metres = radians(angle) * height  # PROJ's coordinates are the angles of the scan times that height
    if metres is None:
        return None
    scale = metres / unit_size(system)
    return 1.0 if isclose(scale, 1, rel_tol=SAME_UNIT) else scale


def _satellite_height(system: Any) -> float | None:
    projection = _unbound(system).coordinate_operation
    for parameter in projection.params if projection else ():
        if _letters(parameter.name) == "satelliteheight":
            return float(parameter.value * parameter.unit_conversion_factor)
    return None


def scales_of(coordinates: Coordinates) -> Array:
    """Return what turns x and y into the numbers of their system. Without one they stay as they are."""
    if not coordinates.crs or coordinates.are_degrees:
        return np.ones(2)
    system = required_system(coordinates.crs)
    if system.is_geographic:
        return np.ones(2)
    units = [coordinates.axis(role).unit for role in "xy"]
    if unfit := [unit for unit in units if scale_to(system, unit) is None]:
        raise InputError(f"The coordinates are in {unfit[0]!r}, which is no unit of the system {system.name!r}.")
    return np.array([scale_to(system, unit) for unit in units])


def converted(points: Array, source: Coordinates, target: Coordinates) -> Array:
    """Return points in the system and the units of a plane or a block, as far as both sides state theirs."""
    if (source.axes, source.crs) == (target.axes, target.crs):
        return points
    points = points.copy()
    start = source.crs or (WGS_84 if source.are_degrees else "")
    is_reprojected = bool(start and target.crs) and points.shape[1] > 1
    if is_reprojected:
        plane = points[:, :2] * scales_of(source)
        if start != target.crs:
            plane = np.column_stack(
                _transformer(required_system(start), required_system(target.crs)).transform(*plane.T)
            )
        points[:, :2] = np.where(np.isfinite(plane), plane, np.nan) / scales_of(target)
    for k, (own, wanted) in enumerate(zip(source.axes, target.axes, strict=False)):
        if k < 2 and is_reprojected:
            continue
        if own.unit != wanted.unit and (size := metres_in(own.unit)) and (wanted_size := metres_in(wanted.unit)):
            points[:, k] *= size / wanted_size
        if {own.positive, wanted.positive} == {"up", "down"}:
            points[:, k] *= -1
    return points
