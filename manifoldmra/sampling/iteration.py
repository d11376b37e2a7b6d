"""The paper's iteration f += P Q (samples - f), its rate and its limit."""

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from ..basics.arrays import Array, Sparse
from ..solvers.direct import Factored, gram_solver
from ..solvers.penalised import Penalty, Problem
from ..solvers.solving import SINGULAR_RCOND
from ..spaces.duals import LocalDuals
from ..spaces.space import Space
from ..surfaces.surface import Places
from .quasi import QuasiInterpolant

Operator = Callable[[Array], Array]

KRYLOV_STEPS = 30
SLOW = 0.9  # above which the rate hangs on a few eigenvalues near 0, best found from the inverse


class NoLimitError(ArithmeticError):
    """P Q cannot be inverted in double precision."""


class Iteration:
    """P Q for some samples in one space. Tables have a column for each function."""

    def __init__(self, space: Space, places: Places, sampling: str, dual: str) -> None:
        self.space, self._places = space, places
        self.quasi = QuasiInterpolant(space, places, sampling)
        raster = self.quasi.cells.raster
        self._local = LocalDuals(space, raster.space) if dual == "local" else None
        self._basis = space.basis_at(places)
        self._moments = self.quasi.moments(space)
        self.areas = (self._moments.T @ space.constant).clip(0)
        # All inner products are the raster's, so that P Q keeps constants exactly.
        self._gram = Problem.of_places(space, raster.places(slice(None)), raster.weights).normal

    @cached_property
    def _solve_gram(self) -> Operator:
        return gram_solver(self.space, self._gram)

    @cached_property
    def least_squares(self) -> Factored | None:
        """Least squares with the areas of the ψ_l as weights, which P Q resembles; None if it is not determined."""
        solution = Problem.of_places(self.space, self._places, self.areas).factored(Penalty(0))
        return solution if solution is not None and solution.rcond > SINGULAR_RCOND else None

    def correction(self, residuals: Array) -> Array:
        """Return the coefficients of P Q r, from r at the samples."""
        if self._local is not None:
            return self._local(self.quasi.on_raster(residuals))
        return self._solve_gram(self._moments @ residuals)

    def iterates(self, values: Array) -> Iterator[tuple[Array, Array]]:
        """Yield the coefficients of f⁽⁰⁾, f⁽¹⁾, ... with their residuals."""
        coefficients, residuals = np.zeros((self.space.dimension, values.shape[1])), values
        while True:
            coefficients = coefficients + self.correction(residuals)
            residuals = values - self._basis @ coefficients
            yield coefficients, residuals

    def limit(self, values: Array) -> Array:
        """Return the coefficients of the f for which P Q (values - f) = 0."""
        solved = [self._invert(self._tested, self._basis.dot, column) for column in values.T]
        return np.column_stack(solved)

    def weights(self) -> Array:
        """Return the w for which w @ values is the integral of the limit, with the canonical dual.

        With M the moments of the ψ_l, the limit solves MBc = My. So w = Mᵀ(MB)⁻ᵀω, for the basis integrals ω.
        """
        moments, basis = self._moments, self._basis
        return moments.T @ self._invert(
            lambda misfit: misfit, lambda z: basis.T @ (moments.T @ z), self.space.integrals
        )

    @cached_property
    def rate(self) -> float:
        """An estimate of the spectral radius of I - P Q. It is exact for few unknowns."""
        gram = self._gram
        eigenvalues = _ritz_values(lambda c: self.correction(self._basis @ c[:, None])[:, 0], gram, KRYLOV_STEPS)
        rate = float(np.abs(1 - eigenvalues).max())
        if SLOW < rate < 1 and self.space.dimension > KRYLOV_STEPS and not self.space.is_frame:
            inverse = _ritz_values(lambda c: self._krylov(self._tested_at_samples, gram @ c, 1e-6), gram, 8)
            rate = max(rate, float(np.abs(1 - 1 / inverse[np.abs(inverse).argmax()])))
        return rate

    def _tested(self, residuals: Array) -> Array:
        """Return the integrals of P Q r times each basis function."""
        if self._local is None:
            return self._moments @ residuals
        return self._gram @ self.correction(residuals[:, None])[:, 0]

    def _tested_at_samples(self, coefficients: Array) -> Array:
        return self._tested(self._basis @ coefficients)

    def _invert(self, outer: Operator, inner: Operator, target: Array) -> Array:
        """Solve outer(target - inner(x)) = 0. Fresh residuals win back the digits that GMRES loses."""
        solution, gram = np.zeros(self.space.dimension), self._gram
        for _ in range(5):
            step = self._krylov(lambda x: outer(inner(x)), outer(target - inner(solution)), 1e-7)
            solution += step
            change = abs(step @ gram @ step) / max(solution @ gram @ solution, 1e-300)
            if change < 1e-8**2:
                return solution
        raise NoLimitError

    def _krylov(self, operator: Operator, right: Array, tolerance: float) -> Array:
        if self.least_squares is None:
            raise NoLimitError
        solve, size = self.least_squares.factor.solve, len(right)
        system = LinearOperator((size, size), lambda x: solve(operator(x)), dtype=float)
        return gmres(system, solve(right), rtol=tolerance, restart=100, maxiter=3)[0]


def _ritz_values(operator: Operator, gram: Sparse, steps: int) -> Array:
    """Run Arnoldi's method in the inner product of the functions, in which P Q is nearly symmetric."""
    vectors, hessenberg = np.zeros((steps, gram.shape[0])), np.zeros((steps + 1, steps))
    vector = operator(np.random.default_rng(0).normal(size=gram.shape[0]))
    for step in range(steps):
        vectors[step] = vector / np.sqrt(vector @ gram @ vector)
        vector = operator(vectors[step])
        for _ in range(2):
            parts = vectors @ (gram @ vector)
            vector -= parts @ vectors
            hessenberg[:steps, step] += parts
        hessenberg[step + 1, step] = np.sqrt(abs(vector @ gram @ vector))
        if hessenberg[step + 1, step] < 1e-9 * np.abs(hessenberg).max() or step + 1 == len(vector):
            break
    return np.linalg.eigvals(hessenberg[: step + 1, : step + 1])
