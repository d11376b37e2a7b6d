"""A triangle mesh with its edges. Nothing here depends on the winding of the faces."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from ...basics.arrays import Array, Sparse
from ...basics.compiled import inner, kernel
from ...basics.groups import grouped_order, linked_groups

Vector = tuple[float, float, float]

NEXT, PREVIOUS = [1, 2, 0], [2, 0, 1]
ASKEW = np.array([0.81, 0.47, 0.35])  # a direction with which no part is lined up
TIE = 1e-7  # evenly split edges make exact ties, which the order must break and not rounding
NEARLY_HALF = 0.47  # rounds a number to the nearest whole one, with no tie at a half


@dataclass(frozen=True, eq=False)
class Triangles:
    """Vertices and faces. Side k of a face runs from its corner k to the next.

    Lengths are measured on the first three columns of `vertices`; any others are carried along.
    `seams` are the ends of the edges along which cells must part, and `tags` has a number for each face.
    """

    vertices: Array
    faces: Array
    seams: Array = field(default_factory=lambda: np.empty((0, 2), np.int64))
    tags: Array = field(default_factory=lambda: np.empty(0, np.int64))

    @property
    def positions(self) -> Array:
        """The `(n, 3)` coordinates."""
        return self.vertices[:, :3]

    def changed(self, **arrays: Array) -> "Triangles":
        """Return the same faces with other vertices, seams or tags, and keep what is known of them."""
        other = replace(self, **arrays)
        kept = ["_edge_table", "on_boundary", "corners_by_vertex", "component"]
        kept += [] if "vertices" in arrays else ["lengths", "areas", "angles"]
        vars(other).update({name: known for name, known in vars(self).items() if name in kept})
        return other

    @cached_property
    def _edge_table(self) -> tuple[Array, Array, Array, Array]:
        faces, sides = np.ascontiguousarray(self.faces, np.int64), self.faces.size
        edges, twins, counts = (
            np.empty((sides, 2), np.int64),
            np.empty((sides // 2, 2), np.int64),
            np.zeros(sides, np.int64),
        )
        edge_of_side = np.empty(sides, np.int64)
        count, pairs = _number_edges(faces.ravel(), len(self.vertices), edges, edge_of_side, counts, twins)
        return edges[:count], edge_of_side.reshape(-1, 3), counts[:count], twins[:pairs]

    @property
    def edges(self) -> Array:
        """The two ends of each edge, the lower number first."""
        return self._edge_table[0]

    @property
    def edge_of_side(self) -> Array:
        """The edge on each side of each face."""
        return self._edge_table[1]

    @property
    def faces_at_edge(self) -> Array:
        """How many faces each edge has: 1 on the boundary and 2 inside."""
        return self._edge_table[2]

    @property
    def twin_sides(self) -> Array:
        """The two sides, numbered 3 * face + k, at each edge that has just two."""
        return self._edge_table[3]

    @cached_property
    def corners_by_vertex(self) -> tuple[Array, Array]:
        """The corners, numbered 3 * face + k, in the order of their vertices; and where those of each vertex start."""
        return grouped_order(self.faces.ravel(), len(self.vertices))

    @cached_property
    def lengths(self) -> Array:
        """The length of each edge."""
        lengths = np.empty(len(self.edges))
        _lengths(np.asarray(self.vertices, float, order="C"), self.edges, lengths)
        return lengths

    @cached_property
    def areas(self) -> Array:
        """The area of each face."""
        areas = np.empty(len(self.faces))
        _areas(np.require(self.vertices, float, ["C", "W"]), np.require(self.faces, np.int64, ["C", "W"]), areas)
        return areas

    @cached_property
    def on_boundary(self) -> Array:
        """Whether each vertex lies on the boundary."""
        return np.bincount(self.edges[self.faces_at_edge == 1].ravel(), minlength=len(self.vertices)) > 0

    @cached_property
    def angles(self) -> Array:
        """The angle at each corner of each face."""
        angles = np.empty(self.faces.shape)
        _angles(self.vertices, self.faces, angles)
        return angles

    @cached_property
    def angle_sums(self) -> Array:
        """The angle round each vertex: 2π where the surface can be laid flat, and π on a straight boundary."""
        return np.bincount(self.faces.ravel(), self.angles.ravel(), len(self.vertices))

    @cached_property
    def curvatures(self) -> Array:
        """The Gaussian curvature that each inner vertex holds."""
        return np.where(self.on_boundary, 0, 2 * np.pi - self.angle_sums)

    @cached_property
    def is_seam(self) -> Array:
        """Whether each edge is among the `seams`."""
        return pair_rows(self.edges, self.seams) >= 0

    @property
    def on_crease(self) -> Array:
        """Whether each vertex lies on a seam that is no boundary."""
        creases = self.edges[self.is_seam & (self.faces_at_edge == 2)] if len(self.seams) else self.seams
        return np.bincount(creases.ravel(), minlength=len(self.vertices)) > 0

    @cached_property
    def graph(self) -> Sparse:
        """The lengths of the edges, by their ends in both orders."""
        size = len(self.vertices)
        graph = sp.csr_array((self.lengths.clip(1e-300), tuple(self.edges.T.astype(np.int32))), shape=(size, size))
        return graph + graph.T

    @cached_property
    def component(self) -> Array:
        """The connected piece of each vertex."""
        return linked_groups(len(self.vertices), *self.edges.T)

    def parts(self, is_cut: Array) -> Array:
        """Number for each face the part in which it lies, if the mesh is cut along some edges."""
        sides = self.twin_sides[~is_cut[self.edge_of_side.ravel()[self.twin_sides[:, 0]]]]
        return linked_groups(len(self.faces), *(sides // 3).T)

    def at_vertices(self, per_face: Array) -> Array:
        """Share a quantity of each face equally among its corners."""
        return np.bincount(self.faces.ravel(), np.repeat(per_face / 3, 3), len(self.vertices))


def norms(vectors: Array) -> Array:
    """Return the lengths along the last axis, several times faster than NumPy's own function."""
    return np.sqrt(np.einsum("...c,...c->...", vectors, vectors))


