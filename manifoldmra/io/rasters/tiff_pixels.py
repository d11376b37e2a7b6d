"""The pixels of a TIFF. tifffile leaves some common codecs to the large package imagecodecs, which may be absent.

Pillow, which matplotlib needs anyway, has those codecs, but knows few types of pixel. So it gets each strip or tile as
an image of plain bytes, and the predictor is undone here.
"""

import io
import struct
from itertools import product
from typing import Any

import numpy as np

from ...basics.arrays import Array

OF_BYTES = {5, 8, 32773, 32946, 34925, 50000}  # LZW, deflate, PackBits, deflate, LZMA and Zstandard
HORIZONTAL, FLOATING_POINT = 2, 3  # predictors


def pixels_of(page: Any) -> Array:
    """Return them by band, row and column."""
    try:
        planes = page.asarray(squeeze=False, maxworkers=1)
    except (ValueError, ImportError, NotImplementedError):
        if page.compression not in OF_BYTES or page.bitspersample != 8 * page.dtype.itemsize:
            raise
        planes = _by_pillow(page)
    return np.moveaxis(planes[:, 0], -1, 1).reshape(-1, page.imagelength, page.imagewidth)


def _by_pillow(page: Any) -> Array:
    """Return them in tifffile's order: by plane, depth, row, column and sample."""
    planes, handle = np.full(page.shaped, page.nodata, page.dtype), page.parent.filehandle
    count, _, height, width, samples = page.shaped
    rows, columns = (page.tilelength, page.tilewidth) if page.is_tiled else (page.rowsperstrip, width)
    corners = product(range(count), range(0, height, rows), range(0, width, columns))
    for (plane, top, left), start, size in zip(corners, page.dataoffsets, page.databytecounts, strict=True):
        if not size:  # left out, since it has no value
            continue
        handle.seek(start)
        target = planes[plane, 0, top : top + rows, left : left + columns]
        lines = _unpacked(handle.read(size), page.compression, len(target), columns * samples * page.dtype.itemsize)
        target[...] = _without_predictor(lines, page, samples)[:, : target.shape[1]]
    return planes


def _unpacked(packed: bytes, compression: int, rows: int, width: int) -> Array:
    from PIL import Image

    # Width, height, bits, compression, black is zero, and the start, the rows and the length of the one strip.
    tags = {256: width, 257: rows, 258: 8, 259: compression, 262: 1, 273: 110, 278: rows, 279: len(packed)}
    entries = b"".join(struct.pack("<HHII", code, 4, 1, value) for code, value in tags.items())
    header = b"II*\0" + struct.pack("<IH", 8, len(tags)) + entries + bytes(4)
    with Image.open(io.BytesIO(header + packed), formats=["TIFF"]) as image:
        return np.asarray(image)


def _without_predictor(lines: Array, page: Any, samples: int) -> Array:
    """Return the pixels of some rows of bytes, by row, column and sample."""
    rows, size = len(lines), page.dtype.itemsize
    if page.predictor == FLOATING_POINT:  # differences of bytes, with the highest of all numbers first
        summed = lines.reshape(rows, -1, samples).cumsum(axis=1, dtype=np.uint8)
        numbers = np.ascontiguousarray(summed.reshape(rows, size, -1).swapaxes(1, 2))
        return numbers.view(page.dtype.newbyteorder(">")).reshape(rows, -1, samples)
    words = lines.view(f"{page.parent.byteorder}u{size}").astype(f"u{size}").reshape(rows, -1, samples)
    if page.predictor == HORIZONTAL:
        words = words.cumsum(axis=1, dtype=words.dtype)
    return words.view(page.dtype)
