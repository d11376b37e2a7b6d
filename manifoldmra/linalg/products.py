"""Products with large sparse matrices, in threads."""

from collections.abc import Sequence
from functools import reduce
from operator import add

import numpy as np
import scipy.sparse as sp

from ..basics.arrays import Array, Sparse
from ..basics.compiled import chunks, for_each, in_threads, kernel

ENTRIES_A_JOB = 400_000


def times(matrix: Sparse, vector: Array) -> Array:
    """Return a CSR matrix times a vector."""
    result = np.empty(matrix.shape[0])

    def work(rows: slice) -> None:
        _times(matrix.indptr[rows.start : rows.stop + 1], matrix.indices, matrix.data, vector, result[rows])

    for_each(work, _jobs(matrix))
    return result


def product(left: Sparse, *others: Sparse) -> Sparse:
    """Return the product of some CSR matrices. Only the last result is ever held whole."""
    jobs = _jobs(left) if len(others) == 1 else chunks(left.shape[0], -(-left.shape[0] // len(_jobs(others[0]))))
    parts = list(in_threads(lambda rows: reduce(_product, others, _rows(left, rows)), jobs))
    return sp.vstack(parts, format="csr")


def galerkin(matrix: Sparse, prolongation: Sparse) -> Sparse:
    """Return Pᵀ A P: the same bilinear form on a subspace."""
    return product(prolongation.T.tocsr(), matrix, prolongation)


def combination(terms: Sequence[tuple[float, Sparse]]) -> Sparse:
    """Return the sum of some CSR matrices, each times its factor."""

    def work(rows: slice) -> Sparse:
        return reduce(add, (factor * _rows(matrix, rows) for factor, matrix in terms))

    return sp.vstack(list(in_threads(work, _jobs(terms[-1][1]))), format="csr")


def _product(left: Sparse, right: Sparse) -> Sparse:
    """SciPy would first count the entries in a pass of its own, which takes nearly as long."""
    if any(m.format != "csr" or m.dtype != float or m.nnz >= 2**31 for m in (left, right)):
        return left @ right
    indptr, row = np.zeros(left.shape[0] + 1, np.int64), 0
    indices, data = np.empty(0, np.int32), np.empty(0)
    factors = [(np.asarray(m.indptr, np.int32), np.asarray(m.indices, np.int32), m.data) for m in (left, right)]
    while row < left.shape[0]:
        used = indptr[row]
        room = right.shape[1] + int(1.2 * used * left.shape[0] / row if row else 4 * left.nnz)
        indices, data = (_lengthened(array[:used], room) for array in (indices, data))
        row = _multiply(factors[0], factors[1], right.shape[1], row, indptr, indices, data)
    starts = indptr.astype(np.int32) if indptr[-1] < 2**31 else indptr
    return sp.csr_array((data[: indptr[-1]], indices[: indptr[-1]], starts), shape=(left.shape[0], right.shape[1]))


def _lengthened(array: Array, size: int) -> Array:
    longer = np.empty(size, array.dtype)
    longer[: len(array)] = array
    return longer


def _rows(matrix: Sparse, rows: slice) -> Sparse:
    starts = matrix.indptr[rows.start : rows.stop + 1]
    own, shape = slice(starts[0], starts[-1]), (len(starts) - 1, matrix.shape[1])
    return sp.csr_array((matrix.data[own], matrix.indices[own], starts - starts[0]), shape=shape)


def _jobs(matrix: Sparse) -> list[slice]:
    return chunks(matrix.shape[0], -(-matrix.shape[0] // min(matrix.nnz // ENTRIES_A_JOB + 1, 32)))


@kernel
def _multiply(
    first: tuple[Array, Array, Array],
    second: tuple[Array, Array, Array],
    width: int,
    first_row: int,
    indptr: Array,
    indices: Array,
    data: Array,
) -> int:
    """Gustavson's method, while there is room for a full row. Return the next row."""
    (left_indptr, left_indices, left), (right_indptr, right_indices, right) = first, second
    sums, seen, columns = np.zeros(width), np.full(width, -1, np.int32), np.empty(width + 1, np.uint32)
    for row in range(first_row, len(indptr) - 1):
        count, size = np.uint64(0), indptr[row]
        if size + width > len(data):
            return row
        for entry in range(np.uint64(left_indptr[row]), np.uint64(left_indptr[row + 1])):
            middle, factor = left_indices[entry], left[entry]
            for other in range(np.uint64(right_indptr[middle]), np.uint64(right_indptr[middle + 1])):
                columns[count] = column = np.uint32(right_indices[other])
                count += np.uint64(seen[column] != row)
                seen[column] = row
                sums[column] += factor * right[other]
        for column in columns[:count]:
            indices[size], data[size] = column, sums[column]
            size, sums[column] = size + (sums[column] != 0), 0.0
        indptr[row + 1] = size
    return len(indptr) - 1


@kernel
def _times(indptr: Array, indices: Array, data: Array, vector: Array, result: Array) -> None:
    for row in range(len(result)):
        total = 0.0
        for entry in range(np.uint64(indptr[row]), np.uint64(indptr[row + 1])):
            total += data[entry] * vector[np.uint32(indices[entry])]
        result[row] = total


def selection(number: Array, count: int) -> Sparse:
    """Return the matrix whose row r has a 1 in the column `number[r]`, or nothing where that is -1."""
    starts = np.r_[0, np.cumsum(number >= 0)].astype(np.int32)
    return sp.csr_array((np.ones(starts[-1]), number[number >= 0].astype(np.int32), starts), shape=(len(number), count))
