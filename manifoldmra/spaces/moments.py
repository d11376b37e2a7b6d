"""The fast loops for B-splines on square patches.

On a cell, a product of two of them is a polynomial. So each sample adds to a few moments of its cell, in any
order, and the matrix follows from those once. A tuple's length is known to the compiler, which unrolls the loops.
"""

from collections.abc import Iterable
from math import comb

import numpy as np
import scipy.sparse as sp

from ..basics.arrays import Array, Sparse
from ..basics.compiled import for_each, inner, kernel
from ..splines.bspline import Bernstein
from ..splines.interval import Interval
from ..surfaces.surface import Batch, Places
from .rows import BandedSum

MOST_COLUMNS = 4
BLOCK = 128  # points whose factors are worked out in one go


def suited(axes: Iterable[object], columns: int) -> list[Interval] | None:
    """Return the axes of a tensor basis, if these loops serve it."""
    given = list(axes)
    fit = [
        a for a in given if isinstance(a, Interval) and isinstance(a.spline.shapes, Bernstein) and a.cells >= a.width
    ]
    return fit if len(fit) == len(given) == 2 and columns <= MOST_COLUMNS else None


def sample_sums(patches: int, axes: list[Interval], batches: Iterable[Batch], normal: BandedSum, right: Array) -> None:
    """Fill in BᵀWB and BᵀWy."""
    (u, v), columns = axes, right.shape[1]
    single, double = u.width, 2 * u.width - 1
    moments = np.zeros((patches, u.cells, v.cells, double**2 + single**2 * columns))
    for places, weights, values in batches:
        _add_moments((0,) * single, *places, weights, np.ascontiguousarray(values), moments)
    (singles_u, doubles_u), (singles_v, doubles_v) = map(_from_moments, axes)
    band = normal.entries.reshape(patches, u.size, v.size, double, double)
    sums = right.reshape(patches, u.size, v.size, columns)

    def across(first: Sparse, second: Sparse, table: Array, count: int) -> Array:
        table = table.reshape(u.cells, v.cells, count, count).transpose(1, 3, 0, 2).reshape(v.cells * count, -1)
        return first @ np.ascontiguousarray((second @ table).T)

    def convert(patch: int) -> None:
        products = across(doubles_u, doubles_v, moments[patch, :, :, : double**2], double)
        band[patch] = products.reshape(u.size, double, v.size, double).transpose(0, 2, 1, 3)
        for column in range(columns):
            own = moments[patch, :, :, double**2 + single**2 * column :][:, :, : single**2]
            sums[patch, :, :, column] = across(singles_u, singles_v, own, single)

    for_each(convert, range(patches))


def values_at(axes: list[Interval], places: Places, coefficients: Array) -> Array:
    """Return the values of the functions in a table of coefficients."""
    (u, v), result = axes, np.empty((len(places.patch), coefficients.shape[1]))
    patch, coordinates, table = map(np.ascontiguousarray, (*places, coefficients))  # other layouts would compile anew
    _values((0,) * u.width, patch, coordinates, _in_powers(u), u.kind, _in_powers(v), v.kind, table, result)
    return result


def _in_powers(axis: Interval) -> Array:
    """Return the factor of t^k (1 - t)^(degree - k) in each function, for each kind of cell."""
    return axis.tables * [comb(axis.width - 1, k) for k in range(axis.width)]


def _from_moments(axis: Interval) -> tuple[Sparse, Sparse]:
    """Return the matrices that take the cells' moments to sums over each function, and over each product of two."""
    tables, single, double = _in_powers(axis), axis.width, 2 * axis.width - 1
    products = np.array([[[np.convolve(a, b) for b in table] for a in table] for table in tables])
    cell, a, k = np.indices((axis.cells, single, single)).reshape(3, -1)
    singles = sp.csr_array((tables[axis.kind].ravel(), (cell + a, cell * single + k)))
    cell, a, b, k = np.indices((axis.cells, single, single, double)).reshape(4, -1)
    rows = (cell + a) * double + b - a + single - 1
    return singles, sp.csr_array(
        (products[axis.kind].ravel(), (rows, cell * double + k)), shape=(axis.size * double, axis.cells * double)
    )


