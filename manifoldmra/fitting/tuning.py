"""Find a good penalty in one space, by descent on a lattice.

A lattice lets columns share their trials, and keeps rounding from changing the choice.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..solvers.penalised import MOST_ORDER, Penalty

LEAST_GAIN = 5e-4  # in the mean square error, for which a step is taken


class Point(NamedTuple):
    """A penalty, by the wavenumber that it damps by half. Order and tension then hardly move the best cut-off."""

    order: int
    tension: float
    step: int  # the cut-off is 2^(step / 3)

    @property
    def penalty(self) -> Penalty:
        """The same in the terms of `fit`."""
        return Penalty.with_cutoff(2.0 ** (self.step / 3), self.order, self.tension)


class Tuner:
    """The descent for one column. `finest` is the highest wavenumber that the space resolves."""

    def __init__(
        self,
        score: Callable[[Penalty], float],
        finest: float,
        order: int | None,
        tension: float | None,
        least_tension: float,
    ):
        self._score, self._finest, self._order, self._tension = score, finest, order, tension
        self._least_tension = least_tension

    def score(self, point: Point) -> float:
        """Return the validation score."""
        return self._score(point.penalty)

    def start(self, known: Point | None, sites_a_side: float) -> Point:
        """Return the best of some cut-offs across the space's range, and of a point from a coarser space."""
        top = round(3 * np.log2(min(self._finest, 6 * sites_a_side)))
        if known is not None:
            return self._best(known, known._replace(step=top - 2))
        tension = self._least_tension if self._tension is None else self._tension
        for order in [self._order] if self._order else [2, 1]:  # order 1 is determined by any sample
            best = self._best(*(Point(order, tension, step) for step in range(max(top, 0) + 4, -1, -5)[::-1]))
            if self.score(best) < np.inf:
                break
        return best

    def with_best_cutoff(self, point: Point, strides: tuple[int, ...] = (2, 1)) -> Point:
        """Walk along the cut-off while that pays."""
        for stride in strides:
            for direction in (stride, -stride):
                before = point
                while (moved := self._best(point, point._replace(step=point.step + direction))) != point:
                    point = moved
                if point != before:
                    break
        return point

    def with_best_shape(self, point: Point, thorough: bool) -> Point:
        """Walk along order and tension while that pays. A thorough walk retunes the cut-off for each trial."""
        while True:
            for trial in self._other_shapes(point):
                trial = self.with_best_cutoff(trial, (1,)) if thorough else trial
                if self._best(point, trial) != point:
                    point = self.with_best_cutoff(trial, (1,))
                    break
            else:
                return point

    def with_lower_order(self, point: Point) -> Point:
        """Try only the change of shape that a finer level most often brings, and that costs least."""
        if (
            self._order is None
            and point.order > 2
            and self._best(point, lower := point._replace(order=point.order - 1)) != point
        ):
            return self.with_best_cutoff(lower, (1,))
        return point

    def _other_shapes(self, point: Point) -> Iterator[Point]:
        if self._order is None:
            orders = [order for order in (point.order + 1, point.order - 1) if 2 <= order <= MOST_ORDER]
            yield from (point._replace(order=order) for order in orders)
        if self._tension is None and point.order > 1:
            if point.tension > self._least_tension:
                tensions = [point.tension * 2, max(point.tension / 2, self._least_tension), self._least_tension]
            else:
                tensions = [2.0 ** np.floor(min(point.step / 3, np.log2(self._finest)) - 2).item()]
            yield from (
                point._replace(tension=tension)
                for tension in tensions
                if self._least_tension <= tension <= 2 * self._finest
            )

    def _best(self, first: Point, *others: Point) -> Point:
        for other in others:
            if self.score(other) < (1 - LEAST_GAIN) * self.score(first):
                first = other
        return first
