"""Longitudes and latitudes that are written with minutes, seconds or the letter of a hemisphere."""

import re

LETTERS = {"lon": ("E", "W"), "lat": ("N", "S")}
MOST_DEGREES = {"lon": 360, "lat": 90}
MARKS = str.maketrans(
    dict.fromkeys("º˚", "°") | dict.fromkeys("′’‘´ʹʼ`", "'") | dict.fromkeys("″”“ʺ", '"') | {"−": "-", ",": "."}
)
PART = r"[0-9]{1,3}(?:\.[0-9]*)?"
ANGLE = re.compile(
    rf"""(?P<before>[NSEW])?\ ?(?P<sign>[-+])?\ ?(?P<degrees>{PART})
    (?:(?:\ ?(?:°|deg|d|:)\ ?|[-\ ])(?P<minutes>{PART})
        (?:\ ?(?P<m>m)\ ?(?P<lettered>{PART})\ ?(?P<s>s)?
          |(?:\ ?[':]\ ?|[-\ ])(?P<seconds>{PART})(?:\ ?(?:"|''))?
          |\ ?['m]
        )?
      |\ ?(?:°|deg|d)
    )?\ ?(?P<after>[NSEW])?""",
    re.IGNORECASE | re.VERBOSE | re.ASCII,
)


def _match(cell: str) -> re.Match[str] | None:
    return ANGLE.fullmatch(" ".join(cell.translate(MARKS).split()))


def is_angle(cell: str) -> bool:
    """Tell a cell that has the form of an angle, though its numbers may be wrong."""
    return bool(_match(cell))


def axis_of(cell: str) -> str | None:
    """Return "lon" or "lat" for an angle with the letter of a hemisphere."""
    letter = ((found["before"] or found["after"] or "") if (found := _match(cell)) else "").upper()
    return next((axis for axis, letters in LETTERS.items() if letter in letters), None)


def parse_angle(cell: str, axis: str, sense: float = 1.0) -> float:
    """Return the degrees in a cell such as `50°30'N`, or raise a `ValueError` that says what is wrong with it.

    `axis` is "lon" or "lat". With a `sense` of -1, the column and the result count to the west or the south.
    """
    found = _match(cell)
    letters = "".join(filter(None, found.group("before", "after"))).upper() if found else ""
    if not found or len(letters) > 1 or (not letters and re.search(r"[\d.]-", cell)):  # 50-51 may be a range
        raise ValueError("it is neither a number nor an angle such as 50°30'15\"N")
    if found["s"] and not letters and found["s"].isupper() != found["m"].isupper():
        raise ValueError("its last letter may mean seconds or south")
    parts = list(filter(None, found.group("degrees", "minutes", "lettered", "seconds")))
    if any("." in part for part in parts[:-1]):
        raise ValueError("only its last part may have a fraction")
    if any(float(part) >= 60 for part in parts[1:]):
        raise ValueError("minutes and seconds must be less than 60")
    size = sum(float(part) / 60**k for k, part in enumerate(parts))
    if size > MOST_DEGREES[axis]:
        raise ValueError(f"it is more than {MOST_DEGREES[axis]} degrees")
    return size * _sign(found["sign"], letters, axis, sense)


def _sign(sign: str | None, letter: str, axis: str, sense: float) -> int:
    if not letter:
        return -1 if sign == "-" else 1
    if letter not in LETTERS[axis]:
        raise ValueError(f"its hemisphere must be {' or '.join(LETTERS[axis])}")
    side = 1 if letter == LETTERS[axis][0] else -1
    if sign and (sign == "-") != (side < 0):
        raise ValueError("its sign contradicts its hemisphere")
    if sense < 0 < side:
        raise ValueError("its hemisphere contradicts the column's name")
    return 1 if sense < 0 else side
