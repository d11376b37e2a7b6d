"""Add seeds until each Voronoi cell is a disc."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import dijkstra

from ...basics.arrays import Array
from ...basics.compiled import kernel
from ...basics.groups import grouped_order
from .failure import LayoutError
from .triangles import Triangles, best_in_groups
from .voronoi import Voronoi, grow_cells

DISC_ROUNDS, LAST_ROUNDS = 24, 8


def grow_discs(mesh: Triangles, welded: Array, seeds: Array, voronoi: Voronoi | None = None) -> tuple[Array, Voronoi]:
    """Return the seeds and their cells. `welded` has equal numbers for the copies of a vertex on a seam.

    Each faulty cell gets a seed in each round, and after DISC_ROUNDS, at all its vertices. One vertex makes a disc.
    """
    for rounds in range(1, DISC_ROUNDS + LAST_ROUNDS + 1):
        voronoi = grow_cells(mesh, seeds, voronoi)
        owner, distances = voronoi.owner, voronoi.distances[:, 0]
        if (owner[seeds] != np.arange(len(seeds))).any():
            raise LayoutError("a seed has no cell")
        is_faulty, touching = _euler_numbers(mesh, owner) != 1, _touching_themselves(mesh, welded, owner)
        if not is_faulty.any() and not len(touching):
            return seeds, voronoi
        more = np.flatnonzero(is_faulty[owner])
        if rounds <= DISC_ROUNDS:
            pairs = np.concatenate([touching, _closing_loops(mesh, owner, seeds, is_faulty)])
            pairs = pairs[best_in_groups(owner[pairs[:, 0]], -distances[pairs].sum(axis=1))]
            more = more[~np.isin(owner[more], owner[pairs[:, 0]])]  # a whole sphere has no such loop
            more, touching = more[best_in_groups(owner[more], distances[more])], pairs
        further = np.take_along_axis(touching, distances[touching].argmax(axis=1, keepdims=True), axis=1)
        seeds = np.r_[seeds, np.setdiff1d(np.r_[more, further.ravel()], seeds)]
    raise LayoutError("its cells do not become discs")


def _euler_numbers(mesh: Triangles, owner: Array) -> Array:
    (start, end), (a, b, c), count = owner[mesh.edges].T, owner[mesh.faces].T, owner.max() + 1
    return (
        np.bincount(owner)
        - np.bincount(start[start == end], minlength=count)
        + np.bincount(a[(a == b) & (b == c)], minlength=count)
    )


def _closing_loops(mesh: Triangles, owner: Array, seeds: Array, is_faulty: Array) -> Array:
    """Return the edges at which a cell meets itself, behind a hole or round a tube. A seed there opens the loop.

    With the shortest paths to its ends, such an edge makes a loop that cannot shrink (Erickson and Whittlesey, 2005).
    """
    start, end = mesh.edges.T
    is_open = (owner[start] == owner[end]) & is_faulty[owner[start]]
    ends = tuple(mesh.edges[is_open].T.astype(np.int32))
    graph = sp.csr_array((mesh.lengths[is_open].clip(1e-300), ends), shape=(len(owner), len(owner)))
    parent = dijkstra(graph, False, seeds[is_faulty], min_only=True, return_predecessors=True)[1]
    sides = mesh.edge_of_side[is_open[mesh.edge_of_side].all(axis=1)]
    is_open &= (parent[start] != end) & (parent[end] != start)
    _shrink(sides, *grouped_order(sides.ravel(), len(is_open)), is_open)
    return mesh.edges[is_open]


@kernel
def _shrink(sides: Array, order: Array, first: Array, is_open: Array) -> None:
    """If the loops of two sides of a face can shrink, so can that of the third."""
    for start in range(len(sides)):
        face = start
        while int(is_open[sides[face, 0]]) + int(is_open[sides[face, 1]]) + int(is_open[sides[face, 2]]) == 1:
            edge = sides[face, 0 if is_open[sides[face, 0]] else 1 if is_open[sides[face, 1]] else 2]
            is_open[edge] = False
            face = order[first[edge]] // 3 + order[first[edge + 1] - 1] // 3 - face


def _touching_themselves(mesh: Triangles, welded: Array, owner: Array) -> Array:
    """Return pairs of vertices of one cell that face each other across a seam."""
    copies = np.flatnonzero(mesh.on_boundary)
    copies = copies[np.lexsort([owner[copies], welded[copies]])]
    pairs = np.c_[copies[:-1], copies[1:]][np.diff(welded[copies]) == 0]
    sides = np.take_along_axis(mesh.seams, np.argsort(welded[mesh.seams], axis=1), axis=1)
    sides = sides[np.lexsort(welded[sides].T)]
    twin = np.flatnonzero((np.diff(welded[sides], axis=0) == 0).all(axis=1))
    twin = twin[(sides[twin] != sides[twin + 1]).all(axis=1)]  # at a slit's end, a cell closes up
    pairs = np.concatenate([pairs, *(np.c_[sides[twin, end], sides[twin + 1, 1 - end]] for end in (0, 1))])
    return pairs[owner[pairs[:, 0]] == owner[pairs[:, 1]]]
