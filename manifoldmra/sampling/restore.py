"""The paper's Algorithms 1 and 2: RESTORE and INTEGRATE."""

from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..basics.arrays import Array, shaped_like, whole_number
from ..errors import InputError, warn
from ..field.field import Field
from ..samples.intake import Group, Intake
from ..samples.sources import source_of
from ..solvers.solving import MOST_AMPLIFICATION
from ..spaces.duals import least_dual_level
from ..spaces.space import Space, require_space
from ..surfaces.surface import Batch, Places
from .iteration import Iteration, NoLimitError
from .projector import require_dual
from .quasi import require_sampling


def restore(
    space: Space,
    points: ArrayLike,
    values: ArrayLike,
    *,
    iterations: int | None = None,
    sampling: str = "voronoi",
    dual: str = "canonical",
) -> Field:
    """Reconstruct a function of a space from dense samples, by f⁽⁰⁾ = PQf and f⁽ⁿ⁺¹⁾ = f⁽ⁿ⁾ + PQ(f - f⁽ⁿ⁾).

    `iterations=n` gives f⁽ⁿ⁾, and None the limit. Q spreads each value over its Voronoi cell (`"voronoi"`), over a
    smoothed one (`"partition"`), or onto the splines of a finer level (`"schoenberg"`). P projects onto the space
    with the `"canonical"` dual basis or a `"local"` one.

    The report has the `fill_distance`, the `rate` at which the error shrinks in a step, and the `history`.
    Samples with gaps are refused; `fit` takes those.
    """
    space, sampling, dual = require_space(space), require_sampling(sampling), require_dual(dual, space)
    count = None if iterations is None else whole_number(iterations, "number of iterations")
    intake = Intake(space.surface, source_of(space.surface, points, values))
    intake.warn_of_missing()
    coefficients = np.empty((space.dimension, len(intake.names)), intake.dtype)
    facts: dict[int, dict[str, Any]] = {}
    for group in intake.groups([None] * len(intake.names)):
        batch = group.samples.whole()
        iteration = checked_iteration(space, batch.places, sampling, dual, must_converge=count is not None)
        coefficients[:, group.columns], own = _run(iteration, batch, group, count)
        facts.update(zip(group.columns, own, strict=True))
    report = intake.report() | {key: intake.each_column([facts[c][key] for c in sorted(facts)]) for key in facts[0]}
    return Field(
        space, coefficients if intake.source.is_table else coefficients[:, 0], names=intake.names, report=report
    )


def integrate(
    space: Space,
    points: ArrayLike,
    values: ArrayLike,
    *,
    iterations: int | None = None,
    sampling: str = "voronoi",
    dual: str = "canonical",
) -> Any:
    """Return the integral of what `restore` gives with the same arguments. The limit is exact on the space."""
    return restore(space, points, values, iterations=iterations, sampling=sampling, dual=dual).integrate()


def checked_iteration(space: Space, places: Places, sampling: str, dual: str, must_converge: bool) -> Iteration:
    """Return the iteration, if the theorem applies to it. Otherwise say why not, and at which level it would."""
    iteration, count = _determined(space, places, sampling, dual), len(places.patch)
    if iteration is None or iteration.least_squares is None:
        raise InputError(
            f"The {count} samples do not determine the {space.dimension} unknowns of level {space.level}: "
            f"they are too few, or leave gaps. {_advice(space, places, sampling, dual)}"
        )
    amplification = iteration.least_squares.sensitivity * np.sqrt(space.surface.area / count)
    if iteration.rate >= 1:
        fault = (
            f"The iteration diverges at level {space.level}: its rate is 1 + {iteration.rate - 1:.2g}, "
            f"and some points are {iteration.quasi.cells.fill_distance:.3g} from any sample."
        )
        if must_converge:
            raise InputError(f"{fault} {_advice(space, places, sampling, dual)}")
        warn(f"{fault} This is its fixed point, which is still exact on the space. For data with gaps, use `fit`.")
    elif amplification > MOST_AMPLIFICATION:
        warn(
            f"The samples barely determine level {space.level}: in their gaps, noise is amplified up to "
            f"{amplification:.0g} times. Choose a coarser level, or use `fit`."
        )
    return iteration


def _determined(space: Space, places: Places, sampling: str, dual: str) -> Iteration | None:
    if len(places.patch) < space.dimension and not space.is_frame:
        return None
    iteration = Iteration(space, places, sampling, dual)
    try:
        return iteration if iteration.least_squares is not None and np.isfinite(iteration.rate) else None
    except NoLimitError:
        return None


def _advice(space: Space, places: Places, sampling: str, dual: str) -> str:
    for level in reversed(range(space.family.least_level, space.tree.finest)):
        usable = dual if level >= least_dual_level(space) else "canonical"
        iteration = _determined(space.up_to(level), places, sampling, usable)
        if iteration is not None and iteration.rate < 1:
            other = f" with dual={usable!r}" * (usable != dual)
            coarser = f"Level {level}" if level <= space.level else f"Subdividing only to level {level}"
            return f"{coarser} would work{other}, and `fit` copes with gaps at any level."
    return "No coarser level would work either, but `fit` copes with gaps."


def too_weak(space: Space) -> InputError:
    """Return the error for a limit that rounding hides."""
    return InputError(
        f"The samples determine level {space.level} too weakly to find the limit in double precision. "
        "Choose a coarser level, or use `fit`."
    )


def _run(iteration: Iteration, batch: Batch, group: Group, count: int | None) -> tuple[Array, list[dict[str, Any]]]:
    """Return the coefficients, and the facts for the report on each column. P Q keeps the centres as they are."""
    space, places, table = iteration.space, batch.places, batch.values
    centres, scales, steps = group.centres, group.scales, []
    area = space.integrals @ space.constant

    def record(coefficients: Array, residuals: Array) -> Array:
        misfit = scales * np.abs(shaped_like(residuals, centres[None]))
        integrals = centres * area + scales * shaped_like(space.integrals @ coefficients, centres[None])
        steps.append([each.tolist() for each in (integrals, np.sqrt((misfit**2).mean(axis=0)), misfit.max(axis=0))])
        return coefficients

    if count is None:
        try:
            coefficients = iteration.limit(table)
        except NoLimitError:
            raise too_weak(space) from None
        record(coefficients, table - space.evaluate(places, coefficients))
    else:
        for step in islice(iteration.iterates(table), count + 1):
            coefficients = record(*step)

    facts = []
    for column in range(len(scales)):
        history = [dict(zip(("integral", "rms", "max"), (q[column] for q in step), strict=True)) for step in steps]
        facts.append(
            {
                "fill_distance": iteration.quasi.cells.fill_distance,
                "rate": iteration.rate,
                "residuals": {name: history[-1][name] for name in ("rms", "max")},
                "history": [] if count is None else history,
            }
        )
    return np.outer(space.constant, centres) + shaped_like(coefficients, centres[None]) * scales, facts
