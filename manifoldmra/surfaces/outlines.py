"""From polygons as they are given to the one shape that a surface covers, and what its coordinates are."""

from typing import Any

import numpy as np

from ..basics.arrays import Array
from ..basics.columns import DEGREES
from ..basics.coordinates import Axis, Coordinates
from ..basics.degrees import could_be_degrees
from ..basics.systems import is_plain_degrees, system_named, text_for_degrees, text_of, true_degrees, unit_size
from ..errors import InputError, warn
from .regions.date_line import areas_in, in_one_turn
from .regions.polygons import Polygons

PLANE = Coordinates.named({"x": "x", "y": "y"})  # of which nothing is stated
HAIRLINE = 1e-6  # of the square root of the area. What is thinner comes from rounding, and the patches cannot hold it.
LEAST_CRACK = 1e-3  # in the same unit, the length of hairlines that is worth mending
AT_DATE_LINE = 1e-5  # degrees, or about a metre. Files that are cut there often stop a rounding short of it.
UNITS = {1.0: "m", 1000.0: "km", 0.3048: "ft"}  # by their metres, to four places


def placed_shape(polygons: Polygons, is_geojson: bool) -> tuple[Any, Coordinates]:
    """Return the union of the polygons, in one piece across the date line, and its coordinates."""
    system = system_named(polygons.crs) if polygons.crs else None
    if polygons.crs and system is None:
        warn(f"{polygons.name} has the unknown coordinate system {polygons.crs[:60]!r}, so it is taken in x and y.")
    if system is not None and system.is_geographic:
        shape = _in_compact_turn(_from_greenwich(polygons, system))
        coordinates = Coordinates.named({role: role for role in DEGREES}, text_for_degrees(system))
    elif is_geojson and not polygons.crs and could_be_degrees(polygons.extent):
        shape = _in_compact_turn(polygons)
        coordinates = Coordinates.named({role: role for role in DEGREES})
    elif system is not None and system.is_projected:
        shape = polygons.in_plane()
        unit = UNITS.get(round(unit_size(system), 4), "")
        coordinates = Coordinates((Axis("x", "x", unit), Axis("y", "y", unit)), text_of(system))
    else:
        shape, coordinates = polygons.in_plane(), PLANE
    return _without_hairlines(shape, polygons.name), coordinates


def _from_greenwich(polygons: Polygons, system: Any) -> Polygons:
    if is_plain_degrees(system):
        return polygons

    def moved(ring: Array) -> Array:
        return np.column_stack(true_degrees(system, *np.degrees(unit_size(system) * ring.T)))

    return polygons._replace(parts=[list(map(moved, rings)) for rings in polygons.parts])


def _in_compact_turn(polygons: Polygons) -> Any:
    """Cut the globe in the widest gap between the parts, and keep as many of the given longitudes as can be."""
    import shapely

    polygons = polygons._replace(parts=[list(map(_snapped_to_date_line, rings)) for rings in polygons.parts])
    shape = in_one_turn(polygons)
    bounds = shapely.bounds(areas_in(shape))
    bounds = bounds[np.argsort(bounds[:, 0])]
    gap_starts = np.maximum.accumulate(bounds[:, 2])
    gap_ends = np.r_[bounds[1:, 0], bounds[0, 0] + 360]
    widest = np.argmax(gap_ends - gap_starts)
    if gap_ends[widest] <= gap_starts[widest]:
        warn(
            f"{polygons.name} goes round the globe, so it is cut at 180°, and a field may jump there. "
            "Project it first, or fit on the sphere and give it as a region."
        )
        return shape
    middle = (gap_starts[widest] + gap_ends[widest]) / 2 + 180
    middle -= 360 * np.round((middle - polygons.extent[:, 0].mean()) / 360)
    if shape.bounds[0] > middle - 180 and shape.bounds[2] < middle + 180:
        return shape
    return in_one_turn(polygons, middle - 180)


def _snapped_to_date_line(ring: Array) -> Array:
    lon, lat = ring.T
    return np.column_stack([np.where(np.abs(np.abs(lon) - 180) < AT_DATE_LINE, np.sign(lon) * 180, lon), lat])


def _without_hairlines(shape: Any, name: str) -> Any:
    """Close the cracks that rounding leaves between neighbours, and drop slivers and corners that are no bends."""
    import shapely

    width = HAIRLINE * np.sqrt(shape.area)
    mended = shape
    for distance in (width, -2 * width, width):
        mended = mended.buffer(distance, join_style="mitre")
    if mended.is_empty:
        raise InputError(f"{name} has no area.")
    # Otherwise the corners stay as they were given, to the last digit.
    has_hairlines = abs(mended.length - shape.length) > LEAST_CRACK * np.sqrt(shape.area)
    return shapely.simplify(mended if has_hairlines else shape, width)
