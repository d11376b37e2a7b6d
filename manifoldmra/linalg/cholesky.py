"""Sparse Cholesky factors by the multifrontal method, and chosen entries of the inverse.

SciPy has only an LU, which is over ten times slower on these matrices and gives no inverse entries;
the fast libraries are under the GPL. The arithmetic here is all in dense LAPACK calls.
"""

import numpy as np

from ..basics.arrays import Array, Sparse
from . import blas, fronts
from .pattern import Pattern
from .storage import zeros_for


class NotPositiveError(ArithmeticError):
    """The matrix is not positive definite in double precision."""


class Cholesky:
    """The factor L of A = L Lᵀ, for the matrix with these entries on a pattern.

    Each front [[F₁₁, ·], [F₂₁, F₂₂]] gives L₁₁L₁₁ᵀ = F₁₁ and L₂₁ = F₂₁L₁₁⁻ᵀ, and hands F₂₂ - L₂₁L₂₁ᵀ to its parent
    (Duff and Reid, 1983).
    """

    def __init__(self, pattern: Pattern, entries: Array) -> None:
        self.pattern = pattern
        self._blocks: dict[int, tuple[Array, Array]] = {}
        updates: dict[int, Array] = {}
        storage = zeros_for(self, pattern.offsets[-1])

        def eliminate(number: int) -> None:
            (start, stop, children), border = pattern.parts[number], pattern.borders[number]
            size, block = stop - start, storage[pattern.offsets[number] : pattern.offsets[number + 1]]
            own, side = block[: size**2].reshape(size, size).T, block[size**2 :].reshape(size, len(border)).T
            rest, received = (
                np.empty((len(border),) * 2, order="F"),
                [(updates.pop(c).T, pattern.in_parent[c]) for c in children],
            )
            fronts.exchange(pattern.indptr, pattern.indices, entries, start, border, own.T, side.T, True)
            for update, position in received:
                fronts.add_update(update, position, own.T, side.T, rest.T, False)
            if not blas.potrf(own) or not np.isfinite(own[-1, -1]):
                raise NotPositiveError
            if len(border):
                blas.trsm(own, side, transposed=True)
                blas.syrk(side, rest)
            for update, position in received:
                fronts.add_update(update, position, own.T, side.T, rest.T, True)
            self._blocks[number], updates[number] = (own, side), rest

        pattern.walk(eliminate, upwards=True)

    @classmethod
    def of(cls, matrix: Sparse) -> "Cholesky":
        """Factor a single matrix."""
        pattern = Pattern([matrix])
        return cls(pattern, pattern.entries(matrix))

    @property
    def log_det(self) -> float:
        """The logarithm of the determinant of A."""
        pivots = [self._blocks[number][0].diagonal() for number in range(len(self._blocks))]
        return 2 * float(np.log(np.concatenate(pivots)).sum())

    def solve(self, right: Array) -> Array:
        """Return A⁻¹ times a real vector or table."""
        return self.coloured(self.whitened(right)).reshape(right.shape)

    def coloured(self, table: Array) -> Array:
        """Return L⁻ᵀZ, and overwrite Z. Of white noise, this makes noise with the covariance A⁻¹."""
        with blas.one_thread():
            for number in reversed(range(len(self._blocks))):
                (start, stop, _), border = self.pattern.parts[number], self.pattern.borders[number]
                (own, side), part = self._blocks[number], table[start:stop]
                if table.shape[1] == 1:
                    fronts.backward(own.T, side.T, border, part[:, 0], table[:, 0])
                else:
                    part -= side.T @ table[border]
                    blas.trsm(own, part.T, transposed=False)
        return table[self.pattern.rank]

    def whitened(self, right: Array) -> Array:
        """Return the table Z = L⁻¹R, for which ZᵀZ = RᵀA⁻¹R."""
        table = right.reshape(self.pattern.size, -1).take(self.pattern.order, axis=0).astype(float, copy=False)
        with blas.one_thread():
            for number in range(len(self._blocks)):
                (start, stop, _), border = self.pattern.parts[number], self.pattern.borders[number]
                (own, side), part = self._blocks[number], table[start:stop]
                if table.shape[1] == 1:  # the routines for tables would first copy each block
                    fronts.forward(own.T, side.T, border, part[:, 0], table[:, 0])
                else:
                    blas.trsm(own, part.T, transposed=True)  # LAPACK sees the transposed table
                    table[border] -= side @ part
        return table

    def inverse_entries(self) -> Array:
        """Return the entries of A⁻¹ on the pattern, by Takahashi's recurrence from the last part to the first.

        With C = L₂₁L₁₁⁻¹: Z₂₁ = -Z₂₂C and Z₁₁ = (L₁₁L₁₁ᵀ)⁻¹ - CᵀZ₂₁ (Takahashi, Fagan and Chen, 1973).
        """
        pattern = self.pattern
        entries, on_borders = np.empty(len(pattern.indices)), dict[int, Array]()

        def invert(number: int) -> None:
            (start, _, children), border = pattern.parts[number], pattern.borders[number]
            own, coupling = (block.copy(order="F") for block in self._blocks[number])
            side, rest = np.empty_like(coupling), on_borders.pop(number, np.empty((0, 0), order="F"))
            if len(border):
                blas.trsm(own, coupling, transposed=False)
                blas.symm(rest, coupling, side)
            blas.potri(own)
            own -= (side.T @ coupling).T
            fronts.exchange(pattern.indptr, pattern.indices, entries, start, border, own.T, side.T, False)
            for child in children:
                on_borders[child] = np.empty((len(pattern.borders[child]),) * 2, order="F")
                fronts.take_update(on_borders[child].T, pattern.in_parent[child], own.T, side.T, rest.T)

        pattern.walk(invert, upwards=False)
        return entries
