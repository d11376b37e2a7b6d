"""The files that `Field.write` and the commands write."""

import os
import re
import sys
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from itertools import chain, product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..basics.arrays import Array, finite_rows
from ..basics.columns import XYZ, named_columns
from ..basics.systems import is_plain_degrees, required_system
from ..errors import InputError, warn
from ..io.files import AnyPath
from ..io.grids import write_geotiff, write_netcdf
from ..io.meshes import load as meshes
from ..io.meshes.volumes import read_volume
from ..io.results import write_csv, write_gifti, write_surface
from ..io.tables.table import Table
from ..samples.in_system import in_system
from ..samples.points import Points, points_in, read_points, reading_for
from ..surfaces.box import Box, is_in_degrees
from ..surfaces.mesh import Mesh
from ..surfaces.polygon import PolygonSurface
from ..surfaces.sphere import Sphere
from ..surfaces.surface import Surface
from .exports import checked_axes, fill, gridded, nodes_of
from .geographic import coordinate_names
from .grids import checked_bounds, grid_coordinates, grid_points, has_grid
from .quantities import GRADIENT_ENDS, STD_ENDS, Extras, Quantities

SURFACES, TIFFS = (".vtp", ".vtu", ".ply", ".gii"), (".tif", ".tiff")
ENDINGS = (".npz", *SURFACES, ".csv", ".nc", *TIFFS)
NODE_NUMBERS = ("instance", "node_id")


class Grid(NamedTuple):
    """What --region, --spacing and --crs ask for."""

    region: list[float] | None = None
    spacing: list[float] | None = None
    crs: str = ""  # a code, as in "EPSG:32633"

    @classmethod
    def of(cls, region: list[float] | None, spacing: list[float] | None, crs: str | int | None) -> "Grid":
        """A bare number for the system is one of EPSG's."""
        if crs is None:
            return cls(region, spacing)
        if not (code := re.fullmatch(r"(?:([a-z]\w*):(?=\w)|(?=\d+$))(\w+)", str(crs), re.IGNORECASE)):
            raise InputError(f"--crs takes a code such as EPSG:32633, not {crs!r}.")
        return cls(region, spacing, f"{code[1] or 'EPSG'}:{code[2]}".upper())

    @property
    def is_chosen(self) -> bool:
        """Whether its nodes are."""
        return self.region is not None or self.spacing is not None

    def check(self, surface: Surface, roles: Sequence[str], outputs: Sequence[str], at: str | None) -> None:
        """Find a fault before the work. `roles` name the sides of a box."""
        kinds, is_plane = {Path(output).suffix.lower() for output in outputs}, len(surface.layout.cells) == 2
        if not has_grid(surface) and (grids := sorted(kinds & {".nc", *TIFFS})):
            raise InputError(
                f"A {grids[0]} file holds a grid, which a mesh does not have unless it is level. "
                "Write .vtp, .vtu, .ply or .csv."
            )
        if kinds & set(TIFFS) and not is_plane:
            raise InputError(f"A GeoTIFF has two axes, unlike {surface}. Write .nc.")
        if ".gii" in kinds and not isinstance(surface, Mesh) and not holds_values_at("a.gii", at):
            raise InputError("A .gii file holds values for the vertices of a mesh. Name one to give the values at.")
        if self.is_chosen:
            checked_bounds(surface, self.region, self.spacing, roles)
        if self.crs:
            system = required_system(self.crs)
            is_geographic = system.is_geographic
            if not (system.is_projected or is_plain_degrees(system)):
                raise InputError(f"{self.crs} is neither projected nor in degrees from Greenwich, as --crs must be.")
            if not has_grid(surface) or not is_plane:
                raise InputError("--crs is for a grid on the sphere or on a rectangle.")
            own = surface.coordinates.crs if isinstance(surface, PolygonSurface) else ""
            if own and not system.equals(required_system(own), ignore_axis_order=True):
                raise InputError(
                    f"{surface} is in {required_system(own).name!r}, not {self.crs}. --crs converts nothing."
                )
            if is_geographic != (isinstance(surface, Sphere) or is_in_degrees(surface, roles)):
                words = (
                    ("is in degrees", "are not called lon and lat")
                    if is_geographic
                    else ("is projected", "are degrees")
                )
                raise InputError(f"{self.crs} {words[0]}, but the coordinates {words[1]}. --crs converts nothing.")


