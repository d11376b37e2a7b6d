"""Tables of points and values."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...basics.angles import is_angle
from ...basics.arrays import Array
from ...basics.codes import without_fill_values
from ...basics.columns import angle_parser, coordinate_columns, other_coordinate_columns, roles_in
from ...errors import InputError
from .cells import MISSING, NUMBER, is_dressed


class Reading(NamedTuple):
    """What a file does not say about itself."""

    assumed: Callable[[int], list[str]]  # the names of so many numeric columns that have none
    names: Sequence[str] | None = None  # for all columns, in place of any header
    missing: Sequence[str] = ()  # codes that stand for no value
    keep_text: bool = False
    option: str = "--columns"  # that gives `names`

    def without_codes(self, values: Array) -> Array:
        """Put NaN in place of the codes that are numbers."""
        for code in filter(NUMBER.fullmatch, self.missing):
            with suppress(ValueError):  # a file may hold the code in single precision
                values[np.isclose(values, float(code.replace(",", ".")), rtol=1e-7, atol=0)] = np.nan
        return values


class Table:
    """The columns of a file, or of some of its rows. Errors name the file, the column and the line."""

    def __init__(self, path: Path, frame: Any, reading: Reading) -> None:
        self.path, self.frame, self._reading = path, frame, reading
        self.names: list[str] = [name for name in frame.columns if name]

    @cached_property
    def roles(self) -> dict[str, str]:
        """The role of each column that could be a coordinate."""
        return roles_in(self.names)

    def coordinates(self, choices: Sequence[tuple[str, ...]], excluded: Sequence[str] = ()) -> dict[str, str]:
        """Return the column for each role of the first choice of roles that the table fills."""
        free = [name for name in self.names if name not in excluded]
        found = coordinate_columns(free, choices) or coordinate_columns(self.names, choices)
        found = found or other_coordinate_columns(free, choices) or other_coordinate_columns(self.names, choices)
        if found is None:
            wanted = " or ".join(", ".join(roles) for roles in choices)
            raise InputError(
                f"{self.path} needs the columns {wanted}, but has {name_list(self.names)}. "
                f"{self._reading.option} renames them."
            )
        return found

    def named(self, wanted: str) -> str:
        """Return the name of a column, which may be given in another letter case."""
        if len(matches := self._matches(wanted)) != 1:
            raise InputError(f"{self.path} has no column {wanted!r}. Its columns are {name_list(self.names)}.")
        return matches[0]

    def has(self, wanted: str) -> bool:
        """Tell whether `named` finds a column."""
        return len(self._matches(wanted)) == 1

    def labels(self, name: str) -> Any:
        """Return a column as it is, with NaN where it is blank or holds a code for no value."""
        cells = self.frame[name]
        return cells.where(~cells.astype(str).str.strip().isin(["", *self._reading.missing]))

    def is_numeric(self, name: str) -> bool:
        """Tell whether most of a column's entries are numbers."""
        return is_numeric(self.frame[name], self.frame.attrs, self._reading)

    def is_partly_numeric(self, name: str) -> bool:
        """Tell whether a good part of a column's entries are numbers."""
        return is_numeric(self.frame[name], self.frame.attrs, self._reading, texts_a_number=4)

    def dressed_number(self, name: str) -> str | None:
        """Return an entry such as `1,234.5` or `12.5 mm`, if most of a column's first ones are like that."""
        cells = [str(cell).strip() for cell in self.frame[name].dropna().iloc[:200]]
        dressed = list(filter(is_dressed, cells))
        return dressed[0] if 2 * len(dressed) > len(cells) else None

    def where(self, row: int) -> str:
        """Name the place of a row, for a message."""
        return f"in line {self.frame.index[row]} of {self.path}"

    def rows(self, chosen: Sequence[int]) -> "Table":
        """Return some of the rows, by their positions."""
        return Table(self.path, self.frame.iloc[chosen], self._reading)

    def with_frame(self, frame: Any) -> "Table":
        """Return other rows of the same columns."""
        frame.attrs = self.frame.attrs
        return Table(self.path, frame, self._reading)

    def parsed(self, name: str) -> tuple[Array, Array]:
        """Return the numbers of a column, and where it holds other text. Angles may have minutes and seconds."""
        values, text = _parsed(self.frame[name], self.frame.attrs, self._reading)
        if text.any() and (parse := angle_parser(name)):
            which, cells = self.frame[name][text].astype(str).factorize()
            values[text] = np.array([_angle(parse, cell)[0] for cell in cells])[which]
            text = text & np.isnan(values)
        return values, text

    def numbers(self, name: str) -> Array:
        """Return a column, with NaN where an entry is missing. A coordinate that is infinite or a fill value is."""
        values, text = self.parsed(name)
        if text.any():
            cell = str(self.frame[name].iloc[text.argmax()])
            parse, fault = angle_parser(name), "which is not a number. Write plain numbers; or, if"
            if parse and is_angle(cell):
                fault = f"but {_angle(parse, cell)[1]}. If"
            raise InputError(
                f"Line {self.frame.index[text.argmax()]} of {self.path} has {cell[:60]!r} in the column {name!r}, "
                f"{fault} it stands for no value, name it with --missing."
            )
        return without_fill_values(values, repr(name)) if name in self.roles else values

    def _matches(self, wanted: str) -> list[str]:
        if wanted in self.names:
            return [wanted]
        return [name for name in self.names if name.lower().split() == wanted.lower().split()]


def name_list(names: Sequence[str]) -> str:
    """List the first few, for a message."""
    return ", ".join(names[:20]) + (", ..." if len(names) > 20 else "")


def is_numeric(column: Any, attrs: dict[str, str], reading: Reading, texts_a_number: int = 1) -> bool:
    """Tell whether a column has fewer than so many texts for each number."""
    values, text = _parsed(column, attrs, reading)
    return bool(texts_a_number * np.count_nonzero(~np.isnan(values)) > np.count_nonzero(text))


def _angle(parse: Callable[[str], float], cell: str) -> tuple[float, str]:
    """Return the degrees, or NaN and the reason."""
    try:
        return parse(cell), ""
    except ValueError as fault:
        return np.nan, str(fault)


def _parsed(column: Any, attrs: dict[str, str], reading: Reading) -> tuple[Array, Array]:
    if column.dtype.kind in "iuf":
        values, text = column.to_numpy(float, na_value=np.nan, copy=True), np.zeros(len(column), bool)
    else:
        cells = column.astype(object).where(column.notna(), "").map(str).astype(str).str.strip().str.lower()
        cells = cells.str.replace("−", "-", regex=False)
        is_missing = cells.isin(MISSING | {code.strip().lower() for code in reading.missing}).to_numpy(bool)
        if attrs.get("decimal") == ",":
            cells = cells.str.replace(".", "?", regex=False).str.replace(",", ".", regex=False)
        cells = cells.str.replace(r"([\d.])d([-+]\d+)$", r"\1e\2", regex=True)  # Fortran's exponents
        is_number = cells.str.fullmatch(r"[-+]?(([0-9]+\.?[0-9]*|\.[0-9]+)(e[-+]?[0-9]+)?|inf(inity)?)").to_numpy(bool)
        values, text = np.full(len(cells), np.nan), ~is_number & ~is_missing
        values[is_number] = list(map(float, cells[is_number]))  # pandas rounds the last digit wrongly
    return reading.without_codes(values), text
