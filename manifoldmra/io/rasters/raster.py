"""One quantity on a grid, of which only the part that is needed gets decoded."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...basics.arrays import Array
from ...basics.coordinates import Coordinates
from ...errors import InputError


class Cells(NamedTuple):
    """`values` is NaN where there is none. With `labels`, it holds the number of each cell's class."""

    values: Array
    labels: tuple[str, ...] = ()


class Raster(NamedTuple):
    """`axes` has the centres of the cells along x, y and z, in the order of the file.

    `read` takes some indices along each axis, and gives the block of those cells, with x as its first axis.
    """

    axes: list[Array]
    coordinates: Coordinates
    read: Callable[[Sequence[Array]], Cells]


def unpacked(stored: Array, no_values: Sequence[float], scale: float = 1.0, offset: float = 0.0) -> Array:
    """Return the numbers that stored ones stand for."""
    values = stored.astype(float)
    for code in no_values:
        with np.errstate(over="ignore"):  # a code is written in double precision, whatever the cells have
            values[values == (stored.dtype.type(code) if stored.dtype.kind == "f" else code)] = np.nan
    values[np.isinf(values)] = np.nan
    return values * scale + offset


def as_classes(codes: Array, meanings: dict[float, str]) -> Cells:
    """Return cells whose numbers are codes. One without a meaning is its own label."""
    is_known = np.isfinite(codes)
    found, numbers = np.unique(codes[is_known], return_inverse=True)
    values = np.full(codes.shape, np.nan)
    values[is_known] = numbers
    return Cells(values, tuple(meanings.get(code, f"{code:.15g}") for code in found.tolist()))


def chosen_layer(path: object, layers: Sequence[str], layer: str, name: str) -> int:
    """Return which band, variable or column is meant: `layer`, or the only one, or that of the covariate's `name`."""
    if not layer and len(layers) == 1:
        return 0
    if (layer or name) in layers:
        return layers.index(layer or name)
    if layer.isdecimal() and 1 <= int(layer) <= len(layers):
        return int(layer) - 1
    fault = f"has no {layer!r}, but" if layer else "holds"
    listed = ", ".join(layers[:12]) + (", ..." if len(layers) > 12 else "")
    raise InputError(f"{path} {fault} {listed}. Name one after a colon, as in {path}:{layers[0]}.")
