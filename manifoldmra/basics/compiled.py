"""Compiled loops, and the threads that run them.

The loops release the interpreter's lock and run on chunks in plain threads. Unlike numba's own
parallel mode, that is safe under fork and inside the caller's threads, and compiles much faster.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from threading import local
from typing import Any, TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., Any])
Job = TypeVar("Job")
Result = TypeVar("Result")

MOST_THREADS = 16  # beyond which the interpreter's lock leaves nothing to gain
CHUNK = 16_384  # the basis values of this many points stay in a core's cache
OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract", "nsz"}, "no_cfunc_wrapper": True}

_worker = local()


def kernel(function: Function) -> Function:
    """Compile a loop on first use, and keep the machine code on disk."""
    try:
        return numba.njit(cache=True, **OPTIONS)(function)
    except RuntimeError:  # no folder for the cache can be written
        return numba.njit(**OPTIONS)(function)


def inner(function: Function) -> Function:
    """Compile a function that only kernels call. With no entry from Python, that takes less time."""
    return numba.njit(no_cpython_wrapper=True, **OPTIONS)(function)


def chunks(count: int, size: int = CHUNK) -> list[slice]:
    """Cut `range(count)` into slices."""
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]


def in_threads(work: Callable[[Job], Result], jobs: Iterable[Job]) -> Iterator[Result]:
    """Yield the results in the order of the jobs, so that sums do not depend on the number of threads."""
    cores = min(numba.config.NUMBA_NUM_THREADS, MOST_THREADS)
    # Jobs start jobs. Two for each core keep all busy, and any more would only hold memory.
    share = getattr(_worker, "share", 2 * cores)
    threads = min(cores, share, len(jobs) if isinstance(jobs, Sequence) else cores)
    if threads <= 1:
        yield from map(work, jobs)
        return
    with ThreadPoolExecutor(threads, initializer=setattr, initargs=(_worker, "share", share // threads)) as pool:
        running: deque[Future[Result]] = deque()
        for job in jobs:
            running.append(pool.submit(work, job))
            if len(running) > 2 * threads:  # bounds the memory, and the wait after Ctrl-C
                yield running.popleft().result()
        while running:
            yield running.popleft().result()


def for_each(work: Callable[[Job], None], jobs: Sequence[Job]) -> None:
    """Run jobs that each write their own part of a result."""
    for _ in in_threads(work, jobs):
        pass


def together(*jobs: Callable[[], Any]) -> list[Any]:
    """Return the results of some different jobs."""
    return list(in_threads(lambda job: job(), jobs))
