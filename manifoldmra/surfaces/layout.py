"""How patches meet, and the order in which they own their seams."""

import heapq
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from ..arrays import Array, read_only

# Corner 2u + v lies at (u, v). The edges u=0, u=1, v=0, v=1 run between these corners.
EDGE_ENDS = np.array([[0, 1], [2, 3], [0, 2], [1, 3]])


@dataclass(frozen=True, eq=False)
class Layout:
    """The patches of a surface, without their geometry."""

    cells: tuple[int, ...]  # along each axis of a patch, at level 0
    periodic: tuple[bool, ...]  # axes along which a patch closes on itself
    corners: Array  # (patches, 2 ** axes) numbers, equal where patches share a corner
    across: Array  # (patches, 2 * axes): 4 * patch + edge on the other side of each edge, or -1 for none
    given_order: Array | None = None  # as in a saved field, whose coefficients depend on it

    @classmethod
    def single(cls, cells: tuple[int, ...], periodic: tuple[bool, ...]) -> "Layout":
        """Return the layout of one patch with any number of axes."""
        return cls(cells, periodic, np.arange(2 ** len(cells))[None], np.full((1, 2 * len(cells)), -1))

    @classmethod
    def of_quads(cls, corners: Array) -> "Layout":
        """Return the layout of quads that share an edge wherever they share both its ends."""
        ends = np.sort(corners[:, EDGE_ENDS].reshape(-1, 2), axis=1)
        order = np.lexsort(ends.T)
        twin = np.flatnonzero((ends[order[1:]] == ends[order[:-1]]).all(axis=1))
        across = np.full(len(ends), -1)
        across[order[twin]], across[order[twin + 1]] = order[twin + 1], order[twin]
        return cls((1, 1), (False, False), corners, across.reshape(-1, 4))

    @property
    def count(self) -> int:
        """The number of patches."""
        return len(self.corners)

    @cached_property
    def component(self) -> Array:
        """The connected piece of the surface to which each patch belongs."""
        patch, edge = np.nonzero(self.across >= 0)
        links = sp.coo_array((np.ones(len(patch)), (patch, self.across[patch, edge] // 4)), (self.count, self.count))
        return connected_components(links, directed=False)[1]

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
        """For each patch and edge, whether an earlier patch lies across it."""
        rank = np.argsort(self.order)
        return read_only((self.across >= 0) & (rank[self.across // 4] < rank[:, None]))
