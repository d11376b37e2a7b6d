"""From scattered samples to a field."""

from collections.abc import Callable, Hashable, Sequence
from functools import cache
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array, real_number, whole_number
from .errors import InputError, warn
from .field import Field
from .intake import Intake, warn_of_bare_pieces
from .solvers.penalised import MOST_ORDER, Problem
from .solvers.samples import Samples, Sites, find_sites
from .solvers.search import Choice, Given, levels_to_try, search
from .solvers.solving import solve, undetermined
from .spaces.multiresolution import Multiresolution
from .spaces.space import Space
from .splines.bspline import CUBIC
from .splines.spline import Spline
from .surfaces.surface import Surface

Key = TypeVar("Key", bound=Hashable)

LEAST_SITES = 4


class _Fitted(NamedTuple):
    """One column, in its own units."""

    choice: Choice
    coefficients: Array
    validation_error: float | None
    history: list[dict[str, Any]]
    residuals: dict[str, float]


def fit(
    surface: Surface,
    points: ArrayLike,
    values: ArrayLike,
    *,
    weights: ArrayLike | None = None,
    level: int | Sequence[int] | None = None,
    smoothing: float | Sequence[float] | None = None,
    order: int | Sequence[int] | None = None,
    tension: float | Sequence[float] | None = None,
    spline: Spline = CUBIC,
    join: str = "glue",
    continuity: int = 0,
) -> Field:
    """Reconstruct a field on a surface from its values at scattered points.

    `values` is `(n,)` or `(n, k)`, real or complex, and `weights` are inverse variances up to a factor.
    Rows with NaN are dropped with a warning, for their own column only.

    The field minimises the weighted mean square misfit plus `smoothing` times an energy, on the surface scaled
    to unit area. The energy is that of the derivatives of some `order` from 1 to 4; `tension` is the wavenumber
    below which first derivatives take over. `level` sets how fine the splines are.

    What is left as None is chosen for each column by leave-one-out validation, except that a given
    `smoothing` means order 2 and no tension by default. `smoothing=0` is plain least squares.
    Each of the four may also be a list with an entry for each column.
    """
    family = Multiresolution(surface, spline, join, continuity)
    space_at = cache(lambda level: Space.of(family, level))
    intake = Intake(surface, points, values, weights)
    givens = _for_spline(spline, _each_column(len(intake.names), level, smoothing, order, tension))
    levels = {given: levels_to_try(family, given) for given in givens}

    fitted: dict[int, _Fitted] = {}
    for rows, group in intake.groups():
        for given, members in _grouped([givens[column] for column in group]).items():
            columns = [group[member] for member in members]
            samples = Samples.standard(intake.places.take(rows), intake.weights[rows], intake.values[rows][:, columns])
            if given.smoothing != 0:
                warn_of_bare_pieces(surface, samples[0].places)
            fitted.update(zip(columns, _fit_alike(space_at, levels[given], given, *samples), strict=True))
    return _field(space_at, intake, [fitted[column] for column in range(len(fitted))])


def _each_column(count: int, level: Any, smoothing: Any, order: Any, tension: Any) -> list[Given]:
    def entries(value: Any, name: str, check: Callable[[Any, str], Any]) -> list[Any]:
        given = np.array(value, dtype=object)
        if given.shape not in ((), (count,)):
            raise InputError(f"The {name} must be one number, or a list of {count}: one for each column.")
        return [None if entry is None else check(entry, name) for entry in np.broadcast_to(given, count)]

    def not_negative(entry: Any, name: str) -> float:
        return real_number(entry, name, zero_allowed=True)

    orders = entries(order, "order", lambda entry, name: whole_number(entry, name, 1, MOST_ORDER))
    levels, tensions = entries(level, "level", whole_number), entries(tension, "tension", not_negative)
    return list(map(Given, levels, entries(smoothing, "smoothing", not_negative), orders, tensions))


def _for_spline(spline: Spline, givens: list[Given]) -> list[Given]:
    if spline.derivatives:
        return givens
    fault = f"{spline} is too rough for a penalty: it has no derivative"
    if any(given.smoothing or given.order or given.tension for given in givens):
        raise InputError(f"{fault}. Give smoothing=0, or take n of 3 or more.")
    if any(given.smoothing is None for given in givens):
        warn(f"{fault}. This is plain least squares, as with smoothing=0.")
    return [given._replace(smoothing=0.0) for given in givens]


