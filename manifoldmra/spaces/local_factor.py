"""A positive function on a surface, whose logarithm is a sum of hats from several levels."""

from collections.abc import Mapping
from functools import reduce

import numpy as np
import scipy.sparse as sp

from ..basics.arrays import Array, Sparse
from ..surfaces.layout import Layout
from ..surfaces.surface import Places
from .refined.lattice import Lattice, looked_up
from .rows import tensor_product


class LocalFactor:
    """`terms[level]` has the sorted keys of some hats, and their coefficients. The others have 0."""

    def __init__(self, terms: Mapping[int, tuple[Array, Array]]) -> None:
        self.terms = {level: (keys, logs) for level, (keys, logs) in sorted(terms.items()) if len(keys)}
        self._identity = tuple((level, keys.tobytes(), logs.tobytes()) for level, (keys, logs) in self.terms.items())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, LocalFactor) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    def __bool__(self) -> bool:
        return bool(self.terms)

    def __call__(self, layout: Layout, places: Places) -> Array:
        """Return its values."""
        total = np.zeros(len(places.patch))
        for level, (keys, logs) in self.terms.items():
            own, hats = hats_at(layout, level, places)
            rows, is_kept = looked_up(keys, own)
            total += hats @ (logs[rows] * is_kept)
        return np.exp(total)


def hats_at(layout: Layout, level: int, places: Places) -> tuple[Array, Sparse]:
    """Return the sorted keys of the glued hats of a level that live at some places, and their values there."""
    cells, nodes = Lattice(layout, level), Lattice(layout, level, 1)
    index = cells.cell_positions(places)
    occupied, cell = np.unique(cells.keys(places.patch, index), return_inverse=True)
    corners = nodes.on_cells(*cells.positions(occupied))
    keys, number = np.unique(nodes.glued(corners.ravel())[0], return_inverse=True)
    values = reduce(tensor_product, (np.array([1 - t, t]) for t in (places.coordinates * cells.cells - index).T))
    columns, starts = number.reshape(corners.shape)[cell].ravel(), len(values) * np.arange(len(cell) + 1)
    return keys, sp.csr_array((values.T.ravel(), columns, starts), shape=(len(cell), len(keys)))
