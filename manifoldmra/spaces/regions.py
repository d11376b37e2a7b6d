"""Integrals over a surface, or over a part of it. Cells that the region's edge crosses are divided finely."""

from collections.abc import Callable

import numpy as np

from ..basics.arrays import Array
from ..errors import warn
from ..splines.bspline import LINEAR
from ..surfaces.surface import Nodes, Places
from .levels import finest_level
from .refined.leaves import Leaves
from .refined.tree import CellTree
from .space import Space

Integrand = Callable[[Places], Array]  # gives a real table

CELLS = 40_000, 500_000  # at first, and for a region that few of those lie in
EDGE_NODES, MOST_PARTS, FEW_CELLS = 2_500_000, 100, 200


def whole_integral(space: Space, values_at: Integrand) -> Array:
    """Return the integral of each column of something that is smooth on the cells of a space."""
    return np.sum(list(space.over_surface(lambda nodes: nodes.weights @ values_at(nodes.places))), axis=0)


def basis_integrals(space: Space, density: Callable[[Array], Array] | None) -> Array:
    """Return the integral of each basis function, perhaps times a smooth function of points."""
    if density is None:
        return space.integrals

    def work(nodes: Nodes) -> Array:
        return space.basis_at(nodes.places).T @ (nodes.weights * density(nodes.points))

    # Two more Gauss points than the splines need take up a cosine, even where one cell runs from pole to pole.
    return sum(space.over_surface(work, extra=2), np.zeros(space.dimension))


def region_integral(space: Space, values_at: Integrand, inside: Callable[[Array], Array]) -> Array:
    """Return the same over the points for which `inside` is true."""
    surface, levels = space.surface, (max(finest_level(space.surface, cells), space.level, 2) for cells in CELLS)
    for level in dict.fromkeys(levels):
        total, is_resolved = _on_cells(space, values_at, inside, space.tree.at_least(level))
        if is_resolved:
            return total
    cell = (surface.area / surface.layout.count / np.prod(surface.layout.cells)) ** (1 / space.axes)
    warn(f"The region is empty, or mostly narrower than {cell / 2 ** (level - 1):.2g}. Its integral may lack parts.")
    return total


def _on_cells(
    space: Space, values_at: Integrand, inside: Callable[[Array], Array], tree: CellTree
) -> tuple[Array, bool]:
    surface, corners = space.surface, Leaves(tree, LINEAR)
    columns = values_at(corners.nodes.take(slice(1))).shape[1]

    def weighted(nodes: Nodes) -> tuple[Array, Array, Array]:
        return tree.leaf_at(nodes.places), nodes.points, nodes.weights[:, None] * values_at(nodes.places)

    sums, seen = np.zeros((tree.starts[-1], columns)), np.zeros((2, tree.starts[-1]), bool)
    for cell, points, terms in tree.over_surface(surface, 3, weighted):
        np.add.at(sums, cell, terms)
        seen[inside(points).astype(int), cell] = True  # in this thread, which the caller's function may need
    at_corners = inside(surface.chart(corners.nodes)[0])[corners.functions]
    seen |= [~at_corners.all(axis=1), at_corners.any(axis=1)]

    on_edge = seen[0] & seen[1]
    is_resolved = 4 * np.count_nonzero(seen[1] & ~on_edge) > np.count_nonzero(on_edge)
    if np.count_nonzero(on_edge) < FEW_CELLS:  # a small region may bulge unseen into the next cells
        on_edge = np.isin(corners.functions, corners.functions[on_edge]).any(axis=1)
    total = sums[~seen[0] & ~on_edge].sum(axis=0)
    parts = int(np.clip((EDGE_NODES / max(int(on_edge.sum()), 1)) ** (1 / space.axes) / 2, 2, MOST_PARTS))
    for patch, index, cells in zip(*(table[on_edge] for table in tree.positions), strict=True):
        nodes = surface.nodes(patch, list(np.linspace(index / cells, (index + 1) / cells, parts + 1, axis=1).copy()), 2)
        if len(nodes.weights):
            total += (nodes.weights * inside(nodes.points)) @ values_at(nodes.places)
    return total, bool(is_resolved)
