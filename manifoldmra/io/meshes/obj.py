"""Wavefront OBJ. Other readers split vertices along texture seams, which cuts the surface open."""

import re
from pathlib import Path

import numpy as np

from ...basics.arrays import Array
from ...errors import MeshError
from ..text import decoded
from .cursor import numbers_of, words_by_line
from .faces import PolygonMesh, check_count

NEEDS = {"v": "three coordinates", "f": "three or more vertex numbers, counted from 1"}


def read_obj(path: Path) -> PolygonMesh:
    """Read the `v` and `f` lines, and keep the vertices in their order."""
    text = re.sub("#.*", "", decoded(path.read_bytes()))
    if "\\\n" in text:  # a continued line is joined, and blank lines after it keep the numbering
        text = re.sub(r"(?m)^(?:.*\\\n)+.*", lambda m: m[0].replace("\\\n", " ") + "\n" * m[0].count("\n"), text)
    lines = np.array([line.lstrip() for line in text.split("\n")], object)
    heads = np.char.rstrip(lines.astype("U2"))
    vertex_lines, face_lines = np.flatnonzero(heads == "v"), np.flatnonzero(heads == "f")
    check_count(max(len(vertex_lines), len(face_lines)), "vertices or faces")

    coordinates, widths = _numbers(lines, vertex_lines)
    vertices = coordinates[(np.cumsum(widths) - widths)[:, None] + np.arange(3)]
    corners, sizes = _numbers(lines, face_lines)
    line_of = np.repeat(face_lines, sizes)
    corners = np.where(corners < 0, np.searchsorted(vertex_lines, line_of) + corners, corners - 1)
    if (wrong := ~(corners >= 0) | (corners != np.floor(corners))).any():
        raise _fault(lines, line_of[wrong.argmax()])
    if (highest := corners.max(initial=-1)) >= len(vertices):
        line = line_of[corners.argmax()] + 1
        raise MeshError(f"Line {line} uses vertex {highest + 1:.0f}, but the file has {len(vertices)} vertices.")
    return PolygonMesh(vertices, sizes, corners.astype(int), {})


def _numbers(lines: Array, chosen: Array) -> tuple[Array, Array]:
    """Return the numbers of these lines, without those of textures and normals, and how many each line has."""
    text = re.sub(rb"/\S*", b"", "\n".join([line[1:] for line in lines[chosen]]).encode())
    counts = words_by_line(text)[: len(chosen)]
    if (counts < 3).any():
        raise _fault(lines, chosen[(counts < 3).argmax()])
    try:
        return numbers_of(text), counts
    except MeshError:
        pass  # so go line by line, to name the line or to pass over words after a vertex
    rows = []
    for number, line in zip(chosen, text.split(b"\n"), strict=True):
        try:
            rows.append([float(word) for word in line.split()[: 3 if lines[number][0] == "v" else None]])
        except ValueError:
            raise _fault(lines, number) from None
    return np.concatenate(rows), np.array([len(row) for row in rows])


def _fault(lines: Array, number: int) -> MeshError:
    line = lines[number].strip()
    return MeshError(f"Line {number + 1} needs {NEEDS[line[0]]}, but reads {line[:60]!r}.")
