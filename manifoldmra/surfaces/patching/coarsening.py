"""A copy of a fine mesh with fewer vertices and the same topology, on which to try out seeds."""

import numpy as np

from ...basics.arrays import Array
from ...basics.compiled import kernel
from .triangles import Triangles, between, cross, dot

LEAST_COSINE = 0.5  # between a face's normals before and after a collapse


def coarsened(mesh: Triangles, shortest: float) -> tuple[Triangles, Array]:
    """Collapse inner edges that are shorter than a length. Return the copy, and the numbers that its vertices had."""
    kept, fixed, copy = np.arange(len(mesh.vertices)), mesh.on_boundary, mesh
    while True:
        faces, gone = copy.faces.copy(), np.zeros(len(kept), bool)
        _collapse(np.ascontiguousarray(copy.positions), faces, *copy.corners_by_vertex, fixed[kept], shortest, gone)
        copy, kept = Triangles(copy.vertices[~gone], (np.cumsum(~gone) - 1)[faces[faces[:, 0] >= 0]]), kept[~gone]
        if gone.mean() < 0.1:
            return copy.changed(seams=np.searchsorted(kept, mesh.seams)), kept


@kernel
def _collapse(
    positions: Array, faces: Array, corners: Array, first_corner: Array, fixed: Array, shortest: float, gone: Array
) -> None:
    """Move each vertex onto its nearest neighbour, which then waits for the next pass. Lost faces start with -1."""
    seen = np.full(len(positions), -1)
    for vertex in range(len(positions)):
        if fixed[vertex]:
            continue
        own, target, least, ring = corners[first_corner[vertex] : first_corner[vertex + 1]], -1, shortest**2, 0
        for corner in own:
            for step in range(1, 3 if faces[corner // 3, 0] >= 0 else 0):
                other = faces[corner // 3, (corner + step) % 3]
                ring += seen[other] != vertex
                seen[other], (x, y, z) = vertex, between(positions, vertex, other)
                if not fixed[other] and x * x + y * y + z * z < least:
                    target, least = other, x * x + y * y + z * z
        if target < 0:
            continue
        # The topology stays if the two share only the tips of their two faces, and are no part of a tetrahedron.
        shared = 0
        for corner in corners[first_corner[target] : first_corner[target + 1]]:
            for step in range(1, 3 if faces[corner // 3, 0] >= 0 else 0):
                shared += seen[faces[corner // 3, (corner + step) % 3]] == vertex
        allowed = shared == 4 and ring > 3
        for corner in own:
            a, b = faces[corner // 3, (corner + 1) % 3], faces[corner // 3, (corner + 2) % 3]
            if allowed and faces[corner // 3, 0] >= 0 and a != target and b != target:
                old = cross(between(positions, vertex, a), between(positions, vertex, b))
                new = cross(between(positions, target, a), between(positions, target, b))
                allowed = dot(old, new) > LEAST_COSINE * np.sqrt(dot(old, old) * dot(new, new))
        if not allowed:
            continue
        gone[vertex] = fixed[target] = True
        for corner in own:
            face = corner // 3
            if faces[face, (corner + 1) % 3] == target or faces[face, (corner + 2) % 3] == target:
                faces[face, 0] = -1
            elif faces[face, 0] >= 0:
                faces[face, corner % 3] = target
