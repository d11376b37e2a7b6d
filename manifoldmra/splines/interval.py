"""The non-negative, refinable basis of a spline on [0, 1]."""

from collections.abc import Callable
from functools import cache, cached_property

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from ..basics.arrays import Array, Sparse
from ..basics.compiled import kernel
from .exact import solve
from .spline import Shapes, Spline


class Interval:
    """`cells + degree` functions that sum to 1 on equal cells; functions c to c + degree live on cell c.

    Only the first and the last function are non-zero at the ends, which is what lets patches glue.
    A periodic interval has plain shifts instead: function i and function i + cells are parts of one.
    """

    def __init__(self, spline: Spline, cells: int, periodic: bool = False) -> None:
        self.spline, self.cells, self.periodic = spline, cells, periodic
        self.width = spline.degree + 1
        self.size = cells + spline.degree
        codes, self.kind = np.unique(end_codes(spline.degree, cells, periodic, np.arange(cells)), return_inverse=True)
        self._ends = tuple(divmod(int(code), self.width) for code in codes)

    @property
    def breaks(self) -> Array:
        """The edges of the cells."""
        return np.linspace(0, 1, self.cells + 1)

    def refined(self) -> "Interval":
        """Return the basis on twice as many cells."""
        return Interval(self.spline, 2 * self.cells, self.periodic)

    def evaluate(self, u: Array, derivative: int = 0) -> tuple[Array, Array]:
        """Return the first function that lives at each u, and `(width, n)` values from that one on."""
        tables, shapes = tables_of(self.spline, self._ends, derivative)
        cell, values = self._combined(u, tables, shapes.values)
        if derivative:
            values *= float(self.cells) ** derivative
        elif self._cancels:
            np.maximum(values, 0, out=values)
        return cell, values

    def for_integrals(self, u: Array) -> tuple[Array, Array]:
        """Return like `evaluate` piecewise polynomials that have the functions' integrals against smooth weights."""
        tables, shapes = tables_of(self.spline, self._ends, 0)
        return self._combined(u, tables, shapes.for_integrals)

    def _combined(self, u: Array, tables: Array, shapes_at: Callable[[Array], Array]) -> tuple[Array, Array]:
        cell, within = np.empty(len(u), np.int64), np.empty(len(u))
        _split(np.ascontiguousarray(u), self.cells, cell, within)
        return cell, combined(tables, self.kind, cell, shapes_at(within))

    @property
    def tables(self) -> Array:
        """The functions on each `kind` of cell, as combinations of the spline's shapes."""
        return tables_of(self.spline, self._ends, 0)[0]

    @cached_property
    def _cancels(self) -> bool:
        """Whether rounding could leave a value below zero."""
        return bool(self.tables.min() < 0)

    def moments(self) -> Array:
        """Return the exact integral of each function, and of each times u, as two columns."""
        roots, weights = np.polynomial.legendre.leggauss(self.width + 1)
        u = (np.arange(self.cells)[:, None] + (roots + 1) / 2).ravel() / self.cells
        first, values = self.for_integrals(u)
        weights = np.tile(weights, self.cells) / (2 * self.cells)
        return banded_rows(first, values.T, self.size).T @ np.column_stack([weights, weights * u])

    def matrix(self, u: Array) -> Sparse:
        """Return the values at u, one row for each."""
        first, values = self.evaluate(u)
        return banded_rows(first, values.T, self.size)

    def gram(self, derivative: int = 0) -> Sparse:
        """Return the exact integrals of the products of two functions, or of their derivatives."""
        blocks = np.array([_cell_gram(self.spline, ends, derivative) for ends in self._ends])[self.kind]
        index = np.arange(self.cells)[:, None] + np.arange(self.width)
        rows, columns = np.broadcast_arrays(index[:, :, None], index[:, None, :])
        entries = blocks.ravel() * float(self.cells) ** (2 * derivative - 1)
        return sp.csr_array((entries, (rows.ravel(), columns.ravel())), shape=(self.size, self.size))

    def refinement(self) -> Sparse:
        """Return the matrix that takes coefficients to those of the same function on `refined()`.

        It is the transpose of the paper's A_j, in Φ_j = A_j Φ_(j+1).
        """
        functions = np.arange(2 * self.cells + self.spline.degree)
        return banded_rows(*two_scale(self.spline, self.cells, self.periodic, functions), self.size)

    @cached_property
    def nodes(self) -> Array:
        """One point for each function, near its peak, at which interpolation is stable: the Greville points."""
        degree = self.spline.degree
        knots = np.arange(1 - degree, self.size) / self.cells
        return np.convolve(knots if self.periodic else knots.clip(0, 1), np.ones(degree), "valid") / degree

    @property
    def places(self) -> Array:
        """The nodes, where those beyond the ends of a periodic interval are taken round."""
        return self.nodes % 1 if self.periodic else self.nodes

    def interpolate(self, values: Array) -> Array:
        """Return the coefficients of the functions that have the columns of a table as their values at the nodes."""
        distinct = self.copies.shape[1]
        matrix = self.matrix(self.places[:distinct]) @ self.copies
        return self.copies @ splu(matrix.tocsc()).solve(values[:distinct])

    @cached_property
    def copies(self) -> Sparse:
        """The matrix that repeats the first coefficients of a periodic interval at its end; otherwise the identity."""
        distinct = self.cells if self.periodic else self.size
        return banded_rows(np.arange(self.size) % distinct, np.ones((self.size, 1)), distinct)


