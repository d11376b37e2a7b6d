"""The sparse form: the likelihood of one penalty from the Cholesky factors of BᵀWB + Q and of Q."""

from collections.abc import Callable, Sequence

import numpy as np
import scipy.sparse as sp

from ..basics.arrays import Array, Sparse
from ..basics.caching import once
from ..basics.compiled import in_threads, together
from ..linalg.cholesky import Cholesky, NotPositiveError
from ..solvers.direct import SOUND_RCOND, is_factorable
from ..solvers.penalised import Penalty, Problem, summed
from ..solvers.solving import iterate, iterates
from .likelihood import DRAWS, Smoother
from .observations import PINNED_PIECE, Observations

ITERATED_TO = 1e-8


class PriorFactor:
    """The factor of Q for a smoothing of 1, made definite by a spring on one coefficient of each free piece."""

    def __init__(self, problem: Problem, penalty: Penalty) -> None:
        space, shape = problem.space, penalty._replace(smoothing=1.0)
        pattern, entries = summed(space, shape, shape.terms(space))
        first = np.unique(space.component, return_index=True)[1]
        held = pattern.diagonal[first[~problem.unsampled[first] & ~space.family.pinned_pieces]]
        log_springs = np.log(entries[held]).sum()
        entries[np.r_[held, pattern.diagonal[problem.unsampled]]] *= 2  # as `Problem` holds a piece with no sample
        self.factor = Cholesky(pattern, entries)
        self.log_det = self.factor.log_det - log_springs  # of Q with those coefficients struck out


class SparseSmoother(Smoother):
    """`basis` is B at the sites. Without a `prior`, `log_det` lacks a term that the smoothing does not change."""

    def __init__(
        self,
        sites: Observations,
        problem: Problem,
        basis: Sparse,
        penalty: Penalty,
        prior: Callable[[], PriorFactor] | None,
    ) -> None:
        self.sites, self.smoothing = sites, penalty.smoothing
        self._problem, self._basis, self._penalty, self._make_prior = problem, basis, penalty, prior
        self._terms = penalty.terms(problem.space)

    @once
    def log_det(self) -> float:
        space, sites = self._problem.space, self.sites
        of_prior = 0.0
        if self._make_prior is not None:
            _, prior = together(lambda: self._factor, lambda: self._prior)
            of_prior = prior.log_det
        weights = np.bincount(sites.piece - PINNED_PIECE, sites.weights)[sites.free_pieces - PINNED_PIECE]
        rank = space.dimension - space.is_pinned.sum() - self._penalty.nullity(space, len(weights))
        return float(self._factor.log_det - of_prior - rank * np.log(self.smoothing) - np.log(weights).sum())

    def residuals(self, table: Array) -> Array:
        return table - self._basis @ self._factor.solve(self._basis.T @ (self.sites.weights[:, None] * table))

    @once
    def misfits(self) -> Array:
        return self.sites.values - self._basis @ self.coefficients

    @once
    def squares(self) -> Array:
        """As rᵀWr + cᵀQc, on which an error in c has no effect to the first order."""
        forces = self._forces(self.coefficients)
        return self.sites.weights @ self.misfits**2 + (self.coefficients * forces).sum(axis=0).clip(0)

    def covariance_times(self, table: Array) -> Array:
        return self.covariance_of(self._basis.T @ table)

    def covariance_of(self, loads: Array) -> Array:
        """Return BQ⁻¹ times a table."""
        return self._basis @ self._prior.factor.solve(loads) / self.smoothing

    def quadratic(self, neighbours: Sequence[Callable[[], Smoother]]) -> tuple[Array, Array, float]:
        """Differences would take two factors for each parameter. But the score cᵀQ'c / σ² has the mean -`log_det`'
        on values drawn from the model, and those take only solves (García-Cortés and others, 1992).
        """
        sites, width = self.sites, self.coefficients.shape[1]
        if len(neighbours) == 1:
            whitened = self._factor.whitened(self._basis.T @ self.random_loads())
            free = self._penalty.nullity(self._problem.space, len(sites.free_pieces))
            energies = (self.coefficients * self._forces(self.coefficients)).sum(axis=0)
            return self.quadratic_in_smoothing(neighbours[0](), (whitened**2).sum() - free, energies)

        ratio = np.log(self.smoothing / neighbours[0]().smoothing)
        table = np.hstack([self.coefficients, self._drawn_fits()])
        forces = self._forces(table)

        def change_of_forces(neighbour: Callable[[], Smoother]) -> Array:
            other = neighbour()
            assert isinstance(other, SparseSmoother)
            return other._forces(table) - forces

        changes = np.array([-ratio * forces, *in_threads(change_of_forces, neighbours[1:])])
        scores = np.einsum("jnc,nc->jc", changes, table)
        gradient = (sites.by_field(scores[:, :width]) / self.variances - scores[:, width:].mean(axis=1)[:, None]).sum(
            axis=1
        )
        slopes = np.split(-self.covariance_of(np.hstack(list(changes[1:, :, :width]))), len(neighbours) - 1, axis=1)
        return gradient, self.information(np.array([ratio * self.fitted, *slopes])), -scores[0, width:].mean() / ratio

    def _drawn_fits(self) -> Array:
        """Return the coefficients of the fits to values drawn from the model, each over its own likeliest σ."""
        generator, weights = np.random.default_rng(0), self.sites.weights[:, None]
        truths = self._prior.factor.coloured(generator.normal(size=(self._basis.shape[1], DRAWS)))
        values = self._basis @ truths / np.sqrt(self.smoothing) + generator.normal(
            size=(len(weights), DRAWS)
        ) / np.sqrt(weights)
        fits = self._factor.solve(self._basis.T @ (weights * values))
        squares = (weights * (values - self._basis @ fits) ** 2).sum(axis=0) + (fits * self._forces(fits)).sum(axis=0)
        return fits / np.sqrt(np.abs(squares) / self.sites.freedom)

    def _forces(self, coefficients: Array) -> Array:
        """Return Q times a table."""
        return sum((factor * (matrix @ coefficients) for factor, matrix in self._terms), np.zeros(coefficients.shape))

    def slack(self) -> Array:
        variances = self._factor.pattern.quadratic_forms(self._factor.inverse_entries(), self._basis)
        return 1 - self.sites.weights * variances

    def held_out(self, rows: Array, values: Array | None = None) -> Array:
        right = self._problem.right if values is None else self._basis.T @ (self.sites.weights[:, None] * values)
        values = (self.sites.values if values is None else values)[rows]
        basis = self._basis[rows]
        weighted = (sp.diags_array(self.sites.weights[rows]) @ basis).T.tocsr()
        rest = Problem(self._problem.space, self._problem.normal - weighted @ basis, right - weighted @ values)
        solved = None
        if iterates(rest.space, self._penalty, values.shape[1]) and self._penalty.smoothing:
            solved = iterate(rest, self._penalty, np.arange(values.shape[1]), ITERATED_TO)
        coefficients = solved.coefficients if solved else self._sound(rest).solve(rest.right)
        return values - basis @ coefficients

    def _sound(self, problem: Problem) -> Cholesky:
        result = problem.factor_of(self._penalty, self._terms) if is_factorable(problem.space) else None
        if result is None or not result.rcond > SOUND_RCOND:
            raise NotPositiveError
        return result.factor

    @once
    def _factor(self) -> Cholesky:
        return self._sound(self._problem)

    @once
    def _prior(self) -> PriorFactor:
        assert self._make_prior is not None
        return self._make_prior()

    @once
    def coefficients(self) -> Array:
        """Those of the fit to the sites' own values."""
        return self._factor.solve(self._problem.right)
