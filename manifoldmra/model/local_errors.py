"""Error bars that follow the misfits: narrow over a plain, and wide over a mountain range."""

import numpy as np

from ..basics import constants
from ..basics.arrays import Array
from ..basics.caching import once
from ..spaces.local_factor import EVEN, HatPool, LocalFactor
from ..spaces.refined.lattice import Lattice, deepest_level
from ..surfaces.layout import Layout
from ..surfaces.surface import Places
from .likelihood import LEAST_SLACK
from .terms.term import Covariance

SWEEPS = 3  # over the levels of hats, after which the factor has settled


class LocalErrors:
    """The factor s(x) on a field's deviation from its mean. It is read from the `misfits` of one member at its rows."""

    def __init__(self, covariance: Covariance, misfits: Array) -> None:
        self._covariance, self.misfits = covariance, misfits
        self._layout = covariance.term.space.tree.layout

    @property
    def is_known(self) -> bool:
        """Whether `precision` has been worked out."""
        return "precision" in vars(self)

    @once
    def precision(self) -> LocalFactor:
        """1 / s². A misfit has the variance σ²(1 - h) / w, for the leverage h, so over that all should be alike."""
        rows = self._covariance.term.weighted(self._covariance.rows)
        if len(rows.weights) < constants.LEAST_ROWS_TO_ADAPT or not self.misfits.any():
            return EVEN
        slack = (1 - rows.weights * self._covariance.at(rows.places)).clip(LEAST_SLACK)
        squares = rows.weights * (self.misfits.astype(float) ** 2).sum(axis=1) / slack
        return _confirmed_precision(self._layout, rows.places, squares / squares.mean())

    def factors(self, places: Places) -> Array:
        """Return s at some places."""
        return self.precision(self._layout, places) ** -0.5


def _confirmed_precision(layout: Layout, places: Places, squares: Array) -> LocalFactor:
    """Return the factor that evens out some squares, under the prior that does best on other rows; or else 1."""
    pool = HatPool(layout, _levels(layout, places), places)
    fold = np.random.default_rng(0).integers(constants.FOLDS, size=len(squares))

    def estimated(counts: Array, prior: float) -> LocalFactor:
        factor = EVEN
        for _ in range(SWEEPS):
            factor = pool.updated(
                factor, counts, counts * squares * pool.values(factor), prior, least=constants.LEAST_UNDER_A_HAT
            )
        return factor

    best = None
    least = _interval_scores(squares, np.ones(len(squares)))
    for prior in constants.PRIORS_OF_LOCAL_ERRORS:
        unseen = [pool.values(estimated((fold != k).astype(float), prior)) for k in range(constants.FOLDS)]
        scores = _interval_scores(squares, np.choose(fold, unseen))
        gains = least - scores
        needed = constants.FIRM * np.linalg.norm(gains) if best is None else 0
        if gains.sum() > needed:
            best, least = prior, scores
        elif best is not None or gains.sum() < 0:
            break
    return EVEN if best is None else estimated(np.ones(len(squares)), best)


def _interval_scores(squares: Array, precisions: Array) -> Array:
    """The width of each 95% interval, and 40 times what it misses by (Gneiting and Raftery, 2007)."""
    half = 1.96 / np.sqrt(precisions)
    return 2 * half + 40 * (np.sqrt(squares) - half).clip(0)


def _levels(layout: Layout, places: Places) -> range:
    """Return the levels of the hats. They end where a cell has under two samples."""
    last, most = 0, min(deepest_level(layout), 24)
    while last < most and 2 * len(np.unique(Lattice(layout, last + 1).at(places))) < len(places.patch):
        last += 1
    return range(max(last + 1 - constants.HAT_LEVELS, 0), last + 1)
