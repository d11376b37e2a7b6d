"""From polygons as they are given to the one shape that a surface covers, and what its coordinates are."""

from typing import Any

import numpy as np

from ..basics.arrays import Array
from ..basics.columns import DEGREES
from ..basics.coordinates import Axis, Coordinates
from ..basics.degrees import could_be_degrees, turned
from ..basics.systems import is_plain_degrees, system_named, text_for_degrees, text_of, true_degrees, unit_size
from ..errors import InputError, warn
from .regions.date_line import areas_in, in_one_turn
from .regions.polygons import Polygons

PLANE = Coordinates.named({"x": "x", "y": "y"})  # of which nothing is stated
HAIRLINE = 1e-6  # of the square root of the area. What is thinner comes from rounding, and the patches cannot hold it.
LEAST_CRACK = 1e-3  # in the same unit, the length of hairlines that is worth mending
SMALL_KNOT = 1e-4  # of the whole area. Rounding and simplifying a coast leave loops of less.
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
        shape = _untangled(polygons).in_plane()
        unit = UNITS.get(round(unit_size(system), 4), "")
        coordinates = Coordinates((Axis("x", "x", unit), Axis("y", "y", unit)), text_of(system))
    else:
        shape, coordinates = _untangled(polygons).in_plane(), PLANE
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

    given_middle = polygons.extent[:, 0].mean()
    parts = [_without_jumps(list(map(_snapped_to_date_line, rings))) for rings in polygons.parts]
    polygons = _untangled(polygons._replace(parts=parts), in_degrees=True)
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
    middle -= 360 * np.round((middle - given_middle) / 360)
    if shape.bounds[0] > middle - 180 and shape.bounds[2] < middle + 180:
        return shape
    return in_one_turn(polygons, middle - 180)


def _snapped_to_date_line(ring: Array) -> Array:
    lon, lat = ring.T
    return np.column_stack([np.where(np.abs(np.abs(lon) - 180) < AT_DATE_LINE, np.sign(lon) * 180, lon), lat])


def _without_jumps(rings: list[Array]) -> list[Array]:
    """Continue the longitudes of a part that jumps at the date line, if it is no polygon as it stands."""
    import shapely

    lon = np.unwrap(rings[0][:, 0], period=360)
    goes_round_pole = abs(lon[-1] - lon[0]) > 180
    if goes_round_pole or not _has_jump(rings[0]) or shapely.Polygon(rings[0]).is_valid:
        return rings
    middle = (lon.min() + lon.max()) / 2
    return [np.column_stack([turned(ring[:, 0], middle), ring[:, 1]]) for ring in rings]


def _has_jump(ring: Array) -> bool:
    return bool(np.abs(np.diff(ring[:, 0])).max() > 180)


def _untangled(polygons: Polygons, in_degrees: bool = False) -> Polygons:
    """Undo crossings that hardly change the area, and drop parts that have none. Larger faults stay, to be refused."""
    import shapely

    shapes = [shapely.Polygon(rings[0], rings[1:]) for rings in polygons.parts]
    most_change = SMALL_KNOT * shapely.area(shapes).sum()
    parts, places = [], []
    for rings, shape in zip(polygons.parts, shapes, strict=True):
        if shape.is_valid or (in_degrees and _has_jump(rings[0])):
            parts.append(rings)
            continue
        mended = shapely.make_valid(shape, method="structure", keep_collapsed=False)
        change = abs(mended.area - shape.area)
        if change >= most_change:
            parts.append(rings)
            continue
        parts += [list(map(shapely.get_coordinates, shapely.get_rings(part))) for part in areas_in(mended)]
        if mended.is_empty or change > 1e-9 * shape.area:  # a ring that only touches itself is usual in shapefiles
            places.append(shapely.is_valid_reason(shape).partition("[")[2].rstrip("]").replace(" ", ", "))
    if places:
        warn(
            f"{polygons.name} crosses itself or has no width in {len(places)} of its parts, as at ({places[0]}). "
            "That hardly affects its area, so it is mended."
        )
    return polygons._replace(parts=parts)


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
