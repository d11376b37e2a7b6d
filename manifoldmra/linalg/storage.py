"""Memory for factors. A search makes many of one size, and fresh pages can cost a third of the arithmetic."""

import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from threading import RLock

import numpy as np

from ..basics.arrays import Array

MOST_SPARE = 40_000_000  # numbers

_LOCK = RLock()
_users: list[None] = []
_spare: list[Array] = []


@contextmanager
def reused() -> Iterator[None]:
    """Inside, a factor takes the memory of one that is gone."""
    _users.append(None)
    try:
        yield
    finally:
        with _LOCK:
            _users.pop()
            _spare.clear()


def zeros_for(owner: object, size: int) -> Array:
    """Return zeros that nothing may refer to once their owner is gone."""
    with _LOCK:
        _spare[:] = [array for array in _spare if size <= len(array) <= 2 * size]
        array = _spare.pop() if _spare else None
    if array is None:
        array = np.zeros(size)
    else:
        array[:size] = 0
    weakref.finalize(owner, _take_back, array)
    return array[:size]


def _take_back(array: Array) -> None:
    with _LOCK:
        if _users and sum(map(len, _spare)) + len(array) <= MOST_SPARE:
            _spare.append(array)
