"""Samples as the solvers see them, and the sites at which a fit is validated."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, real_columns
from ..surfaces.surface import Places

MOST_SITES = 50_000  # more would hardly change a choice
SAME_PLACE = 2.0**-22  # of a patch's side


class Samples(NamedTuple):
    """Located samples with finite real values and positive weights."""

    places: Places
    weights: Array  # (n,), with the sum 1
    values: Array  # (n, columns), each column centred and of unit size

    @classmethod
    def standard(cls, places: Places, weights: Array, values: Array) -> tuple["Samples", Array, Array]:
        """Return samples that are free of units, and the centre and the scale of each real or complex column."""
        weights = weights / weights.max()
        weights /= weights.sum()
        centre = weights @ values
        deviations = values - centre
        scale = np.abs(deviations).max(axis=0)  # first, so that no square overflows
        constant = (values == values[0]).all(axis=0)
        centre[constant], deviations[:, constant], scale[constant] = values[0, constant], 0, 1
        deviations /= scale
        spread = np.where(constant, 1, np.sqrt(weights @ np.abs(deviations) ** 2))
        deviations /= spread
        return cls(places, weights, real_columns(deviations)), centre, scale * spread


class Sites(NamedTuple):
    """Distinct positions. Validation leaves out a whole site, so repeats cannot vouch for each other."""

    places: Places
    weights: Array  # the sum over the samples at each site
    means: Array  # (sites, columns)
    scatter: Array  # (columns,): the weighted mean square of the samples about their sites' means
    total: int  # of all sites, where only some are kept


def find_sites(samples: Samples, component: Array) -> Sites:
    """Merge repeats and keep at most `MOST_SITES`, chosen by position alone. `component` is that of each patch."""
    keys, share = position_keys(samples.places), 1.0
    rows = np.arange(len(keys))
    if len(keys) > MOST_SITES:
        distinct = np.unique(keys)
        if len(distinct) > MOST_SITES:
            rows, share = np.flatnonzero(keys < distinct[MOST_SITES]), MOST_SITES / len(distinct)
    _, first, site = np.unique(keys[rows], return_index=True, return_inverse=True)
    places, shares, values = samples.places.take(rows[first]), samples.weights[rows], samples.values[rows]
    weights = np.bincount(site, shares)
    means = np.column_stack([np.bincount(site, shares * column) for column in values.T]) / weights[:, None]
    scatter = shares @ (values - means[site]) ** 2 / shares.sum()
    # Nothing can predict a site that is alone on its piece of the surface.
    piece = component[places.patch]
    kept = np.bincount(piece)[piece] > 1
    return Sites(places.take(kept), weights[kept], means[kept], scatter, round(len(first) / share))


def position_keys(places: Places) -> Array:
    """Hash each rounded position, with the mixing steps of SplitMix64."""
    keys = places.patch.astype(np.uint64)
    for coordinate in places.coordinates.T:
        # The odd offset keeps the points of regular grids away from where rounding flips.
        keys = (keys << np.uint64(23)) + (keys >> np.uint64(41)) + (coordinate / SAME_PLACE + 0.4387).astype(np.uint64)
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
            keys = (keys ^ (keys >> np.uint64(shift))) * np.uint64(factor)
        keys ^= keys >> np.uint64(31)
    return keys
