"""Nodes and weights for the integrals over some regions."""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from ...basics.arrays import Array, Sparse, real_columns, shaped_like
from ...basics.compiled import CHUNK, chunks, in_threads
from ...surfaces.surface import Places
from ..nodal import node_areas
from ..space import Space

NUMBERS_AT_ONCE = 2**20
FEW_COLUMNS = 8  # whose values take less time than the integrals of the basis


class Rule(NamedTuple):
    """`weights` has a row for each region, and a column for each of the `places`."""

    places: Places
    weights: Sparse

    @classmethod
    def of(cls, places: Places, weights: Array, region: Array, count: int) -> "Rule":
        """Return the rule for so many regions, whose nodes each belong to one."""
        starts = np.arange(len(weights) + 1)
        return cls(places, sp.csc_array((weights, region, starts), shape=(count, len(weights))))

    @classmethod
    def whole(cls, hats: Space) -> "Rule":
        """Return the trapezoidal rule for all of a surface."""
        return cls.of(hats.nodes, node_areas(hats), np.zeros(hats.dimension, int), 1)

    @classmethod
    def stacked(cls, rules: Sequence["Rule"]) -> "Rule":
        """Return the rule for the regions of all, in turn."""
        places = Places(*map(np.concatenate, zip(*(rule.places for rule in rules), strict=True)))
        return cls(places, sp.csc_array(sp.block_diag([rule.weights for rule in rules], format="csc")))

    @property
    def areas(self) -> Array:
        """That of each region."""
        return np.asarray(self.weights.sum(axis=1))

    def sums(self, values_at: Callable[[Places], Any], columns: int = 1) -> Any:
        """Return for each region the integrals of a table of about so many columns, which may be sparse."""
        weights = sp.csc_array(self.weights)
        parts = chunks(weights.shape[1], int(np.clip(NUMBERS_AT_ONCE // columns, 256, 4 * CHUNK))) or [slice(0, 0)]
        sums = in_threads(lambda part: weights[:, part] @ values_at(self.places.take(part)), parts)
        return reduce(lambda total, part: total + part, sums)

    def of_splines(self, space: Space, table: Array) -> Array:
        """Return for each region the integrals of the functions that have these coefficients."""
        if table.shape[1] > FEW_COLUMNS:
            return self.sums(space.basis_at) @ table
        return shaped_like(self.sums(space.evaluator(real_columns(table))), table)

    def with_rows_of(self, others: Sequence["Rule"]) -> "Rule":
        """Return the rule for the regions of this one and then of others, which have the same places."""
        return Rule(self.places, sp.vstack([rule.weights for rule in (self, *others)], format="csc"))

    def times(self, factors: Array) -> "Rule":
        """Return the rule with a factor on the weights at each place."""
        return Rule(self.places, sp.csc_array(self.weights @ sp.diags_array(factors)))

    def lumped(self, hats: Space) -> "Rule":
        """Return the rule that first interpolates by some hats, unless this one has fewer nodes than they."""
        if len(self.places.patch) <= hats.dimension:
            return self
        return Rule(hats.nodes, self.sums(hats.basis_at)).pruned()

    def pruned(self) -> "Rule":
        """Return the same without the nodes that have no weight."""
        weights = sp.csc_array(self.weights)
        used = np.flatnonzero(np.diff(weights.indptr))
        return Rule(self.places.take(used), weights[:, used])
