"""The samples that a command line names: in files of any size, or on the mesh itself."""

import glob
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..basics.arrays import Array
from ..basics.codes import without_fill_values
from ..basics.columns import any_role, role
from ..basics.coordinates import Coordinates
from ..basics.systems import scales_of
from ..errors import InputError, warn
from ..io.files import readable
from ..io.masks import masked
from ..io.meshes import load as meshes
from ..io.meshes.overlays import read_overlay
from ..io.tables.layout import Layout
from ..io.tables.parts import read_parts
from ..io.tables.table import Reading, Table
from ..surfaces.box import Box
from ..surfaces.mesh import Mesh
from ..surfaces.regions.polygons import Polygons
from ..surfaces.surface import Surface
from .choosing import choose_columns
from .faces import Faces
from .in_system import can_be_projected, in_system
from .meaning import warn_of_labels
from .mesh_arrays import are_on_faces, components, describes_mesh, expanded, unasked, vectors_among
from .points import Extent, Points, is_flat_mesh, points_of, reading_for
from .pooling import warn_of_pooling
from .sources import ROWS_A_PART, Arrays, Chunk, Source

MOST_HELD = 2**28  # bytes of files whose numbers stay in memory between passes
MOST_WIDENING = 2  # of a box's area, for polygons. Beyond that, most of the field would be a guess.


class Request(NamedTuple):
    """Where the samples are, how to read them, and which columns have another job than that of values."""

    surface: str  # as the caller named it
    samples: Sequence[str] = ()
    columns: str | None = None
    missing: Sequence[str] | None = None
    weight: str | None = None
    sigma: str | None = None
    group: str | None = None
    by: str | None = None
    mask: str | None = None
    covariates: Sequence[str] = ()
    is_vector: bool = False
    on_dask: bool = False

    @property
    def aside(self) -> list[str]:
        """The columns that are no values."""
        return list(filter(None, [self.weight, self.sigma, self.group, self.by, self.mask, *self.covariates]))


@dataclass
class FileSamples:
    """One file, which can be read again and again."""

    path: Path
    reading: Reading
    surface: Surface | None  # None for a box that is not known yet
    coordinates: dict[str, str]
    values: list[str]
    weight: str | None
    is_sigma: bool
    first_row: int = 0
    holds: bool = False
    stated: Coordinates = field(default_factory=Coordinates)  # what the first file tells of those columns
    faces: Faces | None = None  # if the samples are those of a mesh
    face_table: Table | None = None
    vectors: dict[str, list[str]] = field(default_factory=dict)  # the values that are one array there
    _held: list[Chunk] = field(default_factory=list)

    def points(self) -> Iterator[Points]:
        """Yield the file in parts."""

        def columns_in(table: Table) -> dict[str, str]:
            return {key: table.named(name) for key, name in self.coordinates.items()}

        tables = [self.face_table] if self.face_table else read_parts(self.path, self.reading)
        parts = points_of(tables, columns_in, self.surface)
        if self.first_row == 0 or (self.surface is not None and self.surface.sides is None):
            return parts
        return (in_system(points, self.stated) for points in parts)  # on a box, the first file's holds for all

    def __iter__(self) -> Iterator[Chunk]:
        assert self.surface is not None
        if self._held:
            yield from self._held
            return
        row, held = self.first_row, list[Chunk]()
        for table, _, points in self.points():
            values = np.column_stack([table.numbers(table.named(name)) for name in self.values])
            weights = (
                _weights(table.numbers(table.named(self.weight)), self.is_sigma, table.where) if self.weight else None
            )
            if self.faces:
                weights = self.faces.weighted(weights)
            chunks = list(Arrays(self.surface, points, values, weights, row))
            yield from chunks
            row, held = row + len(points), held + chunks * self.holds
        self._held = held


