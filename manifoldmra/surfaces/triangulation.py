"""Triangles that cover a polygon exactly, and are nearly equilateral away from its outline.

The inner vertices come from nested lattices, which get finer where the outline's edges are short. Qhull joins them
with the outline's corners. Where its triangles miss an edge of the outline, GEOS fills the cavity round that edge.
"""

from typing import Any

import numpy as np
from scipy.spatial import Delaunay, KDTree

from ..basics.arrays import Array
from ..errors import MeshError

EDGE = 0.03  # the longest, as a share of the square root of the area
MOST_STEPS = 4000  # along the outline; a long, thin polygon gets longer edges
LATTICES = 4  # each with half the step of the one before
CLEARANCE = 0.6  # between a lattice's vertex and the outline, in steps. Over a half, it leaves the edges to Delaunay.
RHOMBUS = np.array([[1, 0], [0.5, np.sqrt(0.75)]])
NEIGHBOURS = np.array([(i, j) for i in range(-2, 3) for j in range(-2, 3) if abs(i + j) <= 2])
FRAME = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])


def triangulated(shape: Any) -> tuple[Array, Array]:
    """Return the `(n, 2)` vertices and the anticlockwise faces of a valid polygon, or several, of shapely's."""
    import shapely

    step = max(EDGE * np.sqrt(shape.area), shape.length / MOST_STEPS)
    shape = shapely.segmentize(shape, step)
    shapely.prepare(shape)
    corners, edges = _outline(shape)
    vertices = np.r_[corners, _inner_vertices(shape, corners[edges], step)]
    faces = _delaunay_inside(shape, vertices, edges)
    faces = np.r_[faces, _cavities_filled(shape, vertices, faces, edges)]

    areas = _signed_areas(vertices, faces)
    if not np.isclose(np.abs(areas).sum(), shape.area, rtol=1e-6, atol=0):
        raise MeshError("It cannot be cut into triangles. Simplify its outline a little.")
    faces = np.where(areas[:, None] < 0, faces[:, ::-1], faces)
    used, faces = np.unique(faces, return_inverse=True)
    return vertices[used], faces.reshape(-1, 3)


def _outline(shape: Any) -> tuple[Array, Array]:
    """Return the distinct corners of all rings, and the pairs of them that are edges."""
    import shapely

    points, ring = shapely.get_coordinates(shapely.get_rings(shapely.get_parts(shape)), return_index=True)
    corners, number = np.unique(points, axis=0, return_inverse=True)
    edges = np.column_stack([number[:-1], number[1:]])[ring[:-1] == ring[1:]]
    return corners, edges[edges[:, 0] != edges[:, 1]]


def _inner_vertices(shape: Any, segments: Array, step: float) -> Array:
    """The first lattice fills the polygon. Each finer one lies along the edges that are as short as its step."""
    import shapely

    origin, middles = segments[0, 0], segments.mean(axis=1)
    lengths = np.linalg.norm(segments[:, 1] - segments[:, 0], axis=1)
    outline = shapely.STRtree(shapely.linestrings(segments))
    found = []
    for level in range(LATTICES):
        own_step = step / 2**level
        basis = own_step * RHOMBUS
        if level == 0:
            indices = _indices_over(shape, origin, basis)
        else:
            nearest = np.round((middles[lengths < own_step] - origin) @ np.linalg.inv(basis)).astype(np.int64)
            indices = np.unique((np.unique(nearest, axis=0)[:, None] + NEIGHBOURS).reshape(-1, 2), axis=0)
        points = origin + indices @ basis
        is_inside = shapely.contains_xy(shape, *points.T)
        indices, points = indices[is_inside], points[is_inside]
        too_near = outline.query(shapely.points(points), "dwithin", CLEARANCE * own_step)[0]
        found.append(np.delete(indices, too_near, axis=0) * 2 ** (LATTICES - 1 - level))  # as those of the finest
    return origin + np.unique(np.concatenate(found), axis=0) @ basis


def _indices_over(shape: Any, origin: Array, basis: Array) -> Array:
    """Return the lattice's indices in a rhombus round each part, since parts may lie far apart."""
    import shapely

    blocks = []
    for part in shapely.get_parts(shape):
        reach = (shapely.get_coordinates(part.exterior) - origin) @ np.linalg.inv(basis)
        low, high = np.ceil(reach.min(axis=0)).astype(int), np.floor(reach.max(axis=0)).astype(int)
        blocks.append(np.mgrid[low[0] : high[0] + 1, low[1] : high[1] + 1].reshape(2, -1).T)
    return np.concatenate(blocks)


def _delaunay_inside(shape: Any, vertices: Array, edges: Array) -> Array:
    """Return the Delaunay triangles in the polygon, but for those that touch an edge of the outline that is missed."""
    import shapely

    centred = vertices - vertices.mean(axis=0)
    # In a frame, no straight run of the outline lies on the convex hull, where Qhull would leave slivers.
    faces = Delaunay(np.r_[centred, 2 * np.abs(centred).max() * FRAME]).simplices.astype(np.int64)
    faces = faces[faces.max(axis=1) < len(vertices)]
    missed = edges[~np.isin(_keys(edges, len(vertices)), _keys(_sides(faces), len(vertices)))]
    faces = faces[shapely.contains_xy(shape, *vertices[faces].mean(axis=1).T)]
    if not len(missed):
        return faces
    triangles = shapely.STRtree(shapely.polygons(vertices[faces]))
    return np.delete(faces, triangles.query(shapely.linestrings(vertices[missed]), "intersects")[1], axis=0)


def _cavities_filled(shape: Any, vertices: Array, faces: Array, edges: Array) -> Array:
    """Return the constrained Delaunay triangles of what the faces leave open inside the outline's edges."""
    import shapely

    keys, counts = np.unique(_keys(np.r_[_sides(faces), edges], len(vertices)), return_counts=True)
    rims = np.column_stack(np.divmod(keys[counts == 1], len(vertices)))
    if not len(rims):
        return np.empty((0, 3), np.int64)
    enclosed = shapely.get_parts(shapely.polygonize(shapely.linestrings(vertices[rims])))
    probes = shapely.point_on_surface(enclosed)
    is_open = shapely.contains(shape, probes)
    is_open[shapely.STRtree(shapely.polygons(vertices[faces])).query(probes, "intersects")[0]] = False
    cavities = enclosed[is_open]
    triangles = shapely.get_parts(shapely.constrained_delaunay_triangles(cavities))
    corners = shapely.get_coordinates(triangles).reshape(-1, 4, 2)[:, :3]
    return KDTree(vertices).query(corners)[1]


def _sides(faces: Array) -> Array:
    return faces[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)


def _keys(pairs: Array, count: int) -> Array:
    return pairs.min(axis=1) * count + pairs.max(axis=1)


def _signed_areas(vertices: Array, faces: Array) -> Array:
    first, second = (vertices[faces[:, k]] - vertices[faces[:, 0]] for k in (1, 2))
    return (first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0]) / 2
