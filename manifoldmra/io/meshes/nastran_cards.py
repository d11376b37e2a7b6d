"""The cards of Nastran's bulk data, in free, small or large fields."""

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


def read_cards(path: Path, wanted: re.Pattern[str]) -> Iterator[tuple[str, list[str]]]:
    """Yield the name and the data fields of each card whose name matches, joined with its continuations."""
    name, fields, mark, missing = "", list[str](), "", 0
    for line in _bulk_lines(path):
        parts = line.split(",") if "," in line[:72] else None
        head = (parts[0] if parts else line[:8]).strip().upper()
        count = 4 if "*" in head else 8
        if head and head[0] not in "+*":
            if name:
                yield name, fields
                if head[0] == "=":
                    raise MeshError(f"It repeats a {name} card with `=`, which is not applied. Write each card out.")
            name, fields = head.rstrip("* "), []
            name = name if wanted.match(name) else ""
        elif name:
            if missing == -1:  # a tenth free field only marks the continuation
                mark = fields.pop()
            fields += [""] * missing
            if len(fields) % count or (head[1:] and mark.strip()[1:] and head[1:] != mark.strip()[1:].upper()):
                raise MeshError(f"Its {name} {fields[0].strip()} is followed by a continuation that does not fit it.")
        if name:
            data = parts[1:] if parts else COLUMNS[count](line)
            fields += data
            mark, missing = "" if parts else line[72:80], count - len(data)
    if name:
        yield name, fields


def _bulk_lines(path: Path) -> Iterator[str]:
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