def paths_of(patterns: list[str]) -> list[Path]:
    """Return the files that some names and patterns stand for."""
    paths: list[Path] = []
    for pattern in patterns:
        is_name = Path(pattern).exists() or not set("*?[") & set(pattern)
        if not (found := [pattern] if is_name else sorted(glob.glob(pattern, recursive=True))):
            raise InputError(f"No file matches {pattern}.")
        paths += map(Path, found)
    distinct = list({os.path.realpath(path): path for path in paths}.values())
    if len(distinct) < len(paths):
        warn("Some files are named more than once. Each is read only once.")
    return distinct


def gathered(
    request: Request, wanted: list[str], paths: list[Path], surface: Surface | None
) -> tuple[Surface | None, list[FileSamples], Source, dict[str, list[str]]]:
    """Return the surface less its mask, any files, the samples, and the columns of those that were one array."""
    overlay = None
    if isinstance(surface, Mesh) and len(paths) == 1:
        overlay = read_overlay(paths[0], len(surface.vertices), wanted or None)
    elif (
        isinstance(surface, Mesh) and not paths and lie_on_faces(request, wanted, surface.point_data, surface.cell_data)
    ):
        paths = [Path(request.surface)]  # read again, for its polygons
    if request.mask:
        if not isinstance(surface, Mesh):
            raise InputError("--mask takes a part of a mesh. On the sphere or a box, --region chooses the grid.")
        surface = masked(surface, request.mask, overlay)
    if paths and not overlay:
        files = from_files(request, wanted, paths, surface)
        return surface, files, source_of_files(files, request.on_dask), files[0].vectors
    source = from_mesh(request, wanted, surface, overlay)
    return surface, [], source, vectors_among(source.names, overlay or getattr(surface, "point_data", {}))


def from_files(request: Request, wanted: list[str], paths: list[Path], surface: Surface | None) -> list[FileSamples]:
    """Choose the columns from the start of the first file."""
    reading = reading_for(surface, request.columns, request.missing, has_values=True)
    mesh = meshes.read_polygons(readable(paths[0])) if meshes.is_mesh_file(paths[0]) else None
    faces: list[Faces | None] = [None] * len(paths)
    face_tables: list[Table | None] = [None] * len(paths)
    if mesh and lie_on_faces(request, wanted, mesh.point_data, mesh.cell_data):
        polygons = chain([mesh], map(meshes.read_polygons, map(readable, paths[1:])))
        axes = surface.coordinate_count if surface else 3 if np.ptp(mesh.vertices[:, 2]) else 2
        for k, polygon_mesh in enumerate(polygons):
            faces[k] = found = Faces.of(polygon_mesh, axes)
            face_tables[k] = found.table(paths[k], polygon_mesh, reading)
    arrays = {} if not mesh else mesh.cell_data if faces[0] else mesh.point_data

    def all_tables() -> Iterator[Table]:
        for path, own in zip(paths, face_tables, strict=True):
            yield from [own] if own else read_parts(path, reading)

    table = next(tables := all_tables())
    if not wanted and (empty := [name for name in table.names if table.frame[name].isna().all()]):
        table, tables = _with_entries(table, empty, tables), islice(all_tables(), 1, None)
    weight = table.named(called) if (called := request.weight or request.sigma) else None
    aside = [table.named(name) for name in request.aside if table.has(name)]
    coordinates, names = choose_columns(
        table, surface, expanded(wanted, arrays), aside + unasked(arrays, bool(faces[0]))
    )
    _require_one_job(names, [name for name in aside if name != weight])
    _warn_of_pooling(table, tables, list(coordinates.values()), names, aside, request.by)
    if request.is_vector and "lon" in coordinates:
        _warn_of_turned_axes(table, names)
    holds = not request.on_dask and sum(path.stat().st_size for path in paths if path.exists()) < MOST_HELD
    first = FileSamples(paths[0], reading, surface, coordinates, names, weight, bool(request.sigma), holds=holds)
    first.vectors = vectors_among(names, arrays)
    by = table.named(request.by) if request.by and table.has(request.by) else None
    first.stated = Layout.of(table.frame).coordinates(coordinates, by)
    return [
        replace(
            first,
            path=path.absolute() if request.on_dask else path,
            first_row=k * ROWS_A_PART,
            faces=own,
            face_table=face_tables[k],
            _held=[],
        )
        for k, (path, own) in enumerate(zip(paths, faces, strict=True))
    ]


