"""Choose a level and a penalty, from coarse to fine, for columns that are to share them."""

from itertools import islice

import numpy as np

from ..basics.caching import once
from ..basics.progress import tell
from ..errors import InputError
from ..samples.sites import Sites
from ..solvers.penalised import Penalty
from ..surfaces.box import Box
from . import metrics
from .candidates import Candidate, Judge
from .effort import CHEAP, LARGE, gain_worth
from .forecast import MOST_LEFT, Step, Unclaimed, expected_gain, signal_left
from .gaps import Calibration, Gaps
from .level import Level
from .levels import Levels
from .newton import MOST_STEPS
from .parameters import Shape
from .settings import Settings
from .tuning import ALL, NONE, NORMAL, Tuned, Tuner
from .validation import FAR_SHARE, LEAST_GAIN, Errors, Validation

MOST_UNKNOWNS_A_SITE = 50  # from which no large level follows: few samples should not take long
UNRESOLVED = 0.8  # the saturation above which a level is too coarse to tell much about the order
LIMITED_BY_CELLS = 0.25  # a level that lowers the log of the noise's variance by this much shows that
HOPELESS = 0.3  # in the log of the mean square error: further behind than another smoothing could make up


class UnvalidatedError(InputError):
    """Double precision gave out on every level."""


