"""Files with one value for each vertex of a mesh that is kept elsewhere, as brain imaging has them."""

import re
from collections.abc import Collection
from pathlib import Path

import numpy as np

from ...basics.arrays import Array
from ...errors import InputError
from ..archives import DAMAGE, ending, unpacked
from ..files import readable
from .cursor import widened
from .gifti import STRUCTURE, at_vertices, node_indices, read_arrays, warn_of_labels
from .mgh import read_mgh

MORPHOMETRY_MARK, MORPHOMETRY_HEADER = b"\xff\xff\xff", 15


def read_overlay(path: Path, vertices: int, chosen: Collection[str] | None = None) -> dict[str, Array] | None:
    """Return the arrays of a FreeSurfer morphometry or MGH file, or of a GIFTI file with no surface; else None.

    Labels get a warning, unless only other arrays are `chosen`.
    """
    with open(readable(path), "rb") as file:
        head = file.read(MORPHOMETRY_HEADER)
        is_morphometry = head.startswith(MORPHOMETRY_MARK)
        body = file.read() if is_morphometry else b""
    if ending(path) == ".annot":
        raise InputError(f"{path} holds labels, which only name regions. Fit a quantity, such as the thickness.")
    if is_morphometry:
        count = min(int.from_bytes(head[3:7], "big"), len(body) // 4)
        arrays = {path.suffix[1:] or path.name: np.frombuffer(body, ">f4", count)}
    elif ending(path) in (".mgh", ".mgz"):
        arrays = _mgh(path, vertices)
    elif ending(path) != ".gii" or not (arrays := _gifti(path, vertices, chosen)):
        return None
    for name, array in arrays.items():
        if len(array) != vertices:
            raise InputError(f"{path} has {len(array):,} values of {name!r}, but the mesh has {vertices:,} vertices.")
    return {name: widened(array) for name, array in arrays.items()}


def _mgh(path: Path, vertices: int) -> dict[str, Array]:
    """The values of `lh.thickness.mgz` are named `thickness`."""
    try:
        values = read_mgh(path, vertices)
    except DAMAGE as fault:
        raise InputError(f"Cannot read {path}: {str(fault).rstrip('.')}.") from None
    return {re.sub(r"(?i)^[lr]h(\.|$)", "", re.sub(r"(?i)\.mg[hz](\.gz)?$", "", path.name)) or "value": values}


def _gifti(path: Path, vertices: int, chosen: Collection[str] | None) -> dict[str, Array]:
    try:
        with unpacked(path) as plain:
            arrays = read_arrays(plain)
        if any(array.intent == "pointset" for array in arrays):
            return {}
        nodes = node_indices(arrays, vertices)
    except DAMAGE as fault:
        raise InputError(f"Cannot read {path}: {str(fault).rstrip('.')}.") from None
    arrays = [array for array in arrays if array.intent not in STRUCTURE]
    if not arrays:
        raise InputError(f"{path} holds no values.")
    names = [array.name for array in arrays]
    if not all(names) or len(set(names)) < len(names):
        names = ["value"] if len(names) == 1 else [f"value_{number}" for number in range(len(names))]
    overlay = {}
    for name, (intent, _, values) in zip(names, arrays, strict=True):
        if nodes is not None and len(values) != len(nodes):
            raise InputError(f"{path} has {len(values):,} values of {name!r}, but {len(nodes):,} node indices.")
        if intent == "label" and (not chosen or name in chosen):
            warn_of_labels(name, path)
        overlay[name] = at_vertices(values, nodes, vertices)
    return overlay
