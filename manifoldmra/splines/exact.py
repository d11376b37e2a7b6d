"""Small linear systems in exact arithmetic: NumPy arrays of `Fraction`."""

from fractions import Fraction

import numpy as np

from ..basics.arrays import Array


def exact(numbers: object) -> Array:
    """Return the same numbers as fractions."""
    return np.vectorize(Fraction, otypes=[object])(np.asarray(numbers, dtype=object))


def solve(matrix: Array, right: Array) -> Array:
    """Solve a regular square system by Gauss-Jordan elimination."""
    size = len(matrix)
    rows = exact(np.column_stack([matrix, right]))
    for column in range(size):
        pivot = column + np.flatnonzero(rows[column:, column])[0]
        rows[[column, pivot]] = rows[[pivot, column]]
        rows[column] = rows[column] / rows[column, column]
        for row in np.flatnonzero(rows[:, column]):
            if row != column:
                rows[row] = rows[row] - rows[row, column] * rows[column]
    return rows[:, size:].reshape(right.shape)
