"""The limits on a table, which are checked before its rows are read."""

import gzip
from functools import lru_cache
from pathlib import Path

from ...basics.limits import MOST_COLUMNS
from ...errors import InputError
from .. import archives

ROWS_AT_ONCE, CELLS_AT_ONCE = 500_000, 2**24
BEST_DEFLATION = 1032  # no stream of gzip's shrinks by more


def check_columns(path: Path, count: int) -> None:
    """Refuse a table that is too wide."""
    if count > MOST_COLUMNS:
        raise InputError(f"{path} has {count:,} columns, and the limit is {MOST_COLUMNS:,}.")


def rows_at_once(columns: int) -> int:
    """Return the length of a part that fits in memory."""
    return min(ROWS_AT_ONCE, CELLS_AT_ONCE // max(columns, 1))


def check_unpacked_size(path: Path) -> None:
    """Refuse a .gz file that is too large. It states its size only modulo 4 GiB, so the bytes are counted."""
    status, most = path.stat(), archives.MOST_UNPACKED
    if status.st_size * BEST_DEFLATION > most and _unpacks_beyond(
        most, path.resolve(), status.st_size, status.st_mtime_ns
    ):
        raise ValueError(archives.TOO_LARGE)


@lru_cache(maxsize=1024)
def _unpacks_beyond(most: int, path: Path, *_version: int) -> bool:
    """The answer is kept, since a fit reads its files several times."""
    with gzip.open(path) as file:
        while file.tell() <= most and file.read(1 << 20):
            pass
        return file.tell() > most
