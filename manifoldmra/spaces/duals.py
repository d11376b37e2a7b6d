"""The global dual basis Σ R_i* Ṽ_j(Ω_i): local duals on each patch, in the measure of its parameters."""

from collections.abc import Sequence
from functools import reduce

import numpy as np
import scipy.sparse as sp

from ..basics.arrays import Array, Sparse
from ..errors import InputError
from ..splines.duals import End, dual_products, dual_refinement, least_dual_cells
from .levels import least_level
from .space import Space
from .tensor import along_axes


class LocalDuals:
    """The projector P_j with local duals, for functions of a finer space."""

    def __init__(self, space: Space, fine: Space) -> None:
        require_local_duals(space)
        self._space, self._fine_shape = space, fine.tensor.shape
        layout = space.surface.layout
        ends = np.where(layout.inflow, End.INFLOW, np.where(layout.across >= 0, End.OUTFLOW, End.FREE))
        kinds, self._kind = np.unique(ends, axis=0, return_inverse=True)
        pairs = [[(End(a), End(b)) for a, b in kind.reshape(-1, 2)] for kind in kinds]
        self._down = [self._along_axes(pair, fine.level - space.level) for pair in pairs]

        # A patch's duals also see the earlier patches' functions that reach into it. R_i* takes those away.
        products = [reduce(sp.kron, self._along_axes(pair, 0)) for pair in pairs]
        seen = sp.block_diag([products[kind] for kind in self._kind], format="csr")[space.owned] @ space.spread
        self._earlier = sp.csr_array(seen - sp.eye_array(space.dimension))
        self._earlier.eliminate_zeros()

    def _along_axes(self, ends: Sequence[tuple[End, End]], levels: int) -> list[Sparse]:
        """Return the products of this level's duals with the basis so many levels finer, along each axis."""
        matrices = []
        for interval, pair in zip(self._space.intervals, ends, strict=True):
            matrix = sp.eye_array(interval.size)
            for _ in range(levels):
                matrix, interval = matrix @ dual_refinement(interval, pair), interval.refined()
            matrices.append(sp.csr_array(matrix @ dual_products(interval, pair)))
        return matrices

    def __call__(self, on_patches: Array) -> Array:
        """Return the coefficients of P_j f, for functions f given in the fine tensor splines of each patch."""
        fine = on_patches.reshape(*self._fine_shape, -1)
        coarse = np.empty((*self._space.tensor.shape, fine.shape[-1]))
        for kind, matrices in enumerate(self._down):
            coarse[self._kind == kind] = along_axes([matrix.dot for matrix in matrices], fine[self._kind == kind])
        total = term = coarse.reshape(-1, fine.shape[-1])[self._space.owned]
        for _ in range(4 * len(self._kind) + 1):  # each step leads to a later patch, or over one's own seam
            if not (term := -(self._earlier @ term)).any():
                return total
            total = total + term
        raise InputError(f"A patch of {self._space.surface} meets itself in a way that allows no local duals.")


def least_dual_level(space: Space) -> int:
    """Return the coarsest level that has local duals."""
    return least_level(space.surface, least_dual_cells(space.spline))


def require_local_duals(space: Space) -> None:
    """Refuse a space that has no local duals."""
    if not space.is_glued:
        raise InputError(f"Only a glued space has local duals. With join={space.join!r}, use dual='canonical'.")
    if not space.is_uniform:
        raise InputError("Only a space with one level everywhere has local duals. Use dual='canonical'.")
    cells = least_dual_cells(space.spline)
    if space.level < (least := least_dual_level(space)):
        raise InputError(
            f"The local duals of {space.spline} need {cells} cells along each side of a patch, so level "
            f"{space.level} is too coarse: the least level is {least}. The canonical dual has no such limit."
        )
