"""The settings for columns that are to share them: the search along the surface, and that in space beside it."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple

import numpy as np

from ..basics.arrays import Array
from ..basics.progress import tell
from ..errors import InputError
from ..samples.sites import Sites
from ..solvers.in_space import box_values
from ..solvers.penalised import Penalty
from ..spaces.adaptation import Adaptation
from .ambient import InSpace, earned_share, level_to_write_on
from .forecast import Unclaimed, signal_left
from .levels import Levels
from .local import Adapted, adapted
from .parameters import scaled, significant
from .search import Search
from .settings import BoxSplines, Kriging, Settings
from .validation import NEGLIGIBLE, Errors, Validation

STRONG_STRETCH = 2.5  # from which kriging starts anew in the learned metric, even on even samples
LEAST_TENSION_IN_BOX = 1.0  # settles the polynomials that vanish on a flat or round surface


class Trial(NamedTuple):
    """An entry of the report's `search`."""

    smooth_in: str
    level: int
    penalty: Penalty
    squares: float


class Plan(NamedTuple):
    """Complete settings for one column, and what the search saw on the way to them."""

    settings: Settings
    near: float | None = None  # the mean square error of validation
    far: float | None = None  # the same on the supported surface
    least_noise: float = 0.0  # the σ² at which the standard errors cover the errors across gaps
    unclaimed: Unclaimed | None = None
    trials: tuple[Trial, ...] = ()
    signal_left: float = 0.0  # in the errors along the surface


class Choice:
    """Making one runs the search. It takes the columns that `sites` has."""

    def __init__(self, levels: Levels, sites: Sites, given: Settings) -> None:
        self._levels, self._sites, self._given = levels, sites, given
        self.search, self._share, self._onto = Search(levels, sites, given), 0.0, 0
        self._in_space: InSpace | None = None
        family, is_forced = levels.family, given.ambient is True
        is_offered = given.ambient is None and given.smoothing is None and family.join.relative_cost == 1
        if not (is_forced or (is_offered and family.surface.may_be_ambient)):
            self.search.start()
            self.search.learn_metric()
            self.best = self.search.refine()
            return
        centres = levels.model.centres
        with ThreadPoolExecutor(1) as pool:
            in_space = pool.submit(InSpace, family.surface, sites, centres)
            self.search.start()
        self._in_space = in_space.result()
        self._weigh_space(is_forced)

    def plans(self, sites: Sites | None = None, factor: float = 1.0) -> list[Plan]:
        """Return those of the search's own columns; or of others, with a multiple of the smoothing."""
        search, best = self.search, self.best
        validation, errors, penalty = search.validation, best.errors, best.penalty
        if sites is not None:
            validation, penalty = Validation(sites, validation.blocks), scaled(penalty, factor)
            errors = search.errors_of(sites, penalty)
        left = signal_left(best._replace(errors=errors), validation)
        space, precision, gain = best.level.space, None, 0.0
        if sites is None and not self._share and self._given.adapts and (found := self._adapted()):
            space, penalty, precision, gain = found
        metric = penalty.metric
        if metric and space.family is not self._levels.family:
            metric = metric._replace(cells=space.surface.layout.cells)
        settings = Settings(
            space.level, *penalty[:3], metric, False, Adaptation.of(space.tree, penalty.local, precision) or False
        )
        trials = [
            [
                Trial("surface", own.level.number, own.penalty, float(each))
                for each in search.validation.squares(own.errors)[0]
            ]
            for own, *_ in (search.steps if sites is None else [])
        ]
        if self._in_space is not None:
            through = self._through if sites is None else validation.errors(self._in_space.smoother(sites, factor))
            smoothing, (order, length, _) = significant(factor * self._in_space.smoothing), self._in_space.kernel
            in_space = Penalty(smoothing, order)
            trials.append(
                [Trial("space", self._onto, in_space, float(each)) for each in validation.squares(through)[0]]
            )
            if self._share:
                ambient = Kriging(
                    self._share,
                    smoothing,
                    order,
                    length,
                    self._in_space.is_stretched,
                    self._in_space.features.rank,
                    self._onto,
                )
                settings, errors = settings._replace(ambient=ambient), errors.blended(through, self._share)
        if self._share == 1:
            settings = settings._replace(
                level=self._onto,
                adaptive=False,
                metric=metric if self._in_space and self._in_space.is_stretched else None,
            )
        near, far = (squares * np.exp(-gain) for squares in validation.squares(errors))
        on_map, noise = (factor * far for factor in search.calibration)
        noise *= self._share < 0.5
        unclaimed = None if self._share > 0.5 else search.unclaimed
        seen = list(zip(*trials, strict=True)) or [()] * len(near)
        return [Plan(settings, near[k], on_map[k], noise[k], unclaimed, seen[k], left[k]) for k in range(len(near))]

    def _adapted(self) -> Adapted | None:
        """The rounds leave a core idle for much of the time, so the calibration runs beside them."""
        with ThreadPoolExecutor(1) as pool:
            calibration = pool.submit(lambda: self.search.calibration)
            found = adapted(self.search, self._given.adaptive is True)
        calibration.result()
        return found

    def _weigh_space(self, is_forced: bool) -> None:
        search, in_space = self.search, self._in_space
        assert in_space is not None
        tell("Validating a field in space", 0.2)
        through, blocks = in_space.validated(search.validation), search.validation.blocks
        if through is None and is_forced:
            raise InputError("No field that is smooth in space could be validated. Leave `ambient` out.")
        is_ahead = search.best and through and earned_share(search.validation, search.best.errors, through) >= 0.9
        # Across rows both may fail alike, and only a metric helps.
        if (not is_ahead or search.gaps.is_uneven) and not is_forced:
            was_uneven = search.gaps.is_uneven
            search.learn_metric()
            metric = search.best.penalty.metric if search.best else None
            if is_stretched := metric and np.linalg.cond(metric.stretch) > (1.01 if was_uneven else STRONG_STRETCH):
                self._in_space = in_space = InSpace(
                    self._levels.family.surface, self._sites, self._levels.model.centres, metric
                )
            if is_stretched or search.validation.blocks is not blocks:
                through = in_space.validated(search.validation)
        ahead = search.validation.gain(search.best.errors, through).size if search.best and through else 0.0
        self.best = search.refine(behind=np.inf if is_forced else ahead)
        validation, along = search.validation, self.best.errors
        if through is not None and (is_forced or earned_share(validation, along, through) >= 0.5):
            in_space.take_more_centres()
            through = in_space.validated(validation, walks=True)
        if through is None:
            self._in_space = None
            return
        self._through, self._onto = through, self.best.level.space.level
        is_exact = validation.squares(along)[0].max() < NEGLIGIBLE
        if share := 1.0 if is_forced else 0.0 if is_exact else earned_share(validation, along, through):
            tell("Writing the field in space onto the surface", 0.9)
            blend = along.blended(through, share)
            squares = _own_error(validation, blend, in_space.smoother(self._sites).variances)
            levels = range(self._onto, 40 if self._given.level is None else self._onto + 1)
            rank = in_space.features.rank
            self._onto, loss = level_to_write_on(
                self._levels.family, levels, in_space.function(), self._sites, squares, share, rank
            )
            self._through = Errors(through.near + loss, None if through.far is None else through.far + loss)
            self._share = 1.0 if is_forced else earned_share(validation, along, self._through)


