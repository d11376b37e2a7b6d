"""Geomview's OFF, as text or binary. Only a face's colour is bound to a line: it runs to the line's end."""

import re
from pathlib import Path

import numpy as np

from ...basics.arrays import Array
from ...errors import MeshError, warn
from ..text import decoded
from .cursor import CUT_SHORT, Cursor, runs, whole, words_by_line
from .faces import PolygonMesh, check_count

KEYWORD = rb"(?P<ST>ST)?(?P<C>C)?(?P<N>N)?(?P<w>4)?(?P<n>n)?OFF"
BINARY = re.compile(rb"(?:\s|#[^\n]*\n)*+" + KEYWORD + rb"[ \t]+BINARY[^\n]*\n")
TEXT = re.compile(rb"\s*(?:" + KEYWORD + rb")?")
EXTRAS = {"N": 3, "C": 4, "ST": 2}  # numbers after a vertex: its normal, colour and texture coordinates


def read_off(path: Path) -> PolygonMesh:
    """Read the coordinates and corners, and pass over colours and normals."""
    data = path.read_bytes()
    if head := BINARY.match(data):
        cursor = Cursor(data, ">", head.end())
    else:
        data = re.sub("#.*", "", decoded(data)).encode()
        head = TEXT.match(data)
        assert head
        cursor = Cursor(data, None, head.end())
    dimension = cursor.one("i4") if head["n"] else 3
    if dimension not in (2, 3):
        raise MeshError(f"Its vertices have {dimension} dimensions, not 2 or 3.")
    vertex_count, face_count = cursor.take("i4", 2).tolist()
    if not 0 <= min(vertex_count, face_count) <= vertex_count + face_count <= len(data):
        raise MeshError(f"It claims {vertex_count:,} vertices and {face_count:,} faces, but has {len(data):,} bytes.")
    check_count(max(vertex_count, face_count), "vertices or faces")
    needed = dimension + bool(head["w"])
    width = needed + sum(count for letter, count in EXTRAS.items() if head[letter])
    if cursor.order:
        rows, starts = _binary(cursor, vertex_count, face_count, width)
    else:
        lines = words_by_line(data[head.end() :])
        rows, starts = _text(cursor, lines[lines > 0], vertex_count, face_count, needed, width)
    with np.errstate(all="ignore"):
        vertices = rows[:, :dimension] / (rows[:, dimension, None] if head["w"] else 1)
    sizes, step = whole(cursor.gather("i4", starts)), cursor.size("i4")
    corners = whole(cursor.gather("i4", runs(starts + step, sizes, step)))
    return PolygonMesh(np.pad(vertices, ((0, 0), (0, 3 - dimension))), sizes, corners, {})


def _binary(cursor: Cursor, vertex_count: int, face_count: int, width: int) -> tuple[Array, Array]:
    """Return the rows of the vertices, and where each face starts."""
    count_at = cursor.counter("i4")

    def end_of(place: int) -> int:
        colour = place + 4 + 4 * count_at(place)
        return colour + 4 + 4 * count_at(colour)

    cursor.skip(4)  # the count of edges
    return cursor.table(vertex_count, ("f4", width))[0], cursor.walk(face_count, end_of)


def _text(
    cursor: Cursor, lines: Array, vertex_count: int, face_count: int, needed: int, width: int
) -> tuple[Array, Array]:
    """Return the same. Many programs write more or fewer numbers than the keyword says, but a vertex to a line."""
    step, count_at, ends = cursor.size("f8"), cursor.counter("i4"), np.cumsum(lines)
    line_end, after_counts = np.repeat(step * ends, lines).data, cursor.at

    def end_of(place: int) -> int:
        last = place // step + count_at(place)
        if last >= len(line_end) or last == place // step:
            raise MeshError(f"A face has no corners, or fewer than it claims. {CUT_SHORT}")
        return line_end[last]

    try:
        cursor.skip(step)  # the count of edges
        rows, starts = cursor.table(vertex_count, ("f8", width))[0], cursor.walk(face_count, end_of)
        if cursor.is_done():
            return rows, starts
    except MeshError:
        pass  # so the lines decide

    first = np.searchsorted(step * ends, after_counts) + 1
    widths = lines[first : first + vertex_count]
    if len(widths) < vertex_count or (widths < needed).any():
        raise MeshError(f"It is cut short, or does not hold {vertex_count:,} vertices and {face_count:,} faces.")
    places = step * (ends[first - 1 : first - 1 + vertex_count, None] + np.arange(needed))
    cursor.at = step * int(ends[first - 1 + vertex_count])
    starts = cursor.walk(face_count, end_of)
    left = np.count_nonzero(step * ends > cursor.at)
    if left and left != cursor.gather("f8", np.array([after_counts]))[0]:  # some programs list the edges
        warn(f"The OFF file has {left:,} lines more than its counts say. They are not read.")
    return cursor.gather("f8", places), starts
