"""Quadratic forms with the inverse of a penalised problem's matrix A, and noise that has A⁻¹ as its covariance."""

from collections.abc import Callable
from functools import partial
from typing import Protocol

import numpy as np
from numpy.polynomial import Chebyshev

from ..basics.arrays import Array, Sparse
from ..basics.caching import once
from ..basics.compiled import chunks, in_threads
from ..errors import InputError
from ..linalg.cholesky import Cholesky
from ..linalg.products import galerkin
from .direct import Factored, factored, is_factorable
from .multigrid import Multigrid
from .penalised import Penalty, Problem
from .solving import MOST_STEPS

COLUMNS_AT_ONCE, NUMBERS_AT_ONCE = 256, 2**22
DETAIL_DRAWS = 64  # their mean square gives a standard error to 1 / √(2 · 64) = 9%, or better
DEGREES = 48, 96, 192, 384, 768, 1536  # of the polynomial for A^(-1/2), tried in turn
MOST_LACKING = 0.003  # of the energy that draws of the details must have
TOO_WEAK = "The samples hold this field too weakly to give standard errors in double precision."


class Inverse(Protocol):
    """A⁻¹."""

    def local_forms(self) -> Callable[[Sparse], Array]:
        """Return what gives bᵀA⁻¹b for each row b of the basis at some places."""

    def forms(self, table: Sparse) -> Array:
        """Return vᵀA⁻¹v for each column v of a table."""

    def products(self, rows: Sparse) -> Array:
        """Return the dense RA⁻¹Rᵀ, for the basis R at some places that lie several cells apart."""

    def draws(self, count: int, generator: np.random.Generator) -> Array:
        """Return `count` columns of noise."""


def inverse_of(problem: Problem, penalty: Penalty) -> Inverse:
    """Return the inverse by a factor, if that fits in memory."""
    if is_factorable(problem.space):
        return FactoredInverse(sound_factor(problem.factor_of(penalty)))
    return TwoLevelInverse(problem, penalty)


def sound_factor(result: Factored | None) -> Cholesky:
    """Return the factor, if there is one."""
    if result is None:
        raise InputError(TOO_WEAK)
    return result.factor


class FactoredInverse:
    """An `Inverse` that is exact."""

    def __init__(self, factor: Cholesky) -> None:
        self._factor = factor

    def local_forms(self) -> Callable[[Sparse], Array]:
        return partial(self._factor.pattern.quadratic_forms, self._factor.inverse_entries())

    def forms(self, table: Sparse) -> Array:
        table = table.tocsc()
        return np.concatenate(self._by_parts(table, lambda part: (self._factor.whitened(part) ** 2).sum(axis=0)))

    def products(self, rows: Sparse) -> Array:
        return np.hstack(self._by_parts(rows.T.tocsc(), lambda part: rows @ self._factor.solve(part)))

    def draws(self, count: int, generator: np.random.Generator) -> Array:
        return self._factor.coloured(generator.normal(size=(self._factor.pattern.size, count)))

    def _by_parts(self, table: Sparse, work: Callable[[Array], Array]) -> list[Array]:
        parts = chunks(table.shape[1], int(np.clip(NUMBERS_AT_ONCE // table.shape[0], 16, COLUMNS_AT_ONCE)))
        return list(in_threads(lambda part: work(table[:, part].toarray()), parts))


class TwoLevelInverse:
    """An `Inverse` beyond the size that can be factored.

    With the embedding P of a coarser space, A⁻¹ is P(PᵀAP)⁻¹Pᵀ plus the covariance of independent details, which are
    A-orthogonal to that space. The first part is factored. On the details A is well conditioned, so a polynomial in it
    draws them. Forms with a few vectors are exact, by multigrid.
    """

    def __init__(self, problem: Problem, penalty: Penalty) -> None:
        self._space, self._penalty = problem.space, penalty
        self._matrix = problem.matrix(penalty)

    def local_forms(self) -> Callable[[Sparse], Array]:
        embedding, factor = self._coarse
        of_coarse = FactoredInverse(factor).local_forms()
        details = self._details(DETAIL_DRAWS, np.random.default_rng(0))
        return lambda basis: of_coarse(basis @ embedding) + ((basis.astype(details.dtype) @ details) ** 2).mean(axis=1)

    def forms(self, table: Sparse) -> Array:
        multigrid = Multigrid(self._space, self._matrix, has_penalty=self._penalty.smoothing > 0)
        table, forms = table.tocsc(), []
        for column in range(table.shape[1]):
            vector = table[:, [column]].toarray()[:, 0]
            solution = multigrid.solve(vector, 1e-4, MOST_STEPS)[0]
            if solution is None:
                raise InputError(TOO_WEAK)
            forms.append(vector @ solution)
        return np.array(forms)

    def products(self, rows: Sparse) -> Array:
        """The details are correlated over a few cells only, and are left out."""
        embedding, factor = self._coarse
        return FactoredInverse(factor).products(rows @ embedding)

    def draws(self, count: int, generator: np.random.Generator) -> Array:
        embedding, factor = self._coarse
        return embedding @ FactoredInverse(factor).draws(count, generator) + self._details(count, generator)

    @once
    def _coarse(self) -> tuple[Sparse, Cholesky]:
        space = self._space.at_level(self._space.level - 1)
        embedding = space.refinement()
        while not is_factorable(space):
            space = space.at_level(space.level - 1)
            embedding = embedding @ space.refinement()
        return embedding, sound_factor(factored(galerkin(self._matrix, embedding)))

    def _details(self, count: int, generator: np.random.Generator) -> Array:
        degree, seeds = self._degree, generator.integers(2**63, size=count)
        details = np.empty((self._space.dimension, count), np.float32)
        parts = chunks(count, 8)
        for part, table in zip(parts, in_threads(lambda part: self._drawn(seeds[part], degree), parts), strict=True):
            details[:, part] = table
        return details

    @once
    def _degree(self) -> int:
        """Return the least degree that draws the details in full: each of their dimensions has the mean energy 1."""
        unknowns, coarse = self._coarse[0].shape
        expected = unknowns - coarse
        for degree in DEGREES:
            details = self._drawn(np.arange(4), degree)
            energy = (details * (self._matrix @ details)).sum(axis=0).mean()
            if energy > (1 - MOST_LACKING) * expected - 2 * np.sqrt(expected / 2):  # less two standard deviations
                return degree
        raise InputError(f"{self._space} is too large to factor, and too stiff for standard errors without that.")

    def _drawn(self, seeds: Array, degree: int) -> Array:
        """Multiply white noise by a Chebyshev series for the inverse root of A at unit diagonal, and project it."""
        roots = np.sqrt(self._matrix.diagonal())[:, None]
        top = float((abs(self._matrix) @ (1 / roots) / roots).max())  # Gershgorin's bound
        bottom = top * (2.5 / degree) ** 2  # from where the series is right to exp(-5)
        series = Chebyshev.interpolate(lambda x: x**-0.5, degree, [bottom, top]).coef

        def mapped(table: Array) -> Array:
            return (2 * (self._matrix @ (table / roots)) / roots - (top + bottom) * table) / (top - bottom)

        before = np.column_stack([np.random.default_rng(seed).normal(size=len(roots)) for seed in seeds])
        current = mapped(before)
        total = series[0] * before + series[1] * current
        for coefficient in series[2:]:
            before, current = current, 2 * mapped(current) - before
            total += coefficient * current
        total /= roots
        embedding, factor = self._coarse
        return total - embedding @ factor.solve(embedding.T @ (self._matrix @ total))
