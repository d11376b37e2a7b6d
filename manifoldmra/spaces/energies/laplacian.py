"""Powers of the Laplacian on a curved surface, from the values of functions alone.

The Laplacian of a function is tested against one hat for each spline, and divided by the hats' masses.
That needs no second derivatives, so it also charges a kink along a seam. Against a hat on the boundary it
charges the slope across that too, so those hats are left out where the values there are fixed.
"""

from copy import copy
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ...basics.arrays import Array, Sparse
from ...basics.caching import once
from ...linalg.products import product
from ...surfaces.surface import Places
from .cells import BoxCells, Cells, along_grain, determinant
from .metric import Metric

LEAST_MASS = 0.01  # of the usual one; far smaller cells would be stiff beyond double precision

_U, _V, _TWIST = np.array([[-0.5, -0.5, 0.5, 0.5], [-0.5, 0.5, -0.5, 0.5], [1, -1, -1, 1]])
BILINEAR = np.array(  # the stiffness of a cell for each entry of the inverse metric
    [
        np.outer(_U, _U) + np.outer(_TWIST, _TWIST) / 12,
        np.outer(_U, _V) + np.outer(_V, _U),
        np.outer(_V, _V) + np.outer(_TWIST, _TWIST) / 12,
    ]
)


class OnGrid(NamedTuple):
    """The values of the functions and of the hats at the corners of some cells, which no metric changes."""

    cells: Cells | BoxCells
    functions: Sparse
    hats: Sparse
    usual_mass: Array | float  # of each hat, if all patches were alike and even
    is_pinned: Array | None = None  # of each hat, if the functions are held at 0 on the boundary


class Laplacian:
    """The forms from which every order of energy is made, on the surface scaled to unit area."""

    def __init__(self, on_grid: OnGrid, metric: Metric | None, tensors: Array | None = None) -> None:
        """`tensors` are those of a `Grain` on each cell."""
        cells, self._functions, self._hats, usual_mass, self._is_pinned = on_grid
        self._grid = cells.grid
        self._weights: Array | None = None
        self._area, entries = cells.metrics(metric)
        uu, uv, vv = entries if tensors is None else along_grain(entries, cells.pulled_back(tensors))
        self._inverse_metric = self._area / determinant(entries) * [vv, -uv, uu]
        stiffness, transposed = self._stiffness(), self._hats.T.tocsr()
        on_functions = product(stiffness, self._functions)
        self.of_hats = product(transposed, product(stiffness, self._hats))  # ∫ ∇hat·∇hat
        self.tested = self._inner(product(transposed, on_functions))  # ∫ ∇hat·∇φ
        self.hat_stiffness = self._inner(self.of_hats)
        self._true_mass = transposed @ self._grid.to_nodes(self._area)
        self.mass = np.maximum(self._true_mass, LEAST_MASS * usual_mass)  # ∫ hat
        self._energies = {1: product(self._functions.T.tocsr(), on_functions)}

    @once
    def centres(self) -> Places:
        """Those of the cells."""
        return self._grid.boxes.centres

    def weighted(self, weights: Array) -> "Laplacian":
        """Return the same with a weight on each cell, under the outer integral."""
        other = copy(self)
        other._weights, other._energies = weights, {}
        return other

    def energy(self, order: int) -> Sparse:
        """Return the matrix of ∫|∇f|², ∫(Δf)², ∫|∇Δf|² or ∫(ΔΔf)², for the orders 1 to 4.

        With T = `tested`, H = `hat_stiffness` and M = diag(`mass`), -Δ is D = M⁻¹T, as in a mixed method (Ciarlet and
        Raviart, 1974). The orders 2 to 4 are then TᵀD, DᵀHD and DᵀHM⁻¹HD.
        """
        if order not in self._energies:
            self._energies[order] = self._odd_energy(order) if order % 2 else self._even_energy(order)
        return self._energies[order]

    def densities(self, order: int, coefficients: Array) -> Array:
        """Return each cell's part of the energy of the functions in a table."""
        power = self.tested @ coefficients / self.mass[:, None]
        power = self.hat_stiffness @ power / self.mass[:, None] if order == 4 else power
        if order % 2:
            local = (self._functions @ coefficients if order == 1 else self._hats @ power)[self._grid.corners]
            u, v, twist = (np.einsum("k,nkc->nc", row, local) for row in (_U, _V, _TWIST))
            forms = np.array([u**2 + twist**2 / 12, 2 * u * v, v**2 + twist**2 / 12]).sum(axis=2)
            parts = (self._inverse_metric * forms).sum(axis=0)
        else:
            squares = (power**2).sum(axis=1) * self.mass / self._true_mass
            parts = (self._hats @ squares)[self._grid.corners].mean(axis=1) * self._area
        return parts if self._weights is None else parts * self._weights

    def _inner(self, tested: Sparse) -> Sparse:
        """Return a form without the rows of the hats that are pinned."""
        return tested if self._is_pinned is None else sp.diags_array(1.0 * ~self._is_pinned, format="csr") @ tested

    def _odd_energy(self, order: int) -> Sparse:
        if order == 1:
            return product(self._functions.T.tocsr(), product(self._stiffness(), self._functions))
        stiffness, power = self.hat_stiffness, _divided(self.tested, self.mass)
        if self._weights is not None:
            stiffness = product(self._hats.T.tocsr(), product(self._stiffness(), self._hats))
        return product(product(stiffness, power).T.tocsr(), power)

    def _even_energy(self, order: int) -> Sparse:
        tested, mass = self.tested, self.mass
        if order == 4:
            tested = product(self.hat_stiffness, _divided(tested, mass))
        if self._weights is not None:
            mass = mass * self._true_mass / (self._hats.T @ self._grid.to_nodes(self._area * self._weights))
        return product(tested.T.tocsr(), _divided(tested, mass))

    def _stiffness(self) -> Sparse:
        """Return that of bilinear elements on the grid, patch by patch."""
        factors = self._inverse_metric if self._weights is None else self._inverse_metric * self._weights
        return self._grid.summed(np.tensordot(factors, BILINEAR, axes=(0, 0)))


def _divided(matrix: Sparse, mass: Array) -> Sparse:
    return sp.diags_array(1 / mass, format="csr") @ matrix