def lie_on_faces(request: Request, wanted: list[str], *arrays: Mapping[str, Array]) -> bool:
    """Tell from a mesh's point data and cell data which of them has the samples."""
    aside = request.aside
    return are_on_faces(wanted, *({name: own for name, own in each.items() if name not in aside} for each in arrays))


def _with_entries(first: Table, empty: list[str], tables: Iterator[Table]) -> Table:
    """Return the first part, with a later row for each column that is empty in it, as over a global grid's pole."""
    import pandas as pd

    frames = [first.frame]
    while empty and (table := next(tables, None)):
        if table.names == first.names:
            filled = [name for name in empty if table.frame[name].notna().any()]
            frames += [table.frame[table.frame[name].notna()].iloc[:1] for name in filled]
            empty = [name for name in empty if name not in filled]
    return first if len(frames) == 1 else first.with_frame(pd.concat(frames))


def _warn_of_turned_axes(table: Table, names: list[str]) -> None:
    if along_grid := [name for name in names if name in Layout.of(table.frame).along_grid]:
        warn(
            f"The grid of {table.path} is rotated or projected, and nothing says that {along_grid[0]!r} points to true "
            "east or north. It is taken to. If it follows the grid's own axes, turn the vectors first."
        )


def _warn_of_pooling(
    first: Table, later: Iterator[Table], coordinates: list[str], values: list[str], aside: list[str], by: str | None
) -> None:
    """An axis that is fitted beside other values still pools those. One that the file states is told of already."""
    accounted = [*coordinates, *aside, *Layout.of(first.frame).axes, *(values if len(values) == 1 else [])]
    others = [name for name in first.names if name not in accounted]
    frames = (table.frame for table in later)
    within = [first.named(by)] if by else []
    warn_of_pooling(first.frame, frames, coordinates, values, others, within)


def _require_one_job(values: list[str], others: list[str]) -> None:
    if twice := next((name for name in others if [*values, *others].count(name) > 1), None):
        raise InputError(f"{twice!r} is named twice among the values, --covariate, --group and --by. It can be one.")


def box_for(
    files: list[FileSamples],
    more: Iterator[Points],
    stated: Coordinates | None = None,
    polygons: Polygons | None = None,
) -> Surface:
    """Give the files the least box round their points and some more, which are converted to the `stated` system.

    It also holds any `polygons`, unless they reach far beyond the points.
    """
    stated = stated or files[0].stated

    def alike(points: Points) -> Points:
        names, own = list(points.columns.values()), list(files[0].coordinates.values())
        is_alike = stated.are_degrees or list(map(any_role, names)) == list(map(any_role, own))
        if not is_alike and not can_be_projected(points, stated):
            raise InputError(
                f"{points.table.path} needs the samples' columns {', '.join(own)}, but has {', '.join(names)}. "
                "--at-columns renames them."
            )
        return points

    extent = Extent.of(alike(points) for file in files for points in file.points())
    wider = Extent.of((in_system(alike(points), stated) for points in more), extent)
    box = wider.box()
    if extent.spans_a_box and box.area > (1 + 1e-6) * (own := extent.box()).area:
        warn(
            f"The points of --at widen the samples' {own} to {box}. "
            f"The area, the integral and the mean are those of this box, {box.area / own.area:.4g} times as large."
        )
    if polygons is not None and box.coordinate_count == 2:
        box = _round_polygons(box, polygons, stated)
    for file in files:
        file.surface = box
    return box


