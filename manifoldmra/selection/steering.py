"""Smooth along the local grain and less across it, if rows that took no part confirm the gain.

A pilot fit gives the gradient at each site. Its outer product is smoothed into the structure tensor, which stretches
the penalty's metric across ridges and fronts, as in coherence-enhancing diffusion. The pilot has seen the values, so
a steered fit is judged only on rows that its pilot lacked. It then joins the mixture with a weight.
"""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ..basics import constants
from ..basics.arrays import Array
from ..basics.compiled import together
from ..basics.progress import tell
from ..linalg.cholesky import Cholesky, NotPositiveError
from ..model.observations import Observations
from ..model.sparse import SparseSmoother
from ..solvers.penalised import Penalty
from ..spaces.grain import UPPER, Grain
from ..spaces.space import Space
from ..surfaces.surface import Places
from .adapting import Adapted
from .candidates import Candidate, Splines
from .folds import Errors, Folds, Gain
from .kernels import KernelCandidate
from .level import Level
from .pool import Weighed
from .task import Task


class Steered(NamedTuple):
    """A fit that follows the grain, and what it does for the mixture."""

    fit: Adapted
    weight: float
    gain: float
    inflation: float  # of the variance, since a prior that is shaped by the values flatters them


class _Trial(NamedTuple):
    """The errors on the folds so far."""

    plain: Errors  # of the mixture
    steered: Errors

    def gain(self, folds: Folds, weight: float) -> Gain:
        """Return what the mixture gains if the steered fit joins it with a weight."""
        return folds.gain(self.plain, Errors.mixed([self.plain, self.steered], np.array([1 - weight, weight])))

    def best_weight(self, folds: Folds) -> float:
        """Return the weight that gains most."""
        return max(np.linspace(0, 1, 11).tolist(), key=lambda weight: self.gain(folds, weight).size)


def steered(
    task: Task, splines: Splines, best: Candidate, chosen: list[Weighed], adapted: Adapted | None
) -> Steered | None:
    """Return what steering does for the `chosen` mixture, or for an `adapted` fit in its place; or None."""
    sites, space = task.sites, best.level.space
    is_possible = space.axes == 2 and task.given.learns_metric and sites.share == 1
    is_cheap = best.level.effort(best.penalty.order) <= constants.LARGE or task.given.adaptive is True
    if not is_possible or not is_cheap or len(sites) < constants.LEAST_ROWS_TO_ADAPT:
        return None
    tell("Following the grain", 0.9)
    with suppress(NotPositiveError):
        start = adapted or Adapted(_fine_enough(best, len(sites)), best.penalty)
        steering = _Steering(task.less_effects(best).sites, best, start)
        return steering.confirmed(splines.folds, None if adapted else chosen)
    return None


def _fine_enough(best: Candidate, sites: int) -> Space:
    """A steered field changes more quickly across the grain, so it takes finer cells if those are cheap."""
    ladder, number, order = best.level.ladder, best.level.number, best.penalty.order
    space = best.level.space
    while (
        space.dimension < constants.UNKNOWNS_TO_STEER * sites
        and ladder.effort(number + 1, order) <= constants.CHEAP_TO_STEER
    ):
        number += 1
        space = ladder.space(number, order)
    return space


