"""Values at points, held in memory, as the likelihood and validation see them."""

from dataclasses import dataclass, replace

import numpy as np

from ..basics.arrays import Array, Sparse
from ..basics.caching import once
from ..spaces.space import Space
from ..surfaces.surface import Batch, Places
from .terms.effects import Effects

PINNED_PIECE = -1  # stands for all pieces of the surface that their boundary holds


@dataclass(frozen=True)
class Observations:
    """Each array has a row for each site. `width` real columns make one field: two if it is complex."""

    places: Places
    piece: Array  # the connected piece of the surface on which each site lies
    weights: Array  # inverse variances, up to a factor
    values: Array  # (sites, columns)
    width: int = 1
    effects: Effects | None = None

    def __len__(self) -> int:
        return len(self.weights)

    @property
    def fields(self) -> int:
        """The number of real or complex columns, or of vectors."""
        return self.values.shape[1] // self.width

    @property
    def batch(self) -> Batch:
        """The same rows, for sums over them."""
        return Batch(self.places, self.weights, self.values)

    def matrix(self, space: Space) -> Sparse:
        """Return the matrix that takes a function's coefficients to what these rows observe of it."""
        return space.basis_at(self.places)

    @once
    def free_pieces(self) -> Array:
        """The pieces with a site, on which the field has a mean of its own."""
        return np.unique(self.piece[self.piece != PINNED_PIECE])

    @once
    def freedom(self) -> int:
        """The number of sites, less one for the mean of each free piece and one for each covariate."""
        covariates = 0 if self.effects is None else self.effects.covariates.shape[1]
        return max(len(self) - len(self.free_pieces) - covariates, 1)

    @once
    def contrasts(self) -> Array:
        """A matrix C whose columns sum to zero on each free piece, and for which CᵀW⁻¹C = I."""
        roots = np.sqrt(self.weights)[:, None]
        constants = roots * (self.piece[:, None] == self.free_pieces)
        return roots * np.linalg.qr(constants, "complete")[0][:, constants.shape[1] :]

    def by_field(self, table: Array) -> Array:
        """Add up the real columns of each field, along the last axis of a table."""
        return table.reshape(*table.shape[:-1], -1, self.width).sum(axis=-1)

    def take(self, rows: Array) -> "Observations":
        """Return some of the rows."""
        effects = None if self.effects is None else self.effects.take(rows)
        places = self.places.take(rows)
        return Observations(places, self.piece[rows], self.weights[rows], self.values[rows], self.width, effects)

    def in_one_piece(self) -> "Observations":
        """Return the same rows as a field in space sees them, which has one mean for all pieces."""
        return replace(self, piece=np.zeros_like(self.piece))


def real_columns_of(fields: Array, width: int) -> Array:
    """Return the numbers of the real columns that make up some fields."""
    return (width * np.asarray(fields)[:, None] + np.arange(width)).ravel()
