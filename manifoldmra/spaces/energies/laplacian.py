"""Powers of the Laplacian on a curved surface, from the values of functions alone.

The Laplacian of a function is tested against one hat for each spline, and divided by the hats' masses.
That needs no second derivatives, so it also charges a kink along a seam.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ...basics.arrays import Array, Sparse
from ...linalg.products import product
from ...splines.hats import Hats
from ...surfaces.surface import Nodes, Surface, area_element
from ..rows import Blocks
from ..tensor import Tensor, over_surface

LEAST_MASS = 0.01  # of the mean; far smaller cells would be stiff beyond double precision
LEAST_METRIC = 1e-10  # added to the metric, for cells that lie on faces with no area


class Laplacian(NamedTuple):
    """The forms from which every order of energy is made, on the surface scaled to unit area."""

    stiffness: Sparse  # ∫ ∇φ·∇φ
    tested: Sparse  # ∫ ∇hat·∇φ
    hat_stiffness: Sparse  # ∫ ∇hat·∇hat
    mass: Array  # ∫ hat

    @classmethod
    def on_grid(cls, surface: Surface, grid: Array, functions: Sparse, hats: Sparse) -> "Laplacian":
        """Make the forms from the values of the functions and of the hats on a square grid in each patch."""
        stiffness, mass = _bilinear_forms(surface, grid)
        on_functions, transposed, mass = product(stiffness, functions), hats.T.tocsr(), hats.T @ mass
        return cls(
            product(functions.T.tocsr(), on_functions),
            product(transposed, on_functions),
            product(transposed, product(stiffness, hats)),
            np.maximum(mass, LEAST_MASS * mass.mean()),
        )

    def energy(self, order: int) -> Sparse:
        """Return the matrix of ∫|∇f|², ∫(Δf)², ∫|∇Δf|² or ∫(ΔΔf)², for the orders 1 to 4.

        With T = `tested`, H = `hat_stiffness` and M = diag(`mass`), -Δ is D = M⁻¹T, as in a mixed method (Ciarlet and
        Raviart, 1974). The orders 2 to 4 are then TᵀD, DᵀHD and DᵀHM⁻¹HD.
        """
        if order == 1:
            return self.stiffness
        per_mass = sp.diags_array(1 / self.mass, format="csr")
        power = per_mass @ self.tested
        if order == 2:
            return product(self.tested.T.tocsr(), power)
        next_tested = product(self.hat_stiffness, power)
        return product(next_tested.T.tocsr(), power if order == 3 else per_mass @ next_tested)


def _bilinear_forms(surface: Surface, grid: Array) -> tuple[Sparse, Array]:
    """Return the stiffness matrix and the masses of bilinear elements on the grid, patch by patch."""
    tensor = Tensor(surface.layout.count, [Hats(grid)] * 2)
    corners = np.arange(tensor.size).reshape(tensor.shape)[:, :-1, :-1].ravel()
    area, uu, uv, vv = _mean_metrics(surface, tensor, grid)[:, corners]
    scale = area / (uu * vv - uv**2)

    along_u, along_v, twist = np.array([[-0.5, -0.5, 0.5, 0.5], [-0.5, 0.5, -0.5, 0.5], [1, -1, -1, 1]])
    shapes = [
        np.outer(along_u, along_u) + np.outer(twist, twist) / 12,
        np.outer(along_u, along_v) + np.outer(along_v, along_u),
        np.outer(along_v, along_v) + np.outer(twist, twist) / 12,
    ]
    blocks = np.tensordot(scale * [vv, -uv, uu], shapes, axes=(0, 0))
    offsets, stiffness = np.array([0, 1, len(grid), len(grid) + 1]), tensor.banded_sum()
    stiffness.add(Blocks(corners, offsets, corners, offsets, blocks))
    return stiffness.matrix(), np.bincount((corners[:, None] + offsets).ravel(), np.repeat(area / 4, 4), tensor.size)


def _mean_metrics(surface: Surface, tensor: Tensor, grid: Array) -> Array:
    """Return each cell's area and mean metric, with its sides as units, under the number of its first corner.

    Averaging the metric, and not its inverse, keeps a squashed face from locking a whole cell.
    """

    def sums(nodes: Nodes) -> tuple[int, Array]:
        first = tensor.rows(nodes.places).first
        steps = np.diff(grid)[np.column_stack(np.unravel_index(first, tensor.shape)[1:])]
        tangents = nodes.tangents * (steps / np.sqrt(surface.area))[:, :, None]
        area = nodes.weights / surface.area
        with np.errstate(all="ignore"):
            share = area / area_element(tangents)
            metric = [
                share * np.einsum("nc,nc->n", tangents[:, a], tangents[:, b]) for a, b in ((0, 0), (0, 1), (1, 1))
            ]
        usable, start = np.isfinite(metric[0] + metric[2]), first.min()
        return start, np.array([np.bincount(first - start, np.where(usable, q, 0)) for q in (area, share, *metric)])

    total = np.zeros((5, tensor.size))
    for start, part in over_surface(surface, [grid, grid], 1, sums):
        total[:, start : start + part.shape[1]] += part
    uu, uv, vv = total[2:] / total[1].clip(1e-300)
    floor = LEAST_METRIC * (uu + vv + LEAST_METRIC / tensor.size)
    return np.array([total[0] + floor, uu + floor, uv, vv + floor])
