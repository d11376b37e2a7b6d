"""Surfaces as pyvista datasets, with the place of each of their points."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
import pyvista as pv

from ..arrays import Array
from ..groups import linked_groups
from ..spaces.space import Space
from ..surfaces.box import Box
from ..surfaces.mesh import Mesh
from ..surfaces.patching.subdivide import with_short_edges
from ..surfaces.patching.triangles import Triangles
from ..surfaces.surface import Places, Surface

NamedValues: TypeAlias = Callable[[Places], dict[str, Array]]

DRAWN_EDGE = 0.004  # of the root of the area: a few pixels
MOST_DRAWN_FACES = 400_000
CREASE = 40  # degrees, beyond which an edge is shaded as sharp


def dataset_with_values(space: Space, values_at: NamedValues) -> Any:
    """Return the surface with values at its points: a mesh's own vertices, or a grid that resolves the space."""
    surface, cells = space.surface, max(interval.cells for interval in space.intervals)
    if isinstance(surface, Mesh):
        dataset, places = pv.PolyData.from_regular_faces(surface.vertices.copy(), surface.faces), surface.vertex_places
        for name, data in surface.point_data.items():
            if data.dtype.kind in "biuf" and data.ndim <= 2:
                dataset.point_data[name] = data.copy()
    elif isinstance(surface, Box):
        axes = surface.grid_axes(cells)
        dataset = pv.RectilinearGrid(*axes)
        places = surface.locate(dataset.points[:, : len(axes)])
    else:
        dataset, places = patch_grid(
            surface, int(np.clip(2 * cells * np.sqrt(surface.layout.count), 240, 940) / np.sqrt(surface.layout.count))
        )
    return _with_values(dataset, values_at(places))


def drawn_with_values(space: Space, values_at: NamedValues) -> Any:
    """Like `dataset_with_values`, but a mesh is divided until the picture shows the splines and not its triangles."""
    if not isinstance(space.surface, Mesh):
        return dataset_with_values(space, values_at)
    dataset = shaded(space.surface, DRAWN_EDGE * np.sqrt(space.surface.area))
    return _with_values(dataset, values_at(space.surface.nearest_to_all(np.asarray(dataset.points))[0]))


def shaded(mesh: Mesh, longest_edge: float) -> Any:
    """Return the mesh with short edges, and with the normals that it had before they were divided."""
    whole = pv.PolyData.from_regular_faces(mesh.vertices.copy(), mesh.faces).clean()
    whole = whole.compute_normals(cell_normals=False, split_vertices=True, feature_angle=CREASE)
    carried = Triangles(np.column_stack([whole.points, whole.point_data["Normals"]]), whole.regular_faces.astype(int))
    fine = with_short_edges(carried, longest_edge, MOST_DRAWN_FACES)
    dataset = pv.PolyData.from_regular_faces(fine.positions.copy(), fine.faces)
    dataset.point_data.active_normals = fine.vertices[:, 3:].copy()
    return dataset


def patch_grid(surface: Surface, steps: int) -> tuple[Any, Places]:
    """Return a grid of quads on each patch, welded along the seams."""
    count = surface.layout.count
    places = Places.grid(count, np.linspace(0, 1, steps + 1))
    points = surface.chart(places)[0]
    number = linked_groups(len(points), *surface.layout.links(np.arange(len(points)).reshape(count, steps + 1, -1)))
    kept = np.unique(number, return_index=True)[1]
    index = number.reshape(count, steps + 1, steps + 1)
    quads = np.stack([index[:, :-1, :-1], index[:, 1:, :-1], index[:, 1:, 1:], index[:, :-1, 1:]], axis=-1)
    return pv.PolyData.from_regular_faces(points[kept], quads.reshape(-1, 4)), places.take(kept)


def _with_values(dataset: Any, values: dict[str, Array]) -> Any:
    for name, column in values.items():
        dataset.point_data[name] = column
    dataset.set_active_scalars(next(iter(values)))
    return dataset
