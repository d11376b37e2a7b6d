"""Choose a level and a penalty for each column, from coarse to fine."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from math import prod
from typing import NamedTuple

import numpy as np

from ..spaces.levels import finest_level
from ..spaces.multiresolution import Multiresolution
from ..spaces.space import Space
from .penalised import Penalty, Problem
from .samples import Sites
from .tuning import Point, Tuner
from .validation import Validation

# Sizes count unknowns, for patches of 1, 2 and 3 axes. A factorisation's cost grows fastest in 3-D.
CHEAP = {1: 4_000, 2: 9_000, 3: 1_500}  # up to which every move is tried
MODERATE = {1: 40_000, 2: 45_000, 3: 8_000}  # up to which order and tension may still change
MOST = {1: 300_000, 2: 140_000, 3: 20_000}
FIRST_CELLS = 4  # along a patch; on fewer, its seams would show
WORTH_A_LEVEL = 0.002  # the gain in mean square error for which a finer level is kept
WORTH_GOING_ON = 0.04  # and that after which one more is tried
EXACT = 1e-20  # a score that only rounding could improve


class Given(NamedTuple):
    """What the caller has fixed for one column."""

    level: int | None
    smoothing: float | None
    order: int | None
    tension: float | None

    @property
    def penalty(self) -> Penalty | None:
        """The penalty, if its smoothing is fixed."""
        return None if self.smoothing is None else Penalty(self.smoothing, self.order or 2, self.tension or 0.0)


@dataclass
class Choice:
    """The best so far for one column, and the way there. The score stays infinite if nothing could be validated."""

    level: int = 0
    penalty: Penalty = Penalty(0.0)  # noqa: RUF009
    score: float = np.inf
    gain: float = 1.0  # of the last level tried over those before it
    point: Point | None = None
    history: list[tuple[int, Penalty, float]] = field(default_factory=list)  # the best of each level

    def offer(self, level: int, penalty: Penalty, score: float) -> None:
        """Keep the result of one level if it is clearly better."""
        self.gain = 1 - score / self.score if score < np.inf else 0.0
        if score < np.inf:
            self.history.append((level, penalty, score))
        if self.gain > WORTH_A_LEVEL:
            self.level, self.penalty, self.score = level, penalty, score


def levels_to_try(family: Multiresolution, given: Given) -> range:
    """Return the levels that the search may visit."""
    if given.level is not None:
        return range(given.level, given.level + 1)
    surface, spline, least = family.surface, family.spline, family.least_level
    axes, heavier = len(surface.layout.cells), family.join.heaviness

    def finest_within(size: int) -> int:
        return max(finest_level(surface, size // heavier, spline), least)

    first = min(((FIRST_CELLS - 1) // max(surface.layout.cells)).bit_length(), finest_within(MODERATE[axes]))
    return range(least if given.smoothing == 0 else max(first, least), finest_within(MOST[axes]) + 1)


def search(
    problem_at: Callable[[int], Problem], levels: range, sites: Sites, given: Given, fields: list[list[int]]
) -> list[Choice]:
    """Return a choice for each field, the same as if it were alone. A complex field is two real columns."""
    choices = [Choice() for _ in fields]
    active = list(zip(fields, choices, strict=True))
    for level in levels:
        problem = problem_at(level)
        validation = Validation(problem, sites, np.concatenate([columns for columns, _ in active]))
        for columns, choice in active:
            _try_space(problem.space, partial(_score, validation, columns), choice, given)
        active = [(columns, choice) for columns, choice in active if _goes_on(choice, problem.space, sites, given)]
        if not active:
            break
    return choices


def _cost(space: Space) -> int:
    return space.tensor.size * space.family.join.heaviness


def _score(validation: Validation, columns: list[int], penalty: Penalty) -> float:
    return float(validation.scores(penalty)[columns].sum()) + EXACT


def _try_space(space: Space, score: Callable[[Penalty], float], choice: Choice, given: Given) -> None:
    if given.penalty is not None:
        choice.offer(space.level, given.penalty, score(given.penalty))
        return
    axes = len(space.intervals)
    cells = space.surface.layout.count * prod(interval.cells for interval in space.intervals)
    tuner = Tuner(score, np.pi * cells ** (1 / axes), given.order, given.tension)
    if choice.point is None or _cost(space) <= CHEAP[axes]:
        point = tuner.with_best_shape(tuner.with_best_cutoff(tuner.start(choice.point)), thorough=True)
    elif _cost(space) <= MODERATE[axes]:
        point = tuner.with_best_shape(tuner.with_best_cutoff(choice.point, (1,)), thorough=False)
    else:
        point = choice.point
    choice.point = point if tuner.score(point) < np.inf else None
    choice.offer(space.level, point.penalty, tuner.score(point))


def _goes_on(choice: Choice, space: Space, sites: Sites, given: Given) -> bool:
    """Coarse levels can all miss fine detail alike, so a small gain ends the search only once they are passed."""
    if choice.score < 2 * EXACT or (given.smoothing == 0 and choice.gain == 0):
        return False
    axes = len(space.intervals)
    return choice.gain > WORTH_GOING_ON or _cost(space) < min(sites.total, CHEAP[axes] / 2**axes)
