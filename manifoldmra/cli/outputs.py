"""The files that the commands write from a field."""

import sys
from argparse import Namespace
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from itertools import chain, product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..basics.arrays import Array, finite_rows
from ..basics.columns import XYZ
from ..errors import InputError, warn
from ..field.geographic import coordinate_names, is_in_degrees
from ..field.grids import checked_bounds, grid_axes, grid_coordinates, grid_points, warn_if_too_coarse
from ..io.archives import ending
from ..io.meshes import load as meshes
from ..io.results import write_csv, write_netcdf, write_surface
from ..surfaces.mesh import Mesh
from ..surfaces.sphere import Sphere
from ..surfaces.surface import Surface
from .inputs import named_numbers
from .points import Points
from .quantities import GRADIENT_ENDS, STD_ENDS, Quantities

SURFACES = (".vtp", ".vtu", ".ply")
ENDINGS = (".npz", *SURFACES, ".csv", ".nc")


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


class Results:
    """Writes what some quantities give. In a table, a series has the rows for one label after those for another."""

    def __init__(self, quantities: Quantities, grid: Grid) -> None:
        self.quantities, self._field, self._grid = quantities, quantities.field, grid

    def write(self, path: str | None, at: Iterable[Points] | None) -> None:
        """Write what the file's name asks for, at some points if there are any. With no name, print a table."""
        kind, surface = Path(path).suffix.lower() if path else ".csv", self._field.space.surface
        if path and kind == ".npz":
            self._field.save(path)
        elif path and kind in SURFACES:
            write_surface(path, self._on_own_surface() if at is None else self._on_mesh_of(list(at)))
        elif at is not None:
            write_csv(path or sys.stdout, chain.from_iterable(map(self._beside_table, at)))
        elif isinstance(surface, Mesh) and kind == ".csv":
            coordinates = dict(zip(XYZ, surface.vertices.T, strict=True))
            write_csv(path or sys.stdout, self._by_label(coordinates, self._at_vertices(surface)))
        else:
            self._write_grid(path, kind)

    def _beside_table(self, at: Points) -> Iterable[dict[str, Any]]:
        """Return a table's own columns and the results."""
        if missing := np.count_nonzero(~finite_rows(at.array)):
            warn(f"{missing} rows of {at.table.path} lack a coordinate, so they get no value.")
        if self.quantities.by and at.table.has(self.quantities.by):
            return [beside(at.passed_on(), self.quantities.at_own_labels(at.array, at.table))]
        return self._by_label(at.passed_on(), self.quantities.at(at.array, at.table))

    def _by_label(self, given: dict[str, Any], results: dict[str, Array]) -> Iterator[dict[str, Any]]:
        name, labels = self.quantities.by, self.quantities.labels
        for k, text in enumerate(labels.texts if labels else [""]):
            own = {key: table[:, k] for key, table in results.items()}
            yield beside(given, ({name: np.full(len(next(iter(own.values()))), text)} if name else {}) | own)

    def _on_own_surface(self) -> Any:
        from ..viz.datasets import bare_dataset

        if any(self._grid):
            return self._on_grid()
        dataset, surface = bare_dataset(self._field.space)[0], self._field.space.surface
        if isinstance(surface, Mesh):
            return self._filled(dataset, self._at_vertices(surface), surface.point_data)
        return self._filled(dataset, self.quantities.at(np.array(dataset.points, float)[:, : surface.coordinate_count]))

    def _on_grid(self) -> Any:
        import pyvista as pv

        surface, axes = self._field.space.surface, grid_axes(self._field.space, *self._grid)
        dataset = pv.RectilinearGrid(*axes).cast_to_structured_grid()
        if isinstance(surface, Sphere):
            dataset.points = surface.radius * grid_points(surface, axes)
        return self._filled(dataset, self._at_nodes(axes))

    def _on_mesh_of(self, parts: list[Points]) -> Any:
        """Return the mesh or the point cloud whose vertices these are, with its own polygons and point data."""
        import pyvista as pv

        from ..viz.datasets import add_point_data

        mesh, points = meshes.read_polygons(parts[0].table.path), np.concatenate([part.array for part in parts])
        self._field._warn_if_missed(points, mesh.triangles())
        cells = np.insert(mesh.corners.astype(int), np.cumsum(mesh.sizes) - mesh.sizes, mesh.sizes)
        dataset = pv.PolyData(mesh.vertices.astype(float), cells if len(cells) else None)
        add_point_data(dataset, mesh.point_data)
        return self._filled(dataset, self.quantities.at(points, mesh.point_data), mesh.point_data)

    def _filled(self, dataset: Any, results: dict[str, Array], given: Mapping[str, Array] | None = None) -> Any:
        _set_aside(dataset.point_data, given or {}, self.quantities.names)
        dataset.point_data.update(arrays := self.quantities.side_by_side(results))
        dataset.set_active_scalars(next(iter(arrays)))
        return dataset

    def _at_vertices(self, mesh: Mesh) -> dict[str, Array]:
        _warn_of_inner_vertices(mesh)
        self._field._warn_if_missed(mesh.vertices, mesh.faces)
        return self.quantities.at(mesh.vertices, mesh.point_data, mesh.vertex_places)

    def _write_grid(self, path: str | None, kind: str) -> None:
        field, names = self._field, coordinate_names(self._field)
        axes, by, labels = grid_axes(field.space, *self._grid), self.quantities.by, self.quantities.labels
        if not any(self._grid):
            own_error = np.ravel(field._report.get("validation_error", 0))[0] if len(field.names) == 1 else None
            warn_if_too_coarse(field.space, field.coefficients, axes, own_error)
        if path and kind == ".nc":
            in_degrees = isinstance(field.space.surface, Sphere) or is_in_degrees(field.space.surface, names)
            named = ({by: labels.values} if by and labels else {}) | dict(zip(names[::-1], axes[::-1], strict=True))
            write_netcdf(path, named, {name: table.T for name, table in self._at_nodes(axes).items()}, in_degrees)
        else:
            coordinates = dict(zip(names, grid_coordinates(axes), strict=True))
            write_csv(path or sys.stdout, self._by_label(coordinates, self._at_nodes(axes)))

    def _at_nodes(self, axes: Sequence[Array]) -> dict[str, Array]:
        points = grid_points(self._field.space.surface, axes)
        if outside := np.count_nonzero(~finite_rows(points)):
            warn(f"{outside} of {len(points)} nodes lie outside {self._field.space.surface}, so they get no value.")
        return self.quantities.at(points)


def holds_values_at(output: str, at: str | None) -> bool:
    """Tell whether an output takes the values at the points of a file: a table always does, a surface for a mesh."""
    kind = Path(output).suffix.lower()
    return at is not None and (kind == ".csv" or (kind in SURFACES and ending(Path(at)) in meshes.ENDINGS))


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
