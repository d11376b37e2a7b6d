"""Values within bounds. The settings are chosen for the free fit, and the bounds then hold on the coefficients."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...basics.arrays import Array
from ...basics.progress import tell
from ...errors import InputError, warn
from ...field.field import Field
from ...field.kinds.bounded import BoundedField
from ...samples.intake import Group, usable_rows
from ...samples.sources import Chunk, Source
from ...solvers.bounded import Bounded
from ...spaces.levels import tensor_size
from ..choice import Plan
from ..columns import Column
from ..effort import CHEAP, effort
from ..models import Fitted, Model
from ..settings import Settings
from .free import Kind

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

    def solved(self, group: Group, model: Model, given: Settings, plans: list[Plan]) -> tuple[list[Plan], list[Fitted]]:
        plans, free = super().solved(group, model, given, plans)
        ends = (np.array([self.low, self.high]) - group.centres[:, None]) / group.scales[:, None]
        results = [_bounded(model, k, given, *own) for k, own in enumerate(zip(plans, free, ends, strict=True))]
        return [plan for plan, _ in results], [fitted for _, fitted in results]

    def field(self, columns: list[Column], arguments: dict[str, Any]) -> Field:
        bounds = self.low, self.high
        arguments["settings"]["bounds"] = [end if np.isfinite(end) else None for end in bounds]
        arguments["coefficients"] = arguments["coefficients"].clip(*bounds)  # the change of units rounds
        return BoundedField(**arguments, bounds=np.array(bounds))

    def _count_beyond(self, chunks: Iterable[Chunk]) -> Any:
        counts: Any = 0
        for chunk in chunks:
            if np.iscomplexobj(chunk.values):
                raise InputError("Complex values have no order, so they take no `bounds`.")
            is_beyond = ((chunk.values < self.low) | (chunk.values > self.high)).T
            counts = counts + np.array([(own & usable_rows(chunk, k)).sum() for k, own in enumerate(is_beyond)])
        return counts


def _bounded(model: Model, k: int, given: Settings, plan: Plan, free: Fitted, ends: Array) -> tuple[Plan, Fitted]:
    """Bounds on the coefficients ask more than bounds on the values, by O(h²). A finer level makes up for that."""
    kept = model.samples.kept
    values = kept.values[:, k]

    def at_samples(fitted: Fitted) -> Array:
        return fitted.space.evaluate(kept.places, fitted.coefficients)[:, 0]

    def mean_square(errors: Array) -> float:
        return float(np.average(errors**2, weights=kept.weights))

    def excess(fitted: Fitted, unbounded: Fitted) -> float:
        return mean_square(at_samples(fitted) - at_samples(unbounded).clip(*ends))

    fitted = _within(model, plan.settings, free, ends)
    while given.level is None and plan.near is not None and excess(fitted, free) > MOST_EXCESS * plan.near:
        family, settings = free.space.family, plan.settings._replace(level=free.space.level + 1)
        size = tensor_size(family.surface, free.space.level + 1, family.spline) + free.space.dimension
        if effort(family, free.space.level + 1, settings.order or 2, size) > CHEAP:
            break
        try:
            finer_free = model.fitted_columns(settings, np.array([k]))
            finer = _within(model, settings, finer_free, ends)
        except InputError:  # too stiff for that level
            break
        if excess(finer, finer_free) > LEAST_FALL * excess(fitted, free):
            break
        plan, free, fitted = plan._replace(settings=settings), finer_free, finer
    misfit, free_misfit = (mean_square(at_samples(own) - values) for own in (fitted, free))
    beyond = mean_square(values - values.clip(*ends))
    if beyond > MOST_BEYOND * max(free_misfit, plan.near or 0, LEAST_NOISE):
        warn("The samples lie much further beyond the bounds than noise explains. Are both in the same units?")
    least = max(excess(fitted, free), misfit)
    near, far = (None if squares is None else max(squares, least) for squares in (plan.near, plan.far))
    shift = free.space.integrals @ (fitted.coefficients - free.coefficients)[:, 0] / free.space.surface.area
    return plan._replace(near=near, far=far), fitted._replace(shift=float(shift))


def _within(model: Model, settings: Settings, free: Fitted, ends: Array) -> Fitted:
    """A field in space has no objective on the surface's splines. It moves as little as it can, in the same norm."""
    assert settings.penalty is not None
    if ends[0] <= free.coefficients.min() and free.coefficients.max() <= ends[1]:
        return free
    tell("Solving within the bounds", 0.0)
    problem = model.problem(free.space, settings.adaptation)
    coefficients = Bounded(problem, settings.penalty, free.coefficients[:, 0], *ends).solution()
    return free._replace(coefficients=coefficients[:, None])
