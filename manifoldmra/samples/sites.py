"""The sites on which the settings are chosen."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import scipy.sparse as sp

from ..basics.arrays import Array
from ..basics.caching import once
from ..basics.groups import scrambled
from ..surfaces.surface import Batch, Places
from .located import Samples

MOST_WEIGHT = 1e3  # times that of a heavy site: the field already passes through such a one
MOST_SITES, MOST_VALUES = 70_000, 10_000_000  # more would hardly change a choice
SAME_PLACE = 2.0**-22  # of a patch's side


@dataclass(frozen=True)
class Sites:
    """Distinct positions, in a random order that depends on position alone.

    The likelihood and validation see only each site's mean, so repeats cannot vouch for each other.
    """

    places: Places
    piece: Array  # of the surface
    true_weights: Array  # the sum over the samples at each site
    weights: Array  # the same, but for a cap that keeps the search within double precision
    means: Array  # (sites, columns)
    scatter: Array  # (columns,): the weighted mean square of the samples about their sites' means
    columns: Array  # their numbers among those of the samples
    width: int  # the real columns in a field: two for a complex one
    total: int  # of all sites, where only some are kept
    share: float  # of those that are kept

    @property
    def fields(self) -> int:
        """The number of real or complex columns."""
        return len(self.columns) // self.width

    @once
    def freedom(self) -> int:
        """The number of sites, less one for the mean of each piece."""
        return len(self.piece) - len(np.unique(self.piece))

    @once
    def validation_weights(self) -> Array:
        """The weights in a score. A very precise site is no easier to predict, so a few must not decide alone."""
        return np.minimum(self.weights, 4 * _heavy(self.weights))

    @once
    def contrasts(self) -> Array:
        """A matrix C whose columns sum to zero on each piece, and for which CᵀW⁻¹C = I."""
        roots = np.sqrt(self.weights)[:, None]
        constants = roots * (self.piece[:, None] == np.unique(self.piece))
        return roots * np.linalg.qr(constants, "complete")[0][:, constants.shape[1] :]

    def by_field(self, table: Array) -> Array:
        """Add up the real columns of each field, along the last axis."""
        return table.reshape(*table.shape[:-1], -1, self.width).sum(axis=-1)

    def of(self, fields: Array) -> "Sites":
        """Return some of the fields."""
        own = (self.width * fields[:, None] + np.arange(self.width)).ravel()
        return replace(self, means=self.means[:, own], scatter=self.scatter[own], columns=self.columns[own])

    def take(self, rows: Array) -> "Sites":
        """Return some of the sites."""
        tables = {name: getattr(self, name)[rows] for name in ("piece", "true_weights", "weights", "means")}
        return replace(self, places=self.places.take(rows), **tables)

    def at(self, places: Places) -> "Sites":
        """Return the same at places in a box round the surface."""
        return replace(self.in_one_piece(), places=places)

    def in_one_piece(self) -> "Sites":
        """Return the same as a field in space sees them."""
        return replace(self, piece=np.zeros_like(self.piece))

    def uncapped(self) -> "Sites":
        """Return the same with the weights that they have in sums over all samples."""
        return replace(self, weights=self.true_weights)


def find_sites(samples: Samples, component: Array, width: int) -> Sites:
    """Merge repeats, and keep those sites that come first. `component` is that of each patch."""
    most = min(MOST_SITES, MOST_VALUES // samples.columns)
    places, weights, sums = Batch.joined(samples.apply(partial(_first_sites, most), partial(_merged, most)))
    means, squares = np.hsplit(sums / weights[:, None], 2)
    scatter = weights @ (squares - means**2) / weights.sum()
    share = 1.0 if len(weights) < most else min(float(position_keys(places)[-1]) / 2.0**64, 1 - 1e-9)
    piece, capped = component[places.patch], np.minimum(weights, MOST_WEIGHT * _heavy(weights))
    scatter, columns, total = (
        np.where(scatter > 1e-15, scatter, 0),
        np.arange(samples.columns),
        round(len(weights) / share),
    )
    sites = Sites(places, piece, weights, capped, means, scatter, columns, width, total, share)
    return sites.take(np.flatnonzero(np.bincount(piece)[piece] > 1))  # nothing can predict one alone on its piece


def first_places(samples: Samples, most: int) -> Places:
    """Return those of the sites that come first."""
    return samples.apply(partial(_first_sites, most), partial(_merged, most))[0].places


def _heavy(weights: Array) -> float:
    """Return the least weight of the heaviest tenth, or of the heaviest 200."""
    rank = max(len(weights) - int(np.clip(len(weights) // 10, 2, 200)), 0)
    return np.partition(weights, rank)[rank]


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
