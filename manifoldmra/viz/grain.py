"""Strokes along the grain that a fit followed."""

import numpy as np

from ..basics.arrays import Array
from ..model.mixture import Mixture
from ..spaces.grain import UPPER
from ..spaces.space import Space
from ..surfaces.surface import Places
from .subject import CELL_STEPS, AtPlaces, Panel, Subject, arrows


def grain_vectors(space: Space, mixture: Mixture | None) -> AtPlaces | None:
    """Return what gives vectors along the grain, longer where it is clearer; or None if none was followed."""
    if mixture is None or (grain := mixture.grain) is None:
        return None
    surface = space.family.with_cells(mixture.cells).surface

    def vectors(places: Places) -> Array:
        tensors = np.zeros((len(places.patch), 3, 3))
        tensors[:, UPPER[0], UPPER[1]] = grain(surface.layout, places)
        sizes, axes = np.linalg.eigh(tensors, UPLO="U")
        across = axes[:, :, -1]
        if surface.sides is None:
            tangents = surface.chart(places)[1]
            along = np.cross(np.cross(tangents[:, 0], tangents[:, 1]), across)
        else:
            along = np.c_[-across[:, 1], across[:, 0]] * surface.sides
        lengths = np.linalg.norm(along, axis=1).clip(1e-300)
        return along * ((sizes[:, 2] - sizes[:, 1]) / lengths)[:, None]

    return vectors


def grain_strokes(subject: Subject, panel: Panel) -> Array | None:
    """Return `(strokes, steps, coordinates)` points on the surface, if the panel shows a grain."""
    if panel.grain is None:
        return None
    surface = subject.space.surface
    centres, vectors = arrows(subject, panel.grain, panel.gaps)
    straight = centres[:, None] + np.linspace(-0.5, 0.5, CELL_STEPS + 1)[:, None] * vectors[:, None]
    places = surface.nearest_to_all(straight.reshape(-1, centres.shape[1]))[0]
    return surface.chart(places)[0].reshape(straight.shape) if len(centres) else None
