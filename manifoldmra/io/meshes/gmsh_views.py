"""Gmsh's views: values that name their nodes or elements by tags."""

import io

import numpy as np

from ...basics.arrays import Array
from ...basics.limits import MOST_COLUMNS, MOST_UNPACKED
from ...errors import MeshError, warn
from ..archives import TOO_LARGE
from ..text import decoded
from .cursor import Cursor
from .tags import Tags


def read_views(
    sections: list[tuple[str, bytes]], kind: str, version: float, order: str | None, tags: Tags
) -> dict[str, Array]:
    """Read the sections of one kind. The partitions of a view are joined, and a row without a value gets NaN."""
    views: dict[str, dict[tuple[int, float], Array]] = {}
    size = 0
    for body in (body for section, body in sections if section == kind):
        name, step, listed, values = _view(body, kind, version, order)
        steps = views.setdefault(name, {})
        if step not in steps:
            if (size := size + 8 * len(tags.tags) * values.shape[1]) > MOST_UNPACKED:
                raise ValueError(TOO_LARGE)
            steps[step] = np.full((len(tags.tags), values.shape[1]), np.nan)
        if steps[step].shape[1] != values.shape[1]:
            raise MeshError(f"It has two different views named {name!r}.")
        rows = tags.rows(listed) if kind == "NodeData" else tags.find(listed)  # points and lines have no row
        steps[step][rows[rows >= 0]] = values[rows >= 0]
    arrays: dict[str, Array] = {}
    for name, steps in views.items():
        names = [*(f"{name}_step{number}" for number in range(len(steps) - 1)), name]
        if len(steps) > 1:
            warn(f"The view {name!r} has {len(steps)} time steps. {name!r} is the last, and {names[0]!r} the first.")
        arrays |= {each: steps[step] for each, step in zip(names, sorted(steps), strict=True)}
    return {name: values[:, 0] if values.shape[1] == 1 else values for name, values in arrays.items()}


def _view(body: bytes, kind: str, version: float, order: str | None) -> tuple[str, tuple[int, float], Array, Array]:
    """Return the name, the step and time, the tags and the values. The head is text in a binary file too."""
    file, heads = io.BytesIO(body), []
    lines = filter(None, map(bytes.strip, file))
    for _ in ("strings", "reals", "integers"):
        count = Cursor(next(lines, b""), None).one("i8")
        heads.append([next(lines, b"") for _ in range(min(count, len(body)))])
    strings, reals, integers = heads
    step, width, count = Cursor(b" ".join(integers), None).take("i8", 3).tolist()
    if not 0 < width <= MOST_COLUMNS:
        raise MeshError(f"A view claims {width:,} components, and the limit is {MOST_COLUMNS:,}.")
    cursor = Cursor(body, order, file.tell())
    # The manual has size_t for these tags, while Gmsh itself writes int.
    is_wide = len(cursor.data) - cursor.at >= count * 8 * (1 + width) and version > 4
    tags, values = cursor.table(count, ("u8" if is_wide else "i4", 1), ("f8", width))
    if not cursor.is_done():
        raise MeshError(f"A ${kind} section holds more than it claims.")
    name = decoded(strings[0]).strip('"') if strings else ""
    return name or "value", (step, float(reals[0]) if reals else 0.0), tags[:, 0], values
