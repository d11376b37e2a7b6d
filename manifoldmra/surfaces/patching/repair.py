"""Make a manifold copy of a mesh, and keep the way back to the user's vertex numbers."""

import numpy as np

from ...basics.arrays import Array
from ...basics.groups import first_equal_rows, linked_groups
from .triangles import NEXT, Triangles

ROUNDING = 2.0**-36  # of the size of a mesh


def repaired(vertices: Array, faces: Array) -> tuple[Triangles, Array]:
    """Return a manifold mesh, and its vertex for each given vertex, or -1 where no face is left on one.

    Vertices that coincide are welded, and collapsed and repeated faces are dropped.
    Sheets that meet only in a vertex, or three or more in an edge, are cut apart there.
    """
    welded = coincident(vertices, faces)
    faces = welded[faces]
    faces = faces[distinct_faces(faces)]

    mesh = opened(Triangles(vertices, faces), np.zeros(0, bool))
    # Sheets that were cut apart along an edge may still share both its ends, round the back.
    while (crowded := (mesh.faces_at_edge > 2)[mesh.edge_of_side].any(axis=1)).any():
        mesh = opened(mesh, np.bincount(mesh.edge_of_side[crowded].ravel(), minlength=len(mesh.edges)) > 0)
    copy_of = np.full(len(vertices), -1)
    copy_of[faces] = mesh.faces
    return mesh, copy_of[welded]


def coincident(vertices: Array, faces: Array) -> Array:
    """Return for each vertex the first that equals it but for rounding, as exports leave near zero."""
    used = np.flatnonzero(np.bincount(faces.ravel()))
    axes = np.ascontiguousarray(vertices[used].T)
    low, size = axes.min(axis=1), np.ptp(axes, axis=1).max()
    # The offset keeps round coordinates away from the edges of the grid.
    return first_equal_rows(np.floor((vertices - low) / (ROUNDING * size or 1) + 0.382))


def distinct_faces(faces: Array) -> Array:
    """Tell which faces have three different corners, and repeat no earlier face."""
    a, b, c = faces.T
    low, high = np.minimum(np.minimum(a, b), c), np.maximum(np.maximum(a, b), c)
    first = first_equal_rows(np.column_stack([low, a + b + c, high]))
    return (first == np.arange(len(faces))) & (a != b) & (b != c) & (c != a)


def opened(mesh: Triangles, is_cut: Array) -> Triangles:
    """Give each fan of faces round a vertex its own copy of it. No fan crosses an edge that is cut."""
    vertex, pairs = mesh.faces.ravel(), mesh.twin_sides
    starts = pairs[~is_cut[mesh.edge_of_side.ravel()[pairs[:, 0]]]] if is_cut.any() else pairs
    ends = starts - starts % 3 + (starts + 1) % 3
    ascending = vertex[starts] < vertex[ends]
    joined = np.concatenate([np.where(ascending, starts, ends), np.where(ascending, ends, starts)])
    fan = linked_groups(len(vertex), *joined.T)
    source = np.empty(fan.max() + 1, np.int64)
    source[fan] = vertex
    faces = fan.reshape(-1, 3)
    seams = (
        np.stack([faces, faces[:, NEXT]], axis=2)[mesh.is_seam[mesh.edge_of_side]] if len(mesh.seams) else mesh.seams
    )
    return Triangles(mesh.vertices[source], faces, seams, mesh.tags)
