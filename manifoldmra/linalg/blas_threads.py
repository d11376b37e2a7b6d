"""Keep BLAS to one thread on small blocks.

Its threads spin while they wait for each other. When other work shares the cores, thousands of short calls
then take ten times as long.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from threading import Lock
from typing import Any

from threadpoolctl import ThreadpoolController

WORTH_THREADS = 5e8  # operations in a call

_FIRST = Lock()  # the count of threads belongs to the process, so only one caller at a time may move it


@cache
def _libraries() -> list[Any]:
    return ThreadpoolController().select(user_api="blas").lib_controllers


@contextmanager
def by_size() -> Iterator[Callable[[float], None]]:
    """Give a function to call with the number of operations that come next."""
    is_first, threaded = _FIRST.acquire(blocking=False), True
    usual = [(library, library.num_threads) for library in _libraries()] if is_first else []

    def expect(operations: float) -> None:
        nonlocal threaded
        if threaded != (operations > WORTH_THREADS):
            threaded = not threaded
            for library, count in usual:
                library.set_num_threads(count if threaded else 1)

    try:
        yield expect
    finally:
        expect(float("inf"))
        if is_first:
            _FIRST.release()
