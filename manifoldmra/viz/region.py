"""The part of a sphere, a box or a polygon that a picture shows. It is given by points that lie all over it."""

import numpy as np

from ..basics.arrays import Array
from ..basics.degrees import in_degrees
from ..surfaces.sphere import Sphere
from ..surfaces.surface import Surface
from .subject import is_flat

SMALL = 1 / 3  # of a box's extent
CAP = np.radians(55)  # the radius of the largest region of a sphere that is shown by itself


def is_small_region(surface: Surface, points: Array) -> bool:
    """Tell whether a picture of everything would hardly show some points."""
    if not (isinstance(surface, Sphere) or is_flat(surface)) or len(points) < 4:
        return False
    if isinstance(surface, Sphere):
        middle = points.mean(axis=0)
        return bool(
            np.ptp(points, axis=0).any()
            and (points @ middle).min() > np.cos(CAP) * surface.radius * np.linalg.norm(middle)
        )
    return bool(0 < (np.ptp(points[:, :2], axis=0) / np.ptp(surface.extent[:, :2], axis=0)).max() < SMALL)


def bounds_in_degrees(points: Array) -> Array:
    """Return the rows (west, east) and (south, north)."""
    degrees = in_degrees(points, in_degrees(points.mean(axis=0, keepdims=True))[0, 0])
    return np.column_stack([degrees.min(axis=0), degrees.max(axis=0)])


def frame_above(points: Array) -> Array:
    """Return the directions east, north and up, in the middle of a region of a sphere."""
    lon, lat = np.radians(in_degrees(points.mean(axis=0, keepdims=True))[0])
    east, up = [-np.sin(lon), np.cos(lon), 0], [np.cos(lon) * np.cos(lat), np.sin(lon) * np.cos(lat), np.sin(lat)]
    return np.array([east, np.cross(up, east), up])
