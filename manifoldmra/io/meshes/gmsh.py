"""Gmsh's MSH 2, 4.0 and 4.1, as text or binary. Elements and values name their nodes by tags, in any order."""

import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...basics.arrays import Array
from ...basics.compiled import kernel
from ...basics.limits import MOST_COLUMNS
from ...errors import MeshError, warn
from ..text import decoded
from .cells import CORNERS, surface_of
from .cursor import Cursor, whole, widened
from .faces import PolygonMesh, check_count
from .gmsh_elements import NODES, SHAPES

SECTION = re.compile(rb"^[ \t]*\$(\w+)[ \t\r]*\n", re.MULTILINE)
FORMAT = re.compile(rb"\s*([24](?:\.\d)?)\s+([01])\s+(\d+)[ \t\r]*\n(.{4})?", re.DOTALL)
ORDERS = {b"\1\0\0\0": "<", b"\0\0\0\1": ">"}


class Format(NamedTuple):
    version: float
    order: str | None
    size: str  # the kind of a count in version 4


def read_gmsh(path: Path) -> PolygonMesh:
    """Read the nodes, elements and node data. Entities and physical groups do not change the surface."""
    sections = list(_sections(path.read_bytes().removeprefix(b"\xef\xbb\xbf")))
    form = _format(dict(sections))
    nodes, elements = [(np.empty(0, int), np.empty((0, 3)))], list[tuple[int, Array]]()
    for name, body in sections:
        if name not in ("Nodes", "ParametricNodes", "Elements"):
            continue
        if form.version < 4:
            count, _, body = body.lstrip().partition(b"\n")
            claimed = Cursor(count, None).one("i8")
            check_count(claimed, name.lower())
        cursor = Cursor(body, form.order)
        if name == "Elements":
            elements += _elements_2(cursor, claimed) if form.version < 4 else _elements_4(cursor, form)
        else:
            nodes += [_nodes_2(cursor, claimed, name != "Nodes")] if form.version < 4 else _nodes_4(cursor, form)
        if not cursor.is_done():
            raise MeshError(f"Its ${name} section holds more than it claims.")
    tags = Tags(*map(np.concatenate, zip(*nodes, strict=True)))
    blocks = [(SHAPES[kind], tags.rows(corners)) for kind, corners in elements if SHAPES[kind] in CORNERS]
    views = [body for name, body in sections if name == "NodeData"]
    return surface_of(tags.vertices, blocks, _node_data(views, form, tags))


class Tags:
    """Finds nodes by their tags."""

    def __init__(self, tags: Array, vertices: Array) -> None:
        self.vertices = vertices
        self._tags, self._first, inverse = np.unique(tags, return_index=True, return_inverse=True)
        if not len(tags):
            raise MeshError("It has no nodes. If it holds values alone, save the mesh with them.")
        if not np.array_equal(vertices[self._first[inverse]], vertices, equal_nan=True):
            raise MeshError("It gives one tag to two nodes in different places.")

    def rows(self, tags: Array) -> Array:
        """Return the vertex numbers."""
        places = np.searchsorted(self._tags, tags).clip(max=len(self._tags) - 1)
        if (unknown := self._tags[places] != tags).any():
            raise MeshError(f"It uses the node {tags[unknown][0]}, which is not among its nodes.")
        return self._first[places]


def _sections(data: bytes) -> Iterator[tuple[str, bytes]]:
    place = 0
    while start := SECTION.search(data, place):
        name = start[1].decode()
        if name in ("NOD", "NOE"):
            raise MeshError("It is in Gmsh's format 1. Save it in version 2 or 4.")
        if (end := data.find(b"$End" + start[1], start.end())) < 0:
            raise MeshError(f"It is cut short: its ${name} section has no $End line.")
        yield name, data[start.end() : end]
        place = end + 1


def _format(sections: dict[str, bytes]) -> Format:
    found = FORMAT.match(sections.get("MeshFormat", b""))
    if not found or (found[2] == b"1" and (found[4] not in ORDERS or found[3] not in (b"4", b"8"))):
        raise MeshError("It has no $MeshFormat of Gmsh 2 or 4. Other programs' .msh files are not read.")
    version, order = float(found[1]), ORDERS[found[4]] if found[2] == b"1" else None
    if version == 4 and not order and len(sections.get("Nodes", b"")[:200].partition(b"\n")[0].split()) == 4:
        version = 4.1  # which some programs call 4
    return Format(version, order, "u4" if found[3] == b"4" else "u8")


def _node_count(kind: int) -> int:
    if kind not in NODES:
        raise MeshError(f"It has elements of Gmsh's type {kind}, which is not read.")
    return NODES[kind]


def _nodes_2(cursor: Cursor, count: int, is_parametric: bool) -> tuple[Array, Array]:
    if not is_parametric:
        tags, vertices = cursor.table(count, ("i4", 1), ("f8", 3))
        return tags[:, 0], vertices
    integer, real, dimension_at = cursor.size("i4"), cursor.size("f8"), cursor.counter("i4")
    # After x, y and z come an entity's dimension and tag, then u on a curve, or u and v on a surface.
    starts = cursor.walk(count, lambda at: at + 3 * integer + real * (3 + dimension_at(at + integer + 3 * real) % 3))
    vertices = cursor.gather("f8", starts[:, None] + integer + real * np.arange(3))
    return whole(cursor.gather("i4", starts)), widened(vertices)


