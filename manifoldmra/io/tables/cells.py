"""The cells in a line of text."""

import csv
import re

from ...basics.angles import is_angle
from ...basics.columns import DEGREES, role

SPACES = " "
SEPARATORS = ("\t", ";", ",", "|", SPACES)
HASH = r"#(?!N/A|DIV/0!|NAME\?|NULL!|NUM!|REF!|VALUE!)"  # unless it begins an error of a spreadsheet's
COMMENT, REMARK = re.compile(rf"^[ \t]*({HASH}|%|//)"), re.compile(rf"[ \t]{HASH}")
NUMBER = re.compile(r"[-+−]?(\d+([.,]\d*)?|\.\d+)([eEdD][-+−]?\d+)?")
GROUPED = re.compile(r"[-+−]?\d{1,3}(?P<mark>[,.'’\s])\d{3}(?:(?P=mark)\d{3})*(?:(?!(?P=mark))[.,]\d+)?")
WITH_UNIT = re.compile(r"[-+−]?(?:\d+[.,]\d+ ?|\d+(?: |(?=[°%])))(?:[°%]|[^\W\d])[^\s,]{0,7}")
MISSING = {"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "<na>"}
BREAK = "\ufdd0"  # stands for a line break in a cell; Unicode sets it aside for such use
ODD_QUOTES = re.compile(r'^[^"\n]*+(?:"[^"\n]*+"[^"\n]*+)*+"', re.MULTILINE)


def split(line: str, separator: str) -> list[str]:
    """Return the cells, without their quotes."""
    if separator == SPACES:
        line = re.sub(r"\s+", " ", line.strip())
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])]
    except csv.Error:
        return []


def is_number(cell: str) -> bool:
    """Tell a number with either decimal mark."""
    return bool(NUMBER.fullmatch(cell))


def is_grouped(cell: str) -> bool:
    """Tell a number that can only have marks for thousands, such as `1,234.5` or `1 234`."""
    return bool(GROUPED.fullmatch(cell)) and not is_number(cell)


def is_dressed(cell: str) -> bool:
    """Tell text that a person would read as a measurement: with such marks or a decimal comma, or with a unit."""
    return bool(GROUPED.fullmatch(cell) or NUMBER.fullmatch(cell) or WITH_UNIT.fullmatch(cell))


def is_coordinate(cell: str, name: str) -> bool:
    """Tell a number, or an angle such as `1:30E` under the name of a longitude or a latitude."""
    return is_number(cell) or (is_angle(cell) and role(name) in DEGREES)


def is_missing(cell: str) -> bool:
    """Tell the usual ways to write no value."""
    return cell.lower() in MISSING


def one_row_a_line(text: str, separators: str) -> str:
    """Put `BREAK` for the line breaks in quoted cells, and as many blank lines after, to keep line numbers."""
    if '"' not in text or not ODD_QUOTES.search(text):
        return text
    inside = f"[^{re.escape(separators)}\n]"
    quoted = f'(?<!{inside}) {{0,9}}"(?:[^"]++|"")*+"(?= *(?!{inside}))'
    # A comment is matched first, so that a quote in it opens nothing.
    lines = re.sub(f"{COMMENT.pattern}.*|{quoted}", lambda m: m[0].replace("\n", BREAK), text, flags=re.M).split("\n")
    return "\n".join(line + "\n" * line.count(BREAK) for line in lines)
