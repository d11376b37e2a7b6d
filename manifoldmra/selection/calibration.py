"""Compare the errors of validation with what the posterior expects of them, and carry that over to the whole map."""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from ..basics import constants
from ..basics.arrays import Array
from ..basics.compiled import in_threads
from ..errors import InputError
from ..model.terms.term import Term
from ..surfaces.surface import Places
from .candidates import Candidate
from .climbing import Climb
from .folds import NEGLIGIBLE, Errors, Folds
from .level import Level
from .pool import Weighed, errors_of
from .sites import score_weights
from .survey import Survey
from .task import Task, member_on

TUNED = 4  # numbers: the mean, the noise, the smoothing and a length


class Calibration(NamedTuple):
    """What the errors of validation say of the posterior."""

    inflation: float  # the factor on its variance
    on_map: float  # the mean square error on the supported surface, over that of validation across gaps


def calibrated(task: Task, folds: Folds, survey: Survey, climb: Climb, chosen: list[Weighed]) -> Calibration:
    """Return the calibration of a mixture.

    Where the members err across gaps by more than they expect, all variances grow by that much. The few numbers that
    were tuned are themselves in doubt, so normal intervals become Student's.
    """
    sites = task.sites
    of_members = _mean_of_members(chosen)
    factor = float((stdtrit(max(len(sites) - TUNED, 2), 0.975) / 1.96) ** 2)
    factor *= _copies(task, folds, of_members)
    if folds.blocks is None:  # across gaps the members' disagreement is needed in full
        factor *= _gain_of_mixing(folds, errors_of(chosen), of_members)
    # On many even sites, leaving each out already tells the error on the map, and the likelihood its variance.
    if task.given.smoothing == 0 or (folds.blocks is None and len(sites) > constants.MOST_DENSE):
        return Calibration(factor, 1.0)
    try:
        expected = _Expected(task, climb, chosen)
        excess = max(expected.excess(folds, of_members), 1)
        on_map = expected.variances(np.arange(len(sites)), survey.probes).mean(axis=0)
    except (InputError, ArithmeticError):  # too stiff for variances
        return Calibration(factor, 1.0)
    on_map += expected.noise / score_weights(sites).mean()
    validated = folds.squares(errors_of(chosen) if folds.blocks else of_members)[1]
    return Calibration(excess * factor, float(np.median(excess * on_map / (validated + 1e-300))))


def _mean_of_members(chosen: list[Weighed]) -> Errors:
    """Return the root of the members' mean square error at each site."""
    each = [own.candidate.errors for own in chosen]
    squares = [Errors(near**2, None if far is None else far**2) for near, far in each]
    near, far = Errors.mixed(squares, np.array([own.weight for own in chosen]))
    return Errors(np.sqrt(near), None if far is None else np.sqrt(far))


def _gain_of_mixing(folds: Folds, of_mixture: Errors, of_members: Errors) -> float:
    """Return the mixture's mean square error, over what its variance makes of that.

    The error is the members' mean error less their disagreement (Krogh and Vedelsby, 1995), and the variance is that
    mean plus the disagreement. On few sites the weights flatter the mixture, so only a part of the gain is believed.
    """
    share = np.mean((folds.squares(of_mixture)[1] + NEGLIGIBLE) / (folds.squares(of_members)[1] + NEGLIGIBLE))
    count = len(folds.sites)
    return float((share / (2 - share)) ** (count / (count + constants.FEW_SITES)))


def _copies(task: Task, folds: Folds, errors: Errors) -> float:
    """Return the likeliest σ² of the sites over that of the rows, if it is the greater.

    The posterior takes each row for a measurement of its own, but the copies of a row are none.
    """
    scatter = task.sites.by_field(task.sites.scatter) / (folds.squares(errors)[0] + 1e-300)
    return float(max(np.median(task.sites.rows_a_site / (1 + scatter)), 1))


class _Expected:
    """The mean of the members' own variances."""

    def __init__(self, task: Task, climb: Climb, chosen: list[Weighed]) -> None:
        self._sites = task.sites
        self._terms: list[Term] = []
        scales = []
        for weight, candidate in chosen:
            if isinstance(candidate, Candidate):
                level = _stand_in(climb, candidate)
                member = member_on(level.space, candidate.penalty)
                smoother = level.smoother(candidate.penalty)
            else:
                level = climb.steps[0].candidate.level
                member = member_on(level.space, candidate.prior)
                smoother = candidate.kriging.smoother(candidate.prior.smoothing)
            self._terms.append(task.model.term(member, level.space.tree.layout.cells))
            scales.append(weight * smoother.variances)
        self._scales = np.array(scales)  # by member and field
        self.noise = self._scales.sum(axis=0)

    def variances(self, rows: Array, places: Places) -> Array:
        """Return the variance of each field at some places, given some of the sites."""
        batch = self._sites.take(rows).batch
        return np.transpose([term.covariance(batch).at(places) for term in self._terms]) @ self._scales

    def excess(self, folds: Folds, errors: Errors) -> float:
        """Return the mean ratio of the square errors in blocks to their variances."""
        if folds.blocks is None or folds.far is None or errors.far is None:
            return 1.0
        sites, squares = self._sites, self._sites.by_field(errors.far**2)

        def in_fold(fold: int) -> tuple[Array, Array]:
            rows = folds.in_blocks(fold)
            if np.isnan(squares[rows]).all():
                return rows[:0], np.zeros(0)
            variances = self.variances(np.setdiff1d(np.arange(len(sites)), rows), sites.places.take(rows))
            return rows, (squares[rows] / (variances + self.noise / sites.weights[rows, None])).mean(axis=1)

        rows, ratios = map(np.concatenate, zip(*in_threads(in_fold, range(folds.blocks.folds)), strict=True))
        return float(np.average(ratios, weights=folds.far.weights[rows])) if len(rows) else 1.0


def _stand_in(climb: Climb, candidate: Candidate) -> Level:
    """Return the cheapest level that has the waves which a candidate keeps. Finer ones have its variances."""
    order, wavenumber = candidate.kind[0], np.exp(candidate.shape.log_cutoff) / 2
    found, *finer = (step.candidate.level for step in climb.steps)
    for level in finer:
        is_too_coarse = found.ladder.finest_wavenumber(found.space) < wavenumber
        is_usable = level.sites is found.sites and level.number <= candidate.level.number and order <= level.most_order
        if is_usable and level.effort(order) <= (constants.LARGE if is_too_coarse else constants.CHEAP):
            found = level
    return found
