"""Files with one value for each vertex of a mesh that is kept elsewhere, as brain imaging has them."""

from pathlib import Path

import numpy as np

from ...basics.arrays import Array
from ...errors import InputError
from ..archives import ending, unpacked
from ..files import readable

MORPHOMETRY_MARK, MORPHOMETRY_HEADER = b"\xff\xff\xff", 15


def read_overlay(path: Path, vertices: int) -> dict[str, Array] | None:
    """Return the arrays of a FreeSurfer morphometry file or of a GIFTI file with no surface; None for other files."""
    with open(readable(path), "rb") as file:
        head = file.read(MORPHOMETRY_HEADER)
        is_morphometry = head.startswith(MORPHOMETRY_MARK)
        body = file.read() if is_morphometry else b""
    if is_morphometry:
        count = min(int.from_bytes(head[3:7], "big"), len(body) // 4)
        arrays = {path.suffix[1:] or path.name: np.frombuffer(body, ">f4", count)}
    elif ending(path) != ".gii" or not (arrays := _gifti(path)):
        return None
    for name, array in arrays.items():
        if len(array) != vertices:
            raise InputError(f"{path} has {len(array):,} values of {name!r}, but the mesh has {vertices:,} vertices.")
    return {name: array.astype(float) for name, array in arrays.items()}


def _gifti(path: Path) -> dict[str, Array]:
    from nibabel.gifti import GiftiImage

    try:
        with unpacked(path) as plain:
            image = GiftiImage.from_bytes(plain.read_bytes())
    except Exception as fault:  # nibabel passes on those of the XML parser, of zlib and of NumPy
        raise InputError(f"Cannot read {path}. It is damaged ({fault!r:.200}).") from None
    if image.get_arrays_from_intent("pointset"):
        return {}
    names = [array.meta.get("Name", "") for array in image.darrays]
    if not all(names) or len(set(names)) < len(names):
        names = ["value"] if len(names) == 1 else [f"value_{number}" for number in range(len(names))]
    return {name: np.atleast_1d(array.data) for name, array in zip(names, image.darrays, strict=True)}
