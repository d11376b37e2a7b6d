"""A field's values for other libraries: on a pyvista dataset, or on a grid."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np

from ..basics.arrays import Array, finite_rows, named_real_columns, numbers
from ..errors import MeshError, warn
from ..io.files import readable
from ..io.grids import Gridded
from ..io.meshes.load import load
from ..io.meshes.volumes import read_volume
from ..surfaces.box import is_in_degrees
from ..surfaces.mesh import Mesh
from ..surfaces.sphere import Sphere
from .geographic import coordinate_names
from .grids import checked_bounds, grid_axes, grid_points, warn_if_too_coarse


def as_dataset(field: Any, onto: Any) -> Any:
    """Do what `Field.to_pyvista` says."""
    import pyvista as pv

    from ..viz.datasets import bare_dataset, mesh_dataset

    surface = field.space.surface
    if isinstance(onto, str | PathLike) and (volume := read_volume(readable(onto, MeshError))) is not None:
        onto = volume
    mesh = surface if onto is None else None if isinstance(onto, pv.DataSet) else load(onto)
    dataset = bare_dataset(field.space) if onto is None else onto.copy() if mesh is None else mesh_dataset(mesh)
    points = np.array(dataset.points[:, : surface.coordinate_count], float)
    if isinstance(mesh, Mesh):
        field._warn_if_missed(points, mesh.faces)
    if isinstance(surface, Mesh) and onto is None and field._kind != "covariates":
        values = field.at_vertices()
    else:
        values = field._at_points_alone(points, dict(dataset.point_data.items()))
    fill(dataset, named_real_columns(field.names, values), field._series.arrays)
    return dataset


def fill(dataset: Any, columns: dict[str, Array], vectors: Mapping[str, list[str]]) -> None:
    """Add point data. The components of a vector also go in as one array."""
    dataset.point_data.update(columns)
    for name, parts in vectors.items():
        if set(parts) <= set(columns):
            dataset.point_data[name] = np.column_stack([columns[part] for part in parts])
    dataset.set_active_scalars(next(iter(columns)), preference="point")


def on_grid(field: Any, region: Any, spacing: Any) -> Gridded:
    """Return the values that `Field.to_xarray` gives."""
    axes = checked_axes(field, listed(region, "region"), listed(spacing, "spacing"))
    points, series = nodes_of(field, axes), field._series
    values = series.as_named(field._at_points_alone(points, {}), points)
    # A row for each label and node, with the label the slower.
    variables = named_real_columns(series.names, values.swapaxes(0, 1).reshape(-1, len(series.names)))
    return gridded(field, axes, variables, by_label=True)


def listed(given: Any, name: str) -> list[float] | None:
    """Return the numbers of a region or a spacing, if one is given."""
    return None if given is None else numbers(given, name).ravel().tolist()


def checked_axes(field: Any, region: Sequence[float] | None, spacing: Sequence[float] | None) -> list[Array]:
    """Return a grid, and warn if one that nobody chose is too coarse."""
    axes = grid_axes(field.space, region, spacing, coordinate_names(field))
    if region is None and spacing is None:
        warn_if_too_coarse(field.space, field.coefficients, axes, field._validation_error)
    return axes


def nodes_of(field: Any, axes: Sequence[Array]) -> Array:
    """Return a grid's points, and count those that have no value. Some always lie round a flat mesh."""
    points = grid_points(surface := field.space.surface, axes, coordinate_names(field))
    outside = np.count_nonzero(~finite_rows(points))
    if outside == len(points) or (outside and not isinstance(surface, Mesh)):
        warn(f"{outside} of {len(points)} nodes lie outside {surface}, so they get no value.")
    return points


def gridded(
    field: Any, axes: Sequence[Array], variables: dict[str, Array], crs: str = "", by_label: bool = False
) -> Gridded:
    """Name a grid's axes, and say what their coordinates are. `by_label` puts that of a series before them.

    `crs` takes the place of the field's own system.
    """
    surface, names = field.space.surface, coordinate_names(field)
    in_degrees = isinstance(surface, Sphere) or is_in_degrees(surface, names)
    coordinates = replace(field.coordinates, crs=crs or field.coordinates.crs)
    named = dict(zip(names[::-1], axes[::-1], strict=True))
    if by_label and (series := field._series).by and series.labels:
        named = {series.by: series.labels.values} | named
    else:
        coordinates = replace(coordinates, series=None)
    return Gridded(named, variables, in_degrees, coordinates)


def cropped(field: Any, subject: Any, region: Sequence[float] | None) -> Any:
    """Return the subject of a picture, with points that mark the region of a grid."""
    surface, roles = field.space.surface, coordinate_names(field)
    bounds = checked_bounds(surface, region, None, roles)
    points = grid_points(surface, [np.linspace(low, high, 100) for low, high in bounds], roles)
    points = points[finite_rows(points)] * getattr(surface, "radius", 1)
    if len(points) > 3:
        return subject._replace(region=points)
    warn(f"--region lies outside {surface}, so the picture shows all of that.")
    return subject
