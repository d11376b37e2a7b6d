"""Locally supported, refinable duals of the basis on an interval, under complementary boundary conditions.

In the middle they follow the dual mask. At each end one block is solved for, once for all levels.
"""

from enum import IntEnum
from functools import cache

import numpy as np
import scipy.sparse as sp
from scipy.linalg import null_space

from ..basics.arrays import Array, Sparse
from .interval import Interval
from .spline import Spline


class End(IntEnum):
    """The condition at one end."""

    FREE = 0  # a true boundary
    INFLOW = 1  # the primal functions vanish, so the first is left out, and the duals are free
    OUTFLOW = 2  # the primal functions are free, and the duals vanish


def least_dual_cells(spline: Spline) -> int:
    """Return the fewest cells on which the blocks of the two ends do not meet."""
    return spline.degree + 2 * spline.dual_order - 2


def dual_refinement(interval: Interval, ends: tuple[End, End]) -> Sparse:
    """Return the matrix that takes the products of a function with the next level's duals to those with these.

    A function that is left out has an empty row and column.
    """
    matrix = _by_the_mask(interval)
    if interval.periodic:
        return matrix
    left, right = (_end_block(interval.spline, end) for end in ends)
    middle = matrix[len(left) : interval.size - len(right)]
    gap = sp.csr_array((len(left), matrix.shape[1] - left.shape[1]))
    return sp.csr_array(sp.vstack([sp.hstack([left, gap]), middle, sp.hstack([gap, right[::-1, ::-1]])]))


def dual_products(interval: Interval, ends: tuple[End, End]) -> Sparse:
    """Return the products of the duals (rows) with the whole basis: the identity, but for functions left out."""
    products = sp.eye_array(interval.size, format="lil")
    for end, index in zip(ends, (np.arange(interval.size), np.arange(interval.size)[::-1]), strict=True):
        if end == End.INFLOW:
            with_first = _products_with_first(interval.spline)
            products[index[: len(with_first)], index[0]] = with_first[:, None]
    return products.tocsr()


def _by_the_mask(interval: Interval) -> Sparse:
    spline, fine_size = interval.spline, interval.refined().size
    taps, rows = spline.dual_mask() / 2, np.arange(interval.size)[:, None]
    rows, columns, taps = np.broadcast_arrays(
        rows, 2 * rows - spline.degree + 1 - spline.dual_order + np.arange(len(taps)), taps
    )
    if interval.periodic:
        columns = columns % (2 * interval.cells)
    inside = (columns >= 0) & (columns < fine_size)
    return sp.csr_array((taps[inside], (rows[inside], columns[inside])), shape=(interval.size, fine_size))


@cache
def _end_block(spline: Spline, end: End) -> Array:
    """Return the first rows of `dual_refinement`.

    They are biorthogonal to the basis, and keep 1 and x among the duals; where those vanish, x alone.
    The remaining freedom brings them as near as can be to the orthogonal projection.
    """
    count = spline.degree + spline.dual_order - 1
    reach = 2 * count + spline.dual_order - 1
    coarse = Interval(spline, 4 * count + spline.degree)
    refinement, duals = coarse.refinement().toarray(), _by_the_mask(coarse).toarray()
    (gram, means), (fine_gram, fine_means) = (_gram_and_means(each, end) for each in (coarse, coarse.refined()))
    duals[:count] = 0
    duals[0, 0] = 0.25 * (end == End.OUTFLOW)  # so that the first dual grows like x from its end
    if end == End.INFLOW:
        refinement[:, 0] = gram[0] = gram[:, 0] = means[0] = 0
        fine_gram[0, 1:] = fine_gram[1:, 0] = 0
    rows, columns = slice(int(end == End.INFLOW), count), slice(int(end != End.FREE), reach)

    wanted = np.eye(count, coarse.size) - duals[:count] @ refinement
    duals[rows, columns] = np.linalg.lstsq(refinement[columns].T, wanted[rows].T)[0].T
    free = np.pad(null_space(refinement[columns].T), ((columns.start, len(fine_gram) - reach), (0, 0)))
    pull = np.linalg.solve(fine_gram, free)
    change = -np.linalg.solve(gram[rows, rows], gram[rows] @ duals @ pull) @ np.linalg.inv(free.T @ pull)

    powers = slice(int(end == End.OUTFLOW), min(spline.dual_order, count - rows.start))
    means, fine_means = means[:, powers], fine_means[:, powers]
    lack = (fine_means.T / 2 - means.T @ duals) @ free - means[rows].T @ change
    along = np.linalg.solve(gram[rows, rows], means[rows])
    duals[rows] += (change + along @ np.linalg.solve(means[rows].T @ along, lack)) @ free.T
    return duals[:count, :reach]


def _gram_and_means(interval: Interval, end: End) -> tuple[Array, Array]:
    """Return the Gram matrix, and the integrals of each function times 1 and x in units of a cell."""
    means = interval.moments() * interval.cells
    # Duals that vanish at an end are measured with less weight near it.
    weights = np.sqrt(means[:, 1] / means[:, 0]) if end == End.OUTFLOW else np.ones(interval.size)
    return weights[:, None] * interval.gram().toarray() * weights, means


@cache
def _products_with_first(spline: Spline) -> Array:
    """The first function is its own finer copy plus functions that the duals know, which fixes its products."""
    block = _end_block(spline, End.INFLOW)
    count, reach = block.shape
    rest = Interval(spline, reach).refinement()[:reach, :1].toarray()[:, 0]
    return np.linalg.solve(np.eye(count) - block[:, :count], block @ rest)
