"""Polygons in longitude and latitude, which may cross the date line or go round a pole.

As in GeoJSON, an edge is straight in the degrees. But a ring may also jump by a turn, as from 179 to -179.
"""

from typing import Any

import numpy as np

from ...basics.arrays import Array
from ...errors import InputError, warn
from .polygons import Polygons, require_valid


def in_one_turn(polygons: Polygons, west: float = -180.0) -> Any:
    """Return the shape, cut at a longitude and moved into the turn that begins there."""
    import shapely

    (low, south), (high, north) = polygons.extent
    if max(-south, north) > 90 + 1e-6 or max(-low, high) > 720:
        raise InputError(
            f"{polygons.name} spans [{low:.7g}, {high:.7g}] × [{south:.7g}, {north:.7g}], which cannot be degrees. "
            "Is it in another coordinate system, or are longitude and latitude swapped?"
        )
    shapes = []
    for rings in polygons.parts:
        outline, *holes = (_folded(_inside(ring, polygons.name), west) for ring in rings)
        shapes.append(outline.difference(shapely.union_all(holes)) if holes else outline)
    return shapes[0] if len(shapes) == 1 else shapely.union_all(shapes)


def _inside(ring: Array, name: str) -> Any:
    import shapely

    ring = np.column_stack([ring[:, 0], ring[:, 1].clip(-90, 90)])
    if not _jumps(ring, name):
        return require_valid(shapely.Polygon(ring), name)
    ring = np.column_stack([np.unwrap(ring[:, 0], period=360), ring[:, 1]])
    if abs(ring[-1, 0] - ring[0, 0]) > 180:
        ring = _closed_over_pole(ring)
    return require_valid(shapely.Polygon(ring), name)


def _jumps(ring: Array, name: str) -> bool:
    """Tell whether the edges that span over half a turn are meant to go the short way."""
    import shapely

    steps = np.abs(np.diff(ring[:, 0]))
    along_pole = np.minimum(np.abs(ring[1:, 1]), np.abs(ring[:-1, 1])) == 90
    is_long = (steps > 180) & ~along_pole
    if not is_long.any():
        return False
    if not shapely.Polygon(ring).is_valid:
        return True
    if (steps[is_long] > 360 - 1e-9).all():  # a band round the globe
        return False
    usual = steps[~is_long & ~along_pole].max(initial=0)
    if 360 - steps[is_long].min() <= 2 * usual < 180:  # the short way is an edge like the others
        return True
    jumps = not shapely.LinearRing(ring).is_ccw  # GeoJSON has the inside on the left
    warn(
        f"{name} has an edge across {steps[is_long].max():g}° of longitude. It is taken the "
        f"{'short way, across the date line' if jumps else 'long way'}, so that the ring runs anticlockwise. "
        "To leave no doubt, put a corner in the middle of that edge."
    )
    return jumps


def _closed_over_pole(ring: Array) -> Array:
    """Close a line that goes once round the globe over the nearer pole, from its corner that is nearest to that."""
    turn = ring[-1, 0] - ring[0, 0]
    mean_latitude = np.trapezoid(ring[:, 1], ring[:, 0]) / turn
    pole = 90.0 if mean_latitude >= 0 else -90.0
    start = int(np.abs(ring[:-1, 1] - pole).argmin())
    line = np.r_[ring[start:-1], ring[: start + 1] + np.array([turn, 0])]
    return np.r_[line, [[line[-1, 0], pole], [line[0, 0], pole]]]


def _folded(shape: Any, west: float) -> Any:
    import shapely

    low, _, high, _ = shape.bounds
    turns = range(int(np.floor((low - west) / 360)), int(np.ceil((high - west) / 360)))
    moved = [shapely.transform(shape, lambda corners, turn=turn: corners - [360 * turn, 0]) for turn in turns]
    if len(moved) == 1:
        return moved[0]
    return shapely.union_all(areas_in(shapely.intersection(moved, shapely.box(west, -90, west + 360, 90))))


def areas_in(shapes: Any) -> Any:
    """Return an array of the polygons in some shapes, without the lines and points that clipping leaves."""
    import shapely

    parts = shapely.get_parts(shapely.get_parts(shapes))
    return parts[shapely.area(parts) > 0]
