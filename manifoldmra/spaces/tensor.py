"""Tensor products of bases in one variable, on every patch, before the patches are joined."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import reduce
from math import prod
from typing import Protocol, TypeVar

import numpy as np
import scipy.sparse as sp

from ..basics.arrays import Array, Sparse
from ..basics.compiled import CHUNK, chunks, in_threads
from ..basics.groups import grouped_order
from ..surfaces.surface import Batch, Nodes, Places, Surface
from . import moments
from .rows import BandedSum, Blocks, Rows, outer_sums, tensor_product

Result = TypeVar("Result")

SORTED_AT_ONCE = 4_000_000  # numbers; more would only cost memory


class Axis(Protocol):
    """A basis on [0, 1] with `size` functions, of which `width` in a row live at any point."""

    size: int
    width: int

    @property
    def breaks(self) -> Array:
        """The points between which the functions are smooth."""

    def evaluate(self, u: Array, derivative: int = 0) -> tuple[Array, Array]:
        """Return the first function that lives at each u, and `(width, n)` values."""


class Tensor:
    """The same tensor basis on each patch. Functions are numbered by patch, then by axis, the last fastest."""

    def __init__(self, patches: int, axes: Sequence[Axis]) -> None:
        self.axes = tuple(axes)
        self.shape = (patches, *(axis.size for axis in axes))
        self.size = prod(self.shape)
        self._offsets = flat_steps(self.shape, [np.arange(axis.width) for axis in axes])

    def rows(self, places: Places, along: int | None = None) -> Rows:
        """Return the functions' values at some places, or their derivatives along one axis."""
        columns = enumerate(zip(self.axes, places.coordinates.T, strict=True))
        return self.product(places.patch, [axis.evaluate(u, int(number == along)) for number, (axis, u) in columns])

    def product(self, patch: Array, factors: Sequence[tuple[Array, Array]]) -> Rows:
        """Combine what `Axis.evaluate` gave along each axis."""
        first = patch
        for axis, (index, _) in zip(self.axes, factors, strict=True):
            first = first * axis.size + index
        return Rows(first, self._offsets, reduce(tensor_product, (values for _, values in factors)))

    def matrix(self, places: Places) -> Sparse:
        """Return the functions' values as a sparse matrix."""
        rows = self.rows(places)
        starts = len(rows.offsets) * np.arange(len(rows.first) + 1)
        return sp.csr_array((rows.values.T.ravel(), rows.columns.ravel(), starts), shape=(len(rows.first), self.size))

    def values(self, places: Places, coefficients: Array, along: int | None = None) -> Array:
        """Return the functions in a table of coefficients at some places, or their derivatives along one axis."""
        if along is None and (fast := moments.suited(self.axes, coefficients.shape[1])):
            return moments.values_at(fast, places, coefficients)
        return self.rows(places, along).times(coefficients)

    def sample_sums(self, batches: Iterable[Batch], columns: int) -> tuple[Sparse, Array]:
        """Return BᵀWB and BᵀWy for the functions B at some samples."""
        normal, right = self.banded_sum(), np.zeros((self.size, columns))
        if fast := moments.suited(self.axes, columns):
            moments.sample_sums(self.shape[0], fast, batches, normal, right)
            return normal.matrix(), right

        def work(batch: Batch) -> tuple[Blocks, Rows, Array]:
            rows, roots = self.rows(batch.places), np.sqrt(batch.weights)
            rows.values[:] *= roots
            return outer_sums(rows, rows), rows, batch.values * roots[:, None]

        for blocks, rows, table in in_threads(work, self.by_cell(batches, CHUNK * 16 // max(len(self._offsets), 16))):
            normal.add(blocks)
            rows.add_transposed(table, right)
        return normal.matrix(), right

    def by_cell(self, batches: Iterable[Batch], size: int) -> Iterator[Batch]:
        """Yield the same samples in batches of a size, where those of one cell mostly follow each other."""
        rest = iter(batches)
        for first in rest:
            waiting, count = [first], first.values.size + 4 * len(first.weights)
            while count < SORTED_AT_ONCE and (batch := next(rest, None)):
                waiting.append(batch)
                count += batch.values.size + 4 * len(batch.weights)
            joined = Batch.joined(waiting)
            order = self._order_by_cell(joined.places)
            yield from (joined.take(order[part]) for part in chunks(len(order), size))

    def banded_sum(self) -> BandedSum:
        """Return a zero matrix with room for the products of functions that overlap."""
        steps = [np.arange(1 - axis.width, axis.width) for axis in self.axes]
        return BandedSum(self.size, np.unique(flat_steps(self.shape, steps)))

    def _order_by_cell(self, places: Places) -> Array:
        """Return an order in which places of one cell follow each other."""
        cell = places.patch
        for number, axis in enumerate(self.axes):
            cells = len(axis.breaks) - 1
            cell = cell * cells + np.minimum((places.coordinates[:, number] * cells).astype(np.int64), cells - 1)
        return grouped_order(cell, 0)[0]

    def on_each_patch(self, factors: Sequence[Sparse]) -> Sparse:
        """Return the matrix that applies one matrix along each axis of each patch."""
        return reduce(lambda a, b: sp.kron(a, b, format="csr"), factors, sp.eye_array(self.shape[0]))


def flat_steps(shape: tuple[int, ...], steps: Sequence[Array]) -> Array:
    """Return how far the number of a function moves, for each combination of steps along the axes of a patch."""
    return reduce(np.add.outer, [step * prod(shape[axis + 2 :]) for axis, step in enumerate(steps)]).ravel()


def along_axes(operators: Sequence[Callable[[Array], Array]], table: Array) -> Array:
    """Apply an operator on columns along each axis of a table with the shape `(patches, *axes, columns)`."""
    for axis, operator in enumerate(operators, 1):
        moved = np.moveaxis(table, axis, 0)
        result = operator(moved.reshape(len(moved), -1))
        table = np.moveaxis(result.reshape(len(result), *moved.shape[1:]), 0, axis)
    return table


def over_surface(
    surface: Surface, breaks: Sequence[Array], order: int, work: Callable[[Nodes], Result]
) -> Iterator[Result]:
    """Do some work on each part of a quadrature rule that respects a grid of cells in every patch."""
    per_strip = order ** len(breaks) * prod(len(edges) - 1 for edges in breaks[1:])
    strips = chunks(len(breaks[0]) - 1, max(CHUNK // per_strip, 1))
    jobs = [(patch, strip) for patch in range(surface.layout.count) for strip in strips]

    def run(job: tuple[int, slice]) -> Result:
        patch, strip = job
        return work(surface.nodes(patch, [breaks[0][strip.start : strip.stop + 1], *breaks[1:]], order))

    return in_threads(run, jobs)
