"""What every way of joining patches provides. A join is the same for all levels, which nests the spaces."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ...basics.arrays import Array, Sparse
from ...surfaces.surface import Places, Surface
from ..tensor import Tensor


class Terms(NamedTuple):
    """A joined function at some points is `mix` times the patches' own splines at `places`."""

    mix: Sparse
    places: Places

    @classmethod
    def of(cls, count: int, rows: Array, places: Places, weights: Array) -> "Terms":
        """Return the terms that add to these rows of `count` points."""
        return cls(sp.csr_array((weights, (rows, np.arange(len(rows)))), shape=(count, len(rows))), places)

    def over(self, tensor_values: Array) -> "Terms":
        """Return the terms divided by the function that has these values at the places."""
        return Terms(sp.csr_array(sp.diags_array(1 / (self.mix @ tensor_values)) @ self.mix), self.places)


class Join(ABC):
    """The resolution of the identity: R_i keeps the joined functions that patch i owns."""

    least_cells = 1
    relative_cost = 1  # about the cost of solving for an unknown, over that with `glue`
    is_frame = False  # whether different coefficients can give the same function

    def __init__(self, surface: Surface) -> None:
        self.surface = surface

    @abstractmethod
    def numbers(self, tensor: Tensor) -> tuple[Array, Array]:
        """Return the joined function of each tensor function, or -1; and the tensor function that owns each."""

    def terms(self, places: Places) -> Terms | None:
        """Return what adds up at some places, or None if that is just each patch's own splines there."""
        return None

    def constant(self, tensor: Tensor) -> Array:
        """Return the coefficients of the function 1 in the tensor splines."""
        return np.ones(tensor.size)

    def _numbered(self, tensor: Tensor, kept: Array) -> tuple[Array, Array]:
        """Number the kept tensor functions patch by patch, from the first patch to the last."""
        order = self.surface.layout.order
        owned = np.arange(tensor.size).reshape(tensor.shape)[order][kept.reshape(tensor.shape)[order]]
        number = np.full(tensor.size, -1)
        number[owned] = np.arange(len(owned))
        return number, owned


def smooth_step(x: Array) -> Array:
    """Rise from 0 to 1 on [0, 1], with four continuous derivatives."""
    x = x.clip(0, 1)
    return x**5 * np.polyval([70, 35, 15, 5, 1], 1 - x)
