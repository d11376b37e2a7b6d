"""Exports of Ansys CFX and CFD-Post: text tables in sections, of which only those called [Data] hold points."""

import io
import re
from collections.abc import Iterator
from pathlib import Path

from ...errors import InputError
from .cells import COMMENT

SECTION = re.compile(r'\s*"?\[([A-Za-z ]+)\]"?[\s,;]*')


def is_cfx(head: list[str]) -> bool:
    """Tell by the first lines that are no comments."""
    sections = [found[1].lower() for line in head if line[:1] in '["' and (found := SECTION.fullmatch(line))]
    return "data" in sections and sections[0] in ("name", "data", "parameters")


class DataSections(io.TextIOBase):
    """The text of one table. All other lines are blank, so that lines keep their numbers."""

    def __init__(self, path: Path, lines: Iterator[str]) -> None:
        self._lines = _only_data(path, lines)

    def readline(self, size: int | None = -1) -> str:  # type: ignore[override]
        """Return the next line, whose length has been checked."""
        return next(self._lines, "")

    def read(self, size: int | None = -1) -> str:
        """Return whole lines, until they have `size` characters."""
        text = io.StringIO()
        for line in self._lines:
            text.write(line)
            if size is not None and 0 <= size <= text.tell():
                break
        return text.getvalue()


def _only_data(path: Path, lines: Iterator[str]) -> Iterator[str]:
    section, header, awaits_header = "", "", False
    for number, line in enumerate(lines, 1):
        if "[" in line and (found := SECTION.fullmatch(line)):
            section, awaits_header = found[1].lower(), True
            yield "\n"
        elif section != "data":
            yield "\n"
        elif awaits_header and line.strip(" \t\n,;") and not COMMENT.match(line):
            if header and "".join(line.split()) != header:
                raise InputError(
                    f"Line {number} of {path} names other columns than the first [Data] section does. "
                    "Export each location to a file of its own."
                )
            yield "\n" if header else line
            header, awaits_header = "".join(line.split()), False
        else:
            yield line
