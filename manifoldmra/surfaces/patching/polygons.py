"""Lay the outline of each cell on a convex polygon, and split the polygon into quads."""

from collections.abc import Hashable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...basics.arrays import Array
from .cutting import Pieces
from .triangles import NEXT, Triangles

EVENNESS = 0.15  # the share of the circle that is dealt out equally, so that no side vanishes
BULGE = 0.15  # a stretch of the boundary that leaves its chord by this share gets a corner


class Polygons(NamedTuple):
    """Each polygon has its centre at the origin, and one quad for each of its corners."""

    flat: Array  # (vertices, 2), filled in on the outlines only
    quads: Array  # (patches, 4, 2): the points at (u, v) = (0, 0), (0, 1), (1, 0), (1, 1)
    corners: Array  # (patches, 4): numbers for those points, on which neighbouring cells agree
    cell: Array  # (patches,), ascending


def lay_out(pieces: Pieces) -> Polygons:
    """Map each side of each cell to a side of its polygon by arc length, so that neighbours agree on it."""
    flat = np.zeros((len(pieces.cell), 2))
    quads, names, cells = [], [], []
    for cell, outline in enumerate(_outlines(pieces)):
        positions, original = pieces.mesh.positions[outline], pieces.original[outline].tolist()
        along = np.r_[0, np.cumsum(np.linalg.norm(np.diff(positions, axis=0), axis=1))]
        stops = _corner_stops(positions, pieces.is_corner[outline], pieces.on_rim[outline])
        polygon = _polygon(np.diff(along[stops]))
        flat[outline] = np.column_stack([np.interp(along, along[stops], axis) for axis in polygon.T])
        middles = (polygon[1:] + polygon[:-1]) / 2
        # A side is known to both its cells by its least edge.
        sides = [min(tuple(sorted(edge)) for edge in pairwise(original[a : b + 1])) for a, b in pairwise(stops)]
        for k, side in enumerate(sides):
            quads.append([np.zeros(2), middles[k], middles[k - 1], polygon[k]])
            names += [("centre", cell), side, sides[k - 1], ("corner", original[stops[k]])]
            cells.append(cell)
    numbers: dict[Hashable, int] = {}
    corners = np.array([numbers.setdefault(name, len(numbers)) for name in names]).reshape(-1, 4)
    return Polygons(flat, np.array(quads), corners, np.array(cells))


def _outlines(pieces: Pieces) -> Iterator[Array]:
    """Yield the vertices round each cell, from a corner back to the same corner."""
    on_outline = pieces.on_rim | (np.bincount(pieces.original) > 1)[pieces.original]
    mesh = Triangles(pieces.mesh.vertices, pieces.mesh.faces[on_outline[pieces.mesh.faces].any(axis=1)])
    outer = (mesh.faces_at_edge[mesh.edge_of_side] == 1) & on_outline[mesh.faces]
    starts, ends = mesh.faces[outer].tolist(), mesh.faces[:, NEXT][outer].tolist()
    neighbours: dict[int, list[int]] = {}
    for vertex, other in zip(starts + ends, ends + starts, strict=True):  # the faces' own direction comes first
        neighbours.setdefault(vertex, []).append(other)
    corners = np.flatnonzero(pieces.is_corner)
    for start in corners[np.unique(pieces.cell[corners], return_index=True)[1]].tolist():
        outline = [start, neighbours[start][0]]
        while outline[-1] != start:
            outline.append(sum(neighbours[outline[-1]]) - outline[-2])
        yield np.array(outline)


def _corner_stops(positions: Array, is_corner: Array, on_rim: Array) -> list[int]:
    """Return where on an outline the polygon's corners lie: at junctions, and at sharp bends of the boundary."""

    def bends(start: int, end: int, depth: int) -> list[int]:
        if depth == 0 or end - start < 2 or not on_rim[start + 1]:
            return []
        chord, offsets = positions[end] - positions[start], positions[start + 1 : end] - positions[start]
        bulges = np.linalg.norm(np.cross(offsets, chord), axis=1) / (chord @ chord)
        if bulges.max() < BULGE:
            return []
        bend = start + 1 + int(bulges.argmax())
        return [*bends(start, bend, depth - 1), bend, *bends(bend, end, depth - 1)]

    junctions = np.flatnonzero(is_corner).tolist()
    return sorted(junctions + [bend for start, end in pairwise(junctions) for bend in bends(start, end, 2)])


def _polygon(lengths: Array) -> Array:
    """Return corners on a circle, spaced like the sides, with the first repeated at the end."""
    shares = (1 - EVENNESS) * lengths / lengths.sum() + EVENNESS / len(lengths)
    angles = 2 * np.pi * np.r_[0, np.cumsum(shares[:-1]), 0]
    corners = np.column_stack([np.cos(angles), np.sin(angles)])
    # Round any mean of the sides' midpoints, all the quads are convex.
    return corners - shares @ (corners[1:] + corners[:-1]) / 2
