"""The likeliest penalty on one level: its cut-off, its tension and its metric, order by order."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from ..basics import constants
from ..basics.arrays import Array
from ..model.likelihood import Smoother
from ..solvers.penalised import Penalty
from ..spaces.energies.metric import Metric
from .few_sites import median_log_factor
from .level import Level
from .newton import MOST_STEPS, minimised
from .settings import Settings
from .shapes import Metrics, Shape, scaled, significant
from .sites import score_weights

NONE, ALL, NORMAL = slice(0), slice(None), slice(5, None)  # of the parameters of a metric
LEAST_TENSION = 1.0  # far below the wavenumber of any function but the constant
LEAST_PENALTY = 1e-4  # on the finest waves of a space, beside the samples' hold on them: less changes nothing
LEAST_PENALTY_ON_KINKS = 1e-7  # on a mesh: at a crease, a field that is smooth in space has a lot of those waves


class Tuned(NamedTuple):
    """A maximum of the likelihood."""

    shape: Shape
    deviance: float  # for each field; NaN where rounding hides the determinant of the prior
    freedom: float  # the trace of the fit's influence matrix
    noise: float  # the mean of log σ² over the fields


class Tuner:
    """Tunes what the caller has not `given`. A shape with no metric of its own has the `plain` one."""

    def __init__(self, level: Level, given: Settings, plain: Metric | None) -> None:
        self._given, self._zoom, self.plain = given, level.ladder.zoom, plain
        self.is_fixed = given.penalty is not None
        self.metrics = Metrics(level.glued.space)
        # The density of the weights, such that a few heavy sites do not move the cut-off.
        self._scale = float(score_weights(level.sites).sum()) * self._zoom**level.space.axes

    def penalty(self, shape: Shape) -> Penalty:
        """Return a shape in the terms of `fit`."""
        if self._given.penalty is not None:
            return self._given.penalty._replace(metric=self.plain)
        metric = self.metrics(np.array(shape.metric)) if shape.metric else self.plain
        tension = significant(self._zoom * shape.tension, 12) if self._given.tension is None else self._given.tension
        unit = Penalty.with_cutoff(self._zoom * float(np.exp(shape.log_cutoff)), shape.order, tension)
        return Penalty(significant(self._scale * unit.smoothing, 6), shape.order, tension, metric)

    def first_shape(self, level: Level) -> Shape:
        """Start where the fit follows the samples closely: from the other side, fine detail would pass for noise."""
        order = self._given.order or 2
        if self._given.tension is not None:
            tension = self._given.tension / self._zoom
        else:
            tension = constants.FIRST_TENSION if order > 1 else 0.0
        resolved = np.pi * len(level.sites) ** (1 / level.space.axes)
        return Shape(order, float(np.log(min(_finest_wavenumber(level), resolved) / 1.5)), tension)

    def with_higher_orders(self, level: Level, start: Tuned) -> list[Tuned]:
        """Return an optimum, and those of the next orders for as long as the likelihood does not fall."""
        found = [start]
        while self._given.order is None and not self.is_fixed and (last := found[-1]).shape.order < level.most_order:
            cutoff, tension = float(np.exp(last.shape.log_cutoff)), last.shape.tension
            has_fallen = len(found) > 1 and last.deviance > found[-2].deviance + constants.LIKELIER
            if has_fallen or tension > constants.ROUGH * cutoff:
                break
            if self._given.tension is None:  # between that and the cut-off, the spectrum then has about the same slope
                tension = min(float(np.sqrt(tension * cutoff)), 3 * tension)
            higher = self.tuned(level, last.shape._replace(order=last.shape.order + 1, tension=tension))
            if higher is None:
                break
            found.append(higher)
        return found

    def tuned(
        self, level: Level, shape: Shape, most_steps: int = MOST_STEPS, worth: float = 0.0, moves: slice = NONE
    ) -> Tuned | None:
        """Return the optimum for the shape's order, and the part of its metric that `moves`; None if that fails.

        No step is taken unless the first promises a fall in the deviance of `worth`.
        """
        if self.is_fixed:
            return Tuned(shape, np.nan, level.space.dimension, 0.0)
        level = level.glued
        if self._given.tension is None and shape.order > 1:
            least = max(level.least_tension(self.penalty(shape)), LEAST_TENSION)
            if least < max(3 * shape.tension, 2 * constants.FIRST_TENSION):
                found = self._jointly(level, shape, least, most_steps, worth, moves)
                if found is not None:
                    return found
        return None if worth else self.with_best_cutoff(level, shape, most_steps)

    def with_best_cutoff(self, level: Level, shape: Shape, most_steps: int = MOST_STEPS) -> Tuned | None:
        """Tune the smoothing alone, which needs no factor of the prior."""
        if self.is_fixed:
            return self.tuned(level, shape)
        level = level.glued

        def model(parameters: Array) -> Smoother:
            return level.smoother(self.penalty(shape._replace(log_cutoff=float(parameters[0]))))

        # Where rounding wins, start elsewhere: too little smoothing leaves gaps open, and too much is stiff.
        for step in (0, 0.5, -0.5, -1.0, -2.0)[: most_steps + 2]:
            start, bounds = np.array([shape.log_cutoff + step]), np.array([_cutoffs(level, shape)])
            if found := minimised(model, start, bounds, most_steps):
                return Tuned(shape._replace(log_cutoff=float(found.parameters[0])), np.nan, found.freedom, found.noise)
        return None

    def _jointly(
        self, level: Level, shape: Shape, least: float, most_steps: int, worth: float, moves: slice
    ) -> Tuned | None:
        def shape_at(parameters: Array) -> Shape:
            metric = list(shape.metric)
            metric[moves] = parameters[2:].tolist()
            return Shape(shape.order, float(parameters[0]), float(np.exp(parameters[1])), tuple(metric))

        def model(parameters: Array) -> Smoother:
            return level.smoother(self.penalty(shape_at(parameters)), with_prior=True)

        start = [shape.log_cutoff, np.log(shape.tension)]
        bounds = [_cutoffs(level, shape), np.log([least, max(2 * _finest_wavenumber(level), 2 * least)])]
        if shape.metric:
            start += shape.metric[moves]
            bounds += list(self.metrics.bounds[moves])
        fields = level.sites.fields
        found = minimised(model, np.array(start), np.array(bounds), most_steps, worth * fields)
        if found is None:
            return None
        best = shape_at(found.parameters)
        if level.has_few_sites(best.order):
            penalty = self.penalty(best)
            log_factor = median_log_factor(lambda factor: level.smoother(scaled(penalty, factor), with_prior=True))
            best = self._with_smoothing(best, log_factor)
        if best.tension < 1.01 * least:  # the data ask for less tension than rounding lets the likelihood see
            best = best._replace(tension=LEAST_TENSION)
        return Tuned(best, found.deviance / fields, found.freedom, found.noise)

    def _with_smoothing(self, shape: Shape, log_factor: float) -> Shape:
        """Return the shape whose smoothing is a multiple of this one's."""
        wanted = np.log(self.penalty(shape).smoothing) + log_factor
        step = brentq(lambda step: np.log(self.penalty(shape.moved(step)).smoothing) - wanted, -15, 15, xtol=1e-3)
        return shape.moved(step)


def likeliest(found: list[Tuned]) -> Tuned:
    """Return the optimum of least deviance; the first, if that has none."""
    return min(found, key=lambda tuned: tuned.deviance)


def _finest_wavenumber(level: Level) -> float:
    return level.ladder.finest_wavenumber(level.space)


def _cutoffs(level: Level, shape: Shape) -> Array:
    least = LEAST_PENALTY if level.space.surface.is_smooth else LEAST_PENALTY_ON_KINKS
    return np.log([0.5, _finest_wavenumber(level) * least ** (-0.5 / shape.order)])
