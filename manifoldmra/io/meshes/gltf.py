"""The container of a glTF or GLB file: its JSON, and the arrays that accessors describe."""

import base64
import json
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np

from ...basics.arrays import Array
from ...basics.limits import MOST_FACES
from ...errors import MeshError
from ..archives import companion
from .cursor import CUT_SHORT, Cursor, whole

KINDS = {5120: "<i1", 5121: "<u1", 5122: "<i2", 5123: "<u2", 5124: "<i4", 5125: "<u4", 5126: "<f4"}
WIDTHS = {"SCALAR": 1, "VEC2": 2, "VEC3": 3, "VEC4": 4, "MAT2": 4, "MAT3": 9, "MAT4": 16}


def _chunks(data: bytes) -> dict[bytes, bytes]:
    cursor, chunks = Cursor(data, "<"), dict[bytes, bytes]()
    if data[:8] != b"glTF\2\0\0\0":
        raise MeshError("It is no binary glTF of version 2.")
    length = cursor.take("u4", 3)[2]
    while cursor.at < min(length, len(data)):
        start = cursor.skip(4 + cursor.one("u4"))
        chunks.setdefault(data[start : start + 4], data[start + 4 : cursor.at])
    return chunks


class Gltf:
    """A file of either form, read into memory."""

    def __init__(self, path: Path) -> None:
        data = path.read_bytes()
        chunks = _chunks(data) if data.startswith(b"glTF") else {b"JSON": data}
        try:
            self.json = json.loads(chunks.get(b"JSON", b"").rstrip(b"\0"))
        except ValueError as fault:
            raise MeshError(f"It is cut short, or no glTF ({fault}).") from None
        if not str(version := self.json.get("asset", {}).get("version", 2)).startswith("2"):
            raise MeshError(f"It is glTF of version {version!s:.20}, and only version 2 is read.")
        self._path, self._binary, self._buffers = path, chunks.get(b"BIN\0", b""), dict[int, bytes]()

    def item(self, kind: str, number: int) -> Any:
        """Return an entry of one of the top-level lists."""
        if not 0 <= number < len(self.json.get(kind, [])):
            raise MeshError(f"It refers to entry {number} of its {kind}, which it does not have.")
        return self.json[kind][number]

    def accessor(self, number: int) -> Array:
        """Return a `(count, components)` array."""
        accessor = self.item("accessors", number)
        kind, shape = np.dtype(KINDS[accessor["componentType"]]), (accessor["count"], WIDTHS[accessor["type"]])
        if shape[0] * shape[1] > 4 * MOST_FACES:
            raise MeshError(f"An accessor claims {shape[0]:,} entries, beyond the limit of {MOST_FACES:,} faces.")
        values = self._view(accessor, kind, shape) if "bufferView" in accessor else np.zeros(shape, kind)
        if sparse := accessor.get("sparse"):
            rows = self._view(
                sparse["indices"], np.dtype(KINDS[sparse["indices"]["componentType"]]), (sparse["count"], 1)
            )
            values[whole(rows[:, 0])] = self._view(sparse["values"], kind, (len(rows), shape[1]))
        if accessor.get("normalized") and kind.kind != "f":
            return (values / np.iinfo(kind).max).clip(-1)
        return values

    def _view(self, user: Any, kind: np.dtype, shape: tuple[int, int]) -> Array:
        view = self.item("bufferViews", user["bufferView"])
        data, row = self._buffer(view["buffer"]), kind.itemsize * shape[1]
        if not data and any("meshopt" in name for name in view.get("extensions", {})):
            raise MeshError("It is compressed with meshopt, which is not read. Export it without compression.")
        start, offset, stride = view.get("byteOffset", 0), user.get("byteOffset", 0), view.get("byteStride") or row
        end = offset + stride * (shape[0] - 1) + row
        if min(start, offset, stride - row, shape[0]) < 0 or end > min(view["byteLength"], len(data) - start):
            raise MeshError(CUT_SHORT)
        return np.ndarray(shape, kind, data, start + offset, (stride, kind.itemsize)).copy()

    def _buffer(self, number: int) -> bytes:
        if number not in self._buffers:
            uri = self.item("buffers", number).get("uri")
            if uri is None:
                self._buffers[number] = b"" if number else self._binary
            elif uri.startswith("data:"):
                self._buffers[number] = base64.b64decode(uri.partition(",")[2])
            else:
                self._buffers[number] = companion(self._path, unquote(uri)).read_bytes()
        return self._buffers[number]
