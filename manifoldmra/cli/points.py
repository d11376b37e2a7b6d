"""The points in a table."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..basics.arrays import Array, finite_rows
from ..basics.columns import DEGREES, XYZ, role
from ..errors import InputError
from ..io.tables.table import Reading, Table, read_parts
from ..surfaces.box import Box
from ..surfaces.sphere import Sphere, lonlat
from ..surfaces.surface import Surface

BOX_ROLES: list[tuple[str, ...]] = [XYZ, XYZ[:2], DEGREES, XYZ[:1]]


class Points(NamedTuple):
    """The points of a table."""

    table: Table
    columns: dict[str, str]  # for each role, such as "lon"
    array: Array

    @classmethod
    def of(cls, table: Table, columns: dict[str, str], surface: Surface | None) -> "Points":
        """Return the points in some columns."""
        array = np.column_stack([table.numbers(name) for name in columns.values()])
        if isinstance(surface, Sphere):
            array = _from_degrees(table, array) if "lon" in columns else _on_one_sphere(table, array)
        elif isinstance(surface, Box) and "lon" in columns:
            (west, east), lon = surface.bounds[0], array[:, 0]
            turned = _turned(lon, (west + east) / 2)
            array[:, 0] = np.where((lon < west) | (lon > east), turned, lon)
        return cls(table, columns, array)

    def passed_on(self) -> dict[str, Any]:
        """Return the table's columns, to stand beside results: coordinates as numbers, and the rest as they were."""
        table, coordinates = self.table, self.columns.values()
        return {name: table.numbers(name) if name in coordinates else table.frame[name] for name in table.names}


def reading_for(
    surface: Surface | None,
    columns: str | None,
    missing: Sequence[str] | None,
    has_values: bool,
    roles: Sequence[str] = (),
) -> Reading:
    """Return how to read a table of samples, or one of points alone."""
    names = [name.strip() for name in columns.split("," if "," in columns else None)] if columns else None
    return Reading(partial(_assumed, surface, has_values, roles), names, missing or (), keep_text=not has_values)


def _assumed(surface: Surface | None, has_values: bool, roles: Sequence[str], count: int) -> list[str]:
    spare = count - has_values
    usual = (
        DEGREES if isinstance(surface, Sphere) and spare < 3 else XYZ[: surface.coordinate_count if surface else spare]
    )
    others = range(1, count - len(roles or usual) + 1)
    return [*(roles or usual), *(["value"] if len(others) == 1 else (f"value_{k}" for k in others))]


def coordinates_in(table: Table, surface: Surface | None, values: Sequence[str] = ()) -> dict[str, str]:
    """Return the columns that hold points on a surface. Those named as `values` are the last resort."""
    if isinstance(surface, Sphere):
        return table.coordinates([DEGREES, XYZ], values)
    choices = [roles for roles in BOX_ROLES if surface is None or len(roles) == surface.coordinate_count]
    if surface is not None and surface.sides is None and not np.ptp(surface.extent[:, 2]):
        choices.append(XYZ[:2])  # a mesh in the plane
    return table.coordinates(choices, values)


def read_points(path: str, surface: Surface | None, reading: Reading, roles: Sequence[str] = ()) -> Iterator[Points]:
    """Yield a table of points alone, in parts."""
    for table in read_parts(path, reading):
        yield Points.of(table, table.coordinates([tuple(roles)]) if roles else coordinates_in(table, surface), surface)


def last_of_a_box(table: Table) -> list[str]:
    """In a table of just x, y, z or of just x, y, the last is the value."""
    numeric = list(filter(table.is_numeric, table.names))
    return (
        [max(numeric, key=lambda name: str(role(name)))]
        if numeric and all(role(name) in XYZ for name in numeric)
        else []
    )


def box_round(parts: Iterable[Points]) -> Box:
    """Return the least box that holds some points."""
    corners, turned = [], []
    for points in parts:
        if len(whole := points.array[finite_rows(points.array)]):
            corners += [whole.min(axis=0), whole.max(axis=0)]
            others = np.column_stack([_turned(whole[:, 0], middle) for middle in (0, 180)])
            turned += [others.min(axis=0), others.max(axis=0)]
    if not corners:
        raise InputError(f"{points.table.path} has no row with all its coordinates.")
    for name, extent in zip(points.columns.values(), np.ptp(corners, axis=0), strict=True):
        if extent == 0:
            raise InputError(f"All points have the same {name!r}, so they span no box. Remove that column.")
    bounds, best = np.column_stack([np.min(corners, axis=0), np.max(corners, axis=0)]), np.ptp(turned, axis=0).argmin()
    if (
        "lon" in points.columns and 0 < np.ptp(turned, axis=0)[best] < np.ptp(bounds[0]) - 90
    ):  # across a cut, such as ±180
        bounds[0] = np.min(turned, axis=0)[best], np.max(turned, axis=0)[best]
    return Box(bounds)


def _turned(lon: Array, middle: float) -> Array:
    """Return the same longitudes within half a turn of one."""
    with np.errstate(invalid="ignore"):
        return lon - 360 * np.round((lon - middle) / 360)


def _from_degrees(table: Table, degrees: Array) -> Array:
    if (beyond := np.abs(degrees[:, 1]) > 90 + 1e-9).any():
        raise InputError(
            f"Line {table.frame.index[beyond.argmax()]} of {table.path} has the latitude {degrees[beyond, 1][0]:g}, "
            "beyond ±90. Are longitude and latitude swapped? --columns renames them, and --missing names a code."
        )
    return lonlat(*degrees.T)


def _on_one_sphere(table: Table, points: Array) -> Array:
    radii = np.linalg.norm(points[finite_rows(points)], axis=1)
    if len(radii) and np.ptp(np.quantile(radii, [0.02, 0.98])) > 0.2 * np.median(radii):
        raise InputError(
            f"The points x, y, z in {table.path} are not on one sphere: their radii run from {radii.min():.4g} "
            f"to {radii.max():.4g}. If some are degrees, name them, as in --columns lat,lon,height,value."
        )
    return points
