"""Let the smoothing, the noise and the cells vary over the surface, if rows that take no part confirm the gain.

The energy gets a weight w(x), and the samples a weight u(x). Where the likelihood is greatest, the energy near any
place over σ² equals the sum of the leverages h there, and the squared misfits over σ² equal the sum of 1 - h. Each
round solves once, and moves w and u towards that.
"""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..basics.progress import tell
from ..linalg.cholesky import NotPositiveError
from ..solvers.penalised import MOST_ORDER, Penalty
from ..spaces.local_factor import EVEN, HatPool, LocalFactor
from ..spaces.space import Space
from ..surfaces.surface import Places
from .candidates import Candidate
from .effort import CHEAP, LARGE, gain_worth
from .level import Level
from .parameters import scaled
from .search import Search
from .sparse import SparseSmoother
from .validation import FIRM, LEAST_GAIN, Errors, Gain, Validation

HELD_OUT, LEAST_SITES = 0.15, 200
MOST_FREEDOM = 0.3  # for each site. Beyond it the error comes from the gaps, and no smoothing mends that.
PRIOR_OF_SMOOTHING, PRIOR_OF_NOISE = 1.5, 30.0  # in degrees of freedom, for each hat
PACE = 1.5  # a round's plain step in log w falls short, since the fit then follows it
MOST_ROUNDS, HAT_LEVELS = 6, 6
SOLVES = 3  # the effort of a round, in factorisations
HELD_BY_SAMPLES = 0.3  # of what holds a function, from which its cells are too large


class Adapted(NamedTuple):
    """A fit that varies over the surface."""

    space: Space
    penalty: Penalty
    precision: LocalFactor = EVEN
    gain: float = 0.0  # over the plain fit, in the log of the mean square error at rows that took no part


def adapted(search: Search, is_asked: bool) -> Adapted | None:
    """Return the best fit with local weights, if that is confirmed. Unless asked, try only where it may pay."""
    best, sites = search.best, search.validation.sites
    assert best is not None
    freedom = next((step.freedom for step in search.steps if step.candidate.level.space is best.level.space), np.inf)
    cost, dilution = best.level.effort(best.penalty.order), max(len(sites.weights) / freedom, 1)
    if len(sites.weights) < LEAST_SITES or (not is_asked and (dilution < 1 / MOST_FREEDOM or cost > 2 * LARGE)):
        return None
    with suppress(NotPositiveError):
        pilot = search.finest_cheap
        if is_asked or cost < 3 * CHEAP or Rounds(search, pilot).best(1, np.inf, firmness=1):
            worth = 0.0 if is_asked else gain_worth(SOLVES * cost) / dilution
            # Noise hides most of the field's gain at scattered rows. Across gaps, the error is mostly the field's.
            return Rounds(search, best).best(MOST_ROUNDS, worth, 1.0 if search.validation.blocks else dilution)
    return None


