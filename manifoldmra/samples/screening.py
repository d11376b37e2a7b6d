"""Find what is no data among the samples: codes for no value, and rows at 0, 0 for no position."""

from collections.abc import Iterable
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from ..basics.arrays import Array, real_columns
from ..basics.codes import APART, Census, Code, finite_ranges, warn_of_code
from ..basics.columns import XYZ
from ..errors import warn
from ..surfaces.box import Box
from ..surfaces.sphere import Sphere
from ..surfaces.surface import Surface
from .sources import ROWS_A_PART, Chunk, Source

MOST_NAMED = 5  # rows or codes, in warnings
LEAST_OTHERS = 10  # rows, that show where a survey is


class _Origin(NamedTuple):
    """The rows at 0, 0, and the box round the others."""

    rows: int
    first_rows: tuple[int, ...]
    point: Array | None
    others: int
    low: Array
    high: Array

    def merged(self, other: "_Origin") -> "_Origin":
        return _Origin(
            self.rows + other.rows,
            (self.first_rows + other.first_rows)[:MOST_NAMED],
            other.point if self.point is None else self.point,
            self.others + other.others,
            np.minimum(self.low, other.low),
            np.maximum(self.high, other.high),
        )


class _Findings(NamedTuple):
    points: Census
    values: Census
    weights: Census
    origin: _Origin

    def merged(self, other: "_Findings") -> "_Findings":
        return _Findings(
            self.points.merged(other.points),
            self.values.merged(other.values),
            self.weights.merged(other.weights),
            self.origin.merged(other.origin),
        )


def screened(surface: Surface, source: Source) -> Source:
    """Return the samples with NaN for fill values. Warn of those, of doubtful codes, and of stray rows at 0, 0."""
    findings = source.apply(partial(_search_all, surface), _merged)
    if findings is None:
        return source
    parts = len(findings.values.low) // len(source.names)  # two, of a complex column
    named = [(f"The coordinate {XYZ[code.column]}", code) for code in findings.points.codes()]
    named += [(repr(source.names[code.column // parts]), code) for code in findings.values.codes()]
    named += [("The column of weights", code) for code in findings.weights.codes() if code.is_fill]
    _warn_of_codes(named)
    _warn_of_origin(findings.origin)
    fills = [[code for code in census.codes() if code.is_fill] for census in findings[:3]]
    return source.mapped(partial(_without, fills)) if any(fills) else source


def _search_all(surface: Surface, chunks: Iterable[Chunk]) -> _Findings | None:
    return reduce(_merged, (_search(surface, chunk) for chunk in chunks), None)


def _merged(first: _Findings | None, second: _Findings | None) -> _Findings | None:
    return first.merged(second) if first and second else first or second


def _search(surface: Surface, chunk: Chunk) -> _Findings:
    weights = np.empty(0) if chunk.weights is None else chunk.weights
    points = Census.of(chunk.points)
    origin = _origin(surface, chunk, points)
    return _Findings(points, Census.of(real_columns(chunk.values)), Census.of(weights[:, None]), origin)


def _origin(surface: Surface, chunk: Chunk, census: Census) -> _Origin:
    """On the sphere, 0, 0 is the direction of x. Beside a mesh, it is a far point like any other."""
    points = chunk.points
    if isinstance(surface, Sphere):
        rows = np.flatnonzero(points[:, 2] == 0)
        rows = rows[(points[rows, 1] == 0) & (points[rows, 0] > 0)]
    elif isinstance(surface, Box) and surface.coordinate_count > 1:
        rows = np.flatnonzero(points[:, 0] == 0)
        rows = rows[points[rows, 1] == 0]
    else:
        rows = np.empty(0, int)
    if not len(rows):
        return _Origin(0, (), None, len(points), census.low, census.high)
    first_rows = tuple((chunk.first_row + rows[:MOST_NAMED]).tolist())
    low, high = finite_ranges(np.delete(points, rows, axis=0))
    return _Origin(len(rows), first_rows, points[rows[0]], len(points) - len(rows), low, high)


def _warn_of_origin(origin: _Origin) -> None:
    if origin.point is None or origin.others < LEAST_OTHERS or not (origin.low <= origin.high).all():
        return
    axes = 3 if origin.point[0] else 2
    point, low, high = origin.point[:axes], origin.low[:axes], origin.high[:axes]
    if np.hypot.reduce(point - point.clip(low, high)) <= APART * np.hypot.reduce(high - low):
        return
    listed = ", ".join(map(str, origin.first_rows)) + (", ..." if origin.rows > MOST_NAMED else "")
    if origin.first_rows[-1] >= ROWS_A_PART:  # in files of unknown lengths
        rows = f"{origin.rows} of the rows lie"
    else:
        rows = f"Row {listed} lies" if origin.rows == 1 else f"{origin.rows} rows ({listed}) lie"
    warn(f"{rows} at 0, 0, far from all the others. If that means no position, remove such rows.")


def _warn_of_codes(named: list[tuple[str, Code]]) -> None:
    """Thousands of columns may share a code, so each code is told of for its first few."""
    names_of: dict[tuple[float, bool], list[str]] = {}
    for name, code in named:
        names = names_of.setdefault((code.value, code.is_fill), [])
        names.append(name)
        if len(names) <= MOST_NAMED:
            warn_of_code(name, code)
    for (value, _), names in names_of.items():
        if len(names) > MOST_NAMED:
            warn(f"The same goes for {value:.6g} in {len(names) - MOST_NAMED} more columns.")


def _without(fills: list[list[Code]], chunk: Chunk) -> Chunk:
    in_points, in_values, in_weights = fills
    values = _blanked(real_columns(chunk.values), in_values).view(chunk.values.dtype)
    weights = None if chunk.weights is None else _blanked(chunk.weights[:, None], in_weights)[:, 0]
    return Chunk(chunk.first_row, _blanked(chunk.points, in_points), values, weights)


def _blanked(table: Array, fills: list[Code]) -> Array:
    table = table.copy()
    for code in fills:
        table[table[:, code.column] == code.value, code.column] = np.nan
    return table
