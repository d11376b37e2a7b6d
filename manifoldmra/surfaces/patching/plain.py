"""Cells of whole faces, for a mesh on which the usual layout fails. They are discs by the way in which they grow."""

import heapq

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ...basics.arrays import Array
from ...basics.compiled import kernel
from .corners import find_corners
from .dividing import Divided
from .pieces import Pieces
from .seeding import CELL_AREA, LONGEST_EDGE, MOST_FACES
from .stretching import strain
from .subdivide import with_short_edges
from .triangles import Triangles, best_in_groups
from .voronoi import spread_seeds

ROUNDS = 8  # in each, a stretched cell becomes two
JAGGED = 2  # times the usual stretch is allowed, since a border along edges is up to twice as long as a straight one


def grown_cells(mesh: Triangles, side: float) -> Divided:
    """Grow cells round evenly spread seeds, and add a seed at the worst vertex of each stretched one."""
    mesh = with_short_edges(mesh, LONGEST_EDGE, MOST_FACES)
    seeds = spread_seeds(mesh, round(1 / (CELL_AREA * side**2)), np.arange(0))
    for _ in range(ROUNDS):
        cells = _cells(mesh, _discs(mesh, seeds))
        pieces = cells.pieces.without_chords()
        mass, load = strain(pieces, cells.is_corner, JAGGED * side)
        is_free = (pieces.original < len(mesh.vertices)) & ~np.isin(pieces.original, seeds)
        free = np.flatnonzero(is_free & (pieces.total(load - mass) > 0)[pieces.cell])
        if not len(free):
            break
        worst = free[best_in_groups(pieces.cell[free], load[free] / mass[free].clip(1e-300))]
        seeds = np.union1d(seeds, pieces.original[worst])
    return cells


def single_faces(mesh: Triangles) -> Divided:
    """Make each face a cell. That cannot fail."""
    return _cells(mesh, np.arange(len(mesh.faces)))


def _cells(mesh: Triangles, tags: Array) -> Divided:
    pieces = Pieces.of(mesh.changed(tags=tags))
    is_corner = find_corners(pieces, mesh.seams, np.inf)
    return Divided(pieces, is_corner, np.arange(pieces.count), np.zeros(pieces.count, bool))


def _discs(mesh: Triangles, seeds: Array) -> Array:
    """Return the cell of each face."""
    neighbours = np.full(mesh.faces.size, -1)
    neighbours[mesh.twin_sides] = mesh.twin_sides[:, ::-1] // 3
    distances = dijkstra(mesh.graph, indices=seeds, min_only=True)[mesh.faces].mean(axis=1)
    corners, first_corner = mesh.corners_by_vertex
    starts = np.unique(corners[first_corner[seeds]] // 3)
    cells = np.full(len(mesh.faces), -1)
    cells[starts] = np.arange(len(starts))
    _grow(mesh.faces, neighbours.reshape(-1, 3), corners, first_corner, distances, starts, cells)
    return cells


@kernel
def _grow(
    faces: Array, neighbours: Array, corners: Array, first_corner: Array, distances: Array, starts: Array, cells: Array
) -> None:
    """Offer each face to the cells beside it, those near a seed first. A face that none can take starts a cell.

    A disc stays one if it takes a face along two sides, or along one side with a vertex that is new to it.
    """
    front = [(-1.0, starts[cell], cell) for cell in range(len(starts))]
    count = len(starts)
    for start in range(-1, len(faces)):  # the first pass is that of the seeds
        if start >= 0 and cells[start] < 0:
            cells[start] = count
            front.append((-1.0, start, count))
            count += 1
        while front:
            distance, face, cell = heapq.heappop(front)
            if distance >= 0:  # it is no seed
                if cells[face] >= 0:
                    continue
                shared_sides = shared_vertices = 0
                for k in range(3):
                    if neighbours[face, k] >= 0 and cells[neighbours[face, k]] == cell:
                        shared_sides += 1
                    for corner in corners[first_corner[faces[face, k]] : first_corner[faces[face, k] + 1]]:
                        if cells[corner // 3] == cell:
                            shared_vertices += 1
                            break
                if shared_vertices != shared_sides + 1:
                    continue
                cells[face] = cell
            for other in neighbours[face]:
                if other >= 0 and cells[other] < 0:
                    heapq.heappush(front, (distances[other], other, cell))
