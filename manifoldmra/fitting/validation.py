"""Errors of predicting sites that a fit has not seen: among their neighbours, and across gaps."""

from collections.abc import Callable
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from ..basics.arrays import Array
from ..basics.compiled import in_threads
from ..samples.sites import Sites
from .folds import FOLDS, Blocks
from .level import MOST_DENSE
from .likelihood import Smoother

FEW_BLOCKS, MANY_BLOCKS = 300, 3000
MANY = 8000  # sites, from which those scattered through the folds tell the error well enough
SCATTERED, MOST_SCATTERED = 0.06, 20_000  # in a fold
NEGLIGIBLE = 1e-12  # a mean square error, for values within ±1, below which no gain is sought
LEAST_GAIN = 0.002  # that counts at all
FIRM = 2.0  # standard errors, by which a gain is confirmed
FIRST_STEP = 1.2  # in the log of the smoothing
FAR_SHARE = 0.6  # of a score; the likelihood has already had its say on the near errors


class Errors(NamedTuple):
    """Tables with a row for each site, which is NaN where that was not held out."""

    near: Array  # with the neighbours known
    far: Array | None  # with the site's block held out

    def blended(self, other: "Errors", share: float) -> "Errors":
        """Return the errors of a weighted mean of two fits."""
        far = None if self.far is None or other.far is None else (1 - share) * self.far + share * other.far
        return Errors((1 - share) * self.near + share * other.near, far)


class HasErrors(Protocol):
    """A fit that has been validated."""

    @property
    def errors(self) -> Errors:
        """Its errors."""


Validated = TypeVar("Validated", bound=HasErrors)


class Gain(NamedTuple):
    """A fall in the log of the mean square error."""

    size: float
    error: float  # its standard error

    @property
    def is_clear(self) -> bool:
        """Whether it is over one standard error, and would show."""
        return self.size > max(self.error, LEAST_GAIN)


def folds_for(sites: int) -> int:
    """Return how many folds are worth a factorisation each."""
    return FOLDS if sites <= MOST_DENSE else 4 if sites <= 2000 else 2


