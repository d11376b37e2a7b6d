"""The candidates along the surface: penalties that the likelihood has tuned on a level, with their errors."""

from typing import NamedTuple

import numpy as np

from ..basics import constants
from ..basics.compiled import in_threads
from ..linalg.cholesky import NotPositiveError
from ..solvers.penalised import Penalty
from .folds import Errors, Folds
from .level import Level
from .metrics import with_metric
from .shapes import Shape, scaled
from .tuning import ALL, NONE, NORMAL, Tuned, Tuner, likeliest


class Candidate(NamedTuple):
    """A penalty that has been validated on a level."""

    level: Level
    tuned: Tuned
    shift: float  # of the logarithm of the cut-off, by which validation moved it from the likeliest
    penalty: Penalty
    errors: Errors

    @property
    def shape(self) -> Shape:
        """The parameters of the penalty."""
        return self.tuned.shape.moved(self.shift)

    @property
    def kind(self) -> tuple[int, bool]:
        """The order, and whether the metric is learned. A candidate on a finer level replaces one of its kind."""
        return self.tuned.shape.order, bool(self.tuned.shape.metric)

    @property
    def is_oversmoothed(self) -> bool:
        """Whether the gaps ask for more smoothing than the likelihood does, as when errors run along tracks."""
        return self.shift < 0 and self.errors.far is not None

    @property
    def saturation(self) -> float:
        """The share of the degrees of freedom that the fit spends at the scale of a cell."""
        return min(self.level.freedom_in_cells(self.penalty) / self.tuned.freedom, 1)


class Splines(NamedTuple):
    """Makes the candidates of one search."""

    tuner: Tuner
    folds: Folds

    def plain(self, level: Level) -> list[Candidate]:
        """Return a candidate for each likely order, in the plain metric."""
        first = self.tuner.tuned(level, self.tuner.first_shape(level))
        return self._all_validated(level, self.tuner.with_higher_orders(level, first)) if first else []

    def with_metric(self, level: Level, plain: list[Candidate]) -> list[Candidate]:
        """Return the same with a learned metric; none, if the likelihood finds none."""
        is_box = level.space.surface.sides is not None
        optima = [candidate.tuned for candidate in plain]
        found = with_metric(level, self.tuner, optima[0] if is_box else likeliest(optima))
        if found is None:
            return []
        optima = self.tuner.with_higher_orders(level, found)
        if is_box and (best := likeliest(optima)) is not found:  # too low an order overstates the stretch
            again = self.tuner.tuned(level, best.shape, moves=ALL) or best
            optima = [likeliest([best, again]) if own is best else own for own in optima]
        return self._all_validated(level, optima)

    def retuned(self, level: Level, parents: list[Candidate]) -> list[Candidate]:
        """Return what some candidates become on a cheap level. The first is tuned in full, and the rest by one step."""
        moves = NORMAL if level.space.surface.sides is None else NONE
        shapes = [own.tuned.shape._replace(order=min(own.kind[0], level.most_order)) for own in parents]
        lead = self.tuner.tuned(level, shapes[0], moves=moves)
        others = [self.tuner.tuned(level, shape, most_steps=1) for shape in shapes[1:]]
        found = [own for own in (lead, *others) if own]
        return self._all_validated(level, found)

    def stepped(self, level: Level, parent: Candidate, order: int) -> list[Candidate]:
        """Return what a candidate becomes on a costly level, where it gets one step of Newton's method.

        A step in the tension takes five factors, and matters most across gaps. Otherwise the smoothing moves alone.
        """
        moves_tension = self.folds.blocks is not None and level.effort(order) <= constants.LARGE / 2
        tune = self.tuner.tuned if moves_tension else self.tuner.with_best_cutoff
        tuned = tune(level, parent.tuned.shape._replace(order=order), 1)
        level.release()
        found = [] if tuned is None else self._all_validated(level, [tuned])
        return self._with_shift_of(parent, found[0]) if found else []

    def carried(self, level: Level, parent: Candidate, order: int, gain: float) -> list[Candidate]:
        """Return what a candidate becomes on a large level, with no likelihood. `gain` is that of the level before.

        The prior stays as it is, so the smoothing falls with the noise, of which a finer level leaves less. Where the
        cells were what limited the fit, the cut-off may instead have to double along with them.
        """
        steps = [gain / (2 * order)]
        if gain > constants.LIMITED_BY_CELLS and not self.tuner.is_fixed:
            steps.append(np.log(2))
        shape = parent.tuned.shape._replace(order=order)
        optima = [parent.tuned._replace(shape=shape.moved(step), deviance=np.nan) for step in steps]
        found = [self.validated(level, tuned, parent.shift, is_large=True) for tuned in optima]  # one factor at a time
        return [self.best(validated)] if (validated := [own for own in found if own]) else []

    def with_best_smoothing(self, start: Candidate) -> Candidate:
        """Return a candidate with its smoothing moved as far as validation clearly asks."""
        if self.tuner.is_fixed:
            return start
        per_step = -1 / (2 * start.shape.order)  # in the logarithm of the cut-off
        return self.folds.walked(start, lambda step: self.validated(start.level, start.tuned, per_step * step))

    def best(self, candidates: list[Candidate]) -> Candidate:
        """Return the candidate with the least error."""
        return max(candidates, key=lambda other: self.folds.gain(candidates[0].errors, other.errors).size)

    def validated(self, level: Level, tuned: Tuned, shift: float = 0.0, is_large: bool = False) -> Candidate | None:
        """Return the candidate for an optimum, or None if double precision gives out."""
        penalty = self.tuner.penalty(tuned.shape.moved(shift).rounded())
        penalty = penalty if self.tuner.is_fixed else scaled(penalty, 1)
        try:
            return Candidate(level, tuned, shift, penalty, self.folds.errors(level.smoother(penalty), is_large))
        except NotPositiveError:
            return None

    def _all_validated(self, level: Level, optima: list[Tuned]) -> list[Candidate]:
        def validated(tuned: Tuned) -> Candidate | None:
            # Near to interpolation the leverages round to 1, and more smoothing mends that.
            steps = (0.0,) if self.tuner.is_fixed else (0.0, -0.4, -0.8, -1.6)
            trials = (self.validated(level, tuned._replace(shape=tuned.shape.moved(step))) for step in steps)
            return next(filter(None, trials), None)

        found = [candidate for candidate in in_threads(validated, optima) if candidate]
        level.release()
        return found

    def _with_shift_of(self, parent: Candidate, found: Candidate) -> list[Candidate]:
        """If validation moved the parent's smoothing, try that smoothing here too."""
        if not parent.shift:
            return [found]
        moved = self.validated(found.level, found.tuned, parent.shape.log_cutoff - found.shape.log_cutoff)
        return [self.best([found, moved]) if moved else found]
