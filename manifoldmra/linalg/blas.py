"""The few routines of BLAS and LAPACK that the factors need, called so that our own threads can share the cores.

SciPy's wrappers hold the interpreter's lock, so these go to the same library through ctypes. The library's own
threads spin while they wait, and slow tenfold beside other work, so `one_thread` turns them off.
All matrices are double, in Fortran's order, and triangular or symmetric ones use their lower half.
"""

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from threading import Lock
from typing import Any

import numpy as np
import scipy.linalg  # noqa: F401  (loads the library, so that the controller finds it)
from numba.extending import get_cython_function_address
from threadpoolctl import ThreadpoolController

from ..basics.arrays import Array

_LOCK = Lock()
_limits: list[Any] = []  # one for each caller inside `one_thread`; the first knows the counts to put back


@contextmanager
def one_thread() -> Iterator[None]:
    """Keep BLAS to one thread, until the last caller leaves."""
    with _LOCK:
        if _limits:
            _limits.append(None)
        else:
            _limits.append(_controller().limit(limits=1, user_api="blas"))
            _give_up_control()
    try:
        yield
    finally:
        with _LOCK:
            if (limit := _limits.pop()) is not None:
                limit.restore_original_limits()
                _give_up_control()


def _give_up_control() -> None:
    """Let other threads set limits: the caller's own, and ours if the last fit to end is not the one that began.

    threadpoolctl ignores them once one thread has set a limit, until that thread leaves a `with` block.
    """
    with _controller().limit(limits=None):
        pass


def potrf(a: Array) -> bool:
    """Overwrite A with L, where A = LLᵀ. Tell whether A was positive definite."""
    info = ctypes.c_int()
    _call("lapack", "dpotrf", b"L", len(a), a, len(a), ctypes.byref(info))
    return info.value == 0


def pstrf(a: Array, tolerance: float) -> Array:
    """Do the same with the largest pivot first, while one is over a tolerance. Return the rows of those pivots."""
    pivots, work = np.empty(len(a), np.intc), np.empty(2 * len(a))
    rank, info = ctypes.c_int(), ctypes.c_int()
    rows = ctypes.c_void_p(pivots.ctypes.data)
    _call("lapack", "dpstrf", b"L", len(a), a, len(a), rows, ctypes.byref(rank), tolerance, work, ctypes.byref(info))
    return pivots[: rank.value] - 1


def potri(factor: Array) -> None:
    """Overwrite L with (LLᵀ)⁻¹."""
    _call("lapack", "dpotri", b"L", len(factor), factor, len(factor), ctypes.byref(ctypes.c_int()))


def trsm(factor: Array, b: Array, transposed: bool) -> None:
    """Overwrite B with BL⁻¹, or with BL⁻ᵀ."""
    if b.size:  # BLAS prints a complaint about a table with no rows
        _call("blas", "dtrsm", b"R", b"L", _flag(transposed), b"N", *b.shape, 1.0, factor, len(factor), b, len(b))


def syrk(a: Array, c: Array) -> None:
    """Overwrite C with -AAᵀ."""
    _call("blas", "dsyrk", b"L", b"N", *a.shape, -1.0, a, len(a), 0.0, c, len(c))


def symm(a: Array, b: Array, c: Array) -> None:
    """Overwrite C with -AB, for a symmetric A."""
    _call("blas", "dsymm", b"L", b"L", *c.shape, -1.0, a, len(a), b, len(b), 0.0, c, len(c))


def _flag(transposed: bool) -> bytes:
    return b"T" if transposed else b"N"


def _call(library: str, name: str, *arguments: Any) -> None:
    _routine(library, name, len(arguments))(*map(_by_reference, arguments))


def _by_reference(argument: Any) -> Any:
    if isinstance(argument, int):
        return ctypes.byref(ctypes.c_int(argument))
    if isinstance(argument, float):
        return ctypes.byref(ctypes.c_double(argument))
    if hasattr(argument, "flags"):
        assert argument.flags.f_contiguous
        assert argument.dtype == float
        return argument.ctypes.data
    return argument


@cache
def _routine(library: str, name: str, count: int) -> Any:
    address = get_cython_function_address(f"scipy.linalg.cython_{library}", name)
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * count)(address)


@cache
def _controller() -> Any:
    return ThreadpoolController().select(user_api="blas")
