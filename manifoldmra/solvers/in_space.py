"""Fields that are smooth in space are written into the surface's own splines."""

import numpy as np

from ..basics.arrays import Array
from ..spaces.multiresolution import Multiresolution
from ..spaces.space import Space
from ..splines.bspline import CUBIC
from ..surfaces.box import Box
from ..surfaces.surface import Surface
from .approximation import Function, interpolated, projected

BOX_LEVELS = range(1, 4)
MOST_BOX_UNKNOWNS = 22_000  # on the last of those


def box_family(surface: Surface) -> Multiresolution:
    """Return the cubic splines on a box that depends on the surface alone. A given penalty acts on these."""
    if box_family not in surface.kept:
        surface.kept[box_family] = _box_family(surface)
    return surface.kept[box_family]


def _box_family(surface: Surface) -> Multiresolution:
    low, high = surface.extent
    for count in range(16, 0, -1):
        cell = 1.1 * (high - low).max() / count
        cells = np.ceil((high - low) / cell + 0.0387).astype(int).clip(1, count)
        if np.prod(8 * cells + 3) <= MOST_BOX_UNKNOWNS:
            break
    box = Box((low + high)[:, None] / 2 + np.outer(cells * cell, [-0.5, 0.5]), cells.tolist())
    return Multiresolution(box, CUBIC, "glue", 0)


def box_values(box_space: Space, coefficients: Array, points: Array) -> Array:
    """Return the values of some splines on a box."""
    return box_space.evaluate(box_space.surface.nearest(points)[0], coefficients)


def written_into(space: Space, function: Function) -> Array:
    """Return the coefficients of a function of points: by interpolation where the space allows it."""
    is_tensor = space.is_glued and space.is_uniform
    return interpolated(space, function)[space.owned] if is_tensor else projected(space, function)
