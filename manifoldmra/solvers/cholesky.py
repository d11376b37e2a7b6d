"""Sparse Cholesky factors by the multifrontal method, and chosen entries of the inverse.

SciPy has only an LU, which is over ten times slower on these matrices and gives no inverse entries;
the fast libraries are under the GPL. The arithmetic here is all in dense LAPACK calls.
"""

from collections.abc import Sequence
from functools import reduce
from operator import add

import numpy as np
import scipy.sparse as sp
from scipy.linalg import blas, lapack

from ..arrays import Array, Sparse
from ..compiled import chunks, for_each, kernel
from ..groups import grouped_order
from .dissection import dissect


class NotPositiveError(ArithmeticError):
    """The matrix is not positive definite in double precision."""


class Pattern:
    """The elimination order for any combination of some symmetric matrices."""

    def __init__(self, matrices: Sequence[Sparse]) -> None:
        self.size = matrices[0].shape[0]
        union = reduce(add, (matrix.astype(bool) for matrix in matrices), sp.eye_array(self.size, dtype=bool))
        union = sp.csr_array(union + union.T)
        self.order, self.parts = dissect(union)
        self.rank = np.argsort(self.order).astype(np.int32)
        rows = union[self.order]
        upper = sp.triu(sp.csr_array((rows.data, self.rank[rows.indices], rows.indptr), rows.shape), format="csr")
        upper.sort_indices()
        self.indptr, self.indices = upper.indptr.astype(np.int64), upper.indices.astype(np.int32)

        # A part's front is its own unknowns and its border: the later ones that its elimination touches.
        self.borders: list[Array] = []
        self.in_parent: dict[int, Array] = {}
        for start, stop, children in self.parts:
            touched = np.zeros(self.size - start, bool)
            touched[: stop - start] = True
            for later in (self.indices[self.indptr[start] : self.indptr[stop]], *(self.borders[c] for c in children)):
                touched[later - start] = True
            front = start + np.flatnonzero(touched)
            self.borders.append(front[stop - start :])
            self.in_parent.update((child, np.searchsorted(front, self.borders[child])) for child in children)

    def entries(self, matrix: Sparse) -> Array:
        """Return a symmetric matrix on this pattern as a vector. Such vectors can be added and scaled."""
        matrix, entries = sp.csr_array(matrix), np.zeros(len(self.indices))
        scratch = np.zeros(self.size, np.int64)
        arrays = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32, copy=False), matrix.data
        _gather_entries(*arrays, self.order, self.rank, self.indptr, self.indices, scratch, entries)
        return entries

    def quadratic_forms(self, entries: Array, vectors: Sparse) -> Array:
        """Return bᵀAb for each row b of `vectors`, given the entries of A wherever b bᵀ has any."""
        forms, starts, columns = np.empty(vectors.shape[0]), vectors.indptr.astype(np.int64), self.rank[vectors.indices]
        nearby = grouped_order(columns[starts[:-1].clip(max=len(columns) - 1)], 0)[0]  # keeps A's rows in the cache

        def work(part: slice) -> None:
            matrix = self.indptr, self.indices, entries
            _quadratic_forms(nearby[part], starts, columns, vectors.data, *matrix, np.zeros(self.size), forms)

        for_each(work, chunks(len(forms), 4096))
        return forms


