"""Values within bounds. The settings are chosen for the free fit, and the bounds then hold on the coefficients."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...basics import constants
from ...basics.arrays import Array
from ...basics.progress import tell
from ...errors import InputError, warn
from ...field.field import Field
from ...field.kinds.bounded import BoundedField
from ...model.families import Gaussian
from ...samples.intake import usable_rows
from ...samples.sources import Chunk, Source
from ...selection.budget import effort
from ...selection.settings import Settings
from ...selection.task import member_on
from ...solvers.bounded import Bounded
from ...solvers.penalised import Problem
from ...spaces.levels import tensor_size
from .free import Fitted, Kind

MOST_EXCESS = 0.1  # of the mean square error, that bounds may add before a finer level is tried
MOST_BEYOND, LEAST_NOISE = 4.0, 1e-6  # mean squares: over that of the noise, and of values within ±1
LEAST_FALL = 0.6  # of that excess with each level


@dataclass
class Within(Kind):
    """One of the bounds may be infinite."""

    low: float
    high: float

    def encoded(self, source: Source) -> Source:
        counts = source.apply(self._count_beyond, np.add)
        if counts.any():
            each = [f"{count} of {name!r}" for name, count in zip(source.names, counts, strict=True) if count]
            listed = str(counts[0]) if len(counts) == 1 else ", ".join(each[:5]) + ", ..." * (len(each) > 5)
            warn(f"Samples beyond the bounds {self.low:g} and {self.high:g} are taken as noise: {listed}.")
        return source

    def finished(self, family: Gaussian, given: Settings, fitted: Fitted) -> Fitted:
        """Bounds on the coefficients ask more than bounds on the values, by O(h²). A finer level makes up for that."""
        fit = _BoundedFit(fitted, self.low, self.high)
        while given.level is None and fitted.plan.near is not None and fit.excess > MOST_EXCESS * fitted.plan.near:
            free = _on_finer_level(family, fit.free)
            try:
                finer = None if free is None else _BoundedFit(free, self.low, self.high)
            except InputError:  # too stiff for that level
                break
            if finer is None or finer.excess > LEAST_FALL * fit.excess:
                break
            fit = finer
        return fit.result()

    def field(self, arguments: dict[str, Any]) -> Field:
        bounds = self.low, self.high
        arguments["settings"]["bounds"] = [end if np.isfinite(end) else None for end in bounds]
        arguments["coefficients"] = arguments["coefficients"].clip(*bounds)  # the change of units rounds
        return BoundedField(**arguments, bounds=np.array(bounds), shifts=arguments["report"]["mean_shift"])

    def _count_beyond(self, chunks: Iterable[Chunk]) -> Any:
        counts: Any = 0
        for chunk in chunks:
            if np.iscomplexobj(chunk.values):
                raise InputError("Complex values have no order, so they take no `bounds`.")
            is_beyond = ((chunk.values < self.low) | (chunk.values > self.high)).T
            counts = counts + np.array([(own & usable_rows(chunk, k)).sum() for k, own in enumerate(is_beyond)])
        return counts


class _BoundedFit:
    """The field within bounds that lies nearest to a free one, in the norm of its leading prior along the surface.

    For a single prior, that minimises the usual objective within the bounds.
    """

    def __init__(self, free: Fitted, low: float, high: float) -> None:
        model, space, mixture = free.result.model, free.space, free.plan.mixture
        self.free, self._weights = free, model.samples.kept.weights
        self._ends = (np.array([low, high]) - model.group.centres[free.field]) / model.group.scales[free.field]
        self._coefficients = free.coefficients
        if self._coefficients.min() < self._ends[0] or self._coefficients.max() > self._ends[1]:
            tell("Solving within the bounds", 0.0)
            along = mixture.along
            term = model.term(member_on(space, along.penalty, 1.0, along.precision), mixture.cells)
            problem = Problem(space, *model.sums(term))
            self._coefficients = Bounded(problem, along.penalty, free.coefficients[:, 0], *self._ends).solution()[
                :, None
            ]
        places = model.samples.kept.places
        self._unbounded, self._bounded = space.evaluate(places, np.hstack([free.coefficients, self._coefficients])).T
        self.excess = self._mean_square(self._bounded - self._unbounded.clip(*self._ends))  # over mere clipping

    def result(self) -> Fitted:
        """Return the field, with errors that include what the bounds cost."""
        free, plan, space = self.free, self.free.plan, self.free.space
        values = self._unbounded + free.misfits[:, 0]
        misfits = values - self._bounded
        noise = max(self._mean_square(free.misfits[:, 0]), plan.near or 0, LEAST_NOISE)
        doubts = []
        if self._mean_square(values - values.clip(*self._ends)) > MOST_BEYOND * noise:
            doubts.append(
                "The samples lie much further beyond the bounds than noise explains. Are both in the same units?"
            )
        least = max(self.excess, self._mean_square(misfits))
        near, on_map = (None if squares is None else max(squares, least) for squares in (plan.near, plan.on_map))
        shift = space.integrals @ (self._coefficients - free.coefficients)[:, 0] / space.surface.area
        return free._replace(
            plan=plan._replace(near=near, on_map=on_map),
            coefficients=self._coefficients,
            misfits=misfits[:, None],
            shift=float(shift),
            doubts=tuple(doubts),
        )

    def _mean_square(self, errors: Array) -> float:
        return float(np.average(errors**2, weights=self._weights))


def _on_finer_level(family: Gaussian, free: Fitted) -> Fitted | None:
    """Return the free fit with its leading member one level finer, if that is cheap and can be solved for."""
    space, mixture = free.space, free.plan.mixture
    size = tensor_size(space.surface, space.level + 1, space.spline) + space.dimension
    if effort(space.family, space.level + 1, mixture.along.penalty.order, size) > constants.CHEAP:
        return None
    mixture = replace(mixture, members=(replace(mixture.members[0], level=space.level + 1), *mixture.members[1:]))
    try:
        result = family.condition(mixture, np.array([free.field]))
    except InputError:
        return None
    return Fitted.of(free.plan._replace(mixture=mixture), result, free.field, 0)
