"""Where samples come from: parts that can each be read again and again, in chunks, here or on Dask's workers."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import chain
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..basics.arrays import Array, default_names, numbers
from ..basics.columns import DEGREES, XYZ, coordinate_columns, named_columns, other_coordinate_columns
from ..basics.compiled import chunks
from ..basics.limits import MOST_COLUMNS
from ..errors import InputError
from ..spaces.evaluation import lazily
from ..surfaces.sphere import Sphere
from ..surfaces.surface import Surface
from .meaning import warn_of_labels
from .pooling import warn_of_pooling

Result = TypeVar("Result")

NUMBERS_AT_ONCE, LEAST_ROWS = 2**16, 2048
ROWS_A_PART = 2**40  # apart, where the parts' lengths are not known, so that no two rows share a number


class Chunk(NamedTuple):
    """Some rows as the caller gave them."""

    first_row: int
    points: Array
    values: Array  # (rows, columns), real or complex
    weights: Array | None

    def take(self, rows: Array) -> "Chunk":
        """Return some of the rows."""
        return Chunk(0, self.points[rows], self.values[rows], None if self.weights is None else self.weights[rows])


@dataclass(frozen=True)
class Arrays:
    """Samples in memory, as one part."""

    surface: Surface
    points: Any
    values: Any
    weights: Any = None
    first_row: int = 0

    def __iter__(self) -> Iterator[Chunk]:
        columns = int(np.prod(self.values.shape[1:]))
        for part in chunks(len(self.values), max(NUMBERS_AT_ONCE // columns, LEAST_ROWS)):
            first = self.first_row + part.start
            values = numbers(self.values[part], "values", complex_allowed=True).reshape(-1, columns)
            weights = None if self.weights is None else numbers(self.weights[part], "weights")
            points = self.surface.point_table(self.points[part], first)
            if (is_masked := self.surface.is_masked(points)).any():
                weights = np.where(is_masked, 0.0, 1.0 if weights is None else weights)
            yield Chunk(first, points, values, weights)


@dataclass(frozen=True)
class Source:
    """The parts of some samples, each an iterable of chunks or Dask's promise of one."""

    parts: Sequence[Any]
    names: list[str]
    is_table: bool = True
    on_dask: bool = False
    size: int = 1  # the number of columns, side by side, that are one vector

    def mapped(self, change: Callable[[Chunk], Chunk]) -> "Source":
        """Return the samples with each chunk changed as it is read."""
        if not self.on_dask:
            return replace(self, parts=[_Mapped(part, _Work(change)) for part in self.parts])
        from dask import delayed

        shared = delayed(_Work(change), traverse=False)
        return replace(self, parts=[delayed(_Mapped)(part, shared) for part in self.parts])

    def whole(self) -> Chunk:
        """Bring all rows into memory."""
        _, points, values, weights = zip(*self.apply(list, list.__add__), strict=True)
        each = [np.ones(len(rows)) if own is None else own for rows, own in zip(points, weights, strict=True)]
        joined = None if all(own is None for own in weights) else np.concatenate(each)
        return Chunk(0, np.concatenate(points), np.concatenate(values), joined)

    def of(self, surface: Surface, rows: Chunk, columns: slice | None = None) -> "Source":
        """Return the same columns, or some of them, with rows that are in memory."""
        part = Arrays(surface, rows.points, rows.values[:, columns or slice(None)], rows.weights)
        return replace(self, parts=[part], names=self.names[columns or slice(None)], on_dask=False)

    def apply(self, work: Callable[[Iterable[Chunk]], Result], merge: Callable[[Result, Result], Result]) -> Result:
        """Do some work on all chunks. On Dask each part is worked on alone, and the results merge in a tree."""
        if not self.on_dask:
            return work(chain.from_iterable(self.parts))
        from dask import delayed

        shared = delayed(_Work(work), traverse=False)  # goes to each worker once
        results = [delayed(_Work.on)(shared, part) for part in self.parts]
        while len(results) > 1:
            results = [delayed(reduce)(merge, results[group]) for group in chunks(len(results), 4)]
        return results[0].compute()


@dataclass(frozen=True, eq=False)
class _Work:
    function: Callable[[Any], Any]

    def on(self, part: Any) -> Any:
        return self.function(part)


@dataclass(frozen=True, eq=False)
class _Mapped:
    part: Iterable[Chunk]
    change: _Work

    def __iter__(self) -> Iterator[Chunk]:
        return map(self.change.on, self.part)


def is_lazy(array: object) -> bool:
    """Tell a Dask collection, without importing Dask. xarray's objects have a graph only if they are chunked."""
    return hasattr(array, "__dask_graph__") and array.__dask_graph__() is not None