class Cholesky:
    """The factor L of A = L Lᵀ, for the matrix with these entries on a pattern."""

    def __init__(self, pattern: Pattern, entries: Array) -> None:
        self.pattern = pattern
        self._blocks: list[tuple[Array, Array]] = []
        updates: dict[int, Array] = {}
        scratch = np.empty(pattern.size, np.int64)
        for number, ((start, stop, children), border) in enumerate(zip(pattern.parts, pattern.borders, strict=True)):
            own, side, rest = _zero_front(stop - start, len(border))
            _exchange(pattern.indptr, pattern.indices, entries, start, border, scratch, own.T, side.T, True)
            for child in children:
                _add_update(updates.pop(child).T, pattern.in_parent[child], own.T, side.T, rest.T)
            own, failed = lapack.dpotrf(own, lower=True, overwrite_a=True, clean=False)
            if failed or not np.isfinite(own[-1, -1]):
                raise NotPositiveError
            if len(border):
                side = blas.dtrsm(1.0, own, side, side=1, lower=True, trans_a=True, overwrite_b=True)
                rest = blas.dsyrk(-1.0, side, 1.0, rest, lower=True, overwrite_c=True)
            self._blocks.append((own, side))
            updates[number] = rest

    @classmethod
    def of(cls, matrix: Sparse) -> "Cholesky":
        """Factor a single matrix."""
        pattern = Pattern([matrix])
        return cls(pattern, pattern.entries(matrix))

    def solve(self, right: Array) -> Array:
        """Return A⁻¹ times a real vector or table."""
        pattern = self.pattern
        table = right.reshape(pattern.size, -1).take(pattern.order, axis=0).astype(float, copy=False)
        steps = list(zip(pattern.parts, pattern.borders, self._blocks, strict=True))
        if table.shape[1] == 1:  # the routines for tables would first copy each block
            vector = table[:, 0]
            for (start, stop, _), border, (own, side) in steps:
                _forward(own.T, side.T, border, vector[start:stop], vector)
            for (start, stop, _), border, (own, side) in reversed(steps):
                _backward(own.T, side.T, border, vector[start:stop], vector)
            return vector[pattern.rank].reshape(right.shape)
        # LAPACK sees the transposed table, so the factors act from the right.
        for (start, stop, _), border, (own, side) in steps:
            solved = blas.dtrsm(1.0, own, table[start:stop].T, side=1, lower=True, trans_a=True)
            table[start:stop] = solved.T
            if len(border):
                table[border] -= blas.dgemm(1.0, solved, side, trans_b=True).T
        for (start, stop, _), border, (own, side) in reversed(steps):
            known = table[start:stop].T
            if len(border):
                known = blas.dgemm(-1.0, table[border].T, side, 1.0, known)
            table[start:stop] = blas.dtrsm(1.0, own, known, side=1, lower=True).T
        return table[pattern.rank].reshape(right.shape)

    def inverse_entries(self) -> Array:
        """Return the entries of A⁻¹ on the pattern, by Takahashi's recurrence from the last part to the first."""
        pattern = self.pattern
        entries, scratch = np.empty(len(pattern.indices)), np.empty(pattern.size, np.int64)
        on_borders: dict[int, Array] = {}
        for number in reversed(range(len(pattern.parts))):
            (start, _, children), border = pattern.parts[number], pattern.borders[number]
            own, side = self._blocks[number]
            rest = on_borders.pop(number, np.empty((0, 0), order="F"))
            own, _ = lapack.dtrtri(own, lower=True)
            if len(border):
                coupling = blas.dtrmm(1.0, own, side, side=1, lower=True)
                side = blas.dsymm(-1.0, rest, coupling, lower=True)
            own, _ = lapack.dlauum(own, lower=True, overwrite_c=True)
            if len(border):
                own = blas.dgemm(-1.0, coupling, side, 1.0, own, trans_a=True, overwrite_c=True)
            _exchange(pattern.indptr, pattern.indices, entries, start, border, scratch, own.T, side.T, False)
            for child in children:
                on_borders[child] = np.empty((len(pattern.borders[child]),) * 2, order="F")
                _take_update(on_borders[child].T, pattern.in_parent[child], own.T, side.T, rest.T)
        return entries


def _zero_front(own: int, border: int) -> tuple[Array, Array, Array]:
    return np.zeros((own, own), order="F"), np.zeros((border, own), order="F"), np.zeros((border, border), order="F")


# The loops get the blocks of a front transposed, so they fill upper triangles row by row.


