"""What the report says of covariates and groups."""

from typing import Any

import numpy as np

from ..basics import constants
from ..basics.arrays import Array
from ..model.model import Conditioned
from ..samples.classes import BOOLEANS
from ..samples.covariates import shares_of_classes, spans
from .design import Design
from .jobs import Terms

LEAST_TO_COMPARE = 8  # groups, whose median deviation then means something


def facts_of_effects(
    design: Design, terms: Terms, result: Conditioned, scale: float, dtype: Any
) -> tuple[Array, dict[str, Any], list[str]]:
    """Return one field's slopes in the caller's units, the entries of its report, and the doubts about them."""
    posterior, facts = result.posterior, dict[str, Any]()
    per_unit = scale / terms.sizes
    slopes = np.ascontiguousarray(per_unit[:, None] * posterior.expected.slopes).view(dtype)
    doubts = [
        f"The covariate {name!r} is so smooth that the field could stand for it, so its effect is unknown. "
        "Leave it out."
        for name, is_lost in zip(design.names, result.lost, strict=True)
        if is_lost
    ]
    if design.names:
        roots = per_unit[:, None] * np.hstack([mode.slopes for mode in posterior.modes])
        facts["effects"] = _effects(design, slopes[:, 0], roots)
    if result.offsets is not None:
        offsets = np.ascontiguousarray(scale * result.offsets.means).view(dtype)[:, 0]
        each = zip(terms.labels, offsets.tolist(), (scale * np.sqrt(result.offsets.variances)).tolist(), strict=True)
        facts["offsets"] = {label: {"offset": offset, "std": std} for label, offset, std in each}
        facts["offset_spread"] = scale * float(np.sqrt(result.offsets.spread))
        doubts += _wild_offset(terms.labels, offsets, scale * float(np.sqrt(result.noise[0])))
    return slopes, facts, doubts


def _effects(design: Design, slopes: Array, roots: Array) -> dict[str, Any]:
    """`roots` times its transpose is the slopes' covariance. A class's effect is against the mean over the samples."""
    effects = {}
    for (name, classes, _), columns in spans(design.covariates):
        means, entries = design.means[columns], []
        if not classes or classes == BOOLEANS:
            entries.append((name, np.ones(1), means[0]))
        if classes:
            contrasts = np.eye(len(classes))[:, 1:] - means
            titles = [f"{name}={label}" for label in classes]
            entries += zip(titles, contrasts, shares_of_classes(means), strict=True)
        for title, contrast, mean in entries:
            std = float(np.linalg.norm(contrast @ roots[columns]))
            effects[title] = {"effect": (contrast @ slopes[columns]).item(), "std": std, "mean": float(mean)}
    return effects


def _wild_offset(labels: list[str], offsets: Array, noise: float) -> list[str]:
    """The field takes the mean of the offsets for zero, and one that is not like the others shifts that."""
    usual = np.median(offsets)
    sizes = np.abs(offsets - usual)
    if len(offsets) < LEAST_TO_COMPARE or not sizes.max() > constants.WILD_OFFSET * max(
        float(np.median(sizes)), noise / 3
    ):
        return []
    return [
        f"The offset of {labels[sizes.argmax()]!r} is far from all the others, and shifts the whole field by about "
        f"{abs(usual):.2g}. If that group is faulty, leave it out."
    ]
