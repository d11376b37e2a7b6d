"""Cross-validation: the errors of predicting sites that a fit has not seen, among their neighbours and across gaps."""

from collections.abc import Callable
from typing import NamedTuple, Protocol, TypeVar

import numpy as np
from scipy.spatial import KDTree

from ..basics import constants
from ..basics.arrays import Array
from ..basics.compiled import in_threads
from ..model.likelihood import Smoother
from ..model.observations import PINNED_PIECE, Observations
from .blocks import Blocks
from .sites import score_weights

NEGLIGIBLE = 1e-12  # a mean square error, for values within ±1, below which no gain is sought


class Errors(NamedTuple):
    """Tables with a row for each site, which is NaN where that was not held out."""

    near: Array  # with the neighbours known
    far: Array | None  # with the site's block held out

    @classmethod
    def mixed(cls, each: list["Errors"], weights: Array) -> "Errors":
        """Return the errors of a weighted mean of some fits."""
        near = np.tensordot(weights, [errors.near for errors in each], 1)
        far = [errors.far for errors in each if errors.far is not None]
        return cls(near, np.tensordot(weights, far, 1) if len(far) == len(each) else None)


class HasErrors(Protocol):
    """A fit that has been validated."""

    @property
    def errors(self) -> Errors:
        """Its errors."""


Validated = TypeVar("Validated", bound=HasErrors)


class Gain(NamedTuple):
    """A fall in the logarithm of the mean square error."""

    size: float
    error: float  # its standard error

    def exceeds(self, errors: float) -> bool:
        """Tell whether it is over so many standard errors, and would show."""
        return self.size > max(errors * self.error, constants.LEAST_GAIN)


class Score(NamedTuple):
    """One kind of error, with its share in a comparison, and for each site its weight and its independent unit."""

    share: float
    weights: Array
    units: Array