def source_of(surface: Surface, points: Any, values: Any, weights: Any = None) -> Source:
    """Check the shapes of what a caller gives. Large arrays are neither copied nor converted."""
    if hasattr(values, "data_vars"):
        values = values.to_dataarray().transpose(..., "variable")
    _warn_of_meanings(surface, points, values)
    if any(map(is_lazy, (points, values, weights))):
        return _lazy_source(surface, points, values, weights)
    points = (
        points if _is_plain(points) and points.shape[1:] == (surface.coordinate_count,) else surface.point_table(points)
    )
    array = values if _is_plain(values) else numbers(values, "values", complex_allowed=True)
    weights = weights if weights is None or _is_plain(weights) else numbers(weights, "weights")
    _check_shapes(len(points), array, weights)
    return Source([Arrays(surface, points, array, weights)], _names(values, array), array.ndim == 2)


def _lazy_source(surface: Surface, points: Any, values: Any, weights: Any) -> Source:
    import dask.array as da
    from dask import delayed

    def as_array(data: Any) -> Any:
        array = data.to_dask_array(lengths=True) if hasattr(data, "to_dask_array") else da.asarray(data)
        return array.compute_chunk_sizes() if np.isnan(array.size) else array

    if not is_lazy(points):
        points = points if _is_plain(points) else surface.point_table(points)
    elif named_columns(points):
        points = lazily(surface.point_table, points, np.empty((0, surface.coordinate_count)))
    given = [points, values] + ([] if weights is None else [weights])
    arrays = list(map(as_array, given))
    _check_shapes(len(arrays[0]), arrays[1], None if weights is None else arrays[2])
    rows = next(array for data, array in zip(given, arrays, strict=True) if is_lazy(data)).chunks[0]
    blocks = [array.rechunk((rows, *array.shape[1:])).to_delayed().ravel() for array in arrays]
    shared, starts = delayed(surface, traverse=False), np.cumsum([0, *rows]).tolist()
    parts = [delayed(Arrays)(shared, *own, first_row=start) for start, *own in zip(starts, *blocks, strict=False)]
    return Source(parts, _names(values, arrays[1]), arrays[1].ndim == 2, on_dask=True)


def _warn_of_meanings(surface: Surface, points: Any, values: Any) -> None:
    """Data frames in memory can tell that their rows differ in date or depth, or that their values are labels."""
    if hasattr(values, "iloc") and not is_lazy(values):
        for name, column in values.items() if values.ndim == 2 else [(values.name, values)]:
            warn_of_labels(str(name), column)
    if hasattr(points, "iloc") and not is_lazy(points) and points.ndim == 2:
        fitted = list(getattr(values, "columns", [getattr(values, "name", None)]))
        frame = points.loc[:, ~points.columns.duplicated()].rename(columns=str)
        choices = [DEGREES, XYZ] if isinstance(surface, Sphere) else [XYZ[: surface.coordinate_count], XYZ[:2], DEGREES]
        found = coordinate_columns(frame.columns, choices) or other_coordinate_columns(frame.columns, choices)
        if found:
            others = [name for name in frame.columns if name not in (*found.values(), *fitted)]
            measured = [name for name in fitted if name in frame.columns]
            warn_of_pooling(frame, iter(()), list(found.values()), measured, others)


def _is_plain(array: Any) -> bool:
    return isinstance(array, np.ndarray) and array.dtype.kind in "biufc"


def _check_shapes(count: int, values: Any, weights: Any) -> None:
    if values.ndim not in (1, 2) or 0 in values.shape[1:]:
        raise InputError(f"The values must have the shape (n,) or (n, k), not {values.shape}.")
    if len(values) != count:
        raise InputError(f"There are {count} points, but the values have the shape {values.shape}.")
    if not count:
        raise InputError("There are no samples.")
    if values.size > MOST_COLUMNS * count:
        raise InputError(f"The values have {values.shape[1]:,} columns, and the limit is {MOST_COLUMNS:,}.")
    if weights is not None and weights.shape != (count,):
        raise InputError(f"The weights must have the shape ({count},), one for each point, not {weights.shape}.")


def _names(values: Any, array: Array) -> list[str]:
    """Return a name for each column: those of a data frame, a series or an xarray object, if it has distinct ones."""
    if array.ndim == 1:
        names = [getattr(values, "name", None)]
    else:
        names = (
            values[values.dims[1]].values.tolist() if hasattr(values, "dims") else list(getattr(values, "columns", []))
        )
    usable = all(isinstance(name, str) and name for name in names) and len(set(names)) == np.prod(array.shape[1:])
    is_named_by_dask = type(values).__name__ == "Array" or any(re.search(r"-[0-9a-f]{16,}$", str(n)) for n in names)
    return list(map(str, names)) if usable and not is_named_by_dask else default_names(array)
