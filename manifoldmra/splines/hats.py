"""Piecewise linear functions on uneven nodes."""

import numpy as np

from ..basics.arrays import Array, Sparse
from .interval import banded_rows


class Hats:
    """One hat function for each node in [0, 1], evaluated in the same way as an `Interval`."""

    width = 2

    def __init__(self, nodes: Array) -> None:
        self.breaks, self.size = nodes, len(nodes)

    def evaluate(self, u: Array, derivative: int = 0) -> tuple[Array, Array]:
        """Return the first hat that lives at each u, and `(2, n)` values or slopes from that one on."""
        first = np.searchsorted(self.breaks[1:-1], u, side="right")
        slope = 1 / np.diff(self.breaks)[first]
        if derivative:
            return first, np.array([-slope, slope])
        rising = (u - self.breaks[first]) * slope
        return first, np.array([1 - rising, rising])

    def matrix(self, u: Array) -> Sparse:
        """Return the values at u, one row for each."""
        first, values = self.evaluate(u)
        return banded_rows(first, values.T, self.size)
