"""Check the arguments of `fit` that say how to fit, and write them out again for `Field.settings`."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ..basics.arrays import real_number, whole_number
from ..errors import InputError, warn
from ..solvers.penalised import MOST_ORDER
from ..spaces.multiresolution import Multiresolution
from .settings import Ambient, Settings

MOST_TENSION = 1e12


def settings_by_column(family: Multiresolution, count: int, options: Mapping[str, Any]) -> list[Settings]:
    """Return what is given for each column."""

    def entries(name: str) -> list[Any]:
        given = np.array(options[name], dtype=object)
        if given.shape not in ((), (count,)):
            raise InputError(f"The {name} must be one value, or a list of {count}: one for each column.")
        return [None if entry is None else CHECKS[name](entry, name) for entry in np.broadcast_to(given, count)]

    givens = list(map(Settings, *map(entries, Settings._fields)))
    for level in {given.level for given in givens if given.level is not None}:
        family.require_level(level)
    if any(given.ambient for given in givens) and not family.surface.may_be_ambient:
        raise InputError(f"On {family.surface}, smooth in space is smooth along the surface. Leave `ambient` out.")
    if any(given.ambient is True and given.smoothing == 0 for given in givens):
        raise InputError("Samples on a surface cannot determine a field in space without a penalty: smoothing is 0.")
    if any(isinstance(given.ambient, Ambient) and not given.is_complete for given in givens):
        raise InputError("An `ambient` from a field's settings needs their `level` and `smoothing` too.")
    if family.spline.derivatives:
        return givens
    fault = f"{family.spline} is too rough for a penalty: it has no derivative"
    if any(given.smoothing or given.order or given.tension for given in givens):
        raise InputError(f"{fault}. Give smoothing=0, or take n of 3 or more.")
    if any(given.smoothing is None for given in givens):
        warn(f"{fault}. This is plain least squares, as with smoothing=0.")
    return [given._replace(smoothing=0.0) for given in givens]


def as_arguments(family: Multiresolution, settings: Sequence[Settings]) -> dict[str, Any]:
    """Undo `settings_by_column`."""
    arguments: dict[str, Any] = {}
    for name, entries in zip(Settings._fields, zip(*settings, strict=True), strict=True):
        plain = [entry._asdict() if isinstance(entry, Ambient) else entry for entry in entries]
        arguments[name] = plain[0] if len(set(entries)) == 1 else plain
    return arguments | {"spline": family.spline, "join": family.join_name, "continuity": family.continuity}


def _not_negative(entry: Any, name: str) -> float:
    return real_number(entry, name, zero_allowed=True)


def _tension(entry: Any, name: str) -> float:
    if (tension := _not_negative(entry, name)) > MOST_TENSION:
        raise InputError(f"The {name} must be at most {MOST_TENSION:g}. For first derivatives alone, give order=1.")
    return tension


def _ambient(entry: Any, name: str) -> Ambient | bool:
    if isinstance(entry, bool | np.bool_):
        return bool(entry)
    if (
        not isinstance(entry, Mapping)
        or entry.keys() != set(Ambient._fields)
        or real_number(entry["share"], "share") > 1
    ):
        raise InputError(f"`ambient` must be None, True, False or taken from a field's settings, not {entry!r}.")
    checks: dict[str, Any] = CHECKS | {"share": real_number, "onto": whole_number}
    return Ambient(*(checks[key](entry[key], f"{name} {key}") for key in Ambient._fields))


CHECKS: dict[str, Callable[[Any, str], Any]] = {
    "level": whole_number,
    "smoothing": _not_negative,
    "order": lambda entry, name: whole_number(entry, name, 1, MOST_ORDER),
    "tension": _tension,
    "ambient": _ambient,
}
