"""The sites at which a fit is validated."""

from collections.abc import Iterable
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ..basics.arrays import Array
from ..basics.groups import scrambled
from ..surfaces.surface import Batch, Places
from .located import Samples

MOST_SITES, MOST_VALUES = 50_000, 10_000_000  # more would hardly change a choice
SAME_PLACE = 2.0**-22  # of a patch's side


class Sites(NamedTuple):
    """Distinct positions, in an order that depends on position alone.

    Validation leaves out a whole site, so repeats cannot vouch for each other.
    """

    places: Places
    weights: Array  # the sum over the samples at each site
    means: Array  # (sites, columns)
    scatter: Array  # (columns,): the weighted mean square of the samples about their sites' means
    total: int  # of all sites, where only some are kept

    @property
    def validation_weights(self) -> Array:
        """The weights in a score. A very precise site is no easier to predict, so a few must not decide alone."""
        count = len(self.weights)
        most = 4 * np.partition(self.weights, rank := count - int(np.clip(count // 10, 2, 200)))[rank]
        return np.minimum(self.weights, most)


def find_sites(samples: Samples, component: Array) -> Sites:
    """Merge repeats, and keep those sites that come first. `component` is that of each patch."""
    most = min(MOST_SITES, MOST_VALUES // samples.columns)
    places, weights, sums = Batch.joined(samples.apply(partial(_first_sites, most), partial(_merged, most)))
    means, squares = np.hsplit(sums / weights[:, None], 2)
    scatter = weights @ (squares - means**2) / weights.sum()
    total = len(weights) if len(weights) < most else round(most * 2.0**64 / position_keys(places)[-1])
    # Nothing can predict a site that is alone on its piece of the surface.
    piece = component[places.patch]
    kept = np.bincount(piece)[piece] > 1
    return Sites(places.take(kept), weights[kept], means[kept], np.where(scatter > 1e-15, scatter, 0), total)


def position_keys(places: Places) -> Array:
    """Hash each rounded position."""
    keys = places.patch.astype(np.uint64)
    for coordinate in places.coordinates.T:
        # The odd offset keeps the points of regular grids away from where rounding flips.
        rounded = (coordinate / SAME_PLACE + 0.4387).astype(np.uint64)
        keys = scrambled((keys << np.uint64(23)) + (keys >> np.uint64(41)) + rounded)
    return keys


def _first_sites(most: int, batches: Iterable[Batch]) -> list[Batch]:
    """Return at most one batch, whose values are the weighted sums of the values and of their squares."""
    found, limit = list[Batch](), np.uint64(2**64 - 1)
    for batch in batches:
        places, weights, values = batch.take(np.flatnonzero(position_keys(batch.places) <= limit))
        found.append(Batch(places, weights, weights[:, None] * np.hstack([values, values**2])))
        if sum(len(each.weights) for each in found) > 2 * most:
            found = _merged(most, found, [])
            limit = position_keys(found[0].places)[-1] if len(found[0].weights) == most else limit
    return _merged(most, found, [])


def _merged(most: int, some: list[Batch], others: list[Batch]) -> list[Batch]:
    if not some + others:
        return []
    places, weights, sums = Batch.joined(some + others)
    _, first, site = np.unique(position_keys(places), return_index=True, return_inverse=True)
    add = sp.csr_array((np.ones(len(site)), (site, np.arange(len(site)))), shape=(len(first), len(site)))[:most]
    return [Batch(places.take(first[:most]), add @ weights, add @ sums)]
