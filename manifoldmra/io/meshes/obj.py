"""Wavefront OBJ. Other readers split vertices along texture seams, which cuts the surface open."""

from pathlib import Path

import numpy as np

from ...errors import MeshError
from ..text import decoded
from .faces import PolygonMesh


def read_obj(path: Path) -> PolygonMesh:
    """Read the `v` and `f` lines, and keep the vertices in their order."""
    vertices: list[tuple[float, float, float]] = []
    corners: list[int] = []
    sizes, highest, highest_line, carried = [], 0, 0, ""
    for number, line in enumerate(decoded(path.read_bytes()).split("\n"), 1):
        line, carried = carried + line.partition("#")[0], ""
        if line.endswith("\\"):
            carried = line[:-1] + " "
            continue
        kind, *words = line.split() or [""]
        try:
            if kind == "v":
                x, y, z = map(float, words[:3])
                vertices.append((x, y, z))
            elif kind == "f":
                face = [int(word.partition("/")[0]) for word in words]
                if len(face) < 3 or 0 in face or min(face) < -len(vertices):
                    raise ValueError
                if max(face) > highest:
                    highest, highest_line = max(face), number
                corners += [index - 1 if index > 0 else len(vertices) + index for index in face]
                sizes.append(len(face))
        except ValueError:
            needs = "three coordinates" if kind == "v" else "three or more vertex numbers, counted from 1"
            raise MeshError(f"Line {number} needs {needs}, but reads {line.strip()[:60]!r}.") from None
    if highest > len(vertices):
        raise MeshError(f"Line {highest_line} uses vertex {highest}, but the file has {len(vertices)} vertices.")
    return PolygonMesh(np.array(vertices).reshape(-1, 3), np.array(sizes, int), np.array(corners, int), {})
