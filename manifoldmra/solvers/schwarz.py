"""Gauss-Seidel sweeps over overlapping blocks of splines.

Splines of one cell are nearly dependent, and in gaps only the penalty holds them. Blocks cope with both.
"""

from functools import reduce
from itertools import count

import numpy as np
import scipy.sparse as sp

from ..basics.arrays import Array, Sparse
from ..basics.compiled import chunks, for_each, kernel
from ..spaces.space import Space

STEP = 4
BLOCKS_A_JOB = 256


class Sweeps:
    """The blocks' factors for one matrix. Jobs of one colour share no entry, so threads cannot change the result."""

    def __init__(self, space: Space, matrix: Sparse) -> None:
        self._matrix, self._members = (matrix.indptr, matrix.indices, matrix.data), _blocks(space)
        blocks, size = self._members.shape
        jobs = chunks(blocks, BLOCKS_A_JOB)
        self._inverses, pivots = np.empty((blocks, size * (size + 1) // 2)), np.empty(blocks)
        job_of_entry = np.arange(blocks * size) // (size * BLOCKS_A_JOB)
        job_of = sp.csr_array((np.ones(blocks * size, bool), (self._members.clip(0).ravel(), job_of_entry)))
        touches = np.eye(len(jobs), dtype=bool)

        def factor(job: slice) -> None:
            scratch = np.full(matrix.shape[0], -1, np.int32)
            _invert(*self._matrix, self._members[job], scratch, self._inverses[job], pivots[job])
            touches[job.start // BLOCKS_A_JOB, job_of[np.flatnonzero(scratch == -2)].indices] = True

        for_each(factor, jobs)
        self.least_pivot = float(pivots.min())  # at unit diagonal
        colour = np.full(len(jobs), -1)
        for job in range(len(jobs)):
            taken = set(colour[touches[job] | touches[:, job]].tolist())
            colour[job] = next(free for free in count() if free not in taken)
        self._colours = [[jobs[job] for job in np.flatnonzero(colour == each)] for each in range(colour.max() + 1)]

    def sweep(self, right: Array, solution: Array, backwards: bool) -> None:
        """Improve a solution in place.

        For each block b in turn, x_b += A_bb⁻¹ (r - Ax)_b: the multiplicative Schwarz method.
        """

        def run(job: slice) -> None:
            _sweep(*self._matrix, self._members[job], self._inverses[job], right, solution, backwards)

        for jobs in self._colours[::-1] if backwards else self._colours:
            for_each(run, jobs)


def _blocks(space: Space) -> Array:
    """Return the functions of each block, with -1 for a repeat."""
    shape, number = space.tensor.shape, space.spread.indices
    windows = [np.arange(shape[0])[:, None]]
    for size in shape[1:]:
        width = min(STEP + max(space.spline.degree - 1, 1), size)
        starts = np.linspace(0, size - width, -(-(size - width) // STEP) + 1).round().astype(int)
        windows.append(starts[:, None] + np.arange(width))

    def combined(slow: Array, step: tuple[Array, int]) -> Array:
        fast, size = step
        return (slow[:, None, :, None] * size + fast[:, None]).reshape(len(slow) * len(fast), -1)

    members = np.sort(number[reduce(combined, zip(windows[1:], shape[1:], strict=True), windows[0])], axis=1)
    members[:, 1:][members[:, 1:] == members[:, :-1]] = -1
    return members


@kernel
def _invert(
    indptr: Array, indices: Array, data: Array, members: Array, local: Array, inverses: Array, pivots: Array
) -> None:
    """Pack the inverse of each block's Cholesky factor by rows. `local` ends as -2 wherever the blocks reach."""
    size = members.shape[1]
    lower, inverse = np.empty((size, size)), np.empty((size, size))
    for block in range(len(members)):
        for a in range(size):
            if members[block, a] >= 0:
                local[members[block, a]] = a
            for b in range(size):
                lower[a, b] = a == b and members[block, a] < 0
                inverse[a, b] = a == b
        for a in range(size):
            row = members[block, a]
            for entry in range(np.uint64(indptr[max(row, 0)]), np.uint64(indptr[row + 1])):
                column = np.uint64(indices[entry])
                if local[column] >= 0:
                    lower[a, np.uint64(local[column])] = data[entry]
                else:
                    local[column] = -2
        for a in range(size):
            if members[block, a] >= 0:
                local[members[block, a]] = -2
        pivots[block], packed = 1.0, 0
        for a in range(size):
            diagonal = lower[a, a]
            for b in range(a + 1):
                total = lower[a, b]
                for k in range(np.uint64(b)):
                    total -= lower[a, k] * lower[b, k]
                if b < a:
                    lower[a, b] = factor = total * inverse[b, b]
                    for k in range(np.uint64(b + 1)):
                        inverse[a, k] -= factor * inverse[b, k]
            pivots[block] = min(pivots[block], total / diagonal if total > 0 else 0.0)
            scale = 1 / np.sqrt(total) if total > 0 else 0.0
            for k in range(a + 1):
                inverses[block, packed + k] = inverse[a, k] = inverse[a, k] * scale
            packed += a + 1


@kernel
def _sweep(
    indptr: Array,
    indices: Array,
    data: Array,
    members: Array,
    inverses: Array,
    right: Array,
    solution: Array,
    backwards: bool,
) -> None:
    size = members.shape[1]
    residual, change = np.empty(size), np.empty(size)
    for number in range(len(members)):
        block, packed = len(members) - 1 - number if backwards else number, np.uint64(0)
        inverse = inverses[block]
        for a in range(size):
            row, total = members[block, a], 0.0
            for entry in range(np.uint64(indptr[max(row, 0)]), np.uint64(indptr[row + 1])):
                total += data[entry] * solution[np.uint32(indices[entry])]
            residual[a], change[a] = right[row] - total if row >= 0 else 0.0, 0.0
        for a in range(size):
            total = 0.0
            for k in range(np.uint64(a + 1)):
                total += inverse[packed + k] * residual[k]
            for k in range(np.uint64(a + 1)):
                change[k] += inverse[packed + k] * total
            packed += np.uint64(a + 1)
        for a in range(size):
            if members[block, a] >= 0:
                solution[members[block, a]] += change[a]
