"""Blocks of sites to hold out, as large as the gaps that the field must bridge.

A held-out site should lie as far from the other samples as a point of the supported surface lies from all of them
(Milà, Mateu, Pebesma and Meyer, 2022). On even samples, leaving out one site at a time does that.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ..basics.arrays import Array
from ..basics.groups import scrambled

FOLDS = 6  # into which the blocks fall
UNEVEN = 1.5  # the ratio of the two mean distances from which blocks are needed
MOST_QUERIES = 2000
OFFSET = 0.4387  # of the grid of blocks, which keeps regular samples off its lines


class Blocks(NamedTuple):
    """Each array has an entry for each site."""

    side: float
    block: Array
    fold: Array
    area: Array  # about that which the site stands for, so that a cluster does not outvote the gaps round it

    @property
    def total(self) -> int:
        """The number of blocks."""
        return int(self.block.max()) + 1

    def rows(self, fold: int) -> Array:
        """Return the sites of one fold."""
        return np.flatnonzero(self.fold == fold)


class Spacing:
    """The positions of the sites, in the metric of the fit."""

    def __init__(self, sites: Array) -> None:
        self._sites, self._tree = sites, KDTree(sites)
        self.between_sites = float(self._tree.query(sites[:MOST_QUERIES], [2])[0].mean())

    def gap(self, points: Array) -> float:
        """Return the mean distance from some points to the nearest site."""
        return float(self._tree.query(points)[0].mean())

    def is_uneven(self, points: Array) -> bool:
        """Tell whether some points lie clearly further from the sites than those from each other."""
        return len(points) > 0 and self.gap(points) > UNEVEN * self.between_sites

    def blocks(self, side: float) -> Blocks | None:
        """Return the cubes of a grid, if there are enough for the folds."""
        block, quarter = (_cells(self._sites, size) for size in (side, side / 4))
        return (
            Blocks(side, block, block % FOLDS, 1 / np.bincount(quarter)[quarter]) if block.max() >= FOLDS - 1 else None
        )

    def matched_blocks(self, points: Array, folds: int) -> Blocks | None:
        """Return those whose sites, in the first `folds`, lie as far from the rest as some points from all sites."""
        gap, best, least_misfit = self.gap(points), None, np.inf
        for side in gap * 2 ** np.arange(0.5, 4.1, 0.5):
            if (blocks := self.blocks(side)) is None:
                break
            misfit = np.log(_mean_distance(self._sites, blocks, folds) / gap + 1e-300)
            if abs(misfit) < least_misfit:
                best, least_misfit = blocks, abs(misfit)
            if misfit > -0.15:
                break
        return best


def _cells(sites: Array, side: float) -> Array:
    """Number the occupied cells of a grid in a random order."""
    keys = np.zeros(len(sites), np.uint64)
    for index in ((sites - sites.min(axis=0)) / side + OFFSET).astype(np.uint64).T:
        keys = scrambled(keys + index + np.uint64(1))
    return np.unique(keys, return_inverse=True)[1]


def _mean_distance(sites: Array, blocks: Blocks, folds: int) -> float:
    distances, areas = [], []
    for fold in range(folds):
        rows = blocks.rows(fold)[:MOST_QUERIES]  # the sites come in a random order
        distances.append(KDTree(sites[blocks.fold != fold], balanced_tree=False).query(sites[rows])[0])
        areas.append(blocks.area[rows])
    return float(np.average(np.concatenate(distances), weights=np.concatenate(areas)))
