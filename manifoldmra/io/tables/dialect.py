"""Work out from its first lines how a text table is written."""

import re
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from ...basics.angles import axis_of
from ...basics.columns import roles_in
from ...errors import InputError
from .cells import (
    COMMENT,
    REMARK,
    SEPARATORS,
    SPACES,
    is_coordinate,
    is_grouped,
    is_missing,
    is_number,
    one_row_a_line,
    split,
)
from .headers import VARIABLES, Header, headers_in, names_in, variables_in, with_units
from .sizes import check_columns

LINES = 2000  # in which the data must begin, and from which the kinds of the columns are told


class Dialect(NamedTuple):
    """How a text table is written."""

    separator: str
    names: list[str]  # empty ones if there is no header
    first_row: int  # the number of lines before the data
    header: str = ""  # as it is written
    numeric: frozenset[int] = frozenset()  # the columns that hold mostly numbers
    coordinates: tuple[int, ...] = ()  # the columns so named, or else the numeric ones
    decimal: str = "."

    def cells(self, line: str) -> list[str]:
        """Split a line."""
        return split(line, self.separator)

    def is_row(self, line: str) -> bool:
        """Tell whether a line has the cells of a row, with its coordinates."""
        cells, count = self.cells(line), len(self.names)
        if any(cells[count:]) or len(cells) <= max(self.coordinates, default=0):
            return False
        gaps = [cells[k] for k in self.coordinates if not is_coordinate(cells[k], self.names[k])]
        if len(cells) < count:
            return self.separator != SPACES and not gaps
        return (len(gaps) < len(self.coordinates) or any(map(is_number, cells))) and all(map(is_missing, gaps))

    def without_comment(self, line: str) -> str:
        """Return what is data in a line. A label such as `#4 buoy` or `Pier 39 # 2` is."""
        kept = next(
            (line[: mark.start()] for mark in REMARK.finditer(line[:9999]) if self._is_remark(line, mark)), line
        )
        if not COMMENT.match(line):
            return kept
        if not self.is_row(kept):
            return ""
        first = self.cells(kept)[0]
        if 0 in self.numeric:  # the mark strikes out a row, unless it is part of a number such as #12
            return (
                kept if re.fullmatch(r"#[\w-]+", first) or not is_number(COMMENT.sub("", first).strip() or "0") else ""
            )
        return "" if self.separator == SPACES and not first.strip("#%/") else kept

    def _is_remark(self, line: str, mark: re.Match[str]) -> bool:
        """A remark follows the last cell, or stands where only a number could."""
        before, last = line[: mark.end()], len(self.names) - 1
        column = len(self.cells(before)) - 1
        if before.count('"') % 2:
            return False
        if column <= last and before.endswith("\t#") and line[mark.end() :][:1].strip():
            return False  # a cell of its own, such as #12
        if column >= last:
            return column > last or column in self.numeric or any(self.cells(line)[last + 1 :])
        return column in self.numeric and not self.is_row(line)


def find_dialect(path: Path, head: str) -> Dialect:
    """Return the dialect, where a header is one that names a coordinate, or that stands right above the numbers."""
    lines = one_row_a_line(head, "".join(SEPARATORS)).split("\n", 2 * LINES)[: 2 * LINES]
    longest = max(lines, key=len)
    check_columns(path, max(len(split(longest, separator)) for separator in SEPARATORS))
    if (dialect := _by_variables(lines) or _with_coordinates(lines)) is None:
        _refuse_grouped_coordinates(path, lines)
        dialect = _without_coordinates(lines) or _by_hemispheres(lines)
    if dialect is None:
        first = next((line for line in lines if line.strip() and not COMMENT.match(line)), "")
        raise InputError(f"{path} has no row of numbers that fits a header. It begins {first[:80]!r}.")
    rows = [dialect.cells(row) for row in lines[dialect.first_row :][:LINES] if not COMMENT.match(row)]
    return dialect._replace(decimal=_decimal_mark(rows, dialect))


def _refuse_grouped_coordinates(path: Path, lines: list[str]) -> None:
    """Split at their marks, they would pass for more columns with no header."""
    for number, (line, following) in enumerate(pairwise(lines[:100])):
        for header in headers_in(line, number):
            cells = split(following, header.separator)
            for k in header.coordinates if len(cells) == len(header.names) else ():
                if is_grouped(cells[k]):
                    raise InputError(
                        f"Line {number + 2} of {path} has {cells[k][:60]!r} in the column {header.names[k]!r}. "
                        "Write plain numbers, with no mark for thousands."
                    )


