"""Merge the small cells that seeds leave round handles and on tiny pieces."""

import numpy as np
import scipy.sparse as sp

from ...basics.arrays import Array
from .pieces import Pieces
from .triangles import Triangles, norms, pair_rows

SMALL, MERGE_ROUNDS = 0.003, 6  # the area that a merged cell may have


def merged(mesh: Triangles, cells: int) -> Triangles:
    """Merge neighbours among the first tags. Two discs make a disc if they share just one arc, which is no seam."""
    for _ in range(MERGE_ROUNDS):
        areas = np.bincount(mesh.tags, mesh.areas)
        is_small = (areas > 0) & (areas < SMALL) & (np.arange(len(areas)) < cells)
        if is_small.sum() < 2:
            break
        rows, number = is_small[mesh.tags], np.flatnonzero(is_small)
        target = np.arange(len(areas))
        is_taken = ~is_small
        for first, second in number[
            _neighbours(Pieces.of(Triangles(mesh.vertices, mesh.faces[rows], tags=mesh.tags[rows])), mesh.seams)
        ].tolist():
            if not (is_taken[first] or is_taken[second]) and areas[first] + areas[second] < SMALL:
                target[second], is_taken[first], is_taken[second] = first, True, True
        if is_taken.sum() == (~is_small).sum():
            break
        mesh = mesh.changed(tags=target[mesh.tags])
    return mesh


def _neighbours(pieces: Pieces, seams: Array) -> Array:
    """Return the pairs of cells that may merge, those first whose arc is the largest share of an outline."""
    cell, ends = pieces.cell[pieces.borders[:, 0]], pieces.original[pieces.borders]
    lengths = norms(np.subtract(*pieces.mesh.positions[pieces.borders.T]))
    first = pair_rows(ends, ends)
    is_shared = (first != np.arange(len(ends))) & (pair_rows(ends, seams) < 0)
    pairs, pair, edges = np.unique(np.c_[cell[first], cell][is_shared], return_inverse=True, return_counts=True, axis=0)
    holds = sp.csr_array((np.ones(len(pieces.cell)), (pieces.cell, pieces.original)))
    is_arc = (holds[pairs[:, 0]] * holds[pairs[:, 1]]).sum(axis=1) == edges + 1
    shares = np.bincount(pair.ravel(), lengths[is_shared]) / np.bincount(cell, lengths)[pairs].min(axis=1)
    return pairs[is_arc][np.argsort(-shares[is_arc], kind="stable")]
