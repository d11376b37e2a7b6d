"""Tables of points and values."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .columns import coordinate_columns
from .delimited import read_delimited
from .files import AnyPath, readable

MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none"}


class Table:
    """The columns of a file. Errors name the file, the column and the line."""

    def __init__(self, path: AnyPath, as_text: bool = False) -> None:
        self.path: Path = readable(path)
        self.frame: Any = read_delimited(self.path, as_text)
        self.names: list[str] = [name for name in self.frame.columns if name]

    def coordinates(self, choices: Sequence[tuple[str, ...]], excluded: Sequence[str] = ()) -> dict[str, str]:
        """Return the column for each role of the first choice of roles that the table fills."""
        found = coordinate_columns([name for name in self.names if name not in excluded], choices)
        found = found or coordinate_columns(self.names, choices)
        if found is None:
            wanted = " or ".join(", ".join(roles) for roles in choices)
            raise InputError(f"{self.path} needs the columns {wanted}, but has {self._listed()}.")
        return found

    def named(self, wanted: str) -> str:
        """Return the name of a column, which may be given in another letter case."""
        matches = [wanted] if wanted in self.names else [n for n in self.names if n.lower() == wanted.strip().lower()]
        if len(matches) != 1:
            raise InputError(f"{self.path} has no column {wanted!r}. Its columns are {self._listed()}.")
        return matches[0]

    def is_numeric(self, name: str) -> bool:
        """Tell whether most of a column's entries are numbers."""
        values, text = self._parsed(name)
        return bool(np.count_nonzero(~np.isnan(values)) > np.count_nonzero(text))

    def numbers(self, name: str) -> Array:
        """Return a column, with NaN where an entry is missing."""
        values, text = self._parsed(name)
        if text.any():
            row = text.argmax()
            raise InputError(
                f"Line {self.frame.index[row]} of {self.path} has {str(self.frame[name].iloc[row])!r} in the column "
                f"{name!r}, which is not a number. Write plain numbers, and leave a missing one empty."
            )
        return values

    def _parsed(self, name: str) -> tuple[Array, Array]:
        """Return the numbers of a column, and where it holds other text."""
        import pandas as pd

        column = self.frame[name]
        if column.dtype.kind in "iuf":
            return column.to_numpy(float), np.zeros(len(column), bool)
        cells = column.astype(object).fillna("").astype(str).str.strip().str.lower()
        if self.frame.attrs.get("decimal") == ",":
            cells = cells.str.replace(".", "?", regex=False).str.replace(",", ".", regex=False)
        is_number = pd.to_numeric(cells, errors="coerce").notna().to_numpy(bool)
        values = np.full(len(cells), np.nan)
        values[is_number] = list(map(float, cells[is_number]))  # pandas rounds the last digit wrongly
        return values, ~is_number & ~cells.isin(MISSING).to_numpy(bool)

    def _listed(self) -> str:
        return ", ".join(self.names[:20]) + (", ..." if len(self.names) > 20 else "")
