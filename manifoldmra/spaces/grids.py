"""The tensor splines of a space on grids, patch by patch. Tables have a row for each node of each patch."""

from collections.abc import Sequence

import numpy as np

from ..basics.arrays import Array
from ..surfaces.surface import Places
from .space import Space
from .tensor import along_axes


def greville_places(space: Space, part: slice) -> Places:
    """Return the Greville points of some of the tensor splines."""
    patch, *index = np.unravel_index(np.arange(*part.indices(space.tensor.size)), space.tensor.shape)
    return Places(patch, np.column_stack([axis.places[i] for axis, i in zip(space.intervals, index, strict=True)]))


def interpolant(space: Space, values: Array) -> Array:
    """Return the coefficients of the tensor splines with these values at their Greville points."""
    table = along_axes([axis.interpolate for axis in space.intervals], values.reshape(*space.tensor.shape, -1))
    return table.reshape(values.shape)


def on_grid(space: Space, grids: Sequence[Array], coefficients: Array) -> Array:
    """Return the values of glued functions on the same grid in each patch."""
    matrices = [axis.matrix(grid).dot for axis, grid in zip(space.intervals, grids, strict=True)]
    table = along_axes(matrices, (space.spread @ coefficients).reshape(*space.tensor.shape, -1))
    return table.reshape(-1, table.shape[-1])
