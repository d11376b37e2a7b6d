"""Weights for integrating from scattered nodes."""

import numpy as np
from numpy.typing import ArrayLike

from ..basics.arrays import Array, finite_rows
from ..errors import InputError, warn
from ..samples.intake import Intake, bare_pieces
from ..samples.sources import source_of
from ..spaces.space import Space
from ..surfaces.surface import Surface, require_surface
from .iteration import NoLimitError
from .restore import checked_iteration, too_weak
from .rules import smooth_rule

MOST_AMPLIFICATION = 2.5


def quadrature_weights(surface_or_space: Surface | Space, points: ArrayLike) -> Array:
    """Return one weight for each point, so that `weights @ values` is the integral.

    Given a space, the rule is exact on it, and gives what `integrate` does. Given a surface, it is that of a fine
    space with a mild penalty, which copes with gaps. A point with NaN gets the weight 0.
    """
    space = surface_or_space if isinstance(surface_or_space, Space) else None
    surface = space.surface if space else require_surface(surface_or_space)
    table = surface.point_table(points)
    if not finite_rows(table).any():
        raise InputError("There is no point with finite coordinates.")
    intake, weights = Intake(surface, source_of(surface, table, np.zeros(len(table)))), np.zeros(len(table))
    intake.warn_of_missing()
    places = next(intake.groups([None])).samples.whole().places
    if space is None:
        for doubt in bare_pieces(surface, np.unique(places.patch)):
            warn(doubt)
        weights[finite_rows(table)] = smooth_rule(surface, places)
        return weights
    try:
        weights[finite_rows(table)] = checked_iteration(space, places, "voronoi", "canonical", False).weights()
    except NoLimitError:
        raise too_weak(space) from None
    if (amplification := np.abs(weights).sum() / surface.area) > MOST_AMPLIFICATION:
        warn(
            f"This rule amplifies noise: Σ|w| is {amplification:.3g} times the area. "
            "Choose a coarser level, or give the surface in place of the space."
        )
    return weights
