"""The thin-plate energies of a box. That of order m is zero on all polynomials of lower degree."""

from collections.abc import Sequence
from functools import reduce
from itertools import product
from math import factorial, prod
from operator import add

import numpy as np
import scipy.sparse as sp

from ...basics.arrays import Array, Sparse
from ...splines.interval import Interval


def thin_plate_energy(intervals: Sequence[Interval], sides: Array, order: int) -> Sparse:
    """Return the matrix of the integral of all squared derivatives of an order, on the box scaled to unit volume.

    That is the sum of m! / α! ∫ (∂^α f)² over |α| = m, which no rotation changes (Duchon, 1977).
    """
    sides = sides / np.exp(np.log(sides).mean())
    grams = [[_derivative_gram(interval, times) for times in range(order + 1)] for interval in intervals]

    def term(counts: tuple[int, ...]) -> Sparse:
        repeats = factorial(order) / prod(map(factorial, counts))
        factors = [gram[times] / side ** (2 * times) for gram, side, times in zip(grams, sides, counts, strict=True)]
        return repeats * reduce(lambda a, b: sp.kron(a, b, format="csr"), factors)

    return reduce(add, (term(c) for c in product(range(order + 1), repeat=len(sides)) if sum(c) == order))


def _derivative_gram(interval: Interval, times: int) -> Sparse:
    """Where the spline has no such derivative, divided differences of its values stand in."""
    if times <= interval.spline.derivatives:
        return interval.gram(times)
    nodes = interval.nodes
    if interval.periodic:
        nodes = nodes[0] + np.arange(interval.cells + times) / interval.cells
    if len(nodes) <= times:
        return sp.csr_array((interval.size, interval.size))
    differences = interval.matrix(nodes % 1 if interval.periodic else nodes)
    for step in range(1, times + 1):
        spacing = (nodes[step:] - nodes[:-step]) / step
        differences = sp.diags_array(1 / spacing) @ (differences[1:] - differences[:-1])
    return sp.csr_array(differences.T @ sp.diags_array(spacing) @ differences)