class Results:
    """Writes what some quantities give. In a table, a series has the rows for one label after those for another."""

    def __init__(self, quantities: Quantities, grid: Grid) -> None:
        self.quantities, self._field, self._grid = quantities, quantities.field, grid

    def write(self, path: str | None, at: Iterable[Points] | None) -> None:
        """Write what the file's name asks for, at some points if there are any. With no name, print a table."""
        kind, surface = Path(path).suffix.lower() if path else ".csv", self._field.space.surface
        if at is not None and isinstance(surface, Box):
            at = (in_system(points, self._field.coordinates) for points in at)
        if path and kind == ".npz":
            self._field.save(path)
        elif path and kind == ".gii":
            write_gifti(path, self.quantities.side_by_side(self._for_vertices(at)))
        elif path and kind in SURFACES:
            write_surface(path, self._on_own_surface() if at is None else self._on_mesh_of(list(at), path))
        elif at is not None:
            write_csv(path or sys.stdout, chain.from_iterable(map(self._beside_table, at)))
        elif isinstance(surface, Mesh) and kind == ".csv" and not self._prefers_grid:
            coordinates = dict(zip(XYZ, surface.vertices.T, strict=True))
            coordinates |= {name: surface.point_data[name] for name in NODE_NUMBERS if name in surface.point_data}
            write_csv(path or sys.stdout, self._by_label(coordinates, self._at_vertices(surface)))
        else:
            self._write_grid(path, kind)

    @property
    def _prefers_grid(self) -> bool:
        """Whether a table on a mesh has the nodes of a grid. The vertices of a polygon's mesh are not the user's."""
        return self._grid.is_chosen or isinstance(self._field.space.surface, PolygonSurface)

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

        if self._grid.is_chosen:
            return self._on_grid()
        dataset, surface = bare_dataset(self._field.space), self._field.space.surface
        if isinstance(surface, Mesh):
            return self._filled(dataset, self._at_vertices(surface), surface.point_data)
        return self._filled(dataset, self.quantities.at(np.array(dataset.points, float)[:, : surface.coordinate_count]))

    def _on_grid(self) -> Any:
        import pyvista as pv

        surface, axes = self._field.space.surface, checked_axes(self._field, *self._grid[:2])
        dataset = pv.RectilinearGrid(*axes).cast_to_structured_grid()
        if isinstance(surface, Sphere):
            dataset.points = surface.radius * grid_points(surface, axes)
        elif isinstance(surface, Mesh):
            dataset.points = surface.point_table(dataset.points[:, :2])
        return self._filled(dataset, self._at_nodes(axes))

    def _on_mesh_of(self, parts: list[Points], output: str) -> Any:
        """Return the mesh, the volume or the point cloud whose vertices these are, with its own cells and arrays."""
        import pyvista as pv

        from ..viz.datasets import add_arrays

        mesh, points = meshes.read_polygons(parts[0].table.path), np.concatenate([part.array for part in parts])
        self._field._warn_if_missed(self._field.space.surface.point_table(points), mesh.triangles())
        results = self.quantities.at(points, mesh.point_data)
        if (volume := read_volume(parts[0].table.path)) is not None:
            if Path(output).suffix.lower() == ".vtu":
                return self._filled(volume, results, mesh.point_data)
            warn(f"{parts[0].table.path} is a volume, of which {output} can hold only the skin. A .vtu file keeps it.")
        cells = np.insert(mesh.corners.astype(int), np.cumsum(mesh.sizes) - mesh.sizes, mesh.sizes)
        dataset = pv.PolyData(mesh.vertices.astype(float), cells if len(cells) else None)
        add_arrays(dataset.point_data, mesh.point_data)
        add_arrays(dataset.cell_data, mesh.cell_data if len(cells) else {})
        return self._filled(dataset, results, mesh.point_data)

    def _filled(self, dataset: Any, results: dict[str, Array], given: Mapping[str, Array] | None = None) -> Any:
        vectors, labels = self._field._series.arrays, self.quantities.labels
        _set_aside(dataset.point_data, given or {}, [*self.quantities.names, *vectors], self.quantities.extras.ends)
        ends = [f" {text}" for text in labels.texts] if labels else [""]
        vectors = {name + end: [part + end for part in parts] for name, parts in vectors.items() for end in ends}
        fill(dataset, self.quantities.side_by_side(results), vectors)
        return dataset

    def _for_vertices(self, at: Iterable[Points] | None) -> dict[str, Array]:
        if at is None and isinstance(mesh := self._field.space.surface, Mesh):
            return self._at_vertices(mesh)
        (points,) = at or ()  # a mesh is read as one part
        return self.quantities.at(points.array, points.table)

    def _at_vertices(self, mesh: Mesh) -> dict[str, Array]:
        _warn_of_inner_vertices(mesh)
        self._field._warn_if_missed(mesh.vertices, mesh.faces)
        return self.quantities.at(mesh.vertices, mesh.point_data, mesh.vertex_places)

    def _write_grid(self, path: str | None, kind: str) -> None:
        field = self._field
        axes = checked_axes(field, self._grid.region, self._grid.spacing)
        results = self._at_nodes(axes)
        if path and kind == ".nc":
            variables = {name: table.T for name, table in results.items()}
            write_netcdf(path, gridded(field, axes, variables, self._grid.crs, by_label=True))
        elif path and kind in TIFFS:
            write_geotiff(path, gridded(field, axes, self.quantities.side_by_side(results), self._grid.crs))
        else:
            coordinates = dict(zip(coordinate_names(field), grid_coordinates(axes), strict=True))
            write_csv(path or sys.stdout, self._by_label(coordinates, results))

    def _at_nodes(self, axes: Sequence[Array]) -> dict[str, Array]:
        titles = self._field.coordinates.titles  # a coordinate may be a covariate too
        known = {
            titles.get(role, role): own
            for role, own in zip(coordinate_names(self._field), grid_coordinates(axes), strict=True)
        }
        return self.quantities.at(nodes_of(self._field, axes), known)


