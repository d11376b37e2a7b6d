"""A first pass over the samples: what is missing, and the size of the rest."""

from collections.abc import Iterable, Iterator
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np

from ..basics.arrays import Array, finite_rows, real_columns
from ..basics.compiled import in_threads
from ..basics.groups import grouped, scrambled
from ..errors import InputError, warn
from ..surfaces.surface import Batch, Places, Surface
from .located import MOST_KEPT, Located, Samples
from .sources import Chunk, Source


class _Scan(NamedTuple):
    """Arrays have an entry for each column; `sums`, `low` and `high` for each real one."""

    rows: int = 0
    used: int = 0  # for any column
    flawed: tuple[int, ...] = ()  # the first rows with a missing entry
    low: Any = np.inf
    high: Any = -np.inf
    present: Any = 0
    missing: Any = 0
    weight: Any = 0.0
    sums: Any = 0.0
    gaps: Any = np.uint64(0)  # equal for columns that lack the same rows

    def merged(self, other: "_Scan") -> "_Scan":
        low, high = np.minimum(self.low, other.low), np.maximum(self.high, other.high)
        flawed = (self.flawed + other.flawed)[:6]
        totals = map(np.add, self[5:], other[5:])
        return _Scan(self.rows + other.rows, self.used + other.used, flawed, low, high, *totals)


class Group(NamedTuple):
    """Columns that have the same rows, and the way back from their samples to their own units."""

    columns: list[int]
    samples: Samples
    centres: Array
    scales: Array
    rows: Array | None = None  # their numbers among the caller's, if they are in memory


