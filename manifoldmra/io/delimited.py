"""Text tables with a header line, separated by commas, semicolons, tabs or spaces."""

import csv
import io
import re
import warnings
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import InputError
from .columns import role
from .text import decoded

SPACES = " "
SEPARATORS = ("\t", ";", ",", "|", SPACES)
HEAD = 1 << 18  # characters in which the layout is looked for
COMMENT = re.compile(r"^[ \t]*(#(?!N/A)|%|//)")
NUMBER = re.compile(r"[-+−]?(\d+([.,]\d*)?|\.\d+)([eE][-+]?\d+)?")


class Layout(NamedTuple):
    """How a text table is written."""

    separator: str
    names: list[str]
    first_row: int  # the number of lines before the data
    decimal: str


def read_delimited(path: Path, as_text: bool = False) -> Any:
    """Return a data frame whose index is the line number. Comments, title lines and blank rows are left out."""
    import pandas as pd

    text = decoded(path.read_bytes())
    if "\0" in text:
        raise InputError(f"{path} is not a text table.")
    lines = text[:HEAD].split("\n")[: -1 if len(text) > HEAD else None]
    layout = _layout(path, lines)
    body = _without_comments(text.split("\n", layout.first_row)[-1], layout)
    count = len(layout.names)
    try:
        with warnings.catch_warnings(action="error", category=pd.errors.ParserWarning):
            frame = pd.read_csv(
                io.StringIO("\n" * layout.first_row + body),
                sep=r"\s+" if layout.separator == SPACES else layout.separator,
                names=range(count + 1),  # one more, to see cells that belong to no column
                index_col=False,
                skiprows=layout.first_row,
                skip_blank_lines=False,
                skipinitialspace=True,
                decimal=layout.decimal,
                float_precision="round_trip",
                low_memory=False,
                **({"dtype": str, "keep_default_na": False, "na_values": [""]} if as_text else {}),
            )
    except (pd.errors.ParserError, pd.errors.ParserWarning) as fault:
        line = re.search(r"in line (\d+)", str(fault))
        where = f"Line {line[1]} of {path} has more cells than the header" if line else f"{path} has uneven rows"
        raise InputError(f"{where}, or a quote is not closed.") from None
    frame.index += layout.first_row + 1
    if (extra := frame.pop(count).notna()).any():
        raise InputError(f"Line {extra.idxmax()} of {path} has more cells than the header's {count}.")
    frame = frame.dropna(how="all")
    if layout.separator == SPACES and not as_text:
        _refuse_short_rows(path, body, layout, frame)
    frame.columns, frame.attrs["decimal"] = layout.names, layout.decimal
    return frame


def _cells(line: str, separator: str) -> list[str]:
    if separator == SPACES:
        line = re.sub(r"\s+", " ", line.strip())
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])]
    except csv.Error:
        return []


def _layout(path: Path, lines: list[str]) -> Layout:
    """The header is the last line before the numbers that names a coordinate and has as many cells as they do."""
    headers: dict[str, list[list[str]]] = {separator: [] for separator in SEPARATORS}
    for number, line in enumerate(lines):
        for separator in SEPARATORS:
            cells = _cells(COMMENT.sub("", line), separator)
            if len(cells) > 1 or separator == SPACES:
                if any(map(role, cells)):
                    headers[separator].append(cells)
                elif names := _header_of(cells, headers[separator], commented=bool(COMMENT.match(line))):
                    if COMMENT.match(line) and _is_comment(line, Layout(separator, names, 0, ".")):
                        continue
                    rows = [_cells(row, separator) for row in lines[number:] if not COMMENT.match(row)]
                    return Layout(separator, _distinct(path, names), number, _decimal_mark(rows, names, separator))
    if any(headers.values()):
        raise InputError(f"{path} has no row of numbers that matches its header.")
    first = next((line for line in lines if line.strip() and not COMMENT.match(line)), "")
    raise InputError(f"{path} needs a header that names the columns lon, lat or x, y, z. It begins {first[:80]!r}.")


def _header_of(cells: list[str], headers: list[list[str]], commented: bool) -> list[str] | None:
    """Return the header under which these cells are a row of data."""
    for names in reversed(headers):
        names = names[: max(index for index, name in enumerate(names) if name) + 1]
        coordinates = [cell for name, cell in zip(names, cells, strict=False) if role(name)]
        if any(map(NUMBER.fullmatch, coordinates)) and (len(cells) >= len(names) or not commented):
            return names
    return None


def _distinct(path: Path, names: list[str]) -> list[str]:
    for name in names:
        if name and names.count(name) > 1:
            raise InputError(f"{path} has {names.count(name)} columns named {name!r}.")
    return names


def _decimal_mark(rows: list[list[str]], names: list[str], separator: str) -> str:
    """A comma is decimal if no number has a point, unless every one could be separating thousands."""
    found = [(name, cell) for row in rows for name, cell in zip(names, row, strict=False) if NUMBER.fullmatch(cell)]
    commas = [(name, cell) for name, cell in found if "," in cell]
    if not commas or any("." in cell and role(name) for name, cell in found):
        return "."
    plain = any(role(name) or not re.fullmatch(r"\W?[1-9]\d{0,2},\d{3}", cell) for name, cell in commas)
    return "," if plain or separator == ";" else "."


def _is_comment(line: str, layout: Layout) -> bool:
    """A full row whose first cell is a label such as #12 is data."""
    cells = _cells(line, layout.separator)
    return bool(role(layout.names[0])) or len(cells) != len(layout.names) or not re.fullmatch(r"#[\w-]+", cells[0])


def _without_comments(body: str, layout: Layout) -> str:
    """Blank the comments, and the header where files were joined, so that lines keep their numbers."""
    if any(mark in body for mark in ("#", "%", "//")):
        body = re.sub(COMMENT.pattern + ".*", lambda m: "" if _is_comment(m[0], layout) else m[0], body, flags=re.M)
    if (name := next(filter(role, layout.names))) in body:
        pattern = f"^.*{re.escape(name)}.*"
        body = re.sub(
            pattern, lambda m: "" if _cells(m[0], layout.separator) == layout.names else m[0], body, flags=re.M
        )
    return body.replace("−", "-")


def _refuse_short_rows(path: Path, body: str, layout: Layout, frame: Any) -> None:
    """Between spaces, an empty cell would shift the others."""
    doubtful = frame.index[frame.iloc[:, -1].isna()]
    lines = body.split("\n") if len(doubtful) else []
    for number in doubtful:
        if len(_cells(lines[number - layout.first_row - 1], SPACES)) < len(layout.names):
            raise InputError(f"Line {number} of {path} has fewer cells than the header. Write NaN for a missing one.")
