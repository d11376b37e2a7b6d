"""openCARP's text meshes: the points in a `.pts` file, and the elements in the `.elem` file of the same name."""

from pathlib import Path

import numpy as np

from ...basics.arrays import Array
from ...errors import MeshError
from ..archives import companion
from ..text import decoded
from .cells import CORNERS, surface_of
from .cursor import numbers_of, whole, words_by_line
from .faces import PolygonMesh, check_count

SHAPES = {"Tr": "triangle", "Qd": "quadrangle", "Tt": "tetrahedron", "Py": "pyramid", "Pr": "prism"}
SHAPES |= {"Hx": "hexahedron", "Ln": "line", "cH": "line"}


def read_carp(path: Path) -> PolygonMesh:
    """Read both files, whichever is named. The regions become cell data, with 0 for an element that has none."""
    vertices = _points(_text(path, ".pts"))
    text = _text(path, ".elem")
    for code, name in enumerate(SHAPES, 1):  # as numbers that no vertex has
        text = text.replace(name.encode(), b"%d" % -code)
    values, starts, sizes = _records(text, ".elem")
    values = whole(values)
    if not (is_named := (values[starts] < 0) & (values[starts] >= -len(SHAPES))).all():
        raise MeshError(f"Its element {is_named.argmin()} does not start with one of {', '.join(SHAPES)}.")
    blocks, regions, has_regions = [], [values[:0]], False
    for code, shape in enumerate(SHAPES.values(), 1):
        chosen = np.flatnonzero(values[starts] == -code)
        if shape == "line" or not len(chosen):
            continue
        count, first = CORNERS[shape], starts[chosen]
        extra = sizes[chosen] - 1 - count
        if (wrong := (extra < 0) | (extra > 1)).any():
            raise MeshError(
                f"Its element {chosen[wrong][0]} needs the {count} vertices of a {shape}, and a region or none."
            )
        cells = values[first[:, None] + 1 + np.arange(count)]
        blocks.append((shape, _untwisted(cells, vertices) if shape in ("prism", "hexahedron") else cells))
        regions.append(extra * values[first + count + extra])
        has_regions |= bool(extra.any())
    return surface_of(vertices, blocks, {}, {"region": np.concatenate(regions)} if has_regions else {})


def _text(path: Path, suffix: str) -> bytes:
    if path.suffix.lower() != suffix:
        other = path.with_suffix(suffix.upper())
        path = companion(path, other.name if path.suffix.isupper() and other.is_file() else path.stem + suffix)
    return decoded(path.read_bytes()).encode()


def _records(text: bytes, suffix: str) -> tuple[Array, Array, Array]:
    """Return the numbers after the count, where each line's start, and how many it has."""
    head, _, body = text.lstrip().partition(b"\n")
    if not (count := head.partition(b"#")[0].strip()).isdigit():
        raise MeshError(f"Its {suffix} file does not start with a count, as those of openCARP do.")
    check_count(int(count), f"lines in its {suffix} file")
    sizes = words_by_line(body)
    if len(sizes := sizes[sizes > 0]) != int(count):
        raise MeshError(f"Its {suffix} file claims {int(count):,} lines, but holds {len(sizes):,}.")
    return numbers_of(body), np.cumsum(sizes) - sizes, sizes


def _points(text: bytes) -> Array:
    values, _, sizes = _records(text, ".pts")
    if (sizes != 3).any():
        raise MeshError(f"Its point {(sizes != 3).argmax()} does not have three coordinates.")
    return values.reshape(-1, 3)


def _untwisted(cells: Array, vertices: Array) -> Array:
    """The top of a cell may run with its base, as in VTK, or against it. Only the corners' places tell which."""
    half = cells.shape[1] // 2
    if not ((cells >= 0) & (cells < len(vertices))).all():
        return cells  # for `surface_of` to refuse
    with np.errstate(all="ignore"):
        base, top = (
            np.cross(vertices[ring[:, 2]] - vertices[ring[:, 0]], vertices[ring[:, -1]] - vertices[ring[:, 1]])
            for ring in (cells[:, :half], cells[:, half:])
        )
        is_against = np.einsum("ij,ij->i", base, top) < 0
    cells[is_against, half + 1 :] = cells[is_against, :half:-1]
    return cells
