"""Integrals over a part of a surface. Cells that the region's edge crosses are divided finely."""

from collections.abc import Callable
from itertools import product

import numpy as np
from scipy.ndimage import binary_dilation

from ..basics.arrays import Array
from ..errors import warn
from ..surfaces.surface import Nodes, Places
from .levels import finest_level
from .space import Space
from .tensor import over_surface

CELLS = 40_000, 500_000  # at first, and for a region that few of those lie in
EDGE_NODES, MOST_PARTS, FEW_CELLS = 2_500_000, 100, 200


def region_integral(space: Space, coefficients: Array, inside: Callable[[Array], Array]) -> Array:
    """Return the integral of each column of a real table over the points for which `inside` is true."""
    surface, levels = space.surface, (max(finest_level(space.surface, cells), space.level, 2) for cells in CELLS)
    for level in dict.fromkeys(levels):
        total, is_resolved = _on_level(space, coefficients, inside, level)
        if is_resolved:
            return total
    cell = (surface.area / surface.layout.count / np.prod(surface.layout.cells)) ** (1 / len(space.intervals))
    warn(f"The region is empty, or mostly narrower than {cell / 2 ** (level - 1):.2g}. Its integral may lack parts.")
    return total


def _on_level(space: Space, coefficients: Array, inside: Callable[[Array], Array], level: int) -> tuple[Array, bool]:
    surface, values_at, axes = space.surface, space.evaluator(coefficients), len(space.intervals)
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
    corners = surface.chart(Places(patch, np.column_stack(corner) / shape[1:]))[0]
    at_corners = inside(corners).reshape(shape[0], *map(len, breaks))
    for sides in product([slice(-1), slice(1, None)], repeat=axes):
        seen[at_corners[:, *sides].ravel().astype(int), np.arange(seen.shape[1])] = True

    on_edge = seen[0] & seen[1]
    is_resolved = 4 * np.count_nonzero(seen[1] & ~on_edge) > np.count_nonzero(on_edge)
    if np.count_nonzero(on_edge) < FEW_CELLS:  # a small region may bulge unseen into the next cells
        on_edge = binary_dilation(on_edge.reshape(shape), np.ones((1, *[3] * axes))).ravel()
    total, crossed = sums[~seen[0] & ~on_edge].sum(axis=0), np.flatnonzero(on_edge)
    parts = int(np.clip((EDGE_NODES / max(len(crossed), 1)) ** (1 / axes) / 2, 2, MOST_PARTS))
    for patch, *index in np.column_stack(np.unravel_index(crossed, shape)):
        nodes = surface.nodes(
            patch, [np.linspace(edges[i], edges[i + 1], parts + 1) for edges, i in zip(breaks, index, strict=True)], 2
        )
        if len(nodes.weights):
            total += (nodes.weights * inside(nodes.points)) @ values_at(nodes.places)
    return total, bool(is_resolved)
