"""Tell shells from the flat cells that only mark a solid's boundary, or a wall inside it."""

import numpy as np
from scipy import sparse

from ...basics.arrays import Array

HALVES = [([0, 1, 2], [0, 2, 3]), ([0, 1, 3], [1, 2, 3])]  # of a quadrangle, by either diagonal


def solids_at_vertices(sizes: Array, nodes: Array, vertex_count: int) -> sparse.csr_array:
    """Return a row for each vertex that marks its solids. `nodes` has those of one solid after another."""
    solids = np.repeat(np.arange(len(sizes)), sizes)
    return sparse.csr_array((np.ones(len(nodes), bool), (nodes, solids)), (vertex_count, len(sizes)))


def are_shells(polygons: Array, solids: sparse.csr_array) -> Array:
    """A polygon is a shell unless it lies on one solid, or is a quadrangle whose halves each do.

    So one that has all its corners on solids, but spans a gap between them, is a shell.
    """
    if polygons.shape[1] != 4:
        return ~_lie_on_one_solid(polygons, solids)
    is_covered = np.zeros(len(polygons), bool)
    for first, second in HALVES:
        is_covered |= _lie_on_one_solid(polygons[:, first], solids) & _lie_on_one_solid(polygons[:, second], solids)
    return ~is_covered


def _lie_on_one_solid(polygons: Array, solids: sparse.csr_array) -> Array:
    shared = solids[polygons[:, 0]]
    for corner in polygons.T[1:]:
        shared = shared.multiply(solids[corner])
    return np.diff(shared.indptr) > 0
