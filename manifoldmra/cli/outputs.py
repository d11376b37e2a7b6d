"""The files that the commands write from a field."""

import sys
from argparse import Namespace
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..basics.arrays import Array, finite_rows, named_real_columns
from ..basics.columns import XYZ
from ..errors import InputError, warn
from ..field.field import Field
from ..field.geographic import coordinate_names, is_in_degrees
from ..field.grids import checked_bounds, grid_axes, grid_coordinates, grid_points, warn_if_too_coarse
from ..field.vertices import warn_if_missed
from ..io.archives import ending
from ..io.meshes import load as meshes
from ..io.results import write_csv, write_netcdf, write_surface
from ..surfaces.mesh import Mesh
from ..surfaces.sphere import Sphere, lonlat
from ..surfaces.surface import Surface
from .inputs import named_numbers
from .points import Points

SURFACES = (".vtp", ".vtu", ".ply")
ENDINGS = (".npz", *SURFACES, ".csv", ".nc")
STD_ENDS, GRADIENT_ENDS = ("std", "supported"), ("dx", "dy", "dz", "deast", "dnorth")


class Grid(NamedTuple):
    """What --region and --spacing ask for."""

    region: list[float] | None = None
    spacing: list[float] | None = None

    @classmethod
    def of(cls, options: Namespace, is_used: bool) -> "Grid":
        """Read them, and refuse them if they would do nothing."""
        grid = cls(named_numbers("--region", options.region), named_numbers("--spacing", options.spacing))
        if any(grid) and not is_used:
            raise InputError("--region and --spacing set a grid, but no output holds one. Add -o FILE.nc.")
        return grid

    def check(self, surface: Surface) -> None:
        """Find a fault before the work."""
        if any(self):
            checked_bounds(surface, *self)


@dataclass(frozen=True)
class Results:
    """A field's values, and perhaps its standard errors and gradients beside them."""

    field: Field
    std: bool
    gradient: bool
    grid: Grid

    def write(self, path: str | None, at: Iterable[Points] | None) -> None:
        """Write what the file's name asks for, at some points if there are any. With no name, print a table."""
        kind, surface = Path(path).suffix.lower() if path else ".csv", self.field.space.surface
        if path and kind == ".npz":
            self.field.save(path)
        elif path and kind in SURFACES:
            write_surface(path, self._on_own_surface() if at is None else self._on_mesh_of(list(at)))
        elif at is not None:
            self._write_table(path, at)
        elif isinstance(surface, Mesh) and kind == ".csv":
            write_csv(path or sys.stdout, [self._at_vertices(surface)])
        else:
            self._write_grid(path, kind)

    def _write_table(self, path: str | None, parts: Iterable[Points]) -> None:
        """Write a table's own columns and the results."""

        def columns(at: Points) -> dict[str, Any]:
            if missing := np.count_nonzero(~finite_rows(at.array)):
                warn(f"{missing} rows of {at.table.path} lack a coordinate, so they get no value.")
            return beside(at.passed_on(), self._at(at.array))

        write_csv(path or sys.stdout, map(columns, parts))

    def _on_own_surface(self) -> Any:
        if any(self.grid):
            return self._on_grid()
        dataset, surface = self.field.to_pyvista(), self.field.space.surface
        if isinstance(surface, Mesh):
            _warn_of_inner_vertices(surface)
            _set_aside(dataset.point_data, surface.point_data, self.field.names)
        dataset.point_data.update(self._extras(np.asarray(dataset.points, float)[:, : surface.coordinate_count]))
        return dataset

    def _on_grid(self) -> Any:
        import pyvista as pv

        surface, axes = self.field.space.surface, grid_axes(self.field.space, *self.grid)
        dataset = pv.RectilinearGrid(*axes).cast_to_structured_grid()
        if isinstance(surface, Sphere):
            dataset.points = surface.radius * grid_points(surface, axes)
        dataset.point_data.update(self._at_nodes(axes))
        return dataset

    def _on_mesh_of(self, parts: list[Points]) -> Any:
        """Return the mesh or the point cloud whose vertices these are, with its own polygons and point data."""
        import pyvista as pv

        from ..viz.datasets import add_point_data

        field, mesh = self.field, meshes.read_polygons(parts[0].table.path)
        points = np.concatenate([part.array for part in parts])
        warn_if_missed(field.space, field.coefficients, field.names, points, mesh.triangles())
        cells = np.insert(mesh.corners.astype(int), np.cumsum(mesh.sizes) - mesh.sizes, mesh.sizes)
        dataset, values = pv.PolyData(mesh.vertices.astype(float), cells if len(cells) else None), self._at(points)
        add_point_data(dataset, mesh.point_data)
        _set_aside(dataset.point_data, mesh.point_data, field.names)
        dataset.point_data.update(values)
        dataset.set_active_scalars(next(iter(values)))
        return dataset

    def _at_vertices(self, mesh: Mesh) -> dict[str, Array]:
        field = self.field
        _warn_of_inner_vertices(mesh)
        warn_if_missed(field.space, field.coefficients, field.names, mesh.vertices, mesh.faces)
        values = named_real_columns(field.names, field.at_vertices()) | self._extras(mesh.vertices)
        return beside(dict(zip(XYZ, mesh.vertices.T, strict=True)), values)

    def _write_grid(self, path: str | None, kind: str) -> None:
        field, names = self.field, coordinate_names(self.field)
        axes = grid_axes(field.space, *self.grid)
        if not any(self.grid):
            own_error = np.ravel(field._report.get("validation_error", 0))[0] if len(field.names) == 1 else None
            warn_if_too_coarse(field.space, field.coefficients, axes, own_error)
        if path and kind == ".nc":
            in_degrees = isinstance(field.space.surface, Sphere) or is_in_degrees(field.space.surface, names)
            write_netcdf(path, dict(zip(names[::-1], axes[::-1], strict=True)), self._at_nodes(axes), in_degrees)
        else:
            coordinates = dict(zip(names, grid_coordinates(axes), strict=True))
            write_csv(path or sys.stdout, [beside(coordinates, self._at_nodes(axes))])

    def _at_nodes(self, axes: Sequence[Array]) -> dict[str, Array]:
        points = grid_points(self.field.space.surface, axes)
        if outside := np.count_nonzero(~finite_rows(points)):
            warn(f"{outside} of {len(points)} nodes lie outside {self.field.space.surface}, so they get no value.")
        return self._at(points)

    def _at(self, points: Array) -> dict[str, Array]:
        return named_real_columns(self.field.names, self.field(points)) | self._extras(points)

    def _extras(self, points: Array) -> dict[str, Array]:
        field, extras = self.field, dict[str, Array]()
        if self.std:
            extras |= {"std": field.std(points), "supported": field.supported(points).astype(float)}
        if self.gradient:
            gradients = field.gradient(points)
            extras |= {f"d{axis}": part for axis, part in zip(XYZ, np.moveaxis(gradients, -1, 0), strict=False)}
            if isinstance(field.space.surface, Sphere):
                lon, lat = np.arctan2(points[:, 1], points[:, 0]), np.arctan2(points[:, 2], np.hypot(*points.T[:2]))
                for name, towards in (("east", lonlat(np.degrees(lon) + 90, 0)), ("north", _north(lon, lat))):
                    extras[f"d{name}"] = np.einsum("n...c,nc->n...", gradients, towards)
        named = (named_real_columns([f"{name}_{end}" for name in field.names], table) for end, table in extras.items())
        return {name: column for columns in named for name, column in columns.items()}


