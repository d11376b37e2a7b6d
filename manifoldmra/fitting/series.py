"""One field for each date or label, as the columns of one `Field`.

Dates with the same stations are solved for together. Where stations come and go, a few dates are searched in full, and
the rest take the shape of their penalty and choose only its size and their level.
"""

import re
import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..basics.arrays import Array, name_rows
from ..basics.compiled import chunks
from ..basics.groups import grouped
from ..basics.limits import MOST_COLUMNS
from ..basics.progress import shown
from ..errors import DataWarning, InputError, warn
from ..field.field import Field
from ..samples.intake import Intake, usable_rows
from ..samples.labels import Labels
from ..samples.sources import Source
from ..spaces.multiresolution import Multiresolution
from .assembly import assembled
from .columns import Column
from .kinds.by_options import KindOptions
from .kinds.free import Kind
from .options import settings_by_column
from .outliers import robust_columns
from .pooling import MOST_ALONE
from .settings import Settings

PILOTS = 3
UNUSUAL, LEAST_FACTOR, MOST_UNUSUAL = 4.0, 20.0, 10  # median deviations; of the smoothing; one block in so many


class Block(NamedTuple):
    """Labels whose samples lie at the same points, with the same weights."""

    codes: list[int]
    rows: Array  # for each of them, in the order of the points
    columns: slice  # of the values: one, or those of a vector


class Outcome(NamedTuple):
    """Of the fit of a block. If that failed, there are no columns, and the message tells why."""

    columns: list[Column]
    distance: dict[str, float]
    messages: list[str]


def fit_series(
    family: Multiresolution,
    source: Source,
    by: Any,
    kinds: KindOptions,
    options: Mapping[str, Any],
    robust: bool,
    progress: bool,
) -> Field:
    """`by` is a pandas series with a label for each row. `report["by"]` tells which column is which."""
    labels, givens = Labels.of(str(by.name), by), settings_by_column(family, len(source.names), options)
    if (count := len(labels.texts) * len(givens)) > MOST_COLUMNS:
        raise InputError(f"The labels in {by.name!r} would make {count:,} fields, and the limit is {MOST_COLUMNS:,}.")
    if ((codes := labels.codes(by)) < 0).any():
        warn(f"{by.name!r} is missing in {name_rows(codes < 0)}. Such rows are dropped.")
    kind, found = kinds.kind(family, source), dict[tuple[int, int], Column]()
    with shown(progress):
        series = _Series(family, kind, kind.encoded(source), labels, codes, robust)
        for columns in chunks(len(givens), series.source.size):
            found |= series.fitted(columns, givens[columns.start])
        series.tell_doubts()
        keys, table = sorted(found), np.full((len(labels.texts), len(givens)), -1)
        table[tuple(np.transpose(keys))] = np.arange(len(keys))
        report = series.report(keys) | {
            "by": {"name": by.name, "labels": labels.texts, "form": labels.form, "values": source.names}
            | {"columns": table.tolist()}
        }
        names, fitted = [f"{source.names[k]} {labels.texts[code]}" for code, k in keys], [found[key] for key in keys]
        field = kind.field(fitted, assembled(family, fitted, names, True, report))
    field.settings |= {"robust": True} if robust else {}
    return field


