"""Let the smoothing, the noise and the cells vary over the surface, if rows that take no part confirm the gain.

The energy gets a weight w(x), and the samples a weight u(x). Where the likelihood is greatest, the energy near any
place over σ² equals the sum of the leverages h there, and the squared misfits over σ² equal the sum of 1 - h. Each
round solves once, and moves w and u towards that.
"""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..basics import constants
from ..basics.progress import tell
from ..linalg.cholesky import NotPositiveError
from ..model.sparse import SparseSmoother
from ..solvers.penalised import MOST_ORDER, Penalty
from ..spaces.local_factor import EVEN, HatPool, LocalFactor
from ..spaces.space import Space
from ..surfaces.surface import Places
from .budget import gain_worth
from .candidates import Candidate, Splines
from .climbing import Climb
from .folds import Errors, Folds, Gain
from .level import Level
from .shapes import scaled
from .task import Task

MOST_ROUNDS = 6  # after which the weights have settled
SOLVES = 3  # the effort of a round, in factorisations


class Adapted(NamedTuple):
    """A fit that varies over the surface."""

    space: Space
    penalty: Penalty
    precision: LocalFactor = EVEN
    gain: float = 0.0  # over the plain fit, at rows that took no part
    gain_among_quiet: float = 0.0  # the same, with the weights that follow the noise


def adapted(task: Task, splines: Splines, climb: Climb) -> Adapted | None:
    """Return the best fit with local weights, if that is confirmed. Unless asked, try only where it may pay."""
    best, count, is_asked = splines.best(climb.candidates), len(task.sites), task.given.adaptive is True
    effort = best.level.effort(best.penalty.order)
    sites_a_freedom = max(count / best.tuned.freedom, 1)
    is_noisy = sites_a_freedom * constants.NOISY_BELOW >= 1
    may_pay = effort <= (2 * constants.LARGE if is_noisy else constants.CHEAP)
    if count < constants.LEAST_ROWS_TO_ADAPT or not (is_asked or may_pay):
        return None
    with suppress(NotPositiveError):
        steps = [own for own, *_ in climb.steps if own.level.number <= best.level.number]
        pilot = [steps[0], *(own for own in steps if own.level.effort(own.kind[0]) <= constants.CHEAP)][-1]
        task = task.less_effects(pilot if task.sites.share < 1 else best)
        is_costly = not is_asked and effort >= SOLVES * constants.CHEAP
        if is_costly and not Rounds(task, splines, pilot).best(1, np.inf, firmness=1):
            return None
        # Noise hides most of the field's gain at scattered rows. Across gaps, the error is mostly the field's.
        worth = 0.0 if is_asked else gain_worth(SOLVES * effort) / sites_a_freedom
        dilution = 1.0 if splines.folds.blocks else sites_a_freedom
        return Rounds(task, splines, best).best(MOST_ROUNDS, worth, dilution)
    return None