def holds_values_at(output: str, at: str | None) -> bool:
    """Tell whether an output takes the values at the points of a file: a table always does, a surface for a mesh."""
    kind = Path(output).suffix.lower()
    return at is not None and (kind == ".csv" or (kind in SURFACES and ending(Path(at)) in meshes.ENDINGS))


def require_distinct(names: Sequence[str], std: bool, gradient: bool) -> None:
    """Refuse a column whose name one of the added ones would take."""
    for name, end in product(names, STD_ENDS * std + GRADIENT_ENDS * gradient):
        if f"{name}_{end}" in names:
            raise InputError(
                f"The column '{name}_{end}' would be fitted, but that is also the name of a result for {name!r}. "
                "Choose the columns with --value, or rename it with --columns."
            )


def _set_aside(written: Any, given: Mapping[str, Array], names: Sequence[str]) -> None:
    """Keep under other names the mesh's arrays that the results replace, or that would pass for a part of them."""
    for name in [*names, *map("_".join, product(names, STD_ENDS + GRADIENT_ENDS))]:
        if name in given and name in written and given[name].dtype.kind in "biuf":
            written.set_array(given[name].copy(), _spare_name(name, written))
            if name not in names:
                written.remove(name)


def _warn_of_inner_vertices(mesh: Mesh) -> None:
    if loose := len(mesh.vertices) - len(np.unique(mesh.faces)):
        warn(f"{loose} vertices lie on no face, as inside a volume. They get the values of the nearest surface points.")


def beside(given: dict[str, Any], results: dict[str, Array]) -> dict[str, Any]:
    """Results keep their names, and a given column of the same name is renamed."""
    columns: dict[str, Any] = {}
    for name, column in given.items():
        columns[_spare_name(name, {*results, *given, *columns}) if name in results else name] = _as_given(column)
    return columns | results


def _as_given(column: Any) -> Any:
    """pandas turns a column of integers into floats if one is missing. Turn them back."""
    if hasattr(column, "dropna") and column.dtype.kind == "f" and len(known := column.dropna()) < len(column):
        return column.astype("Int64") if ((known % 1 == 0) & (known.abs() <= 2**53)).all() else column
    return column


def _spare_name(name: str, taken: Container[str]) -> str:
    """Return NAME_given, with as many such endings as make it new."""
    while (name := f"{name}_given") in taken:
        pass
    return name


def _north(lon: Array, lat: Array) -> Array:
    return np.column_stack([-np.sin(lat) * np.cos(lon), -np.sin(lat) * np.sin(lon), np.cos(lat)])
