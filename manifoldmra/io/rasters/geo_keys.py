"""The coordinate system that the keys of a GeoTIFF state, by a code or by the parameters of its projection."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from ...basics.systems import in_unit, system_named, unit_size
from ...errors import warn

DIRECTORY = 34735
MODEL, GEOGRAPHIC, DATUM, MERIDIAN, ANGULAR_UNIT, ELLIPSOID = 1024, 2048, 2050, 2051, 2054, 2056
SEMI_MAJOR, SEMI_MINOR, INVERSE_FLATTENING, MERIDIAN_LONGITUDE, TO_WGS_84 = 2057, 2058, 2059, 2061, 2062
PROJECTED, CITATION, PROJECTION, METHOD, LINEAR_UNIT, UNIT_SIZE = 3072, 3073, 3074, 3075, 3076, 3077
IS_GEOGRAPHIC, USER_DEFINED, GREENWICH, DEGREE = 2, 32767, 8901, 9102
# PROJ's names for the methods, and the keys that may hold each of its parameters.
METHODS = {1: "tmerc", 7: "merc", 8: "lcc", 9: "lcc", 10: "laea", 11: "aea", 12: "aeqd", 13: "eqdc", 14: "stere"}
METHODS |= {15: "stere", 16: "sterea", 17: "eqc", 18: "cass", 21: "ortho", 22: "poly", 23: "robin", 24: "sinu"}
METHODS |= {28: "cea"}
LAMBERT_WITH_ONE_PARALLEL, POLAR_STEREOGRAPHIC = 9, 15
PARAMETERS = {
    "lat_1": (3078,),
    "lat_2": (3079,),
    "lon_0": (3080, 3084, 3088, 3095),
    "lat_0": (3081, 3085, 3089),
    "x_0": (3082, 3086, 3090),
    "y_0": (3083, 3087, 3091),
    "k_0": (3092, 3093),
}


def geo_keys(tags: dict[int, Any]) -> dict[int, Any]:
    """Return the value of each key: a number, some numbers or a text."""
    directory, keys = np.ravel(tags.get(DIRECTORY, ()))[4:], {}
    for key, tag, count, start in directory[: len(directory) // 4 * 4].reshape(-1, 4).tolist():
        if tag == 0:
            keys[key] = start
        elif isinstance(stored := tags.get(tag, ""), str | bytes):
            keys[key] = str(stored[start : start + count]).rstrip("|")
        else:
            numbers = np.ravel(stored)[start : start + count].tolist()
            keys[key] = numbers[0] if count == 1 else numbers
    return keys


def system_of(path: Path, keys: dict[int, Any]) -> Any:
    """Return pyproj's system, or None; with a warning if the file states one that cannot be read."""
    from pyproj.exceptions import CRSError

    is_projected = keys.get(MODEL) != IS_GEOGRAPHIC and any(key in keys for key in (PROJECTED, PROJECTION, METHOD))
    if not is_projected and keys.get(MODEL) != IS_GEOGRAPHIC and (MODEL in keys or GEOGRAPHIC not in keys):
        return _cited(keys)
    try:
        system = _projected(keys) if is_projected else _geographic(keys)
    except (CRSError, KeyError, TypeError):
        system = _cited(keys)
    if system is None:
        warn(f"The coordinate system of {path} cannot be read, so it is taken to be that of the samples.")
    return system


def _code(keys: dict[int, Any], key: int) -> int | None:
    return keys[key] if 0 < keys.get(key, 0) < USER_DEFINED else None


def _cited(keys: dict[int, Any]) -> Any:
    """Programs write well-known text for what the keys cannot hold."""
    found = re.search(r"ESRI PE String = (.*)", str(keys.get(CITATION, "")), re.DOTALL)
    return system_named(found[1]) if found else None


def _geographic(keys: dict[int, Any]) -> Any:
    from pyproj import CRS
    from pyproj.crs import Datum, Ellipsoid, GeographicCRS

    if code := _code(keys, GEOGRAPHIC):
        return CRS.from_epsg(code).to_2d()
    is_usual = (_code(keys, MERIDIAN) or GREENWICH) == GREENWICH and not keys.get(MERIDIAN_LONGITUDE)
    if not is_usual or keys.get(ANGULAR_UNIT, DEGREE) != DEGREE:
        raise KeyError(MERIDIAN)
    if code := _code(keys, DATUM):
        return CRS(GeographicCRS(datum=Datum.from_epsg(code)).to_wkt())
    if code := _code(keys, ELLIPSOID):
        ellipsoid = Ellipsoid.from_epsg(code)
        figure = {"a": ellipsoid.semi_major_metre, "b": ellipsoid.semi_minor_metre}
    elif keys.get(INVERSE_FLATTENING):
        figure = {"a": keys[SEMI_MAJOR], "rf": keys[INVERSE_FLATTENING]}
    else:
        figure = {"a": keys[SEMI_MAJOR], "b": keys.get(SEMI_MINOR, keys[SEMI_MAJOR])}
    return CRS({"proj": "longlat"} | figure)


def _projected(keys: dict[int, Any]) -> Any:
    from pyproj import CRS
    from pyproj.crs import BoundCRS, CoordinateOperation, ProjectedCRS
    from pyproj.crs.coordinate_operation import ToWGS84Transformation

    metres = _metres_in_unit(keys)
    if code := _code(keys, PROJECTED):
        system = CRS.from_epsg(code).to_2d()
    else:
        base, code = _geographic(keys), _code(keys, PROJECTION)
        conversion = CoordinateOperation.from_epsg(code) if code else _conversion(keys, metres or 1.0)
        system = CRS(ProjectedCRS(conversion, geodetic_crs=base).to_wkt())
        if TO_WGS_84 in keys and not _code(keys, GEOGRAPHIC):
            system = CRS(BoundCRS(system, "EPSG:4326", ToWGS84Transformation(base, *keys[TO_WGS_84])).to_wkt())
    return in_unit(system, "unit", metres) if metres and not np.isclose(metres, unit_size(system), 1e-9) else system


def _metres_in_unit(keys: dict[int, Any]) -> float | None:
    from pyproj.database import get_units_map

    sizes = {int(unit.code): unit.conv_factor for unit in get_units_map("EPSG", "linear", True).values()}
    return sizes.get(keys.get(LINEAR_UNIT, 0), keys.get(UNIT_SIZE))


def _conversion(keys: dict[int, Any], metres: float) -> Any:
    from pyproj import CRS

    if keys.get(ANGULAR_UNIT, DEGREE) != DEGREE:
        raise KeyError(ANGULAR_UNIT)
    method = METHODS[keys[METHOD]]
    given = {name: keys[key] for name, own in PARAMETERS.items() for key in own[::-1] if key in keys}
    given |= {name: given[name] * metres for name in ("x_0", "y_0") if name in given}
    if method in ("merc", "eqc", "cea") and "lat_1" in given:
        given["lat_ts"] = given.pop("lat_1")
    if keys[METHOD] == LAMBERT_WITH_ONE_PARALLEL:
        given["lat_1"] = given["lat_0"]
    if keys[METHOD] == POLAR_STEREOGRAPHIC and abs(given["lat_0"]) != 90:
        given |= {"lat_ts": given["lat_0"], "lat_0": np.copysign(90, given["lat_0"])}
    return CRS({"proj": method, "ellps": "WGS84"} | given).coordinate_operation
