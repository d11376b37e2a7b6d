"""Find gross outliers, by how badly the other samples predict each one."""

import warnings
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from ..basics.arrays import Array, real_columns
from ..basics.compiled import chunks
from ..basics.groups import grouped
from ..errors import DataWarning, warn
from ..field.uncertainty import MOST_CHEAP
from ..samples.intake import Intake, usable_rows
from ..samples.sources import Source
from ..spaces.multiresolution import Multiresolution
from .columns import SEARCH_FACTS, Column
from .kinds.free import Kind
from .settings import Settings

THRESHOLD = 4.5  # standard deviations
MEDIAN_OF_NORMAL = 0.6745  # in absolute value
NEAREST, NEARBY = 10, 32  # neighbours that predict a value at first, and that tell the usual error round it
MOST_SEARCHES, MOST_ROUNDS, LEAST_ROWS = 3, 8, 10


class Screening:
    """The usable rows of one field. Which are suspect depends on the settings alone, so that those repeat the fit."""

    def __init__(self, family: Multiresolution, kind: Kind, source: Source) -> None:
        self._family, self._kind, self._source, self._samples = family, kind, source, source.whole()
        _, points, values, weights = self._samples
        self._values, self._weights = real_columns(values), np.ones(len(points)) if weights is None else weights
        self._places = family.surface.nearest_to_all(points)[0]
        positions, count = family.surface.chart(self._places)[0], min(NEARBY + 1, len(points))
        self._neighbours = KDTree(positions).query(positions, range(1, count + 1), workers=-1)[1]

    def kept(self, given: Settings) -> tuple[Array, Settings, Column | None]:
        """Return which rows are not suspect, complete settings, and the fit that chose those, if one did."""
        if (count := len(self._values)) < LEAST_ROWS:
            warn(f"It takes {LEAST_ROWS} samples to tell outliers, so all {count} are kept.")
            return np.ones(count, bool), given, None
        settings, searched, kept = given, None, self._at_first
        with warnings.catch_warnings(action="ignore", category=DataWarning):  # the last fit gives them
            for _ in range(MOST_SEARCHES):
                if not given.is_complete:
                    searched, before = self._fit(kept, given)[0], settings
                    settings = searched.settings
                    if settings == before:
                        break
                kept, searched_with = self._settled(settings), kept
                if given.is_complete or np.array_equal(kept, searched_with):
                    break
        return kept, settings, searched

    @cached_property
    def _at_first(self) -> Array:
        """Compare each value with the median of its neighbours, which no outlier can pull along."""
        nearest, roots = self._neighbours[:, : NEAREST + 1], np.sqrt(self._weights)
        medians = np.median(self._values[nearest], axis=1)
        usual = np.median(np.linalg.norm(self._values[nearest] - medians[:, None], axis=2) * roots[nearest], axis=1)
        errors = self._values - medians
        for rows in () if self._kind.labels is None else grouped(self._kind.labels.tolist()).values():
            errors[rows] -= np.median(errors[rows], axis=0)  # or an instrument with a large offset would go whole
        sizes = np.linalg.norm(errors, axis=1) * roots
        return self._is_usual(sizes, np.maximum(usual, np.median(usual))) & self._kind.is_usual()

    def _settled(self, settings: Settings) -> Array:
        kept = self._at_first
        for _ in range(MOST_ROUNDS):
            columns = self._fit(kept, settings)
            table, parts = np.column_stack([own.coefficients for own in columns]), columns[0].posterior.parts
            misfits = self._values - columns[0].space.evaluate(self._places, real_columns(table))
            errors = np.linalg.norm(misfits - self._kind.beside_field(columns[0]), axis=1) * np.sqrt(self._weights)
            if sum(part.size for part in parts) <= MOST_CHEAP:
                # A fit leans towards the rows that it holds, and is itself in doubt at the others.
                no_sums = np.empty((len(kept), 0))
                variances = sum(part.share * part.variances(self._places, no_sums).at_places for part in parts)
                leverage = variances * self._weights / self._weights[kept].sum()
                errors /= np.sqrt(np.where(kept, (1 - leverage).clip(1e-8), 1 + leverage))
            usual = np.median(errors[self._neighbours], axis=1)
            kept, before = self._is_usual(errors, np.maximum(usual, np.median(errors))), kept
            if np.array_equal(kept, before):
                break
        return kept

    def _is_usual(self, errors: Array, medians: Array) -> Array:
        rounding = 1e-9 * np.median(np.linalg.norm(self._values, axis=1)) * np.sqrt(self._weights)
        return errors <= THRESHOLD / MEDIAN_OF_NORMAL * medians + rounding

    def _fit(self, kept: Array, settings: Settings) -> list[Column]:
        family, rows = self._family, np.flatnonzero(kept)
        intake = Intake(family.surface, self._source.of(family.surface, self._samples.take(rows)))
        return self._kind.take(rows).columns(family, intake, [settings] * self._source.size)


def robust_columns(family: Multiresolution, kind: Kind, intake: Intake, givens: list[Settings]) -> list[Column]:
    """Fit each column, or each vector, without its suspect rows. All rows are brought into memory."""
    source, found = intake.source, []
    whole = source.whole()
    for columns in chunks(len(givens), source.size):
        rows = np.flatnonzero(usable_rows(whole, columns.start))
        own = source.of(family.surface, whole.take(rows), columns)
        is_kept, settings, searched = Screening(family, kind.take(rows), own).kept(givens[columns.start])
        whole.values[rows[~is_kept], columns] = np.nan
        facts = {name: searched.facts[name] for name in SEARCH_FACTS} if searched else {}
        found += [(settings, facts | {"suspects": rows[~is_kept].tolist()})] * source.size
    cleaned = Intake(family.surface, source.of(family.surface, whole))
    fitted = kind.columns(family, cleaned, [settings for settings, _ in found])
    intake.distance = cleaned.distance
    return [column._replace(facts=column.facts | facts) for column, (_, facts) in zip(fitted, found, strict=True)]
