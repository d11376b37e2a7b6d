"""Cut a Tecplot ASCII file into its records: a keyword, its settings, and the numbers that follow."""

import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from ...basics.limits import MOST_UNPACKED
from ...errors import InputError, warn
from .cells import COMMENT, is_missing, is_number
from .headers import VARIABLES

MOST_NUMBERS, LONGEST_HEADER = MOST_UNPACKED // 8, 1 << 20
QUOTED = r'"(?:[^"\\]|\\.)*+"'
KEYWORD = re.compile(
    r"\s*((?:TITLE|VARIABLES|FILETYPE)(?=\s*[=\"])|(?:ZONE|TEXT|GEOMETRY|CUSTOMLABELS|DATASETAUXDATA|VARAUXDATA)\b)",
    re.IGNORECASE,
)
# Unlike a sentence that begins with the word, a zone's first line has a known setting, or nothing.
ZONE = re.compile(
    r"\s*ZONE(?:[\s,]*$|[\s,]+(?:[TIJKNEFCD]|ET|DT|NODES|ELEMENTS|ZONETYPE|DATAPACKING|SOLUTIONTIME|STRANDID"
    r"|VAR\w+|AUXDATA\s+\w+)\s*=)",
    re.IGNORECASE,
)
# A keyword may also follow the title or the variables on their line.
INNER_KEYWORD = re.compile(rf"{QUOTED}|(?<![^\s,\"])(VARIABLES\s*=|ZONE\s+(?=\w+\s*=))", re.IGNORECASE)
NUMBERS = re.compile(r"[\s,]*(?:[-+.\d*]|(?:nan|inf(?:inity)?|na|null)(?![^\s,]))", re.IGNORECASE)
SETTING = re.compile(rf"{QUOTED}|(AUXDATA\s+)?\b(\w+)\s*=\s*({QUOTED}|\([^()]*\)|[^\s,]*)", re.IGNORECASE)


@dataclass
class Record:
    """One record. For each line of numbers, `lines` has its number and `ends` the count of numbers so far."""

    keyword: str
    line: int
    text: str = ""
    numbers: array = field(default_factory=lambda: array("d"))
    lines: array = field(default_factory=lambda: array("q"))
    ends: array = field(default_factory=lambda: array("q"))

    def settings(self) -> dict[str, str]:
        """Return what is written as `NAME=value`, by the name in capitals."""
        pairs = SETTING.findall(self.text)
        return {name.upper(): value.strip('"').strip() for is_extra, name, value in pairs if name and not is_extra}


def begins_header(line: str) -> bool:
    """Tell a line that states the variables or begins a zone, perhaps after another record."""
    if VARIABLES.match(line) or ZONE.match(line):
        return True
    return bool(KEYWORD.match(line)) and any(found[1] for found in INNER_KEYWORD.finditer(line))


def is_row(line: str) -> bool:
    """Tell a line of several numbers and nothing else."""
    cells = line.replace(",", " ").split()
    return len(cells) > 1 and all(map(is_number, cells))


def read_records(path: Path, lines: Iterator[str]) -> Iterator[Record]:
    """Yield the records. Numbers right after the variables are a zone with no settings."""
    record = Record("TITLE", 1)
    for number, line in _pieces(_without_free_text(path, lines)):
        is_numbers = NUMBERS.match(line) and (record.ends or not record.text.rstrip().endswith("="))
        if not is_numbers and (found := KEYWORD.match(line)):
            yield record
            record = Record(found[1].upper(), number, line[found.end() :])
        elif record.keyword in ("TEXT", "GEOMETRY"):  # drawings, whose numbers are no data
            continue
        elif is_numbers or record.ends:
            if record.keyword != "ZONE":
                yield record
                record = Record("ZONE", number)
            record.numbers.extend(_numbers(path, number, line, MOST_NUMBERS - len(record.numbers)))
            record.lines.append(number)
            record.ends.append(len(record.numbers))
        elif len(record.text) < LONGEST_HEADER:
            if not _is_free_text(record, line):
                record.text += line
        else:
            raise InputError(f"Line {record.line} of {path} begins a header of over {LONGEST_HEADER:,} characters.")
    yield record


def _without_free_text(path: Path, lines: Iterator[str]) -> Iterator[str]:
    """Blank what stands above the header, so that lines keep their numbers."""
    rows = 0
    for line in lines:
        if begins_header(line):
            if rows:
                warn(f"{path} has numbers above its Tecplot header, which are passed over: {rows:,} of its lines.")
            yield line
            yield from lines
            return
        rows += 1 if is_row(line) else 0
        yield ""


def _is_free_text(record: Record, line: str) -> bool:
    """After names in quotes, a sentence or a setting is not one more name."""
    if record.keyword != "VARIABLES" or not record.text.rstrip().endswith('"'):
        return False
    return bool(re.match(r"\s*\w+\s*=", line)) or ('"' not in line and len(line.split()) > 1)


def _pieces(lines: Iterator[str]) -> Iterator[tuple[int, str]]:
    """Yield the lines that say something, with their numbers, and cut where a record begins within one."""
    for number, line in enumerate(lines, 1):
        if line.strip(" \t\n,\x1a")[:1] in ("", "#", "!") or COMMENT.match(line):
            continue
        start = 0
        for found in INNER_KEYWORD.finditer(line) if "=" in line else ():
            if found[1] and line[start : found.start()].strip():
                yield number, line[start : found.start()]
                start = found.start()
        yield number, line[start:]


def _numbers(path: Path, number: int, line: str, room: int) -> array:
    cells = line.partition("#")[0].replace(",", " ").split()
    if len(cells) > room:
        raise too_many(path)
    try:
        return array("d", map(float, cells))
    except ValueError:
        numbers = array("d")
    for cell in cells:
        repeat = re.fullmatch(r"([0-9]{1,18})\*(.+)", cell)  # 3*0.5 stands for three of them
        count, text = (int(repeat[1]), repeat[2]) if repeat else (1, cell)
        if len(numbers) + count > room:
            raise too_many(path)
        # Fortran writes an exponent with D, or with no letter if it has three digits.
        text = re.sub(r"(?<=[\d.])[dD]|(?<=\.\d)(?=[-+]\d{3}$)|(?<=\d\d)(?=[-+]\d{3}$)", "e", text)
        try:
            numbers += array("d", [float("nan" if is_missing(text) else text)]) * count
        except ValueError:
            raise InputError(f"Line {number} of {path} has {cell[:60]!r}, which is not a number.") from None
    return numbers


def too_many(path: Path) -> InputError:
    """Return the error for a file beyond the limit."""
    return InputError(f"{path} holds more numbers than the limit of {MOST_NUMBERS:,} for a Tecplot file.")
