"""Sparse Cholesky factors by the multifrontal method, and chosen entries of the inverse.

SciPy has only an LU, which is over ten times slower on these matrices and gives no inverse entries;
the fast libraries are under the GPL. The arithmetic here is all in dense LAPACK calls.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import reduce
from operator import add

import numpy as np
import scipy.sparse as sp
from scipy.linalg import blas, lapack

from ..basics.arrays import Array, Sparse
from ..basics.compiled import chunks, for_each
from ..basics.groups import grouped_order
from . import fronts
from .blas_threads import by_size
from .dissection import dissect


class NotPositiveError(ArithmeticError):
    """The matrix is not positive definite in double precision."""


class Pattern:
    """The elimination order for any combination of some symmetric matrices."""

    def __init__(self, matrices: Sequence[Sparse]) -> None:
        self.size = matrices[0].shape[0]
        marks = (sp.csr_array((m.data != 0, m.indices, m.indptr), m.shape) for m in map(sp.csr_array, matrices))
        union = reduce(add, marks, sp.eye_array(self.size, dtype=bool, format="csr"))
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
        fronts.gather_entries(*arrays, self.order, self.rank, self.indptr, self.indices, scratch, entries)
        return entries

    def quadratic_forms(self, entries: Array, vectors: Sparse) -> Array:
        """Return bᵀAb for each row b of `vectors`, given the entries of A wherever b bᵀ has any."""
        forms, starts, columns = np.empty(vectors.shape[0]), vectors.indptr.astype(np.int64), self.rank[vectors.indices]
        nearby = grouped_order(columns[starts[:-1].clip(max=len(columns) - 1)], 0)[0]
        width = int(np.diff(starts).max(initial=0))

        def work(part: slice) -> None:
            matrix = self.indptr, self.indices, entries
            fronts.quadratic_forms(
                nearby[part], starts, columns, vectors.data, *matrix, np.full(self.size, -1, np.int32), width, forms
            )

        for_each(work, chunks(len(forms), 4096))
        return forms


class Cholesky:
    """The factor L of A = L Lᵀ, for the matrix with these entries on a pattern.

    Each front [[F₁₁, ·], [F₂₁, F₂₂]] gives L₁₁L₁₁ᵀ = F₁₁ and L₂₁ = F₂₁L₁₁⁻ᵀ, and hands F₂₂ - L₂₁L₂₁ᵀ to its parent
    (Duff and Reid, 1983).
    """

    def __init__(self, pattern: Pattern, entries: Array) -> None:
        self.pattern = pattern
        self._blocks: list[tuple[Array, Array]] = []
        updates: dict[int, Array] = {}
        scratch = np.empty(pattern.size, np.int64)
        for number in _steps(pattern, range(len(pattern.parts))):
            (start, stop, children), border = pattern.parts[number], pattern.borders[number]
            own, side, rest = _zero_front(stop - start, len(border))
            fronts.exchange(pattern.indptr, pattern.indices, entries, start, border, scratch, own.T, side.T, True)
            for child in children:
                fronts.add_update(updates.pop(child).T, pattern.in_parent[child], own.T, side.T, rest.T)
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
                fronts.forward(own.T, side.T, border, vector[start:stop], vector)
            for (start, stop, _), border, (own, side) in reversed(steps):
                fronts.backward(own.T, side.T, border, vector[start:stop], vector)
            return vector[pattern.rank].reshape(right.shape)
        # LAPACK sees the transposed table, so the factors act from the right.
        for number in _steps(pattern, range(len(steps)), table.shape[1]):
            (start, stop, _), border, (own, side) = steps[number]
            solved = blas.dtrsm(1.0, own, table[start:stop].T, side=1, lower=True, trans_a=True)
            table[start:stop] = solved.T
            if len(border):
                table[border] -= blas.dgemm(1.0, solved, side, trans_b=True).T
        for number in _steps(pattern, reversed(range(len(steps))), table.shape[1]):
            (start, stop, _), border, (own, side) = steps[number]
            known = table[start:stop].T
            if len(border):
                known = blas.dgemm(-1.0, table[border].T, side, 1.0, known)
            table[start:stop] = blas.dtrsm(1.0, own, known, side=1, lower=True).T
        return table[pattern.rank].reshape(right.shape)

    def inverse_entries(self) -> Array:
        """Return the entries of A⁻¹ on the pattern, by Takahashi's recurrence from the last part to the first.

        With C = L₂₁L₁₁⁻¹: Z₂₁ = -Z₂₂C and Z₁₁ = (L₁₁L₁₁ᵀ)⁻¹ - CᵀZ₂₁ (Takahashi, Fagan and Chen, 1973).
        """
        pattern = self.pattern
        entries, scratch = np.empty(len(pattern.indices)), np.empty(pattern.size, np.int64)
        on_borders: dict[int, Array] = {}
        for number in _steps(pattern, reversed(range(len(pattern.parts)))):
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
            fronts.exchange(pattern.indptr, pattern.indices, entries, start, border, scratch, own.T, side.T, False)
            for child in children:
                on_borders[child] = np.empty((len(pattern.borders[child]),) * 2, order="F")
                fronts.take_update(on_borders[child].T, pattern.in_parent[child], own.T, side.T, rest.T)
        return entries


def _steps(pattern: Pattern, numbers: Iterable[int], columns: int = 0) -> Iterator[int]:
    """Go through some parts, with as many threads as the work on each is worth."""
    with by_size() as expect:
        for number in numbers:
            start, stop, _ = pattern.parts[number]
            size = int(stop - start) + len(pattern.borders[number])
            expect(float(stop - start) * size * (columns or size))
            yield number


def _zero_front(own: int, border: int) -> tuple[Array, Array, Array]:
    return np.zeros((own, own), order="F"), np.zeros((border, own), order="F"), np.zeros((border, border), order="F")
