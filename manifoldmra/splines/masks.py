"""The masks of GP functions and of their duals, in exact arithmetic.

A GP mask has the symbol 2^(2-n) (1 + z)^(n-1) (t + (1 - 2t) z + t z²), with t = 2^(n-2-h).
"""

from fractions import Fraction
from functools import cache
from math import comb

import numpy as np

from ..basics.arrays import Array
from ..errors import InputError
from .exact import exact

MOST_DUAL_ORDER = 80


def primal_mask(degree: int, t: Fraction) -> Array:
    """Return the taps from index 0 on."""
    return np.convolve(_average(degree - 1), exact([t, 1 - 2 * t, t])) * 2


def dual_mask(degree: int, t: Fraction, order: int) -> Array:
    """Return the taps from index 1 - order on."""
    return np.convolve(_average(order), _dual_factor(degree, t, order)) * 2


def dual_smoothness(degree: int, t: Fraction, order: int) -> float:
    """Return the dual function's Sobolev exponent, from its transition operator. It is in L2 if that is positive."""
    factor = _dual_factor(degree, t, order).astype(float)
    size = np.abs(factor).max()
    reach = len(factor) - 1
    autocorrelation = np.pad(np.convolve(factor / size, factor / size), 2 * reach)
    index = np.arange(-reach, reach + 1)
    transition = 2 * autocorrelation[3 * reach + 2 * index[:, None] - index]
    return float(order - np.log2(size) - np.log2(np.abs(np.linalg.eigvals(transition)).max()) / 2)


@cache
def least_dual_order(degree: int, t: Fraction) -> int:
    """Return the least order whose dual is in L2."""
    for order in range(1 + degree % 2, MOST_DUAL_ORDER + 1, 2):
        if dual_smoothness(degree, t, order) > 1e-9:
            return order
    raise InputError(f"No dual of order up to {MOST_DUAL_ORDER} is in L2: h is too close to n - 1 = {degree - 1}.")


def _average(times: int) -> Array:
    """Return the taps of ((1 + z) / 2)^times."""
    return exact([Fraction(comb(times, k), 2**times) for k in range(times + 1)])


@cache
def _dual_factor(degree: int, t: Fraction, order: int) -> Array:
    """Solve the paper's Bézout equation in y = sin²(ξ/2), in which the GP factor is 1 - 4ty."""
    half = (degree - 1 + order) // 2
    root, least = 1 / (4 * t), [Fraction(comb(half - 1 + i, i)) for i in range(half)]
    # Adding y^half (1/2 - y) keeps a solution one; this multiple of it makes it divisible by the GP factor.
    odd = -sum(c * root**i for i, c in enumerate(least)) / (root**half * (Fraction(1, 2) - root))
    quotient, taps = [Fraction(0)], exact([0])
    for coefficient in [*least, odd / 2]:
        quotient.append(coefficient + 4 * t * quotient[-1])
    for coefficient in quotient[:0:-1]:  # Horner's rule, with y = (2 - z - 1/z) / 4
        taps = np.convolve(taps, exact([-1, 2, -1]) / 4)
        taps[len(taps) // 2] += coefficient
    return taps[1:-1]