@kernel
def _exchange(
    indptr: Array,
    indices: Array,
    entries: Array,
    start: int,
    border: Array,
    position: Array,
    own: Array,
    side: Array,
    into_front: bool,
) -> None:
    """Copy a part's rows of the sparse matrix into its front, or back."""
    for local in range(len(border)):
        position[border[local]] = local
    for row in range(len(own)):
        for entry in range(indptr[start + row], indptr[start + row + 1]):
            column = indices[entry] - start
            if column < len(own) and into_front:
                own[row, column] = entries[entry]
            elif column < len(own):
                entries[entry] = own[row, column]
            elif into_front:
                side[row, position[indices[entry]]] = entries[entry]
            else:
                entries[entry] = side[row, position[indices[entry]]]


@kernel
def _add_update(update: Array, position: Array, own: Array, side: Array, rest: Array) -> None:
    size, inner = len(own), np.uint64((position < len(own)).sum())
    for a in range(np.uint64(len(position))):
        if a < inner:
            for b in range(a, inner):
                own[position[a], np.uint64(position[b])] += update[a, b]
        target = side[position[a]] if a < inner else rest[position[a] - size]
        for b in range(inner if a < inner else a, np.uint64(len(position))):
            target[np.uint64(position[b] - size)] += update[a, b]


@kernel
def _take_update(update: Array, position: Array, own: Array, side: Array, rest: Array) -> None:
    size, inner = len(own), np.uint64((position < len(own)).sum())
    for a in range(np.uint64(len(position))):
        if a < inner:
            for b in range(a, inner):
                update[a, b] = own[position[a], np.uint64(position[b])]
        source = side[position[a]] if a < inner else rest[position[a] - size]
        for b in range(inner if a < inner else a, np.uint64(len(position))):
            update[a, b] = source[np.uint64(position[b] - size)]


@kernel
def _forward(own: Array, side: Array, border: Array, part: Array, vector: Array) -> None:
    change = np.zeros(len(border))
    for a in range(np.uint64(len(part))):
        part[a] = value = part[a] / own[a, a]
        for b in range(np.uint64(a + 1), np.uint64(len(part))):
            part[b] -= own[a, b] * value
        for b in range(len(border)):
            change[b] += side[a, b] * value
    for b in range(len(border)):
        vector[border[b]] -= change[b]


@kernel
def _backward(own: Array, side: Array, border: Array, part: Array, vector: Array) -> None:
    known = np.empty(len(border))
    for b in range(len(border)):
        known[b] = vector[border[b]]
    for a in range(len(part) - 1, -1, -1):
        total = part[a]
        for b in range(np.uint64(a + 1), np.uint64(len(part))):
            total -= own[a, b] * part[b]
        for b in range(len(border)):
            total -= side[a, b] * known[b]
        part[a] = total / own[a, a]


@kernel
def _gather_entries(
    given_indptr: Array,
    given_indices: Array,
    given: Array,
    order: Array,
    rank: Array,
    indptr: Array,
    indices: Array,
    position: Array,
    entries: Array,
) -> None:
    for row in range(len(order)):
        for entry in range(indptr[row], indptr[row + 1]):
            position[indices[entry]] = entry
        for entry in range(given_indptr[order[row]], given_indptr[order[row] + 1]):
            if rank[given_indices[entry]] >= row and given[entry] != 0:
                entries[position[rank[given_indices[entry]]]] += given[entry]


@kernel
def _quadratic_forms(
    vectors: Array,
    starts: Array,
    columns: Array,
    values: Array,
    indptr: Array,
    indices: Array,
    entries: Array,
    dense: Array,
    forms: Array,
) -> None:
    for vector in vectors:
        for item in range(starts[vector], starts[vector + 1]):
            dense[columns[item]] = values[item]
        total = 0.0
        for item in range(starts[vector], starts[vector + 1]):
            diagonal, product = indptr[columns[item]], 0.0
            for entry in range(np.uint64(diagonal + 1), np.uint64(indptr[columns[item] + 1])):
                product += entries[entry] * dense[np.uint64(indices[entry])]
            total += values[item] * (2 * product + entries[diagonal] * values[item])
        forms[vector] = total
        for item in range(starts[vector], starts[vector + 1]):
            dense[columns[item]] = 0.0
