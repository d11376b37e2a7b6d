"""Integrals by true area, on a box or a polygon whose coordinates are longitude and latitude in degrees.

On a sphere of radius R the element of area is R² cos(lat) dlon dlat, with the angles in radians.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..basics.arrays import Array
from ..basics.columns import DEGREES, XYZ, coordinate_columns, is_length, named_columns, other_coordinate_columns
from ..basics.coordinates import Coordinates
from ..basics.systems import required_system, scales_of, unit_size
from ..basics.units import metres_in
from ..errors import InputError
from ..surfaces.box import is_in_degrees
from ..surfaces.polygon import PolygonSurface, plane_columns
from ..surfaces.sphere import Sphere
from ..surfaces.surface import Surface

EARTH_RADIUS = 6371.0072  # km, of the sphere that has the area of the WGS 84 ellipsoid
KM_A_DEGREE = np.radians(EARTH_RADIUS)


def coordinate_names(field: Any) -> Sequence[str]:
    """Return those of a grid's axes. On a box they are what they were for the samples."""
    if isinstance(field.space.surface, Sphere):
        return DEGREES
    return field.coordinates.roles or XYZ[: field.space.axes]


def named_coordinates(surface: Surface, points: Any) -> dict[str, str]:
    """Return the column for each coordinate, if a caller's points have names."""
    if isinstance(surface, PolygonSurface):
        return plane_columns(points)
    names, plain = [name for name in named_columns(points) if isinstance(name, str)], XYZ[: surface.coordinate_count]
    choices: list[tuple[str, ...]] = [DEGREES, plain] if surface.sides is None else [plain]
    choices += [DEGREES] * (len(plain) == 2)
    found = coordinate_columns(names, choices) or other_coordinate_columns(names, choices) or {}
    is_plane = "lon" in found and surface.sides is not None and any(map(is_length, found.values()))
    return dict(zip(XYZ, found.values(), strict=False)) if is_plane else found


def facts_of_coordinates(surface: Surface, columns: dict[str, str]) -> dict[str, Any]:
    """Return the report's entries that tell users the column for each role."""
    is_box = surface.sides is not None and len(columns) == surface.coordinate_count
    if is_box or (isinstance(surface, PolygonSurface) and len(columns) == 2):
        return {"coordinates": list(columns), "axes": columns}
    return {"axes": columns} if isinstance(surface, Sphere) and tuple(columns) == DEGREES else {}


def coordinates_in_report(report: Mapping[str, Any]) -> Coordinates:
    """Return what those entries tell. Formats 1 and 2 have nothing else."""
    titles = dict(report.get("axes", {}))
    columns = {str(role): str(titles.get(role, role)) for role in report.get("coordinates", titles)}
    return Coordinates.named(columns, f"EPSG:{report['epsg']}" if report.get("epsg") else "")


def set_coordinates(field: Any, coordinates: Coordinates) -> None:
    """Give a new field the coordinates of its samples, or those of its polygon, and tell of them in its report."""
    if isinstance(field.space.surface, PolygonSurface):
        coordinates = field.space.surface.coordinates_with(coordinates)
    facts = facts_of_coordinates(field.space.surface, coordinates.titles)
    # Points in space that lie on a sphere or a mesh are not the axes of any grid.
    field._coordinates = coordinates if facts else replace(coordinates, axes=())
    field._report |= facts
    if coordinates.epsg:
        field._report["epsg"] = coordinates.epsg


def km2_a_square_degree(points: Array) -> Array:
    """Return the element of area at points (lon, lat)."""
    return KM_A_DEGREE**2 * np.cos(np.radians(points[:, 1]))


def is_map_in_degrees(surface: Surface, coordinates: Coordinates) -> bool:
    """Tell a flat surface whose coordinates are longitude and latitude, so that its areas are in square degrees."""
    return is_in_degrees(surface, coordinates.roles)


def km2_density(surface: Surface, coordinates: Coordinates) -> Callable[[Array], Array]:
    """Return what gives at some points the km² in a unit of the surface's own area. A sphere stands for the Earth."""
    if is_map_in_degrees(surface, coordinates):
        return km2_a_square_degree
    if isinstance(surface, Sphere):
        factor = (EARTH_RADIUS / surface.radius) ** 2
    elif len(surface.layout.cells) == 2 and (sizes := _metres_in_axes(coordinates)):
        factor = sizes[0] * sizes[1] / 1e6
    else:
        raise InputError(
            f"Nothing tells the unit of area on {surface}, so there are no km². Fit points with columns such as "
            "lon and lat, or 'x (m)' and 'y (m)'."
        )
    return lambda points: np.full(len(points), factor)


def _metres_in_axes(coordinates: Coordinates) -> list[float] | None:
    if coordinates.crs and not (system := required_system(coordinates.crs)).is_geographic:
        return list(scales_of(coordinates) * unit_size(system))
    sizes = [size for role in "xy" if (size := metres_in(coordinates.axis(role).unit))]
    return sizes if len(sizes) == 2 else None
