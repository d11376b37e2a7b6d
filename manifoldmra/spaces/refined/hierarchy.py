"""Truncated hierarchical B-splines on a tree (Giannelli, Jüttler and Speleers, 2012).

A glued function of some level is inside if all its cells exist, and active if one of them is a leaf too. The basis is
the active functions. Each is truncated: written in the functions of the next level, it loses those that are inside, and
so on. That keeps the basis non-negative, and its sum 1.
"""

from collections.abc import Iterator
from functools import reduce
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ...basics.arrays import Array, Sparse
from ...splines.local import LocalSplines, NestedHats
from ..rows import tensor_product
from .lattice import Lattice, looked_up
from .leaves import Leaves
from .tree import NONE, CellTree


class Tier(NamedTuple):
    """Functions of one level, by their keys. A glued function goes by that of its owner."""

    live: Array  # the tensor functions on the cells that exist
    owner: Array  # of each of those
    inside: Array
    active: Array


class Hierarchy:
    """The basis is numbered level by level, and then by key."""

    def __init__(self, tree: CellTree, degree: int) -> None:
        self.tree, self.degree = tree, degree
        self._tiers = {level: self._tier(level) for level in tree.levels}
        self.active = [tier.active for tier in self._tiers.values()]
        self.starts = np.cumsum([0, *map(len, self.active)])

    def tier(self, level: int) -> Tier:
        """Return that of any level."""
        return Tier(NONE, NONE, NONE, NONE) if level > self.tree.finest else self._tiers.get(level) or self._tier(level)

    def numbers(self, level: int, keys: Array) -> Array:
        """Return the number in the basis of the glued function that has each tensor function, or -1."""
        owner = Lattice(self.tree.layout, level, self.degree).glued(keys)[0]
        rows, is_active = looked_up(self._tiers[level].active, owner)
        return np.where(is_active, self.starts[level - self.tree.level] + rows, -1)

    def extraction(self, leaves: Leaves, basis: LocalSplines | NestedHats) -> Sparse:
        """Return the matrix that takes coefficients to those of the tensor functions on the leaves."""
        own = zip(self._written_on(self, basis), leaves.keys, strict=True)
        return sp.vstack([matrix[np.searchsorted(tier.live, keys)] for (tier, matrix), keys in own], format="csr")

    def embedding(self, finer: "Hierarchy", basis: LocalSplines) -> Sparse:
        """Return the matrix that takes coefficients to those of the same function on a tree with more cells.

        Truncation keeps coefficients: that of an active function is the one that its own level has on its leaves.
        """
        own = self._written_on(finer, basis)
        return sp.vstack([matrix[np.searchsorted(tier.live, tier.active)] for tier, matrix in own], format="csr")

    def _written_on(self, other: "Hierarchy", basis: LocalSplines | NestedHats) -> Iterator[tuple[Tier, Sparse]]:
        """Yield for each level of another hierarchy this basis, up to that level, in the functions that live there."""
        before: tuple[Tier, Sparse] | None = None
        for level in range(self.tree.level, other.tree.finest + 1):
            theirs, ours = other.tier(level), self.tier(level)
            number, is_active = looked_up(ours.active, theirs.owner)
            rows, first = np.flatnonzero(is_active), self.starts[min(level - self.tree.level, len(self.active))]
            shape = len(theirs.live), self.starts[-1]
            matrix = sp.csr_array((np.ones(len(rows)), (rows, first + number[rows])), shape=shape)
            if before:
                rows = np.flatnonzero(~looked_up(ours.inside, theirs.owner)[1])
                matrix = matrix + self._two_scale(level, basis, theirs.live, rows, before[0].live) @ before[1]
            yield (before := (theirs, matrix))

    def _two_scale(
        self, level: int, basis: LocalSplines | NestedHats, fine: Array, rows: Array, coarse: Array
    ) -> Sparse:
        """Return the weights of some rows of the `fine` functions in the `coarse` ones, of the level before."""
        layout, lattice = self.tree.layout, Lattice(self.tree.layout, level - 1, self.degree)
        patch, index = Lattice(layout, level, self.degree).positions(fine[rows])
        first, weights = zip(*map(basis.two_scale, lattice.cells.tolist(), layout.periodic, index.T), strict=True)
        table, keys = (
            reduce(tensor_product, (own.T for own in weights)).T,
            lattice.on_cells(patch, np.column_stack(first)),
        )
        row, local = np.nonzero(table)
        entries = table[row, local], (rows[row], np.searchsorted(coarse, keys[row, local]))
        return sp.csr_array(entries, shape=(len(fine), len(coarse)))

    def _tier(self, level: int) -> Tier:
        tree, lattice = self.tree, Lattice(self.tree.layout, level, self.degree)

        def cells_under(cells: Array) -> tuple[Array, Array]:
            return np.unique(lattice.on_cells(*Lattice(tree.layout, level).positions(cells)), return_counts=True)

        (live, existing), (covered, halved) = cells_under(tree.cells(level)), cells_under(tree.halved_on(level))
        owner, support = lattice.glued(live)
        glued, first, number = np.unique(owner, return_index=True, return_inverse=True)
        is_inside = np.bincount(number, existing) == support[first]
        has_leaf = np.bincount(number[np.searchsorted(live, covered)], halved, len(glued)) < support[first]
        return Tier(live, owner, glued[is_inside], glued[is_inside & has_leaf])
