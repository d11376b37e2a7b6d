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

    Each separator is a layer of a breadth-first search, and is eliminated after both sides (George and Liu, 1978).
    """
    size = pattern.shape[0]
    depth, queue = np.full(size, -2, np.int32), np.empty(size, np.int64)
    order: list[Array] = []
    parts: list[Part] = []

    def layers(members: Array, sources: Array) -> Array:
        """Return each member's distance from the sources, or -1 if it is not connected to them."""
        _search(pattern.indptr, pattern.indices, members, sources, depth, queue)
        found = depth[members]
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
    if len(sizes) < 3:
        return np.inf, 0, layer
    before = np.cumsum(sizes)[:-2]
    costs = sizes[1:-1] / (before * (len(layer) - before - sizes[1:-1]))
    return costs.min(), int(costs.argmin()) + 1, layer


@kernel
def _search(indptr: Array, indices: Array, members: Array, sources: Array, depth: Array, queue: Array) -> None:
    """Breadth-first search among the members; all other unknowns have the depth -2."""
    for member in members:
        depth[member] = -1
    for end in range(len(sources)):
        depth[sources[end]], queue[end] = 0, sources[end]
    position, end = 0, len(sources)
    while position < end < len(members):
        here = queue[position]
        for entry in range(np.uint64(indptr[here]), np.uint64(indptr[here + 1])):
            other = np.uint64(indices[entry])
            if depth[other] == -1:
                depth[other], queue[end] = depth[here] + 1, other
                end += 1
        position += 1