def _round_polygons(box: Box, polygons: Polygons, stated: Coordinates) -> Box:
    corners = np.concatenate([rings[0] for rings in polygons.parts])
    if stated.are_degrees:
        corners = box.from_degrees(corners)
    elif polygons.crs and stated.crs:
        corners = corners / scales_of(stated)  # the samples may be in kilometres
    corners = np.r_[corners, box.extent]
    wider = Box(np.column_stack([corners.min(axis=0), corners.max(axis=0)]))
    if not box.area < wider.area <= MOST_WIDENING * box.area:
        return box
    warn(
        f"The polygons of --regions widen the samples' {box} to {wider}. The area, the integral and the mean "
        f"of the whole are those of this box, {wider.area / box.area:.4g} times as large."
    )
    return wider


def source_of_files(files: list[FileSamples], on_dask: bool) -> Source:
    """On Dask, each worker reads whole files itself."""
    names = files[0].values
    if not on_dask:
        return Source(files, names, len(names) > 1)
    from dask import delayed

    return Source([delayed(file, traverse=False) for file in files], names, len(names) > 1, on_dask=True)


def from_mesh(request: Request, wanted: list[str], surface: Surface | None, overlay: dict[str, Array] | None) -> Source:
    """Take as the samples a mesh's own point arrays, or those of an overlay."""
    if not isinstance(surface, Mesh):
        raise InputError(f"Name a table of samples after `{request.surface}`.")
    arrays = overlay or {name: data for name, data in surface.point_data.items() if data.dtype.kind in "iuf"}
    weight = request.weight or request.sigma
    aside = request.aside
    measured = [name for name, data in arrays.items() if name not in aside and _is_measured(name, data, surface)]
    names = wanted or [name for name in measured if overlay or arrays[name].size == len(arrays[name])]
    if names and not wanted and (vectors := [name for name in measured if name not in names]):
        warn(f"Arrays of several components are fitted only if --value names them: {', '.join(vectors[:5])}.")
    _require_one_job(names, [name for name in aside if name != weight])
    whole = {name: data.reshape(len(data), -1) for name, data in arrays.items()}
    arrays = {
        part: whole[name][:, k] for name, parts in components(whole).items() for k, part in enumerate(parts)
    } | arrays
    for name in [*names, *filter(None, [weight])] or [""]:
        if not name or name not in arrays:
            fault = f"has no array {name!r}" if name else "has no plain values"
            offered = ", ".join([*whole, *([] if overlay else surface.cell_data)])
            advice = f"Choose with --value from {offered}" if offered else "Name a table of samples"
            raise InputError(f"{request.samples[0] if overlay else request.surface} {fault}. {advice}.")
    values: dict[str, Array] = {}
    for name in names:
        columns = arrays[name].reshape(len(surface.vertices), -1).T
        values |= {name if len(columns) == 1 else f"{name}_{k}": column for k, column in enumerate(columns)}
    for name, column in () if overlay else values.items():  # an overlay's file says which are labels
        warn_of_labels(name, column)
    reading = Reading(lambda _: [], missing=request.missing or ())
    table = np.column_stack([reading.without_codes(column.astype(float)) for column in values.values()])
    weights = (
        _weights(arrays[weight].reshape(len(table), -1)[:, 0], bool(request.sigma), "at vertex {}".format)
        if weight
        else None
    )
    # A vertex on no face, as inside a volume mesh, is no sample of the surface.
    used = np.unique(surface.faces)
    part = Arrays(surface, surface.vertices[used], table[used], None if weights is None else weights[used])
    return Source([part], list(values), len(values) > 1)


def _is_measured(name: str, data: Array, mesh: Mesh) -> bool:
    """Tell a point array that is fitted unasked. On a flat mesh, one called z is a height."""
    if np.isnan(data).all() or describes_mesh(name, data):
        return False
    return not role(name) or (role(name) == "z" and is_flat_mesh(mesh) and not np.allclose(data.T, mesh.vertices[:, 2]))


def _weights(column: Array, is_sigma: bool, where: Callable[[int], str]) -> Array:
    column = without_fill_values(column, "The column of standard deviations") if is_sigma else column
    if is_sigma and (column <= 0).any():
        raise InputError(f"The standard deviation {where(int((column <= 0).argmax()))} is not above 0.")
    return 1 / column.astype(float) ** 2 if is_sigma else column
