"""Check the arguments of `fit` that say how to fit, and write them out again for `Field.settings`."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from ..basics.arrays import numbers, real_number, whole_number
from ..errors import InputError, warn
from ..model.mixture import Mixture
from ..selection.settings import BoxSplines, Kriging, Settings
from ..solvers.kernel import ORDERS
from ..solvers.penalised import MOST_ORDER
from ..solvers.solving import require_solvable_level
from ..spaces.adaptation import Adaptation, fingerprint
from ..spaces.energies.metric import Metric
from ..spaces.multiresolution import Multiresolution
from ..splines.bspline import CUBIC

MOST_TENSION = 1e12


def settings_by_column(family: Multiresolution, count: int, options: Mapping[str, Any]) -> list[Settings]:
    """Return what is given for each column."""

    def entries(name: str) -> list[Any]:
        given = np.array(options.get(name), dtype=object)
        if given.shape not in ((), (count,)):
            raise InputError(f"The {name} must be one value, or a list of {count}: one for each column.")
        return [None if entry is None else CHECKS[name](entry, name) for entry in np.broadcast_to(given, count)]

    givens = list(map(Settings, *map(entries, Settings._fields)))
    for metric in {given.metric for given in givens if given.given_metric}:
        _check_metric(family, metric)
    suited = {given: _with_mixture_checked(family, _suited(family, given)) for given in set(givens)}
    givens = [suited[given] for given in givens]
    for given in set(suited.values()):
        if given.level is not None and given.adaptive is not True:
            family.require_level(given.level)
            require_solvable_level(family.with_cells(given.cells), given.level)
    if any(given.ambient for given in givens) and not family.surface.may_be_ambient:
        raise InputError(f"On {family.surface}, smooth in space is smooth along the surface. Leave `ambient` out.")
    if any(given.ambient is True and given.smoothing == 0 for given in givens):
        raise InputError("Samples on a surface cannot determine a field in space without a penalty: smoothing is 0.")
    if any(given.in_space and not given.is_complete for given in givens):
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
        plain = list(map(_plain, entries))
        if name not in ("metric", "adaptive", "mixture") or any(entries):
            arguments[name] = plain[0] if len(set(entries)) == 1 else plain
    return arguments | {"spline": family.spline, "join": family.join_name, "continuity": family.continuity}


def _not_negative(entry: Any, name: str) -> float:
    return real_number(entry, name, zero_allowed=True)


def _tension(entry: Any, name: str) -> float:
    if (tension := _not_negative(entry, name)) > MOST_TENSION:
        raise InputError(f"The {name} must be at most {MOST_TENSION:g}. For first derivatives alone, give order=1.")
    return tension


def _ambient(entry: Any, name: str) -> Kriging | BoxSplines | bool:
    if isinstance(entry, bool | np.bool_):
        return bool(entry)
    checks: dict[str, Any] = CHECKS | {"share": real_number, "onto": whole_number, "length": real_number}
    if (
        isinstance(entry, Mapping)
        and entry.keys() == set(BoxSplines._fields)
        and real_number(entry["share"], "share") <= 1
    ):
        return BoxSplines(*(checks[key](entry[key], f"{name} {key}") for key in BoxSplines._fields))
    if isinstance(entry, Mapping) and entry.keys() == set(Kriging._fields) and entry["order"] in ORDERS:
        checks |= {"stretched": lambda flag, _: bool(flag)}
        checks |= {"smoothing": real_number, "order": whole_number, "rank": partial(whole_number, least=1)}
        if (found := Kriging(*(checks[key](entry[key], f"{name} {key}") for key in Kriging._fields))).share <= 1:
            return found
    raise InputError(f"`ambient` must be None, True, False or taken from a field's settings, not {entry!r}.")


def _metric(entry: Any, name: str) -> Metric | bool:
    if entry is False or entry is np.False_:
        return False
    if not isinstance(entry, Mapping) or not {"stretch"} <= entry.keys() <= set(Metric._fields):
        raise InputError(f"`metric` must be None, False or taken from a field's settings, not {entry!r}.")
    stretch, cells = numbers(entry["stretch"], "metric's stretch"), entry.get("cells")
    if (
        stretch.shape != stretch.shape[:1] * 2
        or not stretch.ndim
        or not np.isfinite(stretch).all()
        or not np.linalg.det(stretch)
    ):
        raise InputError(f"The metric's stretch must be a square matrix with an inverse, not {entry['stretch']!r}.")
    cells = None if cells is None else tuple(whole_number(count, "number of cells", 1) for count in np.ravel(cells))
    return Metric(tuple(map(tuple, stretch.tolist())), _not_negative(entry.get("normal", 0), "metric's normal"), cells)


def _check_metric(family: Multiresolution, metric: Any) -> None:
    surface = family.surface
    if len(metric.stretch) != surface.coordinate_count or (
        metric.normal if surface.sides is not None else metric.cells
    ):
        raise InputError(f"That `metric` is not one for {surface}. Take it from the settings of a field on it.")


def _adaptive(entry: Any, name: str) -> Adaptation | bool:
    if isinstance(entry, bool | np.bool_ | Adaptation):
        return entry if isinstance(entry, Adaptation) else bool(entry)
    raise InputError(f"`adaptive` must be None, True, False or taken from a field's settings, not {entry!r}.")


def _suited(family: Multiresolution, given: Settings) -> Settings:
    """Settings may be carried to another surface or space, where what varied from place to place means nothing."""
    fault = None
    has_grain = given.adaptation is not None and given.adaptation.grain is not None  # which any order can follow
    if not family.is_refinable or family.spline != CUBIC:
        fault = f"takes BSpline(3) and join='glue', not {family.spline} and join={family.join_name!r}"
    elif given.order == MOST_ORDER and family.surface.sides is not None and given.adaptive and not has_grain:
        fault = f"on a box takes an order below {MOST_ORDER}"
    elif given.smoothing == 0 and not given.adaptation:
        fault = "takes a penalty, but the smoothing is 0"
    if given.adaptive is True and fault:
        raise InputError(f"An adaptive fit {fault}. Leave `adaptive` out.")
    if (adaptation := given.adaptation) is not None:
        if not given.is_complete:
            raise InputError("An `adaptive` from a field's settings needs their `level` and `smoothing` too.")
        layout = family.with_cells(given.cells).surface.layout
        fault = fault or (
            "holds only on the surface that it was made for" * (adaptation.fingerprint != fingerprint(layout))
        )
        if fault:
            warn(f"An adaptive fit {fault}. This one has the level {given.level} and one smoothing everywhere.")
    return given._replace(adaptive=False) if fault else given


def _mixture(entry: Any, name: str) -> Mixture:
    if not isinstance(entry, Mixture):
        raise InputError(f"`mixture` must be None or taken from a field's settings, not {entry!r}.")
    return entry


def _with_mixture_checked(family: Multiresolution, given: Settings) -> Settings:
    """A mixture holds beside the settings that name it. Another smoothing among those scales each of its own."""
    if (mixture := given.mixture) is None:
        return given
    if not given.is_complete:
        return _without_mixture(given)
    named = Settings.naming(mixture, family.surface)
    stated = given._replace(metric=given.metric or False, adaptive=given.adaptive or False)
    is_named = stated._replace(smoothing=None) == named._replace(smoothing=None)
    spaces = family.with_cells(given.cells)
    if is_named and all(member.suits(spaces) for member in mixture.members):
        if given.smoothing == named.smoothing:
            return given
        if given.smoothing and named.smoothing:
            return Settings.naming(mixture.scaled(given.smoothing / named.smoothing), family.surface)
    return _without_mixture(given)


def _without_mixture(given: Settings) -> Settings:
    """A single member is all in the other settings, so nothing of it is lost but the size of its error bars."""
    assert given.mixture is not None
    if len(given.mixture.members) == 1:
        return given._replace(mixture=None)
    warn(
        f"{given.mixture} holds only with the settings and the surface that it came with, but for the smoothing. "
        "This fit goes by the other settings alone; give mixture=None to say so."
    )
    return given._replace(mixture=None)


def _plain(entry: Any) -> Any:
    """Return a setting as JSON would give it back."""
    if isinstance(entry, Metric):
        listed = {"stretch": list(map(list, entry.stretch)), "normal": entry.normal, "cells": list(entry.cells or ())}
        return {key: own for key, own in listed.items() if own}
    return entry._asdict() if isinstance(entry, Kriging | BoxSplines) else entry


CHECKS: dict[str, Callable[[Any, str], Any]] = {
    "level": whole_number,
    "smoothing": _not_negative,
    "order": lambda entry, name: whole_number(entry, name, 1, MOST_ORDER),
    "tension": _tension,
    "metric": _metric,
    "ambient": _ambient,
    "adaptive": _adaptive,
    "mixture": _mixture,
}
