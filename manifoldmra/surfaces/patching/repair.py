"""Make a manifold copy of a mesh, and keep the way back to the user's vertex numbers."""

import numpy as np

from ...basics.arrays import Array
from ...basics.groups import first_equal_rows, linked_groups
from .triangles import Triangles


def repaired(vertices: Array, faces: Array) -> tuple[Triangles, Array]:
    """Return a manifold mesh, and its vertex for each given vertex, or -1 where no face is left on one.

    Vertices at the same position are welded, and collapsed and repeated faces are dropped.
    Sheets that meet only in a vertex, or three or more in an edge, are cut apart there.
    """
    welded = first_equal_rows(vertices)
    faces = welded[faces]
    faces = faces[distinct_faces(faces)]

    mesh = _fans(Triangles(vertices, faces), np.zeros(len(faces), bool))
    # Sheets that were cut apart along an edge may still share both its ends, round the back.
    while (crowded := (mesh.faces_at_edge > 2)[mesh.edge_of_side].any(axis=1)).any():
        mesh = _fans(mesh, np.asarray(crowded))
    copy_of = np.full(len(vertices), -1)
    copy_of[faces] = mesh.faces
    return mesh, copy_of[welded]


def distinct_faces(faces: Array) -> Array:
    """Tell which faces have three different corners, and repeat no earlier face."""
    a, b, c = faces.T
    low, high = np.minimum(np.minimum(a, b), c), np.maximum(np.maximum(a, b), c)
    first = first_equal_rows(np.column_stack([low, a + b + c, high]))
    return (first == np.arange(len(faces))) & (a != b) & (b != c) & (c != a)


def _fans(mesh: Triangles, detached: Array) -> Triangles:
    """Give each fan of faces round a vertex its own copy of it. Detached faces join no fan."""
    vertex, pairs = mesh.faces.ravel(), mesh.twin_sides
    starts = pairs[~detached[pairs // 3].any(axis=1)] if detached.any() else pairs
    ends = starts - starts % 3 + (starts + 1) % 3
    ascending = vertex[starts] < vertex[ends]
    joined = np.concatenate([np.where(ascending, starts, ends), np.where(ascending, ends, starts)])
    fan = linked_groups(len(vertex), *joined.T)
    source = np.empty(fan.max() + 1, np.int64)
    source[fan] = vertex
    return Triangles(mesh.vertices[source], fan.reshape(-1, 3))
