"""Cholesky factors, with a measure of how far they can be trusted."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ..basics.arrays import Array, Sparse
from ..errors import InputError
from ..linalg.cholesky import Cholesky, NotPositiveError
from ..linalg.pattern import Pattern
from ..spaces.space import Space

MOST_UNKNOWNS = {1: 5_000_000, 2: 600_000, 3: 80_000}  # by the number of axes: a factor of about 5 GB
FRAME_RIDGE = 1e-12
SOUND_RCOND = 1e-13  # below which rounding would show in the field


class Factored(NamedTuple):
    """A factor, and the eigenvector of its matrix's least eigenvalue."""

    factor: Cholesky
    weakest_mode: Array  # with the energy 1
    rcond: float  # about the reciprocal condition number, at unit diagonal

    @property
    def sensitivity(self) -> float:
        """About the most that one coefficient moves for a unit of the objective's root."""
        return float(np.abs(self.weakest_mode).max())


def factored(matrix: Sparse) -> Factored | None:
    """Factor a single matrix."""
    pattern = Pattern([matrix])
    return factored_entries(pattern, pattern.entries(matrix))


def factored_entries(pattern: Pattern, entries: Array) -> Factored | None:
    """Return None if the matrix is not positive definite in double precision.

    With D the diagonal, v ← A⁻¹Dv tends to the weakest mode, and the Rayleigh quotient vᵀAv / vᵀDv gives `rcond`.
    """
    try:
        factor = Cholesky(pattern, entries)
    except NotPositiveError:
        return None
    # Two steps of inverse iteration find the weakest mode.
    diagonal = entries[pattern.diagonal]
    mode = factor.solve(np.sqrt(diagonal) * np.random.default_rng(0).normal(size=pattern.size))
    mode = factor.solve(push := diagonal * mode / np.abs(mode).max())
    mode /= np.sqrt(np.einsum("n,n", mode, push))
    return Factored(factor, mode, 1 / np.einsum("n,n,n", diagonal, mode, mode))


def frame_ridge(diagonal: Array) -> Array:
    """Return what to add to a frame's diagonal, to pick small coefficients among the many for the same function."""
    return FRAME_RIDGE * (diagonal + np.median(diagonal[diagonal > 0]))


def gram_solver(space: Space, gram: Sparse) -> Callable[[Array], Array]:
    """Return what takes the integrals of a function times the basis to the coefficients of its projection."""
    require_factorable(space)
    if not space.is_frame:
        return Cholesky.of(gram).solve
    factor = Cholesky.of(gram + sp.diags_array(frame_ridge(gram.diagonal())))

    def solve(moments: Array) -> Array:
        coefficients = factor.solve(moments)
        return coefficients + factor.solve(moments - gram @ coefficients)

    return solve


def is_factorable(space: Space) -> bool:
    """Tell whether a factor would fit in memory."""
    return space.dimension * space.family.join.relative_cost <= MOST_UNKNOWNS[space.axes]


def require_factorable(space: Space) -> None:
    """Refuse a space whose factor would not fit in memory."""
    if not is_factorable(space):
        raise InputError(f"{space} has {space.dimension:,} unknowns, too many to factor. Choose a coarser level.")
