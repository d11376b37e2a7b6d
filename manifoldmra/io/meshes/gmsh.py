"""Gmsh's MSH 2, 4.0 and 4.1, as text or binary. Elements and values name their nodes by tags, in any order."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...basics.arrays import Array
from ...basics.compiled import kernel
from ...errors import MeshError, warn
from .cells import CORNERS, surface_of
from .cursor import Cursor, whole, widened
from .faces import PolygonMesh, check_count
from .gmsh_corners import means_at_nodes
from .gmsh_elements import NODES, SHAPES
from .gmsh_schemes import read_schemes
from .gmsh_views import as_arrays, read_values, views_in
from .tags import Tags

SECTION = re.compile(rb"^[ \t]*\$(\w+)[ \t\r]*\n", re.MULTILINE)
FORMAT = re.compile(rb"\s*([24](?:\.\d)?)0*\s+([01])\s+(\d+)[ \t\r]*\n(.{4})?", re.DOTALL)
ORDERS = {b"\1\0\0\0": "<", b"\0\0\0\1": ">"}


class Format(NamedTuple):
    version: float
    order: str | None
    size: str  # the kind of a count in version 4


class Elements(NamedTuple):
    kind: int
    corners: Array
    tags: Array
    groups: Array  # the first physical group of each, or 0


def read_gmsh(path: Path) -> PolygonMesh:
    """Read the nodes, the elements and the values on both. Entities and physical groups do not change the surface."""
    sections = list(_sections(path.read_bytes().removeprefix(b"\xef\xbb\xbf")))
    form = _format(dict(sections))
    groups = _groups_4(dict(sections), form)
    nodes, elements = [(np.empty(0, int), np.empty((0, 3)))], list[Elements]()
    for name, body in sections:
        if name not in ("Nodes", "ParametricNodes", "Elements"):
            continue
        if form.version < 4:
            count, _, body = body.lstrip().partition(b"\n")
            claimed = Cursor(count, None).one("i8")
            check_count(claimed, name.lower())
        cursor = Cursor(body, form.order)
        if name == "Elements":
            elements += _elements_2(cursor, claimed) if form.version < 4 else _elements_4(cursor, form, groups)
        else:
            nodes += [_nodes_2(cursor, claimed, name != "Nodes")] if form.version < 4 else _nodes_4(cursor, form)
        if not cursor.is_done():
            raise MeshError(f"Its ${name} section holds more than it claims.")
    tags, vertices = map(np.concatenate, zip(*nodes, strict=True))
    if not len(tags):
        raise MeshError("It has no nodes. If it holds values alone, save the mesh with them.")
    return _surface(tags, vertices, [each for each in elements if SHAPES[each.kind] in CORNERS], sections, form)


def _surface(
    tags: Array, vertices: Array, elements: list[Elements], sections: list[tuple[str, bytes]], form: Format
) -> PolygonMesh:
    nodes = Tags.of_nodes(tags, vertices)
    numbers = np.concatenate([tags[:0], *(each.tags for each in elements)])
    groups = np.concatenate([tags[:0], *(each.groups for each in elements)])
    point_data = {} if np.array_equal(tags, 1 + np.arange(len(tags))) else {"node_id": tags}
    cell_data = {"element_id": numbers} | ({"physical_id": groups} if groups.any() else {})
    blocks = [(SHAPES[each.kind], nodes.rows(each.corners)) for each in elements]
    element_tags = Tags(numbers)
    on_nodes = (read_values(view, form.version) for view in views_in(sections, "NodeData", form.order))
    on_elements = (read_values(view, form.version) for view in views_in(sections, "ElementData", form.order))
    point_data |= as_arrays(on_nodes, len(tags), nodes.rows)
    cell_data |= as_arrays(on_elements, len(numbers), element_tags.find)  # points and lines have no row
    if views := list(views_in(sections, "ElementNodeData", form.order)):
        means = means_at_nodes(views, read_schemes(sections), blocks, numbers)
        for name, array in as_arrays(means, len(tags), lambda vertices: vertices).items():
            point_data[f"{name}_corners" if name in point_data else name] = array
    if empty := [name for name, array in cell_data.items() if len(array) and np.isnan(array).all()]:
        warn(f"The views {empty!s:.200} have no value on a face or a solid. Points and lines are not read.")
    return surface_of(vertices, blocks, point_data, cell_data)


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


def _elements_2(cursor: Cursor, count: int) -> Iterator[Elements]:
    start = cursor.at
    numbers = cursor.take("i4", (len(cursor.data) - start) // cursor.size("i4"))
    kinds, first_nodes, tag_counts = np.zeros((3, min(count, len(numbers))), np.int64)
    node_counts = np.array([NODES.get(kind, 0) for kind in range(max(NODES) + 1)])
    end = _find_elements(numbers, cursor.order is None, node_counts, kinds, first_nodes, tag_counts)
    for kind in np.unique(kinds[kinds > 0]).tolist():
        _node_count(kind)
    if end < 0 or len(kinds) < count:
        raise MeshError("Its $Elements section is cut short, or does not hold what it claims.")
    cursor.at = start + end * cursor.size("i4")
    for kind in np.unique(kinds).tolist():
        first, counts = first_nodes[kinds == kind], tag_counts[kinds == kind]
        corners = numbers[first[:, None] + np.arange(CORNERS.get(SHAPES[kind], 0))]
        tags = numbers[first - counts - (1 if cursor.order else 3)]
        yield Elements(kind, corners, tags, np.where(counts > 0, numbers[first - counts], 0))


@kernel
def _find_elements(
    numbers: Array, is_text: bool, node_counts: Array, kinds: Array, first_nodes: Array, tag_counts: Array
) -> int:
    """Fill in each element's type, first node's place and count of tags. Return where the last one ends, or -1.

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
            kinds[element], first_nodes[element], tag_counts[element] = kind, place + tags + (not is_text), tags
            place = first_nodes[element] + node_counts[kind]
            element += 1
    return place if place <= len(numbers) else -1