class _Series:
    def __init__(
        self, family: Multiresolution, kind: Kind, source: Source, labels: Labels, codes: Array, robust: bool
    ) -> None:
        self._family, self._kind, self._texts, self._robust = family, kind, labels.texts, robust
        self._samples, self._codes = source.whole(), codes
        self.source = source.of(family.surface, self._samples)
        Intake(family.surface, self.source).warn_of_missing()
        self._doubts: dict[str, list[tuple[str, str]]] = {}  # labels and messages, by the message less its numbers
        self._used, self._distances = np.zeros(len(codes), bool), list[tuple[int, float, float]]()

    def fitted(self, columns: slice, given: Settings) -> dict[tuple[int, int], Column]:
        """Return the fit for each label and column. One that fails does not stop the others."""
        blocks, found = self._blocks(columns), dict[tuple[int, int], Column]()
        shared = self._shared(blocks, given) if len(blocks) > MOST_ALONE and not given.is_complete else given
        outcomes = [self._outcome(block, shared) for block in blocks]
        for k in _unusual(outcomes) if shared != given else ():
            outcomes[k] = own if (own := self._outcome(blocks[k], given)).columns else outcomes[k]
        for block, (fitted, distance, messages) in zip(blocks, outcomes, strict=True):
            for message in messages:
                self._doubt(block, message if fitted else f"{message} There is no field{self._of(columns)}.")
            if fitted:
                keys = [(code, k) for code in block.codes for k in range(columns.start, columns.stop)]
                found |= dict(zip(keys, fitted, strict=True))
                self._used[block.rows] = True
                self._distances.append((block.rows.size, distance["mean"], distance["max"]))
        if not found:
            raise InputError(
                f"No label has a field. {outcomes[0].messages[0] if outcomes else 'No usable row has one.'}"
            )
        return found

    def tell_doubts(self) -> None:
        """Warn once of what several labels have in common."""
        for (label, message), *others in self._doubts.values():
            warn(f"For {label}{f' and {len(others)} more' * bool(others)}: {message}")

    def report(self, keys: list[tuple[int, int]]) -> dict[str, Any]:
        """Tell what became of the rows."""
        (counts, means, mosts), used = np.transpose(self._distances), int(self._used.sum())
        lacks = [~usable_rows(self._samples, k) for k in range(len(self.source.names))]
        missing = [np.bincount(self._codes[rows] + 1, minlength=len(self._texts) + 1)[1:] for rows in lacks]
        return {
            "samples": used,
            "dropped": len(self._used) - used,
            "missing": [int(missing[k][code]) for code, k in keys],
            "distance": {"mean": float(counts @ means / counts.sum()), "max": float(mosts.max())},
        }

    def _blocks(self, columns: slice) -> list[Block]:
        _, points, _, weights = self._samples
        rows = np.flatnonzero(usable_rows(self._samples, columns.start) & (self._codes >= 0))
        rows = rows[np.lexsort((*points[rows].T, self._codes[rows]))]
        codes, starts = np.unique(self._codes[rows], return_index=True)
        for code in np.setdiff1d(np.arange(len(self._texts)), codes).tolist():
            fault = f"There is no usable sample{self._of(columns)}, so no field."
            self._doubt(Block([code], rows[:0], columns), fault)
        each = np.split(rows, starts[1:]) if len(rows) else []
        stations = [(points[own].tobytes(), None if weights is None else weights[own].tobytes()) for own in each]
        alike = grouped(list(range(len(each))) if self._kind.has_rows else stations).values()
        return [Block(codes[members].tolist(), np.array([each[k] for k in members]), columns) for members in alike]

    def _fit(self, block: Block, given: Settings) -> tuple[list[Column], dict[str, float]]:
        surface, size, rows = self._family.surface, self.source.size, block.rows
        values = np.hstack([self._samples.values[own, block.columns] for own in rows])
        source = replace(self.source, names=self.source.names[block.columns] * len(rows))
        intake = Intake(surface, source.of(surface, self._samples.take(rows[0])._replace(values=values)))
        kind, givens = self._kind.take(rows[0]), [given] * values.shape[1]
        if not self._robust:
            return kind.columns(self._family, intake, givens), intake.distance
        fitted = robust_columns(self._family, kind, intake, givens)
        for k, column in enumerate(fitted):
            column.facts["suspects"] = sorted(rows[k // size][column.facts["suspects"]].tolist())
        return fitted, intake.distance

    def _shared(self, blocks: list[Block], given: Settings) -> Settings:
        """Return the shape, of those that some labels choose, with which all of those validate best."""
        usual = np.median([block.rows.shape[1] for block in blocks])
        firsts = [Block(block.codes[:1], block.rows[:1], block.columns) for block in blocks]
        ample = [own for own in firsts if own.rows.shape[1] >= usual and self._varies(own)]
        pilots = [ample[k] for k in np.unique(np.linspace(0, len(ample) - 1, PILOTS).astype(int))] if ample else []
        found = [column for pilot in pilots if (column := self._trial(pilot, given))]
        shapes = list(dict.fromkeys(_shape(column.settings, given) for column in found))

        def score(shape: Settings) -> float:
            trials = (self._trial(pilot, shape) for pilot in pilots)
            return sum(np.log(trial.facts["map_error"] + 1e-300) if trial else np.inf for trial in trials)

        return min(shapes, key=score) if len(shapes) > 1 else shapes[0] if shapes else given

    def _varies(self, block: Block) -> bool:
        values = self._samples.values[block.rows[0], block.columns]
        return bool((values != values[0]).any())

    def _trial(self, block: Block, given: Settings) -> Column | None:
        columns = self._outcome(block, given).columns
        return columns[0] if columns and columns[0].facts["map_error"] is not None else None

    def _outcome(self, block: Block, given: Settings) -> Outcome:
        with warnings.catch_warnings(record=True, action="always", category=DataWarning) as caught:
            try:
                return Outcome(*self._fit(block, given), [str(each.message) for each in caught or ()])
            except InputError as fault:
                return Outcome([], {}, [str(fault)])

    def _of(self, columns: slice) -> str:
        return f" of {self.source.names[columns.start]!r}" * (len(self.source.names) > self.source.size)

    def _doubt(self, block: Block, message: str) -> None:
        entries = [(self._texts[code], message) for code in block.codes]
        self._doubts.setdefault(re.sub(r"[-\d.,e+]+", "", message), []).extend(entries)


def _unusual(outcomes: list[Outcome]) -> list[int]:
    """Return the blocks whose smoothing is far from the usual one. Another shape may suit those better."""
    fitted = np.array(
        [k for k, own in enumerate(outcomes) if own.columns and own.columns[0].facts["residuals"]["rms"]], int
    )
    logs = np.log([outcomes[k].columns[0].settings.smoothing or 1.0 for k in fitted])
    deviations = np.abs(logs - np.median(logs)) if len(fitted) else logs
    limit = max(UNUSUAL * np.median(deviations), np.log(LEAST_FACTOR)) if len(fitted) else 0
    worst = np.argsort(-deviations)[: -(-len(fitted) // MOST_UNUSUAL)]
    return fitted[worst[deviations[worst] > limit]].tolist()


def _shape(chosen: Settings, given: Settings) -> Settings:
    """What varies from place to place is a date's own; whether that is worth looking for is shared."""
    return given._replace(
        order=chosen.order,
        tension=chosen.tension,
        metric=chosen.metric or False,
        ambient=given.ambient if chosen.ambient else False,
        adaptive=given.adaptive if chosen.adaptive or given.adaptive is not None else False,
    )
