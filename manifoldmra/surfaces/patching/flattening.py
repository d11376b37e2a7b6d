"""Map discs into convex outlines, one to one, and measure how much that stretches them."""

from itertools import pairwise

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from ...basics.arrays import Array
from ...basics.compiled import in_threads
from .triangles import NEXT, PREVIOUS, Triangles, norms

FACES_AT_ONCE = 10_000


def flatten(mesh: Triangles, cell: Array, outline: Array) -> tuple[Array, Array]:
    """Return the flat vertices and the faces' stretches. `cell` ascends, and `outline` fixes the cells' rims."""
    first_face = np.r_[0, np.cumsum(np.bincount(cell[mesh.faces[:, 0]]))]
    first_vertex = np.r_[0, np.cumsum(np.bincount(cell))]
    stops = np.unique(np.r_[np.unique(first_face // FACES_AT_ONCE, return_index=True)[1], len(first_face) - 1])

    def some_cells(ends: tuple[int, int]) -> tuple[Array, Array]:
        vertices, faces = (slice(*first[list(ends)]) for first in (first_vertex, first_face))
        part = Triangles(mesh.positions[vertices].copy(), mesh.faces[faces] - vertices.start)
        flat = _by_mean_values(part, outline[vertices])
        return flat, stretches(part.positions, flat, part.faces)

    flats, stretch = zip(*in_threads(some_cells, list(pairwise(stops))), strict=True)
    return np.concatenate(flats), np.concatenate(stretch)


def _by_mean_values(mesh: Triangles, outline: Array) -> Array:
    """Place each inner vertex at the mean of its neighbours, given the flat positions on the boundary.

    The weights (tan(α/2) + tan(β/2)) / length, for the angles beside an edge, are positive, so no face flips, and they
    leave a flat mesh undistorted (Floater, 2003).
    """
    corners = mesh.positions[mesh.faces]
    forward = corners[:, NEXT] - corners
    lengths = norms(forward)
    forward /= lengths[..., None]
    backward = -forward[:, PREVIOUS]
    half_tangent = norms(forward - backward) / norms(forward + backward).clip(1e-7)
    half_tangent = half_tangent.clip(1e-7)

    count, inner = len(mesh.vertices), ~mesh.on_boundary
    rows = np.concatenate([mesh.faces, mesh.faces]).ravel()
    columns = np.concatenate([mesh.faces[:, NEXT], mesh.faces[:, PREVIOUS]]).ravel()
    weights = np.concatenate([half_tangent / lengths, half_tangent / lengths[:, PREVIOUS]]).ravel()
    weights /= np.bincount(rows, weights)[rows]
    mean = sp.csr_array((weights, (rows, columns)), shape=(count, count))[inner]
    flat = outline.copy()
    if inner.any():
        system = (sp.eye_array(np.count_nonzero(inner)) - mean[:, inner]).tocsc()
        factors = splu(system, "MMD_AT_PLUS_A", 0, relax=1, panel_size=1, options={"SymmetricMode": True})
        flat[inner] = factors.solve(mean[:, ~inner] @ outline[~inner])
    return flat


def stretches(positions: Array, flat: Array, faces: Array) -> Array:
    """Return for each face the most that a unit of flat length measures on the surface.

    That is the larger singular value of the face's affine map (Sander, Snyder, Gortler and Hoppe, 2001).
    """
    (a, b), (p, q) = ([table[faces[:, k]] - table[faces[:, 0]] for k in (1, 2)] for table in (positions, flat))
    determinant = np.abs(p[:, 0] * q[:, 1] - p[:, 1] * q[:, 0]).clip(1e-30)[:, None]
    along_x = (a * q[:, 1:] - b * p[:, 1:]) / determinant
    along_y = (b * p[:, :1] - a * q[:, :1]) / determinant
    xx, xy, yy = (along_x**2).sum(axis=1), (along_x * along_y).sum(axis=1), (along_y**2).sum(axis=1)
    return np.sqrt((xx + yy + np.hypot(xx - yy, 2 * xy)) / 2)
