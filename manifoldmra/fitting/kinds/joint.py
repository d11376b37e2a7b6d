"""The model of one column with linear effects, free of units."""

import warnings

import numpy as np
from scipy.optimize import minimize_scalar

from ...basics.arrays import Array
from ...basics.progress import tell
from ...errors import DataWarning, InputError
from ...linalg.cholesky import NotPositiveError
from ...samples.sites import find_sites
from ...solvers.direct import SOUND_RCOND
from ...solvers.effects import Design, Estimate, estimated
from ...solvers.penalised import Penalty
from ...solvers.posterior import inverse_products
from ...spaces.multiresolution import Multiresolution
from ...spaces.space import Space
from ...splines.bspline import CUBIC
from ..choice import Plan
from ..level import Level
from ..levels import Levels
from ..models import Model
from ..planning import LEAST_SITES, planned
from ..settings import Settings
from ..sparse import Prior

MOST_SEARCHES = 3
SETTLED = 0.1  # the share of the objective by which the effects of a search may be off
FIRST_TENSION, LEAST_CUTOFF = 2.0, 0.5
DRAWS, DRAWN_VALUES = (16, 128), 20_000_000  # functions that stand for the errors of more offsets


class Joint:
    """All rows are in memory."""

    def __init__(self, model: Model, design: Design) -> None:
        self._model, self._design, self._batch = model, design, model.samples.whole()
        self._table = design.table(self._batch.values)

    def without(self, effects: Array) -> Model:
        """Return the model for what some effects leave."""
        return self._with_values(self._batch.values - self._design.times(effects), self._model.width)

    def settled(self, given: Settings) -> tuple[Plan, Estimate]:
        """Return complete settings, and the effects that go with them."""
        if given.is_complete:
            plan = planned(self._model, given)[0]
            return plan, self._estimate(plan.settings)
        estimate = self._first_estimate()
        for _ in range(MOST_SEARCHES):
            with warnings.catch_warnings(record=True, action="always", category=DataWarning) as caught:
                plan = planned(self.without(estimate.effects), given)[0]
            estimate, before = self._estimate(plan.settings), estimate
            if estimate.distance(before.effects) < SETTLED:
                break
        for each in caught or ():  # those of the last search
            warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)
        return plan, estimate

    def errors(self, settings: Settings, estimate: Estimate, space: Space) -> tuple[Array, Array]:
        """Return how the field moves with the error of each β, and with independent errors of the offsets."""
        groups, covariates = self._design.groups.shape[1], self._design.covariates.shape[1]
        covariance = estimate.covariance
        with_slopes = np.linalg.lstsq(covariance[groups:, groups:], covariance[groups:], rcond=0)[0].T
        with_slopes[groups:] = np.eye(covariates)
        variances, axes = np.linalg.eigh((covariance - with_slopes @ covariance[groups:])[:groups, :groups])
        roots = axes * np.sqrt(variances.clip(0))
        if groups > (most := int(np.clip(DRAWN_VALUES // len(self._batch.weights), *DRAWS))):
            kept = most // 2  # the largest exactly, and the rest by Hutchinson's estimator
            signs = np.random.default_rng(0).choice([-1.0, 1.0], (groups - kept, kept)) / np.sqrt(kept)
            roots = np.hstack([roots[:, -kept:], roots[:, :-kept] @ signs])
        table = np.hstack([self._design.times(with_slopes), self._design.groups @ roots])
        with warnings.catch_warnings(action="ignore", category=DataWarning):  # the fit of the values gives them
            fitted = self._with_values(table, 1).fitted_columns(settings, np.arange(table.shape[1]))
        assert fitted.space is space
        return fitted.coefficients[:, :covariates], fitted.coefficients[:, covariates:]

    def _with_values(self, values: Array, width: int) -> Model:
        return Model(self._model.family, self._model.samples.with_values(values), width)

    def _estimate(self, settings: Settings) -> Estimate:
        tell("Solving for the effects", 0.0)
        places, weights, _ = self._batch
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            fitted = self._model.fitted([settings])[0]
        if settings.adaptation and settings.adaptation.precision:
            weights = weights * settings.adaptation.precision(fitted.space.tree.layout, places)
        loads = self._table.multiply(weights[:, None]).tocsr()
        products = (self._table.T @ loads).toarray()
        for part in fitted.parts:
            products -= part.share * part.explained(places, loads)
        return estimated(products, self._design, len(weights) - fitted.unpenalised)

    def _first_estimate(self) -> Estimate:
        """Maximise the joint likelihood over a few plain penalties on a coarse level.

        A search on the values themselves would explain the offsets of survey lines by a field with stripes.
        """
        model, surface = self._model, self._model.family.surface
        sites = find_sites(model.samples, surface.layout.component, model.width)
        if len(sites.weights) < LEAST_SITES:
            planned(model, Settings(*[None] * 7))  # says so
        is_usual = model.family.is_refinable and model.family.spline == CUBIC
        model = model if is_usual else Model(Multiresolution(surface, CUBIC, "glue", 0), model.samples, model.width)
        level = Levels(model, sites, focuses=True).first(Settings(*[None] * 7))
        tell("Estimating the effects", 0.0)
        found = [own for order in range(1, level.most_order + 1) if (own := self._likeliest(model, level, order))]
        if not found:
            raise InputError("The samples do not determine the effects beside a field, in double precision.")
        return min(found, key=lambda estimate: estimate.deviance)

    def _likeliest(self, model: Model, level: Level, order: int) -> Estimate | None:
        problem, zoom, tried = model.problem(level.space), level.ladder.zoom, list[Estimate]()
        tension = zoom * max(FIRST_TENSION, level.least_tension(Penalty(1.0, order))) if order > 1 else 0.0
        loads = self._table.multiply(self._batch.weights[:, None]).tocsr()
        own, sums = (self._table.T @ loads).toarray(), level.space.basis_at(self._batch.places).T @ loads
        pieces = len(np.unique(level.space.component[~problem.unsampled]))
        try:
            prior = Prior(problem, Penalty(1.0, order, tension))
        except NotPositiveError:
            return None

        def deviance(log_cutoff: float) -> float:
            penalty = Penalty.with_cutoff(np.exp(log_cutoff), order, tension)
            if (result := problem.factor_of(penalty)) is None or result.rcond < SOUND_RCOND:
                return 1e30 * (1 + abs(log_cutoff - np.log(10 * zoom)))
            rank, products = level.space.dimension - pieces, own - inverse_products(result.factor, sums)
            estimate = estimated(products, self._design, model.samples.count - pieces)
            of_field = result.factor.log_det - prior.log_det - rank * np.log(penalty.smoothing)
            tried.append(estimate._replace(deviance=estimate.deviance + of_field))
            return tried[-1].deviance

        finest = 30 * zoom * level.space.dimension ** (1 / level.space.axes)
        minimize_scalar(deviance, bounds=np.log([LEAST_CUTOFF * zoom, finest]), options={"xatol": 0.15})
        return min(tried, key=lambda estimate: estimate.deviance, default=None)
