"""Map discs into given outlines, and measure how much that stretches them. Flat points are complex."""

from itertools import pairwise

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from ...basics.arrays import Array
from ...basics.compiled import in_threads, kernel
from .pieces import Pieces
from .triangles import between

FACES_AT_ONCE = 10_000
FLATTEST = 1e-7  # the least that an angle differs from 0 and from π


def flatten(pieces: Pieces, outline: Array, stiffness: Array | None = None) -> Array:
    """Return the flat vertices, given those on the outlines. Within a convex outline, the map is one to one.

    A face with less `stiffness` than its neighbours gets more room.
    """
    mesh, first_face, first_vertex = pieces.mesh, pieces.first_face, pieces.first_vertex
    stops = np.unique(np.r_[np.unique(first_face // FACES_AT_ONCE, return_index=True)[1], pieces.count])
    is_inner = ~mesh.on_boundary
    factors = np.ones(len(mesh.faces)) if stiffness is None else stiffness

    def some_cells(ends: tuple[int, int]) -> Array:
        vertices, faces = (slice(*first[list(ends)]) for first in (first_vertex, first_face))
        own = mesh.faces[faces] - vertices.start
        return _by_mean_values(mesh.vertices[vertices], own, factors[faces], is_inner[vertices], outline[vertices])

    return np.concatenate(list(in_threads(some_cells, list(pairwise(stops)))))


def stretches(positions: Array, flat: Array, faces: Array) -> Array:
    """Return for each face the most that a unit of flat length measures on the surface.

    That is the larger singular value of the face's affine map (Sander, Snyder, Gortler and Hoppe, 2001).
    """
    found = np.empty(len(faces))
    _stretches(np.ascontiguousarray(positions), flat, faces, found)
    return found


def _by_mean_values(vertices: Array, faces: Array, stiffness: Array, is_inner: Array, outline: Array) -> Array:
    """Place each inner vertex at the mean of its neighbours.

    The weights (tan(α/2) + tan(β/2)) / length, for the angles beside an edge, are positive, so no face flips, and they
    leave a flat mesh undistorted (Floater, 2003).
    """
    flat, count = outline.copy(), np.count_nonzero(is_inner)
    if not count:
        return flat
    room = 6 * len(faces) + count
    rows, columns, entries = np.empty(room, np.int32), np.empty(room, np.int32), np.zeros(room)
    rows[:count] = columns[:count] = np.arange(count)
    number, loads = np.where(is_inner, np.cumsum(is_inner) - 1, -1), np.zeros(count, complex)
    size = _mean_values(vertices, faces, stiffness, number, outline, rows, columns, entries, loads)
    system = sp.csc_array((entries[:size], (rows[:size], columns[:size])), shape=(count, count))
    factors = splu(system, "MMD_AT_PLUS_A", 0, relax=1, panel_size=1, options={"SymmetricMode": True, "Equil": False})
    flat.real[is_inner], flat.imag[is_inner] = factors.solve(np.array([loads.real, loads.imag]).T).T
    return flat


@kernel
def _mean_values(
    vertices: Array,
    faces: Array,
    stiffness: Array,
    number: Array,
    outline: Array,
    rows: Array,
    columns: Array,
    entries: Array,
    loads: Array,
) -> int:
    """The first entries are the diagonal. Return the number of all."""
    size = len(loads)
    for face in range(len(faces)):
        for corner in range(3):
            here, a, b = faces[face, corner], faces[face, (corner + 1) % 3], faces[face, (corner + 2) % 3]
            if number[here] < 0:
                continue
            (x, y, z), (p, q, r) = between(vertices, here, a), between(vertices, here, b)
            to_a, to_b = np.sqrt(x * x + y * y + z * z) + 1e-30, np.sqrt(p * p + q * q + r * r) + 1e-30
            x, y, z, p, q, r = x / to_a, y / to_a, z / to_a, p / to_b, q / to_b, r / to_b
            apart, along = (x - p) ** 2 + (y - q) ** 2 + (z - r) ** 2, (x + p) ** 2 + (y + q) ** 2 + (z + r) ** 2
            half_tangent = stiffness[face] * max(np.sqrt(apart / max(along, FLATTEST**2)), FLATTEST)
            for other, length in ((a, to_a), (b, to_b)):
                entries[number[here]] += half_tangent / length
                if number[other] < 0:
                    loads[number[here]] += half_tangent / length * outline[other]
                else:
                    rows[size], columns[size], entries[size] = number[here], number[other], -half_tangent / length
                    size += 1
    return size


@kernel
def _stretches(positions: Array, flat: Array, faces: Array, found: Array) -> None:
    for face in range(len(faces)):
        a, b = between(positions, faces[face, 0], faces[face, 1]), between(positions, faces[face, 0], faces[face, 2])
        p, q = flat[faces[face, 1]] - flat[faces[face, 0]], flat[faces[face, 2]] - flat[faces[face, 0]]
        xx = xy = yy = 0.0
        for axis in range(3):
            along_x, along_y = a[axis] * q.imag - b[axis] * p.imag, b[axis] * p.real - a[axis] * q.real
            xx, xy, yy = xx + along_x**2, xy + along_x * along_y, yy + along_y**2
        determinant = max(abs(p.real * q.imag - p.imag * q.real), 1e-30)
        found[face] = np.sqrt((xx + yy + np.sqrt((xx - yy) ** 2 + 4 * xy**2)) / 2) / determinant
