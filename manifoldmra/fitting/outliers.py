"""Find gross outliers, by how badly the other samples predict each one."""

import warnings
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from ..basics.arrays import Array
from ..errors import DataWarning, warn
from ..field.field import Field
from ..samples.intake import Intake, usable_rows
from ..samples.sources import Arrays, Chunk, Source
from ..spaces.multiresolution import Multiresolution
from .columns import fitted_field
from .options import settings_by_column
from .settings import Settings

THRESHOLD = 4.5  # standard deviations
MEDIAN_OF_NORMAL = 0.6745  # in absolute value
NEAREST, NEARBY = 10, 32  # neighbours that predict a value at first, and that tell the usual error round it
MOST_SEARCHES, MOST_ROUNDS, LEAST_ROWS = 3, 8, 10


class Screening:
    """The usable rows of one column. Which are suspect depends on the settings alone, so that those repeat the fit."""

    def __init__(self, family: Multiresolution, whole: Chunk, column: int) -> None:
        self._family, self._rows = family, np.flatnonzero(usable_rows(whole, column))
        self._points, self._values = whole.points[self._rows], whole.values[self._rows, column]
        self._weights = np.ones(len(self._rows)) if whole.weights is None else whole.weights[self._rows]
        self._places = family.surface.nearest_to_all(self._points)[0]
        positions, count = family.surface.chart(self._places)[0], min(NEARBY + 1, len(self._rows))
        self._neighbours = KDTree(positions).query(positions, range(1, count + 1), workers=-1)[1]

    def suspects(self, given: Settings) -> tuple[Array, Settings, Field | None]:
        """Return the suspect rows, complete settings, and the fit that chose those, if one did."""
        if len(self._rows) < LEAST_ROWS:
            warn(f"It takes {LEAST_ROWS} samples to tell outliers, so all {len(self._rows)} are kept.")
            return self._rows[:0], given, None
        settings, searched, kept = given, None, self._at_first
        with warnings.catch_warnings(action="ignore", category=DataWarning):  # the last fit gives them
            for _ in range(MOST_SEARCHES):
                if not given.is_complete:
                    searched, before = self._fit(kept, given), settings
                    settings = settings_by_column(self._family, 1, searched.settings)[0]
                    if settings == before:
                        break
                kept, searched_with = self._settled(settings), kept
                if given.is_complete or np.array_equal(kept, searched_with):
                    break
        return self._rows[~kept], settings, searched

    @cached_property
    def _at_first(self) -> Array:
        """Compare each value with the median of its neighbours, which no outlier can pull along."""
        near = self._values[self._neighbours[:, : NEAREST + 1]]
        medians = np.median(near.real, axis=1) + 1j * np.median(near.imag, axis=1)
        sizes = np.abs(near - medians[:, None]) * np.sqrt(self._weights[self._neighbours[:, : NEAREST + 1]])
        usual = np.median(sizes, axis=1)
        return self._is_usual(
            np.abs(self._values - medians) * np.sqrt(self._weights), np.maximum(usual, np.median(usual))
        )

    def _settled(self, settings: Settings) -> Array:
        kept = self._at_first
        for _ in range(MOST_ROUNDS):
            field = self._fit(kept, settings)
            errors = np.abs(self._values - field._at_places(self._places)) * np.sqrt(self._weights)
            if field._uncertainty is not None and field._uncertainty.is_cheap:
                # A fit leans towards the rows that it holds, and is itself in doubt at the others.
                leverage = field._uncertainty.variances(self._places) * self._weights / self._weights[kept].sum()
                errors /= np.sqrt(np.where(kept, (1 - leverage).clip(1e-8), 1 + leverage))
            usual = np.median(errors[self._neighbours], axis=1)
            kept, before = self._is_usual(errors, np.maximum(usual, np.median(errors))), kept
            if np.array_equal(kept, before):
                break
        return kept

    def _is_usual(self, errors: Array, medians: Array) -> Array:
        rounding = 1e-9 * np.median(np.abs(self._values)) * np.sqrt(self._weights)
        return errors <= THRESHOLD / MEDIAN_OF_NORMAL * medians + rounding

    def _fit(self, kept: Array, settings: Settings) -> Field:
        surface = self._family.surface
        part = Arrays(surface, self._points[kept], self._values[kept], self._weights[kept])
        return fitted_field(self._family, Intake(surface, Source([part], ["value"], is_table=False)), [settings])


def robust_field(family: Multiresolution, intake: Intake, givens: list[Settings]) -> Field:
    """Fit each column without its suspect rows. All rows are brought into memory."""
    chunks = intake.source.apply(list, list.__add__)
    _, points, values, weights = zip(*chunks, strict=True)
    whole = Chunk(
        0, np.concatenate(points), np.concatenate(values), None if weights[0] is None else np.concatenate(weights)
    )
    suspects, settings, searches = zip(
        *(Screening(family, whole, k).suspects(given) for k, given in enumerate(givens)), strict=True
    )
    for column, rows in enumerate(suspects):
        whole.values[rows, column] = np.nan
    source = Source([Arrays(family.surface, *whole[1:])], intake.names, intake.source.is_table)
    field = fitted_field(family, Intake(family.surface, source), list(settings))

    field.settings["robust"], facts = True, field._report
    facts |= intake.report() | {
        "distance": facts["distance"],
        "suspects": intake.each_column([rows.tolist() for rows in suspects]),
    }
    for name in ("map_error", "validation_error", "finer_level", "search"):
        own = zip(searches, facts[name] if source.is_table else [facts[name]], strict=True)
        facts[name] = intake.each_column([searched._report[name] if searched else last for searched, last in own])
    return field
