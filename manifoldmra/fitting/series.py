"""One field for each date or label, as the columns of one `Field`. Dates share their searches as columns do."""

import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..basics.arrays import Array, name_rows
from ..basics.compiled import chunks
from ..basics.groups import grouped
from ..basics.limits import MOST_COLUMNS
from ..basics.progress import shown
from ..errors import InputError, warn
from ..field.field import Field
from ..field.series import Series
from ..samples.intake import usable_rows
from ..samples.labels import Labels
from ..samples.rows import Rows
from ..samples.sources import Source
from ..selection.settings import Settings
from ..spaces.multiresolution import Multiresolution
from .assembly import assembled
from .columns import Column, outcomes
from .jobs import Job, JobMaker
from .kinds.free import Kind
from .options import settings_by_column

Key = tuple[int, int]  # the code of a label, and the number of a column of values


class Block(NamedTuple):
    """Labels whose samples lie at the same points, with the same weights and settings."""

    codes: list[int]
    columns: range  # of the values: one, or those of a vector
    rows: list[Rows]  # for each label, in the order of the points

    @property
    def keys(self) -> list[Key]:
        """Those of its columns, in turn."""
        return [(code, column) for code in self.codes for column in self.columns]


def fit_series(
    family: Multiresolution,
    source: Source,
    by: Any,
    options: Mapping[str, Any],
    names: list[str],
    prepare: Callable[[Source, list[Settings]], tuple[Kind, JobMaker]],
    progress: bool,
) -> Field:
    """`by` is a pandas series with a label for each row, and `names` are the values as the caller gave them.

    If the `options` are the settings of another series, their entry `series` tells which belong to which label.
    """
    labels, width = Labels.of(str(by.name), by), len(source.names)
    if (count := len(labels.texts) * width) > MOST_COLUMNS:
        raise InputError(f"The labels in {by.name!r} would make {count:,} fields, and the limit is {MOST_COLUMNS:,}.")
    if (earlier := options.get("series")) is None:
        givens = [settings_by_column(family, width, options)] * len(labels.texts)
    else:
        givens = _settings_by_label(family, labels.texts, names, options, earlier)
    if ((codes := labels.codes(by)) < 0).any():
        warn(f"{by.name!r} is missing in {name_rows(codes < 0)}. Such rows are dropped.")
    with shown(progress):
        rows = source.whole()
        if len(by) != len(rows.points):
            raise InputError(f"There are {len(rows.points)} points, but `by` has {len(by)} labels.")
        kind, maker = prepare(source.of(family.surface, rows), givens[0])
        series = _Series(maker, labels.texts, codes, givens)
        blocks, jobs = series.jobs()
        for block, (columns, doubts, fault) in zip(blocks, outcomes(jobs, kind, maker.design), strict=True):
            series.take(block, columns, doubts, fault)
        series.tell_doubts()

        keys, table = sorted(series.columns), np.full((len(labels.texts), width), -1)
        table[tuple(np.transpose(keys))] = np.arange(len(keys))
        facts = {"name": by.name, "labels": labels.texts, "form": labels.form, "values": source.names}
        report = series.report(keys) | {"by": facts | {"columns": table.tolist()}}
        titles = [f"{source.names[column]} {labels.texts[code]}" for code, column in keys]
        field = assembled(maker, kind, [series.columns[key] for key in keys], titles, True, report)
    if len(keys) == 1:
        field._validation_error = series.columns[keys[0]].facts["validation_error"]
    field._series = Series(names, table, str(by.name), labels)
    field.settings["series"] = field._series.setting()
    return field


def label_column(by: Any) -> Any:
    """Return a caller's labels as a pandas series with a name."""
    import pandas as pd

    if np.ndim(by) != 1:
        raise InputError(f"`by` must have one label for each point, and not the shape {np.shape(by)}.")
    name = getattr(by, "name", None)
    column = (
        by.reset_index(drop=True)
        if isinstance(by, pd.Series)
        else pd.Series(np.asarray(by, None if hasattr(by, "dtype") else object))
    )
    return column.rename(name if isinstance(name, str) and type(by).__name__ != "Array" else "label")


def _settings_by_label(
    family: Multiresolution, texts: list[str], names: list[str], options: Mapping[str, Any], earlier: Mapping[str, Any]
) -> list[list[Settings]]:
    """Give each label the settings that it had. One that had no field is searched."""
    if not isinstance(earlier, Mapping) or earlier.keys() != {"name", "labels", "values", "columns"}:
        raise InputError(f"`series` must be None or taken from a field's settings, not {earlier!r}.")
    if list(names) != list(earlier["values"]):
        raise InputError(f"Those settings are for the values {', '.join(earlier['values'])}, not {', '.join(names)}.")
    columns = dict(zip(earlier["labels"], earlier["columns"], strict=True))
    if unknown := [text for text in texts if text not in columns]:
        raise InputError(f"Those settings are of a series with no {earlier['name']} {unknown[0]!r}.")
    saved = settings_by_column(family, int(np.max(earlier["columns"])) + 1, options)
    searched = settings_by_column(family, 1, {})[0]
    return [[saved[column] if column >= 0 else searched for column in columns[text]] for text in texts]


