"""Fields that are smooth in space: splines on a box round the surface, written into the surface's own spaces."""

from functools import partial

import numpy as np

from ..basics.arrays import Array
from ..solvers.approximation import interpolated, projected
from ..spaces.levels import finest_level
from ..spaces.multiresolution import Multiresolution
from ..spaces.space import Space
from ..splines.bspline import CUBIC
from ..surfaces.box import Box
from ..surfaces.surface import Places, Surface

LEAST_TENSION = 1.0  # settles the polynomials that vanish on a flat or round surface
MOST_BOX_UNKNOWNS = 22_000  # at level 3
MOST_ONTO = 450_000  # unknowns of the space that takes the field
LOSS = 0.07  # of the validation error, that writing the field into that space may cost
LEAST_GAIN, LEAST_EVIDENCE = 0.03, 3.0  # in mean square error, and in standard deviations


def box_family(surface: Surface) -> Multiresolution:
    """Return the cubic splines on a box that depends on the surface alone."""
    low, high = surface.extent
    for count in range(16, 0, -1):
        cell = 1.1 * (high - low).max() / count
        cells = np.ceil((high - low) / cell + 0.0387).astype(int).clip(1, count)
        if np.prod(8 * cells + 3) <= MOST_BOX_UNKNOWNS:
            break
    box = Box((low + high)[:, None] / 2 + np.outer(cells * cell, [-0.5, 0.5]), cells.tolist())
    return Multiresolution(box, CUBIC, "glue", 0)


def written_into(space: Space, box_space: Space, coefficients: Array) -> Array:
    """Return the coefficients, in a space on the surface, of some functions on the box."""
    function = partial(_values, box_space, coefficients)
    return interpolated(space, function)[space.owned] if space.is_glued else projected(space, function)


def level_to_write_on(
    family: Multiresolution, levels: range, box_space: Space, coefficients: Array, places: Places, error: float
) -> tuple[int, Array]:
    """Return the first level that holds a field well beside its RMS error, and what it loses there at some places."""
    values = _values(box_space, coefficients, family.surface.chart(places)[0])
    last = max(
        min(finest_level(family.surface, MOST_ONTO // family.join.relative_cost**2, family.spline), levels[-1]),
        levels[0],
    )
    for level in range(levels[0], last + 1):
        space = Space.of(family, level)
        loss = values - space.evaluate(places, written_into(space, box_space, coefficients))
        if np.sqrt((loss**2).sum(axis=1).mean()) <= LOSS * error + 1e-10:
            break
    return level, loss


def share_of_space(weights: Array, along: Array, through: Array) -> float:
    """Return the best share for the field in space, from the errors of both at the sites; 0 unless it clearly helps."""

    def squares(share: float) -> Array:
        return weights * (((1 - share) * along + share * through) ** 2).sum(axis=1)

    share = min((tenths / 10 for tenths in range(11)), key=lambda share: squares(share).sum())
    before, after = squares(0), squares(share)
    gains = (before - after) / (before + after + np.median(before + after) + 1e-300)  # no few sites can carry it
    clear = after.sum() < (1 - LEAST_GAIN) * before.sum() and gains.sum() > LEAST_EVIDENCE * np.linalg.norm(gains)
    return share if clear else 0.0


def _values(box_space: Space, coefficients: Array, points: Array) -> Array:
    return box_space.evaluate(box_space.surface.nearest(points)[0], coefficients)
