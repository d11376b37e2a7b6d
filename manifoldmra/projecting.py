"""The paper's projector P_j."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array, Sparse, finite_rows, numbers, real_columns, shaped_like
from .compiled import chunks
from .errors import InputError
from .field import Field
from .solvers.penalised import gram_solver, require_solvable
from .spaces.duals import LocalDuals, require_local_duals
from .spaces.grids import greville_places, interpolant
from .spaces.space import Space, require_space

Function = Callable[[Array], ArrayLike]


def project(space: Space, function: Function, *, dual: str = "canonical") -> Field:
    """Return P_j f. With the canonical dual, that is the best approximation in the mean square over the surface.

    The function takes an array with a point in each row and returns `(n,)` or `(n, k)` values.
    With `dual="local"`, each coefficient depends only on the values nearby.
    """
    space = require_space(space)
    return Field(space, (_local if require_dual(dual, space) == "local" else _canonical)(space, function))


def require_dual(dual: object, space: Space) -> str:
    """Return the argument, if it names a dual basis that the space has."""
    if not isinstance(dual, str) or dual not in ("canonical", "local"):
        raise InputError(f"The dual must be 'canonical' or 'local', not {dual!r}.")
    if dual == "local":
        require_local_duals(space)
    return dual


def _canonical(space: Space, function: Function) -> Array:
    require_solvable(space)

    gram: Sparse = 0
    moments: Sparse = 0
    for places, weights, points in space.quadrature():
        values = np.concatenate([_values_of(function, points[part]) for part in chunks(len(points), 100_000)])
        products, sums = space.sample_sums(places, weights, real_columns(values))
        gram, moments = gram + products, moments + sums
    return shaped_like(gram_solver(space, gram)(moments), values)


def _local(space: Space, function: Function) -> Array:
    """The duals are too rough for Gauss's rule, but their products with splines of a finer level are exact."""
    fine = space.at_level(space.level + (2 if len(space.intervals) < 3 else 1))
    points = (fine.surface.chart(greville_places(fine, part))[0] for part in chunks(fine.tensor.size))
    values = np.concatenate([_values_of(function, part) for part in points])
    return shaped_like(LocalDuals(space, fine)(interpolant(fine, real_columns(values))), values)


def _values_of(function: Function, points: Array) -> Array:
    values = numbers(function(points), "function's values", complex_allowed=True)
    values = np.full(len(points), values) if values.ndim == 0 else values
    if values.ndim > 2 or len(values) != len(points):
        raise InputError(f"For points of the shape {points.shape}, the function returned the shape {values.shape}.")
    if not (finite := finite_rows(values)).all():
        raise InputError(f"The function is NaN or infinite at the point {points[finite.argmin()].tolist()}.")
    return values
