"""Do something at any number of points, chunk by chunk."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..basics.arrays import Array, finite_rows, numbers
from ..basics.columns import named_columns, roles_in
from ..basics.compiled import CHUNK, chunks, in_threads
from ..errors import InputError
from ..surfaces.surface import Places, Surface


def at_points(
    surface: Surface,
    points: ArrayLike,
    shape: tuple[int, ...],
    work: Callable[[Places], Array],
    if_far: float | None = None,
) -> Array:
    """Locate the points, and return what some work gives at their places: one array of a shape for each.

    The points may have any leading shape, and the result then has it too.
    """
    leading = leading_shape(surface, points)
    table = surface.point_table(
        points if leading is None else numbers(points, "points").reshape(-1, surface.coordinate_count)
    )
    result = np.empty((len(table), *shape))

    def run(part: slice) -> tuple[int, float]:
        finite = finite_rows(table[part]) & ~surface.is_masked(table[part])
        rows: Any = part if finite.all() else part.start + np.flatnonzero(finite)
        if rows is not part:
            result[part] = np.nan
        if not finite.any():
            return 0, 0.0
        places, distances = surface.nearest(table[rows])
        values = work(places)
        if if_far is not None:
            values[surface.is_far(distances)] = if_far
        result[rows] = values
        return surface.count_far(distances), float(distances.max())

    surface.prepare()
    # Where a point costs little, threads with small chunks would mostly wait for the interpreter's lock.
    is_light = len(table) > 16 * CHUNK and result[0].size <= 4 and len(surface.layout.cells) < 3
    far = [(0, 0.0), *in_threads(run, chunks(len(table), 4 * CHUNK if is_light else CHUNK))]
    surface.warn_of_far(sum(count for count, _ in far), len(table), max(most for _, most in far))
    return result if leading is None else result.reshape(*leading, *shape)


def leading_shape(surface: Surface, points: Any) -> tuple[int, ...] | None:
    """Return that of an array of points, as from `meshgrid`; or None if it is a plain table."""
    shape = numbers(points, "points").shape if isinstance(points, list | tuple) else getattr(points, "shape", ())
    if len(shape) < 3:
        return None
    if shape[-1] != surface.coordinate_count:
        raise InputError(f"Points on {surface} must have the shape (..., {surface.coordinate_count}), not {shape}.")
    return shape[:-1]


def at_places(work: Callable[[Places], Array], places: Places) -> Array:
    """Do the same for points that are already located."""
    parts = chunks(len(places.patch)) or [slice(0)]
    return np.concatenate(list(in_threads(lambda part: work(places.take(part)), parts)))


def lazily(function: Callable[[Any], Array], points: Any, empty: Array) -> Any:
    """Map a function over the rows of a Dask collection, whose columns keep their names. `empty` is its type."""
    import dask.array as da
    from dask import delayed

    shared = delayed(function, traverse=False)
    parts = zip(*_blocks(points), strict=True)
    return da.concatenate(
        [da.from_delayed(delayed(_call)(shared, block), (rows, *empty.shape[1:]), meta=empty) for block, rows in parts]
    )


def _blocks(points: Any) -> tuple[Sequence[Any], Sequence[int]]:
    """Return the promises of some whole rows each, and their lengths."""
    import dask.array as da
    from dask import compute, delayed

    if hasattr(points, "to_dask_array"):
        frames = points.to_delayed()
        return frames, compute(*map(delayed(len), frames))
    roles = roles_in(list(map(str, named_columns(points))))
    columns = {name: column for name, column in named_columns(points).items() if str(name) in roles}
    if not columns:
        if hasattr(points, "data_vars"):
            raise InputError(f"The points need variables such as lon, lat or x, y, z, but have {list(points)}.")
        array = da.asarray(points)
        array = array.rechunk(dict.fromkeys(range(1, array.ndim), -1))
        return array.to_delayed().ravel(), array.chunks[0]
    columns = {name: column for name, column in columns.items() if column.ndim}
    if len({getattr(column, "dims", None) for column in columns.values()}) != 1 or any(
        c.ndim > 1 for c in columns.values()
    ):
        raise InputError(f"The coordinates {', '.join(columns)} must each be one column. Stack a grid into rows first.")
    arrays = list(map(da.asarray, columns.values()))
    rows = max((array.chunks[0] for array in arrays), key=len)
    blocks = zip(*(array.rechunk((rows,)).to_delayed() for array in arrays), strict=True)
    return [dict(zip(columns, block, strict=True)) for block in blocks], rows


def _call(function: Callable[[Any], Array], points: Any) -> Array:
    return function(points)
