"""Covariates and the offsets of groups, fitted together with the field.

The settings are chosen for what the effects leave of the values, and the effects are solved for jointly with the field
at those settings. The two steps take turns until the effects settle.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
import scipy.sparse as sp

from ...basics.arrays import Array, real_columns, shaped_like
from ...errors import InputError, warn
from ...field.field import Field
from ...field.kinds.covariates import CovariateField
from ...linalg.blas import one_thread
from ...linalg.storage import reused
from ...samples.intake import Group, Intake, usable_rows
from ...samples.sources import Source
from ...solvers.effects import Design, Estimate
from ...spaces.multiresolution import Multiresolution
from ..assembly import written_in
from ..columns import Column, columns_of
from ..models import Model
from ..settings import Settings
from .design import Given
from .free import Kind
from .joint import Joint

LEAST_TO_COMPARE, WILD = 8, 15.0  # groups; and times the median deviation, which is ten standard deviations


class Found(NamedTuple):
    """What one column's effects add to it, in the caller's units."""

    slopes: Array  # for each covariate
    covariance: Array
    smoothed: Array  # the coefficients of what the fit makes of each covariate
    offsets: Array  # for each label; 0 for one with no row


@dataclass
class Effects(Kind):
    """`inner` is the kind of the field beside the effects."""

    inner: Kind
    given: Given
    has_rows = True

    def __post_init__(self) -> None:
        self.labels = self.given.codes

    def encoded(self, source: Source) -> Source:
        rows = source.whole()
        rows.values[~self.given.is_known] = np.nan
        return self.inner.encoded(source.of(self.given.surface, rows))

    def take(self, rows: Array) -> Self:
        return replace(self, given=self.given.take(rows))

    def columns(self, family: Multiresolution, intake: Intake, givens: list[Settings]) -> list[Column]:
        rows, by_number = intake.source.whole(), {}
        with one_thread(), reused():
            for group in intake.groups(list(range(len(givens)))):
                (k,) = group.columns
                own = self.given.take(np.flatnonzero(usable_rows(rows, k)))
                by_number[k] = self._column(group, Model(family, group.samples, intake.width), givens[k], own)
        return [by_number[number] for number in range(len(givens))]

    def is_usual(self) -> Any:
        return self.given.is_usual

    def beside_field(self, column: Column) -> Any:
        found, given = column.effects, self.given
        offsets = 0 if given.codes is None else found.offsets[given.codes]
        return real_columns((given.table - given.means) @ found.slopes + offsets)

    def field(self, columns: list[Column], arguments: dict[str, Any]) -> Field:
        given, found, space = self.given, [column.effects for column in columns], arguments["space"]
        if not given.names:
            return self.inner.field(columns, arguments)
        if len(given.on_vertices):
            arguments["settings"]["covariates"] = given.names
        smoothed = [(column.space, own) for column in columns for own in column.effects.smoothed.T]
        return CovariateField(
            **arguments,
            covariates=np.array(given.names),
            means=given.means,
            effects=np.column_stack([own.slopes for own in found]),
            covariance=np.array([own.covariance for own in found]),
            smoothed=written_in(space, smoothed),
            on_vertices=given.on_vertices,
        )

    def _column(self, group: Group, model: Model, given: Settings, own: Given) -> Column:
        weights = model.samples.whole().weights
        centres, sizes = own.centres_and_sizes(weights)
        present, codes = np.unique(np.zeros(0, int) if own.codes is None else own.codes, return_inverse=True)
        groups = sp.csr_array((np.ones(len(codes)), (np.arange(len(codes)), codes)), (len(weights), len(present)))
        if len(weights) < len(own.names) + 2:
            raise InputError(f"{len(weights)} samples are too few for a field and {len(own.names)} covariates.")
        joint = Joint(model, Design(groups, (own.table - centres) / sizes))
        plan, estimate = joint.settled(given)
        for name in np.array(own.names, object)[estimate.is_lost]:
            warn(
                f"The covariate {name!r} is so smooth that the field could stand for it, so its effect is unknown. "
                "Leave it out."
            )

        rest = joint.without(estimate.effects)
        (plan,), (fitted,) = self.inner.solved(group, rest, given, [plan])
        fitted = fitted._replace(energies=fitted.energies + estimate.energies, covariates=len(own.names))
        of_covariates, of_offsets = joint.errors(plan.settings, estimate, fitted.space)
        if plan.far is not None and len(present):
            at_samples = fitted.space.evaluate(rest.samples.kept.places, of_offsets)
            plan = plan._replace(far=plan.far + float((at_samples**2).sum(axis=1).mean()))
        (column,) = columns_of(group, rest, given, [plan], [fitted])

        scale, count = float(group.scales[0]), len(present)
        effects, offsets = (
            shaped_like(estimate.effects, column.coefficients) * scale,
            np.zeros(len(own.labels), group.centres.dtype),
        )
        slopes, offsets[present] = effects[count:] / sizes, effects[:count]
        covariance = estimate.covariance[count:, count:] * scale**2 / np.outer(sizes, sizes)
        _warn_of_wild_offsets([own.labels[code] for code in present], effects[:count], column.scatter.size)
        # From the means of this column's rows to those of all.
        shift, constant = centres - own.means, fitted.space.constant
        found = Found(slopes, covariance, of_covariates * sizes + np.outer(constant, shift), offsets)
        posterior = column.posterior
        if count and column.noise > 0:
            in_noise = estimate.tolerance_factor * scale / column.noise
            posterior = posterior._replace(of_offsets=(fitted.space, in_noise * of_offsets))
        return column._replace(
            coefficients=column.coefficients - (shift @ slopes) * constant,
            facts=column.facts | _facts(own, present, found, estimate, scale),
            posterior=posterior,
            scatter=column.scatter._replace(size=float(np.hypot(column.scatter.size, scale * estimate.spread))),
            effects=found,
        )


def _warn_of_wild_offsets(labels: list[str], offsets: Array, noise: float) -> None:
    """The field takes the mean of the offsets for zero, and one that is not like the others shifts that."""
    if len(offsets) < LEAST_TO_COMPARE:
        return
    usual = np.median(offsets)
    sizes = np.abs(offsets - usual)
    if sizes.max() > WILD * max(float(np.median(sizes)), noise / 3):
        warn(
            f"The offset of {labels[sizes.argmax()]!r} is far from all the others, and shifts the whole field by about "
            f"{abs(usual):.2g}. If that group is faulty, leave it out."
        )


def _facts(given: Given, present: Array, found: Found, estimate: Estimate, scale: float) -> dict[str, Any]:
    facts: dict[str, Any] = {}
    if given.names:
        entries = zip(given.names, found.slopes.tolist(), found.covariance.diagonal(), given.means, strict=True)
        facts["effects"] = {
            name: {"effect": slope, "std": float(np.sqrt(variance)), "mean": float(mean)}
            for name, slope, variance, mean in entries
        }
    if given.codes is not None:
        errors = estimate.tolerance_factor * scale * np.sqrt(estimate.covariance.diagonal())
        facts["offsets"] = {
            given.labels[code]: {"offset": found.offsets[code].item(), "std": float(error)}
            for code, error in zip(present, errors, strict=False)
        }
        facts["offset_spread"] = scale * estimate.spread
    return facts
