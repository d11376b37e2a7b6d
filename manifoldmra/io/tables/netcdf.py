"""netCDF files of points or grids, as a row for each place, time and level. `netcdf_plan.py` chooses the columns."""

from collections.abc import Iterator
from itertools import product
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from ...basics.arrays import Array
from ...basics.columns import DEGREES, stated_factor
from ...basics.limits import MOST_UNPACKED
from ...basics.systems import true_degrees
from ...basics.units import degrees_in
from ...errors import InputError, warn
from ..archives import TOO_LARGE
from .netcdf_classic import check_length
from .netcdf_places import ROTATED, Places
from .netcdf_plan import Plan, Shapes, entry_dimensions, plan_of
from .netcdf_values import attribute, decoded, is_characters
from .sizes import check_columns, rows_at_once

CLASSIC, HDF5 = (b"CDF\x01", b"CDF\x02", b"CDF\x05"), b"\x89HDF"


def read_netcdf(path: Path) -> Iterator[Any]:
    """Yield the rows in the order of the values in the file."""
    try:
        with _opened(path) as dataset:
            yield from _frames(path, dataset)
    except AttributeError as fault:  # as the library reports a damaged attribute
        raise ValueError(str(fault)) from None


def _opened(path: Path) -> Any:
    try:
        from netCDF4 import Dataset
    except ImportError:
        raise InputError(f"Reading {path} needs netCDF4: pip install 'manifoldmra[netcdf]'") from None
    with open(path, "rb") as file:
        if (mark := file.read(4)) in CLASSIC:
            file.seek(0)
            check_length(file, path.stat().st_size)
        elif mark != HDF5:
            raise ValueError("it is not a netCDF file")
    dataset = Dataset(path.resolve())  # a full path, which the library cannot take for an address
    dataset.set_auto_maskandscale(False)
    dataset.set_auto_chartostring(False)
    return dataset


