"""The panels that show a field."""

from functools import partial
from typing import Protocol

import numpy as np

from ..basics.arrays import Array, named_real_columns, real_columns
from ..errors import InputError, NotFittedError
from ..spaces.space import Space
from ..surfaces.surface import Places
from .region import is_small_region
from .stage import Switches
from .subject import AtPlaces, Panel, Subject


class Errors(Protocol):
    """What a fitted field knows beside its values."""

    def std_at(self) -> AtPlaces:
        """Return what gives a column of standard errors for each name."""

    def gaps_at(self) -> AtPlaces:
        """Return what gives a column for each name, which is over 1 where samples are too far away."""

    def supported_points(self) -> Array:
        """Return points all over where samples are near."""

    def samples_of(self, column: int) -> Places:
        """Return where the samples of a column were."""


def subject_of(
    space: Space, names: list[str], coefficients: Array, errors: Errors | None, column: str | None, switches: Switches
) -> Subject:
    """Return a panel for each real column, or for the one that is named, each perhaps followed by its error."""
    if not isinstance(switches.samples, bool | np.bool_):
        raise InputError("`samples` is True or False. It shows where the samples of the fit were.")
    if errors is None and (switches.std or switches.samples):
        raise NotFittedError
    table = real_columns(coefficients)
    gaps_at = errors.gaps_at() if errors and switches.gaps else None
    std_at = errors.std_at() if errors and switches.std else None
    gradient_at = space.gradients(table) if switches.gradient else None

    panels = []
    for index, title in enumerate(named_real_columns(names, coefficients[:0])):
        own = index * len(names) // table.shape[1]  # the two parts of a complex column share their samples
        if column not in (None, title, names[own]):
            continue
        values = _column(partial(space.evaluate, coefficients=table[:, index : index + 1]), 0)
        gaps = _column(gaps_at, own) if gaps_at else None
        samples = errors.samples_of(own) if errors and switches.samples else None
        panels.append(Panel(title, values, gaps, _column(gradient_at, index) if gradient_at else None, samples))
        if std_at:
            panels.append(Panel(f"standard error of {names[own]}", _column(std_at, own), gaps, None, samples, True))
    if not panels:
        raise InputError(f"The field has no column {column!r}. Its columns are {', '.join(names)}.")
    region = errors.supported_points() if errors and switches.gaps else None
    region = region if region is not None and is_small_region(space.surface, region) else None
    return Subject(space, panels, switches.contours, switches.patches, region=region)


def _column(function: AtPlaces, index: int) -> AtPlaces:
    return lambda places: function(places)[..., index]
