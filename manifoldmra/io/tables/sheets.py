"""Excel workbooks, as text for the reader of text tables."""

import csv
import io
import warnings
from itertools import pairwise
from pathlib import Path
from typing import Any

from ...basics.columns import role, roles_in
from ...errors import warn
from ..archives import checked_zip
from .dialect import LINES
from .sizes import check_columns

LAST_ROW = 2**20  # of Excel's
WIDEST_GAP = 100  # empty columns, beyond which a cell is no part of the table


def sheet_as_text(path: Path) -> io.StringIO:
    """Return the first sheet that names a coordinate, or else the first of all, with a line for each row."""
    from openpyxl import load_workbook

    checked_zip(path).close()
    with warnings.catch_warnings(action="ignore"), open(path, "rb") as file:
        sheets = load_workbook(file, read_only=True, data_only=True).worksheets
        for sheet in sheets:
            sheet.reset_dimensions()  # they count cells that are only formatted, and some programs state them wrongly
        tables = list(filter(_names_a_coordinate, sheets)) or list(filter(_has_other_names, sheets)) or sheets[:1]
        check_columns(path, width := _width(tables[0]))
        text = _as_text(tables[0], width)
    if len(tables) > 1:
        warn(f"{path} has {len(tables)} sheets with coordinates. Only the first, {tables[0].title!r}, is read.")
    return text


def _names_a_coordinate(sheet: Any) -> bool:
    rows = sheet.iter_rows(max_row=50, values_only=True)
    return any(role(cell) for row in rows for cell in row if isinstance(cell, str))


def _has_other_names(sheet: Any) -> bool:
    rows = sheet.iter_rows(max_row=50, values_only=True)
    return any(roles_in([cell for cell in row if isinstance(cell, str)]) for row in rows)


def _width(sheet: Any) -> int:
    rows = sheet.iter_rows(max_row=LINES, values_only=True)
    used = sorted({k for row in rows for k, cell in enumerate(row, 1) if cell is not None}) or [1]
    return next((k for k, following in pairwise(used) if following - k > WIDEST_GAP), used[-1])


def _as_text(sheet: Any, width: int) -> io.StringIO:
    text, blank, lines = io.StringIO(), None, 0
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    for number, row in enumerate(sheet.iter_rows(max_row=LAST_ROW, max_col=width, values_only=True)):
        if row is blank or row.count(None) == len(row):
            blank = row  # the rows that a file omits are all one object
            continue
        text.write("\n" * (number - lines))
        writer.writerow("" if cell is None else " ".join(str(cell).split()) for cell in row)
        lines = number + 1
    text.seek(0)
    return text
