"""A triangle mesh with its edges. Nothing here depends on the winding of the faces."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...basics.arrays import Array
from ...basics.groups import grouped_order

NEXT, PREVIOUS = [1, 2, 0], [2, 0, 1]


@dataclass(frozen=True, eq=False)
class Triangles:
    """Vertices and faces. Side k of a face runs from its corner k to the next.

    Lengths are measured on the first three columns of `vertices`; any others are carried along.
    """

    vertices: Array
    faces: Array

    @property
    def positions(self) -> Array:
        """The `(n, 3)` coordinates."""
        return self.vertices[:, :3]

    def moved(self, vertices: Array) -> "Triangles":
        """Return the same faces on other vertices, without finding the edges again."""
        other = Triangles(vertices, self.faces)
        vars(other)["_edge_table"] = self._edge_table
        return other

    @cached_property
    def _edge_table(self) -> tuple[Array, Array, Array]:
        start, end, count = self.faces.ravel(), self.faces[:, NEXT].ravel(), len(self.vertices)
        low, high = np.minimum(start, end), np.maximum(start, end)
        order = grouped_order(high, count)[0]
        order = order[grouped_order(low[order], count)[0]]
        is_first = np.diff((low * count + high)[order], prepend=-1) != 0
        edge_of_side, first = np.empty(len(order), np.int64), order[is_first]
        edge_of_side[order] = np.cumsum(is_first) - 1
        return np.column_stack([low[first], high[first]]), edge_of_side.reshape(-1, 3), np.bincount(edge_of_side)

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

    @cached_property
    def twin_sides(self) -> Array:
        """The two sides, numbered 3 * face + k, at each edge that has just two."""
        edge = self.edge_of_side.ravel()
        sides = np.flatnonzero(self.faces_at_edge[edge] == 2)
        return sides[grouped_order(edge[sides], len(self.edges))[0]].reshape(-1, 2)

    @cached_property
    def corners_by_vertex(self) -> tuple[Array, Array]:
        """The corners, numbered 3 * face + k, in the order of their vertices; and where those of each vertex start."""
        return grouped_order(self.faces.ravel(), len(self.vertices))

    @cached_property
    def lengths(self) -> Array:
        """The length of each edge."""
        return norms(np.subtract(*self._at(self.edges)))

    @cached_property
    def areas(self) -> Array:
        """The area of each face."""
        a, b, c = self._at(self.faces)
        return norms(np.cross(b - a, c - a)) / 2

    @cached_property
    def on_boundary(self) -> Array:
        """Whether each vertex lies on the boundary."""
        return np.bincount(self.edges[self.faces_at_edge == 1].ravel(), minlength=len(self.vertices)) > 0

    def at_vertices(self, per_face: Array) -> Array:
        """Share a quantity of each face equally among its corners."""
        return np.bincount(self.faces.ravel(), np.repeat(per_face / 3, 3), len(self.vertices))

    def _at(self, table: Array) -> list[Array]:
        positions = np.ascontiguousarray(self.positions)
        return [positions.take(column, axis=0) for column in table.T]


def norms(vectors: Array) -> Array:
    """Return the lengths along the last axis, several times faster than NumPy's own function."""
    return np.sqrt(np.einsum("...c,...c->...", vectors, vectors))


def best_in_groups(group: Array, score: Array) -> Array:
    """Return the item with the highest score in each group that has any, in the order of the groups."""
    highest = np.full(group.max(initial=0) + 1, -np.inf)
    np.maximum.at(highest, group, score)
    winners = np.flatnonzero(score == highest[group])
    return winners[np.unique(group[winners], return_index=True)[1]]
