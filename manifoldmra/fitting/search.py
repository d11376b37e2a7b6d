"""Choose a level and a penalty for each column, from coarse to fine."""

from collections.abc import Callable
from dataclasses import dataclass, field
from math import prod

import numpy as np

from ..basics.arrays import Array
from ..solvers.penalised import Penalty, Problem
from ..solvers.solving import can_iterate
from ..spaces.levels import finest_level
from ..spaces.multiresolution import Multiresolution
from ..spaces.space import Space
from .settings import Settings
from .tuning import Point, Tuner
from .validation import HoldOut, LeaveOneOut, Trials, Validation

# Sizes count unknowns, for patches of 1, 2 and 3 axes. A factorisation's cost grows fastest in 3-D.
CHEAP = {1: 4_000, 2: 9_000, 3: 1_500}  # up to which every move is tried
MODERATE = {1: 40_000, 2: 45_000, 3: 8_000}  # up to which order and tension may still change
FACTORED = {1: 300_000, 2: 45_000, 3: 25_000}  # up to which each site is left out in turn
MOST = {1: 300_000, 2: 1_700_000, 3: 200_000}
FIRST_CELLS = 4  # along a patch; on fewer, its seams would show
WORTH_A_LEVEL = 0.002  # the gain in mean square error for which a finer level is kept
WORTH_GOING_ON = 0.04  # and that after which one more is tried
LARGE_GAIN = 0.3  # which shows that the level before was too coarse to tell order and tension
CLOSE = 1e-8  # a score that is worth no level with far more unknowns than samples
EXACT = 1e-20  # a score that only rounding could improve


@dataclass
class Choice:
    """The best so far for one column, and the way there. The score stays infinite if nothing could be validated."""

    columns: list[int]  # a complex one is two
    rival: float = np.inf  # a score that another search has reached
    level: int = 0
    penalty: Penalty = Penalty(0.0)  # noqa: RUF009
    score: float = np.inf  # with a charge for overshooting
    squares: float = np.inf
    errors: Array | None = None  # at each site, on the best level where each was left out in turn
    gain: float = 1.0  # of the last level tried over those before it
    point: Point | None = None
    history: list[tuple[int, Penalty, float]] = field(default_factory=list)  # the best of each level

    def score_in(self, validation: Validation, penalty: Penalty) -> float:
        """Return the mean square error, which counts for more if the field runs away in gaps."""
        squares, overshoot = (part[self.columns] for part in validation.score(penalty))
        return float((squares.sum() + EXACT) * (1 + 4 * overshoot.max()) ** 2)

    def offer(self, validation: Validation, penalty: Penalty, factor: float = 1.0) -> None:
        """Keep the result of one level if it is clearly better. The factor makes its scores comparable."""
        score, level = factor * self.score_in(validation, penalty), validation.problem.space.level
        self.gain = 1 - score / self.score if score < np.inf else 0.0
        if score < np.inf:
            self.history.append((level, penalty, factor * float(validation.score(penalty).squares[self.columns].sum())))
        if self.gain > WORTH_A_LEVEL:
            self.level, self.penalty, self.score, self.squares = level, penalty, score, self.history[-1][2]
            if isinstance(validation, LeaveOneOut):
                self.errors = validation.errors(penalty, self.columns)


