"""Two equal-area maps of the sphere, with their lines of longitude and latitude."""

from typing import Any

import numpy as np

from ..basics.arrays import Array
from ..basics.degrees import in_degrees
from ..surfaces.sphere import lonlat
from .scales import round_ticks

GRATICULE = {"color": "0.25", "linewidth": 0.4}
PLATE = {"facecolor": "white", "linewidth": 0, "pad": 1}  # under a name that lies on the colours


def equal_earth(lon: Any, lat: Any) -> tuple[Array, Array]:
    """The equal-area projection of Šavrič, Patterson and Jenny."""
    angle = np.arcsin(3**0.5 / 2 * np.sin(np.radians(lat)))
    height = np.polynomial.Polynomial([0, 1.340264, 0, -0.081106, 0, 0, 0, 0.000893, 0, 0.003796])
    x = 2 / 3**0.5 * np.radians(lon) * np.cos(angle) / height.deriv()(angle)
    return x, np.broadcast_to(height(angle), np.shape(x))


def on_world_map(points: Array) -> Array:
    """Return where some points of the sphere lie on that."""
    return np.column_stack(equal_earth(*in_degrees(points).T))


def world_graticule(axes: Any) -> None:
    """Draw and name the lines, in place of the axes."""
    across = np.linspace(-1, 1, 91)
    for lon in range(-180, 181, 30):
        axes.plot(*equal_earth(lon, 90 * across), **GRATICULE)
        if lon % 90 == 0:
            name = f"{abs(lon)}°" + {-90: "W", 90: "E"}.get(lon, "")
            axes.annotate(name, equal_earth(lon, -90), (0, -4), textcoords="offset points", ha="center", va="top")
    for lat in range(-90, 91, 30):
        axes.plot(*equal_earth(180 * across, lat), **GRATICULE)
        if abs(lat) < 90:
            name = f"{abs(lat)}°" + "N" * (lat > 0) + "S" * (lat < 0)
            axes.annotate(name, equal_earth(-180, lat), (-8, 0), textcoords="offset points", ha="right", va="center")
    axes.set_aspect("equal")
    axes.set_axis_off()


def on_polar_map(pole: int, points: Array) -> Array:
    """Lambert's azimuthal projection about the pole z = ±1. Greenwich is below in the north, and above in the south."""
    x, y, z = (points / np.linalg.norm(points, axis=1, keepdims=True)).T
    return np.column_stack([y, -pole * x]) * np.sqrt(2 / (1 + pole * z).clip(1e-9))[:, None]


def off_polar_map(pole: int, right: Array, up: Array) -> Array:
    """Undo that."""
    squares = (right**2 + up**2).ravel()
    scale = np.sqrt(1 - squares / 4)
    return np.column_stack([-pole * up.ravel() * scale, right.ravel() * scale, pole * (1 - squares / 2)])


def polar_graticule(axes: Any, pole: int, reach: float) -> None:
    """Draw and name the lines on a square map that reaches so far from the pole."""
    edge, label = 90 - 2 * np.degrees(np.arcsin(reach / 2)), {"ha": "center", "va": "center", "fontsize": 8}
    for lat in (own for own in round_ticks(edge, 90, 4) if own < 90):
        axes.plot(*(circle := on_polar_map(pole, lonlat(np.arange(361), pole * lat))).T, **GRATICULE)
        axes.text(*circle[45], f"{lat:g}°{'N' if pole > 0 else 'S'}", bbox=PLATE, zorder=5, **label)
    for lon in range(-150, 181, 30):
        (ray,) = on_polar_map(pole, lonlat(lon, 0))
        end = reach * ray / np.abs(ray).max()
        axes.plot([0, end[0]], [0, end[1]], **GRATICULE)
        name = f"{abs(lon)}°" + "E" * (0 < lon < 180) + "W" * (lon < 0)
        outward = np.where(np.abs(end) > 0.99 * reach, np.sign(end), 0) * [18, 8]
        axes.annotate(name, end, tuple(outward), textcoords="offset points", annotation_clip=False, **label)
    axes.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal", xticks=[], yticks=[])
