"""From weighed candidates to complete settings, with what the report says of the search."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..basics import constants
from ..basics.arrays import Array
from ..basics.compiled import together
from ..basics.progress import tell
from ..model.mixture import Member, Mixture
from ..solvers.direct import SOUND_RCOND, is_factorable
from ..solvers.penalised import Penalty, Problem
from ..solvers.solving import iterates
from ..spaces.space import Space
from .adapting import Adapted, adapted
from .calibration import calibrated
from .candidates import Candidate, Splines
from .climbing import Climb, SkippedLevel
from .folds import Errors, Folds
from .kernels import KernelCandidate
from .pool import Weighed, errors_of
from .shapes import significant
from .steering import Steered, steered
from .survey import Survey
from .task import Task, member_on
from .writing import field_squares, written


class Trial(NamedTuple):
    """An entry of the report's `search`."""

    smooth_in: str
    level: int
    penalty: Penalty
    squares: float


class Plan(NamedTuple):
    """Complete settings, and what the search saw on the way to them. Errors are mean squares."""

    mixture: Mixture
    near: float | None = None  # of validation among neighbours
    on_map: float | None = None  # to expect on the supported surface
    skipped: SkippedLevel | None = None
    trials: tuple[Trial, ...] = ()
    oversmoothing: float = 1.0  # the leading member's smoothing, over the likeliest
    spaces: tuple[Space, ...] = ()  # are kept for their operators, which the fit will need again


def plan_of(task: Task, splines: Splines, survey: Survey, climb: Climb, chosen: list[Weighed]) -> Plan:
    """Return the plan for the mixture of some candidates, or for a fit that adapts if that gains more."""
    folds, given, best = splines.folds, task.given, splines.best(climb.candidates)
    errors, lead = errors_of(chosen), chosen[0].candidate
    near, far = folds.squares(errors)
    members, losses = zip(*(_member(task, survey, best, own, near) for own in chosen), strict=True)
    scatter = task.sites.by_field(task.sites.scatter)
    trials = _trials(folds, climb, chosen, members, scatter)

    is_along = isinstance(lead, Candidate)
    of_mixing = folds.gain(best.errors, errors).size
    may_vary = given.adapts and not task.is_shared and given.ambient is not True
    may_vary = may_vary and (of_mixing < constants.HOPELESS or given.adaptive is True)
    calibration, (found, along_grain) = together(
        lambda: calibrated(task, folds, survey, climb, chosen),
        lambda: _varying(task, splines, climb, chosen, of_mixing) if may_vary else (None, None),
    )
    gain, inflation = 0.0, calibration.inflation
    if found is not None:
        members, losses = (member_on(found.space, found.penalty, 1.0, found.precision),), (0.0,)
        gain = found.gain - of_mixing
    if along_grain is not None:
        members = _joined(members, along_grain)
        losses = tuple((1 - along_grain.weight) ** 2 * loss for loss in losses)
        gain += along_grain.gain
        inflation *= along_grain.inflation

    cells = best.level.space.tree.layout.cells
    other_cells = None if cells == task.model.spaces.surface.layout.cells else cells
    reference = member_on(best.level.space, best.penalty) if all(own.is_in_space for own in members) else None
    sound = tuple(_sound(task, member, other_cells) for member in members)
    mixture = Mixture(sound, other_cells, significant(inflation, 3), given.adapts, reference)

    def reported(squares: Array) -> float:
        return float((np.exp(-gain) * squares + scatter).mean() + sum(losses))

    oversmoothing = float(np.exp(-2 * lead.kind[0] * lead.shift)) if isinstance(lead, Candidate) else 1.0
    spaces = (climb.steps[0].candidate.level.space, *(member.space(best.level.space.family) for member in members))
    skipped = climb.skipped if is_along else None
    return Plan(mixture, reported(near), reported(calibration.on_map * far), skipped, trials, oversmoothing, spaces)


