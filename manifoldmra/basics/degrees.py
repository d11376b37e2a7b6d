"""Longitudes and latitudes as coordinates of a plane."""

import numpy as np

from .arrays import Array, finite_rows


def could_be_degrees(points: Array) -> bool:
    """Tell whether `(n, 2)` numbers lie where longitudes and latitudes do, unlike most that are metres."""
    lon, lat = points[finite_rows(points)].T
    if not len(lon):
        return True
    is_one_turn = np.abs(lon).max() <= 1080 and np.ptp(lon) <= 361
    mixes_conventions = lon.min() >= -180 and lon.max() <= 360
    return bool(np.abs(lat).max() <= 90 + 1e-9 and (is_one_turn or mixes_conventions))


def turned(lon: Array, middle: float) -> Array:
    """Return the same longitudes within half a turn of one."""
    with np.errstate(invalid="ignore"):
        return lon - 360 * np.round((lon - middle) / 360)


def in_degrees(points: Array, middle: float = 0.0) -> Array:
    """Return for points on a sphere the longitudes round some middle, and the latitudes."""
    x, y, z = points.T
    return np.column_stack([turned(np.degrees(np.arctan2(y, x)), middle), np.degrees(np.arctan2(z, np.hypot(x, y)))])


def east_and_north(points: Array) -> Array:
    """Return those two unit vectors at each point of a sphere. At a pole they follow its given longitude."""
    lon, lat = np.radians(in_degrees(points).T)
    east = np.column_stack([-np.sin(lon), np.cos(lon), 0 * lon])
    north = np.column_stack([-np.sin(lat) * np.cos(lon), -np.sin(lat) * np.sin(lon), np.cos(lat)])
    return np.stack([east, north], axis=1)