def _blocks_4(cursor: Cursor, form: Format, what: str) -> Iterator[tuple[int, int, int, int]]:
    """Yield each block's dimension and entity, its element type or whether it is parametric, and its length."""
    blocks, claimed = cursor.take(form.size, 2 if form.version == 4 else 4)[:2].tolist()
    check_count(claimed, what)
    for _ in range(blocks):
        first, second, kind = cursor.take("i4", 3).tolist()
        check_count(count := cursor.one(form.size), what)
        yield (second, first, kind, count) if form.version == 4 else (first, second, kind, count)


def _nodes_4(cursor: Cursor, form: Format) -> Iterator[tuple[Array, Array]]:
    for dimension, _, is_parametric, count in _blocks_4(cursor, form, "nodes"):
        if not 0 <= dimension <= 3:
            raise MeshError(f"It has nodes on an entity of dimension {dimension}.")
        width = 3 + dimension * bool(is_parametric)
        if form.version == 4:
            tags, coordinates = cursor.table(count, ("i4", 1), ("f8", width))
        else:
            tags, (coordinates,) = cursor.take(form.size, count), cursor.table(count, ("f8", width))
        yield tags.ravel(), coordinates[:, :3]


def _elements_4(cursor: Cursor, form: Format, groups: dict[tuple[int, int], int]) -> Iterator[Elements]:
    for dimension, entity, kind, count in _blocks_4(cursor, form, "elements"):
        (rows,) = cursor.table(count, ("i4" if form.version == 4 else form.size, 1 + _node_count(kind)))
        corners = rows[:, 1 : 1 + CORNERS.get(SHAPES[kind], 0)]
        yield Elements(kind, corners, rows[:, 0], np.full(count, groups.get((dimension, entity), 0)))


def _groups_4(sections: dict[str, bytes], form: Format) -> dict[tuple[int, int], int]:
    """Return the first physical group for an entity's dimension and tag. Partitions have entities of their own."""
    if form.version < 4 or "Entities" not in sections or "PartitionedEntities" in sections:
        return {}
    with suppress(MeshError):  # the surface needs no entities, and some programs write them carelessly
        cursor, groups = Cursor(sections["Entities"], form.order), {}
        for dimension, count in enumerate(cursor.take(form.size, 4).tolist()):
            for _ in range(count):
                entity = cursor.one("i4")
                cursor.take("f8", 6 if dimension or form.version == 4 else 3)
                if len(physical := cursor.take("i4", cursor.one(form.size))):
                    groups[dimension, entity] = abs(int(physical[0]))  # the sign is an orientation
                if dimension:
                    cursor.take("i4", cursor.one(form.size))
        return groups
    return {}
