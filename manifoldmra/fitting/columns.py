"""One fitted column in the caller's units, with what the report says of it."""

from typing import Any, NamedTuple

import numpy as np

from ..basics.arrays import Array
from ..basics.groups import grouped
from ..field.local_errors import Residuals
from ..field.uncertainty import Posterior, Scatter
from ..samples.intake import Group, warn_of_bare_pieces
from ..solvers.posterior import supported_std
from ..spaces.local_factor import EVEN
from ..spaces.space import Space
from .choice import Plan
from .models import Fitted, Model
from .pooling import MOST_ALONE
from .settings import Settings

LEAST_TOLD = 0.02  # of the error, that an untried level is expected to gain
SEARCH_FACTS = "map_error", "validation_error", "finer_level", "search"


class Column(NamedTuple):
    """The components of a vector differ only in their coefficients and their misfits."""

    space: Space
    coefficients: Array
    settings: Settings
    facts: dict[str, Any]
    posterior: Posterior
    noise: float
    limit: float  # the standard error, over the noise, up to which the field is supported
    scatter: Scatter
    effects: Any = None  # what covariates and groups add


def columns_of(group: Group, model: Model, given: Settings, plans: list[Plan], fitted: list[Fitted]) -> list[Column]:
    """Measure the misfit of each field of a model, and go back to the units of the group."""
    fields, kept = np.arange(model.samples.columns).reshape(len(fitted), -1), model.samples.kept
    for share in {getattr(plan.settings.ambient, "share", 0.0) for plan in plans}:
        warn_of_bare_pieces(model.family.surface, model.samples.sampled_patches, share)

    errors = np.empty_like(kept.values)
    for space, members in grouped([own.space for own in fitted]).items():
        values = space.evaluate(kept.places, np.hstack([fitted[k].coefficients for k in members]))
        errors[:, fields[members].ravel()] = kept.values[:, fields[members].ravel()] - values
    misfits = np.linalg.norm(errors.reshape(len(errors), len(fitted), -1), axis=2)
    spreads = np.sqrt(kept.values.var(axis=0)[fields].sum(axis=1))
    follows = (given.adapts or given.adaptation is not None) and len(fitted) <= MOST_ALONE

    columns, size = [], len(group.columns) // len(fitted)
    directions = min(size, fitted[0].space.axes)  # a vector's errors are given for one of them
    for k, own in enumerate(fitted):
        scale = float(group.scales[k * size])
        column = _column(model, plans[k], own, misfits[:, k], spreads[k], scale / directions**0.5, follows)
        table = np.ascontiguousarray(own.coefficients).view(group.centres.dtype)
        shown = np.hsplit(_in_single_precision(scale * errors[:, fields[k]]), size)
        for centre, unitless, left in zip(group.centres[k * size :], table.T, shown, strict=False):
            coefficients, scatter = centre * own.space.constant + scale * unitless, column.scatter._replace(shown=left)
            columns.append(column._replace(coefficients=coefficients, scatter=scatter))
    return columns


def _in_single_precision(table: Array) -> Array:
    return table.clip(-1e38, 1e38).astype(np.float32)


def _column(
    model: Model, plan: Plan, fitted: Fitted, misfit: Array, spread: float, scale: float, follows: bool
) -> Column:
    """The error bars of an adaptive fit `follow` its residuals."""
    kept, count = model.samples.kept, model.samples.count
    square = float(np.einsum("n,n,n", kept.weights, misfit, misfit) / kept.weights.sum())
    facts = _search_facts(plan, scale) | {
        "residuals": {"rms": scale * square**0.5, "max": scale * float(misfit.max())},
        "history": fitted.residuals[0],
    }
    facts |= {} if fitted.shift is None else {"mean_shift": scale * fitted.shift}
    weights, precision = kept.weights, plan.settings.adaptation.precision if plan.settings.adaptation else EVEN
    if precision:
        weights = weights * precision(fitted.space.tree.layout, kept.places)
        square = float(np.einsum("n,n,n", weights, misfit, misfit) / kept.weights.sum())
    # The likeliest size of the noise, given the penalty. Each function that it leaves free uses up a sample.
    freedom = count - fitted.unpenalised
    variance = (square + fitted.energies.sum()) / freedom if freedom > 0 else np.nan
    noise, residuals = np.sqrt(np.maximum(variance, plan.least_noise)), Residuals(weights, misfit) if follows else None
    scatter = Scatter(scale * float(np.sqrt(variance * count)), precision, residuals)
    limit, posterior = float(supported_std(spread, noise, 1 / count)), Posterior(fitted.parts, kept.places)
    return Column(fitted.space, fitted.coefficients, plan.settings, facts, posterior, scale * noise, limit, scatter)


def _search_facts(plan: Plan, scale: float) -> dict[str, Any]:
    def root(squares: float | None) -> float | None:
        return None if squares is None else scale * float(np.sqrt(squares))

    finer = None
    if plan.unclaimed and plan.unclaimed.share > LEAST_TOLD:
        finer = {"level": plan.unclaimed.level, "gain": round(plan.unclaimed.share, 2)}
    search = [
        {"smooth_in": kind, "level": level, "smoothing": smoothing, "order": order, "tension": tension}
        | {"validation_error": root(squares)}
        for kind, level, (smoothing, order, tension, *_), squares in plan.trials
    ]
    return dict(zip(SEARCH_FACTS, (root(plan.far), root(plan.near), finer, search), strict=True))
