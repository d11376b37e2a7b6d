"""GIFTI: XML whose arrays hold a surface, values for its vertices, or both."""

import base64
import zlib
from math import prod
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np

from ...basics.arrays import Array
from ...basics.limits import MOST_UNPACKED
from ...errors import MeshError, warn
from ..archives import TOO_LARGE, companion
from .cursor import numbers_of, whole, widened, words_by_line
from .faces import PolygonMesh, check_count

KINDS = [f"{name}{bits}" for name in ("int", "uint") for bits in (8, 16, 32, 64)] + ["float32", "float64"]
STRUCTURE = ("pointset", "triangle", "node_index")


class DataArray(NamedTuple):
    intent: str  # such as "pointset", "shape" or "label"
    name: str
    values: Array


def read_gifti(path: Path) -> PolygonMesh:
    """Read the first surface, in its stored coordinates, and the values beside it."""
    arrays = read_arrays(path)
    points, faces = ([each.values for each in arrays if each.intent == intent] for intent in STRUCTURE[:2])
    if not points:
        raise MeshError("It holds values but no surface. Name the .surf.gii file that they belong to.")
    vertices, triangles = points[0], faces[0] if faces else np.empty((0, 3), int)
    if vertices.shape[1:] != (3,) or triangles.shape[1:] != (3,):
        raise MeshError(f"Its points and triangles have the shapes {vertices.shape} and {triangles.shape}, not (n, 3).")
    nodes, data = node_indices(arrays, len(vertices)), {}
    for number, (intent, name, values) in enumerate(arrays):
        if intent not in STRUCTURE and len(values) == len(vertices if nodes is None else nodes):
            name = name if name and name not in data else f"{name or 'array'}_{number}"
            data[name] = at_vertices(values, nodes, len(vertices))
            if intent == "label":
                warn_of_labels(name, path)
    return PolygonMesh.of_triangles(widened(vertices), whole(triangles), data)


def node_indices(arrays: list[DataArray], count: int) -> Array | None:
    """Return the vertices that the rows of the other arrays belong to, if the file lists them."""
    listed = [whole(each.values).ravel() for each in arrays if each.intent == "node_index"]
    if not listed:
        return None
    nodes = listed[0]
    if (outside := (nodes < 0) | (nodes >= count)).any():
        raise MeshError(f"It has values for vertex {nodes[outside][0]:,}, but the mesh has {count:,} vertices.")
    if len(np.unique(nodes)) < len(nodes) or not all(np.array_equal(nodes, other) for other in listed):
        raise MeshError("Its node indices name a vertex twice, or it has several lists of them.")
    return nodes


def at_vertices(values: Array, nodes: Array | None, count: int) -> Array:
    """Return a row for each vertex, with NaN for those that are not listed."""
    if nodes is None:
        return values
    rows = np.full((count, *values.shape[1:]), np.nan)
    rows[nodes] = widened(values)
    return rows


def warn_of_labels(name: str, path: Path) -> None:
    """Say that an array holds no quantity."""
    warn(
        f"The array {name!r} of {path.name} holds labels, which only name regions: a fit or a mean of them has no "
        "meaning. For a region's share, fit values that are 1 in it and 0 elsewhere."
    )


def read_arrays(path: Path) -> list[DataArray]:
    """Return the arrays in their order."""
    try:
        root = ElementTree.parse(path).getroot()
    except (ElementTree.ParseError, LookupError) as fault:
        raise MeshError(f"It is cut short, or no XML ({fault}).") from None
    elements = root.findall("DataArray")
    if not elements:
        raise MeshError("It has no DataArray.")
    shapes = [_shape(element) for element in elements]
    if 4 * sum(map(prod, shapes)) > MOST_UNPACKED:
        raise ValueError(TOO_LARGE)
    has_labels, arrays = len(root.findall("LabelTable/Label")) > 1, []
    for element, shape in zip(elements, shapes, strict=True):
        intent, values = (
            element.get("Intent", "none").lower().removeprefix("nifti_intent_"),
            _values(element, shape, path),
        )
        if has_labels and intent == "none" and values.dtype.kind in "iu":
            intent = "label"
        meta = {entry.findtext("Name", "").strip(): entry.findtext("Value", "") for entry in element.iter("MD")}
        arrays.append(DataArray(intent, meta.get("Name", "").strip(), values))
    return arrays


def _shape(element: ElementTree.Element) -> tuple[int, ...]:
    rank = element.get("Dimensionality", "").strip()
    sizes = [element.get(f"Dim{axis}", "").strip() for axis in range(int(rank) if rank in [*"123456"] else 0)]
    if not sizes or not all(size.isdecimal() for size in sizes):
        raise MeshError("A DataArray lacks its Dimensionality, or the size of a dimension.")
    check_count(int(sizes[0]), "rows in an array")
    return tuple(map(int, sizes))


def _values(element: ElementTree.Element, shape: tuple[int, ...], path: Path) -> Array:
    name = element.get("DataType", "").lower().removeprefix("nifti_type_")
    if name not in KINDS:
        raise MeshError(f"A DataArray has the type {element.get('DataType')!r}, which is not read.")
    kind = np.dtype(name).newbyteorder(">" if "big" in element.get("Endian", "").lower() else "<")
    text, encoding = element.findtext("Data", "").encode(), element.get("Encoding", "").lower()
    by_columns = element.get("ArrayIndexingOrder", "").lower().startswith(("col", "f"))
    if "ascii" in encoding:
        values, lines = numbers_of(text), words_by_line(text)
        values = whole(values) if kind.kind in "iu" else values
        with np.errstate(over="ignore"):
            if kind.kind != "f" and (values.astype(name) != values).any():
                raise MeshError(f"A DataArray holds numbers beyond its type {name}.")
            values = values.astype(name)
        # Programs write a row to a line whatever order they declare.
        by_columns &= not (len(shape) == 2 and (lines[lines > 0] == shape[1]).all())
    else:
        data = _bytes(element, encoding, text, prod(shape) * kind.itemsize, path)
        values = np.frombuffer(data, kind, len(data) // kind.itemsize).astype(name)
    if len(values) != prod(shape):
        raise MeshError(f"A DataArray claims the shape {shape}, but holds another count of numbers.")
    return values.reshape(shape, order="F" if by_columns else "C")


def _bytes(element: ElementTree.Element, encoding: str, text: bytes, size: int, path: Path) -> bytes:
    if "ext" in encoding:
        with open(companion(path, element.get("ExternalFileName", "")), "rb") as file:
            file.seek(int(element.get("ExternalFileOffset") or 0))
            return file.read(size)
    if "gz" in encoding:
        unpacker = zlib.decompressobj(zlib.MAX_WBITS | 32)  # with the header of zlib or of gzip
        data = unpacker.decompress(base64.b64decode(text), size + 8)
        if not unpacker.eof:
            raise MeshError("A DataArray is cut short, or unpacks to more than it claims.")
        return data
    if "64" in encoding:
        return base64.b64decode(text)
    raise MeshError(f"A DataArray has the encoding {element.get('Encoding')!r}, which GIFTI does not have.")