def _varying(
    task: Task, splines: Splines, climb: Climb, chosen: list[Weighed], of_mixing: float
) -> tuple[Adapted | None, Steered | None]:
    """Return an adapted fit if that gains more than mixing did, and what following the grain adds to either."""
    found = adapted(task, splines, climb)
    if found is not None and max(found.gain, found.gain_among_quiet) <= of_mixing and task.given.adaptive is not True:
        found = None
    return found, steered(task, splines, splines.best(climb.candidates), chosen, found)


def _joined(members: tuple[Member, ...], along_grain: Steered) -> tuple[Member, ...]:
    """Return the members with the steered one. Those that it leaves too light give way to the heavier ones."""
    (space, penalty, precision, *_), rest = along_grain.fit, 1 - along_grain.weight
    heavy = [own for own in members if rest * own.weight >= constants.LEAST_WEIGHT / 2][: constants.MOST_MEMBERS - 1]
    total = sum(own.weight for own in heavy)
    joined = [replace(own, weight=round(rest * own.weight / total, 2)) for own in heavy]
    joined.append(member_on(space, penalty, round(1 - sum(own.weight for own in joined), 2), precision))
    return tuple(sorted(joined, key=lambda own: -own.weight))


def _member(task: Task, survey: Survey, best: Candidate, chosen: Weighed, near: Array) -> tuple[Member, float]:
    """Return a candidate as a member, and what writing it in splines adds to the mean square error."""
    weight, candidate = chosen
    if isinstance(candidate, Candidate):
        space = candidate.level.space
        if task.given.level is not None and candidate.level.number < task.given.level:  # it could not be validated
            space = candidate.level.ladder.space(task.given.level, candidate.kind[0])
        return member_on(space, candidate.penalty, weight), 0.0
    tell("Writing the field in space onto the surface", 0.9)
    smoothing, _, rank = candidate.prior
    ladder, first = best.level.ladder, task.given.level or best.level.number
    last = max(ladder.last, first) if task.given.level is None else first
    squares = field_squares(task.sites, near, candidate.kriging.smoother(smoothing).variances) / weight**2
    function = candidate.kriging.function(smoothing)
    space, loss = written(ladder, range(first, last + 1), function, survey.probes, squares, rank)
    return member_on(space, candidate.prior, weight), weight**2 * float(task.sites.by_field(loss).mean())


def _sound(task: Task, member: Member, cells: tuple[int, ...] | None) -> Member:
    """The dense form and capped weights bear less smoothing than the last solve does. Raise it as far as that needs."""
    sites = task.sites
    was_dense = len(sites) <= (constants.MOST_DENSE if sites.fields > constants.MOST_ALONE else constants.FEW_SITES)
    is_as_validated = not was_dense and np.array_equal(sites.weights, sites.true_weights)
    if member.is_in_space or is_as_validated or task.given.smoothing is not None:
        return member
    term = task.model.term(member, cells)
    if not is_factorable(term.space) or iterates(term.space, member.penalty, 1):
        return member
    problem = Problem(term.space, *task.model.sums(term))
    for factor in 10.0 ** np.arange(8):
        result = problem.factor_of(member.scaled(factor).penalty)
        if result is not None and result.rcond > SOUND_RCOND:
            return member.scaled(factor)
    return member


def _trials(
    folds: Folds, climb: Climb, chosen: list[Weighed], members: tuple[Member, ...], scatter: Array
) -> tuple[Trial, ...]:
    def squares(errors: Errors) -> float:
        return float((folds.squares(errors)[0] + scatter).mean())

    trials = [Trial("surface", own.level.number, own.penalty, squares(own.errors)) for own, *_ in climb.steps]
    for (_, own), member in zip(chosen, members, strict=True):
        if isinstance(own, KernelCandidate):
            penalty = Penalty(own.prior.smoothing, own.prior.kernel.order)
            trials.append(Trial("space", member.level, penalty, squares(own.errors)))
    return tuple(trials)
