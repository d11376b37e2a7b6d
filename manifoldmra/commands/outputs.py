"""The files that the commands write from a field."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Array, finite_rows, named_real_columns
from ..errors import warn
from ..field import Field
from ..io.results import write_csv, write_netcdf, write_surface
from ..surfaces.box import Box
from ..surfaces.mesh import Mesh
from ..surfaces.sphere import lonlat
from .inputs import XYZ, Points

ENDINGS = (".npz", ".vtp", ".vtu", ".ply", ".csv", ".nc")


def write_output(path: str, field: Field, at: Points | None, roles: Sequence[str]) -> None:
    """Write what the file's name asks for. `roles` name the sides of a box."""
    ending, surface = Path(path).suffix.lower(), field.space.surface
    if ending == ".npz":
        field.save(path)
    elif ending not in (".csv", ".nc"):
        write_surface(path, field.to_pyvista())
    elif ending == ".csv" and at is not None:
        write_values_at(path, field, at)
    elif isinstance(surface, Mesh):
        columns = dict(zip(XYZ, surface.vertices.T, strict=True))
        write_csv(path, beside(columns, named_real_columns(field.names, field.at_vertices())))
    else:
        axes = _grid_axes(field, roles)
        slowest_first = dict(reversed(axes.items()))
        grid = [coordinates.ravel() for coordinates in np.meshgrid(*slowest_first.values(), indexing="ij")][::-1]
        points = np.column_stack(grid) if isinstance(surface, Box) else lonlat(*grid)
        values = named_real_columns(field.names, field(points))
        if ending == ".nc":
            write_netcdf(path, slowest_first, values)
        else:
            write_csv(path, beside(dict(zip(axes, grid, strict=True)), values))


def write_values_at(path: str | None, field: Field, at: Points) -> None:
    """Write a table's own columns and the field's values, to a file or to standard output."""
    if missing := np.count_nonzero(~finite_rows(at.array)):
        warn(f"{missing} rows of {at.table.path} lack a coordinate, so they get no value.")
    values = named_real_columns(field.names, field(at.array))
    write_csv(path or sys.stdout, beside(at.passed_on(), values))


def beside(given: dict[str, Any], results: dict[str, Array]) -> dict[str, Any]:
    """Results keep their names, and a given column of the same name is renamed."""
    return {f"{name}_given" if name in results else name: column for name, column in given.items()} | results


def _grid_axes(field: Field, roles: Sequence[str]) -> dict[str, Array]:
    surface, cells = field.space.surface, max(interval.cells for interval in field.space.intervals)
    if isinstance(surface, Box):
        return dict(zip(roles, surface.grid_axes(cells), strict=True))
    step = 1.0 if cells <= 64 else 0.5 if cells <= 128 else 0.25
    return {"lon": np.arange(-180, 180, step), "lat": np.arange(-90, 90 + step, step)}
