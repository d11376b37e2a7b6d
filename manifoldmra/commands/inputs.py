"""The surfaces and points that the commands name."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array, finite_rows
from ..errors import InputError
from ..io.columns import role
from ..io.files import writable
from ..io.meshes import load
from ..io.tables import Table
from ..splines.bspline import BSpline
from ..splines.gp import GP
from ..splines.spline import Spline
from ..surfaces.box import Box
from ..surfaces.sphere import Sphere, lonlat
from ..surfaces.surface import Surface

DEGREES, XYZ = ("lon", "lat"), ("x", "y", "z")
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


def named_surface(name: str) -> Surface | None:
    """Return the surface; None for a box, which depends on the points."""
    if name.lower() == "box":
        return None
    if name.lower() == "sphere":
        return Sphere()
    if not Path(name).suffix and not Path(name).exists():
        raise InputError(f"The surface must be a mesh file, `sphere` or `box`, not {name!r}.")
    return load(name)


def named_spline(name: str) -> Spline:
    """Return the B-spline for a degree such as `3`, or the GP spline for `n,h`."""
    try:
        n, *h = name.lower().removeprefix("gp").removeprefix("bspline").strip("():").split(",")
        degree, rest = int(n), [float(each) for each in h]
        return GP(degree, *rest) if rest else BSpline(degree)
    except InputError:
        raise
    except (ValueError, TypeError):
        raise InputError(f"--spline takes a degree such as 3, or n,h such as 5,4.5, not {name!r}.") from None


def points_of(table: Table, surface: Surface | None, values: Sequence[str] = (), has_values: bool = True) -> Points:
    """Return a table's points for a surface. Columns named as `values` are the last resort for coordinates."""
    if surface is None:
        # In a table of just x, y, z, the last is the value.
        last = [] if values or not has_values or sum(map(table.is_numeric, table.names)) > 3 else table.names
        columns = table.coordinates(BOX_ROLES, [*values, *(name for name in last if role(name) == "z")])
    elif isinstance(surface, Sphere):
        columns = table.coordinates([DEGREES, XYZ], values)
    else:
        columns = table.coordinates([roles for roles in BOX_ROLES if len(roles) == surface.coordinate_count], values)
    array = np.column_stack([table.numbers(name) for name in columns.values()])
    if isinstance(surface, Sphere):
        array = lonlat(*array.T) if "lon" in columns else _on_one_sphere(table, array)
    return Points(table, columns, array)


def _on_one_sphere(table: Table, points: Array) -> Array:
    radii = np.linalg.norm(points[finite_rows(points)], axis=1)
    if len(radii) and np.ptp(np.quantile(radii, [0.02, 0.98])) > 0.2 * np.median(radii):
        raise InputError(
            f"The points x, y, z in {table.path} are not on one sphere: their radii run from {radii.min():.4g} "
            f"to {radii.max():.4g}. If they are degrees, name the columns lon and lat."
        )
    return points


def box_round(points: Sequence[Points]) -> Box:
    """Return the least box that holds the points of some tables."""
    every = np.concatenate([each.array[finite_rows(each.array)] for each in points])
    if not len(every):
        raise InputError(f"{points[0].table.path} has no row with all its coordinates.")
    for name, extent in zip(points[0].columns.values(), np.ptp(every, axis=0), strict=True):
        if extent == 0:
            raise InputError(f"All points have the same {name!r}, so they span no box. Remove that column.")
    return Box(np.column_stack([every.min(axis=0), every.max(axis=0)]))


def check_outputs(outputs: Sequence[str], endings: Sequence[str], inputs: Sequence[str | None]) -> None:
    """Refuse, before any work, a file that could not be written or that is also read."""
    for output in outputs:
        if Path(output).suffix.lower() not in endings:
            raise InputError(f"Cannot tell what to write to {output}: its name must end in {', '.join(endings)}.")
        if writable(output).exists() and any(
            name and Path(name).exists() and Path(name).samefile(output) for name in inputs
        ):
            raise InputError(f"{output} is also an input. Give the output another name.")
