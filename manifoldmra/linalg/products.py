"""Products with large sparse matrices, in threads."""

from collections.abc import Sequence
from functools import reduce
from operator import add, matmul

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
    return sp.vstack(list(in_threads(lambda rows: reduce(matmul, others, _rows(left, rows)), jobs)), format="csr")


def galerkin(matrix: Sparse, prolongation: Sparse) -> Sparse:
    """Return Pᵀ A P: the same bilinear form on a subspace."""
    return product(prolongation.T.tocsr(), matrix, prolongation)


def combination(terms: Sequence[tuple[float, Sparse]]) -> Sparse:
    """Return the sum of some CSR matrices, each times its factor."""

    def work(rows: slice) -> Sparse:
        return reduce(add, (factor * _rows(matrix, rows) for factor, matrix in terms))

    return sp.vstack(list(in_threads(work, _jobs(terms[-1][1]))), format="csr")


def _rows(matrix: Sparse, rows: slice) -> Sparse:
    starts = matrix.indptr[rows.start : rows.stop + 1]
    own, shape = slice(starts[0], starts[-1]), (len(starts) - 1, matrix.shape[1])
    return sp.csr_array((matrix.data[own], matrix.indices[own], starts - starts[0]), shape=shape)


def _jobs(matrix: Sparse) -> list[slice]:
    return chunks(matrix.shape[0], -(-matrix.shape[0] // min(matrix.nnz // ENTRIES_A_JOB + 1, 32)))


@kernel
def _times(indptr: Array, indices: Array, data: Array, vector: Array, result: Array) -> None:
    for row in range(len(result)):
        total = 0.0
        for entry in range(np.uint64(indptr[row]), np.uint64(indptr[row + 1])):
            total += data[entry] * vector[np.uint32(indices[entry])]
        result[row] = total
