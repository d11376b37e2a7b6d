"""Tables of any format, as a stream of data frames. Columns that have no name are called ""."""

import csv
import gzip
import io
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ...basics.arrays import Array
from ...basics.columns import role
from ...basics.limits import MOST_COLUMNS
from ...errors import InputError, warn
from ..archives import DAMAGE, checked_zip, ending, read_npz
from ..meshes import load as meshes
from ..text import as_text
from .delimited import read_delimited

ROWS_AT_ONCE = 500_000
POINT_ARRAYS = ("points", "vertices", "xyz", "coordinates", "coords", "positions")


def read_frames(path: Path, keep_text: bool) -> Iterator[Any]:
    """Yield the parts of a table. With `keep_text`, the cells of a text file stay as they are written."""
    kind = ending(path)
    try:
        if kind in meshes.ENDINGS:
            cloud = meshes.read_polygons(path)
            yield frame_of({"points": cloud.vertices} | {k: a for k, a in cloud.point_data.items() if not role(k)})
        elif kind in (".parquet", ".pq"):
            yield from _parquet(path)
        elif kind == ".npy":
            yield from _npy(np.load(path, mmap_mode="r", allow_pickle=False))
        elif kind == ".npz":
            yield _npz(read_npz(path))
        elif kind in (".xlsx", ".xlsm"):
            yield from read_delimited(path, _first_sheet(path), keep_text)
        elif kind in (".xls", ".ods", ".nc", ".json"):
            raise InputError(f"Cannot read {kind} files such as {path}. Save the table as CSV, .xlsx or Parquet.")
        else:
            with gzip.open(path) if path.suffix.lower() == ".gz" else open(path, "rb") as file:
                yield from read_delimited(path, as_text(file), keep_text)
    except InputError:
        raise
    except DAMAGE as fault:
        raise InputError(f"Cannot read the table {path}: {str(fault).rstrip('.')[:200]}.") from None


def frame_of(arrays: Mapping[str, Array]) -> Any:
    """Return a column for each vector, and for each column of a matrix."""
    import pandas as pd

    columns: dict[str, Array] = {}
    for name, array in arrays.items():
        table = array.reshape(len(array), -1).astype(array.dtype.newbyteorder("="))
        if len(columns) + table.shape[1] > MOST_COLUMNS:
            raise ValueError(f"it has more than the limit of {MOST_COLUMNS:,} columns")
        names = [name] if table.shape[1] == 1 else [f"{name}_{k}" for k in range(table.shape[1])]
        columns |= dict(
            zip("xyz" if name.lower() in POINT_ARRAYS and len(names) <= 3 else names, table.T, strict=False)
        )
    frame = pd.DataFrame(columns)
    frame.index += 1
    return frame


def _parquet(path: Path) -> Iterator[Any]:
    from pyarrow import parquet

    before = 0
    with parquet.ParquetFile(path) as file:
        names = [name for name in file.schema_arrow.names if not name.startswith("__index_level_")]
        for batch in file.iter_batches(ROWS_AT_ONCE, columns=names):
            frame = batch.to_pandas(ignore_metadata=True)
            frame.index, before = frame.index + before + 1, before + len(frame)
            yield frame


def _npy(array: Array) -> Iterator[Any]:
    if array.ndim not in (1, 2):
        raise ValueError(f"its array has the shape {array.shape}, and not one row for each point")
    for start in range(0, len(array), ROWS_AT_ONCE):
        rows, names = array[start : start + ROWS_AT_ONCE], array.dtype.names
        frame = frame_of({name: rows[name] for name in names} if names else {"": rows})
        frame.index, frame.columns = frame.index + start, frame.columns if names else [""] * frame.shape[1]
        yield frame


def _npz(arrays: dict[str, Array]) -> Any:
    """The arrays have a row for each point, or are grids over two coordinates; or there is just one."""
    arrays = {name: array for name, array in arrays.items() if array.size > 1}
    if len(arrays) == 1 and not (role(*arrays) or next(iter(arrays)).lower() in POINT_ARRAYS):
        import pandas as pd

        return pd.concat(_npy(*arrays.values()))
    axes = sorted(
        (name for name in arrays if role(name) and arrays[name].ndim == 1), key=lambda name: role(name) in ("lon", "x")
    )
    shape = tuple(len(arrays[name]) for name in axes)
    if len(shape) == 2 and any(array.shape in (shape, shape[::-1]) for array in arrays.values()):
        if shape[0] == shape[1]:
            warn(f"The grids are square, so their first axis is taken as {axes[0]} and their second as {axes[1]}.")
        grids = dict(zip(axes, np.meshgrid(*(arrays[name] for name in axes), indexing="ij"), strict=True))
        grids |= {name: a if a.shape == shape else a.T for name, a in arrays.items() if a.shape in (shape, shape[::-1])}
        return frame_of({name: grid.ravel() for name, grid in grids.items()})
    located = [array for name, array in arrays.items() if role(name) or name.lower() in POINT_ARRAYS]
    if not located:
        raise ValueError(
            f"it needs arrays named lon and lat, or x, y and z, or points, but has {', '.join(arrays) or 'none'}"
        )
    if any(role(name) and array.ndim > 1 for name, array in arrays.items()):
        return frame_of({name: array.ravel() for name, array in arrays.items() if array.shape == located[0].shape})
    return frame_of({name: array for name, array in arrays.items() if len(array) == len(located[0])})


def _first_sheet(path: Path) -> io.StringIO:
    """Return as text the first sheet that names a coordinate, or else the first of all."""
    from openpyxl import load_workbook

    checked_zip(path).close()
    sheets = []
    with warnings.catch_warnings(action="ignore"), open(path, "rb") as file:
        for sheet in load_workbook(file, read_only=True, data_only=True).worksheets:
            sheet.reset_dimensions()
            rows = [[" ".join(str(cell).split()) if cell is not None else "" for cell in row] for row in sheet.values]
            sheets.append((sheet.title, rows))
    tables = [
        (title, rows) for title, rows in sheets if any(role(cell) for row in rows[:50] for cell in row)
    ] or sheets[:1]
    if len(tables) > 1:
        warn(f"{path} has {len(tables)} sheets with coordinates. Only the first, {tables[0][0]!r}, is read.")
    text, width = io.StringIO(), max(map(len, tables[0][1]), default=0)
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(
        row + [""] * (width - len(row)) for row in tables[0][1]
    )
    return io.StringIO(text.getvalue())
