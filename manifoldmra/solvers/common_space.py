"""Write functions from several spaces of one surface in a space that holds them all."""

from functools import partial, reduce
from itertools import product
from operator import or_

import numpy as np

from ..basics.arrays import Array, real_columns, shaped_like
from ..spaces.refined.tree import CellTree
from ..spaces.space import Space
from .in_space import box_values, written_into


def common_space(spaces: list[Space]) -> Space:
    """Return the least one, for spaces with one spline and one join. Those of a box may have cells of their own."""
    spaces = list(dict.fromkeys(spaces))
    if len({space.tree.layout.cells for space in spaces}) == 1:
        return Space.on(spaces[0].family, reduce(or_, (space.tree for space in spaces)))
    counts = np.lcm.reduce([np.array(space.tree.layout.cells) << space.level for space in spaces])
    level = int(np.log2(counts & -counts).min())
    family = spaces[0].family.with_cells(tuple((counts >> level).tolist()))
    tree = CellTree(family.surface.layout, level)
    for own in (space.tree for space in spaces if not space.is_uniform):
        while True:
            leaf = tree.leaf_at(own.boxes.places(np.array(list(product([0.01, 0.5, 0.99], repeat=len(counts))))))
            is_larger = (tree.positions[2][leaf] < np.repeat(own.positions[2], 3 ** len(counts), axis=0)).any(axis=1)
            if not is_larger.any():
                break
            tree = tree.subdivided(np.isin(np.arange(tree.starts[-1]), leaf[is_larger]))
    return Space.on(family, tree)


def rewritten(own: Space, table: Array, space: Space) -> Array:
    """Return the coefficients in a common space of functions that have a table of them in their own."""
    if own.tree.layout.cells == space.tree.layout.cells:
        return Space.on(space.family, own.tree).refined(table, space)
    # This is exact too, since the spaces are nested.
    return shaped_like(written_into(space, partial(box_values, own, real_columns(table))), table)
