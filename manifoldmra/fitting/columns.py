"""Fit each column of some samples, and put the results together as one field in the caller's units."""

from math import comb
from typing import Any, NamedTuple

import numpy as np

from ..basics.arrays import Array
from ..basics.groups import grouped
from ..field.field import Field
from ..field.uncertainty import Posterior, Uncertainty
from ..samples.intake import Group, Intake, warn_of_bare_pieces
from ..solvers.penalised import Part
from ..spaces.multiresolution import Multiresolution
from ..spaces.space import Space
from .models import Fitted, Fitter, Plan
from .options import as_arguments
from .settings import Settings


class _Column(NamedTuple):
    space: Space
    coefficients: Array
    settings: Settings
    facts: dict[str, Any]
    posterior: Posterior
    noise: float


def fitted_field(family: Multiresolution, intake: Intake, givens: list[Settings]) -> Field:
    """Return the field, on the finest level that any column chose."""
    by_number: dict[int, _Column] = {}
    for group in intake.groups(givens):
        fitted = _fit_group(family, group, givens[group.columns[0]])
        by_number.update(zip(group.columns, fitted, strict=True))
    columns = [by_number[number] for number in range(len(givens))]
    family.retained = [part.problem.space for column in columns for part in column.posterior.parts]

    space = max((column.space for column in columns), key=lambda own: own.level)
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


def _written_in(space: Space, columns: list[_Column]) -> Array:
    coefficients = np.empty((space.dimension, len(columns)), columns[0].coefficients.dtype)
    for own, members in grouped([column.space for column in columns]).items():
        table = np.column_stack([columns[k].coefficients for k in members])
        coefficients[:, members] = own.refined(table, space.level)
    return coefficients


def _uncertainty(space: Space, columns: list[_Column]) -> Uncertainty:
    """Columns that were solved together share a posterior."""
    posteriors, kind = list[Posterior](), np.empty(len(columns), int)
    for members in grouped([id(column.posterior.parts) for column in columns]).values():
        kind[members] = len(posteriors)
        posteriors.append(columns[members[0]].posterior)
    return Uncertainty(space, posteriors, kind, np.array([column.noise for column in columns]))


def _fit_group(family: Multiresolution, group: Group, given: Settings) -> list[_Column]:
    fields = np.arange(group.samples.columns).reshape(len(group.columns), -1)
    fitter = Fitter(family, group.samples, fields.tolist())
    plans = fitter.plans(given)
    fitted, kept = fitter.solve([plan.settings for plan in plans]), group.samples.kept
    for share in {getattr(plan.settings.ambient, "share", 0.0) for plan in plans}:
        warn_of_bare_pieces(family.surface, group.samples.sampled_patches, share)

    misfits = np.empty((len(kept.weights), len(fitted)))
    for space, members in grouped([own.space for own in fitted]).items():
        values = space.evaluate(kept.places, np.hstack([fitted[k].coefficients for k in members]))
        errors = kept.values[:, fields[members].ravel()] - values
        misfits[:, members] = np.linalg.norm(errors.reshape(len(errors), len(members), -1), axis=2)
    return [_column(group, k, plans[k], fitted[k], misfits[:, k]) for k in range(len(fitted))]


def _column(group: Group, k: int, plan: Plan, fitted: Fitted, misfit: Array) -> _Column:
    scale, kept = float(group.scales[k]), group.samples.kept
    square = float(np.einsum("n,n,n", kept.weights, misfit, misfit) / kept.weights.sum())
    facts = {
        "validation_error": None if plan.squares is None else scale * float(np.sqrt(plan.squares)),
        "residuals": {"rms": scale * square**0.5, "max": scale * float(misfit.max())},
        "search": [
            {
                "smooth_in": kind,
                "level": level,
                **penalty._asdict(),
                "validation_error": scale * float(np.sqrt(squares)),
            }
            for kind, level, penalty, squares in plan.history
        ],
        "history": fitted.residuals,
    }
    # The likeliest size of the noise, given the penalty. Each function that it leaves free uses up a sample.
    freedom = group.samples.count - max(map(_unpenalised, fitted.parts))
    noise = scale * np.sqrt((square + fitted.energy) / freedom) if freedom > 0 else np.nan
    own = np.ascontiguousarray(fitted.coefficients).view(group.centres.dtype)[:, 0]
    coefficients = group.centres[k] * fitted.space.constant + scale * own
    return _Column(fitted.space, coefficients, plan.settings, facts, Posterior(fitted.parts, kept.places), noise)


def _unpenalised(part: Part) -> int:
    space, penalty = part.problem.space, part.penalty
    if not penalty.smoothing:
        return space.dimension
    axes = 0 if space.surface.sides is None or penalty.tension else space.surface.layout.periodic.count(False)
    return comb(penalty.order - 1 + axes, axes)  # the polynomials on a box; elsewhere the constants
