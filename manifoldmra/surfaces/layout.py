"""How patches meet, and the order in which they own their seams."""

import heapq
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from ..basics.arrays import Array, Sparse, read_only
from ..basics.groups import linked_groups

# Corner 2u + v lies at (u, v). The edges u=0, u=1, v=0, v=1 run between these corners.
EDGE_ENDS = np.array([[0, 1], [2, 3], [0, 2], [1, 3]])
EDGE_NAMES = ("u=0", "u=1", "v=0", "v=1")


def edge_nodes(grids: Array, depth: int = 0) -> Array:
    """Return the rows along the four edges of a square grid on each patch, or those so far inside."""
    return np.stack([grids[:, depth], grids[:, -1 - depth], grids[:, :, depth], grids[:, :, -1 - depth]], axis=1)


@dataclass(frozen=True, eq=False)
class Layout:
    """The patches of a surface, without their geometry."""

    cells: tuple[int, ...]  # along each axis of a patch, at level 0
    periodic: tuple[bool, ...]  # axes along which a patch closes on itself
    corners: Array  # (patches, 2 ** axes) numbers, equal where patches share a corner
    across: Array  # (patches, 2 * axes): 4 * patch + edge on the other side of each edge, or -1 for none
    flipped: Array  # like `across`: whether the other side runs the other way
    collapsed: Array  # like `across`: whether the edge is a single point
    given_order: Array | None = None  # as in a saved field, whose coefficients depend on it

    @classmethod
    def single(cls, cells: tuple[int, ...], periodic: tuple[bool, ...]) -> "Layout":
        """Return the layout of one patch with any number of axes."""
        no = np.zeros((1, 2 * len(cells)), bool)
        return cls(cells, periodic, np.arange(2 ** len(cells))[None], np.full(no.shape, -1), no, no)

    @classmethod
    def of_quads(cls, corners: Array, order: Array | None = None) -> "Layout":
        """Return the layout of quads that share an edge wherever they share both its ends."""
        directed = corners[:, EDGE_ENDS].reshape(-1, 2)
        ends = np.sort(directed, axis=1)
        edges = np.lexsort(ends.T)
        twin = np.flatnonzero((ends[edges[1:]] == ends[edges[:-1]]).all(axis=1))
        across = np.full(len(ends), -1)
        across[edges[twin]], across[edges[twin + 1]] = edges[twin + 1], edges[twin]
        flipped = ((across >= 0) & (directed[:, 0] != directed[across, 0])).reshape(-1, 4)
        return cls((1, 1), (False, False), corners, across.reshape(-1, 4), flipped, np.zeros_like(flipped), order)

    @property
    def count(self) -> int:
        """The number of patches."""
        return len(self.corners)

    @cached_property
    def component(self) -> Array:
        """The connected piece of the surface to which each patch belongs."""
        patch, edge = np.nonzero(self.across >= 0)
        return linked_groups(self.count, patch, self.across[patch, edge] // 4)

    @cached_property
    def order(self) -> Array:
        """The patches from first to last, so that each meets the earlier ones in whole edges where that can be."""
        if self.given_order is not None:
            if not np.array_equal(np.sort(self.given_order), np.arange(self.count)):
                raise ValueError("the order of the patches is not one")
            return read_only(self.given_order)
        neighbours, corners = (self.across // 4).tolist(), self.corners.tolist()
        placed: dict[int, None] = {}  # an ordered set
        reached: set[int] = set()

        def has_lone_corner(patch: int) -> bool:
            shared = {end for edge, other in enumerate(neighbours[patch]) if other in placed for end in EDGE_ENDS[edge]}
            return any(corner in reached and end not in shared for end, corner in enumerate(corners[patch]))

        for start in range(self.count):
            # A patch that would meet the others in a lone corner waits, and comes up again with each new neighbour.
            waiting = [(False, 0, start)]
            while waiting:
                put_off, since, patch = heapq.heappop(waiting)
                if patch in placed:
                    continue
                if not put_off and has_lone_corner(patch):
                    heapq.heappush(waiting, (True, since, patch))
                    continue
                placed[patch] = None
                reached.update(corners[patch])
                for other in neighbours[patch]:
                    if other >= 0 and other not in placed:
                        heapq.heappush(waiting, (False, len(placed), other))
        return read_only(np.array(list(placed)))

    @cached_property
    def inflow(self) -> Array:
        """For each patch and edge, whether an earlier patch lies across it. Of a patch's own two, the first is."""
        rank, edge = np.argsort(self.order), np.arange(self.across.shape[1])
        later = 8 * rank[:, None] - edge > 8 * rank[self.across // 4] - self.across % 4
        return read_only((self.across >= 0) & later)

    @cached_property
    def is_open(self) -> Array:
        """For each patch and edge, whether that lies on the boundary of the surface."""
        return read_only((self.across < 0) & ~self.collapsed & ~np.repeat(self.periodic, 2))

    @cached_property
    def has_seams(self) -> bool:
        """Whether any edge is joined to another, or to itself in a point."""
        return bool((self.across >= 0).any() or self.collapsed.any())

    @cached_property
    def vertex(self) -> Array:
        """For each corner 4 * patch + k, a number that it shares with those that seams join it to."""
        return linked_groups(4 * self.count, *self.links(np.arange(4 * self.count).reshape(-1, 2, 2)))

    @cached_property
    def corners_at(self) -> Sparse:
        """A row for each vertex, with an entry for each of its corners."""
        return sp.csr_array((np.ones(len(self.vertex), bool), (self.vertex, np.arange(len(self.vertex)))))

    @cached_property
    def earliest_corner(self) -> Array:
        """For each vertex, a corner of the first patch at it."""
        corners = (4 * self.order[:, None] + np.arange(4)).ravel()
        return corners[np.unique(self.vertex[corners], return_index=True)[1]]

    def over_edge(self, patch: Array, edge: int, along: Array, last: int = 1) -> tuple[Array, Array]:
        """Return the patches across an edge, and the coordinates there of points so far along it, from 0 to `last`."""
        other, other_edge = np.divmod(self.across[patch, edge], 4)
        coordinates = np.column_stack([other_edge % 2 * last, np.where(self.flipped[patch, edge], last - along, along)])
        return other, np.where(other_edge[:, None] < 2, coordinates, coordinates[:, ::-1])

    def links(self, index: Array) -> tuple[Array, Array]:
        """Return the pairs of nodes that are one point, given the nodes of a square grid on each patch."""
        edges = edge_nodes(index)
        theirs, poles = edges.reshape(-1, edges.shape[2])[self.across[self.inflow]], edges[self.collapsed]
        theirs = np.where(self.flipped[self.inflow][:, None], theirs[:, ::-1], theirs)
        return np.r_[edges[self.inflow].ravel(), poles[:, 1:].ravel()], np.r_[theirs.ravel(), poles[:, :-1].ravel()]
