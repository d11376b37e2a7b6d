"""Text tables, separated by commas, semicolons, tabs or spaces, read block by block."""

import io
import re
import warnings
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import IO, Any

from ...basics.columns import roles_in
from ...errors import InputError
from .cells import BREAK, COMMENT, SPACES, one_row_a_line
from .dialect import Dialect, find_dialect

HEAD, BLOCK = 1 << 20, 1 << 24  # characters in which the dialect is looked for, and that are parsed at once
LONGEST_LINE = 1 << 24


def read_delimited(path: Path, file: IO[str], as_text: bool) -> Iterator[Any]:
    """Yield data frames whose index is the line number. Comments, title lines and blank rows are left out."""
    block = _block(path, file)
    dialect = find_dialect(path, block[:HEAD] + block[HEAD:].partition("\n")[0])
    block, before = block.split("\n", dialect.first_row)[-1], dialect.first_row
    while block:
        following = _block(path, file)
        if len(following) < BLOCK:  # the last, which might hold nothing but a total
            block, following = block + following, ""
        body = _without_comments(one_row_a_line(block, dialect.separator), dialect)
        frame = None if as_text else _by_arrow(body, dialect)
        frame = _by_pandas(path, body, dialect, before, as_text) if frame is None else frame
        _refuse_joined_rows(path, body, dialect, before, len(frame))
        if BREAK in body:
            frame = frame.replace(BREAK, "\n", regex=True)
        frame.index += before + 1
        frame = frame.dropna(how="all")
        if dialect.separator == SPACES:
            _refuse_short_rows(path, body, dialect, before, frame)
        frame.columns, frame.attrs["decimal"] = dialect.names, dialect.decimal
        yield frame
        before, block = before + block.count("\n"), following


def _block(path: Path, file: IO[str]) -> str:
    block = file.read(BLOCK) + _line(path, file)
    if block.count('"') % 2:  # a quoted cell may run over some lines
        for line in (_line(path, file) for _ in range(100)):
            block += line
            if line.count('"') % 2:
                break
    if "\0" in block:
        raise InputError(f"{path} is not a text table, or is damaged: it holds NUL characters.")
    return block.rstrip("\x1a")


def lines_of(path: Path, file: IO[str]) -> Iterator[str]:
    """Yield the lines, none of which is beyond the limit."""
    while line := _line(path, file):
        yield line


def _line(path: Path, file: IO[str]) -> str:
    line = file.readline(LONGEST_LINE)
    if len(line) == LONGEST_LINE and "\0" not in line:
        raise InputError(f"{path} has a line that is longer than the limit of {LONGEST_LINE:,} characters.")
    return line


def _by_arrow(body: str, dialect: Dialect) -> Any:
    """Parse a large, regular block ten times faster than pandas does exactly. Return None for any other."""
    if len(body) < HEAD or dialect.separator == SPACES:
        return None
    from pyarrow import ArrowInvalid, csv

    options = (
        csv.ReadOptions(column_names=list(map(str, range(len(dialect.names))))),
        csv.ParseOptions(delimiter=dialect.separator, ignore_empty_lines=False),
        csv.ConvertOptions(decimal_point=dialect.decimal, strings_can_be_null=True),
    )
    try:
        return csv.read_csv(io.BytesIO(body.encode()), *options).to_pandas()
    except ArrowInvalid:
        return None


def _by_pandas(path: Path, body: str, dialect: Dialect, before: int, as_text: bool) -> Any:
    import pandas as pd

    count = len(dialect.names)
    try:
        with warnings.catch_warnings(action="error", category=pd.errors.ParserWarning):
            frame = pd.read_csv(
                io.StringIO(body),
                sep=r"\s+" if dialect.separator == SPACES else dialect.separator,
                names=range(count + 1),  # one more, to see cells that belong to no column
                index_col=False,
                skip_blank_lines=False,
                skipinitialspace=True,
                decimal=dialect.decimal,
                **({} if _rounds_exactly() else {"float_precision": "round_trip"}),
                low_memory=False,
                **({"dtype": str, "keep_default_na": False, "na_values": [""]} if as_text else {}),
            )
    except (pd.errors.ParserError, pd.errors.ParserWarning, OverflowError):
        rows = enumerate(map(dialect.cells, body.split("\n")), before + 1)
        if line := next((number for number, cells in rows if any(cells[count:])), None):
            raise _too_many_cells(path, line, dialect) from None
        trimmed = re.sub(f"[{re.escape(dialect.separator)} ]+$", "", body, flags=re.M)
        if trimmed != body:
            return _by_pandas(path, trimmed, dialect, before, as_text)
        raise InputError(f"{path} has a quote that is not closed, or a number that is far too long.") from None
    if (extra := frame.pop(count).notna()).any():
        raise _too_many_cells(path, before + 1 + extra.idxmax(), dialect)
    return frame


@cache
def _rounds_exactly() -> bool:
    """Older versions of pandas need an option for that, which newer ones drop."""
    import pandas as pd

    numbers = [k**0.5 / 10 ** (k % 9) for k in range(99)]
    return pd.read_csv(io.StringIO("\n".join(map(repr, numbers))), header=None)[0].tolist() == numbers


def _too_many_cells(path: Path, line: int, dialect: Dialect) -> InputError:
    hint = " Decimal commas need another separator, such as a semicolon." * (dialect.separator == ",")
    return InputError(f"Line {line} of {path} has more cells than the table's {len(dialect.names)} columns.{hint}")


def _without_comments(body: str, dialect: Dialect) -> str:
    """Blank the comments, and the header where files were joined, so that lines keep their numbers."""
    if any(mark in body for mark in ("#", "%", "//")):
        body = re.sub(r"^(?:[ \t]*(?:#|%|//)|.*[ \t]#).*", lambda m: dialect.without_comment(m[0]), body, flags=re.M)
    header = dialect.cells(COMMENT.sub("", dialect.header))
    if (name := next(iter(roles_in(dialect.names)), "").partition(" ")[0]) and name in body:
        pattern = f"^.*{re.escape(name)}.*"
        body = re.sub(
            pattern, lambda m: "" if dialect.cells(m[0].lstrip("\ufeff")) == header else m[0], body, flags=re.M
        )
    return body


def _refuse_joined_rows(path: Path, body: str, dialect: Dialect, before: int, rows: int) -> None:
    """A stray quote, such as a ditto mark, would make one cell of all rows up to the next quote."""
    if '"' not in body or (BREAK not in body and rows >= body.count("\n") + (not body.endswith("\n"))):
        return
    for number, line in enumerate(body.split("\n"), before + 1):
        pieces = line.replace('"', "").split(BREAK) if BREAK in line else []
        is_open = '"' in line and dialect.cells(f"{line}{dialect.separator}end")[-1:] != ["end"]
        if is_open or sum(map(dialect.is_row, pieces)) > 1:
            raise InputError(f"Line {number} of {path} has a quote that is not closed, and would hide the next rows.")


def _refuse_short_rows(path: Path, body: str, dialect: Dialect, before: int, frame: Any) -> None:
    """Between spaces, an empty cell would shift the others."""
    doubtful = frame.index[frame.iloc[:, -1].isna()]
    lines = body.split("\n") if len(doubtful) else []
    for number in doubtful:
        if len(dialect.cells(lines[min(number - before, len(lines)) - 1])) < len(dialect.names):
            raise InputError(f"Line {number} of {path} has fewer cells than the others. Write NaN for a missing one.")
