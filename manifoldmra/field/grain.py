"""The direction of the grain that a fit followed."""

from collections.abc import Callable

import numpy as np

from ..basics.arrays import Array
from ..model.mixture import Mixture
from ..spaces.grain import UPPER
from ..spaces.space import Space
from ..surfaces.surface import Places


def grain_vectors(space: Space, mixture: Mixture | None) -> Callable[[Places], Array] | None:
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
