"""The boundary of a surface, as its cells and its splines meet it."""

import numpy as np

from ..basics.arrays import Array
from ..surfaces.layout import Layout
from ..surfaces.surface import Places
from .refined.tree import CellTree
from .space import Space


def open_sides(layout: Layout) -> Array:
    """Tell for each patch which of its sides lie on the boundary."""
    return (layout.across < 0) & ~layout.collapsed & ~np.repeat(layout.periodic, 2)


def rim_places(tree: CellTree) -> Places:
    """Return the middle of each side of a cell that lies on the boundary, patch by patch."""
    (patch, index, counts), centres = tree.positions, tree.boxes.centres
    touches = np.stack([index == 0, index == counts - 1], axis=2).reshape(len(patch), -1)
    leaf, side = np.nonzero(touches & open_sides(tree.layout)[patch])
    order = np.lexsort([side, patch[leaf]])
    leaf, side = leaf[order], side[order]
    coordinates = centres.coordinates[leaf]
    coordinates[np.arange(len(leaf)), side // 2] = side % 2
    return Places(patch[leaf], coordinates)


def is_on_rim(space: Space) -> Array:
    """Tell which basis functions do not vanish on the boundary."""
    return np.asarray(abs(space.basis_at(rim_places(space.tree))).sum(axis=0) > 1e-12)
