"""Distinct positions among the samples, in a random order that depends on position alone."""

from collections.abc import Iterable
from functools import partial

import numpy as np
import scipy.sparse as sp

from ..basics.arrays import Array
from ..basics.groups import scrambled
from ..surfaces.surface import Batch, Places
from .located import Samples

SAME_PLACE = 2.0**-22  # of a patch's side


def first_sites(samples: Samples, most: int) -> Batch:
    """Return the sites that come first. Their values are the weighted sums of the values, and then of the squares."""
    return Batch.joined(samples.apply(partial(_first_sites, most), partial(_merged, most)))


def position_keys(places: Places) -> Array:
    """Hash each rounded position."""
    keys = places.patch.astype(np.uint64)
    for coordinate in places.coordinates.T:
        # The odd offset keeps the points of regular grids away from where rounding flips.
        rounded = (coordinate / SAME_PLACE + 0.4387).astype(np.uint64)
        keys = scrambled((keys << np.uint64(23)) + (keys >> np.uint64(41)) + rounded)
    return keys


def _first_sites(most: int, batches: Iterable[Batch]) -> list[Batch]:
    """Return at most one batch."""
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
