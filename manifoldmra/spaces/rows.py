"""The loops over points: values of tensor functions, and their sums."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ..basics.arrays import Array, Sparse
from ..basics.compiled import kernel


class Rows(NamedTuple):
    """Rows of a basis matrix, one for each point: `values[l, n]` stands in column `first[n] + offsets[l]`."""

    first: Array
    offsets: Array
    values: Array

    @property
    def columns(self) -> Array:
        """The `(n, width)` columns of the entries."""
        return self.first[:, None] + self.offsets

    def times(self, coefficients: Array) -> Array:
        """Return the matrix times a table of coefficients."""
        result = np.zeros((len(self.first), coefficients.shape[1]))
        _times(self.first, self.offsets, self.values, coefficients, result)
        return result

    def add_transposed(self, table: Array, total: Array) -> None:
        """Add the transposed matrix times `table` to `total`."""
        _add_transposed(self.first, self.offsets, self.values, np.ascontiguousarray(table), total)


class Blocks(NamedTuple):
    """A sum of outer products of rows, as one dense block for each run of points that share their columns."""

    row_first: Array
    row_offsets: Array
    column_first: Array
    column_offsets: Array
    entries: Array  # (runs, row offsets, column offsets)


def outer_sums(left: Rows, right: Rows) -> Blocks:
    """Return leftᵀ right. This is fast when points of one cell follow each other."""
    changes = (np.diff(left.first, prepend=-1) != 0) | (np.diff(right.first, prepend=-1) != 0)
    starts = np.flatnonzero(changes)
    entries = np.empty((len(starts), len(left.values), len(right.values)))
    _outer_sums(np.r_[starts, len(changes)].astype(np.uint64), left.values, right.values, entries)
    return Blocks(left.first[starts], left.offsets, right.first[starts], right.offsets, entries)


class BandedSum:
    """A square matrix with a few known diagonals, to which `Blocks` are added."""

    def __init__(self, size: int, diagonals: Array) -> None:
        self._diagonals = diagonals
        self._slot = np.zeros(2 * diagonals.max() + 1, np.int64)  # a negative diagonal counts from the end
        self._slot[diagonals] = np.arange(len(diagonals))
        self.entries = np.zeros((size, len(diagonals)))

    def add(self, blocks: Blocks) -> None:
        """Add blocks that lie on the diagonals."""
        _add_blocks(*blocks, self._slot, self.entries)

    def matrix(self) -> Sparse:
        """Return the sum."""
        size, starts = len(self.entries), np.empty(len(self.entries) + 1, np.int32)
        columns = np.empty(self.entries.size, np.int32)
        data = self.entries.reshape(-1)  # packed in place, which ends the sum
        _pack(self._diagonals, data, columns, starts)
        return sp.csr_array((data[: starts[-1]], columns[: starts[-1]], starts), shape=(size, size))


def tensor_product(slow: Array, fast: Array) -> Array:
    """Return every product of a row of `slow` and a row of `fast`."""
    return (slow[:, None] * fast).reshape(len(slow) * len(fast), fast.shape[1])


@kernel
def _pack(diagonals: Array, data: Array, columns: Array, starts: Array) -> None:
    count = 0
    for row in range(len(starts) - 1):
        starts[row] = count
        for slot in range(len(diagonals)):
            entry = data[np.uint64(row * len(diagonals) + slot)]
            data[np.uint64(count)], columns[np.uint64(count)] = entry, row + diagonals[slot]
            count += entry != 0
    starts[-1] = count


@kernel
def _times(first: Array, offsets: Array, values: Array, coefficients: Array, result: Array) -> None:
    for point in range(len(first)):
        for local in range(len(offsets)):
            row, value = np.uint64(first[point] + offsets[local]), values[local, point]
            for column in range(coefficients.shape[1]):
                result[point, column] += value * coefficients[row, column]


@kernel
def _add_transposed(first: Array, offsets: Array, values: Array, table: Array, total: Array) -> None:
    for point in range(len(first)):
        for local in range(len(offsets)):
            row, value = np.uint64(first[point] + offsets[local]), values[local, point]
            for column in range(table.shape[1]):
                total[row, column] += value * table[point, column]


@kernel
def _outer_sums(starts: Array, left: Array, right: Array, entries: Array) -> None:
    # Unsigned indices need no test for wrapping round, so the inner loop vectorises.
    for run in range(len(entries)):
        for a in range(len(left)):
            for b in range(len(right)):
                total = 0.0
                for point in range(starts[run], starts[run + 1]):
                    total += left[a, point] * right[b, point]
                entries[run, a, b] = total


@kernel
def _add_blocks(
    row_first: Array,
    row_offsets: Array,
    column_first: Array,
    column_offsets: Array,
    entries: Array,
    slot: Array,
    total: Array,
) -> None:
    for run in range(len(entries)):
        for a in range(len(row_offsets)):
            row = row_first[run] + row_offsets[a]
            for b in range(len(column_offsets)):
                total[row, slot[column_first[run] + column_offsets[b] - row]] += entries[run, a, b]
