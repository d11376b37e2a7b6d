"""The level of the surface's splines on which a field in space is written."""

from typing import NamedTuple

import numpy as np

from ..basics.arrays import Array
from ..model.observations import Observations
from ..solvers.approximation import Function
from ..solvers.in_space import written_into
from ..spaces.levels import tensor_size
from ..spaces.space import Space
from ..surfaces.surface import Places
from .budget import gain_worth
from .ladder import Ladder

MOST_UNKNOWNS = 450_000
SECONDS_AN_UNKNOWN, SECONDS_A_CORRELATION = 3e-6, 2e-8  # measured on one core


class Written(NamedTuple):
    """A space for a field in space, and the mean square of what each real column loses in it."""

    space: Space
    loss: Array


def written(ladder: Ladder, levels: range, function: Function, probes: Places, squares: float, rank: int) -> Written:
    """Take finer levels while what is lost, beside the mean square error of the field, is worth their effort."""
    spaces = ladder.spaces
    values = function(spaces.surface.chart(probes)[0])
    for level in levels:
        space = ladder.space(level) if ladder.is_regional else Space.of(spaces, level)
        loss = ((values - space.evaluate(probes, written_into(space, function))) ** 2).mean(axis=0)
        if space.is_uniform:
            size = tensor_size(spaces.surface, level + 1, spaces.spline) * spaces.join.relative_cost**2
        else:
            size = 2**space.axes * 25 * space.dimension  # a projection takes so many nodes in each cell
        seconds = size * (SECONDS_AN_UNKNOWN + SECONDS_A_CORRELATION * rank)
        if size > MOST_UNKNOWNS or np.log1p(loss.mean() / (squares + 1e-20)) < gain_worth(seconds) / 2:
            break
    return Written(space, loss)


def field_squares(sites: Observations, squares: Array, variances: Array) -> float:
    """Return the mean square error of validation less that of the noise, for one real column; at least a tenth."""
    noise = variances / np.median(sites.weights)
    return float(np.maximum(squares - noise, squares / 10).mean() / sites.width)
