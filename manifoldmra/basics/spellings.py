"""What solvers and surveys call x, y and z. These names count only where the usual ones give no points."""

import re

WIDE_BRACKETS = str.maketrans("\uff08\uff09\uff3b\uff3d", "()[]")  # from East Asian keyboards
PLACE = "(?:coord(?:inate)?s?|loc(?:ation)?|pos(?:ition)?|centroid|initial|point|node)"
GRID = r"(?:utm(?:zone)?(?:\d\d?[ns]?)?|bng|osgb(?:36)?|os|grid|map|proj|mga|nztm|itm|lv95|lv03)"
LENGTH = "(?:[mck]?m|met(?:er|re)s?|(?:us)?ft|feet)"
UNIT = re.compile(r"\s*(?:\([^()]*\)|\[(?![xyz]\])[^\[\]]*\])$")  # but `Centroid[X]` names an axis


def _spelling(axis: str, number: int, side: str) -> re.Pattern[str]:
    forms = [f"{axis}{PLACE}", f"{PLACE}{axis}", f"(?:points|coordinates){number}", f"(?:coord)?coor{number + 1}"]
    if side:
        short = f"(?:{axis}|{side[0]}|{side})"
        forms += [f"{GRID}?{side}ings?{GRID}?", f"{GRID}{short}", f"{short}{GRID}", f"{axis}{side}ing"]
        forms += [f"{side}ing{axis}", f"{side}{PLACE}"]
    return re.compile(f"(?:{'|'.join(forms)}){LENGTH}?")


SPELLINGS = {"x": _spelling("x", 0, "east"), "y": _spelling("y", 1, "north"), "z": _spelling("z", 2, "")}
# With no unit of length, `east` and `north` are as likely to be parts of a velocity.
SIDES = re.compile(rf"(?:(e|east)|n|north)[ _]*[ _(\[] *{LENGTH} *[)\]]?")


def other_role(name: str) -> str | None:
    """Return "x", "y" or "z" for a name such as `x-coordinate`, `Initial X [ m ]` or `UTM_N`."""
    name = name.translate(WIDE_BRACKETS).strip().lower()
    if len(name) > 80:
        return None
    if side := SIDES.fullmatch(name):
        return "x" if side[1] else "y"
    letters = re.sub(r"[-\s_.:\[\]]", "", UNIT.sub("", name))
    return next((axis for axis, spelling in SPELLINGS.items() if spelling.fullmatch(letters)), None)
