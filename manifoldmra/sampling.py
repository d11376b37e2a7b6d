"""The paper's operators on a space."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array, finite_rows, numbers, real_columns, shaped_like
from .errors import InputError
from .field import Field
from .solvers.cholesky import Cholesky
from .solvers.penalised import require_solvable
from .spaces.rows import Rows, outer_sums
from .spaces.space import Space
from .surfaces.surface import Nodes


def project(space: Space, function: Callable[[Array], ArrayLike]) -> Field:
    """Return P_j f, the best approximation in the space to a function, in the mean square over the surface.

    The function takes an array with a point in each row and returns `(n,)` or `(n, k)` values.
    """
    if not isinstance(space, Space):
        raise InputError(f"`project` takes a Space, not {type(space).__name__}.")
    require_solvable(space)

    def rooted(nodes: Nodes) -> tuple[Rows, Array, Array]:
        rows, roots = space.tensor.rows(nodes.places), np.sqrt(nodes.weights)
        rows.values[:] *= roots
        return rows, roots, nodes.points

    gram, moments = space.tensor.banded_sum(), None
    for rows, roots, points in space.over_surface(rooted):
        values = _values_of(function, points)  # in this thread, which the caller's function may need
        table = real_columns(values)
        moments = np.zeros((space.tensor.size, table.shape[1])) if moments is None else moments
        gram.add(outer_sums(rows, rows))
        rows.add_transposed(table * roots[:, None], moments)
    coefficients = Cholesky.of(space.joined(gram.matrix())).solve(space.spread.T @ moments)
    return Field(space, shaped_like(coefficients, values))


def _values_of(function: Callable[[Array], ArrayLike], points: Array) -> Array:
    values = numbers(function(points), "function's values", complex_allowed=True)
    values = np.full(len(points), values) if values.ndim == 0 else values
    if values.ndim > 2 or len(values) != len(points):
        raise InputError(f"For points of the shape {points.shape}, the function returned the shape {values.shape}.")
    if not (finite := finite_rows(values)).all():
        raise InputError(f"The function is NaN or infinite at the point {points[finite.argmin()].tolist()}.")
    return values
