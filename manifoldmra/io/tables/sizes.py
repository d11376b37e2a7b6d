"""The limits on a table, which are checked before its rows are read."""

from functools import lru_cache
from pathlib import Path

from ...basics.limits import MOST_COLUMNS
from ...errors import InputError
from ..archives import check_gzip

ROWS_AT_ONCE, CELLS_AT_ONCE = 500_000, 2**24


def check_columns(path: Path, count: int) -> None:
    """Refuse a table that is too wide."""
    if count > MOST_COLUMNS:
        raise InputError(f"{path} has {count:,} columns, and the limit is {MOST_COLUMNS:,}.")


def rows_at_once(columns: int) -> int:
    """Return the length of a part that fits in memory."""
    return min(ROWS_AT_ONCE, CELLS_AT_ONCE // max(columns, 1))


def check_unpacked_size(path: Path) -> None:
    """Refuse a .gz file that is too large. A fit reads its files several times, but each is measured once."""
    status = path.stat()
    _check_once(path.resolve(), status.st_size, status.st_mtime_ns)


@lru_cache(maxsize=1024)
def _check_once(path: Path, *_version: int) -> None:
    check_gzip(path)
