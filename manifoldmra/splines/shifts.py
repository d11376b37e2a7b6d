"""The shifts of a GP function on one cell. All that is known of them follows from the refinement equation."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cache, cached_property
from math import comb

import numpy as np

from ..basics.arrays import Array
from ..basics.compiled import kernel
from .exact import exact, solve
from .masks import primal_mask
from .spline import Shapes

DIGITS = 256  # a float is read eight binary digits at a time


@dataclass(frozen=True)
class Shifts:
    """φ(x + degree - i) for i from 0 to degree, as `Shapes`."""

    degree: int
    t: Fraction

    def values(self, t: Array) -> Array:
        values = np.empty((self.degree + 1, len(t)))
        _by_digits(t, *self._tables, values)
        return values

    def halves(self) -> tuple[Array, Array]:
        n, index = self.degree, np.arange(self.degree + 1)
        mask = np.r_[exact([0] * n), primal_mask(n, self.t), exact([0] * n)]
        left, right = (mask[2 * n + half - 2 * index[:, None] + index] for half in (0, 1))
        return left, right

    def derivative(self) -> tuple[Array, Shapes]:
        n = self.degree
        return exact(np.eye(n + 1, n, -1, dtype=int) - np.eye(n + 1, n, dtype=int)), shifts(n - 1, self.t)

    def gram(self) -> Array:
        return self._gram

    def for_integrals(self, t: Array) -> Array:
        return np.polynomial.legendre.legval(2 * t - 1, self._legendre)

    @cached_property
    def at_zero(self) -> Array:
        """The exact values at the left end."""
        return _fixed_vector(self.halves()[0])

    @cached_property
    def _tables(self) -> tuple[Array, Array]:
        """Return the values at 0, and the product of the matrices `halves` for each digit."""
        halves = np.array(self.halves()).astype(float)
        products = halves
        while len(products) < DIGITS:
            products = (products[:, None] @ halves).reshape(-1, *halves.shape[1:])
        return self.at_zero.astype(float), products

    @cached_property
    def _gram(self) -> Array:
        """Solve in floats and correct from exact residuals: the ends of an interval cancel many digits."""
        left, right = self.halves()
        system = np.eye(left.size) - sum(np.kron(half, half) for half in (left.astype(float), right.astype(float))) / 2
        gram = exact(np.zeros(left.shape))
        for _ in range(5):
            residual = (left @ gram @ left.T + right @ gram @ right.T) / 2 - gram + (1 - gram.sum())
            gram += exact(np.linalg.solve(system + 1, residual.astype(float).ravel())).reshape(left.shape)
        return gram

    @cached_property
    def _legendre(self) -> Array:
        """Return each shift's projection onto the polynomials of degree + 1, from its exact moments."""
        (left, right), size = self.halves(), self.degree + 1
        moments = [_fixed_vector((left + right) / 2)]
        for power in range(1, size + 1):
            known = right @ sum(comb(power, lower) * moments[lower] for lower in range(power))
            moments.append(solve(exact(np.eye(size)) * 2 ** (power + 1) - left - right, known))
        powers = range(size + 1)
        legendre = [[(2 * k + 1) * (-1) ** (k + q) * comb(k, q) * comb(k + q, q) for q in powers] for k in powers]
        return (exact(legendre) @ np.array(moments)).astype(float)


@cache
def shifts(degree: int, t: Fraction) -> Shifts:
    """Return the shifts, with whatever they have already worked out."""
    return Shifts(degree, t)


def _fixed_vector(matrix: Array) -> Array:
    """Return the vector with the sum 1 that a matrix with unit column sums leaves unchanged."""
    return solve(exact(np.eye(len(matrix)) + 1) - matrix, exact(np.ones(len(matrix))))


@kernel
def _by_digits(t: Array, at_zero: Array, products: Array, values: Array) -> None:
    """Use every digit of t, since φ can be so rough that the last still counts."""
    size = len(at_zero)
    digits, vector, product = np.empty(140, np.int64), np.empty(size), np.empty(size)  # 140 reach the least float
    for point in range(len(t)):
        rest, count = t[point] if t[point] < 1 else 0.0, 0
        while rest > 0:
            digits[count] = int(rest * DIGITS)
            rest, count = rest * DIGITS - digits[count], count + 1
        for row in range(size):
            vector[row] = at_zero[row if t[point] < 1 else row - 1]  # the last shift is 0 at the left end
        for place in range(count - 1, -1, -1):
            for row in range(size):
                total = 0.0
                for column in range(size):
                    total += products[digits[place], row, column] * vector[column]
                product[row] = total
            for row in range(size):
                vector[row] = product[row]
        for row in range(size):
            values[row, point] = vector[row]
