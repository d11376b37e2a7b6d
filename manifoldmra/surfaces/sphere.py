"""The sphere, as the six faces of a cube with equal angles along their sides."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..basics.arrays import Array, name_rows, numbers, real_number
from ..basics.codes import Census, warn_of_code, without_fill_values
from ..basics.columns import DEGREES, XYZ, by_name
from ..basics.compiled import kernel
from ..errors import InputError, warn
from .layout import Layout
from .surface import Places, Surface

TAN_EIGHTH, TERMS = np.tan(np.pi / 8), 19  # up to that tangent, so many terms leave only rounding
ARCTAN_SERIES = np.array([(-1) ** k / (2 * k + 1) / (np.pi / 2) for k in range(TERMS)])


class Sphere(Surface):
    """A sphere about the origin. Any non-zero vector stands for its direction."""

    may_be_ambient = False

    def __init__(self, radius: float = 1.0) -> None:
        self._radius = real_number(radius, "radius")

    def __repr__(self) -> str:
        return f"Sphere(radius={self.radius:g})"

    @property
    def radius(self) -> float:
        """The radius, which scales areas, integrals and gradients."""
        return self._radius

    @property
    def area(self) -> float:
        return 4 * np.pi * self.radius**2

    @property
    def extent(self) -> Array:
        return self.radius * np.array([[-1.0] * 3, [1.0] * 3])

    @cached_property
    def layout(self) -> Layout:
        corners, _ = self.chart(Places.grid(6, np.array([0.0, 1.0])))
        return Layout.of_quads(((corners > 0) @ [4, 2, 1]).reshape(6, 4))

    def chart(self, places: Places) -> tuple[Array, Array]:
        count = len(places.patch)
        points, tangents = np.empty((count, 3)), np.empty((count, 2, 3))
        _from_cube(places.patch, np.tan(np.pi / 2 * (places.coordinates - 0.5)), self.radius, points, tangents)
        return points, tangents

    def nearest(self, points: Array) -> tuple[Places, Array]:
        patch, coordinates = np.empty(len(points), np.int64), np.empty((len(points), 2))
        _to_cube(points, patch, coordinates)
        _slopes_to_angles(coordinates.reshape(-1))
        return Places(patch, coordinates), np.zeros(len(points))

    def point_table(self, points: ArrayLike, first_row: int = 0) -> Array:
        roles, table = by_name(points, [DEGREES, XYZ])
        if roles == DEGREES:
            return lonlat(*table.T)
        if table.shape[1:] == (2,):
            raise InputError(
                "Points on a sphere must have the shape (n, 3), not (n, 2). For degrees, use lonlat(lon, lat)."
            )
        table = super().point_table(table)
        if (row := _first_zero(table)) >= 0:
            raise InputError(f"The point (0, 0, 0) in row {first_row + row} has no direction, so no place on a sphere.")
        return table

    def warn_of_doubtful(self, points: Array) -> None:
        (east, north), heights = np.abs(points[:, :2]).max(axis=0), points[:, 2]
        if east <= 720 and north <= 90 and max(east, north) > 10 and not heights.min() < 0 < heights.max():
            radii = np.linalg.norm(points, axis=1)
            if np.ptp(radii) > 0.2 * np.median(radii):
                warn(
                    "The points are taken as x, y, z, but look like degrees and a height. If so, use lonlat(lon, lat)."
                )

    def continued(self, places: Places, margin: float) -> tuple[Array, Places]:
        points, axis, sign = self.chart(places)[0], np.arange(6) // 2, 1 - 2 * (np.arange(6) % 2)
        sideways = np.stack([sign * points[:, (axis + 1) % 3], points[:, (axis + 2) % 3]], axis=2)
        coordinates = np.arctan2(sideways, (sign * points[:, axis])[:, :, None]) / (np.pi / 2) + 0.5
        rows, patch = np.nonzero((np.abs(coordinates - 0.5) < 0.5 + margin).all(axis=2))
        return rows, Places(patch, coordinates[rows, patch])

    def random_points(self, count: int, generator: np.random.Generator) -> Array:
        points = generator.normal(size=(count, 3))
        return self.radius * points / np.linalg.norm(points, axis=1, keepdims=True)

    def state(self) -> dict[str, Array]:
        return {"radius": np.array(self.radius)}

    @classmethod
    def from_state(cls, state: Mapping[str, Array]) -> "Sphere":
        """Undo `state`."""
        return cls(float(state["radius"]))


def lonlat(lon: ArrayLike, lat: ArrayLike) -> Array:
    """Turn degrees east and north into `(n, 3)` unit vectors. Any longitude is valid.

    A point with NaN, infinity or a fill value such as 1e20 is missing, and gives a row of NaN.
    """
    east, north = numbers(lon, "longitudes"), numbers(lat, "latitudes")
    try:
        east, north = (values.ravel() for values in np.broadcast_arrays(east, north))
    except ValueError:
        raise InputError(f"The longitudes have the shape {east.shape}, but the latitudes {north.shape}.") from None
    east, north = without_fill_values(east, "The longitude"), without_fill_values(north, "The latitude")
    if (beyond := np.abs(north) > 90 + 1e-9).any():
        raise InputError(
            f"The latitude {north[beyond][0]:g} is beyond ±90 degrees ({name_rows(beyond)}). "
            "Are longitude and latitude swapped?"
        )
    for code in Census.of(east[:, None]).codes():
        if abs(code.value) > 360:  # which the turn would hide
            warn_of_code("The longitude", code)
    north = np.where(np.isnan(east), np.nan, np.radians(north))
    east = np.radians(east % 360)
    return np.column_stack([np.cos(east) * np.cos(north), np.sin(east) * np.cos(north), np.sin(north)])


@kernel
def _first_zero(points: Array) -> int:
    for row in range(len(points)):
        if points[row, 0] == 0 and points[row, 1] == 0 and points[row, 2] == 0:
            return row
    return -1


# Patch 2a faces along axis a, and patch 2a + 1 against it. Both are oriented outwards.


@kernel
def _to_cube(points: Array, patch: Array, slopes: Array) -> None:
    for row in range(len(points)):
        x, y, z = points[row, 0], points[row, 1], points[row, 2]
        on_z, on_y = abs(z) > max(abs(x), abs(y)), (abs(y) > abs(x)) & (abs(y) >= abs(z))
        axis = 2 * np.int64(on_z) + np.int64(on_y)
        height = points[row, np.uint64(axis)]
        patch[row] = 2 * axis + (height < 0)
        slopes[row, 0] = points[row, np.uint64(axis + 1 - 3 * on_z)] / height
        slopes[row, 1] = points[row, np.uint64(axis + 2 - 3 * (on_y | on_z))] / abs(height)


@kernel
def _slopes_to_angles(slopes: Array) -> None:
    """Turn s in [-1, 1] into 1/2 + arctan(s) / (π/2). NumPy's arctan is several times slower on most processors."""
    for index in range(len(slopes)):
        size = abs(slopes[index])
        steep = np.float64(size > TAN_EIGHTH)
        z, series = (size - steep) / (1 + steep * size), 0.0  # the tangent of the angle less π/4, if steep
        for k in range(TERMS):
            series = series * (z * z) + ARCTAN_SERIES[TERMS - 1 - k]
        slopes[index] = 0.5 + np.copysign(0.5 * steep + z * series, slopes[index])


@kernel
def _from_cube(patch: Array, slopes: Array, radius: float, points: Array, tangents: Array) -> None:
    for row in range(len(patch)):
        out, sign = patch[row] // 2, 1 - 2 * (patch[row] % 2)
        first, second = (out + 1) % 3, (out + 2) % 3
        a, b = slopes[row, 0], slopes[row, 1]
        square = 1 + a * a + b * b
        scale = radius / np.sqrt(square)
        points[row, out], points[row, first], points[row, second] = sign * scale, sign * a * scale, b * scale
        along_u, along_v = np.pi / 2 * (1 + a * a) * scale / square, np.pi / 2 * (1 + b * b) * scale / square
        tangents[row, 0, out] = -sign * a * along_u
        tangents[row, 0, first] = sign * (1 + b * b) * along_u
        tangents[row, 0, second] = -a * b * along_u
        tangents[row, 1, out] = -sign * b * along_v
        tangents[row, 1, first] = -sign * a * b * along_v
        tangents[row, 1, second] = (1 + a * a) * along_v
