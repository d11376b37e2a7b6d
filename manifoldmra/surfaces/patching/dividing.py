"""Divide cells along straight lines, until each corner is one that a patch can have."""

from typing import NamedTuple

import numpy as np

from ...basics.arrays import Array
from .diagonals import is_wide, plan_diagonals
from .flattening import flatten
from .pieces import Pieces
from .polygons import lay_out
from .tracing import traced
from .triangles import Triangles, best_in_groups, norms
from .unrolling import enclosed_areas, unrolled

Plans = dict[int, tuple[Array, Array]]  # for some cells: the vertices at the nodes, and the lines

MOST_SIDES = 8
MOST_CORNERS = 1000  # of a cell that is divided: the work grows with their cube
MOST_DISTORTION = 1.8  # of the map in which lines are drawn; each part is then flattened anew


class Divided(NamedTuple):
    """A cell whose division failed is left whole."""

    pieces: Pieces
    is_corner: Array  # of each original vertex
    parent: Array  # of each cell
    keeps_shape: Array  # of each cell: whether its polygon should be like it


def divided(pieces: Pieces, is_corner: Array, is_wanted: Array, tips: Array, side: float) -> Divided:
    """Divide the wanted cells that can be unrolled, and those with one of the original vertices `tips` inside."""
    is_tip = np.isin(pieces.original, tips) & ~pieces.mesh.on_boundary
    counts = pieces.total(is_corner[pieces.original])
    is_wanted = is_wanted & (counts <= MOST_CORNERS)
    has_tip = (pieces.total(is_tip) > 0) & (counts <= MOST_CORNERS)
    flat, is_flat = unrolled(pieces, is_wanted & ~has_tip, MOST_DISTORTION)
    plans = _diagonals(pieces, is_corner, flat, is_flat, side) if is_flat.any() else {}
    is_crowded = is_wanted & ~is_flat & (pieces.holes == 0) & (counts > MOST_SIDES)
    if (is_round := has_tip | is_crowded).any():
        some, vertices = pieces.take(is_round)
        flat[vertices] = flatten(some, lay_out(some, is_corner, np.zeros(some.count, bool)).flat)
        for cell in np.flatnonzero(is_round).tolist():
            own = np.arange(*pieces.first_vertex[cell : cell + 2])
            nodes = own[is_corner[pieces.original[own]]]
            nodes = nodes[np.argsort(np.angle(flat[nodes] - flat[nodes].mean()))]
            if has_tip[cell]:
                plans[cell] = _spokes(flat, nodes, own[is_tip[own].argmax()])
            else:
                plans[cell] = nodes, np.array(_chords(pieces.mesh.positions[nodes], np.arange(len(nodes))))
    while plans:
        cells, corners, parent, has_failed = _carried_out(pieces, is_corner, flat, plans)
        if not has_failed.any():
            return Divided(cells, corners, parent, (is_wanted | has_tip)[parent])
        plans = {cell: plan for cell, plan in plans.items() if not has_failed[cell]}
    return Divided(pieces, is_corner, np.arange(pieces.count), is_wanted)


def _spokes(flat: Array, nodes: Array, tip: int) -> tuple[Array, Array]:
    """Join a tip to two corners on opposite sides. Each part gets half of its angle, which is under 1.2π."""
    ways = np.exp(1j * np.angle(flat[nodes] - flat[tip]))
    ends = np.unravel_index(np.abs(ways[:, None] + ways).argmin(), (len(nodes), len(nodes)))
    return np.r_[tip, nodes[list(ends)]], np.array([[0, 1, 1], [0, 2, 1]])


def _chords(points: Array, ring: Array) -> list[list[int]]:
    """Halve a ring of corners at its narrowest neck, until no part has too many."""
    if len(ring) <= MOST_SIDES:
        return []
    first, last = np.triu_indices(len(ring), 2)
    sides = np.minimum(last - first, len(ring) - last + first)
    best = np.where(sides > 2, norms(points[ring[first]] - points[ring[last]]) / sides**2, np.inf).argmin()
    a, b = first[best], last[best]
    return [[ring[a], ring[b], 1], *_chords(points, ring[a : b + 1]), *_chords(points, np.r_[ring[b:], ring[: a + 1]])]


