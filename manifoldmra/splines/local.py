"""Bases on [0, 1] that are asked about single cells and functions, so that no array grows with the level."""

from functools import cache

import numpy as np

from ..basics.arrays import Array
from .interval import combined, end_codes, tables_of, two_scale
from .spline import Spline


class LocalSplines:
    """The functions of an `Interval`. `cells` is their count, and may differ from point to point."""

    def __init__(self, spline: Spline) -> None:
        self.spline, self.degree = spline, spline.degree

    def values(self, cells: Array, periodic: bool, cell: Array, t: Array, derivative: int = 0) -> Array:
        """Return the `(width, n)` values of the functions from `cell` on, at the share t of it."""
        tables, shapes = tables_of(self.spline, _all_ends(self.degree), derivative)
        kind = np.r_[
            end_codes(self.degree, cells, periodic, cell), np.full(len(t) + 1, len(tables) - 1)
        ]  # inner cells are usual
        values = combined(tables, kind, np.arange(len(t)), shapes.values(t))
        return values * cells.astype(float) ** derivative if derivative else values

    def two_scale(self, cells: int, periodic: bool, functions: Array) -> tuple[Array, Array]:
        """For some functions on twice the cells, return the first coarse one that has each, and a row of weights."""
        return two_scale(self.spline, cells, periodic, functions)

    def nodes(self, cells: int, periodic: bool, functions: Array) -> Array:
        """Return their Greville points."""
        knots = (functions[:, None] - np.arange(self.degree)) / cells
        return knots.mean(axis=1) % 1 if periodic else knots.clip(0, 1).mean(axis=1)


class NestedHats:
    """One hat for each cubic B-spline on two cells or more.

    Hats on the Greville points would not refine. These have a node at half of each end cell, in place of a third.
    """

    degree = 3

    def values(self, cells: Array, periodic: bool, cell: Array, t: Array, derivative: int = 0) -> Array:
        """Return the same as `LocalSplines.values`."""
        nodes, x = _hat_nodes(cells, periodic, cell + np.arange(-1, 5)[:, None]), cell + t
        rising, falling = (x - nodes[:-2]) / (nodes[1:-1] - nodes[:-2]), (nodes[2:] - x) / (nodes[2:] - nodes[1:-1])
        return np.minimum(rising, falling).clip(0)

    def two_scale(self, cells: int, periodic: bool, functions: Array) -> tuple[Array, Array]:
        """Return the same as `LocalSplines.two_scale`."""
        first, count = np.minimum(functions, 2 * cells - 1) // 2, np.array(cells)
        return first, self.values(count, periodic, first, _hat_nodes(2 * count, periodic, functions) / 2 - first).T


def _hat_nodes(cells: Array, periodic: bool, functions: Array) -> Array:
    """In units of a cell."""
    nodes = functions - 1.0
    return nodes if periodic else nodes + (1 - nodes).clip(0) / 2 - (nodes - cells + 1).clip(0) / 2


@cache
def _all_ends(degree: int) -> tuple[tuple[int, int], ...]:
    return tuple(divmod(code, degree + 1) for code in range((degree + 1) ** 2))
