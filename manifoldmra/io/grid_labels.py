"""How a grid's file tells what its coordinates are: CF's attributes for netCDF, and the keys of GeoTIFF."""

import re
import warnings
from typing import Any

import numpy as np

from ..basics.arrays import Array
from ..basics.coordinates import Coordinates
from ..basics.systems import WGS_84, in_unit, required_system, scales_of, system_named, unit_size
from ..basics.units import epsg_of_length, metres_in

IN_DEGREES = {
    "lon": {"standard_name": "longitude", "units": "degrees_east", "axis": "X"},
    "lat": {"standard_name": "latitude", "units": "degrees_north", "axis": "Y"},
}
# The numbers that the GeoTIFF standard gives its tags, its keys and their values.
KEY_DIRECTORY, KEY_TEXTS = 34735, 34737
MODEL, RASTER, GEOGRAPHIC_CODE, PROJECTED_CODE, CITATION, LINEAR_UNIT = 1024, 1025, 2048, 3072, 3073, 3076
PROJECTED, GEOGRAPHIC, USER_DEFINED, PIXEL_IS_AREA = 1, 2, 32767, 1


def axis_attributes(coordinates: Coordinates, role: str, in_degrees: bool) -> dict[str, str]:
    """Return CF's for one axis."""
    if in_degrees and role in IN_DEGREES:
        return IN_DEGREES[role]
    axis = coordinates.axis(role)
    attributes = {"long_name": axis.title, "units": axis.unit, "positive": axis.positive}
    if role in ("x", "y"):
        attributes["standard_name"] = f"projection_{role}_coordinate"
        if not axis.unit or metres_in(axis.unit) == 1:  # GDAL takes any other X from 180 to 540 for a longitude
            attributes["axis"] = role.upper()
        if coordinates.crs and axis.unit in ("", "1"):
            metres = unit_size(required_system(coordinates.crs))
            attributes["units"] = "metre" if metres == 1 else f"{metres:.15g} metre"
    return {name: text for name, text in attributes.items() if text}


def grid_mapping(coordinates: Coordinates, in_degrees: bool) -> dict[str, Any]:
    """Return the attributes of CF's variable for the coordinate system, if that is known."""
    if not (coordinates.crs or in_degrees):
        return {}
    system, scales = required_system(coordinates.crs or WGS_84), scales_of(coordinates)
    with warnings.catch_warnings(action="ignore"):  # of parameters that CF lacks, and that `crs_wkt` has
        attributes = system.to_cf()
    for name, scale in zip(("false_easting", "false_northing"), scales, strict=True):
        if name in attributes:
            attributes[name] /= scale  # CF wants it in the unit of the axis
    if scales[0] != 1:
        # GDAL goes by this attribute of its own, and does not heed the unit of the axes.
        metres = scales[0] * unit_size(system)
        attributes["spatial_ref"] = in_unit(system, coordinates.axis("x").unit, metres).to_wkt()
    known = {name: own for name, own in attributes.items() if own is not None}
    return {name: own if isinstance(own, str) else np.array(own, float) for name, own in known.items()}


def model_dates(labels: Array, calendar: str) -> Array:
    """Return dates, or their texts in ISO 8601, as cftime's in a model's calendar. Other labels stay as they are."""
    import cftime

    if not calendar:
        return labels
    dates = []
    for text in labels.astype(str):
        found = re.fullmatch(r"(-?\d+)-(\d\d)-(\d\d)(?:[T ](\d\d):(\d\d)(?::(\d\d)(?:\.(\d{6}))?)?)?", text)
        if not found:
            return labels
        dates.append([int(part or 0) for part in found.groups()])
    try:
        with warnings.catch_warnings(action="ignore"):  # about years before 1
            # xarray knows only the class that cftime has for each calendar, which `num2date` gives.
            kind = type(cftime.num2date(0, "days since 2000-01-01", calendar))
            return np.array([kind(*date) for date in dates], object)
    except ValueError:
        return labels


def counted_dates(dates: Array) -> tuple[Array, str]:
    """Return cftime's dates as days or seconds since the first day, and that unit."""
    import cftime

    start = min(dates).isoformat().partition("T")[0]
    seconds = np.array(cftime.date2num(dates, f"seconds since {start}"), float)
    if (seconds % 86400).any():
        return seconds, f"seconds since {start}"
    return seconds / 86400, f"days since {start}"


def geo_tags(coordinates: Coordinates, in_degrees: bool) -> list[tuple[Any, ...]]:
    """Return the tags of a GeoTIFF that name its system, as tifffile takes them."""
    code = coordinates.epsg if coordinates.crs or not in_degrees else Coordinates(crs=WGS_84).epsg
    keys, citation = {RASTER: PIXEL_IS_AREA}, b""
    if code and code < USER_DEFINED:
        keys |= {MODEL: GEOGRAPHIC, GEOGRAPHIC_CODE: code} if in_degrees else {MODEL: PROJECTED, PROJECTED_CODE: code}
    elif coordinates.crs:
        # The keys cannot hold every system. ArcGIS and GDAL read and write any other as well-known text, in this form.
        keys[MODEL] = USER_DEFINED
        citation = f"ESRI PE String = {_short_text(coordinates.crs)}|".encode("ascii", "replace")
    elif len(units := {epsg_of_length(coordinates.axis(role).unit) for role in "xy"}) == 1 and (unit := units.pop()):
        keys[LINEAR_UNIT] = unit
    entries = [(key, 0, 1, value) for key, value in keys.items()]
    texts = []
    if citation:
        entries.append((CITATION, KEY_TEXTS, len(citation), 0))
        texts.append((KEY_TEXTS, "s", 0, citation))
    directory = [1, 1, 0, len(entries), *(number for entry in sorted(entries) for number in entry)]
    return [(KEY_DIRECTORY, "H", len(directory), directory), *texts]


def _short_text(crs: str) -> str:
    """Return the well-known text in ESRI's dialect, or in the next one that loses nothing of the system."""
    from pyproj.exceptions import CRSError

    system = required_system(crs)
    for dialect in ("WKT1_ESRI", "WKT1_GDAL"):
        try:
            text = str(system.to_wkt(dialect))
        except CRSError:
            continue
        if (again := system_named(text)) is not None and _definition(again) == _definition(system):
            return text
    return str(system.to_wkt("WKT2_2019_SIMPLIFIED"))


def _definition(system: Any) -> Any:
    """Return a system's parameters without its names, which the dialects spell differently."""
    from pyproj.exceptions import CRSError

    try:
        with warnings.catch_warnings(action="ignore"):  # that the names are lost
            return system.to_dict()
    except CRSError:
        return system
