"""Hats on a fine grid, whose coefficients are the values at their nodes."""

from collections.abc import Iterable

from ..basics.arrays import Array
from ..splines.bspline import LINEAR
from ..surfaces.surface import Surface
from .levels import finest_level
from .multiresolution import Multiresolution
from .raster import Raster
from .refined.tree import CellTree
from .space import Space

MOST_HALVED = 110_000  # cells of a refined tree. Beyond that its own cells must do.


def hat_space(surface: Surface, nodes: int, trees: Iterable[CellTree] = ()) -> Space:
    """Return hats on an even grid of at most so many nodes, and twice as fine as any locally refined trees."""
    tree = CellTree(surface.layout, finest_level(surface, nodes, LINEAR))
    for own in trees:
        if own.split:
            tree |= own.halved() if own.starts[-1] < MOST_HALVED else own
    return hats_on(surface, tree)


def hats_on(surface: Surface, tree: CellTree) -> Space:
    """Return the hats on some cells."""
    return Space.on(Multiresolution(surface, LINEAR, "glue", 0), tree)


def node_areas(hats: Space) -> Array:
    """Return the area that each node stands for."""
    return hats.spread.T @ Raster(hats).weights if hats.is_uniform else hats.integrals