class Rounds:
    """The rounds from one candidate, on most of the sites. The others only score."""

    def __init__(self, task: Task, splines: Splines, start: Candidate) -> None:
        self._start, self._all, self._folds = start, task.sites, splines.folds
        self._scattered = self._folds.scattered(0, constants.HELD_OUT_TO_ADAPT)
        self._in_blocks = self._folds.in_blocks(0)
        self._held_out = np.r_[self._scattered, self._in_blocks]
        self._sites = task.sites.take(np.setdiff1d(np.arange(len(task.sites)), self._held_out))
        self._levels = range(max(start.level.number - constants.HAT_LEVELS, 0), max(start.level.number, 1))
        self._of_noise = HatPool(start.level.space.tree.layout, self._levels, self._sites.places)
        self._of_smoothing: tuple[Space, HatPool] | None = None
        self._penalty = start.penalty
        if start.penalty.order == MOST_ORDER and start.level.space.surface.sides is not None:  # it takes no weight
            lower = splines.tuner.penalty(start.shape._replace(order=MOST_ORDER - 1))
            self._penalty = scaled(lower._replace(order=MOST_ORDER - 1), 1)

    def best(
        self, most_rounds: int, worth: float, dilution: float = 1.0, firmness: float = constants.FIRM
    ) -> Adapted | None:
        """Go on while a round gains what it is `worth`. Return the last one that the other rows confirm.

        The field itself gains `dilution` times what those rows show.
        """
        model = Adapted(self._start.level.space, self._start.penalty)
        level, smoother = self._solved(model)
        plain = before = self._errors(model.space, smoother)
        if self._penalty != model.penalty:
            model = model._replace(penalty=self._penalty)
            level, smoother = self._solved(model)
        found, progress = None, 0.0
        with suppress(NotPositiveError):
            for number in range(most_rounds):
                tell("Adapting the smoothing and the noise", 0.9)
                model = self._following(model, level, smoother)
                if number == 1:
                    model = self._refined(model, level, dilution * progress if worth else np.inf)
                is_new = number == 0 or model.space is not level.space  # its weights have yet to settle
                del smoother  # and its factor, before the next is made
                level, smoother = self._solved(model)
                errors = self._errors(model.space, smoother)
                progress = max(gain.size for gain in self._gains(model, before, errors))
                before = errors
                if self._is_confirmed(model, plain, errors, firmness) and (found is None or progress > 0):
                    overall, among_quiet = self._gains(model, plain, errors)
                    found = model._replace(gain=overall.size, gain_among_quiet=among_quiet.size)
                if number == 0 and not worth:  # on cells that are too large, only the next round can gain
                    continue
                if not self._is_confirmed(model, plain, errors, firmness / 2) or (progress < worth and not is_new):
                    break
        return found

    def _is_confirmed(self, model: Adapted, plain: Errors, errors: Errors, firmness: float) -> bool:
        """Where the noise is uneven, a gain among the quiet samples counts too, if the rest do not clearly lose."""
        overall, among_quiet = self._gains(model, plain, errors)
        return overall.exceeds(firmness) or (among_quiet.exceeds(2 * firmness) and overall.size > -overall.error)

    def _gains(self, model: Adapted, before: Errors, after: Errors) -> tuple[Gain, Gain]:
        """Return the gain by the samples' own weights, and by those that follow the noise."""
        weights = self._all.weights.copy()
        weights[self._held_out] *= model.precision(model.space.tree.layout, self._all.places.take(self._held_out))
        by_precision = Folds(replace(self._all, weights=weights), self._folds.blocks)
        return self._folds.gain(before, after), by_precision.gain(before, after)

    def _solved(self, model: Adapted) -> tuple[Level, SparseSmoother]:
        sites = replace(self._sites, weights=self._sites.weights * self._of_noise.values(model.precision))
        level = Level(model.space, sites, self._start.level.ladder)
        return level, level.sparse(model.penalty)

    def _errors(self, space: Space, smoother: SparseSmoother) -> Errors:
        sites = self._all
        near, far = np.full((2, *sites.values.shape), np.nan)
        for table, rows in ((near, self._scattered), (far, self._in_blocks)):
            table[rows] = sites.values[rows] - space.evaluate(sites.places.take(rows), smoother.coefficients)
        return Errors(near, far if self._folds.blocks else None)

    def _following(self, model: Adapted, level: Level, smoother: SparseSmoother) -> Adapted:
        """Return the weights of the next round."""
        space, penalty, sites = model.space, model.penalty, smoother.sites
        slack = smoother.slack().clip(0, 1)
        leverages = 1 - slack
        energies = space.cell_energies(penalty.metric, penalty.local)
        parts = np.sum([f * energies.densities(k, smoother.coefficients) for k, f in penalty.factors.items()], axis=0)
        if self._of_smoothing is None or self._of_smoothing[0] is not space:
            places = Places(*map(np.concatenate, zip(sites.places, energies.centres, strict=True)))
            self._of_smoothing = space, HatPool(space.tree.layout, self._levels, places)

        per_energy = leverages.sum() / (parts.sum() + 1e-300)
        counts = np.r_[leverages, np.zeros(len(parts))]
        squares = np.r_[np.zeros(len(leverages)), per_energy * parts]
        pool = self._of_smoothing[1]
        local = pool.updated(penalty.local or EVEN, counts, squares, constants.PRIOR_OF_SMOOTHING, constants.PACE)
        overall = float(np.clip(per_energy * smoother.variances[0], 0.1, 10))

        misfits = sites.weights * (smoother.misfits**2).sum(axis=1) + 1e-300
        squares = misfits * slack.sum() / misfits.sum()
        precision = self._of_noise.updated(model.precision, slack, squares, constants.PRIOR_OF_NOISE)
        return Adapted(space, scaled(penalty, overall)._replace(local=local or None), precision)

    def _refined(self, model: Adapted, level: Level, last_gain: float) -> Adapted:
        """Halve the cells where the samples, and not the penalty, hold the finest functions.

        That gains less than the weights did, and must pay for the greater effort of a round.
        """
        space, effort = model.space, level.effort(model.penalty.order)
        shares = space.evaluate(space.tree.boxes.centres, level.samples_share(model.penalty)[:, None])[:, 0]
        tree = space.tree.subdivided(shares > constants.HELD_BY_SAMPLES)
        new_effort = effort * (tree.starts[-1] / space.tree.starts[-1]) ** 1.5  # as for nested dissection
        if space.level == 0 or new_effort > constants.LARGE or gain_worth(SOLVES * (new_effort - effort)) > last_gain:
            return model
        return model._replace(space=Space.on(space.family, tree))
