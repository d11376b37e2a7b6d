"""The sparse form: the likelihood of one penalty from the Cholesky factors of BᵀWB + Q and of Q."""

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp

from ..basics.arrays import Array, Sparse
from ..basics.caching import once
from ..basics.compiled import together
from ..linalg.cholesky import Cholesky, NotPositiveError
from ..samples.sites import Sites
from ..solvers.direct import SOUND_RCOND, is_factorable
from ..solvers.penalised import Penalty, Problem, summed
from ..solvers.solving import iterate, iterates
from .likelihood import Smoother, left_out_by_leverages

ITERATED_TO = 1e-8


class Prior:
    """The factor of Q for a smoothing of 1, made definite by a spring on one coefficient of each piece."""

    def __init__(self, problem: Problem, penalty: Penalty) -> None:
        space, shape = problem.space, penalty._replace(smoothing=1.0)
        pattern, entries = summed(space, shape, shape.terms(space))
        first = np.unique(space.component, return_index=True)[1]
        held = pattern.diagonal[first[~problem.unsampled[first]]]
        log_springs = np.log(entries[held]).sum()
        entries[np.r_[held, pattern.diagonal[problem.unsampled]]] *= 2  # as `Problem` holds a piece with no sample
        self.factor = Cholesky(pattern, entries)
        self.log_det = self.factor.log_det - log_springs  # of Q with those coefficients struck out


class SparseSmoother(Smoother):
    """`basis` is B at the sites. Without a `prior`, `log_det` lacks a term that the smoothing does not change."""

    def __init__(
        self, sites: Sites, problem: Problem, basis: Sparse, penalty: Penalty, prior: Callable[[], Prior] | None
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
        weights = np.bincount(sites.piece, sites.weights)
        weights = weights[weights > 0]
        rank = space.dimension - len(weights) * self._penalty.nullity(space)
        return float(self._factor.log_det - of_prior - rank * np.log(self.smoothing) - np.log(weights).sum())

    def residuals(self, table: Array) -> Array:
        return table - self._basis @ self._factor.solve(self._basis.T @ (self.sites.weights[:, None] * table))

    @once
    def misfits(self) -> Array:
        return self.sites.means - self._basis @ self.coefficients

    @once
    def squares(self) -> Array:
        """As rᵀWr + cᵀQc, on which an error in c has no effect to the first order."""
        forces = sum(factor * (matrix @ self.coefficients) for factor, matrix in self._terms)
        return self.sites.weights @ self.misfits**2 + (self.coefficients * forces).sum(axis=0).clip(0)

    def covariance_times(self, table: Array) -> Array:
        return self._basis @ self._prior.factor.solve(self._basis.T @ table) / self.smoothing

    def left_out(self) -> Array:
        return left_out_by_leverages(self.misfits, self.sites.weights * self.variances_at(self._basis))

    def held_out(self, rows: Array) -> Array:
        rest, columns = self._without(rows), np.arange(self.sites.means.shape[1])
        solved = None
        if iterates(rest.space, self._penalty, len(columns)) and self._penalty.smoothing:
            solved = iterate(rest, self._penalty, columns, ITERATED_TO)
        coefficients = solved.coefficients if solved else self._sound(rest).solve(rest.right)
        return self.sites.means[rows] - self._basis[rows] @ coefficients

    def held_out_with_variances(self, rows: Array) -> tuple[Array, Array]:
        """Return what `held_out` does, and the posterior variances over σ² at those sites, given the others."""
        factor, basis = self._sound(rest := self._without(rows)), self._basis[rows]
        errors = self.sites.means[rows] - basis @ factor.solve(rest.right)
        return errors, factor.pattern.quadratic_forms(factor.inverse_entries(), basis)

    def variances_at(self, basis: Sparse) -> Array:
        """Return the posterior variances over σ² at the places where the basis has these rows."""
        return self._factor.pattern.quadratic_forms(self._inverse_entries, basis)

    def _without(self, rows: Array) -> Problem:
        problem, basis = self._problem, self._basis[rows]
        weighted = (sp.diags_array(self.sites.weights[rows]) @ basis).T.tocsr()
        right = problem.right[:, self.sites.columns] - weighted @ self.sites.means[rows]
        return Problem(problem.space, problem.normal - weighted @ basis, right)

    def _sound(self, problem: Problem) -> Cholesky:
        result = problem.factor_of(self._penalty, self._terms) if is_factorable(problem.space) else None
        if result is None or not result.rcond > SOUND_RCOND:
            raise NotPositiveError
        return result.factor

    @once
    def _factor(self) -> Cholesky:
        return self._sound(self._problem)

    @once
    def _prior(self) -> Prior:
        assert self._make_prior is not None
        return self._make_prior()

    @once
    def coefficients(self) -> Array:
        """Those of the fit to the sites' own values."""
        return self._factor.solve(self._problem.right[:, self.sites.columns])

    @once
    def _inverse_entries(self) -> Array:
        return self._factor.inverse_entries()
