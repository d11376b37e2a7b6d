"""Fit each column of some samples, and put the results together as one field in the caller's units."""

from functools import partial, reduce
from itertools import product
from operator import or_
from typing import Any, NamedTuple

import numpy as np

from ..basics.arrays import Array, real_columns, shaped_like
from ..basics.groups import grouped
from ..field.field import Field
from ..field.local_errors import Residuals
from ..field.uncertainty import Posterior, Scatter, Uncertainty
from ..linalg.blas import one_thread
from ..linalg.storage import reused
from ..samples.intake import Group, Intake, warn_of_bare_pieces
from ..solvers.in_space import box_values, written_into
from ..solvers.posterior import SplinePart, supported_std
from ..spaces.local_factor import EVEN
from ..spaces.multiresolution import Multiresolution
from ..spaces.refined.tree import CellTree
from ..spaces.space import Space
from .choice import Plan
from .models import Fitted, Model
from .options import as_arguments
from .planning import planned
from .pooling import MOST_ALONE
from .settings import Settings

LEAST_TOLD = 0.02  # of the error, that an untried level is expected to gain


class _Column(NamedTuple):
    space: Space
    coefficients: Array
    settings: Settings
    facts: dict[str, Any]
    posterior: Posterior
    noise: float
    limit: float  # the standard error, over the noise, up to which the field is supported
    scatter: Scatter


def fitted_field(family: Multiresolution, intake: Intake, givens: list[Settings]) -> Field:
    """Return the field, in a space that holds those of all columns."""
    by_number: dict[int, _Column] = {}
    with one_thread(), reused():
        for group in intake.groups(givens):
            fitted = _fit_group(family, group, givens[group.columns[0]])
            by_number.update(zip(group.columns, fitted, strict=True))
    columns = [by_number[number] for number in range(len(givens))]
    parts = (part for column in columns for part in column.posterior.parts)
    family.retained = [part.problem.space for part in parts if isinstance(part, SplinePart)]

    space = _common_space(family, [column.space for column in columns])
    coefficients = _written_in(space, columns)
    facts = {name: intake.each_column([own.facts[name] for own in columns]) for name in columns[0].facts}
    return Field(
        space,
        coefficients if intake.source.is_table else coefficients[:, 0],
        names=intake.names,
        settings=as_arguments(family, [column.settings for column in columns]),
        report=intake.report() | facts,
        _uncertainty=_uncertainty(space, columns),
    )


def _common_space(family: Multiresolution, spaces: list[Space]) -> Space:
    """The columns of a box may each have cells of their own."""
    spaces = list(dict.fromkeys(spaces))
    if len({space.family for space in spaces}) == 1:
        return Space.on(spaces[0].family, reduce(or_, (space.tree for space in spaces)))
    counts = np.lcm.reduce([np.array(space.tree.layout.cells) << space.level for space in spaces])
    level = int(np.log2(counts & -counts).min())
    family = family.with_cells(tuple((counts >> level).tolist()))
    tree = CellTree(family.surface.layout, level)
    for own in (space.tree for space in spaces if not space.is_uniform):
        while True:
            leaf = tree.leaf_at(own.boxes.places(np.array(list(product([0.01, 0.5, 0.99], repeat=len(counts))))))
            is_larger = (tree.positions[2][leaf] < np.repeat(own.positions[2], 3 ** len(counts), axis=0)).any(axis=1)
            if not is_larger.any():
                break
            tree = tree.subdivided(np.isin(np.arange(tree.starts[-1]), leaf[is_larger]))
    return Space.on(family, tree)


def _written_in(space: Space, columns: list[_Column]) -> Array:
    coefficients = np.empty((space.dimension, len(columns)), columns[0].coefficients.dtype)
    for own, members in grouped([column.space for column in columns]).items():
        table = np.column_stack([columns[k].coefficients for k in members])
        if own.family is space.family:
            coefficients[:, members] = own.refined(table, space)
        else:  # exact, since the spaces are nested
            coefficients[:, members] = shaped_like(
                written_into(space, partial(box_values, own, real_columns(table))), table
            )
    return coefficients


def _uncertainty(space: Space, columns: list[_Column]) -> Uncertainty:
    """Columns that were solved together share a posterior."""
    posteriors, kind = list[Posterior](), np.empty(len(columns), int)
    for members in grouped([id(column.posterior.parts) for column in columns]).values():
        kind[members] = len(posteriors)
        posteriors.append(columns[members[0]].posterior)
    noise, limits = np.array([(column.noise, column.limit) for column in columns]).T
    return Uncertainty(space, posteriors, kind, noise, limits, [column.scatter for column in columns])


def _fit_group(family: Multiresolution, group: Group, given: Settings) -> list[_Column]:
    fields = np.arange(group.samples.columns).reshape(len(group.columns), -1)
    model = Model(family, group.samples, fields.shape[1])
    plans = planned(model, given)
    fitted, kept = model.fitted([plan.settings for plan in plans]), group.samples.kept
    for share in {getattr(plan.settings.ambient, "share", 0.0) for plan in plans}:
        warn_of_bare_pieces(family.surface, group.samples.sampled_patches, share)

    misfits = np.empty((len(kept.weights), len(fitted)))
    for space, members in grouped([own.space for own in fitted]).items():
        values = space.evaluate(kept.places, np.hstack([fitted[k].coefficients for k in members]))
        errors = kept.values[:, fields[members].ravel()] - values
        misfits[:, members] = np.linalg.norm(errors.reshape(len(errors), len(members), -1), axis=2)
    spreads = np.sqrt(kept.values.var(axis=0)[fields].sum(axis=1))
    follows = (given.adapts or given.adaptation is not None) and len(fitted) <= MOST_ALONE
    return [_column(group, k, plans[k], fitted[k], misfits[:, k], spreads[k], follows) for k in range(len(fitted))]


def _column(group: Group, k: int, plan: Plan, fitted: Fitted, misfit: Array, spread: float, follows: bool) -> _Column:
    """The error bars of an adaptive fit `follow` its residuals."""
    scale, kept, count = float(group.scales[k]), group.samples.kept, group.samples.count
    square = float(np.einsum("n,n,n", kept.weights, misfit, misfit) / kept.weights.sum())
    facts = _search_facts(plan, scale) | {
        "residuals": {"rms": scale * square**0.5, "max": scale * float(misfit.max())},
        "history": fitted.residuals[0],
    }
    weights, precision = kept.weights, plan.settings.adaptation.precision if plan.settings.adaptation else EVEN
    if precision:
        weights = weights * precision(fitted.space.tree.layout, kept.places)
        square = float(np.einsum("n,n,n", weights, misfit, misfit) / kept.weights.sum())
    # The likeliest size of the noise, given the penalty. Each function that it leaves free uses up a sample.
    freedom = count - max(part.unpenalised for part in fitted.parts)
    variance = (square + fitted.energies.sum()) / freedom if freedom > 0 else np.nan
    noise, residuals = np.sqrt(np.maximum(variance, plan.least_noise)), Residuals(weights, misfit) if follows else None
    scatter = Scatter(scale * float(np.sqrt(variance * count)), precision, residuals)
    limit = float(supported_std(spread, noise, 1 / count))
    own = np.ascontiguousarray(fitted.coefficients).view(group.centres.dtype)[:, 0]
    coefficients = group.centres[k] * fitted.space.constant + scale * own
    posterior = Posterior(fitted.parts, kept.places)
    return _Column(fitted.space, coefficients, plan.settings, facts, posterior, scale * noise, limit, scatter)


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
    return {"map_error": root(plan.far), "validation_error": root(plan.near), "finer_level": finer, "search": search}
