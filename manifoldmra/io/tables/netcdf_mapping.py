"""The coordinate reference system that a netCDF file's grid mapping states."""

from collections import Counter
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from ...basics.systems import horizontal, system_named
from ...basics.units import metres_in
from ...errors import warn
from .netcdf_values import attribute, decoded

TEXTS = ("crs_wkt", "spatial_ref")  # CF's attribute for well-known text, and GDAL's
PROJ_TEXTS = ("proj4", "proj4_params", "proj4text", "proj4string")  # in wide use, like `epsg_code`, though not CF's
FIGURES = {"earth_radius", "semi_major_axis", "reference_ellipsoid_name", "horizontal_datum_name"}
CIRCUMFERENCE = 4e7  # metres of the Earth. No place on a map is that far from its origin.


def is_mapping(variable: Any) -> bool:
    """Tell a variable that only describes a coordinate system."""
    is_described = any(attribute(variable, name) for name in (*TEXTS, *PROJ_TEXTS, "epsg_code"))
    return bool(attribute(variable, "grid_mapping_name")) or (is_described and not variable.ndim)


def mappings_of(path: Path, dataset: Any) -> list[tuple[Any, list[str]]]:
    """Return the grid mappings in use, the most used first, each with any coordinates that it is limited to."""
    cited = Counter(attribute(each, "grid_mapping") for each in dataset.variables.values())
    texts = [text for text, _ in cited.most_common() if text]
    found: dict[str, tuple[Any, list[str]]] = {}
    for text in texts:
        for name, coordinates in _cited(text, dataset).items():
            if name in dataset.variables:
                found.setdefault(name, (dataset.variables[name], coordinates))
    if found:
        return list(found.values())
    # Programs often lose the attribute that leads to the mapping.
    spare = [each for each in dataset.variables.values() if is_mapping(each) or attribute(each, TEXTS[0])]
    spare = spare or [each for each in dataset.variables.values() if attribute(each, TEXTS[1])]
    if len({str([attribute(each, name) for name in ("grid_mapping_name", *TEXTS)]) for each in spare}) > 1:
        warn(f"{path} has several grid mappings, and no variable names its own, so they are left out.")
        return []
    return [(each, []) for each in spare[:1]]


def _cited(text: str, dataset: Any) -> dict[str, list[str]]:
    """Read one name, or the long form `crs_a: x y crs_b: lon lat`."""
    if text in dataset.variables or ":" not in text:
        return {text: []}
    cited: dict[str, list[str]] = {}
    coordinates: list[str] = []
    for word in text.replace(":", ": ").split():
        if word.endswith(":"):
            coordinates = cited.setdefault(word[:-1], [])
        else:
            coordinates.append(word)
    return cited


def stated_system(path: Path, mapping: Any, x: Any = None, y: Any = None) -> Any:
    """Return pyproj's system, or None with a warning. The variables of x and y give the unit of a false origin."""
    for name in (*TEXTS, "epsg_code"):
        if (text := attribute(mapping, name)) and (system := system_named(text)) is not None:
            return system
    parameters = {name: _plain(mapping.getncattr(name)) for name in mapping.ncattrs() if name not in TEXTS}
    if x is not None and y is not None:
        parameters |= _false_origin(path, parameters, x, y)
    system, fault = _from_parameters(tuple(parameters.items()))
    # A PROJ string beside a projection's parameters often has the Earth's figure, which those leave out.
    if system is None or (system.is_projected and not FIGURES & set(parameters)):
        texts = [text for name in PROJ_TEXTS if (text := attribute(mapping, name))]
        system = next((own for own in map(system_named, texts) if own is not None), system)
    if system is None:
        warn(f"The grid mapping {mapping.name!r} of {path} is left out, since {fault}.")
    return system


def _plain(entry: Any) -> Any:
    """Return an attribute as text, a number or a tuple. Some files have numbers as text."""
    try:
        if isinstance(entry, str):
            numbers = [float(word) for word in entry.replace(",", " ").split()]
        else:
            numbers = [float(str(number)) for number in np.ravel(entry)]  # by its digits, for single precision
    except ValueError:
        return str(entry).strip()
    return numbers[0] if len(numbers) == 1 else tuple(numbers) or ""


def _false_origin(path: Path, parameters: dict[str, Any], x: Any, y: Any) -> dict[str, float]:
    """CF gives it in the unit of the axes, and pyproj takes metres."""
    in_metres = {}
    for name, variable in {"false_easting": x, "false_northing": y}.items():
        offset, metres = parameters.get(name), metres_in(attribute(variable, "units"))
        if not isinstance(offset, float) or metres is None or not variable.size:
            continue
        first = decoded(variable, np.asarray(variable[(0,) * variable.ndim])).astype(float)
        if metres > 1 and abs(first - offset) * metres > CIRCUMFERENCE:
            warn(
                f"The {name} of {path} is {offset:g}, too large for the unit of the axes, {variable.units}. "
                "The false origin is taken to be in metres."
            )
            return {}
        in_metres[name] = offset * metres
    return in_metres


@lru_cache(8)  # since a file is read in several passes, and pyproj takes a third of a second
def _from_parameters(entries: tuple[tuple[str, Any], ...]) -> tuple[Any, str]:
    """Return the system, or None and the reason."""
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    parameters = dict(entries)
    kind, parallel = parameters.get("grid_mapping_name"), parameters.get("standard_parallel")
    origin = parameters.get("latitude_of_projection_origin", parallel)
    if kind == "lambert_conformal_conic" and isinstance(parallel, float) and origin != parallel:
        parameters["standard_parallel"] = parallel, parallel  # given only one, pyproj takes that for the origin
    if kind == "polar_stereographic" and "longitude_of_projection_origin" in parameters:  # its name since CF 1.11
        parameters.setdefault("straight_vertical_longitude_from_pole", parameters["longitude_of_projection_origin"])
    if "semi_major_axis" in parameters and not {"semi_minor_axis", "inverse_flattening"} & set(parameters):
        parameters["earth_radius"] = parameters.pop("semi_major_axis")  # which pyproj would replace by WGS 84
    try:
        return horizontal(CRS.from_cf(parameters)), ""
    except KeyError as fault:
        return None, f"it lacks {fault}"
    except (CRSError, TypeError, ValueError, AttributeError) as fault:
        return None, f"pyproj cannot read it ({str(fault)[:100]})"
