"""Medit's `.mesh` and `.meshb`: keywords, each with a count and its records. Every record ends in a reference."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ...basics.arrays import Array
from ...errors import MeshError
from .cells import CORNERS, surface_of
from .cursor import Cursor
from .faces import PolygonMesh, check_count
from .passed_over import warn_of_elements

CELLS = {  # keyword: its code in a binary file, the shape, the nodes
    "Triangles": (6, "triangle", 3),
    "TrianglesP2": (24, "triangle", 6),
    "TrianglesP3": (90, "triangle", 10),
    "TrianglesP4": (91, "triangle", 15),
    "Quadrilaterals": (7, "quadrangle", 4),
    "QuadrilateralsQ2": (27, "quadrangle", 9),
    "QuadrilateralsQ3": (88, "quadrangle", 16),
    "QuadrilateralsQ4": (89, "quadrangle", 25),
    "Tetrahedra": (8, "tetrahedron", 4),
    "TetrahedraP2": (30, "tetrahedron", 10),
    "TetrahedraP3": (96, "tetrahedron", 20),
    "TetrahedraP4": (97, "tetrahedron", 35),
    "Pyramids": (49, "pyramid", 5),
    "PyramidsP2": (87, "pyramid", 14),
    "Prisms": (9, "prism", 6),
    "PrismsP2": (86, "prism", 18),
    "Hexahedra": (10, "hexahedron", 8),
    "HexahedraQ2": (33, "hexahedron", 27),
    "HexahedraQ3": (98, "hexahedron", 64),
    "HexahedraQ4": (99, "hexahedron", 125),
}
ORDERINGS = {  # keyword: its code, and the numbers for each node
    "TrianglesP2Ordering": (129, 3),
    "TrianglesP3Ordering": (130, 3),
    "TrianglesP4Ordering": (144, 3),
    "QuadrilateralsQ2Ordering": (131, 2),
    "QuadrilateralsQ3Ordering": (132, 2),
    "QuadrilateralsQ4Ordering": (146, 2),
    "TetrahedraP2Ordering": (133, 4),
    "TetrahedraP3Ordering": (134, 4),
    "TetrahedraP4Ordering": (148, 4),
    "PyramidsP2Ordering": (135, 3),
    "PrismsP2Ordering": (137, 4),
    "HexahedraQ2Ordering": (139, 3),
    "HexahedraQ3Ordering": (140, 3),
    "HexahedraQ4Ordering": (154, 3),
}
SPELLINGS = {name.lower(): name for name in ("Dimension", "Vertices", "End", *CELLS, *ORDERINGS)}
SPELLINGS |= {"hexaedra": "Hexahedra", "pentahedra": "Prisms", "quadrangles": "Quadrilaterals"}
CODES = {3: "Dimension", 4: "Vertices"} | {code: name for name, (code, *_) in (CELLS | ORDERINGS).items()}
OTHER_CELLS = re.compile(rb"(?:Triangles|Quadrilaterals|Tetrahedra|Pyramids|Prisms|Hexahedra)[PQ]\d|Poly(?:gons|hedra)")
END = 54
ORDERS = {b"\1\0\0\0": "<", b"\0\0\0\1": ">"}
KEYWORD = re.compile(rb"([A-Za-z](?<![\w.].)(?<![+-].)(?!(?i:an|nf|nfinity)\b)[A-Za-z]\w*)")  # and no NaN or Inf


def read_medit(path: Path) -> PolygonMesh:
    """Read the vertices and the cells, and pass over all other keywords."""
    data = path.read_bytes()
    if order := ORDERS.get(data[:4]):
        cursor = Cursor(data, order, 4)
        if not 1 <= (version := cursor.one("i4")) <= 4:
            raise MeshError(f"It has the version {version}, and Medit's go from 1 to 4.")
        sections = _binary_sections(cursor, "i8" if version >= 3 else "i4")
        integer, real = "i8" if version == 4 else "i4", "f4" if version == 1 else "f8"
    else:
        sections, integer, real = _text_sections(data), "i8", "f8"
    dimension, vertices, blocks = 0, None, list[tuple[str, Array]]()
    for keyword, cursor in sections:
        if keyword == "Dimension":
            dimension = cursor.one("i4")
            continue
        check_count(count := cursor.one(integer), keyword.lower())
        if keyword in CELLS:
            _, shape, nodes = CELLS[keyword]
            blocks.append((shape, cursor.table(count, (integer, nodes + 1))[0][:, : CORNERS[shape]] - 1))
        elif keyword in ORDERINGS:
            (places,) = cursor.table(count, (integer, ORDERINGS[keyword][1]))
            _require_corners_first(keyword.removesuffix("Ordering"), places)
        elif dimension in (2, 3) and vertices is None:
            coordinates, _ = cursor.table(count, (real, dimension), (integer if order else real, 1))
            vertices = np.pad(coordinates, ((0, 0), (0, 3 - dimension)))
        else:
            raise MeshError("It needs a `Dimension` of 2 or 3, and then `Vertices` once.")
        if not order and not cursor.is_done():
            raise MeshError(f"It holds more numbers under `{keyword}` than {count:,} records have.")
    if vertices is None:
        raise MeshError("It has no `Vertices`.")
    return surface_of(vertices, blocks, {})


def _text_sections(data: bytes) -> Iterator[tuple[str, Cursor]]:
    if b"MeshVersionFormatted" not in data:
        raise MeshError("It has no `MeshVersionFormatted`. Other programs' .mesh files are not read.")
    if b"#" in data or b'"' in data:
        data = re.sub(rb'#[^\r\n]*|"[^"\n]*"', b" ", data)
    _, *parts = KEYWORD.split(data)
    for word, body in zip(parts[::2], parts[1::2], strict=True):
        keyword = SPELLINGS.get(word.decode().lower())
        if keyword == "End":
            return
        if keyword:
            yield keyword, Cursor(body, None)
        elif OTHER_CELLS.fullmatch(word) and (count := re.match(rb"\s*(\d{1,18})", body)):
            warn_of_elements({word.decode(): int(count[1])})


def _require_corners_first(keyword: str, places: Array) -> None:
    """An ordering gives each node's place in its cell, in steps from 0 to the degree."""
    if not np.isin(places[: CORNERS[CELLS[keyword][1]]], (0, places.max(initial=0))).all():
        raise MeshError(f"Its `{keyword}` do not list their corners first. Save the mesh with straight cells.")


def _binary_sections(cursor: Cursor, place_kind: str) -> Iterator[tuple[str, Cursor]]:
    """Each keyword tells where the next one is."""
    while cursor.at < len(cursor.data) and (code := cursor.one("i4")) != END:
        following = cursor.one(place_kind)
        if code in CODES:
            yield CODES[code], cursor
        elif following:
            cursor.skip(following - cursor.at)
        else:
            return
