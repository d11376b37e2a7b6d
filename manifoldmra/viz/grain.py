"""Strokes along the grain that a fit followed."""

import numpy as np

from ..basics.arrays import Array
from .subject import CELL_STEPS, Panel, Subject, arrows


def grain_strokes(subject: Subject, panel: Panel) -> Array | None:
    """Return `(strokes, steps, coordinates)` points on the surface, if the panel shows a grain."""
    if panel.grain is None:
        return None
    surface = subject.space.surface
    centres, vectors = arrows(subject, panel.grain, panel.gaps)
    straight = centres[:, None] + np.linspace(-0.5, 0.5, CELL_STEPS + 1)[:, None] * vectors[:, None]
    places = surface.nearest_to_all(straight.reshape(-1, centres.shape[1]))[0]
    return surface.chart(places)[0].reshape(straight.shape) if len(centres) else None
