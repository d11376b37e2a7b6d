"""The totals and notes below a table's rows. They lack coordinates, or have only those that sum up the others."""

import re
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from ...basics.arrays import Array
from ...errors import warn
from .table import Table

MOST_FOOTERS = 20
TOTAL = re.compile(r"(?:grand |sub)?(total|sum|average|avg|mean|median|min|max)(?:s|imum)?:?", re.IGNORECASE)
STATISTICS: dict[str, list[Any]] = {"median": [np.median], "min": [np.min], "max": [np.max]}


def without_footer(table: Table, earlier: Callable[[], Iterable[Table]]) -> Table:
    """Drop the last rows that are no points. `earlier` reads the parts of the file before this one again."""
    reasons: dict[int, str] = {}
    start = len(table.frame)
    while start > max(1, len(table.frame) - MOST_FOOTERS) and (_label(table, start - 1) or _note(table, start - 1)):
        start -= 1
    if start == len(table.frame):
        return table
    above = list(range(start))
    for row in range(start, len(table.frame)):
        label, coordinates = _label(table, row), _coordinates(table, row)
        if label is None:
            reasons[row] = f"it has {_note(table, row)!r:.60} and no coordinates"
        elif np.isnan(coordinates).any() or _sums_up(table, row, label, [*earlier(), table.rows(above)]):
            reasons[row] = f"its label {label!r} marks a summary, not a point"
        else:
            above.append(row)
    for row, reason in reasons.items():
        warn(f"Line {table.frame.index[row]} of {table.path} is left out: {reason}.")
    return table.rows(above) if reasons else table


def _texts(table: Table, row: int) -> dict[str, str]:
    cells = table.frame.iloc[row : row + 1].to_numpy(object)[0]
    return {name: cell.strip() for name, cell in zip(table.frame.columns, cells, strict=True) if isinstance(cell, str)}


def _label(table: Table, row: int) -> str | None:
    """Return a word such as Total, unless the first row has it too, as in a column that names a statistic."""
    labels = {name: text for name, text in _texts(table, row).items() if TOTAL.fullmatch(text)}
    first = _texts(table, 0) if labels else {}
    return next((text for name, text in labels.items() if first.get(name) != text), None)


def _note(table: Table, row: int) -> str | None:
    """Return the words that stand in place of a row's coordinates."""
    texts = [text for name, text in _texts(table, row).items() if name in table.roles]
    texts = [text for text in texts if not re.match(r"\W*[NSEW]?\W*\d", text)]
    if not texts or not np.isnan(_coordinates(table, row)).all():
        return None
    last = table.rows([row])
    return texts[0] if any(last.parsed(name)[1].any() for name in table.roles) else None


def _coordinates(table: Table, row: int) -> Array:
    """Return a row's coordinates, in the columns that have any."""
    both = table.rows([0, row])
    pairs = [both.parsed(name)[0] for name in table.roles]
    return np.array([own for first, own in pairs if not (np.isnan(first) and np.isnan(own))] or [np.nan])


def _sums_up(table: Table, row: int, label: str, above: list[Table]) -> bool:
    """Tell whether the coordinates, and half of the other numbers, are statistics of the rows above."""
    word = TOTAL.sub(r"\1", label).lower()
    own, matches = table.rows([row]), {}
    for name in table.names:
        if np.isfinite(number := own.parsed(name)[0][0]):
            column = np.concatenate([part.parsed(name)[0] for part in above])
            column = column[np.isfinite(column)]
            decimals = len(np.format_float_positional(number, trim="-").partition(".")[2])
            rounding = 0.5001 * 10.0**-decimals + 1e-6 * abs(number)
            statistics = STATISTICS.get(word, [np.sum, np.mean]) if len(column) > 1 else []
            matches[name] = any(abs(statistic(column) - number) <= rounding for statistic in statistics)
    others = [match for name, match in matches.items() if name not in table.roles]
    return all(match for name, match in matches.items() if name in table.roles) and 2 * sum(others) >= len(others)
