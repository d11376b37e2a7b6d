"""Read a table in parts that each fit in memory."""

from collections.abc import Iterator
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

from ...basics.columns import any_role
from ...errors import InputError, warn
from ..files import AnyPath, readable
from .footers import without_footer
from .frames import read_frames
from .layout import Layout
from .table import Reading, Table, is_numeric


def read_parts(path: AnyPath, reading: Reading) -> Iterator[Table]:
    """Yield the parts of a table, with their columns named and their totals left out."""
    file = readable(path)
    for number, table in enumerate(_parts(file, reading)):
        yield without_footer(table, partial(_first_parts, file, reading, number))


def _first_parts(path: Path, reading: Reading, count: int) -> Iterator[Table]:
    return islice(_parts(path, reading), count)


def _parts(path: Path, reading: Reading) -> Iterator[Table]:
    names = None
    for frame in read_frames(path, reading.keep_text):
        if len(frame):
            names = names or _names(path, frame, reading)
            if "layout" in frame.attrs:
                Layout.of(frame).renamed(dict(zip(frame.columns, names, strict=True))).on(frame)
            frame.columns = names
            yield Table(path, frame, reading)
    if names is None:
        raise InputError(f"{path} has no rows.")


def _names(path: Path, frame: Any, reading: Reading) -> list[str]:
    names = list(reading.names or map(str, frame.columns))
    if len(names) != frame.shape[1]:
        raise InputError(f"{reading.option} gives {len(names)} names, but {path} has {frame.shape[1]} columns.")
    if not any(names):
        numeric = [is_numeric(column, frame.attrs, reading) for _, column in frame.items()]
        assumed = iter(reading.assumed(sum(numeric)))
        names = [next(assumed) if has_numbers else f"column_{k + 1}" for k, has_numbers in enumerate(numeric)]
        listed = " ".join(names[:8]) + " ..." * (len(names) > 8)
        warn(f"{path} has no header, so its columns are assumed to be: {listed}. {reading.option} names them.")
    seen: dict[str, int] = {}
    for k, name in enumerate(names):
        if not name or (first := seen.setdefault(name, k)) == k:
            continue
        if not (any_role(name) and frame.iloc[:, k].equals(frame.iloc[:, first])):
            raise InputError(f"{path} has {names.count(name)} columns named {name!r}. {reading.option} renames them.")
        names[k] = ""  # solvers write the coordinates again if they are among the chosen variables
    return names