def _elements_2(cursor: Cursor, count: int) -> Iterator[tuple[int, Array]]:
    start = cursor.at
    numbers = cursor.take("i4", (len(cursor.data) - start) // cursor.size("i4"))
    kinds, first_nodes = np.zeros((2, min(count, len(numbers))), np.int64)
    node_counts = np.array([NODES.get(kind, 0) for kind in range(max(NODES) + 1)])
    end = _find_elements(numbers, cursor.order is None, node_counts, kinds, first_nodes)
    for kind in np.unique(kinds[kinds > 0]).tolist():
        _node_count(kind)
    if end < 0 or len(kinds) < count:
        raise MeshError("Its $Elements section is cut short, or does not hold what it claims.")
    cursor.at = start + end * cursor.size("i4")
    for kind in np.unique(kinds).tolist():
        yield kind, numbers[first_nodes[kinds == kind, None] + np.arange(CORNERS.get(SHAPES[kind], 0))]


@kernel
def _find_elements(numbers: Array, is_text: bool, node_counts: Array, kinds: Array, first_nodes: Array) -> int:
    """Fill in each element's type and the place of its first node. Return where the last one ends, or -1.

    In text an element is `tag, type, count of tags, tags, nodes`. In binary, `type, elements, count of tags` leads
    a run of elements, each `tag, tags, nodes`.
    """
    place = element = 0
    while element < len(kinds):
        if place + 3 > len(numbers):
            return -1
        kind, run = (numbers[place + 1], 1) if is_text else (numbers[place], numbers[place + 1])
        tags, kinds[element] = numbers[place + 2], kind
        if not (0 < kind < len(node_counts) and node_counts[kind] and tags >= 0 and 0 <= run <= len(kinds) - element):
            return -1
        place += 3
        for _ in range(run):
            kinds[element], first_nodes[element] = kind, place + tags + (not is_text)
            place = first_nodes[element] + node_counts[kind]
            element += 1
    return place if place <= len(numbers) else -1


def _blocks_4(cursor: Cursor, form: Format, what: str) -> Iterator[tuple[int, int, int]]:
    """Yield each block's dimension, its element type or whether it is parametric, and its length."""
    blocks, claimed = cursor.take(form.size, 2 if form.version == 4 else 4)[:2].tolist()
    check_count(claimed, what)
    for _ in range(blocks):
        first, second, kind = cursor.take("i4", 3).tolist()
        check_count(count := cursor.one(form.size), what)
        yield second if form.version == 4 else first, kind, count


def _nodes_4(cursor: Cursor, form: Format) -> Iterator[tuple[Array, Array]]:
    for dimension, is_parametric, count in _blocks_4(cursor, form, "nodes"):
        if not 0 <= dimension <= 3:
            raise MeshError(f"It has nodes on an entity of dimension {dimension}.")
        width = 3 + dimension * bool(is_parametric)
        if form.version == 4:
            tags, coordinates = cursor.table(count, ("i4", 1), ("f8", width))
        else:
            tags, (coordinates,) = cursor.take(form.size, count), cursor.table(count, ("f8", width))
        yield tags.ravel(), coordinates[:, :3]


def _elements_4(cursor: Cursor, form: Format) -> Iterator[tuple[int, Array]]:
    for _, kind, count in _blocks_4(cursor, form, "elements"):
        (rows,) = cursor.table(count, ("i4" if form.version == 4 else form.size, 1 + _node_count(kind)))
        yield kind, rows[:, 1 : 1 + CORNERS.get(SHAPES[kind], 0)]


def _node_data(bodies: list[bytes], form: Format, tags: Tags) -> dict[str, Array]:
    """The partitions of a view are joined, and a node without a value gets NaN."""
    views: dict[str, dict[tuple[int, float], Array]] = {}
    for body in bodies:
        name, step, nodes, values = _view(body, form)
        steps = views.setdefault(name, {})
        if step not in steps:
            steps[step] = np.full((len(tags.vertices), values.shape[1]), np.nan)
        if steps[step].shape[1] != values.shape[1]:
            raise MeshError(f"It has two different views named {name!r}.")
        steps[step][tags.rows(nodes)] = values
    arrays: dict[str, Array] = {}
    for name, steps in views.items():
        names = [*(f"{name}_step{number}" for number in range(len(steps) - 1)), name]
        if len(steps) > 1:
            warn(f"The view {name!r} has {len(steps)} time steps. {name!r} is the last, and {names[0]!r} the first.")
        arrays |= {each: steps[step] for each, step in zip(names, sorted(steps), strict=True)}
    return {name: values[:, 0] if values.shape[1] == 1 else values for name, values in arrays.items()}


def _view(body: bytes, form: Format) -> tuple[str, tuple[int, float], Array, Array]:
    """Return the name, the step and time, the node tags and the values. The head is text in a binary file too."""
    file, heads = io.BytesIO(body), []
    lines = filter(None, map(bytes.strip, file))
    for _ in ("strings", "reals", "integers"):
        count = Cursor(next(lines, b""), None).one("i8")
        heads.append([next(lines, b"") for _ in range(min(count, len(body)))])
    strings, reals, integers = heads
    step, width, count = Cursor(b" ".join(integers), None).take("i8", 3).tolist()
    if not 0 < width <= MOST_COLUMNS:
        raise MeshError(f"A view claims {width:,} components, and the limit is {MOST_COLUMNS:,}.")
    cursor = Cursor(body, form.order, file.tell())
    # The manual has size_t for these tags, while Gmsh itself writes int.
    is_wide = len(cursor.data) - cursor.at >= count * 8 * (1 + width) and form.version > 4
    nodes, values = cursor.table(count, ("u8" if is_wide else "i4", 1), ("f8", width))
    if not cursor.is_done():
        raise MeshError("A $NodeData section holds more than it claims.")
    name = decoded(strings[0]).strip('"') if strings else ""
    return name or "value", (step, float(reals[0]) if reals else 0.0), nodes[:, 0], values
