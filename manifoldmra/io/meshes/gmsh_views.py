"""Gmsh's views: values that name their nodes or elements by tags."""

import io
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ...basics.arrays import Array
from ...basics.limits import MOST_COLUMNS, MOST_UNPACKED
from ...errors import MeshError, warn
from ..archives import TOO_LARGE
from ..text import decoded
from .cursor import Cursor


class View(NamedTuple):
    """One section, which is one partition of one time step. The cursor stands at its first record."""

    name: str
    step: tuple[int, float]  # its number and its time
    scheme: str  # the name of an interpolation scheme, if it has one
    width: int
    length: int
    cursor: Cursor


class Values(NamedTuple):
    """What a view says, a row for each tag."""

    view: View
    tags: Array
    rows: Array


def views_in(sections: list[tuple[str, bytes]], kind: str, order: str | None) -> Iterator[View]:
    """Yield the sections of one kind. Their heads are text in a binary file too."""
    for body in (body for section, body in sections if section == kind):
        file, heads = io.BytesIO(body), []
        lines = filter(None, map(bytes.strip, file))
        for _ in ("strings", "reals", "integers"):
            count = Cursor(next(lines, b""), None).one("i8")
            heads.append([next(lines, b"") for _ in range(min(count, len(body)))])
        strings, reals, integers = heads
        step, width, length = Cursor(b" ".join(integers), None).take("i8", 3).tolist()
        if not 0 < width <= MOST_COLUMNS:
            raise MeshError(f"A view claims {width:,} components, and the limit is {MOST_COLUMNS:,}.")
        name, scheme = (decoded(string).strip('"') for string in [*strings, b"", b""][:2])
        time = float(reals[0]) if reals else 0.0
        yield View(name or "value", (step, time), scheme, width, length, Cursor(body, order, file.tell()))


def read_values(view: View, version: float) -> Values:
    """Read a view that has one row for each node or element."""
    cursor = view.cursor
    # The manual has size_t for these tags, while Gmsh itself writes int.
    is_wide = len(cursor.data) - cursor.at >= view.length * 8 * (1 + view.width) and version > 4
    tags, rows = cursor.table(view.length, ("u8" if is_wide else "i4", 1), ("f8", view.width))
    if not cursor.is_done():
        raise MeshError(f"The view {view.name!r:.90} holds more than it claims.")
    return Values(view, tags[:, 0], rows)


def as_arrays(parts: Iterable[Values], count: int, find: Callable[[Array], Array]) -> dict[str, Array]:
    """Join the partitions of each view and step. `find` gives a tag's row, or -1. A row without a value gets NaN."""
    views: dict[str, dict[tuple[int, float], Array]] = {}
    size = 0
    for view, tags, values in parts:
        steps = views.setdefault(view.name, {})
        if view.step not in steps:
            if (size := size + 8 * count * view.width) > MOST_UNPACKED:
                raise ValueError(TOO_LARGE)
            steps[view.step] = np.full((count, view.width), np.nan)
        if steps[view.step].shape[1] != view.width:
            raise MeshError(f"It has two different views named {view.name!r}.")
        rows = find(tags)
        steps[view.step][rows[rows >= 0]] = values[rows >= 0]
    arrays: dict[str, Array] = {}
    for name, steps in views.items():
        names = [*(f"{name}_step{number}" for number in range(len(steps) - 1)), name]
        if len(steps) > 1:
            warn(f"The view {name!r} has {len(steps)} time steps. {name!r} is the last, and {names[0]!r} the first.")
        arrays |= {each: steps[step] for each, step in zip(names, sorted(steps), strict=True)}
    return {name: values[:, 0] if values.shape[1] == 1 else values for name, values in arrays.items()}
