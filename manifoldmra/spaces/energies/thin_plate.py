"""The thin-plate energies of a box. That of order m is zero on all polynomials of lower degree."""

from collections.abc import Sequence
from functools import reduce
from itertools import product
from operator import add

import numpy as np
import scipy.sparse as sp

from ...basics.arrays import Array, Sparse
from ...linalg.products import galerkin
from ...splines.interval import Interval, banded_rows
from .metric import Metric

Counts = tuple[int, ...]  # of the derivatives along each axis


class ThinPlate:
    """The energies on a box scaled to unit volume. `spread` takes coefficients to those of the tensor splines."""

    def __init__(self, intervals: Sequence[Interval], spread: Sparse, sides: Array, metric: Metric | None) -> None:
        self._intervals, self._spread, self._energies = intervals, spread, dict[int, Sparse]()
        self._may_shear = metric is not None and len(sides) > 1
        self._inverse_metric = inverse_metric(sides, metric)

    def energy(self, order: int) -> Sparse:
        """Return the matrix of ∫ g^(i₁j₁) ... g^(iₘjₘ) ∂_(i₁...iₘ)f ∂_(j₁...jₘ)f, for the inverse metric g.

        With no shear that is the sum of m! / α! ∫ (∂^α f)² over |α| = m, which no rotation changes (Duchon, 1977).
        """
        if order not in self._energies:
            factors = term_factors(self._inverse_metric, order)
            grams = [_grams(interval, order, self._may_shear) for interval in self._intervals]
            self._energies[order] = galerkin(_kronecker_sum(factors, grams), self._spread)
        return self._energies[order]


def inverse_metric(sides: Array, metric: Metric | None) -> Array:
    """Return g, in the coordinates of the unit cube."""
    edges = np.diag(sides) if metric is None else np.array(metric.stretch) * sides
    lengths = np.linalg.norm(edges, axis=0)  # taken out first, since they may differ by many powers of ten
    directions, lengths = edges / lengths, lengths / np.exp(np.log(lengths).mean())
    volume = abs(np.linalg.det(directions)) ** (1 / len(sides))
    return np.linalg.inv(directions.T @ directions) / np.outer(lengths, lengths) * volume**2


def term_factors(inverse_metric: Array, order: int) -> dict[tuple[Counts, Counts], float]:
    """Return the factor of each ∂^α f ∂^β f."""
    axes, factors = len(inverse_metric), dict[tuple[Counts, Counts], float]()
    for pairs in product(np.argwhere(inverse_metric).tolist(), repeat=order):
        left, right = (tuple(side.count(axis) for axis in range(axes)) for side in zip(*pairs, strict=True))
        factors[left, right] = factors.get((left, right), 0.0) + np.prod([inverse_metric[i, j] for i, j in pairs])
    return factors


def _kronecker_sum(factors: dict[tuple[Counts, Counts], float], grams: list[dict[tuple[int, int], Sparse]]) -> Sparse:
    """Sum the tensor products diagonal by diagonal, which is far quicker than term by term."""
    bands, columns = zip(*map(_banded, grams), strict=True)
    terms = [np.array([band[left[a], right[a]].ravel() for left, right in factors]) for a, band in enumerate(bands)]
    slow = np.array(list(factors.values()))[:, None]
    for term in terms[:-1]:
        slow = (slow[:, :, None] * term[:, None]).reshape(len(slow), -1)
    axes, sizes = len(grams), [len(own) for own in columns]
    entries = (slow.T @ terms[-1]).reshape([count for own in columns for count in own.shape])
    entries = entries.transpose(*range(0, 2 * axes, 2), *range(1, 2 * axes, 2))

    def stride(axis: int) -> Array:
        shape = np.ones(2 * axes, int)
        shape[[axis, axes + axis]] = columns[axis].shape
        return (columns[axis] * int(np.prod(sizes[axis + 1 :]))).reshape(shape)

    size, indices = int(np.prod(sizes)), reduce(add, map(stride, range(axes)))
    starts = np.arange(size + 1, dtype=np.int32) * (entries.size // size)
    matrix = sp.csr_array((entries.ravel(), indices.ravel(), starts), shape=(size, size))
    matrix.eliminate_zeros()
    return matrix


def _banded(grams: dict[tuple[int, int], Sparse]) -> tuple[dict[tuple[int, int], Array], Array]:
    """Return each matrix as a table with a column for each diagonal, and the columns that those entries stand in."""
    listed = {key: gram.tocoo() for key, gram in grams.items()}
    offsets = np.unique(np.concatenate([gram.col - gram.row for gram in listed.values()]))
    size = next(iter(listed.values())).shape[0]
    bands = {key: np.zeros((size, len(offsets))) for key in listed}
    for key, gram in listed.items():
        bands[key][gram.row, np.searchsorted(offsets, gram.col - gram.row)] = gram.data
    return bands, (np.arange(size)[:, None] + offsets).clip(0, size - 1).astype(np.int32)


def _grams(interval: Interval, order: int, mixed: bool) -> dict[tuple[int, int], Sparse]:
    """Return the integrals of the products of two derivatives. Mixed ones share a rule, so no energy is negative."""
    orders, exact = range(order + 1), interval.spline.derivatives
    if not mixed:
        return {(k, k): interval.gram(k) if k <= exact else _difference_gram(interval, k) for k in orders}
    halves = np.linspace(0, 1, 2 * interval.cells + 1)
    steps = [_differences(interval, k)[1] % 1 for k in orders if k > exact]
    breaks = np.unique(np.concatenate([halves, *steps]).round(14))
    roots, weights = np.polynomial.legendre.leggauss(interval.width)
    half = np.diff(breaks)[:, None] / 2
    u, weights = (breaks[:-1, None] + half * (roots + 1)).ravel(), sp.diags_array((half * weights).ravel())
    values = [_derivative_at(interval, u, k) for k in orders]
    return {(a, b): sp.csr_array(values[a].T @ weights @ values[b]) for a in orders for b in orders}


def _derivative_at(interval: Interval, u: Array, times: int) -> Sparse:
    if times <= interval.spline.derivatives:
        first, values = interval.evaluate(u, times)
        return banded_rows(first, values.T, interval.size)
    differences, ends = _differences(interval, times)
    if not differences.shape[0]:
        return sp.csr_array((len(u), interval.size))
    step = np.searchsorted(ends, (u - ends[0]) % 1 + ends[0] if interval.periodic else u) - 1
    return differences[step.clip(0, differences.shape[0] - 1)]


def _difference_gram(interval: Interval, times: int) -> Sparse:
    differences, ends = _differences(interval, times)
    return sp.csr_array(differences.T @ (differences * np.diff(ends)[:, None]))


def _differences(interval: Interval, times: int) -> tuple[Sparse, Array]:
    """Return divided differences of the values, to stand in for a missing derivative, and the ends of their steps."""
    nodes = interval.nodes
    if interval.periodic:
        nodes = nodes[0] + np.arange(interval.cells + times) / interval.cells
    if len(nodes) <= times:
        return sp.csr_array((0, interval.size)), np.zeros(1)
    differences = interval.matrix(nodes % 1 if interval.periodic else nodes)
    for step in range(1, times + 1):
        spacing = (nodes[step:] - nodes[:-step]) / step
        differences = sp.diags_array(1 / spacing) @ (differences[1:] - differences[:-1])
    return sp.csr_array(differences), np.convolve(nodes, np.ones(times), "valid") / times
