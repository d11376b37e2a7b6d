"""Quantiles, the chance that a level is passed, and the area above it. At a point, the posterior is normal."""

from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from ...basics.arrays import Array, numbers
from ...basics.compiled import chunks, in_threads
from ...errors import InputError, warn
from ...spaces.evaluation import at_places
from ...spaces.nodal import hat_space
from ...spaces.rules.rule import Rule
from ...surfaces.surface import Places
from .draws import enough_draws
from .regions import domain_of

NODES, MOST_NUMBERS = (20_000, 120_000), 20_000_000  # for an area: the latter in all columns
BLURRED = 0.01  # of the nodes: those nearest to the level count in part, for what lies between them


def quantiles(field: Any, points: Any, share: Any, noise: bool, covariates: Any) -> Array:
    """Do what `Field.quantile` says."""
    low, high = field._range(noise)
    shares = numbers(share, "share")
    if not ((shares > 0) & (shares < 1)).all():
        raise InputError(f"The share must lie between 0 and 1, as 0.05 does, not {share!r}.")
    errors, values = field.std(points, noise, covariates), field(points, covariates)
    scores = ndtri(_matching(shares, values, "share"))
    return (values + np.where(scores == 0, 0, errors) * scores).clip(low, high)


def probabilities_above(field: Any, points: Any, level: Any, noise: bool, covariates: Any) -> Array:
    """Do what `Field.probability_above` says."""
    limits = field._range(noise)
    errors, values = field.std(points, noise, covariates), field(points, covariates)
    return _chances(values, errors, _matching(_levels(level), values, "level"), limits)


def areas_above(field: Any, level: Any, where: Any, km2: bool) -> tuple[Array, Array]:
    """Do what `Field.area_above` says, with an entry for each column."""
    limits, count = field._range(False), len(field.names)
    levels = _matching(_levels(level), np.empty(count), "level")
    hats = hat_space(field.space.surface, int(np.clip(MOST_NUMBERS // count, *NODES)), [field.space.tree])
    rule = domain_of(field, where, km2).lumped(hats)
    weights = rule.weights.toarray()[0]
    field._warn_unless_known("The area is")

    values = at_places(field._values_at(), rule.places)
    errors = np.zeros(values.shape) if field._uncertainty is None else at_places(field._std_at(), rule.places)
    blurs = np.array([_blur(own - level) for own, level in zip(values.T, levels, strict=True)])
    areas = weights @ _chances(values, np.maximum(errors, blurs), levels, limits)
    if field._uncertainty is None:
        return areas, np.full(count, np.nan)

    spreads = np.full(count, np.inf)
    for columns in chunks(count, field._size):
        if np.isinf(errors[:, columns]).any():  # a piece has no sample
            continue
        try:
            draws = enough_draws(field, columns.start)
        except InputError as reason:
            warn(f"The area has NaN for its standard error. {reason}")
            return areas, np.full(count, np.nan)
        # The draws supply the posterior's own share of the blur.
        rest = np.sqrt((blurs[columns] ** 2 - errors[:, columns] ** 2).clip(0))
        spreads[columns] = _areas_of_draws(draws, rule, rest, levels[columns], limits).std(axis=0, ddof=1)
    return areas, spreads


def _areas_of_draws(draws: Any, rule: Rule, blurs: Array, levels: Array, limits: tuple[float, float]) -> Array:
    """Return a row for each draw."""
    values_at, weights = draws._values_at(), rule.weights.toarray()[0]

    def work(rows: slice) -> Array:
        places: Places = rule.places.take(rows)
        values = values_at(places).reshape(len(places.patch), -1, len(levels))
        return np.tensordot(weights[rows], _chances(values, blurs[rows, None], levels, limits), 1)

    return np.sum(list(in_threads(work, chunks(len(weights), 2048) or [slice(0)])), axis=0)


def _blur(heights: Array) -> float:
    """Return the width by which a step at 0 is smoothed, so that a sum over nodes is of second order."""
    heights = heights[np.isfinite(heights)]
    smaller_side = min(np.count_nonzero(heights > 0), np.count_nonzero(heights <= 0))
    nearest = int(min(BLURRED * len(heights), smaller_side / 5))
    return float(np.partition(np.abs(heights), nearest)[nearest]) if nearest else 0.0


def _chances(values: Array, errors: Array, levels: Array, limits: tuple[float, float]) -> Array:
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):  # with no error, the chance is 0 or 1
        chances = np.where((errors == 0) & (values == levels), 0.0, ndtr((values - levels) / errors))
    certain = np.where(levels < limits[0], 1.0, np.where(levels >= limits[1], 0.0, chances))
    return np.where(np.isnan(values), np.nan, certain)


def _levels(level: Any) -> Array:
    levels = numbers(level, "level")
    if not np.isfinite(levels).all():
        raise InputError(f"The level must be a finite number, not {level!r}.")
    return levels


def _matching(given: Array, values: Array, name: str) -> Array:
    try:
        return np.broadcast_to(given, values.shape)
    except ValueError:
        raise InputError(
            f"The {name} must be one number, or suit the shape {values.shape}, not {given.shape}."
        ) from None
