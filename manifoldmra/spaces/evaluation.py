"""Do something at any number of points, chunk by chunk."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..basics.arrays import Array, finite_rows
from ..basics.compiled import CHUNK, chunks, in_threads
from ..surfaces.surface import Places, Surface


def at_points(
    surface: Surface,
    points: ArrayLike,
    shape: tuple[int, ...],
    work: Callable[[Places], Array],
    if_far: float | None = None,
) -> Array:
    """Locate the points, and return what some work gives at their places: one array of a shape for each."""
    table = surface.point_table(points)
    result = np.empty((len(table), *shape))

    def run(part: slice) -> tuple[int, float]:
        finite = finite_rows(table[part])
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
    return result


def lazily(function: Callable[[Array], Array], points: Any, empty: Array) -> Any:
    """Map a function over the rows of a Dask array. `empty` is what it gives for none."""
    import dask.array as da
    from dask import delayed

    points = points.to_dask_array(lengths=True) if hasattr(points, "to_dask_array") else points
    shared, blocks = delayed(function, traverse=False), points.rechunk(dict.fromkeys(range(1, points.ndim), -1))
    parts = zip(blocks.to_delayed().ravel(), blocks.chunks[0], strict=True)
    return da.concatenate(
        [da.from_delayed(delayed(_call)(shared, block), (rows, *empty.shape[1:]), meta=empty) for block, rows in parts]
    )


def _call(function: Callable[[Array], Array], points: Array) -> Array:
    return function(points)
