"""STL, which repeats a vertex for each of its faces."""

import re
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from ...basics.arrays import Array
from ...basics.groups import first_equal_rows, linked_groups
from ...errors import MeshError, warn
from ..text import decoded
from .cursor import numbers_of, widened, words_by_line
from .faces import PolygonMesh, check_count

WELD = 1e-6  # of the diameter
BINARY_FACE = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("colour", "<u2")])
NAME = re.compile(rb"solid(?![^\n]*endloop\s+endfacet)[^\n]*")  # any words, unless the facets share its line
LOOP = re.compile(rb"loop\s+vertex([^l]*)endloop")


def read_stl(path: Path) -> PolygonMesh:
    """Weld the corners, and number the vertices as they first appear."""
    corners = _corners(path)
    if not np.isfinite(corners).all():
        raise MeshError(f"Face {np.isfinite(corners).all(axis=1).argmin() // 3} has a corner that is NaN or infinite.")
    first = first_equal_rows(corners)
    # Only cracks are closed within the tolerance, so the two sides of a thin wall stay apart.
    sides = np.sort(np.column_stack([first, np.roll(first.reshape(-1, 3), 1, axis=1).ravel()]), axis=1)
    same = first_equal_rows(sides)
    loose = np.unique(sides[np.bincount(same)[same] == 1])
    if len(loose):
        pairs = KDTree(corners[loose]).query_pairs(
            WELD * np.linalg.norm(np.ptp(corners, axis=0)), output_type="ndarray"
        )
        first = first_equal_rows(linked_groups(len(corners), *loose[pairs].T)[first, None])
    kept, number = np.unique(first, return_inverse=True)
    return PolygonMesh.of_triangles(corners[kept], number.reshape(-1, 3), {})


def _corners(path: Path) -> Array:
    """A binary file may begin with `solid` too, so the size tells the two forms apart."""
    data = path.read_bytes()
    claimed, (held, spare) = int.from_bytes(data[80:84], "little"), divmod(len(data) - 84, BINARY_FACE.itemsize)
    if held >= claimed:
        count = claimed if claimed or spare else held  # programs that write to a stream leave the count at 0
        check_count(count, "faces")
        if held > count and data[84 + count * BINARY_FACE.itemsize :].strip(b"\0 \r\n"):
            warn(f"{path.name} claims {count:,} faces, but has room for {held:,}. The rest is not read.")
        return widened(np.frombuffer(data, BINARY_FACE, count, 84)["corners"].reshape(-1, 3))
    text = decoded(data).encode().lower().rstrip(b"\0")
    if b"\0" in text or not text.lstrip().startswith(b"solid"):
        raise MeshError(f"It claims {claimed:,} faces, but has only {len(data):,} bytes: it is cut short, or no STL.")
    return _text_corners(NAME.sub(b"solid", text))


def _text_corners(text: bytes) -> Array:
    check_count(count := text.count(b"endloop"), "faces")
    loops = LOOP.findall(text)
    rows = b" vertex ".join(loops).replace(b"\n", b" ").replace(b"vertex", b"\n")
    widths = words_by_line(rows) if loops else np.empty(0)
    is_ended = text.rfind(b"endsolid") > text.rfind(b"endloop") and b"vertex" not in text[text.rfind(b"endsolid") :]
    if not is_ended or len(loops) != count or any(loop.count(b"vertex") != 2 for loop in loops):
        raise MeshError("It is cut short, or has a facet without three vertices.")
    if (widths != 3).any():
        raise MeshError(f"A vertex of face {(widths != 3).argmax() // 3} does not have three numbers.")
    return numbers_of(rows).reshape(-1, 3)
