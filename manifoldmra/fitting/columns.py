"""Fit the jobs, and return each column in the caller's units, with what the report says of it."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..basics import constants
from ..basics.arrays import Array
from ..basics.groups import grouped
from ..errors import InputError
from ..field.uncertainty import ColumnErrors
from ..linalg.blas import one_thread
from ..linalg.storage import reused
from ..model.local_errors import LocalErrors
from ..model.model import Model
from ..model.observations import real_columns_of
from ..samples.intake import bare_pieces
from ..selection.plans import Plan
from ..selection.settings import Settings
from ..spaces.space import Space
from .design import Design
from .effects import facts_of_effects
from .jobs import Job
from .kinds.free import Fitted, Kind
from .planning import planned

LEAST_TOLD, WORTH_A_WARNING = 0.02, 0.3  # of the error, that a skipped level is expected to gain


class Column(NamedTuple):
    """One column of a `Field`."""

    space: Space
    coefficients: Array
    slopes: Array  # for each covariate
    settings: Settings
    facts: dict[str, Any]
    errors: ColumnErrors


class Outcome(NamedTuple):
    """The columns of one job, with what the caller is to be warned of; or the `fault` for which it has none."""

    columns: list[Column]
    doubts: list[str]
    fault: InputError | None = None


def outcomes(jobs: list[Job], kind: Kind, design: Design | None) -> list[Outcome]:
    """Choose the settings of some jobs, and fit them."""
    with one_thread(), reused():
        found = []
        for job, plans in zip(jobs, planned(jobs), strict=True):
            try:
                found.append(
                    Outcome([], [], plans) if isinstance(plans, InputError) else _outcome(job, plans, kind, design)
                )
            except InputError as fault:
                found.append(Outcome([], [], fault))
            job.family.start.release()
    return found


def _outcome(job: Job, plans: list[Plan], kind: Kind, design: Design | None) -> Outcome:
    by_field: dict[int, list[Column]] = {}
    doubts = [*job.doubts, *kind.doubts(job.family.start)]
    for mixture, fields in grouped([plan.mixture for plan in plans]).items():
        result = job.family.condition(mixture, np.array(fields))
        doubts += bare_pieces(result.model.spaces.surface, _known_patches(result.model), mixture.share_in_space)
        for place, field in enumerate(fields):
            fitted = kind.finished(job.family, job.given, Fitted.of(plans[field], result, field, place))
            by_field[field], own = _columns(job, fitted, design)
            doubts += own
    columns = [column for field in range(len(plans)) for column in by_field[field]]
    return Outcome(columns, list(dict.fromkeys(doubts)))


def _known_patches(model: Model) -> frozenset[int]:
    """Return those with a sample, or with a boundary on which the value is fixed."""
    is_pinned = model.spaces.pinned_pieces[model.spaces.surface.layout.component]
    return model.samples.sampled_patches.union(np.flatnonzero(is_pinned).tolist())


def _columns(job: Job, fitted: Fitted, design: Design | None) -> tuple[list[Column], list[str]]:
    """Return the columns of one field, which are several if it is a vector, and the doubts about them."""
    plan, result = fitted.plan, fitted.result
    group, surface = result.model.group, result.model.spaces.surface
    size = len(group.columns) // result.model.fields
    centres, scale = group.centres[fitted.field * size :][:size], float(group.scales[fitted.field * size])
    of_one = scale / min(size, fitted.space.axes) ** 0.5  # a vector's errors are given for one direction

    facts, doubts = _facts_of_search(plan, of_one), [*result.doubts, *fitted.doubts, *_signal_left(plan)]
    facts |= _facts_of_misfits(fitted, of_one)
    if job.rows is not None and group.rows is not None:
        facts["suspects"] = np.setdiff1d(job.rows, group.rows).tolist()
        doubts += _many_left_out(len(facts["suspects"]), len(job.rows))
    slopes = np.zeros((0, size), centres.dtype)
    if design is not None and job.terms is not None:
        slopes, of_effects, own = facts_of_effects(design, job.terms, result, scale, centres.dtype)
        facts |= of_effects
        doubts += own

    settings = Settings.naming(plan.mixture, surface)
    if job.given.is_complete and job.given.mixture is None:
        settings = settings._replace(mixture=None)
    errors = _errors(job, fitted, of_one)
    table = np.ascontiguousarray(fitted.coefficients).view(centres.dtype)
    misfits = np.hsplit((scale * fitted.misfits).clip(-1e38, 1e38).astype(np.float32), size)
    columns = []
    for k, centre in enumerate(centres):
        coefficients = centre * fitted.space.constant + scale * table[:, k]
        own_errors = errors._replace(misfits=misfits[k])
        columns.append(Column(fitted.space, coefficients, slopes[:, k], settings, facts, own_errors))
    return columns, doubts


def _errors(job: Job, fitted: Fitted, scale: float) -> ColumnErrors:
    result, mixture = fitted.result, fitted.plan.mixture
    posterior, columns = result.posterior, real_columns_of(np.array([fitted.place]), result.model.width)
    if mixture.local_errors:
        local = LocalErrors(posterior.covariances[0], result.lead.misfits[:, columns].astype(np.float32))
        posterior, columns = replace(posterior.take(columns), local=local), np.arange(len(columns))
    noise = result.noise[fitted.place] + (0.0 if result.offsets is None else result.offsets.spread)
    sizes = np.zeros(0) if job.terms is None else job.terms.sizes
    return ColumnErrors(posterior, columns, scale, float(noise), sizes, np.zeros(0))


def _facts_of_search(plan: Plan, scale: float) -> dict[str, Any]:
    def root(squares: float | None) -> float | None:
        return None if squares is None else scale * float(np.sqrt(squares))

    finer = None
    if plan.skipped and plan.skipped.share > LEAST_TOLD:
        finer = {"level": plan.skipped.level, "gain": round(plan.skipped.share, 2)}
    search = [
        {"smooth_in": kind, "level": level, "smoothing": smoothing, "order": order, "tension": tension}
        | {"validation_error": root(squares)}
        for kind, level, (smoothing, order, tension, *_), squares in plan.trials
    ]
    return {"map_error": root(plan.on_map), "validation_error": root(plan.near), "finer_level": finer, "search": search}


def _facts_of_misfits(fitted: Fitted, scale: float) -> dict[str, Any]:
    model = fitted.result.model
    sizes = np.linalg.norm(fitted.misfits, axis=1)
    rms = float(np.sqrt(np.average(sizes**2, weights=model.samples.kept.weights)))
    facts = {
        "residuals": {"rms": scale * rms, "max": scale * float(sizes.max())},
        "history": fitted.result.history[fitted.place * model.width],
    }
    return facts if fitted.shift is None else facts | {"mean_shift": scale * fitted.shift}


def _signal_left(plan: Plan) -> list[str]:
    if plan.skipped is None or plan.skipped.share <= WORTH_A_WARNING:
        return []
    adaptation, level = plan.mixture.along.adaptation, plan.skipped.level
    adaptive = " and adaptive=True" if adaptation and adaptation.split else ""
    return [
        f"The samples hold finer detail than level {level - 1}, and the search stopped there for its cost. "
        f"To go on, give level={level}{adaptive}."
    ]


def _many_left_out(count: int, total: int) -> list[str]:
    if count <= max(constants.MANY_OUTLIERS * total, 1):
        return []
    return [
        f"`robust` left out {count} of {total} rows, too many for chance faults. If the values are skewed or patchy, "
        "the field now lacks their peaks: fit without `robust`."
    ]
