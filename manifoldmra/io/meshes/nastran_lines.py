"""The lines of Nastran's bulk data, and their free, small or large fields."""

import re
from collections.abc import Iterator
from operator import itemgetter
from pathlib import Path

from ...errors import MeshError, warn
from ..text import decoded
from .includes import Includes

BULK = re.compile(r"\n[ \t]*BEGIN[ \t]+BULK[ \t]*(?:\$.*)?$", re.IGNORECASE | re.MULTILINE)
REAL = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+))(?:[ED]([+-]?\d+)|([+-]\d+))", re.IGNORECASE)
COLUMNS = {count: itemgetter(*(slice(at, at + 64 // count) for at in range(8, 72, 64 // count))) for count in (4, 8)}
SEPARATOR = re.compile(r" *, *| +")
PLAIN_MARKER = re.compile(r"\+(?![\d.]).*|\+\d+[A-CF-Z].*|\*(?![-+\d.(]).*", re.IGNORECASE)  # no number or increment


def number(field: str, blank: float = 0.0) -> float:
    """Read a field, in which 0.001 may also be `1.-3` or `1.D-3`."""
    try:
        return float(field)
    except ValueError:
        if not (word := field.strip()):
            return blank
        if found := REAL.fullmatch(word):
            return float(f"{found[1]}e{found[2] or found[3]}")
        raise MeshError(f"has {word[:40]!r} where a number belongs") from None


def head_of(line: str) -> str:
    """Return the first field: the name of a card, or the marker of a continuation, or nothing."""
    return (line[: line.index(",")] if "," in line[:72] else line[:8]).strip().upper()


def width_of(head: str) -> int:
    """Return how many fields of data a line has room for."""
    return 4 if "*" in head and head[0] != "+" else 8


def split(line: str, width: int) -> tuple[list[str], str]:
    """Return the fields of data, and the last field, which names a continuation.

    A free line may hold the data of several. Its tenth field is returned as both, unless it is plainly a marker.
    """
    if "," not in line[:72]:
        return list(COLUMNS[width](line)), line[72:80]
    data = line.partition(",")[2].strip(" ").rstrip(" ,")
    fields = SEPARATOR.split(data) if " " in data else data.split(",")
    if PLAIN_MARKER.fullmatch(marker := fields[-1]):
        fields.pop()
    elif len(fields) != width + 1:
        marker = ""
    return fields[:width] + [field for field in fields[width:] if not PLAIN_MARKER.fullmatch(field)], marker


def bulk_lines(path: Path) -> Iterator[str]:
    """Yield the lines that hold cards, up to any ENDDATA."""
    text = decoded(path.read_bytes())
    for line in _lines(text, Includes(path)):
        if line.lstrip()[:7].upper() == "ENDDATA":
            return
        yield line
    if BULK.search("\n" + text):
        warn(f"{path.name} has BEGIN BULK but no ENDDATA, so it may be cut short.")


def _lines(text: str, includes: Includes) -> Iterator[str]:
    """Yield the lines after any BEGIN BULK, without comments, and with included files in their places."""
    start = BULK.search(text := "\n" + text)
    lines = iter(text[start.end() if start else 0 :].split("\n"))
    for line in lines:
        words = line.lstrip()
        if words[:7].upper() == "INCLUDE":
            with includes.opened(_file_name(words[7:].strip(" \t,"), lines)) as included:
                yield from _lines(included, includes)
        elif words[:5].upper() == "BEGIN" and BULK.match("\n" + words):
            continue
        elif words and not words.startswith(("$", "#", "//")):  # the last two are OptiStruct's
            yield line.partition("$")[0].expandtabs()


def _file_name(name: str, lines: Iterator[str]) -> str:
    """A name in quotes may run over several lines."""
    if not name.startswith(("'", '"')):
        return name.partition("$")[0].strip()
    while name[0] not in name[1:]:
        if (line := next(lines, None)) is None or len(name) > 4096:
            raise MeshError(f"The name in its INCLUDE {name[:40]} has no closing quote.")
        name += line.strip()
    return name[1 : name.index(name[0], 1)].strip()