def _by_variables(lines: list[str]) -> Dialect | None:
    """A line of VARIABLES right above the rows states the names, whatever the text and the comments around it say."""
    said = [(number, line) for number, line in enumerate(lines[:LINES]) if line.strip() and not COMMENT.match(line)]
    for index, ((_, line), (first_row, row)) in enumerate(pairwise(said)):
        if not (found := VARIABLES.match(line)):
            continue
        names = variables_in(line[found.end() :])
        for separator in SEPARATORS:
            cells = split(REMARK.split(row)[0], separator)
            if len(cells) >= len(names) and not any(cells[len(names) :]) and any(map(is_number, cells)):
                dialect = _with_kinds(Dialect(separator, names, first_row, line), lines)
                return None if any(dialect.is_row(above) for _, above in said[:index]) else dialect
    return None


def _with_coordinates(lines: list[str]) -> Dialect | None:
    """The header is a line before the numbers that names a coordinate, and has as many cells as they do."""
    headers: list[Header] = []
    for number, line in enumerate(lines[:LINES]):
        own = headers_in(line, number)
        for header, separator in _fitting(headers, line):
            # A title may give the place of a whole survey, in degrees and minutes.
            is_plain = separator == header.separator and _has_plain_coordinate(line, header)
            if not is_plain and _has_other_header(lines[number:][:20], lines[header.line]):
                continue
            names = header.names
            if separator == header.separator and _has_row_name(line, header):
                names = ["", *names]
            dialect = _with_kinds(Dialect(separator, names, number, lines[header.line]), lines)
            # A line that could itself be a header is one, unless it is a whole row, as for a station called X.
            if dialect.is_row(dialect.without_comment(line)) or not (own or COMMENT.match(line)):
                dialect = _from_the_top(dialect, lines, header.line + 1)
                units = next(filter(str.strip, lines[header.line + 1 : dialect.first_row]), "")
                cells = names_in(COMMENT.sub("", units), separator)
                return dialect._replace(names=with_units(names, cells)) if len(cells) == len(names) else dialect
        headers = (headers + own)[-50:]
    return None


def _fitting(headers: list[Header], line: str) -> list[tuple[Header, str]]:
    """Return the headers under which a line is a row, each with the row's separator. The likeliest come first."""
    ranked = []
    for separator in SEPARATORS if headers else ():
        cells = split(line, separator)
        for header in headers if len(cells) > 1 or separator == SPACES else ():
            is_own = separator == header.separator
            if header.fits(cells, separator) or (is_own and _has_row_name(line, header)):
                is_whole = len(cells) == len(header.names)
                rank = min(len(header.coordinates), 2), is_own, header.line, is_whole
                ranked.append((rank, header, separator))
    ranked.sort(key=lambda entry: entry[0], reverse=True)
    return [(header, separator) for _, header, separator in ranked]


def _has_plain_coordinate(line: str, header: Header) -> bool:
    cells = split(line, header.separator)[_has_row_name(line, header) :]
    return any(is_number(cells[k]) for k in header.coordinates if k < len(cells))


def _has_other_header(lines: list[str], known: str) -> bool:
    """Then the known one, and the numbers under it, are part of a title."""
    others = (line for line in lines if line != known and not COMMENT.match(line))
    return any(len(header.coordinates) > 1 for line in others for header in headers_in(line, 0))


def _has_row_name(line: str, header: Header) -> bool:
    """R writes a quoted name before each row, and none for that column."""
    cells = split(line, header.separator) if header.is_quoted and line.startswith('"') else []
    is_longer = len(cells) == len(header.names) + 1 and bool(cells[-1])
    has_point = is_longer and all(is_coordinate(cells[k + 1], header.names[k]) for k in header.coordinates)
    return line.count('"') < 2 * len(cells) and has_point


