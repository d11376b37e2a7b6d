"""Make a manifold copy of a mesh, and keep the way back to the user's vertex numbers."""

from typing import NamedTuple

import numpy as np

from ...basics.arrays import Array
from ...basics.compiled import kernel
from ...basics.groups import first_equal_rows, linked_groups
from .triangles import NEXT, Triangles

ROUNDING = 2.0**-36  # of the size of a mesh


class Welding(NamedTuple):
    """Vertices that coincide count as one, and collapsed and repeated faces do not count."""

    first: Array  # for each vertex: the first that equals it but for rounding, as exports leave near zero
    is_distinct: Array  # for each face

    @classmethod
    def of(cls, vertices: Array, faces: Array) -> "Welding":
        """Find both."""
        axes = np.ascontiguousarray(vertices[np.flatnonzero(np.bincount(faces.ravel()))].T)
        low, size = axes.min(axis=1), np.ptp(axes, axis=1).max()
        # The offset keeps round coordinates away from the edges of the grid.
        first = first_equal_rows(np.floor((vertices - low) / (ROUNDING * size or 1) + 0.382))
        a, b, c = first[faces.T]
        low, high = np.minimum(np.minimum(a, b), c), np.maximum(np.maximum(a, b), c)
        is_first = first_equal_rows(np.column_stack([low, a + b + c, high])) == np.arange(len(faces))
        return cls(first, is_first & (a != b) & (b != c) & (c != a))


def repaired(vertices: Array, faces: Array, welding: Welding) -> tuple[Triangles, Array]:
    """Return a manifold mesh, and its vertex for each given vertex, or -1 where no face is left on one.

    Sheets that meet only in a vertex, or three or more in an edge, are cut apart there.
    """
    faces = welding.first[faces[welding.is_distinct]]
    mesh = opened(Triangles(vertices, faces), np.zeros(0, bool))
    # Sheets that were cut apart along an edge may still share both its ends, round the back.
    while (crowded := (mesh.faces_at_edge > 2)[mesh.edge_of_side].any(axis=1)).any():
        mesh = opened(mesh, np.bincount(mesh.edge_of_side[crowded].ravel(), minlength=len(mesh.edges)) > 0)
    copy_of = np.full(len(vertices), -1)
    copy_of[faces] = mesh.faces
    return mesh, copy_of[welding.first]


def opened(mesh: Triangles, is_cut: Array) -> Triangles:
    """Give each fan of faces round a vertex its own copy of it. No fan crosses an edge that is cut."""
    vertex, pairs = mesh.faces.ravel(), mesh.twin_sides
    sides = pairs[~is_cut[mesh.edge_of_side.ravel()[pairs[:, 0]]]] if is_cut.any() else pairs
    joined = np.empty((2, 2 * len(sides)), np.int64)
    _facing_corners(vertex, sides, joined)
    fan = linked_groups(len(vertex), *joined)
    source = np.empty(fan.max() + 1, np.int64)
    source[fan] = vertex
    faces = fan.reshape(-1, 3)
    seams = (
        np.stack([faces, faces[:, NEXT]], axis=2)[mesh.is_seam[mesh.edge_of_side]] if len(mesh.seams) else mesh.seams
    )
    return Triangles(mesh.vertices[source], faces, seams, mesh.tags)


@kernel
def _facing_corners(vertex: Array, twins: Array, joined: Array) -> None:
    """Pair the corners at each end of each edge."""
    for pair in range(len(twins)):
        a, b = twins[pair, 0], twins[pair, 1]
        after_a, after_b = a - a % 3 + (a + 1) % 3, b - b % 3 + (b + 1) % 3
        joined[0, 2 * pair], joined[0, 2 * pair + 1] = a, after_a
        joined[1, 2 * pair], joined[1, 2 * pair + 1] = (b, after_b) if vertex[a] == vertex[b] else (after_b, b)