class Search:
    """`start` ranks the shapes on a coarse level, and `refine` follows the best of them to finer ones."""

    def __init__(self, levels: Levels, sites: Sites, given: Settings) -> None:
        self.levels, self._given, self.tuner = levels, given, Tuner(sites, given, levels.ladder(levels.family).zoom)
        self.best: Candidate | None = None
        self.steps: list[Step] = []
        self.unclaimed: Unclaimed | None = None
        self._ranked: list[Tuned] = []  # on the last level that was tuned, the likeliest first
        self._fall_of_noise = 0.0  # in the log of σ², from the level before that to it
        self._has_doubled = False  # the cut-off, on the last large level
        self._was_moved = False  # whether validation chose another smoothing than the likelihood

    def start(self) -> None:
        """Rank the shapes, fit the blocks to the gaps, and validate."""
        surface, tuner = self.levels.family.surface, self.tuner
        if self._given.learns_metric and isinstance(surface, Box) and len(surface.sides) > 1:
            tell("Likelihood of a stretch", 0.0)
            self._level, chain = metrics.on_box(surface, lambda cells: self.levels.first(self._given, cells), tuner)
            self._take_metric(chain)
        if not self._ranked:
            self._level = self.levels.first(self._given)
            tell(f"Likelihood of orders on level {self._level.number}", 0.1)
            level = self.levels.likely(self._level)
            first = None if tuner.is_fixed else tuner.tuned(level, tuner.first_shape(level))
            self._ranked = tuner.ranked(level, [first] if first else [])
            self._match_gaps(self._shapes[0])
        self.first = self.levels.likely(self._level), self._shapes[0]
        self._validate(self._shapes)

    def learn_metric(self) -> None:
        """On a curved surface, try a metric for the best shape so far."""
        is_curved = self._level.space.surface.may_be_ambient
        if self._given.learns_metric and is_curved and self._ranked and not np.isnan(self._ranked[0].deviance):
            tell(f"Likelihood of a metric on level {self._level.number}", 0.25)
            if self._take_metric(
                metrics.on_curved_surface(self.levels.likely(self._level), self.tuner, self._ranked[0])
            ):
                self.best, self.steps = None, []
                self._validate(self._shapes)

    def refine(self, behind: float = 0.0) -> Candidate:
        """Go on while a level is worth its effort. The field is `behind` another by so much in the log of its error."""
        family, is_whole = self._level.space.family, self.tuner.sites.share == 1
        numbers = self.levels.to_try(family, self._given)
        if self.best and behind < HOPELESS:
            start, self.best, self.steps = self.best, None, []
            self._record(self._walked(start))
        for number in numbers[1:]:
            cost = self._level.ladder.effort(number, order := self._orders(number)[0])
            if (cost > LARGE and not is_whole) or not self._goes_on(number, cost, behind):
                break
            self._step(self.levels.level(family, number, order), cost)
        if self.best is None:
            raise UnvalidatedError(
                f"No smoothing could be validated at level {self._level.number}. If the weights span over ten "
                "powers of ten, lower the largest. Or give `level` and `smoothing`."
            )
        if not is_whole:
            self._refine_with_all_samples(numbers)
        if self._given.level is None and self._level.number == numbers[-1]:
            self.unclaimed = Unclaimed(numbers[-1] + 1, self._expected_gain(np.inf))
        return self.best

    @once
    def calibration(self) -> Calibration:
        """From the cheapest level that has the waves which the best fit keeps: ratios of errors change no further."""
        assert self.best is not None
        best, level = self.best, self.finest_cheap.level
        for candidate, *_ in self.steps:
            is_too_coarse = level.ladder.finest_wavenumber(level.space) < np.exp(best.shape.log_cutoff) / 2
            if is_too_coarse and not candidate.is_large and level.number < candidate.level.number <= best.level.number:
                level = candidate.level
        return self.gaps.calibration(level, best.penalty)

    @property
    def finest_cheap(self) -> Candidate:
        """What was found on the last cheap level up to the best; or on the first."""
        assert self.best is not None
        found = self.steps[0].candidate
        for candidate, *_ in self.steps:
            is_cheap = candidate.level.effort(candidate.shape.order) <= CHEAP and not candidate.is_large
            found = candidate if is_cheap and candidate.level.number <= self.best.level.number else found
        return found

    def errors_of(self, sites: Sites, penalty: Penalty) -> Errors:
        """Return those of other columns, on the best level."""
        assert self.best is not None
        validation, level = Validation(sites, self.validation.blocks), self.best.level
        if sites.share == 1 or not self.best.is_large:
            return validation.errors(level.smoother(sites, penalty), self.best.is_large)
        near = Validation(sites.uncapped(), None).errors(level.smoother(sites.uncapped(), penalty), True).near
        level = [step.candidate.level for step in self.steps if not step.candidate.is_large][-1]
        return Errors(near, validation.errors(level.smoother(sites, penalty)).far if validation.blocks else None)

    @property
    def _shapes(self) -> list[Shape]:
        return [tuned.shape for tuned in self._ranked] or [self.tuner.first_shape(self._level)]

    def _take_metric(self, chain: list[Tuned]) -> bool:
        """Go on from the metric that validation picks, unless that is the plain one."""
        if not chain or not chain[-1].shape.metric:
            return False
        if not (found := metrics.validated(self._level, self.tuner, chain)).shape.metric:
            return False
        self._match_gaps(found.shape)
        self.tuner.highest_order = found.shape.order  # with the right metric, a field may prove smoother
        self._ranked = self.tuner.ranked(self.levels.likely(self._level), [found])
        return True

    def _match_gaps(self, shape: Shape) -> None:
        self.gaps = Gaps(self._level, self.tuner.sites, self.tuner.penalty(shape))
        self.validation = Validation(self.tuner.sites, self.gaps.blocks)

    def _step(self, level: Level, cost: float) -> None:
        self._level.release()
        self._level, before = level, self._ranked[:1]
        if cost > LARGE and self.best:
            self._carry_over(self.validation)
            return
        if not self.tuner.is_fixed and not self._retune(cost):
            return
        if self._is_last_chance_for_metric(cost):
            self._learn_metric_of_detail()
        shapes = self._shapes[: None if cost <= CHEAP else 1]
        if cost <= CHEAP and self.validation.blocks and self._given.tension is None and shapes[0].order > 1:
            shapes.append(
                shapes[0]._replace(tension=2 * shapes[0].tension)
            )  # it rules the gaps, and the likelihood hardly sees it
        shapes += [self.best.shape] if self.best and self._was_moved else []
        self._fall_of_noise = before[0].noise - self._ranked[0].noise if before else 0.0
        fall = before[0].deviance - self._ranked[0].deviance if before else 0.0
        is_likelier = self._fall_of_noise > 0 if np.isnan(fall) else fall > 2
        self._validate(shapes, cost <= CHEAP / (1 if self._was_moved else 4), is_likelier)

    def _is_last_chance_for_metric(self, cost: float) -> bool:
        """On a box, if the levels so far were too coarse to show which way the detail runs."""
        level, last = self._level, self.steps[-1] if self.steps else None
        if not last or not self.tuner.metrics or not self._ranked or level.space.surface.sides is None:
            return False
        is_last = cost <= CHEAP < level.ladder.effort(level.number + 1, self._ranked[0].shape.order)
        return is_last and not self._ranked[0].shape.metric and last.saturation > UNRESOLVED

    def _learn_metric_of_detail(self) -> None:
        level = self.levels.likely(self._level)
        tell(f"Likelihood of a stretch on level {level.number}", self._done)
        chain, judge = (
            metrics.of_detail(level, self.tuner, self._ranked[0]),
            Judge(self._level, self.tuner, self.validation),
        )
        if chain and (found := metrics.best_in_chain(judge, chain)).shape.metric:
            self._ranked, self._was_moved = [found], False
        level.release()

    def _retune(self, cost: float) -> bool:
        """Tell whether that worked. On a costly level, only the order that validation favoured takes one step.

        A step in the tension takes five factors and matters most in gaps, so else the smoothing moves alone.
        """
        level, tuner = self.levels.likely(self._level), self.tuner
        tell(f"Likelihood on level {level.number}", self._done)
        shapes = sorted(self._shapes, key=lambda shape: self.best is not None and shape.order != self.best.shape.order)
        if (
            self.steps
            and (last := self.steps[-1]).saturation < 0.1 < signal_left(last.candidate, self.validation).mean()
        ):
            shapes = [tuner.first_shape(level)._replace(metric=shapes[0].metric)]  # the detail has passed for noise
            tuner.highest_order = shapes[0].order
        shapes = [shape for shape in shapes if shape.order <= self._level.most_order] or [
            shapes[0]._replace(order=self._level.most_order)
        ]
        if cost > CHEAP:
            stepped = tuner.tuned if cost <= LARGE / 2 and self.validation.blocks else tuner.with_best_cutoff
            lowered = (shapes[0]._replace(order=order) for order in self._orders(level.number))
            found = list(islice(filter(None, (stepped(level, shape, most_steps=1) for shape in lowered)), 1))
        else:
            shapes = shapes[: None if not self.steps or self.steps[-1].saturation > UNRESOLVED else 1]
            moves = NORMAL if level.space.surface.sides is None else NONE if self.validation.blocks else ALL
            found = [tuned for shape in shapes if (tuned := tuner.tuned(level, shape, MOST_STEPS, moves=moves))]
            found = tuner.ranked(level, found)
        level.release()
        self._ranked = found or self._ranked
        return bool(found)

    def _validate(self, shapes: list[Shape], walks: bool = False, is_likelier: bool = False) -> None:
        tell(f"Validating level {self._level.number}", self._done)
        judge = Judge(self._level, self.tuner, self.validation)
        found = judge.best_of(shapes)
        if found and self.best and self._loses_in_gaps_alone(self.best, found):  # the tension may be to blame
            found = judge.validated(found.shape._replace(tension=self.best.shape.tension)) or found
        self._record(self._walked(found) if found and walks else found, is_likelier)

    def _loses_in_gaps_alone(self, best: Candidate, found: Candidate) -> bool:
        if found.shape.order != best.shape.order or found.shape.tension == best.shape.tension:
            return False
        near, both = (self.validation.gain(best.errors, found.errors, share) for share in (0, FAR_SHARE))
        return near.is_clear and both.size <= LEAST_GAIN

    def _walked(self, start: Candidate) -> Candidate:
        return start if self.tuner.is_fixed else Judge(self._level, self.tuner, self.validation).with_best_cutoff(start)

    def _carry_over(self, validation: Validation) -> None:
        """The prior stays as it is, so the smoothing falls with the noise, of which a finer level leaves less.

        Where the cells were what limited the fit, the cut-off may instead have to double along with them. Having done
        so once, it does again, until the unknowns outnumber the samples.
        """
        assert self.best is not None
        number, last, shape = self._level.number, self.steps[-1], self.best.shape
        tell(f"Validating level {number}", self._done)
        fall = 0.0 if last.is_held_back else max(self._fall_of_noise, np.nan_to_num(last.gain), 0.0)
        may_double = fall > LIMITED_BY_CELLS and not self.tuner.is_fixed
        must_double = may_double and self._has_doubled and self._level.space.dimension < self.tuner.sites.total
        judge, found = Judge(self._level, self.tuner, validation, is_large=True), None
        for order in self._orders(number):
            steps = [np.log(2)] * may_double + [fall / (2 * order)] * (not must_double)
            if found := judge.least_error([shape._replace(order=order).moved(step) for step in steps]):
                self._has_doubled = found.shape.log_cutoff > shape.log_cutoff + 0.68
                break
        self._fall_of_noise = 0.0
        self._record(found)

    def _orders(self, number: int) -> range:
        """Return the best order so far, and the lower ones to fall back on where it is too stiff for a level."""
        order, family = (self.best.shape if self.best else self._shapes[0]).order, self._level.space.family
        if self._given.order is not None or self.tuner.is_fixed:
            return range(order, order + 1)
        if not family.surface.is_smooth and self._level.ladder.effort(number, order) > LARGE:
            order = min(order, 3)  # the smallest cells of a mesh are then beyond double precision for the fourth
        return range(order, 1, -1)

    def _refine_with_all_samples(self, numbers: range) -> None:
        """So far only some of the samples took part. Blocks cannot be held out of the rest."""
        assert self.best is not None
        best, sites = self.best, self.tuner.sites.uncapped()
        family, shape, validation = best.level.space.family, best.shape, Validation(sites, None)
        step = next(step for step in self.steps if step.candidate is best)
        if step.is_held_back:  # more samples along the same tracks must not loosen the penalty
            shape = shape.moved(np.log(sites.share) / (2 * shape.order))
        level = self.levels.level(family, best.level.number, shape.order, of_all=True)
        if (found := Judge(level, self.tuner, validation, is_large=True).validated(shape)) is None:
            return
        self._level, self.best, self.unclaimed = level, found, None
        self.steps.append(step._replace(candidate=found))
        for number in range(level.number + 1, numbers.stop):
            if not self._goes_on(number, level.ladder.effort(number, order := self._orders(number)[0]), 0.0):
                break
            self._level = self.levels.level(family, number, order, of_all=True)
            self._carry_over(validation)
        self.best = self.best._replace(errors=self.best.errors._replace(far=best.errors.far))

    def _record(self, found: Candidate | None, is_likelier: bool = False) -> None:
        """Keep a finer level if validation gains from it, or has no clear word against the likelihood."""
        if found is None:
            return
        is_held_back = bool(self.steps) and self.steps[-1].is_held_back
        if not found.is_large:
            self._was_moved = found.shape not in [shape.rounded() for shape in self._shapes]
            is_smoother = found.shape.log_cutoff < self._shapes[0].log_cutoff - 0.05
            is_held_back = self._was_moved and is_smoother and self.validation.blocks is not None
        gain, is_better = np.nan, True
        if self.best and self._given.level is None:
            both = self.validation.gain(self.best.errors, found.errors)
            is_better = both.size > LEAST_GAIN or (is_likelier and both.size > -both.error)
            # No level helps much across a gap, so the next is forecast from the gain near the samples.
            near = self.validation.gain(self.best.errors, found.errors, far_share=0)
            gain = near.size if is_better and not is_held_back else both.size
        freedom = self._ranked[0].freedom if self._ranked else found.level.space.dimension
        self.steps.append(Step(found, gain, freedom, is_held_back))
        self.best = found if is_better else self.best

    def _goes_on(self, number: int, cost: float, behind: float) -> bool:
        if self._given.level is not None:
            return True
        if self.best is None:
            return self._given.smoothing != 0 and cost <= LARGE
        self.unclaimed = Unclaimed(number, self._expected_gain(np.inf))
        if not self._level.ladder.can_climb(number, self._orders(number)[0]):
            return False
        if cost > LARGE and self._level.space.dimension > MOST_UNKNOWNS_A_SITE * self.tuner.sites.total:
            return False
        expected = self._expected_gain(MOST_LEFT)
        behind -= np.nansum([step.gain for step in self.steps])
        return expected > gain_worth(cost) and 3 * expected + 0.1 > behind

    def _expected_gain(self, most_left: float) -> float:
        is_validated = self.steps[-1].candidate.level is self._level
        return expected_gain(self.steps[-1], self.validation, most_left) if is_validated else 0.0

    @property
    def _done(self) -> float:
        return 1 - 0.6 ** (len(self.steps) + 1)
