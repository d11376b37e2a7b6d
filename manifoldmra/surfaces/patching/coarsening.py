"""A copy of a fine mesh with fewer vertices and the same topology, on which to try out seeds."""

import numpy as np

from ...basics.arrays import Array
from ...basics.compiled import inner, kernel
from .triangles import Triangles

LEAST_COSINE = 0.5  # between a face's normals before and after a collapse


def coarsened(mesh: Triangles, shortest: float) -> tuple[Triangles, Array]:
    """Collapse inner edges that are shorter than a length. Return the copy, and the numbers that its vertices had."""
    kept, fixed, copy = np.arange(len(mesh.vertices)), mesh.on_boundary, mesh
    while True:
        faces, gone = copy.faces.copy(), np.zeros(len(kept), bool)
        _collapse(np.ascontiguousarray(copy.positions), faces, *copy.corners_by_vertex, fixed[kept], shortest, gone)
        copy, kept = Triangles(copy.vertices[~gone], (np.cumsum(~gone) - 1)[faces[faces[:, 0] >= 0]]), kept[~gone]
        if gone.mean() < 0.1:
            return copy, kept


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
                seen[other], (x, y, z) = vertex, _between(positions, vertex, other)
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
                (x, y, z), (p, q, r) = _normal(positions, vertex, a, b), _normal(positions, target, a, b)
                allowed = x * p + y * q + z * r > LEAST_COSINE * np.sqrt(
                    (x * x + y * y + z * z) * (p * p + q * q + r * r)
                )
        if not allowed:
            continue
        gone[vertex] = fixed[target] = True
        for corner in own:
            face = corner // 3
            if faces[face, (corner + 1) % 3] == target or faces[face, (corner + 2) % 3] == target:
                faces[face, 0] = -1
            elif faces[face, 0] >= 0:
                faces[face, corner % 3] = target


@inner
def _between(positions: Array, a: int, b: int) -> tuple[float, float, float]:
    return positions[b, 0] - positions[a, 0], positions[b, 1] - positions[a, 1], positions[b, 2] - positions[a, 2]


@inner
def _normal(positions: Array, a: int, b: int, c: int) -> tuple[float, float, float]:
    (x, y, z), (p, q, r) = _between(positions, a, b), _between(positions, a, c)
    return y * r - z * q, z * p - x * r, x * q - y * p
