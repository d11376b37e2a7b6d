"""Nested dissection: an order of the unknowns in which a Cholesky factor stays sparse."""

from typing import NamedTuple

import numpy as np

from ..basics.arrays import Array, Sparse
from ..basics.compiled import kernel

LEAF = 96  # unknowns that are cheaper to treat as dense than to split


class Part(NamedTuple):
    """The unknowns at `start:stop` in the new order, which are eliminated together after their children."""

    start: int
    stop: int
    children: list[int]


def dissect(pattern: Sparse) -> tuple[Array, list[Part]]:
    """Return the unknowns of a symmetric pattern in their new order, and its parts, children first.

    Each separator is the part of a layer of a breadth-first search that touches the next layer, and is eliminated
    after both sides (George and Liu, 1978).
    """
    size = pattern.shape[0]
    depth, queue = np.full(size, -2, np.int32), np.empty(size, np.int64)
    leads_on = np.zeros(size, bool)
    order: list[Array] = []
    parts: list[Part] = []

    def layers(members: Array, sources: Array) -> Array:
        """Return twice each member's distance from the sources, and 1 more if it leads on; negative if cut off."""
        _search(pattern.indptr, pattern.indices, members, sources, depth, queue, leads_on)
        found = 2 * depth[members] + leads_on[members]
        depth[members] = -2
        return found

    def add(members: Array, children: list[int]) -> list[int]:
        start = parts[-1].stop if parts else 0
        order.append(members)
        parts.append(Part(start, start + len(members), children))
        return [len(parts) - 1]

    def split(members: Array) -> list[int]:
        roots: list[int] = []
        while len(members):
            if len(members) <= LEAF:
                return roots + add(members, [])
            first = layers(members, members[:1])
            piece, members, first = members[first >= 0], members[first < 0], first[first >= 0]
            # Layers from a far corner bend round it. Layers from the last of those run straight across.
            bent = layers(piece, piece[[first.argmax()]])
            straight = layers(piece, piece[bent == bent.max()])
            cost, cut, layer = min((_best_cut(layer) for layer in (first, bent, straight)), key=lambda c: c[0])
            if len(piece) <= LEAF or cost == np.inf:
                roots += add(piece, [])
            else:
                roots += add(piece[layer == cut], split(piece[layer < cut]) + split(piece[layer > cut]))
        return roots

    split(np.arange(size))
    return np.concatenate(order), parts


def _best_cut(layer: Array) -> tuple[float, int, Array]:
    """Choose a small layer that leaves many unknowns on both sides."""
    sizes = np.bincount(layer)
    if len(sizes) < 5:
        return np.inf, 0, layer
    before, cuts = np.cumsum(sizes)[2:-1:2], sizes[3::2]
    costs = cuts / (before * (len(layer) - before - cuts))
    return costs.min(), 2 * int(costs.argmin()) + 3, layer


@kernel
def _search(
    indptr: Array, indices: Array, members: Array, sources: Array, depth: Array, queue: Array, leads_on: Array
) -> None:
    """Breadth-first search among the members; all other unknowns have the depth -2."""
    for member in members:
        depth[member], leads_on[member] = -1, False
    for end in range(len(sources)):
        depth[sources[end]], queue[end] = 0, sources[end]
    position, end = 0, len(sources)
    while position < end and (end < len(members) or depth[queue[position]] < depth[queue[end - 1]]):
        here, deepest = queue[position], -1
        for entry in range(np.uint64(indptr[here]), np.uint64(indptr[here + 1])):
            other = np.uint64(indices[entry])
            if depth[other] == -1:
                depth[other], queue[end] = depth[here] + 1, other
                end += 1
            deepest = max(deepest, depth[other])
        leads_on[here] = deepest > depth[here]
        position += 1
