"""The files that the commands write from a field."""

import sys
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from ..basics.arrays import Array, finite_rows, named_real_columns
from ..basics.columns import XYZ
from ..errors import InputError, warn
from ..field.field import Field
from ..field.geographic import is_in_degrees
from ..field.vertices import warn_if_missed
from ..io.archives import ending
from ..io.meshes import load as meshes
from ..io.results import write_csv, write_netcdf, write_surface
from ..surfaces.box import Box
from ..surfaces.mesh import Mesh
from ..surfaces.sphere import Sphere, lonlat
from .points import Points

SURFACES = (".vtp", ".vtu", ".ply")
ENDINGS = (".npz", *SURFACES, ".csv", ".nc")
STD_ENDS, GRADIENT_ENDS = ("std", "supported"), ("dx", "dy", "dz", "deast", "dnorth")


@dataclass(frozen=True)
class Results:
    """A field's values, and perhaps its standard errors and gradients beside them."""

    field: Field
    std: bool
    gradient: bool

    def write(self, path: str, at: Iterable[Points] | None, roles: Sequence[str]) -> None:
        """Write what the file's name asks for, at some points if it can hold them. `roles` name the sides of a box."""
        kind, surface = Path(path).suffix.lower(), self.field.space.surface
        if kind == ".npz":
            self.field.save(path)
        elif kind in SURFACES:
            write_surface(path, self._on_own_surface() if at is None else self._on_mesh_of(list(at)))
        elif kind == ".csv" and at is not None:
            self.write_table(path, at)
        elif isinstance(surface, Mesh):
            write_csv(path, [self._at_vertices(surface)])
        else:
            self._write_grid(path, roles)

    def write_table(self, path: str | None, parts: Iterable[Points]) -> None:
        """Write a table's own columns and the results, to a file or to standard output."""

        def columns(at: Points) -> dict[str, Any]:
            if missing := np.count_nonzero(~finite_rows(at.array)):
                warn(f"{missing} rows of {at.table.path} lack a coordinate, so they get no value.")
            return beside(at.passed_on(), self._at(at.array))

        write_csv(path or sys.stdout, map(columns, parts))

    def _on_own_surface(self) -> Any:
        dataset, surface = self.field.to_pyvista(), self.field.space.surface
        if isinstance(surface, Mesh):
            _warn_of_inner_vertices(surface)
            _set_aside(dataset.point_data, surface.point_data, self.field.names)
        dataset.point_data.update(self._extras(np.asarray(dataset.points, float)[:, : surface.coordinate_count]))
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

    def _write_grid(self, path: str, roles: Sequence[str]) -> None:
        surface, axes = self.field.space.surface, _grid_axes(self.field, roles)
        slowest_first = dict(reversed(axes.items()))
        grid = [coordinates.ravel() for coordinates in np.meshgrid(*slowest_first.values(), indexing="ij")][::-1]
        values = self._at(np.column_stack(grid) if isinstance(surface, Box) else lonlat(*grid))
        if Path(path).suffix.lower() == ".nc":
            write_netcdf(path, slowest_first, values, isinstance(surface, Sphere) or is_in_degrees(surface, roles))
        else:
            write_csv(path, [beside(dict(zip(axes, grid, strict=True)), values)])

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


def _grid_axes(field: Field, roles: Sequence[str]) -> dict[str, Array]:
    surface, cells = field.space.surface, field.space.most_cells
    if isinstance(surface, Box):
        return dict(zip(roles, surface.grid_axes(cells), strict=True))
    step = 1.0 if cells <= 64 else 0.5 if cells <= 128 else 0.25
    return {"lon": np.arange(-180, 180, step), "lat": np.arange(-90, 90 + step, step)}
