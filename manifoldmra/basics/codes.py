"""Numbers that stand for no value. Any of them could be a measurement, so each is judged beside the rest of its column.

A fill value, such as 1e20, is well known and dwarfs the rest: it is dropped. A doubtful code, such as -9999, only lies
apart from the rest: it is named.
"""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..errors import warn
from .arrays import Array
from .compiled import kernel

HUGE = 1e15  # from which on a power of ten is a fill value, as are netCDF's 9.96921e36 and GRIB's 9.999e20
AS_PRINTED = 0.011  # the relative tolerance of a huge one, which may be written with two digits
# HEALPix, CDO, Surfer, and the largest numbers in single and in double precision.
HUGE_FILLS = np.array([1.6375e30, 9e33, 1.70141e38, 3.40282e38, 1.79769e308])
SMALL_FILLS = np.array([-9.99e8, -(2**31), 1 - 2**31, 2**31 - 1, 2**32 - 1])  # GrADS, and the ends of 32 bits
NINES = np.array([999, 999.9, 999.99, 999.999, 9999, 9999.9, 9999.99, 99999, 99999.9, 999999, 9999999])
DOUBTFUL = np.r_[NINES, -NINES, -99, -99.9, -99.99, -999.25, -7777, -8888, -32768, -32767, 32767, 65535, -1e10, 1e10]
DWARFS = 1000  # times the size of all other entries
APART = 0.25  # of the range of all other entries
MOST_CODES = 6  # different ones, in one part of a column


class Code(NamedTuple):
    """One that lies far from the rest of its column."""

    column: int
    value: float
    rows: int
    is_fill: bool


class Census(NamedTuple):
    """The entries at the ends of a table's columns that could be codes, and the range of each column without them."""

    low: Array
    high: Array
    counts: Counter[tuple[int, float]]  # by column and entry

    @classmethod
    def of(cls, table: Array) -> "Census":
        """Count them in a real table."""
        low, high = finite_ranges(table)
        counts = Counter[tuple[int, float]]()
        for column in np.flatnonzero(_may_be_code(low) | _may_be_code(high)).tolist():
            rest = table[np.isfinite(table[:, column]), column]
            for _ in range(MOST_CODES):
                ends = np.array([low[column], high[column]])
                if not _may_be_code(ends).any():
                    break
                end = float(ends[_may_be_code(ends)][0])
                counts[column, end] = int(np.count_nonzero(rest == end))
                rest = rest[rest != end]
                low[column], high[column] = rest.min(initial=np.inf), rest.max(initial=-np.inf)
        return cls(low, high, counts)

    def merged(self, other: "Census") -> "Census":
        """Return that of the rows of both."""
        return Census(np.minimum(self.low, other.low), np.maximum(self.high, other.high), self.counts + other.counts)

    def codes(self) -> Iterator[Code]:
        """Yield those that lie far from the rest. One that does not joins the rest, so the smallest come first."""
        lows, highs = self.low.tolist(), self.high.tolist()
        for column, value in sorted(self.counts, key=lambda key: (key[0], abs(key[1]))):
            low, high, rows = lows[column], highs[column], self.counts[column, value]
            has_rest = low <= high
            dwarfs = has_rest and abs(value) > DWARFS * max(abs(low), abs(high))
            is_apart = has_rest and max(low - value, value - high) > APART * (high - low)
            if dwarfs or (is_apart and abs(value) < HUGE):
                yield Code(column, value, rows, is_fill=dwarfs and is_fill_value(value))
            else:
                lows[column], highs[column] = min(low, value), max(high, value)
        for column, value in self.counts:
            if lows[column] == highs[column] == value and is_fill_value(value):  # a constant is valid, but hardly this
                yield Code(column, value, self.counts[column, value], is_fill=False)


def is_fill_value(value: float) -> bool:
    """Tell a number that programs write for no value."""
    size = abs(value)
    if size < HUGE * (1 - AS_PRINTED):
        return bool(np.isclose(value, SMALL_FILLS, rtol=1e-7).any())
    nearest_power = 10.0 ** min(round(np.log10(size)), 308)
    return bool((np.abs(size / np.append(HUGE_FILLS, nearest_power) - 1) < AS_PRINTED).any())


def _may_be_code(entries: Array) -> Array:
    sizes = np.abs(entries)
    is_listed = np.isclose(entries[:, None], np.r_[DOUBTFUL, SMALL_FILLS], rtol=1e-7).any(axis=1)
    return is_listed | ((sizes >= HUGE * (1 - AS_PRINTED)) & (sizes < np.inf))


def warn_of_code(name: str, code: Code) -> None:
    """Say what was found in the column of some name, and what became of it."""
    found = f"{name} holds {code.value:.10g}" if abs(code.value) < 1e14 else f"{name} holds {code.value:.6g}"
    found += " in 1 row" if code.rows == 1 else f" in {code.rows} rows"
    if code.is_fill:
        warn(f"{found}. That is a fill value, so it is taken as missing.")
    else:
        warn(
            f"{found}, which looks like a code but is taken as a number. If it means no value, replace it with NaN; "
            f"the command does that with --missing={code.value:.9g}."
        )


def without_fill_values(entries: Array, name: str) -> Array:
    """Return coordinates or the like with NaN for fill values and infinities. They may be a part that has no others."""
    table = np.append(entries, 0.0)[:, None]
    is_missing = np.isinf(entries)
    for code in Census.of(table).codes():
        if code.is_fill:
            warn_of_code(name, code)
            is_missing |= entries == code.value
    return np.where(is_missing, np.nan, entries) if is_missing.any() else entries


def finite_ranges(table: Array) -> tuple[Array, Array]:
    """Return the least and the greatest finite entry of each column; with none, infinity and minus infinity."""
    low, high = np.full(table.shape[1], np.inf), np.full(table.shape[1], -np.inf)
    rows = np.ascontiguousarray(table, float).view()
    rows.flags.writeable = False  # so that one compiled form serves all
    _widen(rows, low, high)
    return low, high


@kernel
def _widen(table: Array, low: Array, high: Array) -> None:
    """NumPy takes ten times as long over the rows of a narrow table."""
    for row in range(table.shape[0]):
        for column in range(table.shape[1]):
            entry = table[row, column]
            if abs(entry) < np.inf:
                low[column] = min(low[column], entry)
                high[column] = max(high[column], entry)
