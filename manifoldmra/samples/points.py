"""The points in a table."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..basics.angles import LETTERS
from ..basics.arrays import Array, finite_rows
from ..basics.columns import DEGREES, XYZ, factor_to_degrees, is_length, other_coordinate_columns, stated_factor
from ..basics.degrees import could_be_degrees, turned
from ..errors import InputError, warn
from ..io.tables.layout import Layout
from ..io.tables.parts import read_parts
from ..io.tables.table import Reading, Table
from ..surfaces.box import Box
from ..surfaces.polygon import PolygonSurface
from ..surfaces.sphere import Sphere, lonlat
from ..surfaces.surface import Surface

BOX_ROLES: list[tuple[str, ...]] = [XYZ, XYZ[:2], DEGREES, XYZ[:1]]


class Points(NamedTuple):
    """The points of a table."""

    table: Table
    columns: dict[str, str]  # for each role, such as "lon"
    array: Array

    def passed_on(self) -> dict[str, Any]:
        """Return the table's columns, to stand beside results: coordinates as numbers, and the rest as they were."""
        table, coordinates = self.table, self.columns.values()
        return {name: table.numbers(name) if name in coordinates else table.frame[name] for name in table.names}


def points_of(
    tables: Iterable[Table], columns_in: Callable[[Table], dict[str, str]], surface: Surface | None
) -> Iterator[Points]:
    """Yield the points in the parts of one file. Its first part settles the columns and their signs."""
    columns: dict[str, str] = {}
    for table in tables:
        if not columns:
            columns = columns_in(table)
            factors = [factor_to_degrees(name, table.numbers(name)) for name in columns.values()]
        array = np.column_stack([table.numbers(name) for name in columns.values()]) * factors
        if "lon" in columns:
            array = np.column_stack(
                [_signed(table, *each) for each in zip(columns.values(), DEGREES, array.T, strict=True)]
            )
        if isinstance(surface, Sphere):
            array = _from_degrees(table, columns, array) if "lon" in columns else _on_one_sphere(table, array)
        elif isinstance(surface, Box) and "lon" in columns and not any(map(is_length, columns.values())):
            array = surface.from_degrees(array)
        elif isinstance(surface, PolygonSurface):
            array = surface.from_coordinates(array, Layout.of(table.frame).coordinates(columns))
        yield Points(table, columns, array)


def _signed(table: Table, name: str, axis: str, angles: Array) -> Array:
    """Give unsigned angles the sign of the hemisphere in the next column, if that holds just E and W, or N and S."""
    (plus, minus), following = LETTERS[axis], list(table.frame.columns).index(name) + 1
    if following == table.frame.shape[1] or table.frame.dtypes.iloc[following].kind != "O" or (angles < 0).any():
        return angles
    cells = table.frame.iloc[:, following]
    letters = {cell: str(cell).strip().upper() for cell in cells.dropna().astype(str).unique()[:20]}
    if not set(letters.values()) <= {plus, minus}:
        return angles
    is_turned = cells.isin([cell for cell, letter in letters.items() if letter == minus]).to_numpy()
    if (own := table.frame[name]).dtype.kind == "O":
        is_torn = is_turned & own.astype(str).str.contains(rf"^\s*{plus}|{plus}\s*$", case=False, na=False).to_numpy(
            bool
        )
        if is_torn.any():
            raise InputError(f"The {name!r} {table.where(is_torn.argmax())} is both {plus} and {minus}.")
    return np.where(is_turned, -angles, angles)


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
    if isinstance(surface, PolygonSurface):
        roles = surface.coordinates.roles
    usual = (
        DEGREES if isinstance(surface, Sphere) and spare < 3 else XYZ[: surface.coordinate_count if surface else spare]
    )
    others = range(1, count - len(roles or usual) + 1)
    return [*(roles or usual), *(["value"] if len(others) == 1 else (f"value_{k}" for k in others))]


def coordinates_in(table: Table, surface: Surface | None, values: Sequence[str] = ()) -> dict[str, str]:
    """Return the columns that hold points on a surface. Those named as `values` are the last resort."""
    if isinstance(surface, Sphere):
        return table.coordinates([DEGREES, XYZ], values)
    if isinstance(surface, PolygonSurface):  # its own kind first, and the other is converted
        columns = table.coordinates([surface.coordinates.roles, XYZ[:2], DEGREES], values)
        return _as_plane(columns) if any(map(is_length, columns.values())) else columns
    choices = [roles for roles in BOX_ROLES if surface is None or len(roles) == surface.coordinate_count]
    if is_flat_mesh(surface):
        choices.append(XYZ[:2])
    columns = table.coordinates(choices, values)
    if isinstance(surface, Box) and "lon" in columns and not could_be_degrees(surface.extent[:, :2]):
        return _lengths_beside(table, columns) or columns
    return columns if surface or "lon" not in columns or _are_degrees(table, columns) else _as_plane(columns)


def is_flat_mesh(surface: Surface | None) -> bool:
    """Tell a mesh in a plane z = constant, whose points need no z."""
    return surface is not None and surface.sides is None and not np.ptp(surface.extent[:, 2])