def levels_to_try(family: Multiresolution, given: Settings) -> range:
    """Return the levels that the search may visit."""
    if given.level is not None:
        return range(given.level, given.level + 1)
    cells, least = family.surface.layout.cells, family.least_level
    first = min(((FIRST_CELLS - 1) // max(cells)).bit_length(), finest_within(family, MODERATE))
    last = finest_within(family, MOST if family.join.relative_cost == 1 else FACTORED)
    return range(least if given.smoothing == 0 else max(first, least), last + 1)


def finest_within(family: Multiresolution, sizes: dict[int, int]) -> int:
    """Return the finest level within one of the sizes above, or else the least."""
    size = sizes[len(family.surface.layout.cells)] // family.join.relative_cost
    return max(finest_level(family.surface, size, family.spline), family.least_level)


def search(
    problem_at: Callable[[int], Problem],
    levels: range,
    trials: Trials,
    given: Settings,
    choices: list[Choice],
    least_tension: float = 0.0,
) -> None:
    """Improve each choice, in the same way as if it were alone."""
    active = choices
    before: Validation | None = None
    for level in levels:
        problem, columns = problem_at(level), np.concatenate([choice.columns for choice in active])
        space = problem.space
        too_large = _cost(space) > FACTORED[len(space.intervals)] and can_iterate(space)
        squares = min(choice.squares for choice in active)
        validation = HoldOut(problem, trials, columns, squares) if too_large else LeaveOneOut(problem, trials, columns)
        if too_large and level > levels[0] and not isinstance(before, HoldOut):
            before = HoldOut(problem_at(level - 1), trials, columns, squares)
        for choice in active:
            penalty = given.penalty or _tuned(validation, choice, given, trials.sites.total, least_tension)
            if too_large and before is not None:
                choice.offer(validation, penalty, choice.score / choice.score_in(before, choice.penalty) or np.inf)
            else:
                choice.offer(validation, penalty)
        active, before = [choice for choice in active if _goes_on(choice, space, trials.sites.total, given)], validation
        if not active:
            break


def _cost(space: Space) -> int:
    return space.tensor.size * space.family.join.relative_cost


def _tuned(validation: Validation, choice: Choice, given: Settings, sites: int, least_tension: float) -> Penalty:
    space = validation.problem.space
    axes, cost = len(space.intervals), _cost(space)
    finest = np.pi * (space.surface.layout.count * prod(axis.cells for axis in space.intervals)) ** (1 / axes)

    def scaled(penalty: Penalty) -> Penalty:
        return penalty._replace(smoothing=penalty.smoothing * validation.scale)

    tuner = Tuner(
        lambda own: choice.score_in(validation, scaled(own)), finest, given.order, given.tension, least_tension
    )
    if choice.point is None or cost <= CHEAP[axes]:
        point = tuner.with_best_cutoff(tuner.start(choice.point, sites ** (1 / axes)))
        point = tuner.with_best_shape(
            point, thorough=choice.point is None or sites < 2 * cost or cost < CHEAP[axes] / 3
        )
    elif cost <= MODERATE[axes]:
        point = tuner.with_best_cutoff(choice.point, (1,))
        is_settled = axes == 2 and (1 - LARGE_GAIN) * choice.score < tuner.score(point) < np.inf
        point = tuner.with_lower_order(point) if is_settled else tuner.with_best_shape(point, thorough=False)
    elif sites > cost / 2 or isinstance(validation, LeaveOneOut):
        point = tuner.with_best_cutoff(choice.point, (1,))
    else:  # the level before had unknowns enough to tell the penalty
        point = choice.point
    choice.point = point if tuner.score(point) < np.inf else None
    return scaled(point.penalty)


def _goes_on(choice: Choice, space: Space, sites: int, given: Settings) -> bool:
    """Coarse levels can all miss fine detail alike, so a small gain ends the search only once they are passed."""
    if choice.score < 2 * EXACT or (given.smoothing == 0 and choice.gain == 0):
        return False
    axes = len(space.intervals)
    if len(choice.history) > 1 and axes < 3:  # a large level needs the samples to support it
        if _cost(space) * 2**axes > FACTORED[axes] and _cost(space) > (10 if choice.gain > LARGE_GAIN else 5) * sites:
            return False
        if _cost(space) * 2**axes > CHEAP[axes] and _cost(space) > 10 * sites and choice.score < CLOSE:
            return False
    if _cost(space) > CHEAP[axes] and choice.gain < 1 and choice.score * (1 - choice.gain) > 1.2 * choice.rival:
        return False
    return choice.gain > WORTH_GOING_ON or _cost(space) < min(sites, CHEAP[axes] / 2**axes)
