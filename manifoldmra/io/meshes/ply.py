"""PLY: a header that lists elements and their properties, then their records as text or binary."""

import re
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...basics.arrays import Array
from ...basics.limits import MOST_COLUMNS
from ...errors import MeshError, warn
from ..text import decoded
from .cursor import CUT_SHORT, Cursor, runs, whole, widened, words_by_line
from .faces import PolygonMesh, check_count, strip_triangles

ORDERS = {"ascii": None, "binary_little_endian": "<", "binary_big_endian": ">"}
KINDS = {"char": "i1", "uchar": "u1", "short": "i2", "ushort": "u2", "int": "i4", "uint": "u4", "float": "f4"}
KINDS |= {"double": "f8"} | {np.dtype(kind).name: kind for kind in (*KINDS.values(), "i8", "u8", "f2", "f8")}
HEADER_END = re.compile(rb"([\r\n])[ \t]*end_header[ \t]*(\r\n|\r|\n|\Z)")


class Property(NamedTuple):
    name: str
    kind: str
    count_kind: str | None  # for a list


class Element(NamedTuple):
    name: str
    records: int
    properties: list[Property]


class Column(NamedTuple):
    values: Array
    sizes: Array | None  # for a list


def read_ply(path: Path) -> PolygonMesh:
    """Read the vertices and the faces with their properties, and the triangle strips."""
    data = path.read_bytes().removeprefix(b"\xef\xbb\xbf")
    end = HEADER_END.search(data)
    if not end or data.lstrip()[:3].lower() != b"ply":
        raise MeshError("It is cut short, or no PLY: it needs a header from `ply` to `end_header`.")
    order, elements = _header(decoded(data[: end.start()]))
    # Where lines end in a bare CR, an LF after the header is already data.
    start = end.start(2) + 1 if end[1] == b"\r" else end.end()
    if order:
        cursor = Cursor(data, order, start)
        columns = _in_sequence(cursor, elements)
        if not cursor.is_done():
            warn(f"{path.name} has {len(data) - cursor.at:,} bytes more than its header lists. They are not read.")
    else:
        columns = _from_text(data[start:].rstrip(b"\0\x1a"), elements, path.name)
    vertices, point_data = _vertices(columns.get("vertex", {}))
    faces = columns.get("face", {})
    sizes, corners = _pop_corner_lists(faces, "face")
    strips = _strip_triangles(*_pop_corner_lists(columns.get("tristrips", {}), "tristrips"))
    cell_data = _arrays(faces) if len(sizes) else {}
    if len(strips):
        cell_data = {
            name: np.concatenate([widened(array), np.full((len(strips), *array.shape[1:]), np.nan)])
            for name, array in cell_data.items()
        }
    sizes, corners = np.r_[sizes, np.full(len(strips), 3)], np.r_[corners, strips.ravel()]
    return PolygonMesh(vertices, sizes, corners, point_data, cell_data)


def _header(text: str) -> tuple[str | None, list[Element]]:
    form, elements = None, list[Element]()
    for line in text.split("\n"):
        match line.split():
            case ["format", name, *_] if name in ORDERS:
                form = name
            case ["element", name, count] if count.isdecimal():
                check_count(int(count), f"{name} records")
                elements.append(Element(name, int(count), []))
            case ["property", "list", count, kind, name] if elements and count in KINDS and kind in KINDS:
                elements[-1].properties.append(Property(name, KINDS[kind], KINDS[count]))
            case ["property", kind, name, *more] if elements and kind in KINDS:
                elements[-1].properties.append(Property(" ".join([name, *more]), KINDS[kind], None))
            case ["format" | "element" | "property", *_]:
                raise MeshError(f"Its header has a line that PLY does not allow: {line.strip()[:60]!r}.")
    if form is None:
        raise MeshError("Its header has no `format` line.")
    if (total := sum(len(element.properties) for element in elements)) > MOST_COLUMNS:
        raise MeshError(f"It has {total:,} properties, and the limit is {MOST_COLUMNS:,}.")
    for element in elements:
        names = [each.name for each in element.properties]
        if element.name in ("vertex", "face", "tristrips") and (
            len(set(names)) < len(names) or sum(other.name == element.name for other in elements) > 1
        ):
            raise MeshError(f"Its header lists the element `{element.name}`, or a property of it, twice.")
    return ORDERS[form], [element for element in elements if element.properties]


def _in_sequence(cursor: Cursor, elements: list[Element]) -> dict[str, dict[str, Column]]:
    return {element.name: _columns(cursor, element, _record_starts(cursor, element))[0] for element in elements}


