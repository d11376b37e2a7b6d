"""The thin-plate energies of a box, leaf by leaf: for refined spaces, and for weights that vary."""

from copy import copy
from functools import reduce

import numpy as np

from ...basics.arrays import Array, Sparse
from ...basics.groups import grouped_order
from ...linalg.products import galerkin
from ...splines.interval import end_codes
from ...surfaces.surface import Places
from ..refined.leaves import LeafSum, Leaves
from .metric import Metric
from .thin_plate import inverse_metric, term_factors


class LeafPlate:
    """As `ThinPlate`, for orders up to the degree. Leaves of one level differ only in their distances from the ends."""

    def __init__(self, leaves: Leaves, spread: Sparse, sides: Array, metric: Metric | None) -> None:
        self._leaves, self._spread, self._inverse_metric = leaves, spread, inverse_metric(sides, metric)
        _, index, cells = leaves.tree.positions
        degree, periodic = leaves.splines.degree, leaves.tree.layout.periodic
        code = np.repeat(np.arange(len(leaves.keys)), np.diff(leaves.tree.starts))
        for axis, is_closed in enumerate(periodic):
            code = code * (degree + 1) ** 2 + end_codes(degree, cells[:, axis], is_closed, index[:, axis])
        _, self._examples, self._kind = np.unique(code, return_index=True, return_inverse=True)
        self._weights, self._energies, self._tables = np.ones(len(code)), dict[int, Sparse](), dict[int, Array]()

    @property
    def centres(self) -> Places:
        """Those of the leaves."""
        return self._leaves.tree.boxes.centres

    def weighted(self, weights: Array) -> "LeafPlate":
        """Return the same with a weight on each leaf."""
        other = copy(self)
        other._weights, other._energies = weights, {}
        return other

    def energy(self, order: int) -> Sparse:
        """Return the matrix of that of an order."""
        if order not in self._energies:
            total = LeafSum(self._leaves)
            total.add(np.arange(len(self._kind)), self._blocks(order), self._kind, self._weights)
            self._energies[order] = galerkin(total.matrix(), self._spread)
        return self._energies[order]

    def densities(self, order: int, coefficients: Array) -> Array:
        """Return each leaf's part of the energy of the functions in a table."""
        on_leaves, (by_kind, starts) = self._spread @ coefficients, grouped_order(self._kind, 0)
        parts = np.empty(len(by_kind))
        for block, own in zip(self._blocks(order), np.split(by_kind, starts[1:-1]), strict=True):
            local = on_leaves[self._leaves.functions[own]].transpose(0, 2, 1)
            parts[own] = (local @ block * local).sum(axis=(1, 2))
        return parts.clip(0) * self._weights

    def _blocks(self, order: int) -> Array:
        if order not in self._tables:
            _, index, cells = (table[self._examples] for table in self._leaves.tree.positions)
            grams = [
                self._grams(order, *own)
                for own in zip(cells.T, self._leaves.tree.layout.periodic, index.T, strict=True)
            ]
            terms = (
                factor * reduce(_kronecker, (gram[a, b] for gram, a, b in zip(grams, left, right, strict=True)))
                for (left, right), factor in term_factors(self._inverse_metric, order).items()
            )
            self._tables[order] = np.ascontiguousarray(reduce(np.add, terms))
        return self._tables[order]

    def _grams(self, order: int, cells: Array, periodic: bool, cell: Array) -> Array:
        """Return the integrals over each cell, by [derivative, derivative, cell, function, function]."""
        splines = self._leaves.splines
        roots, weights = np.polynomial.legendre.leggauss(splines.degree + 1)
        at = np.repeat(cells, len(roots)), periodic, np.repeat(cell, len(roots)), np.tile((roots + 1) / 2, len(cell))
        values = np.array([splines.values(*at, k).reshape(-1, len(cell), len(roots)) for k in range(order + 1)])
        return np.einsum("aicq,bjcq,q,c->abcij", values, values, weights / 2, 1 / cells)


def _kronecker(slow: Array, fast: Array) -> Array:
    size = slow.shape[1] * fast.shape[1]
    return np.einsum("cij,ckl->cikjl", slow, fast).reshape(-1, size, size)