def _own_error(validation: Validation, errors: Errors, variances: Array) -> float:
    """Return the mean square error of validation less that of the noise, for one real column."""
    sites, squares = validation.sites, validation.squares(errors)[0]
    return float(np.maximum(squares - variances / np.median(sites.weights), squares / 10).mean() / sites.width)


def plan_in_box(levels: Levels, box_levels: Levels, field: Array, given: Settings) -> Plan:
    """Return the plan for a field in space with some of its penalty given, which is then one on a box's splines."""
    sites = levels.sites.of(field)
    tension = LEAST_TENSION_IN_BOX if given.smoothing and not given.tension else given.tension
    search = Search(box_levels, box_levels.sites.of(field), given._replace(level=None, tension=tension, metric=False))
    search.start()
    best = search.refine()
    space, validation = best.level.space, search.validation
    smoother = best.level.sparse(validation.sites, best.penalty)
    function = partial(box_values, space, smoother.coefficients)
    first = levels.to_try(levels.family, given)[0 if given.level is None else -1]
    squares = _own_error(validation, best.errors, smoother.variances)
    onto, loss = level_to_write_on(
        levels.family, range(first, 40 if given.level is None else first + 1), function, sites, squares, 1.0, 0
    )
    errors = Errors(best.errors.near + loss, None if best.errors.far is None else best.errors.far + loss)
    settings = Settings(onto, *best.penalty[:3], None, BoxSplines(1.0, space.level, *best.penalty[:3], onto))
    near, far = (float(squares[0]) for squares in validation.squares(errors))
    return Plan(settings, near, far, trials=(Trial("space", space.level, best.penalty, near),))