def _from_text(text: bytes, elements: list[Element], name: str) -> dict[str, dict[str, Column]]:
    """Line ends mean nothing in PLY. But some programs write more than they declare, and then a line is a record."""
    cursor = Cursor(text, None)
    with suppress(MeshError):
        columns = _in_sequence(cursor, elements)
        if cursor.is_done():
            return columns
    lines, first, columns = words_by_line(text), 0, {}
    bounds = cursor.size("f8") * np.r_[0, np.cumsum(lines[lines > 0])]
    for element in elements:
        own, first = bounds[first : first + element.records + 1], first + element.records
        if len(own) <= element.records:
            raise MeshError(f"It is cut short, or does not hold the {element.records:,} `{element.name}` it claims.")
        columns[element.name], ends = _columns(cursor, element, own[:-1])
        if (ends > own[1:]).any():
            raise MeshError(f"Its {element.name} {(ends > own[1:]).argmax()} has fewer numbers than the header lists.")
        if element.name == "vertex" and (ends < own[1:]).any():
            warn(f"The vertices of {name} have more numbers than its header lists. The first ones are read.")
    if left := len(bounds) - 1 - first:
        warn(f"{name} has {left:,} lines more than its header lists. They are not read.")
    return columns


def _columns(cursor: Cursor, element: Element, places: Array) -> tuple[dict[str, Column], Array]:
    """Return the properties of the records at these places, and where the records end."""
    columns = {}
    for name, kind, count_kind in element.properties:
        if count_kind:
            sizes = whole(cursor.gather(count_kind, places))
            if (sizes < 0).any() or sizes.sum(dtype=float) > len(cursor.data):
                raise MeshError(CUT_SHORT)
            places = places + cursor.size(count_kind)
            values = cursor.gather(kind, runs(places, sizes, cursor.size(kind)))
            columns[name] = Column(_as_declared(values, kind), sizes)
            places = places + sizes * cursor.size(kind)
        else:
            columns[name] = Column(_as_declared(cursor.gather(kind, places), kind), None)
            places = places + cursor.size(kind)
    return columns, places


def _record_starts(cursor: Cursor, element: Element) -> Array:
    """Most files give all records the list lengths of the first, which spares the walk from each to the next."""
    if not element.records:
        return np.empty(0, int)
    lists, gap = [], 0
    for _, kind, count_kind in element.properties:
        if count_kind:
            lists.append((gap, count_kind, cursor.counter(count_kind), cursor.size(count_kind), cursor.size(kind)))
        gap = 0 if count_kind else gap + cursor.size(kind)

    def end_of(place: int) -> int:
        for before, _, count_at, count_size, size in lists:
            place += before + count_size + size * count_at(place + before)
        return place + gap

    length = end_of(cursor.at) - cursor.at
    if element.records * length <= len(cursor.data) - cursor.at:
        starts, offset = cursor.at + length * np.arange(element.records), 0
        for before, count_kind, count_at, count_size, size in lists:
            first = count_at(cursor.at + offset + before)
            if (cursor.gather(count_kind, starts + offset + before) != first).any():
                break
            offset += before + count_size + size * first
        else:
            cursor.skip(element.records * length)
            return starts
    elif not lists:
        raise MeshError(CUT_SHORT)
    return cursor.walk(element.records, end_of)


def _as_declared(values: Array, kind: str) -> Array:
    """Text that does not fit its declared type stays as it is written."""
    with np.errstate(all="ignore"):
        cast = values.astype(kind)
        fits = np.isfinite(cast) == np.isfinite(values) if kind[0] == "f" else cast == values
    return cast if fits.all() else values


def _arrays(columns: dict[str, Column]) -> dict[str, Array]:
    """Lists count only if their lengths are equal."""
    arrays = {}
    for name, (values, sizes) in columns.items():
        if sizes is None:
            arrays[name] = values
        elif len(values) and (sizes == sizes[0]).all():
            arrays[name] = values.reshape(len(sizes), -1)
    return arrays


def _vertices(columns: dict[str, Column]) -> tuple[Array, dict[str, Array]]:
    arrays = _arrays(columns)
    axes = [arrays.pop(axis if axis in arrays else axis.upper(), None) for axis in "xyz"]
    if axes[0] is None or axes[1] is None or any(axis is not None and axis.ndim > 1 for axis in axes):
        raise MeshError("It has no `vertex` element with the properties x and y.")
    return np.column_stack([np.zeros(len(axes[0])) if axis is None else widened(axis) for axis in axes]), arrays


def _pop_corner_lists(properties: dict[str, Column], element: str) -> tuple[Array, Array]:
    lists = {name: (sizes, values) for name, (values, sizes) in properties.items() if sizes is not None}
    names = [name for name in lists if name.lower() in ("vertex_indices", "vertex_index")]
    names = names or [name for name, (_, values) in lists.items() if values.dtype.kind in "iu"]
    if len(names) == 1:
        sizes, corners = lists[names[0]]
        del properties[names[0]]
        return sizes, whole(corners)
    if any(len(column.values) for column in properties.values()):
        raise MeshError(f"Its `{element}` element needs one list named vertex_indices.")
    return np.empty(0, int), np.empty(0, int)


def _strip_triangles(sizes: Array, corners: Array) -> Array:
    """Within a list, -1 starts a new strip."""
    is_corner = corners != -1
    strip = np.repeat(np.arange(len(sizes)), sizes) + np.cumsum(~is_corner)
    return strip_triangles(np.bincount(strip[is_corner]), corners[is_corner])