def write(field: Any, path: AnyPath, at: Any, grid: Grid, extras: Extras) -> None:
    """Do what `Field.write` says."""
    name, surface = os.fspath(path), field.space.surface
    require_ending(name, ENDINGS)
    kind = Path(name).suffix.lower()
    at_file = os.fspath(at) if isinstance(at, str | os.PathLike) else None
    if kind == ".npz" and (at is not None or grid != Grid() or extras != Extras()):
        raise InputError("A .npz file holds the field itself, so it takes no points, no grid and no added columns.")
    if at is not None and kind != ".csv" and not holds_values_at(name, at_file):
        raise InputError(
            f"{name} cannot hold values at those points: it needs the file of a mesh, or is a grid. Write .csv."
        )
    if at is not None and grid.is_chosen:
        raise InputError("`region` and `spacing` choose a grid, so they do not go with `at`.")
    if at_file and os.path.exists(name) and os.path.exists(at_file) and os.path.samefile(name, at_file):
        raise InputError(f"{name} is also an input. Give the output another name.")
    extras.check(is_written=True, flag="`{}`")
    extras.require_distinct(field._series.names)
    grid.check(surface, field.coordinates.roles, [name], at_file)
    Results(Quantities(field, extras), grid).write(name, None if at is None else _points_of(field, at))


def _points_of(field: Any, at: Any) -> Iterable[Points]:
    import pandas as pd

    surface = field.space.surface
    reading = reading_for(surface, None, None, has_values=False)._replace(option="A data frame")
    if isinstance(at, str | os.PathLike):
        return read_points(os.fspath(at), surface, reading)
    if columns := named_columns(at):
        frame = pd.DataFrame({name: np.asarray(column) for name, column in columns.items()})
    else:
        points = surface.point_table(at)
        roles = coordinate_names(field) if isinstance(surface, Box | PolygonSurface) else XYZ
        frame = pd.DataFrame(dict(zip(roles, points.T, strict=False)))
    return points_in([Table(Path("`at`"), frame, reading)], surface)


def require_ending(output: str, endings: Sequence[str]) -> None:
    """Refuse a name that does not tell the format."""
    if Path(output).suffix.lower() not in endings:
        raise InputError(f"Cannot tell what to write to {output}: its name must end in {', '.join(endings)}.")


def holds_values_at(output: str, at: str | None) -> bool:
    """Tell whether an output takes the values at the points of a file: a table always does, a surface for a mesh."""
    kind = Path(output).suffix.lower()
    return at is not None and (kind == ".csv" or (kind in SURFACES and meshes.is_mesh_file(Path(at))))


def _set_aside(written: Any, given: Mapping[str, Array], names: Sequence[str], ends: Sequence[str]) -> None:
    """Keep under other names the mesh's arrays that the results replace, or that would pass for a part of them."""
    for name in [*names, *map("_".join, product(names, dict.fromkeys([*STD_ENDS, *GRADIENT_ENDS, *ends])))]:
        if name in given and name in written and given[name].dtype.kind in "biuf":
            written.set_array(given[name].copy(), _spare_name(name, written))
            if name not in names:
                written.remove(name)


def _warn_of_inner_vertices(mesh: Mesh) -> None:
    if loose := len(mesh.vertices) - len(np.unique(mesh.whole.faces)):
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
