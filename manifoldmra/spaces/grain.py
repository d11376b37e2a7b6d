"""The grain of a field: at each place, the directions in which it changes, and how much they prevail."""

from collections.abc import Callable, Mapping

import numpy as np

from ..basics.arrays import Array
from ..surfaces.layout import Layout
from ..surfaces.surface import Places
from .local_factor import hats_at
from .refined.lattice import Lattice, looked_up
from .refined.tree import CellTree

UPPER = np.triu_indices(3)
PARTS = "levels", "keys", "tensors"


class Grain:
    """The structure tensor ∇f∇fᵀ, smoothed and scaled to the trace 1, as a sum of hats from several levels.

    `terms[level]` has the sorted keys of some hats, and for each the six `UPPER` entries. They are in space, so that
    they mean the same on both sides of a seam; on a box they are in the coordinates of the unit square.
    """

    def __init__(self, terms: Mapping[int, tuple[Array, Array]]) -> None:
        self.terms = dict(sorted(terms.items()))
        self._identity = tuple((level, keys.tobytes(), table.tobytes()) for level, (keys, table) in self.terms.items())

    @classmethod
    def interpolating(cls, tree: CellTree, tensors_at: Callable[[Places], Array]) -> "Grain":
        """Return the grain with some tensors at the corners of a tree's cells. Each level adds what still lacks."""
        grain = cls({})
        for level in tree.levels:
            cells, nodes = Lattice(tree.layout, level), Lattice(tree.layout, level, 1)
            keys = np.unique(nodes.glued(np.unique(nodes.on_cells(*cells.positions(tree.cells(level)))))[0])
            patch, index = nodes.positions(keys)
            places = Places(patch, index / cells.cells)
            lacking = tensors_at(places) - grain(tree.layout, places)
            grain = cls(grain.terms | {level: (keys, lacking.astype(np.float32))})
        return grain

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Grain) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    def __call__(self, layout: Layout, places: Places) -> Array:
        """Return a row of entries for each place."""
        total = np.zeros((len(places.patch), 6))
        for level, (own_keys, table) in self.terms.items():
            keys, hats = hats_at(layout, level, places)
            rows, is_kept = looked_up(own_keys, keys)
            total += hats @ (table[rows] * is_kept[:, None])
        return total

    def state(self, name: str) -> dict[str, Array]:
        """Return the arrays for a file, under a name."""
        levels = np.repeat(np.array(list(self.terms), int), [len(keys) for keys, _ in self.terms.values()])
        tables = levels, *map(np.concatenate, zip(*self.terms.values(), strict=True))
        return dict(zip((f"{name}.{part}" for part in PARTS), tables, strict=True))

    @classmethod
    def from_state(cls, state: Mapping[str, Array], name: str) -> "Grain | None":
        """Undo `state`, or raise a `ValueError`. Return None if the arrays hold no grain."""
        if f"{name}.levels" not in state:
            return None
        levels, keys, table = (state[f"{name}.{part}"] for part in PARTS)
        is_whole = levels.shape == keys.shape and table.shape == (keys.size, 6) and keys.size > 0
        is_typed = levels.dtype.kind == keys.dtype.kind == "i" and table.dtype == np.float32
        if not (is_whole and is_typed and (np.abs(table) < 100).all() and ((levels >= 0) & (levels < 44)).all()):
            raise ValueError("its grain is out of range")
        return cls({level: (keys[levels == level], table[levels == level]) for level in np.unique(levels).tolist()})
