"""A triangle mesh with its edges. Nothing here depends on the winding of the faces."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arrays import Array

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

    @cached_property
    def _edge_table(self) -> tuple[Array, Array, Array]:
        start, end, count = self.faces, self.faces[:, NEXT], len(self.vertices)
        keys = (np.minimum(start, end) * count + np.maximum(start, end)).ravel()
        keys, edge_of_side, faces_at = np.unique(keys, return_inverse=True, return_counts=True)
        return np.column_stack(np.divmod(keys, count)), edge_of_side.reshape(-1, 3), faces_at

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
        return sides[np.argsort(edge[sides], kind="stable")].reshape(-1, 2)

    @cached_property
    def lengths(self) -> Array:
        """The length of each edge."""
        return np.linalg.norm(self.positions[self.edges[:, 0]] - self.positions[self.edges[:, 1]], axis=1)

    @cached_property
    def areas(self) -> Array:
        """The area of each face."""
        a, b, c = (self.positions[corner] for corner in self.faces.T)
        return np.linalg.norm(np.cross(b - a, c - a), axis=1) / 2

    @cached_property
    def on_boundary(self) -> Array:
        """Whether each vertex lies on the boundary."""
        return np.bincount(self.edges[self.faces_at_edge == 1].ravel(), minlength=len(self.vertices)) > 0

    def at_vertices(self, per_face: Array) -> Array:
        """Share a quantity of each face equally among its corners."""
        return np.bincount(self.faces.ravel(), np.repeat(per_face / 3, 3), len(self.vertices))


def best_in_groups(group: Array, score: Array) -> Array:
    """Return the item with the highest score in each group that has any, in the order of the groups."""
    highest = np.full(group.max(initial=0) + 1, -np.inf)
    np.maximum.at(highest, group, score)
    winners = np.flatnonzero(score == highest[group])
    return winners[np.unique(group[winners], return_index=True)[1]]