class Folds:
    """What is held out of some sites. Without `blocks`, each site is left out in turn."""

    def __init__(self, sites: Observations, blocks: Blocks | None, share: float = 1.0) -> None:
        """The sites are this `share` of those that a fit sees."""
        self.sites, self.blocks = sites, blocks
        self._scattered = min(constants.SCATTERED / share, 1 / 3)
        weights = score_weights(sites)
        self.near = Score(1 - constants.FAR_SHARE if blocks else 1.0, weights, np.arange(len(sites)))
        self.far = Score(constants.FAR_SHARE, weights * blocks.area, blocks.block) if blocks else None

    @property
    def units(self) -> int:
        """The number of errors that are about independent: the blocks, or else the sites."""
        return len(self.sites) if self.blocks is None else int(self.blocks.block.max()) + 1

    def errors(self, smoother: Smoother, is_large: bool = False) -> Errors:
        """Return a fit's errors. On a large level one solve must do, so scattered sites join one fold of blocks."""
        near, far = np.full((2, *smoother.sites.values.shape), np.nan)
        folds = self.blocks.folds if self.blocks else 0
        scatters = is_large or (folds > 0 and constants.SCATTERED * len(near) > constants.ENOUGH_HELD_OUT / 4)

        def hold_out(fold: int | None) -> None:
            if fold is None:
                near[:] = smoother.left_out()
                return
            in_blocks = self.in_blocks(fold)
            scattered = self.scattered(fold, self._scattered if scatters else 0)
            errors = smoother.held_out(np.r_[in_blocks, scattered])
            far[in_blocks], near[scattered] = np.split(errors, [len(in_blocks)])

        jobs: list[int | None] = list(range(1 if is_large else folds))
        list(in_threads(hold_out, jobs if scatters else [None, *jobs]))
        return Errors(near, far if self.blocks else None)

    def in_blocks(self, fold: int) -> Array:
        """Return the sites in the blocks of a fold."""
        return self._sparing_pieces(np.flatnonzero(self.blocks.fold == fold)) if self.blocks else np.arange(0)

    def scattered(self, fold: int, share: float) -> Array:
        """Return a share of the sites from all over, outside the blocks of a fold."""
        count = int(np.ceil(share * len(self.sites)))
        rows = np.arange(len(self.sites))[fold * count :][:count]
        return self._sparing_pieces(rows if self.blocks is None else rows[self.blocks.fold[rows] != fold])

    def squares(self, errors: Errors) -> tuple[Array, Array]:
        """Return each field's mean square error, among neighbours and across gaps."""
        near = self._mean(errors.near, self.near)
        return near, near if errors.far is None or self.far is None else self._mean(errors.far, self.far)

    def gain(self, before: Errors, after: Errors) -> Gain:
        """Compare two fits on the sites that were held out of both."""
        near = self.gain_in(self.near, before.near, after.near)
        if before.far is None or after.far is None or self.far is None:
            return near
        far = self.gain_in(self.far, before.far, after.far)
        size = self.near.share * near.size + self.far.share * far.size
        return Gain(size, float(np.hypot(self.near.share * near.error, self.far.share * far.error)))

    def gain_in(self, score: Score, before: Array, after: Array) -> Gain:
        """Do the same for one kind of error. The standard error is by the delta method."""
        known = ~np.isnan(before[:, 0] + after[:, 0])
        if not known.any():
            return Gain(0.0, 0.0)
        weights = score.weights[known] / score.weights[known].sum()
        old = self.sites.by_field(before[known] ** 2) + NEGLIGIBLE
        new = self.sites.by_field(after[known] ** 2) + NEGLIGIBLE
        influence = weights * (old / (weights @ old) - new / (weights @ new)).mean(axis=1)
        size = np.log((weights @ old) / (weights @ new)).mean()
        return Gain(float(size), float(np.linalg.norm(np.bincount(score.units[known], influence))))

    def walked(self, start: Validated, moved: Callable[[float], Validated | None]) -> Validated:
        """Walk along the logarithm of the smoothing while that pays, unless the first step's gain is in doubt.

        The likelihood misjudges the smoothing where errors run along tracks, or where the field has a few sharp parts.
        """
        if len(self.sites) <= constants.FEW_SITES or self.units < constants.LEAST_BLOCKS:
            return start
        firmness = constants.FIRM if self.blocks else 1  # the errors in a few blocks are easily fitted
        best, direction = start, 0.0
        steps = [-constants.SMOOTHING_STEP, constants.SMOOTHING_STEP]
        for step, found in zip(steps, in_threads(moved, steps), strict=True):
            if found is not None and self.gain(best.errors, found.errors).exceeds(firmness):
                best, direction = found, step
        for multiple in (2, 4, 8) if direction else ():
            found = moved(multiple * direction)
            if found is None or not self.gain(best.errors, found.errors).exceeds(0):
                break
            best = found
        return best

    def signal_left(self, errors: Errors, positions: Array) -> Array:
        """Return for each field the gain -log(1 - ρ²) of telling each site's error from its nearest neighbour's.

        Coarse levels can all miss fine detail alike, which only this correlation ρ then shows.
        """
        rows = np.flatnonzero(~np.isnan(errors.near[:, 0]))
        if len(rows) < 2:
            return np.zeros(errors.near.shape[1] // self.sites.width)
        table = errors.near[rows] * np.sqrt(self.near.weights[rows])[:, None]
        neighbour = KDTree(positions[rows], balanced_tree=False).query(positions[rows], [2])[1][:, 0]
        products = self.sites.by_field((table * table[neighbour]).sum(axis=0))
        squares = self.sites.by_field((table**2).sum(axis=0))
        correlation = products / squares.clip(1e-300) - 3 / np.sqrt(len(rows))  # less three standard errors
        return -np.log1p(-(correlation.clip(0, 0.99) ** 2))

    def _mean(self, errors: Array, score: Score) -> Array:
        known = ~np.isnan(errors[:, 0])
        return score.weights[known] @ self.sites.by_field(errors[known] ** 2) / max(score.weights[known].sum(), 1e-300)

    def _sparing_pieces(self, rows: Array) -> Array:
        """Nothing could predict the sites of a piece if most of them were held out."""
        piece = self.sites.piece - PINNED_PIECE
        is_spared = 2 * np.bincount(piece[rows], minlength=piece.max() + 1) >= np.bincount(piece)
        return rows[~is_spared[piece[rows]]]
