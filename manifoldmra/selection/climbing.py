"""Follow the candidates that carry weight to finer levels, while a level's expected gain is worth its effort."""

from typing import NamedTuple

import numpy as np

from ..basics import constants
from ..basics.progress import tell
from ..solvers.penalised import MOST_ORDER
from .budget import gain_worth
from .candidates import Candidate, Splines
from .folds import NEGLIGIBLE, Errors, Folds
from .level import Level
from .task import Task
from .weights import stacked


class Step(NamedTuple):
    """The best candidate on one level."""

    candidate: Candidate
    gain: float = np.nan  # over the best on the levels before
    fall_of_noise: float = 0.0  # in the logarithm of σ², from the level before


class SkippedLevel(NamedTuple):
    """A level that the search did not try, and the gain that it expects there."""

    level: int
    gain: float

    @property
    def share(self) -> float:
        """The gain as a share of the RMS error."""
        return float(-np.expm1(-self.gain / 2))


class Climb(NamedTuple):
    """The candidates so far, at most one of each kind, and the way that led to them."""

    candidates: list[Candidate]
    steps: list[Step]
    skipped: SkippedLevel | None = None


def climbed(task: Task, splines: Splines, first: list[Candidate], rivals: list[Errors]) -> Climb:
    """Go on from the candidates of the first level. `rivals` are the errors of the kernels."""
    folds, lead = splines.folds, splines.best(first)
    climb = Climb(first, [Step(lead)])
    if _behind(folds, lead, rivals) < constants.HOPELESS:
        lead = splines.with_best_smoothing(lead)
        climb = Climb(_replaced(first, [lead]), [Step(lead)])
    climb = _finer(task, splines, climb, rivals, of_all=False)
    return climb if task.sites.share == 1 else _with_all_samples(task, splines, climb)


def _finer(task: Task, splines: Splines, climb: Climb, rivals: list[Errors], of_all: bool) -> Climb:
    ladder = climb.steps[-1].candidate.level.ladder
    numbers = task.numbers(ladder)
    for number in range(climb.steps[-1].candidate.level.number + 1, numbers.stop + 1):
        last = climb.steps[-1]
        order = _order_on(task, last.candidate, number)
        if number == numbers.stop or not _is_worth(task, splines, climb, rivals, number, order, of_all):
            skipped = SkippedLevel(number, expected_gain(task, splines.folds, last, np.inf))
            return climb._replace(skipped=skipped if task.given.level is None else None)
        tell(f"Validating level {number}", 1 - 0.5 ** len(climb.steps))
        level = task.level(ladder, number, order, of_all)
        found = _on_level(task, splines, climb, rivals, level, order, of_all)
        if found:
            climb = _recorded(task, splines, climb, found)
        elif task.given.level is None:
            break
    return climb


def _on_level(
    task: Task, splines: Splines, climb: Climb, rivals: list[Errors], level: Level, order: int, of_all: bool
) -> list[Candidate]:
    """The costlier a level is, the fewer candidates are taken to it, and the less they are tuned."""
    last, effort = climb.steps[-1], level.effort(order)
    parent = last.candidate
    if effort <= constants.CHEAP and not of_all:
        return _on_cheap_level(task, splines, climb, rivals, level)
    is_order_free = task.given.order is None and not splines.tuner.is_fixed
    for own in range(order, 1, -1) if is_order_free else [order]:  # a lower one, where it is too stiff for the level
        if effort <= constants.LARGE and not of_all:
            found = splines.stepped(level, parent, own)
        else:
            gain = 0.0 if parent.is_oversmoothed else max(last.fall_of_noise, float(np.nan_to_num(last.gain)), 0.0)
            found = splines.carried(level, parent, own, gain)
        if found:
            return found
    return []


def _on_cheap_level(task: Task, splines: Splines, climb: Climb, rivals: list[Errors], level: Level) -> list[Candidate]:
    last = climb.steps[-1].candidate
    if last.saturation < constants.SIGNAL_MISSED < _signal_left(task, splines.folds, last):
        return splines.plain(level)  # the detail has passed for noise, so start afresh
    weights = stacked(splines.folds, [own.errors for own in climb.candidates] + rivals)
    others = [own for own, weight in zip(climb.candidates, weights, strict=False) if weight and own.kind != last.kind]
    others = [own for own in others if level.effort(own.kind[0]) <= constants.CHEAP]
    found = splines.retuned(level, [last, *others])
    if found and (last.shift or splines.folds.blocks):
        best = splines.best(found)
        # A kind that led by a moved smoothing must not be judged by its likeliest.
        walkers = [own for own in found if own is best or (last.shift and own.kind == last.kind)]
        found = _replaced(found, [splines.with_best_smoothing(own) for own in walkers])
    return found


