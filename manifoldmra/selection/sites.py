"""The sites on which the settings are chosen: distinct positions, in a random order that depends on position alone.

The likelihood and validation see only each site's mean, so repeats cannot vouch for each other.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp
from scipy.spatial import KDTree

from ..basics import constants
from ..basics.arrays import Array
from ..basics.groups import linked_groups, scrambled
from ..errors import InputError
from ..model.model import Model
from ..model.observations import PINNED_PIECE, Observations, real_columns_of
from ..model.support import side_units
from ..samples.sites import first_sites, position_keys
from ..surfaces.surface import Batch, Places, Surface

LEAST_SITES = 3
MOST_VALUES, MOST_WITH_EFFECTS = 10_000_000, 100_000_000  # of sites times columns, which are held in memory
MOST_WEIGHT = 1e3  # times that of a heavy site. The field already passes through such a one, and more loses digits.


@dataclass(frozen=True, kw_only=True)
class Sites(Observations):
    """Observations that stand for all samples of a model."""

    true_weights: Array  # the sum over the samples at each site; `weights` are capped
    scatter: Array  # for each real column, the weighted mean square of the samples about their sites' means
    columns: Array  # their numbers in the model
    share: float  # of all sites, that these are
    rows_a_site: float  # on the mean

    @property
    def total(self) -> int:
        """The number of all sites."""
        return round(len(self) / self.share)

    def of(self, fields: Array) -> "Sites":
        """Return some of the fields."""
        own = real_columns_of(fields, self.width)
        return replace(self, values=self.values[:, own], scatter=self.scatter[own], columns=self.columns[own])

    def only(self, rows: Array) -> "Sites":
        """Return some of the sites."""
        return replace(self, **vars(self.take(rows)), true_weights=self.true_weights[rows])

    def less(self, effects: Array) -> "Sites":
        """Return what some known effects leave of the values."""
        assert self.effects is not None
        return replace(self, values=self.values - self.effects.times(effects), effects=None)


def find_sites(model: Model) -> Sites:
    """Merge the repeats among a model's samples, and keep the sites that come first."""
    surface, samples = model.spaces.surface, model.samples
    samples.hold()
    effects = model.effects
    if effects is None:
        most = min(constants.MOST_SITES, MOST_VALUES // samples.columns)
        found = first_sites(samples, most)
        share = 1.0 if len(found.weights) < most else min(float(position_keys(found.places)[-1]) / 2.0**64, 1 - 1e-9)
        kinds = np.zeros(len(found.weights), np.uint64)
    else:
        found, rows, kinds, share = _sites_with_effects(model)
        effects = effects.take(rows)
    (places, weights, sums), rows = _with_twins_merged(surface, found, kinds)

    means, squares = np.hsplit(sums / weights[:, None], 2)
    scatter = weights @ (squares - means**2) / weights.sum()
    piece = surface.layout.component[places.patch]
    is_pinned = model.spaces.pinned_pieces[piece]
    sites = Sites(
        places,
        np.where(is_pinned, PINNED_PIECE, piece),
        np.minimum(weights, MOST_WEIGHT * heavy_weight(weights)),
        means,
        model.width,
        None if effects is None else effects.take(rows),
        true_weights=weights,
        scatter=np.where(scatter > 1e-15, scatter, 0),
        columns=np.arange(samples.columns),
        share=share,
        rows_a_site=max(samples.count * share / len(weights), 1.0) if share == 1 or scatter.any() else 1.0,
    )
    is_alone = (np.bincount(piece)[piece] == 1) & ~is_pinned  # so that nothing can predict it
    sites = sites.only(np.flatnonzero(~is_alone))
    positions = len(np.unique(position_keys(sites.places)))
    if positions < LEAST_SITES:
        count = len(np.unique(position_keys(places)))
        alone = " One that is alone on its piece does not count." if count >= LEAST_SITES else ""
        raise InputError(
            f"Too few samples: choosing the level and the smoothing takes at least {LEAST_SITES} distinct "
            f"positions, but there are {count}.{alone}"
        )
    return sites


def heavy_weight(weights: Array) -> float:
    """Return the least weight among the heaviest share of the sites, or among the heaviest 200."""
    count = int(np.clip(constants.HEAVY_SHARE * len(weights), 2, 200))
    rank = max(len(weights) - count, 0)
    return np.partition(weights, rank)[rank]


def score_weights(sites: Observations) -> Array:
    """Return the weights in a score, of which no few can decide alone."""
    return np.minimum(sites.weights, 4 * heavy_weight(sites.weights))


def _sites_with_effects(model: Model) -> tuple[Batch, Array, Array, float]:
    """Rows are one site only if their group and their covariates are the same too.

    Return the sums, a row of each site, a key for its effects, and the share of the sites that is kept.
    """
    assert model.effects is not None
    (places, weights, values), (groups, covariates) = model.samples.whole(), model.effects
    kinds = model.effects.codes.astype(np.uint64)
    for column in covariates.T:
        kinds = scrambled(kinds + (column + 0.0).view(np.uint64))
    _, first, site = np.unique(scrambled(position_keys(places) + kinds), return_index=True, return_inverse=True)
    most = min(constants.MOST_SITES, MOST_WITH_EFFECTS // (groups.shape[1] + covariates.shape[1]))
    add = _adding(site)[:most]
    sums = Batch(places.take(first[:most]), add @ weights, add @ (weights[:, None] * np.hstack([values, values**2])))
    return sums, first[:most], kinds[first[:most]], add.shape[0] / len(first)


def _with_twins_merged(surface: Surface, sums: Batch, kinds: Array) -> tuple[Batch, Array]:
    """Merge sites that nearly coincide, as a row and its rounded copy do. Return a row of each new site too.

    Left apart, they would pass for proof that there is no noise. They meet at their mean position, which changes a
    smooth field's value only to the second order.
    """
    (patch, coordinates), weights, values = sums
    count = len(weights)
    if count < 2 * LEAST_SITES:
        return sums, np.arange(count)
    points = surface.chart(sums.places)[0] / side_units(surface)
    distances, nearest = KDTree(points, balanced_tree=False).query(points, [2, 3, 4, min(9, count)], workers=-1)
    share = (constants.CHANCE_OF_TWINS / 8) ** (1 / min(coordinates.shape[1], 2))  # of the eighth neighbour's distance
    own, rank = np.nonzero(distances[:, :-1] < share * distances[:, -1:])
    other = nearest[own, rank]
    is_near = np.abs(coordinates[own] - coordinates[other]).max(axis=1) < 0.5  # unlike the two sides of a seam
    is_twin = is_near & (patch[own] == patch[other]) & (kinds[own] == kinds[other])
    site = linked_groups(count, own[is_twin], other[is_twin])
    first, add = np.unique(site, return_index=True)[1], _adding(site)
    totals = add @ weights
    shifts = add @ (weights[:, None] * (coordinates - coordinates[first][site])) / totals[:, None]
    return Batch(Places(patch[first], coordinates[first] + shifts), totals, add @ values), first


def _adding(site: Array) -> sp.csr_array:
    return sp.csr_array((np.ones(len(site)), (site, np.arange(len(site)))))