class Intake:
    """The usable rows of some samples. A missing value removes a row from its own column only."""

    def __init__(self, surface: Surface, source: Source, boundary: complex | None = None) -> None:
        self.surface, self.source, self.names = surface, source, source.names
        self.boundary = boundary  # the value there, on which the columns are then centred
        surface.prepare()
        self._scan = scan = source.apply(_scan_all, _Scan.merged)
        self.distance: dict[str, float] = {}
        for name, count in zip(self.names, np.broadcast_to(scan.present, len(self.names)), strict=True):
            if not count:
                raise InputError(f"There is no usable sample of {name!r}: each row has NaN, infinity or a weight of 0.")
        if not np.isfinite(scan.sums).all():
            raise InputError("The values times the weights are too large to add up in double precision.")
        self.dtype = np.dtype(float if len(scan.sums) == len(self.names) else complex)
        self.width = len(scan.sums) // len(self.names) * source.size  # the real columns that are one field

    def warn_of_missing(self) -> None:
        """Count the rows that are dropped."""
        rows, flawed, missing = self._scan.rows, self._scan.flawed, self._scan.missing
        counts = [f"{count} for {name!r}" for name, count in zip(self.names, missing, strict=True) if count]
        if counts:
            listed = str(missing[0]) if len(set(missing)) == 1 else ", ".join(counts[:5]) + ", ..." * (len(counts) > 5)
            where = ", ".join(map(str, flawed[:5])) + ", ..." * (len(flawed) > 5)
            where = f" (row{'s' * (len(flawed) > 1)} {where})" * (flawed[-1] < rows)
            warn(f"Of {rows} rows, dropped {listed} with a missing or infinite entry{where}.")

    def groups(self, kinds: list[Any]) -> Iterator[Group]:
        """Yield the columns that have the same gaps and are of the same kind, those with the most rows first."""
        scan = self._scan
        alike = grouped(list(zip(scan.gaps, kinds, strict=True))).values()
        for columns in sorted(alike, key=lambda columns: -scan.present[columns[0]]):
            yield self._group(columns)

    def _group(self, columns: list[int]) -> Group:
        scan = self._scan
        low, high, sums = (table.reshape(len(self.names), -1)[columns] for table in (scan.low, scan.high, scan.sums))
        weight, count = scan.weight[columns[0]], int(scan.present[columns[0]])
        centres, scales = centres_and_scales(low, high, sums / weight, self.source.size, self.boundary)
        locate = partial(_locate, self.surface, columns, centres, scales, weight)
        samples = Samples(self.source, locate, count, low.size, self._check)
        return Group(columns, samples, centres, scales)

    def located(self, points: Array) -> Places:
        """Return the places of some finite points, with the checks of a first pass."""
        places, distances = self.surface.nearest_to_all(points)
        far = self.surface.count_far(distances)
        some = slice(None, None, -(-len(points) // MOST_KEPT[0]))
        self._check(points[some], distances[some], far, float(distances.sum()), float(distances.max()), len(points))
        return places

    def _check(self, points: Array, distances: Array, far: int, total: float, most: float, count: int) -> None:
        if self.distance:  # the other groups are mostly the same rows again
            return
        self.distance = {"mean": total / count, "max": most}
        _refuse_if_elsewhere(self.surface, points, distances)
        self.surface.warn_of_far(far, count, most)
        self.surface.warn_of_doubtful(points)

    def each_column(self, entries: list[Any]) -> Any:
        """Return one entry for each column of a table of values, or the only entry for a vector."""
        return entries if self.source.is_table else entries[0]

    def report(self) -> dict[str, Any]:
        """Tell what became of the rows."""
        scan = self._scan
        missing = self.each_column(scan.missing.tolist())
        return {"samples": scan.used, "dropped": scan.rows - scan.used, "missing": missing, "distance": self.distance}


def centres_and_scales(
    low: Array, high: Array, means: Array, size: int, boundary: complex | None
) -> tuple[Array, Array]:
    """Return what centres each column on its mean and puts it within ±1. The `size` columns of a vector share a scale.

    The tables have a row for each column, with two entries if it is complex. A `boundary` value replaces the means.
    """
    means = means.clip(low, high)
    if boundary is not None:
        means[:] = [boundary.real, boundary.imag][: means.shape[1]]
    scales = np.maximum(high - means, means - low).reshape(len(means) // size, -1).max(axis=1).repeat(size)
    scales[scales == 0] = 1
    return means.view(float if means.shape[1] == 1 else complex)[:, 0], scales


def usable_rows(chunk: Chunk, column: int) -> Array:
    """Tell which rows count for a column."""
    usable = finite_rows(chunk.points) & np.isfinite(chunk.values[:, column])
    return usable if chunk.weights is None else usable & (chunk.weights > 0)


def _scan_all(parts: Iterable[Chunk]) -> _Scan:
    return reduce(_Scan.merged, in_threads(_scan, parts), _Scan())


def _scan(chunk: Chunk) -> _Scan:
    first, points, values, weights = chunk
    (count, columns), table = values.shape, real_columns(values)
    weights = np.ones(count) if weights is None else weights
    if (wrong := (weights < 0) | np.isinf(weights)).any():
        raise InputError(
            f"The weights must be finite and not negative, unlike {weights[wrong][0]:g} (row {first + wrong.argmax()})."
        )
    finite = np.isfinite(values) & (finite_rows(points) & ~np.isnan(weights))[:, None]
    counted, each = weights > 0, np.ones(columns, int)
    with np.errstate(over="ignore", invalid="ignore"):
        if finite.all() and counted.all():
            sums = np.einsum("n,nc->c", weights, table)
            return _Scan(
                count,
                count,
                (),
                table.min(axis=0),
                table.max(axis=0),
                count * each,
                0 * each,
                weights.sum() * each,
                sums,
                np.zeros(columns, np.uint64),
            )
        present = finite & counted[:, None]
        lacking = ~finite & (weights != 0)[:, None]
        weights = np.where(counted, weights, 0)
        where = np.repeat(present, table.shape[1] // columns, axis=1)
        return _Scan(
            count,
            int(present.any(axis=1).sum()),
            tuple((first + np.flatnonzero(lacking.any(axis=1))[:6]).tolist()),
            table.min(axis=0, where=where, initial=np.inf),
            table.max(axis=0, where=where, initial=-np.inf),
            present.sum(axis=0),
            lacking.sum(axis=0),
            weights @ present,
            weights @ np.where(where, table, 0),
            scrambled(np.arange(first + 1, first + count + 1, dtype=np.uint64)) @ ~present,
        )


def _locate(
    surface: Surface, columns: list[int], centres: Array, scales: Array, weight: float, chunk: Chunk
) -> Located:
    usable = usable_rows(chunk, columns[0])
    rows: Any = slice(None) if usable.all() else usable
    points, values = chunk.points[rows], chunk.values[rows].take(columns, axis=1)
    weights = np.full(len(points), 1 / weight) if chunk.weights is None else chunk.weights[rows] / weight
    places, distances = surface.nearest_to_all(points, threaded=False)
    return Located(
        Batch(places, weights, real_columns((values - centres) / scales)),
        points,
        distances,
        surface.count_far(distances),
    )


def _refuse_if_elsewhere(surface: Surface, points: Array, distances: Array) -> None:
    """Refuse points that cannot have been meant for this surface, as with metres against millimetres."""
    size = surface.diameter
    if not distances.any():
        return
    extent, typical = np.array([points.min(axis=0), points.max(axis=0)]), np.median(distances)
    span = np.linalg.norm(extent[1] - extent[0])
    # Points that shrank to a speck may lie close to the surface, but not for their own size.
    is_speck = 0 < span < 0.02 * size and typical > (0.1 if span > 0.003 * size else 0.005) * span and len(points) > 3
    if typical > 0.1 * size or is_speck:
        ours, theirs = (" × ".join(f"[{a:.4g}, {b:.4g}]" for a, b in box.T) for box in (surface.extent, extent))
        raise InputError(
            f"Most points lie far from the surface: they span {theirs}, but the surface spans {ours}. "
            "Are both in the same units and frame?"
        )


def bare_pieces(surface: Surface, sampled: Iterable[int], share_in_space: float = 0.0) -> list[str]:
    """Return a warning's text if some separate pieces of a surface have none of the sampled patches."""
    component = surface.layout.component
    bare = component.max() + 1 - len(np.unique(component[list(sampled)]))
    if not bare:
        return []
    fate = {0.0: "the samples' mean", 1.0: "the values of the field in space round the other pieces"}.get(
        round(share_in_space, 9), "a blend of the samples' mean and the field in space round the other pieces"
    )
    return [f"{bare} of the surface's {component.max() + 1} separate pieces have no sample. They get {fate}."]
