"""Powers of the Laplacian on a curved surface, from the values of functions alone.

The Laplacian of a function is tested against one hat for each spline, and divided by the hats' masses.
That needs no second derivatives, so it also charges a kink along a seam.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ...basics.arrays import Array, Sparse
from ...linalg.products import product
from ..rows import Blocks
from .cells import Cells, determinant
from .metric import Metric

LEAST_MASS = 0.01  # of the mean; far smaller cells would be stiff beyond double precision


class OnGrid(NamedTuple):
    """The values of the functions and of the hats at the corners of some cells, which no metric changes."""

    cells: Cells
    functions: Sparse
    hats: Sparse


class Laplacian:
    """The forms from which every order of energy is made, on the surface scaled to unit area."""

    def __init__(self, on_grid: OnGrid, metric: Metric | None) -> None:
        cells, functions, hats = on_grid
        stiffness, mass = _bilinear_forms(cells, metric)
        on_functions, transposed, mass = product(stiffness, functions), hats.T.tocsr(), hats.T @ mass
        self.tested = product(transposed, on_functions)  # ∫ ∇hat·∇φ
        self.hat_stiffness = product(transposed, product(stiffness, hats))  # ∫ ∇hat·∇hat
        self.mass = np.maximum(mass, LEAST_MASS * mass.mean())  # ∫ hat
        self._energies = {1: product(functions.T.tocsr(), on_functions)}

    def energy(self, order: int) -> Sparse:
        """Return the matrix of ∫|∇f|², ∫(Δf)², ∫|∇Δf|² or ∫(ΔΔf)², for the orders 1 to 4.

        With T = `tested`, H = `hat_stiffness` and M = diag(`mass`), -Δ is D = M⁻¹T, as in a mixed method (Ciarlet and
        Raviart, 1974). The orders 2 to 4 are then TᵀD, DᵀHD and DᵀHM⁻¹HD.
        """
        if order not in self._energies:
            self._energies[order] = self._higher_energy(order)
        return self._energies[order]

    def _higher_energy(self, order: int) -> Sparse:
        per_mass = sp.diags_array(1 / self.mass, format="csr")
        power = per_mass @ self.tested
        if order == 2:
            return product(self.tested.T.tocsr(), power)
        next_tested = product(self.hat_stiffness, power)
        return product(next_tested.T.tocsr(), power if order == 3 else per_mass @ next_tested)


def _bilinear_forms(cells: Cells, metric: Metric | None) -> tuple[Sparse, Array]:
    """Return the stiffness matrix and the masses of bilinear elements on the grid, patch by patch."""
    tensor, corners, side = cells.tensor, cells.corners, cells.tensor.shape[1]
    area, (uu, uv, vv) = cells.metrics(metric)
    scale = area / determinant(np.array([uu, uv, vv]))

    along_u, along_v, twist = np.array([[-0.5, -0.5, 0.5, 0.5], [-0.5, 0.5, -0.5, 0.5], [1, -1, -1, 1]])
    shapes = [
        np.outer(along_u, along_u) + np.outer(twist, twist) / 12,
        np.outer(along_u, along_v) + np.outer(along_v, along_u),
        np.outer(along_v, along_v) + np.outer(twist, twist) / 12,
    ]
    blocks = np.tensordot(scale * [vv, -uv, uu], shapes, axes=(0, 0))
    offsets, stiffness = np.array([0, 1, side, side + 1]), tensor.banded_sum()
    stiffness.add(Blocks(corners, offsets, corners, offsets, blocks))
    return stiffness.matrix(), np.bincount((corners[:, None] + offsets).ravel(), np.repeat(area / 4, 4), tensor.size)
