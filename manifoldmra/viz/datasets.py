"""Surfaces as pyvista datasets, with the place of each of their points."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyvista as pv
from scipy.spatial import KDTree

from ..basics.arrays import Array
from ..basics.groups import linked_groups
from ..io.results import as_polygons
from ..spaces.levels import finest_level
from ..spaces.space import Space
from ..surfaces.box import Box
from ..surfaces.mesh import Mesh
from ..surfaces.patching.subdivide import with_short_edges
from ..surfaces.patching.triangles import Triangles
from ..surfaces.surface import Places
from .subject import graded_axes

DRAWN_EDGE = 0.004  # of the root of the area: a few pixels
MOST_DRAWN_FACES = 400_000
LEAST_DRAWN_CELLS = 60_000
CREASE = 40  # degrees, beyond which an edge is shaded as sharp


def bare_dataset(space: Space) -> Any:
    """Return the surface: a mesh with its own vertices, or a grid that resolves the space."""
    return mesh_dataset(space.surface) if isinstance(space.surface, Mesh) else _grid(space)[0]


def mesh_dataset(mesh: Mesh) -> Any:
    """Return a mesh with its arrays, and with any masked faces."""
    dataset = pv.PolyData.from_regular_faces(mesh.vertices.copy(), mesh.whole.faces)
    add_arrays(dataset.point_data, mesh.point_data)
    add_arrays(dataset.cell_data, mesh.whole.cell_data)
    return dataset


def add_arrays(attributes: Any, arrays: Mapping[str, Array]) -> None:
    """Add to a dataset's point data or cell data those arrays that VTK can hold."""
    for name, data in arrays.items():
        if data.dtype.kind in "biuf" and data.ndim <= 2:
            attributes[str(name)] = data.astype(data.dtype.newbyteorder("="))
        elif data.dtype.kind == "U" and data.ndim == 1 and all(map(str.isascii, set(data.tolist()))):
            attributes[str(name)] = data


def drawn(space: Space, coarseness: float = 1.0) -> tuple[Any, Places]:
    """Return polygons so small that a picture shows the splines and not them, and the places of their points."""
    surface = space.surface
    if isinstance(surface, Mesh):
        dataset = _shaded(surface, coarseness)
        return dataset, surface.nearest_to_all(np.asarray(dataset.points))[0]
    dataset, places = _grid(space)
    if isinstance(surface, Box):  # a block is shown by three slices
        dataset = as_polygons(dataset.slice_orthogonal().combine() if space.axes == 3 else dataset)
        return dataset, surface.nearest_to_all(np.array(dataset.points[:, : space.axes], float))[0]
    dataset = dataset.compute_normals(cell_normals=False, split_vertices=True, feature_angle=CREASE)
    return dataset, places.take(np.asarray(dataset.point_data["pyvistaOriginalPointIds"]))


def _shaded(mesh: Mesh, coarseness: float) -> Any:
    """Return the mesh with short edges, and with the normals that it had before they were divided."""
    whole = pv.PolyData.from_regular_faces(mesh.vertices.copy(), mesh.faces).clean()
    whole = whole.compute_normals(cell_normals=False, split_vertices=True, feature_angle=CREASE)
    carried = Triangles(np.column_stack([whole.points, whole.point_data["Normals"]]), whole.regular_faces.astype(int))
    fine = with_short_edges(
        carried, coarseness * DRAWN_EDGE * np.sqrt(mesh.area), int(MOST_DRAWN_FACES / coarseness**2)
    )
    dataset = pv.PolyData.from_regular_faces(fine.positions.copy(), fine.faces)
    dataset.point_data.active_normals = fine.vertices[:, 3:].copy()
    return dataset


def _grid(space: Space) -> tuple[Any, Places]:
    """Return a grid that resolves the space on each patch, welded along the seams."""
    surface, cells, count = space.surface, space.most_cells, space.surface.layout.count
    if isinstance(surface, Box):
        dataset = pv.RectilinearGrid(*graded_axes(space))
        return dataset, surface.locate(dataset.points[:, : space.axes])
    if not space.is_uniform:
        return _leaf_grid(space)
    steps = int(np.clip(2 * cells * np.sqrt(count), 240, 940) / np.sqrt(count))
    places = Places.grid(count, np.linspace(0, 1, steps + 1))
    points = surface.chart(places)[0]
    number = linked_groups(len(points), *surface.layout.links(np.arange(len(points)).reshape(count, steps + 1, -1)))
    kept = np.unique(number, return_index=True)[1]
    index = number.reshape(count, steps + 1, steps + 1)
    quads = np.stack([index[:, :-1, :-1], index[:, 1:, :-1], index[:, 1:, 1:], index[:, :-1, 1:]], axis=-1)
    return pv.PolyData.from_regular_faces(points[kept], quads.reshape(-1, 4)), places.take(kept)


def _leaf_grid(space: Space) -> tuple[Any, Places]:
    """Return quads that follow the cells of a refined space, welded where they share a corner."""
    surface, tree = space.surface, space.tree
    while 4 * tree.starts[-1] < MOST_DRAWN_FACES / 2:
        tree = tree.halved()
    tree = tree.at_least(finest_level(surface, LEAST_DRAWN_CELLS))
    places = tree.boxes.places(np.array([[0, 0], [1, 0], [1, 1], [0, 1]]))
    points = surface.chart(places)[0]
    pairs = KDTree(points).query_pairs(
        1e-4 * surface.diameter / 2**tree.finest / surface.layout.count, output_type="ndarray"
    )
    number = linked_groups(len(points), *pairs.T)
    kept = np.unique(number, return_index=True)[1]
    return pv.PolyData.from_regular_faces(points[kept], number.reshape(-1, 4)), places.take(kept)