def _frames(path: Path, dataset: Any) -> Iterator[Any]:
    import pandas as pd

    check_columns(path, len(dataset.variables))
    shapes = Shapes(dataset)
    plan = plan_of(path, dataset, shapes)
    if dataset.groups:
        warn(f"{path} has groups, such as {next(iter(dataset.groups))!r}, whose variables are not read.")
    _check_size(path, plan, shapes)
    owners = {name: _owners(variable, name, shapes) for name, (_, variable) in shapes.links.items()}
    width = sum(1 + each.shape[-1] // 8 if is_characters(each) else 1 for each in plan.variables.values())
    before = 0
    for slab in _slabs({name: shapes.lengths[name] for name in plan.dimensions}, rows_at_once(width) or 1):
        columns = {name: _column(each, slab, shapes, owners) for name, each in plan.variables.items()}
        columns |= {name: _spread(np.array(slab[name]), [name], slab) for name in plan.counters}
        frame = pd.DataFrame(_in_true_degrees(columns, plan.places))
        frame.index, before = frame.index + before + 1, before + len(frame)
        is_all = len(frame) == prod(shapes.lengths[name] for name in plan.dimensions)
        axes = [name for name in plan.layout.axes if not is_all or frame[name].nunique() > 1]  # as one depth for all
        if plan.levels:
            place = [plan.places.column(own) for own in list(plan.places.variables)[:2]]
            axes += [name for name in plan.levels if _differs_at_a_place(frame, place, name)]
        yield plan.layout._replace(axes=axes).on(frame)


def _in_true_degrees(columns: dict[str, Array], places: Places) -> dict[str, Array]:
    """Return the columns with lon and lat in degrees, though the file has another unit or another pole."""
    angles = {}
    for own, variable in places.variables.items():
        if own not in (*DEGREES, *ROTATED) or (name := places.column(own)) not in columns:
            continue
        angles[own] = columns[name]
        if (size := degrees_in(attribute(variable, "units")) or 1) != 1:
            angles[own] = _to_degrees(columns[name], size)
            if own in DEGREES:
                columns[name] = angles[own] / abs(stated_factor(name))  # a name that says radians keeps them
    if places.turned is None:
        return columns
    lon, lat = true_degrees(places.turned, *(angles[own].astype(float) for own in ROTATED))
    return {"lon": lon, "lat": lat} | {name: column for name, column in columns.items() if name not in DEGREES}


def _to_degrees(angles: Array, size: float) -> Array:
    """In single precision, a right angle in radians lies beyond the pole."""
    degrees = angles.astype(float) * size
    return np.where(np.isclose(np.abs(degrees), 90, rtol=2e-7, atol=0), np.copysign(90, degrees), degrees)


def _differs_at_a_place(frame: Any, place: list[str], name: str) -> bool:
    return bool(frame[[*place, name]].dropna().drop_duplicates().duplicated(place).any())


def _check_size(path: Path, plan: Plan, shapes: Shapes) -> None:
    """A small file may declare arrays of any size, which are packed or were never written."""
    variables = [*plan.variables.values(), *(variable for _, variable in shapes.links.values())]
    stored = sum(prod(each.shape) * (8 if each.dtype is str else each.dtype.itemsize) for each in variables)
    indices = sum(8 * shapes.lengths[finer] for finer, _ in shapes.links.values())
    rows = prod(shapes.lengths[name] for name in plan.dimensions)
    if max(stored, indices, rows) > max(MOST_UNPACKED, path.stat().st_size):
        raise ValueError(TOO_LARGE)


def _owners(variable: Any, coarser: str, shapes: Shapes) -> Array:
    """Return for each observation of a ragged array the position of its station, or -1 if it is unused."""
    numbers, length = decoded(variable, variable[:]).astype(float), shapes.lengths[shapes.links[coarser][0]]
    is_counts = bool(attribute(variable, "sample_dimension"))
    given = numbers[~np.isnan(numbers)]
    is_beyond = given.sum() > length if is_counts else (given >= shapes.lengths[coarser]).any()
    if variable.ndim != 1 or is_beyond or (given < 0).any() or (given % 1).any():
        raise ValueError(f"the {'counts' if is_counts else 'indices'} in {variable.name!r} do not fit its dimensions")
    if not is_counts:
        return np.nan_to_num(numbers, nan=-1).astype(int)
    owners = np.repeat(np.arange(len(numbers)), np.nan_to_num(numbers).astype(int))
    return np.pad(owners, (0, length - len(owners)), constant_values=-1)


def _slabs(lengths: dict[str, int], most: int) -> Iterator[dict[str, range]]:
    """Cut a grid into boxes of at most so many entries, which follow each other in its order."""
    steps = {}
    for name, length in reversed(lengths.items()):
        steps[name] = max(1, min(length, most))
        most //= max(length, 1)
    for starts in product(*(range(0, length, steps[name]) for name, length in lengths.items())):
        pairs = zip(lengths, starts, strict=True)
        yield {name: range(start, min(start + steps[name], lengths[name])) for name, start in pairs}


def _positions(dimension: str, slab: dict[str, range], shapes: Shapes, owners: dict[str, Array]) -> Array:
    if dimension not in shapes.links:
        span = slab.get(dimension, range(1))
        return np.arange(span.start, span.stop)
    finer = _positions(shapes.links[dimension][0], slab, shapes, owners)
    return np.where(finer < 0, -1, owners[dimension][finer])


def _column(variable: Any, slab: dict[str, range], shapes: Shapes, owners: dict[str, Array]) -> Array:
    import pandas as pd

    dimensions = entry_dimensions(variable)
    wanted = [_positions(name, slab, shapes, owners) for name in dimensions]
    boxes = [slice(max(each.min(), 0), max(each.max(), 0) + 1) for each in wanted]
    values = decoded(variable, np.asarray(variable[(*boxes, ...)] if boxes else variable[...]))
    for axis, (name, positions, box) in enumerate(zip(dimensions, wanted, boxes, strict=True)):
        if name in shapes.links:
            within = np.where(positions < 0, -1, positions - box.start)
            values = pd.api.extensions.take(values, within, axis=axis, allow_fill=True)
    return _spread(values, [shapes.finest(name) for name in dimensions], slab)


def _spread(values: Array, dimensions: list[str], slab: dict[str, range]) -> Array:
    """Return an entry for each row of a slab, from an array along some of its dimensions, in any order."""
    order = [dimensions.index(name) for name in slab if name in dimensions]
    single = [axis for axis, name in enumerate(dimensions) if name not in slab]
    shape = [len(span) if name in dimensions else 1 for name, span in slab.items()]
    return np.broadcast_to(values.transpose(order + single).reshape(shape), list(map(len, slab.values()))).flatten()
