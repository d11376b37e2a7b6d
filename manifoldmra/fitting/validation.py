"""Errors of predicting sites from the other samples."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ..basics.arrays import Array
from ..basics.progress import tell
from ..samples.sites import Sites
from ..solvers.direct import SOUND_RCOND
from ..solvers.penalised import Penalty, Problem
from ..solvers.solving import iterate, prefers_factor
from ..surfaces.surface import Batch, Places

LEAST_FREEDOM = 1e-8  # of a site, 1 - leverage, below which its error is lost in rounding
PINNED = 1e3  # times its validation weight: the weight of a site that the field passes through, whatever the penalty
HELD_SHARE, MOST_HELD = 0.1, 20_000
SLACK = 0.5  # of the values' range, by which a field may pass beyond it free of charge
USUAL_TRIALS = 12


class Trials(NamedTuple):
    """What a search is judged on."""

    sites: Sites
    probes: Places  # all over the surface, where the field must stay bounded
    bounds: Array  # the least and the greatest value of each column


class Score(NamedTuple):
    """For each column."""

    squares: Array  # the weighted mean square error; infinity if it cannot be trusted
    overshoot: Array  # beyond the slack, in units of the values' range


class Validation(ABC):
    """Scores of penalties in one space. Each is computed once, for all the columns together."""

    def __init__(self, problem: Problem, trials: Trials, columns: Array, held: slice = slice(None)) -> None:
        self.problem, self._columns, sites = problem, columns, trials.sites
        self._batch = Batch(sites.places, sites.weights, sites.means).take(held)
        validation_weights = sites.validation_weights
        self.scale = float(
            validation_weights.sum() / sites.weights.sum()
        )  # of the smoothing, where a few sites hold most weight
        self._validation_weights = np.where(sites.weights > PINNED * validation_weights, 0, validation_weights)[held]
        self._basis, self._probes = (problem.space.basis_at(places) for places in (self._batch.places, trials.probes))
        self._bounds = trials.bounds[:, columns]
        self._scores: dict[Penalty, Score] = {}
        self._errors: dict[Penalty, Array] = {}

    def score(self, penalty: Penalty) -> Score:
        """Return how well a penalty predicts."""
        if penalty not in self._scores:
            tell(f"Validating level {self.problem.space.level}", 1 - 0.5 ** (len(self._scores) / USUAL_TRIALS * 2))
            score = self._scores[penalty] = Score(*np.full((2, self._batch.values.shape[1]), np.inf))
            if (result := self._predict(penalty)) is not None:
                (coefficients, errors), (low, high), weights = result, self._bounds, self._validation_weights
                values = self._probes @ coefficients
                beyond = np.maximum(values.max(axis=0) - high, low - values.min(axis=0)) / (high - low).clip(0.1)
                score.squares[self._columns] = np.einsum("n,nc,nc->c", weights, errors, errors) / weights.sum()
                score.overshoot[self._columns] = (beyond - SLACK).clip(0)
                self._errors = {} if errors.size * len(self._errors) > 20_000_000 else self._errors
                self._errors[penalty] = errors
        return self._scores[penalty]

    def errors(self, penalty: Penalty, columns: list[int]) -> Array:
        """Return the error at each site, for a penalty that has a finite score."""
        if penalty not in self._errors:
            self._scores.pop(penalty, None)
            self.score(penalty)
        return self._errors[penalty][:, np.searchsorted(self._columns, columns)]

    def _misfit(self, coefficients: Array) -> Array:
        return self._batch.values[:, self._columns] - self._basis @ coefficients

    @abstractmethod
    def _predict(self, penalty: Penalty) -> tuple[Array, Array] | None:
        """Return coefficients and the errors at the sites, if they can be trusted."""


class LeaveOneOut(Validation):
    """Each site is left out in turn: exactly, and from one factorisation."""

    def _predict(self, penalty: Penalty) -> tuple[Array, Array] | None:
        result = self.problem.factored(penalty)
        if result is None or not result.rcond > SOUND_RCOND:
            return None
        factor = result.factor
        freedom = 1 - self._batch.weights * factor.pattern.quadratic_forms(factor.inverse_entries(), self._basis)
        freedom[self._validation_weights == 0] = 1
        if not freedom.min() > LEAST_FREEDOM:
            return None
        coefficients = factor.solve(self.problem.right[:, self._columns])
        return coefficients, self._misfit(coefficients) / freedom[:, None]


class HoldOut(Validation):
    """Some sites are left out together, for spaces that are too large to factor. `squares` is the error to expect."""

    def __init__(self, problem: Problem, trials: Trials, columns: Array, squares: float) -> None:
        self._tolerance = float(np.clip(2e-4 * squares**0.5, 1e-10, 1e-5))
        super().__init__(problem, trials, columns, slice(min(int(HELD_SHARE * trials.sites.total) + 1, MOST_HELD)))
        weighted = self._basis.T.tocsr().multiply(self._batch.weights).tocsr()
        normal, right = problem.normal - weighted @ self._basis, problem.right - weighted @ self._batch.values
        self._rest = Problem(problem.space, normal, right)

    def _predict(self, penalty: Penalty) -> tuple[Array, Array] | None:
        if prefers_factor(self.problem.space, penalty):
            if (result := self._rest.factored(penalty)) is None or not result.rcond > SOUND_RCOND:
                return None
            coefficients = result.factor.solve(self._rest.right[:, self._columns])
            return coefficients, self._misfit(coefficients)
        solved = iterate(self._rest, penalty, self._columns, self._tolerance)
        return None if solved is None else (solved.coefficients, self._misfit(solved.coefficients))
