"""Triangles that tile parcels and polygons exactly. Each function gives their corners, and the region of each."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...basics.arrays import Array
from ...surfaces.regions.region import Labelling

MOST_CORNERS = 48  # of a piece that is triangulated. More would give long slivers, and take more than linear time.
MOST_CUTS = 40  # after which a piece is a speck
# The six triangles between a face's corners, the middles of its sides and its centre, in barycentric coordinates.
_CORNERS = np.eye(3)
SIXTHS = np.array([[a, (a + b) / 2, np.full(3, 1 / 3)] for a in _CORNERS for b in _CORNERS if a @ b == 0])


def tiled_parcels(labelling: Labelling) -> tuple[Array, Array]:
    """The region is the parcel's number, which may be -1."""
    mesh = labelling.mesh
    faces = np.flatnonzero(mesh.welding.is_distinct)
    if labelling.on_faces:
        faces = faces[labelling.codes[faces] >= 0]
        return mesh.vertices[mesh.faces[faces]], labelling.codes[faces]
    codes = labelling.codes[mesh.faces[faces]]
    is_mixed = np.ptp(codes, axis=1) > 0
    is_whole = ~is_mixed & (codes[:, 0] >= 0)
    sixths = (SIXTHS @ mesh.vertices[mesh.faces[faces[is_mixed]]][:, None]).reshape(-1, 3, 3)
    triangles = np.concatenate([mesh.vertices[mesh.faces[faces[is_whole]]], sixths])
    return triangles, np.concatenate([codes[is_whole, 0], codes[is_mixed].repeat(2)])


def tiled_shapes(shapes: Sequence[Any]) -> tuple[Array, Array]:
    """The region is the number of the shape."""
    import shapely

    pieces, region = _polygons_of(np.array(shapes, object), np.arange(len(shapes)))
    for _ in range(MOST_CUTS):
        if not (is_large := shapely.get_num_coordinates(pieces) > MOST_CORNERS).any():
            break
        halves, owner = _polygons_of(_halved(pieces[is_large]), np.tile(region[is_large], 2))
        pieces, region = np.concatenate([pieces[~is_large], halves]), np.concatenate([region[~is_large], owner])
    triangles, piece = shapely.get_parts(shapely.constrained_delaunay_triangles(pieces), return_index=True)
    return shapely.get_coordinates(triangles).reshape(-1, 4, 2)[:, :3], region[piece]


def _halved(pieces: Array) -> Array:
    """Cut each across the longer side of its box, and return all first halves and then all second ones."""
    import shapely

    first = shapely.bounds(pieces)
    second, rows = first.copy(), np.arange(len(pieces))
    axis = (first[:, 2:] - first[:, :2]).argmax(axis=1)
    first[rows, 2 + axis] = second[rows, axis] = (first[rows, axis] + first[rows, 2 + axis]) / 2
    return shapely.intersection(np.tile(pieces, 2), shapely.box(*np.r_[first, second].T))


def _polygons_of(shapes: Array, region: Array) -> tuple[Array, Array]:
    import shapely

    for _ in range(2):  # a collection may hold multipolygons
        shapes, source = shapely.get_parts(shapes, return_index=True)
        region = region[source]
    has_area = shapely.area(shapes) > 0
    return shapes[has_area], region[has_area]
