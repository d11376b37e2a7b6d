"""What every family of splines provides."""

from abc import ABC, abstractmethod
from fractions import Fraction
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from ..basics.arrays import Array, numbers, whole_number
from ..errors import InputError, warn
from . import masks


class Shapes(Protocol):
    """Functions on one cell [0, 1] that sum to 1, and of which the splines there are combinations.

    The matrices are exact.
    """

    def values(self, t: Array) -> Array:
        """Return one row for each shape."""

    def halves(self) -> tuple[Array, Array]:
        """Return T_0 and T_1, where values(t) = T_d values(2t - d) on half d of the cell."""

    def derivative(self) -> tuple[Array, "Shapes"]:
        """Return D and other shapes, where values'(t) = D other.values(t)."""

    def gram(self) -> Array:
        """Return the integrals of the products of two shapes."""

    def for_integrals(self, t: Array) -> Array:
        """Return like `values` polynomials with the same low moments, which Gauss's rule integrates exactly."""


class Spline(ABC):
    """A refinable function on [0, degree + 1], and the way in which its shifts adapt to an interval."""

    @property
    @abstractmethod
    def degree(self) -> int:
        """The paper's n: one less than the number of shifts that meet a cell."""

    @property
    @abstractmethod
    def h(self) -> float:
        """The paper's h, which is n for a B-spline."""

    @property
    @abstractmethod
    def derivatives(self) -> int:
        """The highest derivative that is a bounded function."""

    @property
    @abstractmethod
    def least_cells(self) -> int:
        """The fewest cells on which there is a basis with two ends."""

    @property
    @abstractmethod
    def shapes(self) -> Shapes:
        """The functions in which `on_cell` is written."""

    @abstractmethod
    def on_cell(self, before: int, after: int) -> Array:
        """Express exactly, one to a row, the basis functions on a cell that is so many cells from each end.

        An end that is `degree` cells away has no effect.
        """

    @abstractmethod
    def description(self) -> dict[str, Any]:
        """Name the family and its parameters, for a saved field."""

    @property
    def continuity(self) -> int:
        """The highest derivative that is continuous."""
        return self.degree - (1 if self.h == self.degree else 2)

    @property
    def outer_tap(self) -> Fraction:
        """The t of the mask's last factor, t + (1 - 2t) z + t z²."""
        return Fraction(2.0 ** (self.degree - 2 - self.h))

    @property
    def mask(self) -> Array:
        """The taps a_k of φ(x) = Σ a_k φ(2x - k), for k from 0 to degree + 1."""
        return masks.primal_mask(self.degree, self.outer_tap).astype(float)

    @property
    def dual_order(self) -> int:
        """The least order of a dual that is in L2."""
        return masks.least_dual_order(self.degree, self.outer_tap)

    def dual_mask(self, order: int | None = None) -> Array:
        """Return the taps d_k of the dual of an order D, for k from 1 - D on: Σ a_k d_(k+2l) = 2 δ_l.

        D has the parity of n - 1. By default it is the least for which the dual is a function in L2.
        """
        order = self.dual_order if order is None else whole_number(order, "dual order", 1, masks.MOST_DUAL_ORDER)
        if (order + self.degree) % 2 == 0:
            raise InputError(f"The dual order of {self} must be {'even' if self.degree % 2 else 'odd'}, not {order}.")
        if (exponent := masks.dual_smoothness(self.degree, self.outer_tap, order)) <= 0:
            warn(f"The dual of order {order} of {self} is not in L2: its Sobolev exponent is {exponent:.3f}.")
        return masks.dual_mask(self.degree, self.outer_tap, order).astype(float)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Spline) and self.description() == other.description()

    def __hash__(self) -> int:
        return hash(tuple(self.description().items()))

    def differentiated(self, table: Array, times: int) -> tuple[Array, Shapes]:
        """Turn a table of combinations of `shapes` into one of their derivatives."""
        if times > self.derivatives:
            raise InputError(
                f"{self} is too rough for a derivative of order {times}: it has {self.derivatives or 'none'}."
            )
        shapes = self.shapes
        for _ in range(times):
            matrix, shapes = shapes.derivative()
            table = table @ matrix
        return table, shapes

    def __call__(self, x: ArrayLike, derivative: int = 0) -> Any:
        """Return φ(x) or a derivative, which is zero outside [0, degree + 1]."""
        x = numbers(x, "arguments")
        table, shapes = self.differentiated(
            self.on_cell(self.degree, self.degree), whole_number(derivative, "derivative")
        )
        result = np.where(np.isnan(x), np.nan, 0.0)
        inside = (x >= 0) & (x < self.degree + 1)
        within, cell = np.modf(x[inside])
        pieces = table[::-1].astype(float)  # the last shift on a cell is just beginning there
        result[inside] = np.einsum("ns,sn->n", pieces[cell.astype(int)], shapes.values(within))
        return result[()]
