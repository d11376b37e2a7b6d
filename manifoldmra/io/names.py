"""The names of columns, for formats that do not take every name."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from xml.sax.saxutils import escape

LONGEST = 240  # netCDF allows 256 bytes


def in_xml(name: str) -> str:
    """Return a name as the value of an XML attribute."""
    allowed = re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]", " ", name)
    return escape(allowed, {'"': "&quot;", "\t": "&#9;", "\n": "&#10;", "\r": "&#13;"})


def plain_names(names: Sequence[str], reserved: Collection[str], letter_first: bool) -> list[str]:
    """Return distinct names of ASCII letters, digits and underscores. A name that is one already stays as it is."""
    words = [_plain(name, letter_first) for name in names]
    kept = {name for name, word in zip(names, words, strict=True) if name == word and name not in reserved}
    taken, plain = {*reserved, *kept}, []
    for position, (name, word) in enumerate(zip(names, words, strict=True), 1):
        if name not in kept:
            word = f"{word}_{position}" if {word, f"{word}_"} <= taken else word
            while word in taken:
                word += "_"
            taken.add(word)
        plain.append(word)
    return plain


def loses_letters(name: str) -> bool:
    """Tell whether `plain_names` drops letters, and not only accents and punctuation."""
    return any(character.isalnum() and not character.isascii() for character in _without_accents(name))


def _plain(name: str, letter_first: bool) -> str:
    name = re.sub(r"^-(?=\.?\d)", "minus_", _without_accents(name))
    word = re.sub(r"\W+", "_", name, flags=re.ASCII).strip("_")[:LONGEST]
    if not word or loses_letters(name[0]) or (letter_first and word[0].isdigit()):
        return f"value_{word}".rstrip("_")
    return word


def _without_accents(name: str) -> str:
    return "".join(each for each in unicodedata.normalize("NFKD", name) if not unicodedata.combining(each))
