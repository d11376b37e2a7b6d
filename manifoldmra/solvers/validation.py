"""The error of predicting each site from all the others, exactly and from one factorisation."""

import numpy as np

from ..arrays import Array
from .penalised import Penalty, Problem
from .samples import Sites

LEAST_FIRMNESS = 1e-13  # below which rounding would show in the field
LEAST_FREEDOM = 1e-8  # of a site, 1 - leverage, below which its error is lost in rounding


class Validation:
    """Scores of penalties in one space. Each is computed once, for all the columns together."""

    def __init__(self, problem: Problem, sites: Sites, columns: Array) -> None:
        self.problem, self.sites, self.columns = problem, sites, columns
        self._basis = problem.space.basis_at(sites.places)
        self._scores: dict[Penalty, Array] = {}

    def scores(self, penalty: Penalty) -> Array:
        """Return each column's weighted mean square error at the sites; infinity if it cannot be trusted."""
        if penalty not in self._scores:
            self._scores[penalty] = np.full(self.sites.means.shape[1], np.inf)
            if (errors := self._errors(penalty)) is not None:
                self._scores[penalty][self.columns] = self.sites.weights @ errors**2 / self.sites.weights.sum()
        return self._scores[penalty]

    def _errors(self, penalty: Penalty) -> Array | None:
        solution = self.problem.solve(penalty, self.columns)
        if solution is None or not solution.firmness > LEAST_FIRMNESS:
            return None
        factor = solution.factor
        freedom = 1 - self.sites.weights * factor.pattern.quadratic_forms(factor.inverse_entries(), self._basis)
        if not freedom.min() > LEAST_FREEDOM:
            return None
        return (self.sites.means[:, self.columns] - self._basis @ solution.coefficients) / freedom[:, None]
