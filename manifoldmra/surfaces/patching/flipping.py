"""Make the flat parts of a mesh Delaunay. Needles act like rods in a flattening, and crush the faces behind them."""

from dataclasses import replace

import numpy as np

from ...basics.arrays import Array
from ...basics.compiled import inner, kernel
from .triangles import Triangles, between, cross, dot

MOST_GAP, MOST_CHANGE = 3e-7, 1e-13  # between the two diagonals, and of the area: what single precision leaves
MOST_FLIPS, MORE_FLIPS = 30, 2_000_000  # for each face, and for any mesh: a fan of n needles takes about n² / 2


def flipped(mesh: Triangles) -> Triangles:
    """Return the same surface, on the same vertices. Seams stay."""
    twin, faces = np.full(mesh.faces.size, -1), mesh.faces.copy()
    twin[mesh.twin_sides] = mesh.twin_sides[:, ::-1]
    is_free = (twin >= 0) & ~mesh.is_seam[mesh.edge_of_side.ravel()]
    _flip(mesh.positions.copy(), mesh.vertices[:, -3:].copy(), faces, twin, is_free, np.bincount(faces.ravel()))
    return replace(mesh, faces=faces)


@kernel
def _flip(shaken: Array, true: Array, faces: Array, twin: Array, is_free: Array, valence: Array) -> None:
    """Lawson's method. The faces abc and abd become adc and bcd, whichever way the second is wound."""
    waiting, flips = [side for side in range(len(twin)) if is_free[side] and twin[side] > side], 0
    while waiting and flips < MOST_FLIPS * len(faces) + MORE_FLIPS:
        side = waiting.pop()
        if not is_free[side]:
            continue
        (face, k), (other, j) = divmod(side, 3), divmod(twin[side], 3)
        a, b, c, d = faces[face, k], faces[face, (k + 1) % 3], faces[face, (k + 2) % 3], faces[other, (j + 2) % 3]
        if not (_is_long(shaken, a, b, c, d) and _is_flat(true, a, b, c, d)):
            continue
        # The new edge may be there already, on the back of a piece with no thickness.
        start, centre, far = (face, c, d) if valence[c] <= valence[d] else (other, d, c)
        if _is_neighbour(faces, twin, start, centre, far):
            continue
        for vertex, change in ((a, -1), (b, -1), (c, 1), (d, 1)):
            valence[vertex] += change
        at_a, at_b = ((j + 2) % 3, (j + 1) % 3) if faces[other, j] == a else ((j + 1) % 3, (j + 2) % 3)
        ad, ca, bc, db = 3 * other + at_a, 3 * face + (k + 2) % 3, 3 * face + (k + 1) % 3, 3 * other + at_b
        beyond = twin[ad], twin[ca], twin[bc], twin[db]
        was_free = is_free[ad], is_free[ca], is_free[bc], is_free[db]
        faces[face, 0], faces[face, 1], faces[face, 2], twin[3 * face + 1] = a, d, c, 3 * other + 1
        faces[other, 0], faces[other, 1], faces[other, 2], twin[3 * other + 1] = b, c, d, 3 * face + 1
        is_free[3 * face + 1] = is_free[3 * other + 1] = True
        for index, own in enumerate((3 * face, 3 * face + 2, 3 * other, 3 * other + 2)):
            twin[own], is_free[own] = beyond[index], was_free[index]
            if beyond[index] >= 0:
                twin[beyond[index]] = own
            if is_free[own]:
                waiting.append(own)
        flips += 1


@inner
def _is_neighbour(faces: Array, twin: Array, start: int, centre: int, vertex: int) -> bool:
    """Tell whether an edge joins two vertices. Walk both ways round `centre`, from the face `start` that has it."""
    for first in range(3):
        if faces[start, (first + 2) % 3] == centre:  # the side opposite it
            continue
        side = twin[3 * start + first]
        while side >= 0 and side // 3 != start:
            face, k = divmod(side, 3)
            if faces[face, (k + 2) % 3] == vertex:
                return True
            side = twin[3 * face + ((k + 2) % 3 if faces[face, k] == centre else (k + 1) % 3)]
    return False


@inner
def _is_long(points: Array, a: int, b: int, c: int, d: int) -> bool:
    """Tell whether the angles opposite ab add up to more than π."""
    ca, cb, da, db = between(points, c, a), between(points, c, b), between(points, d, a), between(points, d, b)
    at_c, at_d = cross(ca, cb), cross(da, db)
    return np.arctan2(np.sqrt(dot(at_c, at_c)), dot(ca, cb)) + np.arctan2(np.sqrt(dot(at_d, at_d)), dot(da, db)) > 3.2


@inner
def _is_flat(points: Array, a: int, b: int, c: int, d: int) -> bool:
    ab, ac, ad, cd = between(points, a, b), between(points, a, c), between(points, a, d), between(points, c, d)
    normal, old_c, old_d = cross(ab, cd), cross(ab, ac), cross(ad, ab)
    new_a, new_b = cross(ad, ac), cross(between(points, b, c), between(points, b, d))
    change = (
        np.sqrt(dot(new_a, new_a))
        + np.sqrt(dot(new_b, new_b))
        - np.sqrt(dot(old_c, old_c))
        - np.sqrt(dot(old_d, old_d))
    )
    return (
        abs(change) < MOST_CHANGE and dot(new_a, new_b) > 0 and dot(normal, ac) ** 2 < MOST_GAP**2 * dot(normal, normal)
    )