class Validation:
    """For some columns at some sites. If it is `thorough`, few blocks are all held out in turn."""

    def __init__(self, sites: Sites, blocks: Blocks | None, thorough: bool = False) -> None:
        self.sites, self.blocks, self._weights = sites, blocks, sites.validation_weights
        self.folds = FOLDS if thorough and blocks and blocks.total < FEW_BLOCKS else folds_for(len(sites.weights))
        self.folds = 1 if blocks and blocks.total > MANY_BLOCKS else self.folds

    def errors(self, smoother: Smoother, is_large: bool = False) -> Errors:
        """Leave each site out in turn where that is affordable, and else hold out scattered ones."""
        scatters = is_large or (self.blocks is not None and len(self._weights) >= MANY)
        near, far = np.full((2, *smoother.sites.means.shape), np.nan)

        def work(fold: int) -> None:
            if fold < 0:
                near[:] = smoother.left_out()
                return
            in_blocks, scattered = self.block_rows(fold), self._scattered_rows(fold) if scatters else np.arange(0)
            errors = smoother.held_out(np.r_[in_blocks, scattered])
            far[in_blocks], near[scattered] = np.split(errors, [len(in_blocks)])

        folds = 1 if is_large else self.folds if self.blocks else 0
        list(in_threads(work, range(0 if scatters else -1, folds)))
        return Errors(near, far if self.blocks else None)

    def block_rows(self, fold: int) -> Array:
        """Return the sites in the blocks of a fold."""
        return self._sparing_pieces(self.blocks.rows(fold)) if self.blocks else np.arange(0)

    def held_out(self, share: float) -> tuple[Array, Array]:
        """Return a share of the sites from all over, and those of the first fold of blocks."""
        return self._scattered_rows(0, share), self.block_rows(0)

    def squares(self, errors: Errors) -> tuple[Array, Array]:
        """Return each field's mean square error, near and far, with the scatter of repeats about their sites."""
        near = self._mean(self._losses(errors.near), self._weights)
        far = near if errors.far is None else self._mean(self._losses(errors.far), self.far_weights)
        scatter = self.sites.by_field(self.sites.scatter)
        return near + scatter, far + scatter

    def gain(self, before: Errors, after: Errors, far_share: float = FAR_SHARE) -> Gain:
        """Compare two fits on the sites that were held out of both."""
        near = self._gain(before.near, after.near, self._weights, np.arange(len(self._weights)))
        if before.far is None or after.far is None or self.blocks is None:
            return near
        far = self._gain(before.far, after.far, self.far_weights, self.blocks.block)
        shares = np.array([1 - far_share, far_share])
        return Gain(float(shares @ [near.size, far.size]), float(np.linalg.norm(shares * [near.error, far.error])))

    def walked(self, start: Validated, beside: Callable[[float], Validated | None]) -> Validated:
        """Walk along the log of the smoothing while that pays, unless the first step's gain is in doubt."""
        steps = [-FIRST_STEP, FIRST_STEP]
        found = [(step, own) for step, own in zip(steps, in_threads(beside, steps), strict=True) if own]
        better = [(step, own) for step, own in found if self.gain(start.errors, own.errors).is_clear]
        if not better:
            return start
        step, best = max(better, key=lambda pair: self.gain(start.errors, pair[1].errors).size)
        for multiple in (2, 3.5, 5.5, 8):
            following = beside(multiple * step)
            if following is None or self.gain(best.errors, following.errors).size < LEAST_GAIN:
                break
            best = following
        return best

    def evidence(self, before: Errors, after: Errors) -> float:
        """Return in standard deviations how evenly the sites favour one fit, such that no few can carry it."""
        old, new = (self._weights[:, None] * self._losses(errors.near) for errors in (before, after))
        known = ~np.isnan(old + new).any(axis=1)
        old, new = old[known], new[known]
        gains = (old - new) / (old + new + np.median(old + new, axis=0) + 1e-300)
        return float(gains.sum() / (np.linalg.norm(gains) + 1e-300))

    @property
    def far_weights(self) -> Array:
        """The weights of the errors in blocks."""
        return self._weights * self.blocks.area if self.blocks else self._weights

    def _losses(self, errors: Array) -> Array:
        return self.sites.by_field(errors**2)

    def _mean(self, losses: Array, weights: Array) -> Array:
        known = ~np.isnan(losses[:, 0])
        return weights[known] @ losses[known] / max(weights[known].sum(), 1e-300)

    def _gain(self, before: Array, after: Array, weights: Array, groups: Array) -> Gain:
        """The standard error is by the delta method, with the errors of a group taken as dependent."""
        known = ~np.isnan(before[:, 0] + after[:, 0])
        weights = weights[known] / max(weights[known].sum(), 1e-300)
        old, new = (self._losses(errors[known]) + NEGLIGIBLE for errors in (before, after))
        if not known.any():
            return Gain(0.0, 0.0)
        influence = weights * (old / (weights @ old) - new / (weights @ new)).mean(axis=1)
        size = np.log((weights @ old) / (weights @ new)).mean()
        return Gain(float(size), float(np.linalg.norm(np.bincount(groups[known], influence))))

    def _scattered_rows(self, fold: int, share: float = SCATTERED) -> Array:
        count = min(int(share * self.sites.total) + 1, MOST_SCATTERED, len(self._weights) // 3)
        rows = np.arange(len(self._weights))[fold * count :][:count]
        return self._sparing_pieces(rows if self.blocks is None else rows[self.blocks.fold[rows] != fold])

    def _sparing_pieces(self, rows: Array) -> Array:
        """Nothing could predict the sites of a piece if most of them were held out."""
        piece = self.sites.piece
        is_spared = 2 * np.bincount(piece[rows], minlength=piece.max() + 1) >= np.bincount(piece)
        return rows[~is_spared[piece[rows]]]