def _without_coordinates(lines: list[str]) -> Dialect | None:
    """The data begin at the first row of mostly numbers that is as long as the next."""
    rows = [(number, line) for number, line in enumerate(lines[:LINES]) if line.strip() and not COMMENT.match(line)]
    for index, (number, line) in enumerate(rows):
        separator = max(SEPARATORS, key=lambda each: sum(map(is_number, split(line, each))))
        cells, following = (
            split(row.rstrip(), separator) for _, row in (rows[index], rows[min(index + 1, len(rows) - 1)])
        )
        is_mostly_numbers = 2 * sum(is_number(cell) or is_missing(cell) for cell in cells) > len(cells)
        if is_mostly_numbers and len(cells) == len(following) and any(map(is_number, cells)):
            dialect = _from_the_top(_with_kinds(Dialect(separator, [""] * len(cells), number), lines), lines, 0)
            above = next((row for at, row in reversed(rows) if at < dialect.first_row), "")
            names = names_in(above, separator)
            is_header = len(names) == len(cells) and not any(map(is_number, names))
            return dialect._replace(names=names, header=above) if is_header else dialect
    return None


def _by_hemispheres(lines: list[str]) -> Dialect | None:
    """With no known names, the data begin at a row such as `50:30N 1:30E 12.5`, whose letters tell the columns."""
    for number, line in enumerate(lines[:LINES]):
        for separator in () if COMMENT.match(line) else SEPARATORS:
            axes = [axis_of(cell) for cell in split(line, separator)]
            if sorted(filter(None, axes)) != ["lat", "lon"]:
                continue
            values = iter(["value"] if len(axes) == 3 else (f"value_{k}" for k in range(1, len(axes))))
            above = next(filter(str.strip, reversed(lines[:number])), "")
            names = names_in(COMMENT.sub("", above), separator)
            if any(map(axis_of, names)) or any(map(is_number, names)):
                return None  # a row above has no letters
            names = names if len(names) == len(axes) else [axis or next(values) for axis in axes]
            names = [axis or name for axis, name in zip(axes, names, strict=True)]
            return _with_kinds(Dialect(separator, names, number, above), lines)
    return None


def _with_kinds(dialect: Dialect, lines: list[str]) -> Dialect:
    """Tell the columns of numbers from those of labels."""
    balance = [0] * len(dialect.names)
    for line in lines[dialect.first_row :][:100]:
        cells = [] if COMMENT.match(line) else dialect.cells(line)
        for k, cell in enumerate(cells[: len(balance)]):
            bare = cell.partition(" #")[0].strip()
            balance[k] += 0 if is_missing(cell) else 1 if is_coordinate(bare, dialect.names[k]) else -1
    numeric = [k for k, surplus in enumerate(balance) if surplus > 0]
    roles = roles_in(dialect.names)
    named = [k for k, name in enumerate(dialect.names) if name in roles]
    # A column that is called `long` or `x` may yet hold text.
    coordinates = [k for k in named if balance[k] >= 0] or named or numeric
    return dialect._replace(numeric=frozenset(numeric), coordinates=tuple(coordinates))


def _from_the_top(dialect: Dialect, lines: list[str], top: int) -> Dialect:
    """Take in the rows above the first plain one, such as those with a gap or an odd label."""
    for number in reversed(range(top, dialect.first_row)):
        line = dialect.without_comment(lines[number])
        cells = dialect.cells(line)
        if not any(cells):
            continue
        # Under a header, a row with a mistyped coordinate is to be refused, not passed over.
        is_flawed = (
            top
            and len(cells) == len(dialect.names)
            and any(re.match(r"(?:[NSEW] ?)?[-+−]?\d", cells[k]) for k in dialect.coordinates)
        )
        is_whole = top or (len(cells) == len(dialect.names) and sum(map(is_number, cells)) > 1)
        if not (is_flawed or (is_whole and dialect.is_row(line))):
            break
        dialect = dialect._replace(first_row=number)
    return dialect


def _decimal_mark(rows: list[list[str]], dialect: Dialect) -> str:
    """A comma is decimal if no coordinate has a point, unless every one could be separating thousands."""
    found = [(name, cell) for row in rows for name, cell in zip(dialect.names, row, strict=False) if is_number(cell)]
    commas = [(name, cell) for name, cell in found if "," in cell]
    roles = roles_in(dialect.names)
    if not commas or any("." in cell and (name in roles or not name) for name, cell in found):
        return "."
    plain = any(name in roles or not re.fullmatch(r"\W?[1-9]\d{0,2},\d{3}", cell) for name, cell in commas)
    return "," if plain or dialect.separator == ";" else "."