def end_codes(degree: int, cells: Array | int, periodic: bool, cell: Array) -> Array:
    """Cells differ only in their distances from nearby ends. Return those as the two digits of a number."""
    if periodic:
        return np.full(len(cell), (degree + 1) ** 2 - 1)
    return np.minimum(cell, degree) * (degree + 1) + np.minimum(cells - 1 - cell, degree)


def two_scale(spline: Spline, cells: int, periodic: bool, functions: Array) -> tuple[Array, Array]:
    """For some functions on twice the cells, return the first coarse one that has each, and `(n, width)` weights."""
    width, cell = spline.degree + 1, np.minimum(functions, 2 * cells - 1)  # any cell under the fine function will do
    coarse, fine = end_codes(width - 1, cells, periodic, cell // 2), end_codes(width - 1, 2 * cells, periodic, cell)
    codes, case = np.unique((coarse * width**2 + fine) * 2 + cell % 2, return_inverse=True)
    cases = np.column_stack(np.unravel_index(codes, (*[width] * 4, 2))).tolist()
    blocks = np.array([_two_scale(spline, (a, b), (c, d), half) for a, b, c, d, half in cases])
    return cell // 2, blocks.reshape(-1, width, width)[case, functions - cell]


def combined(tables: Array, kind: Array, cell: Array, shapes: Array) -> Array:
    """Return `tables[kind[cell[n]]]` times each column n of the shapes. The middle kind is taken for the usual one."""
    values = np.empty((tables.shape[1], len(cell)))
    _combine(tables, kind, cell, shapes, values)
    return values


def banded_rows(first: Array, values: Array, size: int) -> Sparse:
    """Return the matrix whose row r holds `values[r]` from the column `first[r]` on."""
    count, width = values.shape
    columns = first[:, None] + np.arange(width)
    matrix = sp.csr_array((values.ravel(), columns.ravel(), width * np.arange(count + 1)), shape=(count, size))
    matrix.eliminate_zeros()
    return matrix


@cache
def tables_of(spline: Spline, ends: tuple[tuple[int, int], ...], derivative: int) -> tuple[Array, Shapes]:
    """Return the functions on cells at some distances from the ends, as combinations of some shapes."""
    tables, shapes = spline.differentiated(np.array([spline.on_cell(*pair) for pair in ends]), derivative)
    return tables.astype(float), shapes


@cache
def _cell_gram(spline: Spline, ends: tuple[int, int], derivative: int) -> Array:
    table, shapes = spline.differentiated(spline.on_cell(*ends), derivative)
    return (table @ shapes.gram() @ table.T).astype(float)


@cache
def _two_scale(spline: Spline, coarse: tuple[int, int], fine: tuple[int, int], half: int) -> Array:
    """Return the weight of each fine function (rows) in each coarse one, on one half of a coarse cell."""
    on_half = spline.on_cell(*coarse) @ spline.shapes.halves()[half]
    return solve(spline.on_cell(*fine).T, on_half.T).astype(float)


@kernel
def _split(u: Array, cells: int, cell: Array, within: Array) -> None:
    for point in range(len(u)):
        cell[point] = max(min(int(u[point] * cells), cells - 1), 0)
    for point in range(len(u)):
        within[point] = max(min(u[point] * cells - cell[point], 1.0), 0.0)


@kernel
def _combine(tables: Array, kind: Array, cell: Array, shapes: Array, values: Array) -> None:
    # Treat every point as one in a middle cell, which vectorises, then correct those near the ends.
    middle = kind[len(kind) // 2]
    for function in range(len(values)):
        for point in range(len(cell)):
            values[function, point] = 0.0
        for shape in range(len(shapes)):
            weight = tables[middle, function, shape]
            for point in range(len(cell)):
                values[function, point] += weight * shapes[shape, point]
    for point in range(len(cell)):
        own = kind[cell[point]]
        if own != middle:
            for function in range(len(values)):
                total = 0.0
                for shape in range(len(shapes)):
                    total += tables[own, function, shape] * shapes[shape, point]
                values[function, point] = total