def _diagonals(pieces: Pieces, is_corner: Array, flat: Array, is_flat: Array, side: float) -> Plans:
    """Plan the flat cells that need any line."""
    areas, cell_of_loop = enclosed_areas(pieces, flat), pieces.cell_of_outline
    is_outer = np.isin(np.arange(len(areas)), best_in_groups(cell_of_loop, np.abs(areas)))
    loops: dict[int, list[Array]] = {}
    for loop in np.flatnonzero(is_flat[cell_of_loop]).tolist():  # with the cell on their left
        path = pieces.outlines.path(loop)
        loops.setdefault(cell_of_loop[loop], []).append(path if (areas[loop] > 0) == is_outer[loop] else path[::-1])
    plans = {}
    for cell, paths in loops.items():
        nodes, numbers, directions, count = [], [], [], 0
        for path in paths:
            stops = np.flatnonzero(is_corner[pieces.original[path[:-1]]])
            own, count = count + np.arange(len(stops)), count + len(stops)
            nodes.append(path[stops])
            numbers.append(np.column_stack([own, np.roll(own, -1), np.roll(own, 1)]))
            directions.append(_directions(flat[path], stops))
        if is_wide(wedges := np.concatenate(directions)).any():
            walls = np.concatenate([np.column_stack([flat[path[:-1]], flat[path[1:]]]) for path in paths])
            vertices = np.concatenate(nodes)
            if len(lines := plan_diagonals(flat[vertices], np.concatenate(numbers), wedges, walls, side)):
                plans[cell] = vertices, lines
    return plans


def _directions(loop: Array, stops: Array) -> Array:
    """Return those in which a loop leaves each stop and came to it, over a fifth of a side and over next to nothing."""
    along = np.r_[0, np.cumsum(np.abs(np.diff(loop)))]
    sides = np.diff(np.r_[along[stops], along[stops[0]] + along[-1]])
    steps = np.column_stack([sides, -np.roll(sides, 1)])
    there = np.interp((along[stops, None] + np.c_[steps / 5, steps / 500]) % along[-1], along, loop)
    return np.angle(there - loop[stops, None])


def _carried_out(pieces: Pieces, is_corner: Array, flat: Array, plans: Plans) -> tuple[Pieces, Array, Array, Array]:
    """Return the cells, the corners, the parent of each cell, and for each parent whether its plan failed."""
    mesh, count = pieces.mesh, len(pieces.cell)
    is_kept = ~np.isin(mesh.tags, list(plans))
    vertices, faces, parents, seams, nodes = [mesh.vertices], [], [], [], []
    for cell, (own_nodes, lines) in plans.items():
        own, own_faces = (slice(*first[cell : cell + 2]) for first in (pieces.first_vertex, pieces.first_face))
        found = traced(mesh.vertices[own], flat[own], mesh.faces[own_faces] - own.start, own_nodes - own.start, lines)
        vertices.append(found.vertices[own.stop - own.start :])
        number = np.r_[own, count : (count := count + len(vertices[-1]))]
        faces.append(number[found.faces])
        parents.append(np.full(len(found.faces), cell))
        seams.append(number[found.seams])
        nodes.append(number[found.nodes])
    split = Triangles(np.concatenate(vertices), np.concatenate(faces), np.concatenate(seams))
    tags = np.r_[mesh.tags[is_kept], pieces.count + split.parts(split.is_seam)]
    parted = Pieces.of(Triangles(split.vertices, np.r_[mesh.faces[is_kept], split.faces], tags=tags))
    parent = np.empty(tags.max() + 1, np.int64)
    parent[tags] = np.concatenate([mesh.tags[is_kept], *parents])
    parent = parent[np.bincount(tags) > 0]

    original = np.r_[pieces.original, len(is_corner) + np.arange(count - len(pieces.cell))]
    is_corner = np.r_[is_corner, np.zeros(count - len(pieces.cell), bool)]
    is_corner[original[np.concatenate(nodes)]] = True
    cells = Pieces(parted.mesh, original[parted.original])
    is_faulty = (cells.holes != 0) | (cells.total(is_corner[cells.original] & cells.mesh.on_boundary) < 3)
    # Where lines went astray, cells meet in points that are no corners.
    copies = (
        np.bincount(parted.original)[parted.original]
        + np.r_[mesh.on_boundary, np.zeros(count - len(pieces.cell))][parted.original]
    )
    is_faulty |= cells.total((copies > 2) & ~is_corner[cells.original]) > 0
    # A line that grazes the outline puts a vertex there which the neighbour does not have.
    is_foreign = split.on_boundary & (np.arange(count) >= len(pieces.cell))
    is_faulty |= cells.total(is_foreign[parted.original]) > 0
    is_planned = np.isin(np.arange(pieces.count), list(plans))
    return cells, is_corner, parent, is_planned & (np.bincount(parent, is_faulty) > 0)