def _grouped(keys: Sequence[Key]) -> dict[Key, list[int]]:
    groups: dict[Key, list[int]] = {}
    for index, key in enumerate(keys):
        groups.setdefault(key, []).append(index)
    return groups


def _fit_alike(
    space_at: Callable[[int], Space], levels: range, given: Given, samples: Samples, centres: Array, scales: Array
) -> list[_Fitted]:
    """Fit columns that share their rows and what is given."""
    parts = np.arange(samples.values.shape[1]).reshape(len(centres), -1)  # the real columns of each
    first = space_at(levels[0])
    if given.smoothing == 0 and len(samples.weights) < first.dimension and not first.is_frame:
        raise undetermined(len(samples.weights), first.level, first.dimension)
    problem_at = cache(lambda level: Problem(space_at(level), samples))
    if given.level is not None and given.penalty is not None:
        choices, scatter = [Choice(given.level, given.penalty)] * len(parts), np.zeros(len(parts))
    else:
        sites = find_sites(samples, first.surface.layout.component)
        choices, scatter = _choose(problem_at, levels, sites, given, parts), sites.scatter[parts].sum(axis=1)

    fitted = {}
    for (level, penalty), members in _grouped([(choice.level, choice.penalty) for choice in choices]).items():
        columns = parts[members].ravel()
        coefficients = solve(problem_at(level), penalty, columns)
        residuals = samples.values[:, columns] - space_at(level).evaluate(samples.places, coefficients)
        coefficients, residuals = (np.ascontiguousarray(a).view(centres.dtype).T for a in (coefficients, residuals))
        for member, own, misfit in zip(members, coefficients, np.abs(residuals), strict=True):
            choice, scale = choices[member], float(scales[member])
            error = scale * float(np.sqrt(choice.score + scatter[member])) if choice.history else None
            history = [
                {"level": tried, **used._asdict(), "validation_error": scale * float(np.sqrt(score + scatter[member]))}
                for tried, used, score in choice.history
            ]
            summary = {"rms": scale * float(np.sqrt(samples.weights @ misfit**2)), "max": scale * float(misfit.max())}
            fitted[member] = _Fitted(
                choice, centres[member] * space_at(level).constant + scale * own, error, history, summary
            )
    return [fitted[member] for member in range(len(parts))]


def _choose(
    problem_at: Callable[[int], Problem], levels: range, sites: Sites, given: Given, parts: Array
) -> list[Choice]:
    if len(sites.weights) < LEAST_SITES:
        raise InputError(
            f"Too few samples: choosing the level and the smoothing takes at least {LEAST_SITES} distinct positions "
            f"that share pieces of the surface, but there are {len(sites.weights)}."
        )
    choices = search(problem_at, levels, sites, given, parts.tolist())
    for choice in choices:
        if choice.history:
            continue
        if given.penalty is None:
            raise InputError(f"No smoothing could be validated at level {levels[0]}; give `level` and `smoothing`.")
        choice.level, choice.penalty = levels[0], given.penalty  # solving then works, or tells why not
    if given.level is None and any(c.level == levels[-1] and c.gain > 0.1 and c.score > 1e-4 for c in choices):
        warn(
            f"The samples hold finer detail than level {levels[-1]}, the finest that the search tries. Give a higher "
            "`level`; or, if they cover only a small part of the surface, fit them on that part, such as a Box."
        )
    return choices


def _field(space_at: Callable[[int], Space], intake: Intake, fitted: list[_Fitted]) -> Field:
    """Bring all columns to the finest level that any of them chose."""
    space = space_at(max(column.choice.level for column in fitted))
    coefficients = np.empty((space.dimension, len(fitted)), intake.values.dtype)
    for level, members in _grouped([column.choice.level for column in fitted]).items():
        table = np.column_stack([fitted[member].coefficients for member in members])
        for coarser in range(level, space.level):
            table = space_at(coarser).refinement() @ table
        coefficients[:, members] = table

    settings: dict[str, Any] = {}
    each_column = zip(*((column.choice.level, *column.choice.penalty) for column in fitted), strict=True)
    for name, entries in zip(Given._fields, each_column, strict=True):
        settings[name] = entries[0] if len(set(entries)) == 1 else list(entries)
    report = intake.report() | {
        name: intake.each_column([getattr(column, name) for column in fitted])
        for name in ("validation_error", "history", "residuals")
    }
    settings |= {"spline": space.spline, "join": space.join, "continuity": space.continuity}
    return Field(space, coefficients if intake.is_table else coefficients[:, 0], settings, report, intake.names)
