"""Lay the outline of each cell on a convex polygon, and split the polygon into quads. Flat points are complex."""

from typing import NamedTuple

import numpy as np

from ...basics.arrays import Array
from .chains import Chains
from .pieces import Pieces
from .triangles import norms
from .unrolling import developed_outlines

EVENNESS = 0.15  # the share of the circle that is dealt out equally, so that no side vanishes
LEAST_TURN = np.radians(15)  # at each corner of a polygon that has the cell's own shape


class Polygons(NamedTuple):
    """Each polygon has its centre at the origin, and one quad for each of its corners."""

    flat: Array  # (vertices,), filled in on the outlines only
    quads: Array  # (patches, 4): the points at (u, v) = (0, 0), (0, 1), (1, 0), (1, 1)
    corners: Array  # (patches, 4): numbers for those points, on which neighbouring cells agree
    cell: Array  # (patches,), ascending


def lay_out(pieces: Pieces, is_corner: Array, keeps_shape: Array) -> Polygons:
    """Map each side of each cell to a side of its polygon by arc length, so that neighbours agree on it.

    A cell that `keeps_shape` is its own polygon if that is convex. The others have their corners on a circle.
    """
    outlines, positions = pieces.outlines, pieces.mesh.positions
    is_corner = np.r_[is_corner, np.zeros(len(positions), bool)]  # for the vertices put on chords
    order = np.argsort(pieces.cell_of_outline[outlines.chain_of_edge], kind="stable")
    edges = _from_corners(outlines, is_corner[pieces.original])[order]
    starts_side = is_corner[pieces.original[edges[:, 0]]]
    side, first_edge = np.cumsum(starts_side) - 1, np.flatnonzero(starts_side)
    vertex, steps = edges[first_edge, 0], norms(positions[edges[:, 1]] - positions[edges[:, 0]])
    cell, lengths = pieces.cell[vertex], np.bincount(side, steps)

    first, sizes = np.searchsorted(cell, cell), np.bincount(cell)[cell]
    after, before = (first + (np.arange(len(cell)) - first + shift) % sizes for shift in (1, -1))
    shares = (1 - EVENNESS) * lengths / np.bincount(cell, lengths)[cell] + EVENNESS / sizes
    polygon = np.exp(2j * np.pi * (np.cumsum(shares) - shares))
    if keeps_shape.any():
        own = developed_outlines(pieces)[vertex]
        turns = np.angle((own[after] - own) * (own - own[before]).conj())
        is_convex = (np.bincount(cell, turns < LEAST_TURN) == 0) & (np.bincount(cell, turns) < 3 * np.pi)
        is_own = (keeps_shape & is_convex)[cell]
        polygon, shares = np.where(is_own, own, polygon), np.where(is_own, 1 / sizes, shares)
    # Round any mean of the sides' midpoints, all the quads are convex.
    polygon -= np.add.reduceat(shares * (polygon + polygon[after]) / 2, np.unique(first))[cell]
    if keeps_shape.any():
        polygon /= np.where(is_own, np.maximum.reduceat(np.abs(polygon), np.unique(first))[cell], 1)

    flat, along = np.zeros(len(positions), complex), np.cumsum(steps) - steps
    flat[edges[:, 0]] = (
        polygon[side] + (along - along[first_edge][side]) / lengths[side] * (polygon[after] - polygon)[side]
    )
    middles = (polygon + polygon[after]) / 2
    # A side is known to both its cells by its least edge.
    ends, count = np.sort(pieces.original[edges], axis=1), len(is_corner)
    name = np.minimum.reduceat(count + ends[:, 0] * count + ends[:, 1], first_edge)
    names = np.column_stack([-1 - cell, name, name[before], pieces.original[vertex]])
    corners = np.unique(names, return_inverse=True)[1].reshape(-1, 4)
    return Polygons(flat, np.column_stack([0 * polygon, middles, middles[before], polygon]), corners, cell)


def _from_corners(outlines: Chains, is_corner: Array) -> Array:
    """Return their edges, with each loop started at a corner."""
    edges, loop = outlines.edges, outlines.chain_of_edge
    first: Array = (outlines.starts[:-1] - np.arange(outlines.count))[loop]
    sizes = np.bincount(loop)[loop]
    corners = np.flatnonzero(is_corner[edges[:, 0]])
    shifts: Array = corners[np.searchsorted(corners, first)] - first
    return edges.take(first + (np.arange(len(edges)) - first + shifts) % sizes, axis=0)
