"""The wavelets between two levels of a glued space.

Some fine functions complete the coarse basis. Each is lifted twice: it loses its projection onto the coarse space,
and then a local multiple of coarse functions that makes its integral zero. The projection is in a measure that is
even on each patch, so that it needs no quadrature; saved wavelets depend on all this staying as it is.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from ...basics.arrays import Array, Sparse
from ...splines.interval import Interval
from ..space import Space
from ..tensor import along_axes

Operator = Callable[[Array], Array]


class Lifting:
    """One step of the transform, on real tables. It gives the coarse space the integrals that the fine one implies."""

    def __init__(self, fine: Space, areas: Array) -> None:
        self.fine, self.coarse = fine, Space(fine.surface, fine.level - 1, fine.spline, fine.join)
        coarse, self._areas = self.coarse, areas.reshape(-1, *[1] * len(fine.tensor.shape))
        self._refinement = coarse.refinement()
        coarse.integrals = self._refinement.T @ fine.integrals

        kept = [_kept(axis) for axis in coarse.intervals]
        index = np.unravel_index(fine.owned, fine.tensor.shape)[1:]
        self.is_detail = ~np.all([np.isin(i, own) for i, own in zip(index, kept, strict=True)], axis=0)
        self._unrefine = [
            _inverse(axis.refinement(), own, axis) for axis, own in zip(coarse.intervals, kept, strict=True)
        ]
        self._local_inverse = [_gram_inverse(axis) for axis in coarse.intervals]
        self._grams = {space.level: [axis.gram().dot for axis in space.intervals] for space in (coarse, fine)}
        self._share = np.repeat(areas, coarse.tensor.size // len(areas))
        self._share /= coarse.spread @ (coarse.spread.T @ self._share)

        self._bumps = sp.csr_array(self._refinement[self.is_detail].T)
        lost = self._gram(fine, self._refinement @ self._solve_gram(coarse.integrals[:, None]))[:, 0]
        self._excess = (fine.integrals - lost)[self.is_detail] / (self._bumps.T @ coarse.integrals)

    def split(self, table: Array) -> tuple[Array, Array]:
        """Return the coefficients of the coarse part and of the wavelets.

        ψ = φ_fine - P φ_fine - b, where the bump b gives ∫ψ = 0: a stable completion (Carnicer, Dahmen and Peña, 1996).
        """
        coarse, rest = np.zeros((self.coarse.dimension, table.shape[1])), table
        for _ in range(3):  # corners, edges and insides: two patches may choose differently along their seam
            on_patches = (self.fine.spread @ (rest * ~self.is_detail[:, None])).reshape(*self.fine.tensor.shape, -1)
            coarse += along_axes(self._unrefine, on_patches).reshape(-1, table.shape[1])[self.coarse.owned]
            rest = table - self._refinement @ coarse
        return coarse + self._lifted(rest[self.is_detail]), rest[self.is_detail]

    def merge(self, coarse: Array, details: Array) -> Array:
        """Undo `split`."""
        table = self._refinement @ (coarse - self._lifted(details))
        table[self.is_detail] += details
        return table

    def _lifted(self, details: Array) -> Array:
        """Return what the lifting takes from a combination of the completing functions."""
        table = np.zeros((self.fine.dimension, details.shape[1]))
        table[self.is_detail] = details
        projection = self._solve_gram(self._refinement.T @ self._gram(self.fine, table))
        return projection + self._bumps @ (self._excess[:, None] * details)

    def _gram(self, space: Space, table: Array) -> Array:
        on_patches = along_axes(self._grams[space.level], (space.spread @ table).reshape(*space.tensor.shape, -1))
        return space.spread.T @ (on_patches * self._areas).reshape(-1, table.shape[1])

    def _precondition(self, table: Array) -> Array:
        space, share = self.coarse, self._share[:, None]
        on_patches = along_axes(self._local_inverse, (share * (space.spread @ table)).reshape(*space.tensor.shape, -1))
        return space.spread.T @ (share * (on_patches / self._areas).reshape(-1, table.shape[1]))

    def _solve_gram(self, right: Array) -> Array:
        """Conjugate gradients. With each patch's own inverse, the number of steps does not grow with the level."""
        scale = np.abs(right).max(axis=0).clip(1e-300)
        solution, residual = np.zeros_like(right), right / scale
        direction = self._precondition(residual)
        size = first = (residual * direction).sum(axis=0)
        while (size > 1e-30 * first).any():
            image = self._gram(self.coarse, direction)
            step = size / (direction * image).sum(axis=0).clip(1e-300)
            solution, residual = solution + step * direction, residual - step * image
            search = self._precondition(residual)
            size, before = (residual * search).sum(axis=0), size
            direction = search + size / before.clip(1e-300) * direction
        return solution * scale


def _kept(coarse: Interval) -> Array:
    """Return the fine functions that do not complete the basis. Those at the ends never do, so seams are safe."""
    fine, first = coarse.refined(), (coarse.spline.degree + 1) // 2
    if coarse.periodic:
        return np.arange(1 - first % 2, 2 * coarse.cells, 2)
    return np.setdiff1d(np.arange(fine.size), first + 2 * np.arange(coarse.cells))


def _inverse(refinement: Sparse, rows: Array, coarse: Interval) -> Operator:
    solve = splu(sp.csc_array(refinement[rows] @ coarse.copies)).solve
    return lambda table: coarse.copies @ solve(table[rows])


def _gram_inverse(axis: Interval) -> Operator:
    return partial(_around, axis.copies, splu(sp.csc_array(axis.copies.T @ axis.gram() @ axis.copies)).solve)


def _around(copies: Sparse, solve: Operator, table: Array) -> Array:
    return copies @ solve(copies.T @ table)
