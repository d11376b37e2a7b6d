"""Geomview's OFF. Other readers refuse its polygons, or cut those that are not convex wrongly."""

import re
from pathlib import Path

import numpy as np

from ...errors import MeshError
from ..text import decoded
from .faces import PolygonMesh


def read_off(path: Path) -> PolygonMesh:
    """Read the coordinates and corners, and pass over colours and normals."""
    text = re.sub(r"\A(\s*)(ST)?C?N?OFF", r"\1", re.sub("#.*", "", decoded(path.read_bytes())))
    lines = [(number, words) for number, line in enumerate(text.split("\n"), 1) if (words := line.split())]
    number, words = lines[0] if lines else (1, [])
    vertices, sizes, corners = [], [], []
    try:
        needs = "the counts of vertices and faces"
        vertex_count, face_count = map(int, words[:2])
        if min(vertex_count, face_count) < 0:
            raise ValueError
        if vertex_count + face_count < len(lines):
            needs = "three coordinates"
            for number, words in lines[1 : 1 + vertex_count]:  # noqa: B007
                x, y, z = map(float, words[:3])
                vertices.append((x, y, z))
            needs = f"a count and as many vertex numbers below {vertex_count}"
            for number, words in lines[1 + vertex_count :][:face_count]:  # noqa: B007
                face = list(map(int, words[1 : 1 + int(words[0])]))
                if len(face) != int(words[0]) or not 0 <= min(face) <= max(face) < vertex_count:
                    raise ValueError
                sizes.append(len(face))
                corners += face
            return PolygonMesh(np.array(vertices).reshape(-1, 3), np.array(sizes, int), np.array(corners, int), {})
    except ValueError:
        raise MeshError(f"Line {number} needs {needs}, but reads {' '.join(words)[:60]!r}.") from None
    raise MeshError(
        f"It claims {vertex_count:,} vertices and {face_count:,} faces, but has only {len(lines) - 1} lines."
    )
