"""Integrals over a part of a surface. Cells that the region's edge crosses are divided finely."""

from collections.abc import Callable
from itertools import product

import numpy as np

from ..arrays import Array
from ..surfaces.surface import Nodes, Places
from .levels import finest_level
from .space import Space
from .tensor import over_surface

CELLS, EDGE_NODES, MOST_PARTS = 40_000, 2_500_000, 100


def region_integral(space: Space, coefficients: Array, inside: Callable[[Array], Array]) -> Array:
    """Return the integral of each column of a real table over the points for which `inside` is true."""
    surface, values_at = space.surface, space.evaluator(coefficients)
    level, axes = max(finest_level(surface, CELLS), space.level, 2), len(space.intervals)
    breaks = [np.linspace(0, 1, (cells << level) + 1) for cells in surface.layout.cells]
    shape = (surface.layout.count, *(len(edges) - 1 for edges in breaks))

    def weighted(nodes: Nodes) -> tuple[Array, Array, Array]:
        index = [
            np.minimum(u * count, count - 1).astype(int)
            for u, count in zip(nodes.places.coordinates.T, shape[1:], strict=True)
        ]
        return (
            np.ravel_multi_index((nodes.places.patch, *index), shape),
            nodes.points,
            nodes.weights[:, None] * values_at(nodes.places),
        )

    sums, seen = np.zeros((np.prod(shape), coefficients.shape[1])), np.zeros((2, np.prod(shape)), bool)
    for cell, points, terms in over_surface(surface, breaks, 3, weighted):
        np.add.at(sums, cell, terms)
        seen[inside(points).astype(int), cell] = True  # in this thread, which the caller's function may need
    patch, *corner = np.indices((shape[0], *(count + 1 for count in shape[1:]))).reshape(axes + 1, -1)
    at_corners = inside(surface.chart(Places(patch, np.column_stack(corner) / shape[1:]))[0]).reshape(
        shape[0], *map(len, breaks)
    )
    for sides in product([slice(-1), slice(1, None)], repeat=axes):
        seen[at_corners[:, *sides].ravel().astype(int), np.arange(seen.shape[1])] = True

    total, crossed = sums[~seen[0]].sum(axis=0), np.flatnonzero(seen[0] & seen[1])
    parts = int(np.clip((EDGE_NODES / max(len(crossed), 1)) ** (1 / axes) / 2, 2, MOST_PARTS))
    for patch, *index in np.column_stack(np.unravel_index(crossed, shape)):
        nodes = surface.nodes(
            patch, [np.linspace(edges[i], edges[i + 1], parts + 1) for edges, i in zip(breaks, index, strict=True)], 2
        )
        if len(nodes.weights):
            total += (nodes.weights * inside(nodes.points)) @ values_at(nodes.places)
    return total