class _Steering:
    """The fits of one penalty on one space, to any of the sites and with any grain."""

    def __init__(self, sites: Observations, best: Candidate, start: Adapted) -> None:
        self._best, self._start, self._space = best, start, start.space
        self._sites = replace(sites, weights=sites.weights * start.precision(start.space.tree.layout, sites.places))
        self._basis = sites.matrix(start.space)
        self._count = min(best.tuned.freedom / len(sites), 1)  # what a site tells, as a share of an exact one

    def confirmed(self, folds: Folds, chosen: list[Weighed] | None) -> Steered | None:
        """Return the steered fit to all sites, if the folds show its gain beyond doubt."""
        trial, penalty, fall = self._tried(folds, chosen)
        best = trial.best_weight(folds)
        most = trial.gain(folds, best)
        if not most.exceeds(constants.FIRM) or most.size < constants.GAIN_TO_STEER:
            return None

        weight = round(best * (1 - most.error / most.size), 2)  # the folds that chose it also flatter it
        gain = trial.gain(folds, weight).size
        everything = np.arange(len(self._sites))
        grain = self._grain(everything, self._solved(everything, penalty).coefficients)
        fit = self._start._replace(penalty=penalty._replace(grain=grain))
        return Steered(fit, weight, gain, _inflation(folds, trial, weight, gain, fall))

    def _tried(self, folds: Folds, chosen: list[Weighed] | None) -> tuple[_Trial, Penalty, float]:
        """Hold out one fold after another while the gain is in doubt, and return what `_on_fold` finds on them all."""
        trial = _Trial(self._no_errors(folds), self._no_errors(folds))
        count = folds.blocks.folds if folds.blocks else constants.FOLDS
        falls = []
        for fold in range(count if chosen else 1):  # an adapted fit has seen all rows but those of the first
            scattered, in_blocks = folds.scattered(fold, constants.HELD_OUT_TO_ADAPT), folds.in_blocks(fold)
            plain, own, penalty, fall = self._on_fold(np.r_[scattered, in_blocks], chosen)
            for errors, table in zip(trial, (plain, own), strict=True):
                errors.near[scattered] = table[: len(scattered)]
                if errors.far is not None:
                    errors.far[in_blocks] = table[len(scattered) :]
            falls.append(fall)

            rows = np.count_nonzero(~np.isnan(trial.plain.near[:, 0]))
            gain = trial.gain(folds, trial.best_weight(folds))
            is_in_doubt = gain.size >= constants.GAIN_TO_STEER and not gain.exceeds(constants.SURE_TO_STEER)
            if rows >= constants.ENOUGH_TO_STEER or not is_in_doubt:
                break
        return trial, penalty, float(np.mean(falls))

    def _on_fold(self, held_out: Array, chosen: list[Weighed] | None) -> tuple[Array, Array, Penalty, float]:
        """Return the errors of the mixture and of a steered fit, its penalty, and its σ² over that of the pilot."""
        rows = np.setdiff1d(np.arange(len(self._sites)), held_out)
        pilot = self._solved(rows, self._start.penalty)
        of_pilot, variance = self._errors(held_out, pilot), pilot.variances[0]
        penalty = self._start.penalty._replace(grain=self._grain(rows, pilot.coefficients))
        del pilot  # and its factor, before the next is made

        def of_member(candidate: Candidate | KernelCandidate) -> Array:
            if not isinstance(candidate, Candidate):
                return candidate.kriging.smoother(candidate.prior.smoothing).held_out(held_out)
            if candidate is self._best and candidate.level.space is self._space:
                return of_pilot
            return candidate.level.smoother(candidate.penalty).held_out(held_out)

        def of_mixture() -> Array:
            return np.sum([weight * of_member(own) for weight, own in chosen], axis=0) if chosen else of_pilot

        def of_steered() -> tuple[Array, float]:
            fit = self._solved(rows, penalty)
            return self._errors(held_out, fit), float(fit.variances[0] / variance)

        plain, (own, fall) = together(of_mixture, of_steered)
        return plain, own, penalty, fall

    def _solved(self, rows: Array, penalty: Penalty) -> SparseSmoother:
        return Level(self._space, self._sites.take(rows), self._best.level.ladder).sparse(penalty)

    def _errors(self, rows: Array, fit: SparseSmoother) -> Array:
        return self._sites.values[rows] - self._basis[rows] @ fit.coefficients

    def _no_errors(self, folds: Folds) -> Errors:
        near, far = np.full((2, *self._sites.values.shape), np.nan)
        return Errors(near, far if folds.blocks else None)

    def _grain(self, rows: Array, coefficients: Array) -> Grain:
        """Smooth ∇f∇fᵀ from some sites. A penalty on slopes reaches over as many of them wherever they are dense."""
        space, basis = self._space, self._basis[rows]
        gradients = _gradients(space, self._sites.places.take(rows), coefficients)
        products = (gradients[:, UPPER[0]] * gradients[:, UPPER[1]]).sum(axis=2)
        stiffness = constants.REACH_OF_GRAIN / self._count * space.laplacian(self._start.penalty.metric).of_hats
        counts = basis.sum(axis=0) + 1e-9 * stiffness.diagonal()  # which holds a piece with no site
        table = Cholesky.of(sp.csr_array(sp.diags_array(counts) + stiffness)).solve(basis.T @ products)

        def tensors_at(places: Places) -> Array:
            tensors = space.evaluate(places, table)
            traces = tensors[:, UPPER[0] == UPPER[1]].sum(axis=1, keepdims=True)
            return np.where(traces > 0, tensors / traces.clip(1e-300), 0).clip(-1, 1)

        return Grain.interpolating(space.tree, tensors_at)


def _gradients(space: Space, places: Places, coefficients: Array) -> Array:
    """Return them by place, direction and real column, in the coordinates of a `Grain`."""
    if space.surface.sides is None:
        return np.nan_to_num(space.gradients(coefficients)(places))
    slopes = [space.evaluator(coefficients, axis)(places) for axis in range(2)]
    return np.stack([*slopes, np.zeros_like(slopes[0])], axis=1)


def _inflation(folds: Folds, trial: _Trial, weight: float, gain: float, fall: float) -> float:
    """Return the blend's mean square error over what its variance makes of that, if it is the greater.

    In units of the mixture's error, the steered fit believes its own to be the `fall` in σ². The members' disagreement
    is the mean of their errors less that of the blend, and adds to the variance.
    """
    of_blend, of_steered = np.exp(-gain), np.exp(-folds.gain(*trial).size)
    disagreement = (1 - weight) + weight * of_steered - of_blend
    return float(max(of_blend / ((1 - weight) + weight * fall + disagreement), 1))
