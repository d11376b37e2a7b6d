"""The numbers of a mesh file, as text or binary, read in bulk and never beyond the file's end."""

import re
import struct
from array import array
from collections.abc import Callable

import numpy as np

from ...basics.arrays import Array
from ...errors import MeshError

BLANK, BYTES_AT_ONCE = re.compile(rb"\s|\Z"), 1 << 22
CUT_SHORT = "It is cut short, or holds less than it claims."


def numbers_of(text: bytes) -> Array:
    """Return the numbers that white space separates."""
    parts, start = [np.empty(0)], 0
    while start < len(text):
        blank = BLANK.search(text, start + BYTES_AT_ONCE)
        end = blank.start() if blank else len(text)
        words = text[start:end].split()
        unread = iter(words)
        try:
            parts.append(np.fromiter(map(float, unread), float, len(words)))
        except ValueError:
            word = words[-1 - len(list(unread))]
            raise MeshError(f"It has {word[:40].decode('latin1')!r} where a number belongs.") from None
        start = end
    return np.concatenate(parts)


def words_by_line(text: bytes) -> Array:
    """Return how many words each line has."""
    codes = np.frombuffer(text, np.uint8)
    blank = (codes == 32) | ((codes >= 9) & (codes <= 13))
    starts = np.flatnonzero(~blank & np.r_[True, blank[:-1]])
    return np.diff(np.searchsorted(starts, np.r_[0, np.flatnonzero(codes == 10), len(codes)]))


def whole(values: Array) -> Array:
    """Return counts, tags or vertex numbers as integers."""
    if values.dtype.kind == "f":
        with np.errstate(invalid="ignore"):
            wrong = ~(np.abs(values) < np.float64(2**53)) | (values != np.floor(values))
        if wrong.any():
            raise MeshError(f"It has {values[wrong][0]:g} where a count or a vertex number belongs.")
    return values.astype(np.int64)


def widened(values: Array) -> Array:
    """Return doubles. Binary files may hold signalling NaNs, which NumPy warns of."""
    with np.errstate(invalid="ignore"):
        return values.astype(float)


def runs(starts: Array, sizes: Array, step: int = 1) -> Array:
    """Return `start, start + step, ...` for each start and size, one run after another."""
    return np.repeat(starts - step * (np.cumsum(sizes) - sizes), sizes) + step * np.arange(sizes.sum())


class Cursor:
    """A place `at` in binary data whose byte order is "<" or ">", or in text if the order is None.

    Text is first turned into doubles, so one parser serves both forms. Kinds are NumPy's, such as "i4".
    """

    def __init__(self, data: bytes, order: str | None, at: int = 0) -> None:
        self.order = order
        self.data, self.at = (data, at) if order else (numbers_of(data[at:]).tobytes(), 0)

    def dtype(self, kind: str) -> np.dtype:
        """Return how a number of this kind is stored."""
        return np.dtype(self.order + kind if self.order else float)

    def size(self, kind: str) -> int:
        """Return the bytes that a number of this kind takes."""
        return self.dtype(kind).itemsize

    def skip(self, size: int) -> int:
        """Move on by so many bytes, and return the place before."""
        if not 0 <= size <= len(self.data) - self.at:
            raise MeshError(CUT_SHORT)
        self.at += size
        return self.at - size

    def take(self, kind: str, count: int) -> Array:
        """Read numbers of one kind, as 64-bit integers or doubles."""
        values = np.frombuffer(self.data, self.dtype(kind), count, self.skip(count * self.size(kind)))
        return widened(values) if kind[0] == "f" else whole(values)

    def one(self, kind: str) -> int:
        """Read an integer."""
        return int(self.take(kind, 1)[0])

    def table(self, count: int, *columns: tuple[str, int]) -> list[Array]:
        """Read records of equal length. Each `(kind, width)` gives a `(count, width)` array."""
        length = sum(self.size(kind) * width for kind, width in columns)
        start, tables = self.skip(count * length), []
        for kind, width in columns:
            strides = length, self.size(kind)
            values = np.ndarray((count, width), self.dtype(kind), self.data, start if count else 0, strides)
            tables.append(widened(values) if kind[0] == "f" else whole(values))
            start += self.size(kind) * width
        return tables

    def gather(self, kind: str, places: Array) -> Array:
        """Return the numbers at these places, as they are stored."""
        count = max(len(self.data) - self.size(kind) + 1, 0)
        if places.max(initial=-1) >= count:
            raise MeshError(CUT_SHORT)
        return np.ndarray(count, self.dtype(kind), self.data, strides=(1,))[places]

    def counter(self, kind: str) -> Callable[[int], int]:
        """Return a quick function that reads the count at a place."""
        code = {"i8": "q", "u8": "Q"}.get(kind, np.dtype(kind).char)
        unpack, data = struct.Struct(self.order + code if self.order else "d").unpack_from, self.data

        def count_at(place: int) -> int:
            try:
                (count,) = unpack(data, place)
            except (struct.error, OverflowError):
                raise MeshError(CUT_SHORT) from None
            if count < 0 or count % 1:
                raise MeshError(f"It has {count:g} where a count belongs.")
            return int(count)

        return count_at

    def walk(self, count: int, end_of: Callable[[int], int]) -> Array:
        """Pass over records whose lengths differ, and return where each starts."""
        starts, place = array("q"), self.at
        for _ in range(count):
            if place >= len(self.data):
                raise MeshError(CUT_SHORT)
            starts.append(place)
            place = end_of(place)
        self.skip(place - self.at)
        return np.array(starts, np.int64)

    def is_done(self) -> bool:
        """Tell whether only padding is left."""
        rest = self.data[self.at :]
        return not (rest.strip(b" \t\r\n\0") if self.order else rest)
