"""Tables of any format, as a stream of data frames. Columns that have no name are called ""."""

import gzip
from collections.abc import Iterator, Mapping
from contextlib import nullcontext
from math import prod
from pathlib import Path
from typing import IO, Any, cast

import numpy as np

from ...basics.arrays import Array
from ...basics.columns import role
from ...basics.limits import MOST_COLUMNS
from ...errors import InputError, warn
from ..archives import DAMAGE, checked_zip, ending, read_npz, unpacked
from ..meshes import load as meshes
from ..text import as_text
from .cfx import DataSections, is_cfx
from .delimited import lines_of, read_delimited
from .geojson import read_geojson
from .netcdf import read_netcdf
from .sheets import sheet_as_text
from .sizes import check_columns, check_unpacked_size, rows_at_once
from .tecplot import is_tecplot, read_tecplot

NETCDF = (".nc", ".nc4", ".cdf")
BINARY = (".parquet", ".pq", ".npy", ".npz", ".xlsx", ".xlsm", *NETCDF)
POINT_ARRAYS = ("points", "vertices", "xyz", "coordinates", "coords", "positions")


def read_frames(path: Path, keep_text: bool) -> Iterator[Any]:
    """Yield the parts of a table. With `keep_text`, the cells of a text file stay as they are written."""
    kind = ending(path)
    try:
        if meshes.is_mesh_file(path):
            cloud = meshes.read_polygons(path)
            yield frame_of({"points": cloud.vertices} | {k: a for k, a in cloud.point_data.items() if not role(k)})
        elif kind in BINARY:
            with unpacked(path) if _is_gzipped(path) else nullcontext(path) as plain:
                yield from _binary(plain, kind, keep_text)
        elif kind == ".ods" or (kind == ".xls" and not _is_tabbed_text(path)):
            raise InputError(f"Cannot read {kind} files such as {path}. Save the table as CSV, .xlsx or Parquet.")
        else:
            if is_gzipped := _is_gzipped(path):
                check_unpacked_size(path)
            with gzip.open(path) if is_gzipped else open(path, "rb") as file, as_text(file) as text:
                yield from _text(path, text, kind, keep_text)
    except InputError:
        raise
    except DAMAGE as fault:
        raise InputError(f"Cannot read the table {path}: {str(fault).rstrip('.')[:200]}.") from None


def _text(path: Path, text: IO[str], kind: str, keep_text: bool) -> Iterator[Any]:
    """Solvers use any ending, so their formats are told by the first lines."""
    if kind in (".geojson", ".json"):
        return read_geojson(path, text, keep_text)
    head = [line for line in map(str.strip, text.read(1 << 16).split("\n")) if line and line[0] != "#"]
    text.seek(0)
    if is_tecplot(head):
        return read_tecplot(path, lines_of(path, text), keep_text)
    if is_cfx(head):
        text = cast(IO[str], DataSections(path, lines_of(path, text)))
    return read_delimited(path, text, keep_text)


def _is_tabbed_text(path: Path) -> bool:
    """Ansys Mechanical calls its text files .xls."""
    with open(path, "rb") as file, as_text(file) as text:
        line = text.readline(4096)
    return "\t" in line and "\0" not in line


def _is_gzipped(path: Path) -> bool:
    """Browsers unpack a file and keep its name, and Parquet files are named .gz for the codec inside."""
    if path.suffix.lower() != ".gz":
        return False
    with open(path, "rb") as file:
        return file.read(2) == b"\x1f\x8b"


def _binary(path: Path, kind: str, keep_text: bool) -> Iterator[Any]:
    if kind in (".parquet", ".pq"):
        yield from _parquet(path, keep_text)
    elif kind in NETCDF:
        yield from read_netcdf(path)
    elif kind == ".npy":
        yield from _npy(np.load(path, mmap_mode="r", allow_pickle=False))
    elif kind == ".npz":
        with checked_zip(path) as archive:
            check_columns(path, len(archive.infolist()))
        yield _npz(read_npz(path))
    else:
        yield from read_delimited(path, sheet_as_text(path), keep_text)


def frame_of(arrays: Mapping[str, Array]) -> Any:
    """Return a column for each vector, and for each column of a matrix."""
    import pandas as pd

    if (count := sum(prod(array.shape[1:]) for array in arrays.values())) > MOST_COLUMNS:
        raise ValueError(f"it has {count:,} columns, and the limit is {MOST_COLUMNS:,}")
    columns: dict[str, Array] = {}
    for name, array in arrays.items():
        table = array.reshape(len(array), -1).astype(array.dtype.newbyteorder("="))
        names = [name] if table.shape[1] == 1 else [f"{name}_{k}" for k in range(table.shape[1])]
        columns |= dict(
            zip("xyz" if name.lower() in POINT_ARRAYS and len(names) <= 3 else names, table.T, strict=False)
        )
    frame = pd.DataFrame(columns)
    frame.index += 1
    return frame


def _parquet(path: Path, keep_text: bool) -> Iterator[Any]:
    from pyarrow import parquet

    before = 0
    with parquet.ParquetFile(path) as file:
        check_columns(path, file.metadata.num_columns)
        names = [name for name in file.schema_arrow.names if not name.startswith("__index_level_")]
        for batch in file.iter_batches(rows_at_once(len(names)), columns=names):
            frame = batch.to_pandas(ignore_metadata=True, integer_object_nulls=keep_text)  # floats would round ids
            frame.index, before = frame.index + before + 1, before + len(frame)
            yield frame


def _npy(array: Array) -> Iterator[Any]:
    if array.ndim not in (1, 2) or 0 in (*array.shape[1:], array.itemsize):
        raise ValueError(f"its array has the shape {array.shape}, and not one row for each point")
    step = rows_at_once(array[:1].nbytes // 8) or 1
    for start in range(0, len(array), step):
        rows, names = array[start : start + step], array.dtype.names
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