def _are_degrees(table: Table, columns: dict[str, str]) -> bool:
    lon, lat = columns.values()
    if is_length(lon) or is_length(lat):
        return False
    if could_be_degrees(np.column_stack([table.numbers(name) * abs(stated_factor(name)) for name in (lon, lat)])):
        return True
    warn(
        f"The columns {lon!r} and {lat!r} of {table.path} go beyond the range of degrees, so they are taken as x and y "
        "in a plane. If they are swapped, --columns renames them; --missing names a code for no position."
    )
    return False


def _lengths_beside(table: Table, columns: dict[str, str]) -> dict[str, str] | None:
    """Return the eastings and northings beside true degrees, which are of no use on a plane of lengths."""
    if "lon" not in columns or any(map(is_length, columns.values())):
        return None
    is_degrees = could_be_degrees(np.column_stack([table.numbers(name) for name in columns.values()]))
    return other_coordinate_columns(table.names, [XYZ[:2]]) if is_degrees else None


def _as_plane(columns: dict[str, str]) -> dict[str, str]:
    return dict(zip(XYZ, columns.values(), strict=False))


def read_points(path: str, surface: Surface | None, reading: Reading, roles: Sequence[str] = ()) -> Iterator[Points]:
    """Yield a table of points alone, in parts."""
    return points_in(read_parts(path, reading), surface, roles)


def points_in(tables: Iterable[Table], surface: Surface | None, roles: Sequence[str] = ()) -> Iterator[Points]:
    """Yield the points in the parts of such a table."""

    def columns_in(table: Table) -> dict[str, str]:
        if tuple(roles) == XYZ[:2]:  # which the samples may have called lon and lat
            columns = table.coordinates([XYZ[:2], DEGREES])
            return _lengths_beside(table, columns) or _as_plane(columns)
        if tuple(roles) == DEGREES:  # which a file of samples may have called x and y, with a geographic system
            return dict(zip(DEGREES, table.coordinates([DEGREES, XYZ[:2]]).values(), strict=True))
        return table.coordinates([tuple(roles)]) if roles else coordinates_in(table, surface)

    return points_of(tables, columns_in, surface)


class Extent(NamedTuple):
    """How far some points reach."""

    corners: list[Array]
    ends: list[Array]  # of the first coordinate as a longitude, turned towards 0 and towards 180
    columns: dict[str, str]
    path: Path

    @classmethod
    def of(cls, parts: Iterable[Points], earlier: "Extent | None" = None) -> "Extent":
        """Return that of some points, with any earlier ones."""
        extent = earlier
        for points in parts:
            extent = extent or cls([], [], points.columns, points.table.path)
            if not len(whole := points.array[finite_rows(points.array)]):
                continue
            if "lon" in points.columns and not could_be_degrees(whole):
                raise InputError(
                    f"The longitudes and latitudes begin as degrees, but {points.table.path} has some beyond their "
                    "range. If all are lengths, rename them x and y with --columns; --missing names a code."
                )
            longitudes = np.column_stack([turned(whole[:, 0], middle) for middle in (0, 180)])
            corners = [*extent.corners, whole.min(axis=0), whole.max(axis=0)]
            ends = [*extent.ends, longitudes.min(axis=0), longitudes.max(axis=0)]
            extent = extent._replace(corners=corners, ends=ends)
        assert extent is not None  # each file has a part
        return extent

    @property
    def spans_a_box(self) -> bool:
        """Whether the points differ in each coordinate."""
        return bool(self.corners) and bool(np.ptp(self.corners, axis=0).all())

    def box(self) -> Box:
        """Return the least box that holds the points."""
        if not self.corners:
            raise InputError(f"{self.path} has no row with all its coordinates.")
        for name, side in zip(self.columns.values(), np.ptp(self.corners, axis=0), strict=True):
            if side == 0:
                raise InputError(f"All points have the same {name!r}, so they span no box. Remove that column.")
        bounds = np.column_stack([np.min(self.corners, axis=0), np.max(self.corners, axis=0)])
        spans = np.ptp(self.ends, axis=0)
        if "lon" in self.columns and 0 < spans.min() < np.ptp(bounds[0]) - 90:  # across a cut, such as ±180
            bounds[0] = np.min(self.ends, axis=0)[spans.argmin()], np.max(self.ends, axis=0)[spans.argmin()]
        return Box(bounds)


def _from_degrees(table: Table, columns: dict[str, str], degrees: Array) -> Array:
    if name := next(filter(is_length, columns.values()), None):
        raise InputError(f"The column {name!r} of {table.path} is a length, not an angle. `box` fits on a plane.")
    if (beyond := np.abs(degrees[:, 1]) > 90 + 1e-9).any():
        raise InputError(
            f"Line {table.frame.index[beyond.argmax()]} of {table.path} has the latitude {degrees[beyond, 1][0]:g}, "
            "beyond ±90. Are longitude and latitude swapped? --columns renames them, and --missing names a code. "
            "If they are metres, `box` fits on a plane."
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
