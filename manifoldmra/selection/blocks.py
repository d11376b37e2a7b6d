"""Blocks of sites to hold out, as large as the gaps that the field must bridge.

A held-out site should lie as far from the other sites as a point of the supported surface lies from all of them
(Milà, Mateu, Pebesma and Meyer, 2022). On even samples, leaving out one site at a time does that.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ..basics import constants
from ..basics.arrays import Array
from ..basics.groups import first_equal_rows, scrambled

OFFSET = 0.4387  # of the grid of blocks: any odd number keeps regular samples off its lines


class Blocks(NamedTuple):
    """Each array has an entry for each site."""

    block: Array
    area: Array  # about that which the site stands for, so that a cluster does not outvote the gaps round it

    @property
    def fold(self) -> Array:
        """The fold in which each site is held out."""
        return self.block % constants.FOLDS

    @property
    def folds(self) -> int:
        """The number of folds that are worth a solve each."""
        return int(np.clip(constants.ENOUGH_HELD_OUT * constants.FOLDS / len(self.block), 2, constants.FOLDS))


def matched_blocks(sites: Array, probes: Array) -> Blocks | None:
    """Return cubes that match the distances from some probes to the sites, or None if the sites are even."""
    gap, spacing = map(_length, _gaps_and_steps(sites, probes))
    if gap <= constants.UNEVEN * spacing:
        return None
    best, least_misfit = None, np.inf
    for side in gap * 2 ** np.arange(0.5, 5.1, 0.5):
        block, quarter = _cubes(sites, side), _cubes(sites, side / 4)
        if block.max() + 1 < (1 if best is None else 2) * constants.FOLDS:  # two blocks a fold, if that can be had
            break
        blocks = Blocks(block, 1 / np.bincount(quarter)[quarter])
        misfit = np.log(_depth(sites, blocks) / (constants.BLOCK_DEPTH * gap) + 1e-300)
        if abs(misfit) < least_misfit:
            best, least_misfit = blocks, abs(misfit)
        if misfit > 0:
            break
    return best


def widening(sites: Array, probes: Array, stretch: Array) -> float:
    """Return by how much a stretch lengthens the gaps, beside the steps from site to site."""
    gaps, steps = _gaps_and_steps(sites, probes)
    return _length(gaps @ stretch.T) / _length(gaps) * _length(steps) / _length(steps @ stretch.T)


def _gaps_and_steps(sites: Array, probes: Array) -> tuple[Array, Array]:
    """Return the vectors from each probe to the nearest site, and from some sites to the next."""
    sites = sites[np.unique(first_equal_rows(sites))]  # those of different groups may share a position
    tree, some = KDTree(sites, balanced_tree=False), sites[: constants.PROBES]
    return sites[tree.query(probes)[1]] - probes, sites[tree.query(some, [2])[1][:, 0]] - some


def _length(vectors: Array) -> float:
    return float(np.linalg.norm(vectors, axis=1).mean())


def _cubes(sites: Array, side: float) -> Array:
    """Number the occupied cells of a grid in a random order."""
    keys = np.zeros(len(sites), np.uint64)
    for index in ((sites - sites.min(axis=0)) / side + OFFSET).astype(np.uint64).T:
        keys = scrambled(keys + index + np.uint64(1))
    return np.unique(keys, return_inverse=True)[1]


def _depth(sites: Array, blocks: Blocks) -> float:
    """Return the mean distance from a held-out site to the rest."""
    distances, areas = [], []
    for fold in range(blocks.folds):
        is_held = blocks.fold == fold
        rows = np.flatnonzero(is_held)[: constants.PROBES]  # the sites come in a random order
        distances.append(KDTree(sites[~is_held], balanced_tree=False).query(sites[rows])[0])
        areas.append(blocks.area[rows])
    return float(np.average(np.concatenate(distances), weights=np.concatenate(areas)))
