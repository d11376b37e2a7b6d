"""The coefficients of a function that can be called anywhere."""

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp

from ..basics.arrays import Array
from ..basics.compiled import chunks
from ..linalg.cholesky import Cholesky
from ..spaces.grids import greville_places, interpolant
from ..spaces.space import Space
from ..surfaces.surface import Batch, Places
from .direct import gram_solver, require_factorable

Function = Callable[[Array], Array]  # from points to a real table

POINTS_AT_ONCE = 100_000
RIDGE = 1e-3  # a tenth of the least eigenvalue, 1/81, that even cubic splines on a surface have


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


def roughly_written(space: Space, values_at: Callable[[Places], Array]) -> Array:
    """Return the coefficients of functions of places that need only two digits, from the fewest values."""
    if not space.is_glued:
        return projected(space, lambda points: values_at(space.surface.nearest_to_all(points)[0]))
    if space.is_uniform:
        return interpolant(space, values_at(greville_places(space, slice(None))))[space.owned]
    # Hierarchical splines may have no interpolant at their Greville points, so the values are corrected with a ridge.
    values, basis = values_at(space.nodes), space.basis_at(space.nodes)
    factor = Cholesky.of(sp.csr_array(basis.T @ basis + RIDGE * sp.eye_array(space.dimension)))
    return values + factor.solve(basis.T @ (values - basis @ values))
