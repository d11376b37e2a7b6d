"""Geodesic Voronoi cells of seed vertices."""

import heapq
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import dijkstra

from ...basics.arrays import Array
from ...basics.compiled import inner, kernel
from ...basics.groups import linked_groups
from .triangles import Triangles, best_in_groups

NEAREST_SEEDS = 3  # seeds whose distance each vertex keeps: enough to place a seam or a corner beside it
MARGIN = 0.05  # a seam keeps this share of an edge away from its ends


class Voronoi(NamedTuple):
    """For each vertex, its own cell and the next nearest ones, with the distances to their seeds."""

    cells: Array  # (vertices, NEAREST_SEEDS); -1 where there are fewer
    distances: Array

    @property
    def owner(self) -> Array:
        """The cell of each vertex. Every cell is connected."""
        return self.cells[:, 0]

    def crossings(self, edges: Array, lengths: Array) -> Array:
        """Return how far along each edge between two cells their distances are equal."""

        def lead(vertex: Array, other: Array) -> Array:
            known = np.where(self.cells[vertex] == self.owner[other, None], self.distances[vertex], np.inf)
            to_other = np.minimum(known.min(axis=1), self.distances[other, 0] + lengths)
            return np.maximum(to_other - self.distances[vertex, 0], 1e-6 * lengths)

        first, second = lead(edges[:, 0], edges[:, 1]), lead(edges[:, 1], edges[:, 0])
        return (first / (first + second)).clip(MARGIN, 1 - MARGIN)


def grow_cells(mesh: Triangles, seeds: Array) -> Voronoi:
    """Give each vertex to the seed that is nearest along the surface."""
    count = len(mesh.vertices)
    reach = np.zeros(count)
    np.maximum.at(reach, mesh.edges.ravel(), np.repeat(2.5 * mesh.lengths, 2))
    voronoi = Voronoi(np.full((count, NEAREST_SEEDS), -1), np.full((count, NEAREST_SEEDS), np.inf))
    sides = mesh.lengths[mesh.edge_of_side]
    _march(mesh.faces, sides, *mesh.corners_by_vertex, reach, seeds, *voronoi)
    return voronoi


def spread_seeds(mesh: Triangles, count: int, relaxations: int = 4) -> Array:
    """Return about `count` evenly spread vertices, and at least one on each component."""
    size = len(mesh.vertices)
    graph = sp.csr_array((mesh.lengths, tuple(mesh.edges.T.astype(np.int32))), shape=(size, size))
    graph = graph + graph.T
    seeds = best_in_groups(linked_groups(size, *mesh.edges.T), mesh.positions @ [0.8, 0.5, 0.3]).tolist()
    distance = dijkstra(graph, indices=seeds, min_only=True)
    for _ in range(min(count - 1, size - len(seeds))):
        seeds.append(int(distance.argmax()))
        distance = np.minimum(distance, dijkstra(graph, indices=seeds[-1], limit=distance.max()))

    chosen, mass = np.array(seeds), mesh.at_vertices(mesh.areas)
    for _ in range(relaxations):  # Lloyd's method
        nearest = dijkstra(graph, indices=chosen, min_only=True, return_predecessors=True)[2]
        cell = np.unique(nearest, return_inverse=True)[1]
        moments = np.column_stack([np.bincount(cell, mass * axis) for axis in mesh.positions.T])
        centres = moments / np.bincount(cell, mass)[:, None]
        chosen = best_in_groups(cell, -np.linalg.norm(mesh.positions - centres[cell], axis=1))
    return chosen


@kernel
def _march(
    faces: Array,
    sides: Array,
    corners: Array,
    first_corner: Array,
    reach: Array,
    seeds: Array,
    cells: Array,
    distances: Array,
) -> None:
    """Dijkstra's method with straight paths across faces. Fronts run a little past their own cells."""
    offered_cell, offered = np.full(len(cells), -1), np.full(len(cells), np.inf)
    front = [(0.0, seeds[cell], cell, seeds[cell]) for cell in range(len(seeds))]
    heapq.heapify(front)
    while front:
        distance, vertex, cell, source = heapq.heappop(front)
        slot = _slot(cells, vertex, cell)
        if slot < 0 or distance > 0.999 * distances[vertex, slot] or distance > distances[vertex, 0] + reach[vertex]:
            continue
        if slot == 0 and cells[vertex, 0] < 0 and source != vertex and cells[source, 0] != cell:
            continue  # a cell grows only from its own vertices, and so stays connected
        cells[vertex, slot], distances[vertex, slot] = cell, distance
        for index in range(first_corner[vertex], first_corner[vertex + 1]):
            face, corner = divmod(corners[index], 3)
            after, before = (corner + 1) % 3, (corner + 2) % 3
            for turn in range(2):
                target, helper = (after, before) if turn else (before, after)
                direct, base = (corner, before) if turn else (before, corner)
                target, helper = faces[face, target], faces[face, helper]
                slot, known = _slot(cells, target, cell), _slot(cells, helper, cell)
                if slot < 0:
                    continue
                further = distances[helper, known] if known >= 0 else np.inf
                path = _across(distance, further, sides[face, base], sides[face, direct], sides[face, after])
                if path > 0.999 * distances[target, slot] or (offered_cell[target] == cell and path >= offered[target]):
                    continue
                if cells[vertex, 0] == cell and path < offered[target]:
                    offered_cell[target], offered[target] = cell, path
                heapq.heappush(front, (path, target, cell, vertex))


@inner
def _slot(cells: Array, vertex: int, cell: int) -> int:
    """Return where a vertex keeps, or could keep, its distance to a cell; or -1."""
    for slot in range(NEAREST_SEEDS):
        if cells[vertex, slot] == cell or cells[vertex, slot] < 0:
            return slot
    return -1


@inner
def _across(to_a: float, to_b: float, ab: float, ac: float, bc: float) -> float:
    """Return the distance to corner c, by laying the seed flat beyond the side ab if the path crosses it."""
    if abs(to_a - to_b) < ab < to_a + to_b:
        seed_x, c_x = (to_a**2 - to_b**2 + ab**2) / (2 * ab), (ac**2 - bc**2 + ab**2) / (2 * ab)
        seed_y, c_y = np.sqrt(max(to_a**2 - seed_x**2, 0.0)), np.sqrt(max(ac**2 - c_x**2, 0.0))
        if 0 < seed_x * c_y + c_x * seed_y < ab * (seed_y + c_y):
            return np.sqrt((c_x - seed_x) ** 2 + (c_y + seed_y) ** 2)
    return to_a + ac
