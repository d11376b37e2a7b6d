"""The cells of a space: a uniform level, of which some cells are halved, and some of their halves, and so on."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from ...basics.arrays import Array
from ...basics.compiled import CHUNK, in_threads
from ...surfaces.layout import Layout
from ...surfaces.surface import Nodes, Places, Surface
from .lattice import Lattice, deepest_level, looked_up

Result = TypeVar("Result")

TILE = {1: 1024, 2: 32, 3: 8}  # cells along each axis that get their quadrature nodes in one call
NONE = np.empty(0, np.int64)


class Boxes(NamedTuple):
    """Some cells, in the coordinates of their patches."""

    patch: Array
    low: Array
    steps: Array

    def places(self, shares: Array) -> Places:
        """Return for each cell in turn the places at some `(n, axes)` shares of its sides."""
        coordinates = self.low[:, None] + self.steps[:, None] * shares
        return Places(np.repeat(self.patch, len(shares)), coordinates.reshape(-1, self.low.shape[1]).clip(0, 1))

    @property
    def centres(self) -> Places:
        """The middle of each."""
        return Places(self.patch, self.low + self.steps / 2)


class CellTree:
    """`split[d]` has the sorted cells of `level` + d that are halved. The others are leaves, numbered by level."""

    def __init__(self, layout: Layout, level: int, split: Sequence[Array] = ()) -> None:
        self.layout, self.level, self.split = layout, level, tuple(keys for keys in split if len(keys))
        self.levels = range(level, level + len(self.split) + 1)
        self.finest = self.levels[-1]

    def __reduce__(self) -> tuple[object, ...]:
        return CellTree, (self.layout, self.level, self.split)

    @classmethod
    def checked(cls, layout: Layout, level: int, split: Sequence[Array]) -> "CellTree":
        """Return a tree from a file, or raise a `ValueError` if it is none."""
        tree = cls(layout, level, split)
        if len(tree.split) != len(split) or tree.finest > deepest_level(layout):
            raise ValueError("its refined cells have an empty level, or too many")
        for own, keys in zip(tree.levels, split, strict=False):
            is_sorted = keys.dtype == np.int64 and keys.ndim == 1 and (np.diff(keys) > 0).all()
            if not is_sorted or not looked_up(tree.cells(own), keys)[1].all():
                raise ValueError(f"its refined cells on level {own} are not among those that exist")
        return tree

    def halved_on(self, level: int) -> Array:
        """Return the cells of any level that are halved."""
        if level < self.level:
            return np.arange(Lattice(self.layout, level).size)
        return self.split[level - self.level] if level < self.finest else NONE

    def cells(self, level: int) -> Array:
        """Return those that exist on any level."""
        if level <= self.level:
            return np.arange(Lattice(self.layout, level).size)
        return Lattice(self.layout, level - 1).children(self.halved_on(level - 1))

    @cached_property
    def leaves(self) -> list[Array]:
        """The cells of each level that are not halved."""
        return [np.setdiff1d(self.cells(level), self.halved_on(level), assume_unique=True) for level in self.levels]

    @cached_property
    def starts(self) -> Array:
        """The number of the first leaf of each level, and then the count of all."""
        return np.cumsum([0, *map(len, self.leaves)])

    @cached_property
    def positions(self) -> tuple[Array, Array, Array]:
        """Each leaf's patch, its `(n, axes)` position there, and the count of cells along each axis on its level."""
        own = [
            Lattice(self.layout, level).positions(keys) for level, keys in zip(self.levels, self.leaves, strict=True)
        ]
        patch, index = map(np.concatenate, zip(*own, strict=True))
        return patch, index, np.array(self.layout.cells) << np.repeat(self.levels, np.diff(self.starts))[:, None]

    @property
    def boxes(self) -> Boxes:
        """The leaves."""
        patch, index, cells = self.positions
        return Boxes(patch, index / cells, 1 / cells)

    @property
    def rim(self) -> Places:
        """The middle of each side of a leaf that lies on the boundary of the surface."""
        patch, index, counts = self.positions
        touches = np.stack([index == 0, index == counts - 1], axis=2).reshape(len(patch), -1)
        leaf, side = np.nonzero(touches & self.layout.is_open[patch])
        coordinates = self.boxes.centres.coordinates[leaf]
        coordinates[np.arange(len(leaf)), side // 2] = side % 2
        return Places(patch[leaf], coordinates)

    def leaf_at(self, places: Places) -> Array:
        """Return the leaf in which each place lies."""
        found, rest = np.empty(len(places.patch), np.int64), np.arange(len(places.patch))
        for depth in np.argsort(-np.diff(self.starts), kind="stable").tolist():
            rows, is_leaf = looked_up(self.leaves[depth], Lattice(self.layout, self.level + depth).at(places))
            found[rest[is_leaf]] = self.starts[depth] + rows[is_leaf]
            rest, places = rest[~is_leaf], places.take(~is_leaf)
            if not len(rest):
                break
        return found

    def with_halved(self, marked: Mapping[int, Array]) -> "CellTree":
        """Halve some cells, by level. To keep the tree graded, so are all that touch the parent of a halved one."""
        split: list[Array] = [NONE]
        for level in range(max([self.finest - 1, *marked]), self.level - 1, -1):
            needed = Lattice(self.layout, level).with_ring(Lattice(self.layout, level + 1).parents(split[0]))
            split.insert(0, np.unique(np.r_[self.halved_on(level), marked.get(level, NONE), needed]))
        return self._plainest(self.level, split)

    def subdivided(self, is_marked: Array) -> "CellTree":
        """Halve some leaves and the ring round them, since a finer spline needs several cells to live on."""
        if is_marked.all():
            return self.halved()
        own = zip(self.levels, self.leaves, np.split(is_marked, self.starts[1:-1]), strict=True)
        return self.with_halved(
            {j: Lattice(self.layout, j).with_ring(keys[marks]) for j, keys, marks in own if marks.any()}
        )

    def halved(self) -> "CellTree":
        """Halve every leaf."""
        return CellTree(self.layout, self.level + 1, [self.cells(level) for level in self.levels[1:]])

    def up_to(self, level: int) -> "CellTree":
        """Drop the cells beyond a level."""
        return CellTree(self.layout, min(level, self.level), self.split[: max(level - self.level, 0)])

    def __or__(self, other: "CellTree") -> "CellTree":
        levels = range(max(self.level, other.level), max(self.finest, other.finest))
        return self._plainest(levels.start, [np.union1d(self.halved_on(j), other.halved_on(j)) for j in levels])

    def at_least(self, level: int) -> "CellTree":
        """Halve the leaves that are coarser than a level."""
        return self | CellTree(self.layout, level)

    def over_surface(self, surface: Surface, order: int, work: Callable[[Nodes], Result]) -> Iterator[Result]:
        """Do some work on each part of a quadrature rule that respects the leaves."""

        def run(job: tuple[int, Array]) -> Result:
            depth, tiles = job
            lattice, found = Lattice(self.layout, self.level + depth), []
            for patch, *ends in tiles.tolist():
                sides = zip(ends[: len(ends) // 2], ends[len(ends) // 2 :], lattice.cells, strict=True)
                found.append(surface.nodes(patch, [np.arange(a, b + 2) / count for a, b, count in sides], order))
            patch, coordinates, *rest = map(np.concatenate, zip(*((*n.places, *n[1:]) for n in found), strict=True))
            places = Places(patch, coordinates)
            is_leaf = looked_up(self.leaves[depth], lattice.at(places))[1]
            return work(Nodes(places.take(is_leaf), *(table[is_leaf] for table in rest)))

        jobs = [(depth, tiles) for depth in range(len(self.levels)) for tiles in self._tiles(depth, order)]
        return in_threads(run, jobs)

    def _tiles(self, depth: int, order: int) -> list[Array]:
        """Return groups of rows (patch, first position, last position), which cover the leaves of one level."""
        patch, index = (table[self.starts[depth] : self.starts[depth + 1]] for table in self.positions[:2])
        if not len(patch):
            return []
        tile = Lattice(self.layout, self.level + depth).keys(patch, index // TILE[index.shape[1]])
        by_tile = np.argsort(tile, kind="stable")
        starts = np.flatnonzero(np.diff(tile[by_tile], prepend=-1))
        low, high = (end.reduceat(index[by_tile], starts) for end in (np.minimum, np.maximum))
        group = np.cumsum((high - low + 1).prod(axis=1) * max(order, 2) ** index.shape[1] + 200) // CHUNK
        return np.split(np.column_stack([patch[by_tile][starts], low, high]), np.flatnonzero(np.diff(group)) + 1)

    def _plainest(self, level: int, split: list[Array]) -> "CellTree":
        while split and len(split[0]) == Lattice(self.layout, level).size:
            level, split = level + 1, split[1:]
        return CellTree(self.layout, level, split)