class _Series:
    """Collects the fields of all labels. One that fails does not stop the others."""

    def __init__(self, maker: JobMaker, texts: list[str], codes: Array, givens: list[list[Settings]]) -> None:
        self._maker, self._source, self._texts, self._codes = maker, maker.intake.source, texts, codes
        self._givens = givens  # for each label and column
        self.columns: dict[Key, Column] = {}
        self._is_used = np.zeros(len(codes), bool)
        self._doubts: dict[str, list[tuple[str, str]]] = {}  # labels and messages, by the message less its numbers
        self._faults: dict[range, InputError] = {}

    def jobs(self) -> tuple[list[Block], list[Job]]:
        """Return the blocks that can be fitted, and the job of each."""
        blocks, jobs, rows = [], [], Rows.of(self._maker.intake)
        for columns in chunks(len(self._source.names), self._source.size):
            for block in self._blocks(rows, columns):
                together = block.rows[0]._replace(values=np.hstack([own.values for own in block.rows]))
                given = self._givens[block.codes[0]][columns.start]
                try:
                    job = self._maker.job(together, list(range(len(block.keys))), given)
                except InputError as fault:
                    self.take(block, [], [], fault)
                    continue
                blocks.append(block)
                jobs.append(job._replace(quantity=columns.start))
        return blocks, jobs

    def take(self, block: Block, columns: list[Column], doubts: list[str], fault: InputError | None) -> None:
        """Note what became of a block."""
        if fault is not None:
            self._faults.setdefault(block.columns, fault)
            self._doubt(block.codes, f"{fault} There is no field{self._of(block.columns)}.")
            return
        self.columns |= dict(zip(block.keys, columns, strict=True))
        for rows in block.rows:
            self._is_used[rows.numbers] = True
        for doubt in doubts:
            self._doubt(block.codes, doubt)

    def tell_doubts(self) -> None:
        """Warn once of what several labels have in common. Refuse a column that has no field at all."""
        for column in sorted(set(range(len(self._source.names))) - {column for _, column in self.columns}):
            faults = [fault for columns, fault in self._faults.items() if column in columns]
            raise InputError(f"No label has a field. {faults[0] if faults else 'No usable row has one.'}")
        for (label, message), *others in self._doubts.values():
            more = f" and {len(others)} more" if others else ""
            warn(f"For {label}{more}: {message}")

    def report(self, keys: list[Key]) -> dict[str, Any]:
        """Tell what became of the rows."""
        used, whole = int(self._is_used.sum()), self._source.whole()
        lacks = [~usable_rows(whole, column) for column in range(len(self._source.names))]
        missing = [np.bincount(self._codes[rows] + 1, minlength=len(self._texts) + 1)[1:] for rows in lacks]
        return {
            "samples": used,
            "dropped": len(self._is_used) - used,
            "missing": [int(missing[column][code]) for code, column in keys],
            "distance": self._maker.intake.distance,
        }

    def _blocks(self, rows: Rows, part: slice) -> Iterator[Block]:
        columns, rows = range(part.start, part.stop), rows.complete_in(part)
        codes, (patch, coordinates) = self._codes[rows.numbers], rows.places
        order = np.lexsort((*coordinates.T, patch, codes))
        order = order[codes[order] >= 0]
        present, starts = np.unique(codes[order], return_index=True)
        absent = np.setdiff1d(np.arange(len(self._texts)), present).tolist()
        self._doubt(absent, f"There is no usable sample{self._of(columns)}, so no field.")

        each = [rows.take(own) for own in np.split(order, starts[1:])] if len(order) else []
        stations = [tuple(table.tobytes() for table in (*own.places, own.weights)) for own in each]
        alike = [(own, self._givens[code][part.start]) for own, code in zip(stations, present, strict=True)]
        for members in grouped(list(range(len(each))) if self._maker.has_own_rows else alike).values():
            yield Block(present[members].tolist(), columns, [each[k] for k in members])

    def _of(self, columns: range) -> str:
        return f" of {self._source.names[columns.start]!r}" if len(self._source.names) > len(columns) else ""

    def _doubt(self, codes: list[int], message: str) -> None:
        for code in codes:
            self._doubts.setdefault(re.sub(r"[-\d.,e+]+", "", message), []).append((self._texts[code], message))
