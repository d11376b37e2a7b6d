"""The panels that show a field."""

from collections.abc import Callable
from functools import partial
from typing import Protocol

import numpy as np

from ..basics.arrays import Array
from ..errors import InputError, NotFittedError, warn
from ..spaces.evaluation import at_places
from ..spaces.space import Space
from ..surfaces.surface import Places
from .region import is_small_region
from .stage import Drawn, Switches
from .subject import AtPlaces, Panel, Subject


class Errors(Protocol):
    """What a fitted field knows beside its values."""

    def gaps_at(self) -> AtPlaces:
        """Return what gives a column for each name, which is over 1 where samples are too far away."""

    def supported_points(self) -> Array:
        """Return points all over where samples are near."""

    @property
    def misfits(self) -> list[Array]:
        """Something for each column, if the samples' values are known."""

    def samples_of(self, column: int) -> Places:
        """Return where the samples of a column were."""


def subject_of(
    space: Space,
    names: list[str],
    drawn: list[Drawn],
    errors: Errors | None,
    std_at: Callable[[], AtPlaces],
    column: str | None,
    switches: Switches,
    grains: list[AtPlaces | None],
) -> Subject:
    """Return a panel for each function, or for the one that is named, each perhaps followed by its error."""
    if not isinstance(switches.samples, bool | np.bool_):
        raise InputError("`samples` is True or False. It shows where the samples of the fit were.")
    if errors is None and (switches.std or switches.samples):
        raise NotFittedError
    all_gaps = errors.gaps_at() if errors and switches.gaps else None
    all_errors = std_at() if switches.std else None

    panels = []
    for title, own, values, gradient, at_samples, period, is_flow in drawn:
        if column not in (None, title, names[own]):
            continue
        gaps = _column(all_gaps, own) if all_gaps else None
        samples = errors.samples_of(own) if errors and switches.samples else None
        arrows = gradient if switches.gradient or is_flow else None
        measured = at_samples if errors and errors.misfits else None
        grain = grains[own]
        if switches.grain and grain is None:
            warn(f"No grain is drawn on {title}, since no fit of it followed one.")
        panels.append(Panel(title, values, gaps, arrows, samples, measured, period, is_flow, grain=grain))
        if all_errors:
            of = title if is_flow else names[own]
            panels.append(
                Panel(f"standard error of {of}", _column(all_errors, own), gaps, None, samples, is_error=True)
            )
    if not panels:
        raise InputError(f"The field has no column {column!r}. Its columns are {', '.join(names)}.")
    region = errors.supported_points() if errors and switches.gaps else None
    region = region if region is not None and is_small_region(space.surface, region) else None
    return Subject(space, panels, switches.contours, switches.patches, switches.shared, region=region)


def _column(function: AtPlaces, index: int) -> AtPlaces:
    return partial(at_places, lambda places: function(places)[:, index].copy())
