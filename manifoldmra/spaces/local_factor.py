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

PARTS = "levels", "keys", "logs"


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
        for level in self.terms:
            keys, hats = hats_at(layout, level, places)
            total += hats @ self.logs(level, keys)
        return np.exp(total)

    def logs(self, level: int, keys: Array) -> Array:
        """Return the coefficients of some hats."""
        if level not in self.terms:
            return np.zeros(len(keys))
        rows, is_kept = looked_up(self.terms[level][0], keys)
        return self.terms[level][1][rows] * is_kept

    def state(self, name: str) -> dict[str, Array]:
        """Return the arrays for a file, under a name."""
        levels = np.repeat(np.array(list(self.terms), int), [len(keys) for keys, _ in self.terms.values()])
        tables = levels, *map(np.concatenate, zip(*self.terms.values(), strict=True))
        return dict(zip((f"{name}.{part}" for part in PARTS), tables, strict=True)) if self else {}

    @classmethod
    def from_state(cls, state: Mapping[str, Array], name: str) -> "LocalFactor":
        """Undo `state`, or raise a `ValueError`."""
        if f"{name}.levels" not in state:
            return cls({})
        levels, keys, logs = (state[f"{name}.{part}"] for part in PARTS)
        is_whole = levels.shape == keys.shape == logs.shape and levels.dtype.kind == keys.dtype.kind == "i"
        if not (
            is_whole and logs.dtype == float and (np.abs(logs) < 100).all() and ((levels >= 0) & (levels < 44)).all()
        ):
            raise ValueError(f"its local factor {name!r} is out of range")
        return cls({level: (keys[levels == level], logs[levels == level]) for level in np.unique(levels).tolist()})


EVEN = LocalFactor({})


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


class HatPool:
    """Estimates a factor from evidence at some places, pooled on the hats of some levels."""

    def __init__(self, layout: Layout, levels: range, places: Places) -> None:
        self._hats = {level: hats_at(layout, level, places) for level in levels}

    def updated(
        self, factor: LocalFactor, counts: Array, squares: Array, prior: float, pace: float = 1.0, least: float = 0.0
    ) -> LocalFactor:
        """Return the precisions under which some `squares`, standardised by `factor`, would add up to the `counts`.

        From coarse to fine, each hat gets (Σ counts + prior) / (Σ squares + prior), with its own part taken out of the
        squares. That is the posterior mean under a gamma prior, which shrinks each level towards the one before.
        A hat whose counts are under `least` keeps the factor 1.
        """
        terms = {}
        for level, (keys, hats) in self._hats.items():
            before = factor.logs(level, keys)
            evidence = hats.T @ counts
            target = np.log((evidence + prior) / (hats.T @ squares * np.exp(-before) + prior))
            target[evidence < least] = 0
            logs = (before + pace * (target - before)).round(2)
            squares = squares * np.exp(hats @ (logs - before) / pace)
            terms[level] = keys[logs != 0], logs[logs != 0]
        return LocalFactor(terms)

    def values(self, factor: LocalFactor) -> Array:
        """Return those at the places, of a factor on these levels."""
        return np.exp(sum(hats @ factor.logs(level, keys) for level, (keys, hats) in self._hats.items()))
