"""The paper's projector P_j."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ..basics.arrays import Array, finite_rows, numbers, real_columns, shaped_like
from ..errors import InputError
from ..field.field import Field
from ..solvers.approximation import interpolated, projected
from ..spaces.duals import LocalDuals, require_local_duals
from ..spaces.space import Space, require_space


def project(space: Space, function: Callable[[Array], ArrayLike], *, dual: str = "canonical") -> Field:
    """Return P_j f. With the canonical dual, that is the best approximation in the mean square over the surface.

    The function takes an array with a point in each row and returns `(n,)` or `(n, k)` values.
    With `dual="local"`, each coefficient depends only on the values nearby.
    """
    space, dual = require_space(space), require_dual(dual, space)
    first = _values_of(function, space.surface.sample(5, seed=0))

    def table(points: Array) -> Array:
        values = _values_of(function, points)
        if values.shape[1:] != first.shape[1:] or not np.can_cast(values.dtype, first.dtype):
            raise InputError(f"The function gave {first.dtype} {first.shape}, but then {values.dtype} {values.shape}.")
        return real_columns(values.astype(first.dtype, copy=False))

    if dual == "canonical":
        coefficients = projected(space, table)
    else:  # the duals are too rough for Gauss's rule, but their products with splines of a finer level are exact
        fine = space.at_level(space.level + (2 if space.axes < 3 else 1))
        coefficients = LocalDuals(space, fine)(interpolated(fine, table))
    return Field(space, shaped_like(coefficients, first), names=function.names if isinstance(function, Field) else None)


def require_dual(dual: object, space: Space) -> str:
    """Return the argument, if it names a dual basis that the space has."""
    if not isinstance(dual, str) or dual not in ("canonical", "local"):
        raise InputError(f"The dual must be 'canonical' or 'local', not {dual!r}.")
    if dual == "local":
        require_local_duals(space)
    return dual


def _values_of(function: Callable[[Array], ArrayLike], points: Array) -> Array:
    if not callable(function):
        raise InputError(
            f"`project` takes a function of points, not {type(function).__name__}. For samples, use `fit`."
        )
    values = numbers(function(points), "function's values", complex_allowed=True)
    values = np.full(len(points), values) if values.ndim == 0 else values
    values = values[:, 0] if values.shape[1:] == points.shape[1:] == (1,) else values  # as np.sin gives on a line
    if values.ndim > 2 or len(values) != len(points):
        raise InputError(f"For points of the shape {points.shape}, the function returned the shape {values.shape}.")
    if not (finite := finite_rows(values)).all():
        raise InputError(f"The function is NaN or infinite at the point {points[finite.argmin()].tolist()}.")
    return values
