"""The likeliest penalty on one level: its order, cut-off, tension and metric."""

from typing import NamedTuple

import numpy as np

from ..basics.arrays import Array
from ..samples.sites import Sites
from ..solvers.penalised import Penalty
from .level import Level
from .likelihood import Smoother
from .newton import MOST_STEPS, minimised
from .parameters import Metrics, Shape, significant
from .settings import Settings

NONE, ALL, NORMAL = slice(0), slice(None), slice(5, None)  # of the parameters of a metric
LEAST_TENSION, FIRST_TENSION = 1.0, 8.0  # the former is far below the wavenumber of any function but the constant
ROUGH = 0.4  # tension over cut-off, above which the order hardly shows in the waves that the samples see
LEAST_PENALTY = 1e-4  # on the finest waves of a space, beside the samples' hold on them: less changes nothing
LEAST_PENALTY_ON_KINKS = 1e-7  # on a mesh: at a crease, a field that is smooth in space has a lot of those waves


class Tuned(NamedTuple):
    """A maximum of the likelihood."""

    shape: Shape
    deviance: float  # for each field; NaN where rounding hides the determinant of the prior
    freedom: float  # the trace of the fit's influence matrix
    noise: float  # the mean of log σ² over the fields

    def is_near(self, best: "Tuned") -> bool:
        """Tell whether validation should have a say. For a wrong model, the likelihood can be some per cent off."""
        return not self.deviance > best.deviance + 6 + 0.1 * best.freedom


class Tuner:
    """For some columns, and what the caller has fixed. Shapes have wavenumbers in units of the `zoom`."""

    def __init__(self, sites: Sites, given: Settings, zoom: float = 1.0) -> None:
        self.sites, self._given, self._zoom = sites, given, zoom
        self.is_fixed = given.penalty is not None
        self.highest_order = given.order or 2  # that has been tried
        self.metrics: Metrics | None = None
        # The density of the weights, such that a few heavy sites do not move the cut-off.
        self._scale = float(sites.validation_weights.sum()) * zoom ** sites.places.coordinates.shape[1]

    def penalty(self, shape: Shape) -> Penalty:
        """Return the same in the terms of `fit`."""
        if self._given.penalty is not None:
            return self._given.penalty
        metric = self.metrics(np.array(shape.metric)) if self.metrics and shape.metric else self._given.given_metric
        tension = significant(self._zoom * shape.tension, 12) if self._given.tension is None else self._given.tension
        unit = Penalty.with_cutoff(self._zoom * float(np.exp(shape.log_cutoff)), shape.order, tension)
        return Penalty(significant(self._scale * unit.smoothing, 6), shape.order, tension, metric)

    def first_shape(self, level: Level) -> Shape:
        """Start where the fit follows the samples closely: from the other side, fine detail would pass for noise."""
        order, tension = self._given.order or 2, self._given.tension
        resolved = np.pi * len(self.sites.weights) ** (1 / level.space.axes)
        tension = tension / self._zoom if tension is not None else FIRST_TENSION * (order > 1)
        return Shape(order, float(np.log(min(_finest_wavenumber(level), resolved) / 1.5)), tension)

    def ranked(self, level: Level, found: list[Tuned]) -> list[Tuned]:
        """Try higher orders than those of some optima while that pays. Return the best, and the next if it is near."""
        found = found.copy()
        while found and self._given.order is None and (tried := self.highest_order) < level.most_order:
            top, best = max(found, key=lambda own: own.shape.order), likeliest(found)
            is_rough = top.shape.tension > ROUGH * np.exp(top.shape.log_cutoff)
            if top.shape.order < tried or top.deviance > best.deviance + 2 or is_rough:
                break
            self.highest_order += 1
            # Between the tension and the cut-off, a higher order then starts with about the same slope.
            tension = top.shape.tension
            if self._given.tension is None:
                tension = float(np.sqrt(top.shape.tension * np.exp(top.shape.log_cutoff)))
                tension = min(tension, 3 * top.shape.tension)
            found += filter(None, [self.tuned(level, top.shape._replace(order=tried + 1, tension=tension))])
        if not found:
            return []
        best = likeliest(found)
        near = [own for own in found if own is not best and own.is_near(best)]
        return [best, likeliest(near)] if near else [best]

    def tuned(
        self, level: Level, shape: Shape, most_steps: int = MOST_STEPS, worth: float = 0.0, moves: slice = NONE
    ) -> Tuned | None:
        """Return the optimum for the shape's order, and the part of its metric that `moves`; None if that fails."""
        if self._given.tension is None and shape.order > 1:
            least = max(level.least_tension(self.penalty(shape)), LEAST_TENSION)
            if least < max(3 * shape.tension, 2 * FIRST_TENSION) and (
                found := self._jointly(level, shape, least, most_steps, worth, moves)
            ):
                return found
        return None if worth else self.with_best_cutoff(level, shape, most_steps)

    def with_best_cutoff(self, level: Level, shape: Shape, most_steps: int = MOST_STEPS) -> Tuned | None:
        """Tune the smoothing alone, which needs no factor of the prior."""

        def model(parameters: Array) -> Smoother:
            return level.smoother(self.sites, self.penalty(shape._replace(log_cutoff=float(parameters[0]))))

        # Too little smoothing leaves gaps undetermined, and too much is stiff.
        for step in (0, 0.5, -0.5, -1.0, -2.0)[: most_steps + 2]:
            start, bounds = np.array([shape.log_cutoff + step]), np.array([_cutoffs(level, shape)])
            if found := minimised(model, start, bounds, most_steps):
                shape = shape._replace(log_cutoff=float(found.parameters[0]))
                return Tuned(shape, np.nan, found.freedom, found.noise)
        return None

    def _jointly(
        self, level: Level, shape: Shape, least: float, most_steps: int, worth: float, moves: slice
    ) -> Tuned | None:
        def shape_at(parameters: Array) -> Shape:
            metric = list(shape.metric)
            metric[moves] = parameters[2:].tolist()
            return Shape(shape.order, float(parameters[0]), float(np.exp(parameters[1])), tuple(metric))

        def model(parameters: Array) -> Smoother:
            return level.smoother(self.sites, self.penalty(shape_at(parameters)), with_prior=True)

        start = [shape.log_cutoff, np.log(shape.tension)]
        bounds = [_cutoffs(level, shape), np.log([least, max(2 * _finest_wavenumber(level), 2 * least)])]
        if shape.metric and self.metrics:
            start, bounds = [*start, *shape.metric[moves]], [*bounds, *self.metrics.bounds[moves]]
        if (
            found := minimised(model, np.array(start), np.array(bounds), most_steps, worth * self.sites.fields)
        ) is None:
            return None
        best = shape_at(found.parameters)
        # At that bound the data ask for less tension than rounding lets the likelihood see.
        best = best._replace(tension=LEAST_TENSION) if best.tension < 1.01 * least else best
        return Tuned(best, found.deviance / self.sites.fields, found.freedom, found.noise)


def likeliest(found: list[Tuned]) -> Tuned:
    """Return the one of least deviance; the first, if that has none."""
    return min(found, key=lambda tuned: tuned.deviance)


def _finest_wavenumber(level: Level) -> float:
    return level.ladder.finest_wavenumber(level.space)


def _cutoffs(level: Level, shape: Shape) -> Array:
    least = LEAST_PENALTY if level.space.surface.is_smooth else LEAST_PENALTY_ON_KINKS
    return np.log([0.5, _finest_wavenumber(level) * least ** (-0.5 / shape.order)])
