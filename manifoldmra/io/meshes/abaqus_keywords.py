"""The keywords of an Abaqus input file, each with its parameters and its data lines."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...basics.arrays import Array
from ...errors import MeshError
from ..text import decoded
from .cursor import numbers_of, words_by_line
from .includes import Includes

COMMENT = re.compile(r"\n[ \t]*\*\*.*")
# A last comma continues a keyword line, though some programs also put one before the data.
KEYWORD = re.compile(r"\n[ \t]*\*((?:.*,[ \t]*\n(?=[ \t]*[A-Za-z]))*.*)")
PARAMETER = re.compile(r'(?:"[^"]*"|[^,])+')
AS_WORDS = bytes.maketrans(b",dD", b" ee")


class Keyword(NamedTuple):
    name: str  # in upper case and without blanks, as are the names of the parameters
    parameters: dict[str, str]
    text: str

    def numbers(self) -> tuple[Array, Array]:
        """Return the numbers, and how many each data line has. An empty field is 0."""
        data = ("\n" + self.text).encode()
        if b",," in (bare := data.translate(None, b" \t")) or b"\n," in bare:
            data = re.sub(rb"([\n,])[ \t]*(?=,)", rb"\g<1>0", data)
        sizes = words_by_line(words := data.translate(AS_WORDS))
        try:
            return numbers_of(words), sizes[sizes > 0]
        except MeshError:
            field = next(filter(_is_no_number, data.replace(b",", b" ").split())).decode(errors="replace")
            raise MeshError(f"Its *{self.name} has {field[:40]!r} where a number belongs.") from None

    def table(self, width: int) -> Array:
        """Return the first numbers of each data line, and 0 for those that are left out."""
        values, sizes = self.numbers()
        table, given = np.zeros((len(sizes), width)), np.arange(width) < sizes[:, None]
        table[given] = values[((np.cumsum(sizes) - sizes)[:, None] + np.arange(width))[given]]
        return table


def read_keywords(path: Path) -> Iterator[Keyword]:
    """Yield the keywords of the model, which ends at the first step."""
    keyword, texts = Keyword("", {}, ""), list[str]()
    for piece in _pieces(decoded(path.read_bytes()), Includes(path)):
        if piece.name:
            yield keyword._replace(text="\n".join(texts))
            if piece.name == "STEP":
                return
            keyword, texts = piece, []
        texts.append(piece.text)
    yield keyword._replace(text="\n".join(texts))


def _pieces(text: str, includes: Includes) -> Iterator[Keyword]:
    """An included file may start with data lines, so those are pieces without a name."""
    first, *rest = KEYWORD.split(COMMENT.sub("", "\n" + text))
    yield Keyword("", {}, first)
    for line, data in zip(rest[::2], rest[1::2], strict=True):
        name, _, listed = line.partition(",")
        pairs = [parameter.partition("=") for parameter in PARAMETER.findall(listed)]
        name, parameters = _bare(name), {_bare(key): value.strip().strip('"') for key, _, value in pairs}
        file = next((value for key, value in parameters.items() if key in ("INPUT", "INPU", "INP")), None)
        if name != "INCLUDE":
            yield Keyword(name or "*", parameters, "")
        elif file is None:
            raise MeshError("It has an *INCLUDE without INPUT=.")
        if file is not None and name in ("INCLUDE", "NODE", "ELEMENT"):
            with includes.opened(file) as included:
                yield from _pieces(included, includes)
        yield Keyword("", {}, data)


def _bare(name: str) -> str:
    return "".join(name.split()).upper()


def _is_no_number(field: bytes) -> bool:
    try:
        float(field.translate(AS_WORDS))
    except ValueError:
        return True
    return False
