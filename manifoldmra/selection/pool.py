"""Which candidates enter the pool, and which of them get a weight."""

from typing import NamedTuple

import numpy as np

from ..basics import constants
from ..errors import InputError
from ..model.mixture import Mixture
from ..spaces.energies.metric import Metric
from ..surfaces.box import Box
from .candidates import Candidate, Splines
from .folds import NEGLIGIBLE, Errors, Folds
from .kernels import KernelCandidate, kernel_candidates, polished
from .level import Level
from .metrics import plain_metric, square_cells
from .survey import Survey
from .task import Task, member_on
from .tuning import Tuner
from .weights import stacked


class UnvalidatedError(InputError):
    """Double precision gave out for every candidate."""


class Weighed(NamedTuple):
    """A candidate with its weight."""

    weight: float
    candidate: Candidate | KernelCandidate


def start(task: Task) -> tuple[Level, Tuner]:
    """Return the first level, and the tuner in the plain metric."""
    given, surface = task.given, task.model.spaces.surface
    plain, cells = given.given_metric, given.cells
    if given.learns_metric and isinstance(surface, Box) and (plain := plain_metric(surface)):
        cells = square_cells(surface, plain) if surface.has_default_cells else None
    level = task.first_level(cells)
    return level, Tuner(level, given, plain)


def pilot_mixture(task: Task) -> Mixture | None:
    """Return the likeliest plain penalty on the first level, with no validation; or None if there is none."""
    level, tuner = start(task)
    tuned = None if task.given.smoothing == 0 else tuner.tuned(level, tuner.first_shape(level))
    if tuned is None:
        return None
    return Mixture((member_on(level.space, tuner.penalty(tuned.shape)),), level.space.tree.layout.cells)


def first_candidates(task: Task, splines: Splines, level: Level) -> list[Candidate]:
    """Return the splines in the plain metric. Where none can be validated on a level, try the next."""
    for number in task.numbers(level.ladder):
        if number != level.number:
            if task.given.smoothing == 0 or level.ladder.effort(number, 2) > constants.LARGE:
                break
            level = task.level(level.ladder, number, 2)
        if found := splines.plain(level):
            return found
    raise UnvalidatedError(
        f"No smoothing could be validated at level {level.number}. If the weights span over ten "
        "powers of ten, lower the largest. Or give `level` and `smoothing`."
    )


def kernels_offered(task: Task, folds: Folds, survey: Survey, metric: Metric | None) -> list[KernelCandidate]:
    """Return the kernels. Where space and surface are alike, they serve only if each site can be a centre."""
    given, spaces = task.given, task.model.spaces
    if given.ambient is True:
        if found := kernel_candidates(task, folds, None):
            return found
        raise InputError("No field that is smooth in space could be validated. Leave `ambient` out.")
    if given.ambient is False or given.smoothing is not None or spaces.join.relative_cost > 1:
        return []
    if spaces.surface.may_be_ambient:
        return kernel_candidates(task, folds, None)
    if spaces.surface.forbids_kernels(survey.has_walls):
        return []
    is_free = (given.level, given.order, given.tension) == (None, None, None)  # a kernel has none of these
    is_periodic = spaces.surface.sides is not None and any(spaces.surface.layout.periodic)
    if is_free and not is_periodic and len(task.sites) ** 3 <= constants.KERNEL_OPERATIONS[0]:
        return kernel_candidates(task, folds, metric)
    return []


def weighed(
    task: Task, folds: Folds, survey: Survey, along: list[Candidate], kernels: list[KernelCandidate]
) -> list[Weighed]:
    """Return the candidates that get a weight, the heaviest first. Those that are not safe need a firm gain."""
    is_forced = task.given.ambient is True
    freedom = min(own.tuned.freedom for own in along)
    is_noisy = folds.blocks is None and freedom < constants.NOISY_BELOW * len(task.sites)
    pool: list[Candidate | KernelCandidate] = [] if is_forced else list(along)

    def stack(candidates: list[Candidate | KernelCandidate]) -> list[Weighed]:
        weights = stacked(folds, [own.errors for own in candidates])
        return [Weighed(float(weights[k]), candidates[k]) for k in np.argsort(-weights, kind="stable") if weights[k]]

    if kernels:
        lead = stack([*pool, *kernels])[0].candidate
        is_cheap = len(task.sites) <= constants.MOST_DENSE
        pool += [polished(task, folds, own) if own is lead or is_cheap else own for own in kernels]
    chosen = stack(pool)
    if is_forced:
        return chosen
    safe = stack(_safe(pool, survey.has_walls, is_noisy))
    gain = folds.gain(errors_of(safe), errors_of(chosen))
    least = max(constants.GAIN_IF_UNSAFE, constants.PRICE_OF_SEARCH / (len(task.sites) * task.sites.fields))
    is_exact = folds.squares(errors_of(safe))[0].max() < NEGLIGIBLE
    return chosen if gain.exceeds(constants.FIRM) and gain.size > least and not is_exact else safe


def _safe(
    pool: list[Candidate | KernelCandidate], has_walls: bool, is_noisy: bool
) -> list[Candidate | KernelCandidate]:
    """Return the candidates that can do little harm where validation does not see it.

    Any kernel leaks through a wall. A smooth one overshoots in gaps, so it must be the likeliest of all. Where the
    errors are mostly noise they hardly tell the candidates apart, so the likelihood must not be against any.
    """
    pool = [own for own in pool if isinstance(own, Candidate) or not has_walls]
    deviances = np.array([own.tuned.deviance if isinstance(own, Candidate) else own.deviance for own in pool])
    excess = deviances - np.nanmin([np.inf, *deviances])  # NaN on a costly level
    is_likeliest = (excess == 0) & ~np.isnan(deviances).any()
    is_safe = np.array([isinstance(own, Candidate) or own.is_rough for own in pool]) | is_likeliest
    if is_noisy and (is_likely := is_safe & ~(excess > constants.UNLIKELY)).any():
        is_safe = is_likely
    return [own for own, is_kept in zip(pool, is_safe, strict=True) if is_kept]


def errors_of(chosen: list[Weighed]) -> Errors:
    """Return the errors of a mixture."""
    return Errors.mixed([own.candidate.errors for own in chosen], np.array([own.weight for own in chosen]))
