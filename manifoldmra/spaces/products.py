"""Products with large sparse matrices, in threads."""

import numpy as np
import scipy.sparse as sp

from ..arrays import Array, Sparse
from ..compiled import chunks, for_each, in_threads, kernel

ENTRIES_A_JOB = 400_000


def times(matrix: Sparse, vector: Array) -> Array:
    """Return a CSR matrix times a vector."""
    result = np.empty(matrix.shape[0])

    def work(rows: slice) -> None:
        _times(matrix.indptr[rows.start : rows.stop + 1], matrix.indices, matrix.data, vector, result[rows])

    for_each(work, _jobs(matrix))
    return result


def product(left: Sparse, right: Sparse) -> Sparse:
    """Return the product of two CSR matrices."""

    def work(rows: slice) -> Sparse:
        starts = left.indptr[rows.start : rows.stop + 1]
        own = slice(starts[0], starts[-1])
        return (
            sp.csr_array(
                (left.data[own], left.indices[own], starts - starts[0]), shape=(len(starts) - 1, left.shape[1])
            )
            @ right
        )

    return sp.vstack(list(in_threads(work, _jobs(left))), format="csr")


def _jobs(matrix: Sparse) -> list[slice]:
    return chunks(matrix.shape[0], -(-matrix.shape[0] // min(matrix.nnz // ENTRIES_A_JOB + 1, 32)))


@kernel
def _times(indptr: Array, indices: Array, data: Array, vector: Array, result: Array) -> None:
    for row in range(len(result)):
        total = 0.0
        for entry in range(np.uint64(indptr[row]), np.uint64(indptr[row + 1])):
            total += data[entry] * vector[np.uint32(indices[entry])]
        result[row] = total
