"""Error bars that follow the residuals: narrow over a plain, and wide over a mountain range."""

from typing import NamedTuple

import numpy as np

from ..basics.arrays import Array
from ..spaces.local_factor import EVEN, HatPool, LocalFactor
from ..spaces.refined.lattice import Lattice, deepest_level
from ..surfaces.layout import Layout
from ..surfaces.surface import Places

LEAST_ROWS, HAT_LEVELS, SWEEPS, FOLDS = 200, 8, 3, 4
PRIORS = 64.0, 16.0, 6.0, 2.5  # in samples, for each hat
LEAST_FREEDOM, FIRM = 1e-6, 2.0


class Residuals(NamedTuple):
    """Of one column, at the places of its posterior."""

    weights: Array
    misfits: Array


def local_precision(layout: Layout, places: Places, residuals: Residuals, variances: Array) -> LocalFactor:
    """Return the factor by which errors are less variable near each place than overall; 1 unless other rows confirm it.

    A misfit has the variance σ²(1 - h) / w, for the leverage h. Divided by that, all should be of one size.
    """
    weights, misfits = residuals
    squares = weights * misfits**2 / (1 - weights * variances).clip(LEAST_FREEDOM)
    if len(squares) < LEAST_ROWS or not squares.mean() > 0:
        return EVEN
    squares = squares / squares.mean()
    pool, fold = (
        HatPool(layout, _levels(layout, places), places),
        np.random.default_rng(0).integers(FOLDS, size=len(squares)),
    )

    def estimated(counts: Array, prior: float) -> LocalFactor:
        factor = EVEN
        for _ in range(SWEEPS):
            factor = pool.updated(factor, counts, counts * squares * pool.values(factor), prior)
        return factor

    best, least = None, _interval_scores(squares, np.ones(len(squares)))
    for prior in PRIORS:
        unseen = np.choose(fold, [pool.values(estimated(1.0 * (fold != k), prior)) for k in range(FOLDS)])
        gains = least - (scores := _interval_scores(squares, unseen))
        if gains.sum() > (FIRM * np.linalg.norm(gains) if best is None else 0):
            best, least = prior, scores
        elif best is not None or gains.sum() < 0:
            break
    return EVEN if best is None else estimated(np.ones(len(squares)), best)


def _interval_scores(squares: Array, precisions: Array) -> Array:
    """The width of each 95% interval, and 40 times what it misses by (Gneiting and Raftery, 2007)."""
    half = 1.96 / np.sqrt(precisions)
    return 2 * half + 40 * (np.sqrt(squares) - half).clip(0)


def _levels(layout: Layout, places: Places) -> range:
    """They end where a cell has under two samples."""
    last, most = 0, min(deepest_level(layout), 24)
    while last < most and 2 * len(np.unique(Lattice(layout, last + 1).at(places))) < len(places.patch):
        last += 1
    return range(max(last + 1 - HAT_LEVELS, 0), last + 1)
