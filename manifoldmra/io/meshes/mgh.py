"""FreeSurfer's MGH volumes, where they hold a value for each vertex of a surface."""

import gzip
import struct
from pathlib import Path

import numpy as np

from ...basics.arrays import Array
from ...basics.limits import MOST_COLUMNS
from ..archives import GZIP_HEADER, check_gzip

HEADER, KINDS = 284, {0: ">u1", 1: ">i4", 3: ">f4", 4: ">i2", 10: ">u2"}


def read_mgh(path: Path, vertices: int) -> Array:
    """Return a row for each vertex, and a column for each frame if there are several.

    FreeSurfer may fold the vertices into two or three axes. The first runs fastest, so their order in the file stays.
    """
    data = path.read_bytes()
    if GZIP_HEADER.match(data):
        check_gzip(path)
        data = gzip.decompress(data)
    if len(data) < HEADER:
        raise ValueError("it is cut short, or no MGH file")
    version, width, height, depth, frames, code = struct.unpack_from(">6i", data)
    if version != 1 or min(width, height, depth, frames) < 1:
        raise ValueError("it is no MGH file of version 1")
    if code not in KINDS:
        raise ValueError(f"its values have the type {code}, which is not read")
    if (count := width * height * depth) != vertices:
        if min(width, height, depth) > 1:
            raise ValueError(
                f"it is a volume of {width} × {height} × {depth} voxels, not values for the mesh's {vertices:,} "
                "vertices. Sample it on the surface first, as with mri_vol2surf"
            )
        raise ValueError(f"it has values for {count:,} vertices, but the mesh has {vertices:,} vertices")
    if frames > MOST_COLUMNS:
        raise ValueError(f"it claims {frames:,} frames, and the limit is {MOST_COLUMNS:,}")
    if HEADER + count * frames * np.dtype(KINDS[code]).itemsize > len(data):
        raise ValueError("it is cut short")
    values = np.frombuffer(data, KINDS[code], count * frames, HEADER)
    return values if frames == 1 else values.reshape(frames, count).T
