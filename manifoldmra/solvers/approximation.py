"""The coefficients of a function that can be called anywhere."""

from collections.abc import Callable

import numpy as np

from ..basics.arrays import Array
from ..basics.compiled import chunks
from ..spaces.grids import greville_places, interpolant
from ..spaces.space import Space
from ..surfaces.surface import Batch
from .direct import gram_solver, require_factorable

Function = Callable[[Array], Array]  # from points to a real table

POINTS_AT_ONCE = 100_000


def projected(space: Space, function: Function) -> Array:
    """Return the best approximation in the mean square: G c = (∫ f φ_k), for the Gram matrix G."""
    require_factorable(space)
    columns = function(space.surface.sample(5, seed=0)).shape[1]
    batches = (Batch(nodes.places, nodes.weights, function(nodes.points)) for nodes in space.over_surface(lambda n: n))
    gram, moments = space.sample_sums(batches, columns)
    return gram_solver(space, gram)(moments)


def interpolated(space: Space, function: Function) -> Array:
    """Return the tensor splines that agree with the function at their Greville points, and so along the seams."""
    parts = chunks(space.tensor.size, POINTS_AT_ONCE)
    return interpolant(
        space, np.concatenate([function(space.surface.chart(greville_places(space, p))[0]) for p in parts])
    )