@kernel
def _add_moments(
    width: tuple[int, ...], patch: Array, coordinates: Array, weights: Array, values: Array, moments: Array
) -> None:
    single, double = len(width), 2 * len(width) - 1
    low, high, cell = np.empty((2, single)), np.empty((2, double)), np.empty(2, np.int64)
    for point in range(len(patch)):
        for axis in range(2):
            position = coordinates[point, axis] * moments.shape[1 + axis]
            cell[axis] = max(min(int(position), moments.shape[1 + axis] - 1), 0)
            t, rising, falling = max(min(position - cell[axis], 1.0), 0.0), 1.0, 1.0
            for k in range(single):
                low[axis, k], rising = rising, rising * t
            for k in range(single):
                low[axis, single - 1 - k], falling = low[axis, single - 1 - k] * falling, falling * (1 - t)
            for k in range(double):
                high[axis, k] = low[axis, k // 2] * low[axis, k - k // 2]
        own = moments[patch[point], cell[0], cell[1]]
        for a in range(double):
            factor = weights[point] * high[0, a]
            for b in range(double):
                own[a * double + b] += factor * high[1, b]
        for column in range(values.shape[1]):
            start = np.uint64(double * double + single * single * column)
            for a in range(single):
                factor = weights[point] * values[point, column] * low[0, a]
                for b in range(single):
                    own[start + np.uint64(a * single + b)] += factor * low[1, b]


@kernel
def _values(
    width: tuple[int, ...],
    patch: Array,
    coordinates: Array,
    tables_u: Array,
    kind_u: Array,
    tables_v: Array,
    kind_v: Array,
    coefficients: Array,
    result: Array,
) -> None:
    single, columns, flat = len(width), np.uint64(coefficients.shape[1]), coefficients.reshape(-1)
    size_u, size_v = len(kind_u) + single - 1, len(kind_v) + single - 1
    cells, factors = np.empty((2, BLOCK), np.int32), np.empty((2, single * BLOCK))
    along_u, along_v, step = factors[0], factors[1], np.uint64(size_v) * columns
    for start in range(0, len(patch), BLOCK):
        count = min(BLOCK, len(patch) - start)
        _factors(width, coordinates[start : start + count, 0], tables_u, kind_u, cells[0], along_u)
        _factors(width, coordinates[start : start + count, 1], tables_v, kind_v, cells[1], along_v)
        for column in range(columns):
            for n in range(count):
                point, total = np.uint64(start + n), 0.0
                first = np.uint64((patch[point] * size_u + cells[0, n]) * size_v + cells[1, n]) * columns + column
                for a in range(single):
                    row = 0.0
                    for b in range(single):
                        row += along_v[b * BLOCK + n] * flat[first + np.uint64(b) * columns]
                    total, first = total + row * along_u[a * BLOCK + n], first + step
                result[point, column] = total


@inner
def _factors(width: tuple[int, ...], u: Array, tables: Array, kind: Array, cells: Array, factors: Array) -> None:
    """All points are first taken to lie in inner cells, which vectorises. Those near an end are then done again."""
    single, usual, within, ends, count = len(width), kind[len(kind) // 2], np.empty(BLOCK), np.empty(BLOCK, np.uint8), 0
    for n in range(len(u)):
        cells[n] = cell = max(min(int(u[n] * len(kind)), len(kind) - 1), 0)
        within[n], ends[np.uint64(count)] = u[n] * len(kind) - cell, n
        count += kind[np.uint64(cell)] != usual
    for a in range(single):
        for n in range(len(u)):
            factors[a * BLOCK + n] = _horner(width, tables, usual, a, within[n])
    for n in ends[:count]:
        for a in range(single):
            factors[a * BLOCK + n] = _horner(width, tables, kind[np.uint64(cells[n])], a, within[n])


@inner
def _horner(width: tuple[int, ...], tables: Array, kind: int, function: int, t: float) -> float:
    total, rising = tables[np.uint64(kind), function, 0], t
    for k in range(1, len(width)):
        total, rising = total * (1 - t) + tables[np.uint64(kind), function, k] * rising, rising * t
    return total
