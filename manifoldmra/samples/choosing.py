"""Which columns of a table of samples are fitted, and what is doubtful about them."""

from collections.abc import Sequence
from shlex import quote

import numpy as np

from ..basics.arrays import Array
from ..basics.columns import XYZ, role, stated_factor
from ..errors import InputError, warn
from ..io.tables.layout import Layout
from ..io.tables.table import Table
from ..surfaces.sphere import Sphere
from ..surfaces.surface import Surface
from .meaning import (
    counts_rows,
    dates_in,
    is_identifier,
    is_label,
    is_time,
    warn_of_labels,
)
from .points import coordinates_in, is_flat_mesh
from .pooling import warn_of_dates

PLAIN = "Numbers must be plain, with no unit and no mark for thousands."


def choose_columns(
    table: Table, surface: Surface | None, wanted: Sequence[str], aside: Sequence[str]
) -> tuple[dict[str, str], list[str]]:
    """Return the column for each coordinate, and the columns to fit: those wanted, or else all measurements.

    Those `aside` have another job, as weights do.
    """
    names, layout = list(dict.fromkeys(map(table.named, wanted))), Layout.of(table.frame)
    if names:
        coordinates = coordinates_in(table, surface, names)
    else:
        unasked = {*layout.aside, *layout.axes, *layout.repeated, *layout.heights}
        numeric = [name for name in table.names if name not in aside and table.is_numeric(name)]
        placed = [name for name in numeric if name not in unasked or name in table.roles]
        coordinates = coordinates_in(table, surface, _height(table, surface, placed))
        names = _measurements(table, [name for name in numeric if name not in {*coordinates.values(), *unasked}])
        names = names or [name for name in layout.heights if name in numeric and name not in coordinates.values()]
        others = [name for name in table.names if name not in aside and name not in coordinates.values()]
        if not names:
            raise _nothing_to_fit(table, others)
        for name in others:
            if name not in numeric and name not in unasked:
                _warn_of_text(table, name)
        if left := [name for name in layout.repeated if name in others]:
            warn(f"Only --value fits {', '.join(map(repr, left[:20]))}, with fewer axes than {names[0]!r}.")
    _warn_of_axes(table, [name for name in layout.axes if name not in (*aside, *names, *coordinates.values())])
    for name in names:
        column = table.frame[name]
        warn_of_labels(name, column if column.dtype.kind in "iu" or column.dtype == "category" else table.numbers(name))
    if isinstance(surface, Sphere) and "lon" in coordinates:
        _warn_of_radians(*(table.numbers(name) * stated_factor(name) for name in coordinates.values()))
    return coordinates, names


def _warn_of_text(table: Table, name: str) -> None:
    """A column that looks like measurements is not passed over in silence."""
    if table.is_partly_numeric(name):
        warn(f"The column {name!r} mixes numbers with text, so it is not fitted. --missing names text for no value.")
    elif not is_time(name) and (cell := table.dressed_number(name)):
        warn(f"The column {name!r} holds {cell[:30]!r}, so it is not fitted. {PLAIN}")


def _height(table: Table, surface: Surface | None, numeric: list[str]) -> list[str]:
    """Where nothing but x, y and z is measured, the last of them is the value on a box, and z on a flat mesh."""
    axes = [name for name in numeric if table.roles.get(name) in XYZ]
    if not axes or not all(_is_bookkeeping(name, table.parsed(name)[0]) for name in numeric if name not in axes):
        return []
    last = max(axes, key=lambda name: table.roles[name])
    is_z = table.roles[last] == "z"
    if surface is None:
        # Labels or times are the values at x and y, if there is no z.
        return [last] if is_z or all(_numbers_rows(table, n) for n in numeric if n not in axes) else []
    is_height = is_flat_mesh(surface) and is_z
    return [last] if is_height and surface.is_far(np.abs(table.numbers(last) - surface.extent[0, 2])).any() else []


def _is_bookkeeping(name: str, column: Array) -> bool:
    is_date = bool(dates_in(name, column))
    return is_identifier(name, column) or counts_rows(column) or is_label(name, column) or is_date


def _numbers_rows(table: Table, name: str) -> bool:
    column = table.parsed(name)[0]
    return is_identifier(name, column) or counts_rows(column)


def _measurements(table: Table, numeric: list[str]) -> list[str]:
    """Leave out identifiers, dates and row numbers. Of the last two, a sole column is still fitted."""
    names = [name for name in numeric if not is_identifier(name, table.parsed(name)[0])]
    names = [name for name in names if not dates_in(name, table.parsed(name)[0])] or names
    counters = [name for name in names if not role(name) and counts_rows(table.parsed(name)[0])]
    is_sole = len(counters) == len(names)
    for name in counters:
        fate = "but is fitted for want of another." if is_sole else "so it is not fitted. --value fits it."
        warn(f"The column {name!r} counts up by one like a row number, {fate}")
    return names if is_sole else [name for name in names if name not in counters]


def _nothing_to_fit(table: Table, others: list[str]) -> InputError:
    if identifier := next(filter(table.is_numeric, others), None):
        detail = f" {identifier!r} is taken as an identifier; --value fits it all the same."
    else:
        detail = "".join(
            f" {name!r} holds {str(table.frame[name].iloc[table.parsed(name)[1].argmax()])[:30]!r}."
            for name in others[:5]
        )
        detail += f" {PLAIN}" * bool(others)
    return InputError(f"{table.path} has no numeric column to fit beside the coordinates.{detail}")


def _warn_of_axes(table: Table, axes: list[str]) -> None:
    """The file says that the rows differ along these, though its first part may not show it."""
    for name in axes:
        if len(dates := dates_in(name, table.frame[name])) > 1:
            warn_of_dates(name, dates)
        else:
            warn(
                f"The rows differ in {name!r}, and are pooled into one field. "
                f"Fit each on its own, with --by {quote(name)}."
            )


def _warn_of_radians(lon: Array, lat: Array) -> None:
    east, north = (np.abs(angles[np.isfinite(angles)]).max(initial=0) for angles in (lon, lat))
    if 2 < east <= 2 * np.pi and 0.7 < north <= np.pi / 2:
        warn("The longitudes and latitudes are taken as degrees, but they look like radians.")
