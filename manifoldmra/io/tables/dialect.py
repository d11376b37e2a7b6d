"""Work out from its first lines how a text table is written."""

import csv
import re
from pathlib import Path
from typing import NamedTuple

from ...basics.columns import role
from ...basics.limits import MOST_COLUMNS
from ...errors import InputError

SPACES = " "
SEPARATORS = ("\t", ";", ",", "|", SPACES)
COMMENT = re.compile(r"^[ \t]*(#(?!N/A)|%|//)")
NUMBER = re.compile(r"[-+−]?(\d+([.,]\d*)?|\.\d+)([eEdD][-+]?\d+)?")
MISSING = {"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "<na>"}


class Dialect(NamedTuple):
    """How a text table is written."""

    separator: str
    names: list[str]  # empty ones if there is no header
    first_row: int  # the number of lines before the data
    decimal: str = "."

    def cells(self, line: str) -> list[str]:
        """Split a line."""
        return _cells(line, self.separator)

    def is_comment(self, line: str) -> bool:
        """Tell a comment from a full row whose first cell is a label such as #12."""
        cells = self.cells(line)
        return bool(role(self.names[0])) or len(cells) != len(self.names) or not re.fullmatch(r"#[\w-]+", cells[0])


def find_dialect(path: Path, lines: list[str]) -> Dialect:
    """Return the dialect, where a header is one that names a coordinate, or that stands right above the numbers."""
    dialect = _with_coordinates(lines) or _without_coordinates(lines)
    if dialect is None:
        first = next((line for line in lines if line.strip() and not COMMENT.match(line)), "")
        raise InputError(f"{path} has no row of numbers that fits a header. It begins {first[:80]!r}.")
    if len(dialect.names) > MOST_COLUMNS:
        raise InputError(f"{path} has {len(dialect.names):,} columns, and the limit is {MOST_COLUMNS:,}.")
    rows = [dialect.cells(row) for row in lines[dialect.first_row :][:2000] if not COMMENT.match(row)]
    return dialect._replace(decimal=_decimal_mark(rows, dialect))


def _cells(line: str, separator: str) -> list[str]:
    if separator == SPACES:
        line = re.sub(r"\s+", " ", line.strip())
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])]
    except csv.Error:
        return []


def _with_coordinates(lines: list[str]) -> Dialect | None:
    """The header is the last line before the numbers that names a coordinate and has as many cells as they do."""
    headers: dict[str, list[list[str]]] = {separator: [] for separator in SEPARATORS}
    for number, line in enumerate(lines[:2000]):
        commented = bool(COMMENT.match(line))
        for separator in SEPARATORS:
            cells = _cells(COMMENT.sub("", line), separator)
            if len(cells) == 1 and separator != SPACES:
                continue
            if any(map(role, cells)) and sum(map(_is_number, cells)) < len(cells) - 1 + (len(cells) < 3):
                headers[separator].append(_with_units_joined(cells) if separator == SPACES else cells)
            elif names := _header_of(cells, headers[separator], commented):
                dialect = Dialect(separator, names, number)
                if not (commented and dialect.is_comment(line)):
                    return dialect
    return None


def _with_units_joined(words: list[str]) -> list[str]:
    """Between spaces, `X (mm)` is still one name."""
    names: list[str] = []
    for word in words:
        names += [f"{names.pop()} {word}" if names and re.fullmatch(r"\(.*\)|\[.*\]", word) else word]
    return names


def _header_of(cells: list[str], headers: list[list[str]], commented: bool) -> list[str] | None:
    """Return the header under which these cells are a row of data."""
    for names in reversed(headers):
        names = names[: max(index for index, name in enumerate(names) if name) + 1]
        coordinates = [cell for name, cell in zip(names, cells, strict=False) if role(name)]
        # A title such as "values at x and y" is followed by numbers too, but by fewer.
        if any(map(_is_number, coordinates)) and len(cells) >= len(names) - (not commented and len(cells) > 1):
            return names
    return None


def _without_coordinates(lines: list[str]) -> Dialect | None:
    """The data begin at the first row of mostly numbers that is as long as the next."""
    rows = [(number, line) for number, line in enumerate(lines[:2000]) if line.strip() and not COMMENT.match(line)]
    for index, (number, line) in enumerate(rows):
        separator = max(SEPARATORS, key=lambda each: sum(map(_is_number, _cells(line, each))))
        cells, following = (
            _cells(row.rstrip(), separator) for _, row in (rows[index], rows[min(index + 1, len(rows) - 1)])
        )
        if 2 * sum(_is_number(cell) or cell.lower() in MISSING for cell in cells) > len(cells) == len(
            following
        ) and any(map(_is_number, cells)):
            above = _cells(rows[index - 1][1], separator) if index else []
            is_header = len(above) == len(cells) and not any(map(_is_number, above))
            return Dialect(separator, above if is_header else [""] * len(cells), number)
    return None


def _is_number(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell))


def _decimal_mark(rows: list[list[str]], dialect: Dialect) -> str:
    """A comma is decimal if no coordinate has a point, unless every one could be separating thousands."""
    found = [(name, cell) for row in rows for name, cell in zip(dialect.names, row, strict=False) if _is_number(cell)]
    commas = [(name, cell) for name, cell in found if "," in cell]
    if not commas or any("." in cell and (role(name) or not name) for name, cell in found):
        return "."
    plain = any(role(name) or not re.fullmatch(r"\W?[1-9]\d{0,2},\d{3}", cell) for name, cell in commas)
    return "," if plain or dialect.separator == ";" else "."