class Rounds:
    """On most of the sites. The others only score."""

    def __init__(self, search: Search, start: Candidate) -> None:
        self._start, self._validation, sites = start, search.validation, search.validation.sites
        self._scattered, self._in_blocks = search.validation.held_out(HELD_OUT)
        self._sites = sites.take(np.setdiff1d(np.arange(len(sites.weights)), np.r_[self._scattered, self._in_blocks]))
        self._levels = range(max(start.level.number - HAT_LEVELS, 0), max(start.level.number, 1))
        self._of_noise = HatPool(start.level.space.tree.layout, self._levels, self._sites.places)
        self._of_smoothing: tuple[Space, HatPool] | None = None
        self._penalty = start.penalty
        if start.penalty.order == MOST_ORDER and start.level.space.surface.sides is not None:  # it takes no weight
            self._penalty = search.tuner.penalty(start.shape._replace(order=MOST_ORDER - 1))
            self._penalty = scaled(self._penalty._replace(order=MOST_ORDER - 1), 1)

    def best(self, most_rounds: int, worth: float, dilution: float = 1.0, firmness: float = FIRM) -> Adapted | None:
        """Go on while a round gains what it is `worth`. Return the last one that the other rows confirm.

        The field itself gains `dilution` times what those rows show.
        """
        model, found = Adapted(self._start.level.space, self._start.penalty), None
        level, smoother = self._solved(model)
        plain = before = self._errors(model.space, smoother)
        progress = 0.0
        if self._penalty != model.penalty:
            level, smoother = self._solved(model := model._replace(penalty=self._penalty))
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
                progress, before = max(gain.size for gain in self._gains(model, before, errors)), errors
                if self._is_confirmed(model, plain, errors, firmness) and (found is None or progress > 0):
                    found = model._replace(gain=self._validation.gain(plain, errors).size)
                if number == 0 and not worth:  # on cells that are too large, only the next round can gain
                    continue
                if not self._is_confirmed(model, plain, errors, firmness / 2) or (progress < worth and not is_new):
                    break
        return found

    def _is_confirmed(self, model: Adapted, plain: Errors, errors: Errors, firmness: float) -> bool:
        """Where the noise is uneven, a gain among the quiet samples counts too, if the rest do not clearly lose."""
        overall, among_quiet = self._gains(model, plain, errors)
        return overall.size > max(firmness * overall.error, LEAST_GAIN) or (
            among_quiet.size > max(2 * firmness * among_quiet.error, LEAST_GAIN) and overall.size > -overall.error
        )

    def _gains(self, model: Adapted, before: Errors, after: Errors) -> tuple[Gain, Gain]:
        sites, blocks = self._validation.sites, self._validation.blocks
        weights, rows = sites.weights.copy(), np.r_[self._scattered, self._in_blocks]
        weights[rows] *= model.precision(model.space.tree.layout, sites.places.take(rows))
        return self._validation.gain(before, after), Validation(replace(sites, weights=weights), blocks).gain(
            before, after
        )

    def _solved(self, model: Adapted) -> tuple[Level, SparseSmoother]:
        sites = replace(self._sites, weights=self._sites.weights * self._of_noise.values(model.precision))
        level = Level(model.space, sites, self._start.level.ladder)
        return level, level.sparse(replace(sites, columns=np.arange(sites.width)), model.penalty)

    def _errors(self, space: Space, smoother: SparseSmoother) -> Errors:
        sites = self._validation.sites
        near, far = np.full((2, *sites.means.shape), np.nan)
        for table, rows in ((near, self._scattered), (far, self._in_blocks)):
            table[rows] = sites.means[rows] - space.evaluate(sites.places.take(rows), smoother.coefficients)
        return Errors(near, far if self._validation.blocks else None)

    def _following(self, model: Adapted, level: Level, smoother: SparseSmoother) -> Adapted:
        space, penalty, sites = model.space, model.penalty, smoother.sites
        leverages = (sites.weights * smoother.variances_at(level.basis)).clip(0, 1)
        misfits = sites.weights * (smoother.misfits**2).sum(axis=1) + 1e-300
        energies = space.cell_energies(penalty.metric, penalty.local)
        parts = np.sum([f * energies.densities(k, smoother.coefficients) for k, f in penalty.factors.items()], axis=0)
        if self._of_smoothing is None or self._of_smoothing[0] is not space:
            places = Places(*map(np.concatenate, zip(sites.places, energies.centres, strict=True)))
            self._of_smoothing = space, HatPool(space.tree.layout, self._levels, places)
        per_energy = leverages.sum() / (parts.sum() + 1e-300)
        counts, squares = np.r_[leverages, 0 * parts], np.r_[0 * leverages, per_energy * parts]
        local = self._of_smoothing[1].updated(penalty.local or EVEN, counts, squares, PRIOR_OF_SMOOTHING, PACE)
        squares = misfits * (1 - leverages).sum() / misfits.sum()
        precision = self._of_noise.updated(model.precision, 1 - leverages, squares, PRIOR_OF_NOISE)
        whole = float(np.clip(per_energy * smoother.variances[0], 0.1, 10))
        return Adapted(space, scaled(penalty, whole)._replace(local=local or None), precision)

    def _refined(self, model: Adapted, level: Level, last_gain: float) -> Adapted:
        """Halve the cells where the samples, and not the penalty, hold the finest functions.

        That gains less than the weights did, and must pay for the greater effort of a round.
        """
        space, cost = model.space, level.effort(model.penalty.order)
        held = space.evaluate(space.tree.boxes.centres, level.holds(model.penalty)[:, None])[:, 0]
        tree = space.tree.subdivided(held > HELD_BY_SAMPLES)
        new_cost = cost * (tree.starts[-1] / space.tree.starts[-1]) ** 1.5
        if space.level == 0 or new_cost > LARGE or gain_worth(SOLVES * (new_cost - cost)) > last_gain:
            return model
        return model._replace(space=Space.on(space.family, tree))
