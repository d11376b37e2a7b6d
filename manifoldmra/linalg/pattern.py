"""The symbolic part of a sparse Cholesky factorisation: the order, the fronts and the tree that they form."""

import weakref
from collections.abc import Callable, Sequence
from functools import reduce
from operator import add
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..basics.arrays import Array, Sparse
from ..basics.compiled import chunks, for_each
from ..basics.groups import grouped_order
from . import fronts
from .blas import one_thread
from .dissection import dissect

WORTH_A_THREAD = 3e8  # operations in a subtree
MOST_KEPT = 2_500_000  # entries of a matrix that `entries` remembers
MOST_FORKS = 3  # on the way down the tree


class OffPatternError(ValueError):
    """A matrix has an entry for which a pattern has no room."""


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
        self._subtree_costs: list[float] = []
        for (start, stop, children), border in zip(self.parts, self.borders, strict=True):
            own = float(stop - start)
            cost = own**3 / 3 + own * len(border) * (own + len(border))
            self._subtree_costs.append(cost + sum(self._subtree_costs[child] for child in children))
        sizes = [
            (part.stop - part.start) * (part.stop - part.start + len(b))
            for part, b in zip(self.parts, self.borders, strict=True)
        ]
        self.offsets = np.cumsum([0, *sizes])  # of each part's columns in the factor
        self._kept: dict[int, tuple[Any, Array]] = {}
        self._roots = [number for number in range(len(self.parts)) if number not in self.in_parent]

    @property
    def cost(self) -> float:
        """The number of operations in a factorisation."""
        return sum(self._subtree_costs[root] for root in self._roots)

    def walk(self, visit: Callable[[int], None], upwards: bool) -> None:
        """Visit each part after its children, or before them. Large subtrees go to threads of their own."""
        with one_thread():
            self._walk(visit, upwards, self._roots, 0)

    def _walk(self, visit: Callable[[int], None], upwards: bool, numbers: list[int], forks: int) -> None:
        """A closure that called itself would be a cycle, and keep each factor until the collector ran."""
        large = [number for number in numbers if self._subtree_costs[number] > WORTH_A_THREAD]
        large = large if len(large) > 1 and forks < MOST_FORKS else []
        for_each(lambda number: self._walk(visit, upwards, [number], forks + 1), large)
        for number in (number for number in numbers if number not in large):
            if not upwards:
                visit(number)
            if children := self.parts[number].children:
                self._walk(visit, upwards, children, forks)
            if upwards:
                visit(number)

    @property
    def diagonal(self) -> Array:
        """Where in `entries` each unknown has its diagonal."""
        return self.indptr[self.rank]

    def marks(self) -> Sparse:
        """Return a matrix with half of this pattern."""
        rows = np.repeat(self.order, np.diff(self.indptr))
        return sp.csr_array((np.ones(len(rows), bool), (rows, self.order[self.indices])), shape=(self.size,) * 2)

    def entries(self, matrix: Sparse) -> Array:
        """Return a symmetric matrix on this pattern as a vector. Such vectors can be added and scaled."""
        if (known := self._kept.get(id(matrix))) is not None and known[0]() is matrix:
            return known[1]
        entries = self._gathered(matrix)
        if len(entries) <= MOST_KEPT:
            alive = {key: own for key, own in list(self._kept.items()) if own[0]() is not None}
            self._kept = alive | {id(matrix): (weakref.ref(matrix), entries)}
        return entries

    def _gathered(self, matrix: Sparse) -> Array:
        matrix, entries = sp.csr_array(matrix), np.zeros(len(self.indices))
        scratch = np.full(self.size, -1, np.int64)
        arrays = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32, copy=False), matrix.data
        if not fronts.gather_entries(*arrays, self.order, self.rank, self.indptr, self.indices, scratch, entries):
            raise OffPatternError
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