def pair_rows(pairs: Array, table: Array) -> Array:
    """Return the row of a table that has each pair of vertices, in either order; or -1."""
    if not len(table):
        return np.full(pairs.shape[:-1], -1)
    keys, known = (np.minimum(*ends) << 32 | np.maximum(*ends) for ends in (np.moveaxis(pairs, -1, 0), table.T))
    order = np.argsort(known, kind="stable")
    rows = order[np.searchsorted(known[order], keys).clip(max=len(order) - 1)]
    return np.where(known[rows] == keys, rows, -1)


@kernel
def _number_edges(
    corners: Array, vertices: int, edges: Array, edge_of_side: Array, counts: Array, twins: Array
) -> tuple[int, int]:
    """Sort the sides by their lower end; there, look the higher end up. Return the numbers of edges and of twins."""
    starts, order, higher = (
        np.zeros(vertices + 2, np.int64),
        np.empty(len(corners), np.int32),
        np.empty(len(corners), np.int32),
    )
    for side in range(len(corners)):
        starts[min(corners[side], corners[side + 1 if side % 3 < 2 else side - 2]) + 2] += 1
    for vertex in range(vertices):
        starts[vertex + 2] += starts[vertex + 1]
    for side in range(len(corners)):
        a, b = corners[side], corners[side + 1 if side % 3 < 2 else side - 2]
        order[starts[min(a, b) + 1]], higher[starts[min(a, b) + 1]] = side, max(a, b)
        starts[min(a, b) + 1] += 1
    last_entry, edge_to, count, pairs = np.empty(vertices, np.int64), np.full(vertices, -1), 0, 0
    for low in range(vertices):
        first = count
        for entry in range(starts[low], starts[low + 1]):
            high = higher[entry]
            if edge_to[high] < first:
                edge_to[high], edges[count, 0], edges[count, 1], count = count, low, high, count + 1
            edge_of_side[order[entry]], last_entry[high] = edge_to[high], entry
            counts[edge_to[high]] += 1
        for entry in range(starts[low], starts[low + 1]):
            if counts[edge_to[higher[entry]]] == 2 and last_entry[higher[entry]] != entry:
                twins[pairs, 0], twins[pairs, 1], pairs = order[entry], order[last_entry[higher[entry]]], pairs + 1
    return count, pairs


@kernel
def _lengths(vertices: Array, edges: Array, lengths: Array) -> None:
    for edge in range(len(edges)):
        along = between(vertices, edges[edge, 0], edges[edge, 1])
        lengths[edge] = np.sqrt(dot(along, along))


@kernel
def _areas(vertices: Array, faces: Array, areas: Array) -> None:
    for face in range(len(faces)):
        normal = cross(
            between(vertices, faces[face, 0], faces[face, 1]), between(vertices, faces[face, 0], faces[face, 2])
        )
        areas[face] = np.sqrt(dot(normal, normal)) / 2


@kernel
def _angles(vertices: Array, faces: Array, angles: Array) -> None:
    for face in range(len(faces)):
        for corner in range(3):
            here, a, b = faces[face, corner], faces[face, (corner + 1) % 3], faces[face, (corner + 2) % 3]
            to_a, to_b = between(vertices, here, a), between(vertices, here, b)
            normal = cross(to_a, to_b)
            angles[face, corner] = np.arctan2(np.sqrt(dot(normal, normal)), dot(to_a, to_b))


@inner
def between(positions: Array, a: int, b: int) -> Vector:
    """Return the vector from one vertex to another."""
    return positions[b, 0] - positions[a, 0], positions[b, 1] - positions[a, 1], positions[b, 2] - positions[a, 2]


@inner
def cross(a: Vector, b: Vector) -> Vector:
    """Return the vector product."""
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inner
def dot(a: Vector, b: Vector) -> float:
    """Return the scalar product."""
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def best_in_groups(group: Array, score: Array) -> Array:
    """Return the item with the highest score in each group that has any, in the order of the groups.

    Among scores that differ by rounding alone, the first wins.
    """
    highest = np.full(group.max(initial=0) + 1, -np.inf)
    np.maximum.at(highest, group, score)
    winners = np.flatnonzero(score >= highest[group] - TIE * np.abs(highest[group]))
    return winners[np.unique(group[winners], return_index=True)[1]]
