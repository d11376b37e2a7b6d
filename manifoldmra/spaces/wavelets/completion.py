"""The wavelets that one level of local refinement adds.

Each coarse function has a partner in the fine basis: itself, or its middle child if it has been replaced. The other
fine functions complete the coarse basis. Each loses its projection onto the coarse space, and with that its integral.
"""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from ...basics.arrays import Array, Sparse
from ...linalg.cholesky import Cholesky
from ...linalg.products import galerkin
from ..refined.lattice import Lattice
from ..space import RefinedSpace, Space


class Completion:
    """One step of the transform, as `Lifting` is, to the space without the finest cells. `gram` is the fine one's."""

    def __init__(self, fine: Space, gram: Sparse) -> None:
        tree = fine.tree.up_to(fine.tree.finest - 1)
        # A space of its own, since it gets the integrals that the fine one implies.
        self.fine, self.coarse = (
            fine,
            RefinedSpace(fine.family, tree) if tree.split else Space(fine.surface, tree.level, fine.spline),
        )
        self._embedding, self._gram = self.coarse.embedding(fine), gram
        self.coarse.integrals = self._embedding.T @ fine.integrals
        self.coarse_gram = galerkin(gram, self._embedding)
        self._factor = Cholesky.of(self.coarse_gram)
        self.is_detail = np.ones(fine.dimension, bool)
        self.is_detail[_partners(self.coarse, fine)] = False
        self._unrefine = splu(sp.csc_array(self._embedding[~self.is_detail])).solve

    def split(self, table: Array) -> tuple[Array, Array]:
        """Return the coefficients of the coarse part and of the wavelets."""
        coarse = self._unrefine(table[~self.is_detail])
        details = (table - self._embedding @ coarse)[self.is_detail]
        return coarse + self._projection(details), details

    def merge(self, coarse: Array, details: Array) -> Array:
        """Undo `split`."""
        table = self._embedding @ (coarse - self._projection(details))
        table[self.is_detail] += details
        return table

    def _projection(self, details: Array) -> Array:
        table = np.zeros((self.fine.dimension, details.shape[1]))
        table[self.is_detail] = details
        return self._factor.solve(self._embedding.T @ (self._gram @ table))


def _partners(coarse: Space, fine: Space) -> Array:
    """Only functions of the last coarse level are replaced. Those at the ends pair with the ends, so seams are safe."""
    level, degree, keys = coarse.tree.finest, coarse.spline.degree, coarse.hierarchy.active[-1]
    lattice, first = Lattice(coarse.tree.layout, level, degree), (degree + 1) // 2
    patch, index = lattice.positions(keys[fine.hierarchy.numbers(level, keys) < 0])
    steps = np.where(coarse.tree.layout.periodic, index + 1 - first, (index + 1 - first).clip(0, lattice.cells))
    index = np.where(coarse.tree.layout.periodic, (index + steps) % (2 * lattice.cells), index + steps)
    children = fine.hierarchy.numbers(level + 1, Lattice(coarse.tree.layout, level + 1, degree).keys(patch, index))
    return np.r_[np.arange(fine.hierarchy.starts[-2]), children]
