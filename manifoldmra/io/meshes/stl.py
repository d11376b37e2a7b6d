"""STL, which repeats a vertex for each of its faces."""

from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from ...basics.arrays import Array
from ...basics.groups import first_equal_rows, linked_groups
from ...errors import MeshError
from ..text import decoded
from .faces import PolygonMesh

WELD = 1e-6  # of the diameter
BINARY_FACE = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("colour", "<u2")])


def read_stl(path: Path) -> PolygonMesh:
    """Weld the corners, and number the vertices as they first appear."""
    corners = _corners(path.read_bytes())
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


def _corners(data: bytes) -> Array:
    """The libraries pass over what is missing from a file that is cut short, so this counts for itself."""
    claimed = int.from_bytes(data[80:84], "little")
    if len(data) >= 84 + BINARY_FACE.itemsize * claimed:
        with np.errstate(invalid="ignore"):
            return np.frombuffer(data, BINARY_FACE, claimed, 84)["corners"].reshape(-1, 3).astype(float)
    text = decoded(data).lower()
    if "\0" in text.rstrip("\0") or not text.lstrip().startswith("solid"):
        raise MeshError(f"It claims {claimed:,} faces, but has only {len(data):,} bytes: it is cut short, or no STL.")
    words = np.array(text.split(), object)
    starts = (
        np.flatnonzero((words[1:] == "vertex") & (np.cumsum(words == "loop") > np.cumsum(words == "endloop"))[1:]) + 1
    )
    if "endsolid" not in text[text.rfind("facet") :] or len(starts) != 3 * np.count_nonzero(words == "endloop"):
        raise MeshError("It is cut short, or has a facet without three vertices.")
    try:
        return words[starts[:, None] + np.arange(1, 4)].astype(float)
    except (ValueError, IndexError) as fault:
        raise MeshError(f"A vertex lacks three numbers ({fault}).") from None
