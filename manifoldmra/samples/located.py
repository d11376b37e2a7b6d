"""Samples as the solvers see them: a stream of located batches, free of units."""

from collections.abc import Callable, Iterable, Iterator
from copy import copy
from functools import partial, reduce
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from ..basics.arrays import Array, Sparse
from ..basics.compiled import chunks, in_threads
from ..basics.progress import tell
from ..spaces.space import Space
from ..surfaces.surface import Batch, Places

Result = TypeVar("Result")
Sums = tuple[Sparse, Array]

MOST_KEPT = 60_000, 2_000_000  # rows and values that stand for all in a report
MOST_HELD = 8_000_000  # numbers of located samples that stay in memory between passes


class Stream(Protocol):
    """Chunks of rows, which may be far away."""

    def apply(self, work: Callable[[Iterable[Any]], Result], merge: Callable[[Result, Result], Result]) -> Result:
        """Do some work on all chunks, or on parts of them and merge the results."""


class Basis(Protocol):
    """Some functions on the surface."""

    def sample_sums(self, batches: Iterable[Batch], columns: int) -> Sums:
        """Return BᵀWB and BᵀWy."""


class Located(NamedTuple):
    """A batch, the points as they were given, and how far those lie from the surface."""

    batch: Batch
    points: Array
    distances: Array
    far: int


class _Survey(NamedTuple):
    kept: list[Located]
    far: int = 0
    total: float = 0.0
    most: float = 0.0
    patches: frozenset[int] = frozenset()


class Samples:
    """The rows of some columns. The weights sum to 1, and each column has the mean 0 and lies within ±1."""

    def __init__(self, stream: Any, locate: Any, count: int, columns: int, check: Any) -> None:
        """`locate` takes a chunk of the `Stream` to a `Located`. `check` is told how the points lie on the surface."""
        self.count, self.columns = count, columns
        self._stream, self._locate, self._check = stream, locate, check
        self._stride = -(-count // min(MOST_KEPT[0], MOST_KEPT[1] // self.columns))
        self._held: list[Batch] | None = None
        self._kept: Batch | None = None
        self.sampled_patches = frozenset[int]()

    @classmethod
    def in_memory(cls, batch: Batch) -> "Samples":
        """Return samples that are already located."""
        samples = cls(None, None, len(batch.weights), batch.values.shape[1], None)
        samples._held = [batch.take(part) for part in chunks(samples.count)]
        samples._kept = batch.take(slice(None, None, samples._stride))
        samples.sampled_patches = frozenset(np.unique(batch.places.patch).tolist())
        return samples

    @property
    def kept_rows(self) -> Array:
        """The numbers of the `kept` rows, for samples in memory."""
        return np.arange(0, self.count, self._stride)

    @property
    def kept(self) -> Batch:
        """Evenly spaced rows: all, if they are few."""
        if self._kept is None:
            self.apply(_count, int.__add__)
        assert self._kept is not None
        return self._kept

    def hold(self, always: bool = False) -> None:
        """Keep the located samples for the passes to come, if they fit."""
        if self._held is None and (always or self.count * (self.columns + 4) <= MOST_HELD):
            self._held = self.apply(list, list.__add__)

    def whole(self) -> Batch:
        """Return all rows at once."""
        self.hold(always=True)
        return Batch.joined(self._held or [])

    def moved(self, move: Callable[[Places], Places]) -> "Samples":
        """Return the same samples at other places, such as those of another surface."""
        other = copy(self)
        other._kept = self.kept._replace(places=move(self.kept.places))
        other._locate = partial(_moved, self._locate, move)
        other._held = self._held and [batch._replace(places=move(batch.places)) for batch in self._held]
        return other

    def with_values(self, values: Array) -> "Samples":
        """Return the same rows, held in memory, with other columns."""
        return Samples.in_memory(self.whole()._replace(values=values))

    def apply(self, work: Callable[[Iterable[Batch]], Result], merge: Callable[[Result, Result], Result]) -> Result:
        """Make a pass. The first also finds out how well the points lie on the surface."""
        if self._held is not None:
            return work(self._held)
        task = partial(_pass, self._locate, work, self._stride, self.count)
        result, (kept, far, total, most, self.sampled_patches) = self._stream.apply(task, partial(_merged, merge))
        if self._kept is None:
            self._kept = Batch.joined([part.batch for part in kept])
            points, distances = (np.concatenate([part[k] for part in kept]) for k in (1, 2))
            self._check(points, distances, far, total, most, self.count)
        return result

    def sums(self, basis: Basis) -> Sums:
        """Return BᵀWB and BᵀWy."""
        return self.apply(partial(basis.sample_sums, columns=self.columns), _add)

    def misfit_sums(self, space: Space, coefficients: Array, columns: Array) -> Array:
        """Return BᵀW(y - Bc), without the cancellation that taking it from `sums` would bring."""
        return self.apply(partial(_misfit_sums, space, coefficients, columns), np.add)


def _pass(
    locate: Callable[[Any], Located],
    work: Callable[[Iterable[Batch]], Result],
    stride: int,
    count: int,
    parts: Iterable[Any],
) -> tuple[Result, _Survey]:
    surveys = [_Survey([])]

    def survey(chunk: Any) -> tuple[Batch, _Survey]:
        (batch, points, distances, far) = locate(chunk)
        rows = np.arange(0, len(points), stride)
        kept = Located(batch.take(rows), points[rows], distances[rows], far)
        patches = frozenset(np.flatnonzero(np.bincount(batch.places.patch)).tolist())
        return batch, _Survey([kept], far, float(distances.sum()), float(distances.max(initial=0)), patches)

    def batches() -> Iterator[Batch]:
        done = 0
        for batch, own in in_threads(survey, parts):
            surveys.append(own)
            tell("Summing the samples", (done := done + len(batch.weights)) / count)
            yield batch

    return work(batches()), reduce(_merged_surveys, surveys)


def _merged_surveys(a: _Survey, b: _Survey) -> _Survey:
    return _Survey(a.kept + b.kept, a.far + b.far, a.total + b.total, max(a.most, b.most), a.patches | b.patches)


def _merged(
    merge: Callable[[Result, Result], Result], a: tuple[Result, _Survey], b: tuple[Result, _Survey]
) -> tuple[Result, _Survey]:
    return merge(a[0], b[0]), _merged_surveys(a[1], b[1])


def _moved(locate: Callable[[Any], Located], move: Callable[[Places], Places], chunk: Any) -> Located:
    located = locate(chunk)
    return located._replace(batch=located.batch._replace(places=move(located.batch.places)))


def _count(batches: Iterable[Batch]) -> int:
    return sum(len(batch.weights) for batch in batches)


def _add(a: Sums, b: Sums) -> Sums:
    return a[0] + b[0], a[1] + b[1]


def _misfit_sums(space: Space, coefficients: Array, columns: Array, batches: Iterable[Batch]) -> Array:
    misfits = (b._replace(values=b.values[:, columns] - space.evaluate(b.places, coefficients)) for b in batches)
    return space.sample_sums(misfits, len(columns))[1]
