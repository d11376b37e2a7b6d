"""Geodesic Voronoi cells of seed vertices."""

import heapq
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ...basics.arrays import Array
from ...basics.compiled import inner, kernel
from ...basics.groups import linked_groups
from .triangles import TIE, Triangles, best_in_groups

NEAREST_SEEDS = 3  # seeds whose distance each vertex keeps: enough to place a seam or a corner beside it
REACH = 2.5  # edges, by which a front may trail the first and still be followed
RELAXATIONS = 4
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


def grow_cells(mesh: Triangles, seeds: Array, earlier: Voronoi | None = None) -> Voronoi:
    """Give each vertex to the seed that is nearest along the surface. `earlier` are the cells of the first seeds."""
    shape = len(mesh.vertices), NEAREST_SEEDS
    voronoi = Voronoi(*(table.copy() for table in earlier or (np.full(shape, -1), np.full(shape, np.inf))))
    _march(mesh.faces, mesh.edge_of_side, mesh.lengths, *mesh.corners_by_vertex, seeds, *voronoi)
    # A later cell can cut an earlier one in two.
    start, end = mesh.edges.T
    is_within = voronoi.owner[start] == voronoi.owner[end]
    part = linked_groups(shape[0], start[is_within], end[is_within])
    if (is_astray := part != part[seeds][voronoi.owner]).any():
        shore = np.unique(mesh.edges[is_astray[start] != is_astray[end]])
        away, _, source = dijkstra(mesh.graph, True, shore[~is_astray[shore]], return_predecessors=True, min_only=True)
        source = source[is_astray]
        voronoi.distances[is_astray] = voronoi.distances[source] + away[is_astray, None]
        voronoi.cells[is_astray] = voronoi.cells[source]
    return voronoi


def spread_seeds(mesh: Triangles, count: int, fixed: Array) -> Array:
    """Return about `count` evenly spread vertices, and at least one on each component. Some `fixed` ones come first."""
    size, graph, component = len(mesh.vertices), mesh.graph, mesh.component
    seeds = best_in_groups(component, mesh.positions @ [0.8, 0.5, 0.3]).tolist()
    seeds = [*fixed.tolist(), *(seed for seed in seeds if not np.isin(component[seed], component[fixed]))]
    distance = dijkstra(graph, indices=seeds, min_only=True)
    for _ in range(min(count - 1, size - len(seeds))):
        seeds.append(int(distance.argmax()))
        distance = np.minimum(distance, dijkstra(graph, indices=seeds[-1], limit=distance.max()))

    chosen, mass = np.array(seeds), mesh.at_vertices(mesh.areas)
    for _ in range(RELAXATIONS):  # Lloyd's method
        nearest = dijkstra(graph, indices=chosen, min_only=True, return_predecessors=True)[2]
        number = np.empty(size, np.int64)
        number[chosen] = np.arange(len(chosen))
        cell = number[nearest]
        moments = np.column_stack([np.bincount(cell, mass * axis) for axis in mesh.positions.T])
        centres = moments / np.bincount(cell, mass).clip(1e-300)[:, None]
        nearness = 1 - np.linalg.norm(mesh.positions - centres[cell], axis=1)  # ties are judged relative to the score
        chosen = best_in_groups(cell, nearness)
        chosen[: len(fixed)] = fixed
    return chosen


@kernel
def _march(
    faces: Array,
    edge_of_side: Array,
    lengths: Array,
    corners: Array,
    first_corner: Array,
    seeds: Array,
    cells: Array,
    distances: Array,
) -> None:
    """Dijkstra's method with straight paths across faces. Fronts run a little past their own cells."""
    offered_cell, offered = np.full(len(cells), -1), np.full(len(cells), np.inf)
    lag = min(TIE, lengths.min() / 2)  # of late seeds: it breaks ties, and each seed still keeps its own vertex
    front = [(lag * cell / (cell + 100), seeds[cell], cell, seeds[cell]) for cell in range(len(seeds))]
    heapq.heapify(front)
    while front:
        distance, vertex, cell, source = heapq.heappop(front)
        slot = 0 if cells[vertex, 0] == cell else 1 if cells[vertex, 1] == cell else 2
        top = 0 if source == vertex or cells[source, 0] == cell else 1  # a cell grows only from its own vertices
        if distance >= 0.999 * distances[vertex, slot] or (top and cells[vertex, 0] < 0):
            continue
        while slot > top and distance < distances[vertex, slot - 1]:
            cells[vertex, slot], distances[vertex, slot] = cells[vertex, slot - 1], distances[vertex, slot - 1]
            slot -= 1
        cells[vertex, slot], distances[vertex, slot] = cell, distance
        for index in range(first_corner[vertex], first_corner[vertex + 1]):
            face, corner = corners[index] // 3, corners[index] % 3
            after, before = (corner + 1) % 3, (corner + 2) % 3
            for turn in range(2):
                target, helper = (
                    (faces[face, after], faces[face, before]) if turn else (faces[face, before], faces[face, after])
                )
                direct = lengths[edge_of_side[face, corner if turn else before]]
                base = lengths[edge_of_side[face, before if turn else corner]]
                further, known = np.inf, distances[target, 2]
                for other in range(NEAREST_SEEDS):
                    further = distances[helper, other] if cells[helper, other] == cell else further
                    known = distances[target, other] if cells[target, other] == cell else known
                if known <= distance:
                    continue
                path = _across(distance, further, base, direct, lengths[edge_of_side[face, after]])
                if path >= 0.999 * known or (offered_cell[target] == cell and path >= offered[target]):
                    continue
                if slot and path > distances[target, 0] + REACH * max(direct, base):
                    continue
                if slot == 0 and path < offered[target]:
                    offered_cell[target], offered[target] = cell, path
                heapq.heappush(front, (path, target, cell, vertex))


@inner
def _across(to_a: float, to_b: float, ab: float, ac: float, bc: float) -> float:
    """Return the distance to corner c, by laying the seed flat beyond the side ab if the path crosses it."""
    if abs(to_a - to_b) < ab < to_a + to_b:
        seed_x, c_x = (to_a**2 - to_b**2 + ab**2) / (2 * ab), (ac**2 - bc**2 + ab**2) / (2 * ab)
        seed_y, c_y = np.sqrt(max(to_a**2 - seed_x**2, 0.0)), np.sqrt(max(ac**2 - c_x**2, 0.0))
        if 0 < seed_x * c_y + c_x * seed_y < ab * (seed_y + c_y):
            return np.sqrt((c_x - seed_x) ** 2 + (c_y + seed_y) ** 2)
    return to_a + ac
