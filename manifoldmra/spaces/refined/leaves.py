"""What `Tensor` is to a uniform level: on each leaf of a tree, the tensor splines of that leaf's level."""

from collections.abc import Iterable
from functools import reduce
from itertools import product

import numpy as np
import scipy.sparse as sp

from ...basics.arrays import Array, Sparse
from ...basics.compiled import chunks, in_threads, kernel
from ...splines.local import LocalSplines, NestedHats
from ...splines.spline import Spline
from ...surfaces.surface import Batch, Places
from ..rows import Rows, outer_sums, tensor_product
from .lattice import Lattice
from .tree import CellTree

NUMBERS_AT_ONCE = 500_000


class Leaves:
    """Functions are numbered level by level, and count only on the leaves of their own level."""

    def __init__(self, tree: CellTree, spline: Spline) -> None:
        self.tree, self.splines = tree, LocalSplines(spline)
        self.keys: list[Array] = []  # of each level's functions
        tables, self.size = [], 0
        patch, index = (np.split(table, tree.starts[1:-1]) for table in tree.positions[:2])
        for depth, level in enumerate(tree.levels):
            on_cells = Lattice(tree.layout, level, spline.degree).on_cells(patch[depth], index[depth])
            keys, number = np.unique(on_cells, return_inverse=True)
            tables.append((self.size + number).reshape(on_cells.shape).astype(np.int32))
            self.keys.append(keys)
            self.size += len(keys)
        self.functions = np.concatenate(tables)  # a row for each leaf

    @property
    def nodes(self) -> Places:
        """The Greville point of each function."""
        return greville_points(self.tree, self.splines, self.keys)

    def matrix(self, places: Places, along: int | None = None, hats: NestedHats | None = None) -> Sparse:
        """Return the functions' values or their slopes along an axis; or the values of the hats that stand for them."""
        leaf = self.tree.leaf_at(places)
        return self._matrix(leaf, self._values(leaf, places, along, hats or self.splines))

    def values(self, places: Places, coefficients: Array, along: int | None = None) -> Array:
        """Return the functions in a table of coefficients at some places, or their derivatives along one axis."""
        return self.matrix(places, along) @ coefficients

    def sample_sums(self, batches: Iterable[Batch], columns: int) -> tuple[Sparse, Array]:
        """Return BᵀWB and BᵀWy for the functions B at some samples."""
        normal, right, width = LeafSum(self), np.zeros((self.size, columns)), self.functions.shape[1]

        def work(batch: Batch) -> tuple[Array, Array, Array, Array]:
            leaf = self.tree.leaf_at(batch.places)
            by_leaf = np.argsort(leaf, kind="stable")
            leaf, (places, weights, values) = leaf[by_leaf], batch.take(by_leaf)
            rows = Rows(leaf, np.arange(width), self._values(leaf, places, None, self.splines) * np.sqrt(weights))
            blocks, run = outer_sums(rows, rows), np.cumsum(np.diff(leaf, prepend=-1) != 0) - 1
            sums = np.zeros((len(blocks.entries) * width, columns))
            rows._replace(first=run * width).add_transposed(values * np.sqrt(weights)[:, None], sums)
            return blocks.row_first, blocks.entries, self.functions[blocks.row_first].ravel(), sums

        size = NUMBERS_AT_ONCE // max(width, columns)
        parts = (batch.take(part) for batch in batches for part in chunks(len(batch.weights), size))
        for leaf, blocks, functions, sums in in_threads(work, parts):
            normal.add(leaf, blocks, np.arange(len(leaf)), np.ones(len(leaf)))
            Rows(functions.astype(np.int64), np.arange(1), np.ones((1, len(sums)))).add_transposed(sums, right)
        return normal.matrix(), right

    def _values(self, leaf: Array, places: Places, along: int | None, basis: LocalSplines | NestedHats) -> Array:
        index, cells = (table.take(leaf, axis=0) for table in self.tree.positions[1:])
        shares = (places.coordinates * cells - index).clip(0, 1)
        factors = (
            basis.values(cells[:, axis], periodic, index[:, axis], shares[:, axis].copy(), int(axis == along))
            for axis, periodic in enumerate(self.tree.layout.periodic)
        )
        return reduce(tensor_product, factors)

    def _matrix(self, leaf: Array, values: Array) -> Sparse:
        starts = len(values) * np.arange(len(leaf) + 1, dtype=np.int32)
        columns = self.functions.take(leaf, axis=0).ravel()
        return sp.csr_array((values.T.ravel(), columns, starts), shape=(len(leaf), self.size))


class LeafSum:
    """A matrix on the functions of some `Leaves`, to which a block is added for each leaf."""

    def __init__(self, leaves: Leaves) -> None:
        degree, axes = leaves.splines.degree, len(leaves.tree.layout.cells)
        local = np.array(list(product(range(degree + 1), repeat=axes)))
        self._functions = leaves.functions
        self._slot = (local - local[:, None] + degree) @ (2 * degree + 1) ** np.arange(axes)[::-1]
        self._entries = np.zeros((leaves.size, (2 * degree + 1) ** axes))
        self._columns = np.zeros(self._entries.shape, np.int32)

    def add(self, leaf: Array, blocks: Array, block: Array, factor: Array) -> None:
        """Add `factor[n]` times `blocks[block[n]]` on the functions of `leaf[n]`."""
        _add_on_leaves(self._functions, self._slot, leaf, blocks, block, factor, self._entries, self._columns)

    def matrix(self) -> Sparse:
        """Return the sum, which ends it."""
        size, width = self._entries.shape
        starts = width * np.arange(size + 1, dtype=np.int32)
        matrix = sp.csr_array((self._entries.ravel(), self._columns.ravel(), starts), shape=(size, size))
        matrix.eliminate_zeros()
        return matrix


def greville_points(tree: CellTree, splines: LocalSplines, keys: list[Array]) -> Places:
    """Return those of some tensor functions of each level."""
    found = []
    for level, own in zip(tree.levels, keys, strict=True):
        lattice = Lattice(tree.layout, level, splines.degree)
        patch, index = lattice.positions(own)
        found.append((patch, np.column_stack(list(map(splines.nodes, lattice.cells, tree.layout.periodic, index.T)))))
    return Places(*map(np.concatenate, zip(*found, strict=True)))


@kernel
def _add_on_leaves(
    functions: Array,
    slot: Array,
    leaf: Array,
    blocks: Array,
    block: Array,
    factor: Array,
    entries: Array,
    columns: Array,
) -> None:
    for n in range(len(leaf)):
        own = functions[leaf[n]]
        for a in range(len(own)):
            for b in range(len(own)):
                entries[own[a], slot[a, b]] += factor[n] * blocks[block[n], a, b]
                columns[own[a], slot[a, b]] = own[b]
