"""What every family of splines provides."""

from abc import ABC, abstractmethod
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, numbers, whole_number
from ..errors import InputError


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


class Spline(ABC):
    """A refinable function on [0, degree + 1], and the way in which its shifts adapt to an interval."""

    @property
    @abstractmethod
    def degree(self) -> int:
        """The paper's n: one less than the number of shifts that meet a cell."""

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
    def mask(self) -> Array:
        """The taps a_k of φ(x) = Σ a_k φ(2x - k), for k from 0 to degree + 1."""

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
