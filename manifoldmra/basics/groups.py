"""Group items that are equal, or linked."""

from collections.abc import Hashable, Sequence
from typing import TypeVar

import numpy as np

from .arrays import Array
from .compiled import kernel

Key = TypeVar("Key", bound=Hashable)


def grouped(keys: Sequence[Key]) -> dict[Key, list[int]]:
    """Return the places at which each key stands."""
    groups: dict[Key, list[int]] = {}
    for index, key in enumerate(keys):
        groups.setdefault(key, []).append(index)
    return groups


def first_equal_rows(table: Array) -> Array:
    """Return for each row of a table the first row that equals it."""
    rows = np.ascontiguousarray(table + 0 if table.dtype.itemsize == 8 else table.astype(np.int64))  # -0.0 becomes 0.0
    first, slots = np.empty(len(rows), np.int64), np.full(1 << (2 * len(rows)).bit_length(), -1, np.int64)
    _first_equal(rows.view(np.uint64), slots, first)
    return first


@kernel
def _first_equal(rows: Array, slots: Array, first: Array) -> None:
    """A hash table with linear probing."""
    for row in range(len(rows)):
        key = np.uint64(0)
        for column in range(rows.shape[1]):
            key = (key ^ rows[row, column] ^ (rows[row, column] >> np.uint64(32))) * np.uint64(0x9E3779B97F4A7C15)
            key ^= key >> np.uint64(29)
        slot = np.int64(key & np.uint64(len(slots) - 1))
        while slots[slot] >= 0:
            equal = True
            for column in range(rows.shape[1]):
                equal = equal and rows[slots[slot], column] == rows[row, column]
            if equal:
                break
            slot = (slot + 1) & (len(slots) - 1)
        if slots[slot] < 0:
            slots[slot] = row
        first[row] = slots[slot]


def grouped_order(keys: Array, count: int) -> tuple[Array, Array]:
    """Return the stable order that sorts whole keys below `count`, and where in it each key starts."""
    starts, order = np.r_[0, np.cumsum(np.bincount(keys, minlength=count))], np.empty(len(keys), np.int64)
    _counting_order(np.ascontiguousarray(keys, np.int64), starts.copy(), order)
    return order, starts


@kernel
def _counting_order(keys: Array, starts: Array, order: Array) -> None:
    for item in range(len(keys)):
        order[starts[keys[item]]] = item
        starts[keys[item]] += 1


def linked_groups(count: int, first: Array, second: Array) -> Array:
    """Number the groups into which the links `first[i]`-`second[i]` join `count` items."""
    groups = np.arange(count)
    _join(np.require(first, np.int64, ["C", "W"]), np.require(second, np.int64, ["C", "W"]), groups)
    return groups


@kernel
def _join(first: Array, second: Array, parent: Array) -> None:
    """Union-find with path halving. An item's parent comes before it, so one sweep then numbers the groups."""
    for link in range(len(first)):
        a, b = first[link], second[link]
        while parent[a] != a:
            parent[a] = a = parent[parent[a]]
        while parent[b] != b:
            parent[b] = b = parent[parent[b]]
        parent[max(a, b)] = min(a, b)
    count = 0
    for item in range(len(parent)):
        is_root = parent[item] == item
        parent[item] = count if is_root else parent[parent[item]]
        count += is_root


def scrambled(keys: Array) -> Array:
    """Mix the bits of unsigned 64-bit numbers, by the steps of SplitMix64."""
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        keys = (keys ^ (keys >> np.uint64(shift))) * np.uint64(factor)
    return keys ^ (keys >> np.uint64(31))
