"""Lines that could name the columns of a text table."""

import re
from typing import NamedTuple

from ...basics.columns import is_length, role, roles_in, stated_factor
from .cells import BREAK, COMMENT, SEPARATORS, SPACES, is_coordinate, is_number, split

LEAD = re.compile(r"^\s*(columns?|fields|variables|format|header)\s*[:=]", re.IGNORECASE)
VARIABLES = re.compile(r'\s*(?:TITLE\s*=.*?[\s,"])?VARIABLES\s*(?==|")', re.IGNORECASE)  # as Tecplot names columns
NO_NAMES = {"and", "are", "is", "of", "the", "versus", "vs", *SEPARATORS}  # so a line with them is not split at spaces


class Header(NamedTuple):
    """One way to read a line as names, among them a coordinate."""

    line: int
    separator: str
    names: list[str]
    coordinates: list[int]
    is_quoted: bool

    def fits(self, cells: list[str], separator: str) -> bool:
        """Tell whether these cells are a row of data under it."""
        numbers = [is_coordinate(cells[k], self.names[k]) for k in self.coordinates if k < len(cells)]
        if separator == self.separator:
            # A title such as "values at x and y" is followed by numbers too, but by fewer.
            is_long = len(cells) >= len(self.names) - (len(cells) > 1)
            return any(numbers) and (is_long or (separator != SPACES and sum(numbers) > 1))
        is_telling = self.separator != SPACES or len(self.coordinates) > 1
        return is_telling and len(cells) == len(self.names) and all(numbers)


def headers_in(line: str, number: int) -> list[Header]:
    """Return the ways to read a line as a header."""
    if not re.search(r"[^\W\deE]", line):  # only numbers
        return []
    bare = COMMENT.sub("", line)
    if re.match(r"#[,;|]", line) or line.startswith("#\t"):  # the mark may be the name of the first column
        forms = [line, bare.lstrip("\t")]
    else:
        forms = [LEAD.sub("", bare).strip(" ")]
    if re.fullmatch(r'"[^"]*"', forms[0]):  # quoted as a whole
        forms.append(forms[0][1:-1])
    headers = []
    for form in forms:
        for separator in SEPARATORS:
            names = names_in(form, separator)
            if (len(names) < 2 and separator != SPACES) or (separator == SPACES and NO_NAMES & set(names)):
                continue
            # A comment is a header only by the usual names, so that files read by the order of their columns stay so.
            roles = roles_in(names) if bare == line or any(map(role, names)) else {}
            coordinates = [k for k, name in enumerate(names) if name in roles]
            if coordinates and sum(map(is_number, names)) < len(names) - 1 + (len(names) < 3):
                last = max(k for k, name in enumerate(names) if name)
                headers.append(Header(number, separator, names[: last + 1], coordinates, line.startswith('"')))
    return headers


def names_in(line: str, separator: str) -> list[str]:
    """Split a header. Between spaces, `X (mm)`, `lon (deg W)` and COMSOL's `T (K) @ t=0` are still one name each."""
    if separator == SPACES:
        line = re.sub(r" @ \w+=\S+(?:(?<=[,;]) \w+=\S+)*", lambda m: m[0].replace(" ", BREAK), line)
        line = re.sub(r"\s+(\([^()]*\)|\[[^\[\]]*\]|°[EWNS]?(?!\S))", lambda m: re.sub(r"\s+", BREAK, m[0]), line)
    names = (re.sub(f" *{BREAK} *", " ", name).strip() for name in split(line, separator))
    return [re.sub(r"^'(.*)'$", r"\1", name) for name in names]


def variables_in(text: str) -> list[str]:
    """Return the names after Tecplot's keyword VARIABLES, which may be in either kind of quotes, or in none."""
    text = re.sub(r'("[^"\n]*")|[ \t]#[ \t].*', r"\1", text).strip().removeprefix("=")  # without remarks
    pieces = re.findall(r""""((?:[^"\\]|\\.)*+)"|'([^'\n]*)'(?=[\s,]|$)|([^",]+?)(?=[",]|$|(?<=\s)')""", text)
    names: list[str] = []
    for double, single, bare in pieces:
        names += names_in(bare, SPACES) if bare else [(double or single).strip()]
    return names


def with_units(names: list[str], units: list[str]) -> list[str]:
    """Add to the coordinates' names what a second line of the header says, where that changes their meaning."""
    joined = [f"{name} ({unit.strip('()[]')})" for name, unit in zip(names, units, strict=False)]
    telling = {
        k: name
        for k, name in enumerate(joined)
        if role(names[k]) in ("lon", "lat") and (stated_factor(name) != stated_factor(names[k]) or is_length(name))
    }
    return [telling.get(k, name) for k, name in enumerate(names)]