def _recorded(task: Task, splines: Splines, climb: Climb, found: list[Candidate]) -> Climb:
    """Keep a finer level if validation gains from it, or if it is likelier and validation has no clear word."""
    folds, best, last = splines.folds, splines.best(found), climb.steps[-1].candidate
    before = splines.best(climb.candidates)
    gain = folds.gain(before.errors, best.errors)
    fall = last.tuned.deviance - best.tuned.deviance
    fall_of_noise = last.tuned.noise - best.tuned.noise
    is_likelier = fall_of_noise > 0 if np.isnan(fall) else fall > constants.LIKELIER
    is_kept = gain.exceeds(0) or (is_likelier and gain.size > -gain.error)
    # No level helps much across a gap, so the next is forecast from the gain near the samples.
    near = folds.gain_in(folds.near, before.errors.near, best.errors.near)
    steps = [*climb.steps, Step(best, near.size if is_kept and not best.is_oversmoothed else gain.size, fall_of_noise)]
    if task.given.level is not None:
        return Climb(found, steps)
    if not is_kept:
        return Climb(climb.candidates, steps)
    recent = [own for own in climb.candidates if own.level.number >= best.level.number - 1]
    return Climb(_replaced(recent, found), steps)


def _with_all_samples(task: Task, splines: Splines, climb: Climb) -> Climb:
    """So far only some of the samples took part. The best candidate goes on alone, and no block is held out."""
    best = splines.best(climb.candidates)
    task = task.less_effects(best)
    # More samples along the same tracks must not loosen a penalty that the gaps ask for.
    shift = best.shift + np.log(task.sites.share) / (2 * best.shape.order) if best.is_oversmoothed else best.shift
    level = task.level(best.level.ladder, best.level.number, best.shape.order, of_all=True)
    splines = Splines(splines.tuner, Folds(level.sites, None, task.sites.share))
    found = splines.validated(level, best.tuned, shift, is_large=True)
    if found is None:
        return climb
    step = next((step for step in climb.steps if step.candidate is best), Step(best))
    finer = _finer(task, splines, Climb([found], [*climb.steps, step._replace(candidate=found)]), [], of_all=True)
    last = splines.best(finer.candidates)
    return finer._replace(candidates=[last._replace(errors=last.errors._replace(far=best.errors.far))])


def _is_worth(
    task: Task, splines: Splines, climb: Climb, rivals: list[Errors], number: int, order: int, of_all: bool
) -> bool:
    last = climb.steps[-1]
    ladder = last.candidate.level.ladder
    effort = ladder.effort(number, order)
    if effort > constants.LARGE and task.sites.share < 1 and not of_all:
        return False
    if task.given.level is not None:
        return True
    if not ladder.is_solvable(number, order):
        return False
    if (
        effort > constants.LARGE
        and last.candidate.level.space.dimension > constants.MOST_UNKNOWNS_A_SITE * task.sites.total
    ):
        return False  # few samples should not take long
    expected = expected_gain(task, splines.folds, last, constants.MOST_GAIN_FROM_SIGNAL)
    can_catch_up = constants.ALL_LEVELS * expected + constants.LEAST_WEIGHT > _behind(
        splines.folds, splines.best(climb.candidates), rivals
    )
    return expected > gain_worth(effort) and can_catch_up


def expected_gain(task: Task, folds: Folds, step: Step, most_from_signal: float) -> float:
    """Forecast the next level's gain from the last one, or from the signal that is left in the errors."""
    candidate = step.candidate
    if np.log(folds.squares(candidate.errors)[0] + 1e-300).mean() < np.log(NEGLIGIBLE):
        return 0.0
    from_signal = 0.0 if candidate.is_oversmoothed else folds.near.share * _signal_left(task, folds, candidate)
    from_signal = min(from_signal, most_from_signal)
    is_mesh = not candidate.level.space.surface.is_smooth
    if np.isnan(step.gain):
        least = constants.FIRST_GAIN_ON_MESH if is_mesh else 0.0
        return max(constants.FIRST_GAIN * candidate.saturation, least, from_signal)
    # The cells of a mesh are uneven, so a few can limit the fit while the rest suffice.
    saturation = 1.0 if is_mesh else candidate.saturation
    return max(constants.NEXT_GAIN * saturation * step.gain, from_signal)


def _signal_left(task: Task, folds: Folds, candidate: Candidate) -> float:
    points, metric = task.points, candidate.penalty.metric
    return float(folds.signal_left(candidate.errors, points @ np.array(metric.stretch).T if metric else points).mean())


def _behind(folds: Folds, candidate: Candidate, rivals: list[Errors]) -> float:
    """Return the gain of the best kernel over a candidate."""
    return max((folds.gain(candidate.errors, errors).size for errors in rivals), default=0.0)


def _order_on(task: Task, parent: Candidate, number: int) -> int:
    """On a large level of a mesh, the smallest cells are beyond double precision for the highest order."""
    order, ladder = parent.kind[0], parent.level.ladder
    is_free = task.given.order is None and task.given.penalty is None
    if is_free and not ladder.spaces.surface.is_smooth and ladder.effort(number, order) > constants.LARGE:
        return min(order, MOST_ORDER - 1)
    return order


def _replaced(candidates: list[Candidate], others: list[Candidate]) -> list[Candidate]:
    return list({candidate.kind: candidate for candidate in [*candidates, *others]}.values())
