"""Learn a metric by the likelihood. Each part of it must gain Schwarz's log n for each parameter."""

import numpy as np

from ..basics import constants
from ..model.support import side_units
from ..spaces.energies.metric import Metric
from ..surfaces.surface import Surface
from .level import Level
from .tuning import ALL, NORMAL, Tuned, Tuner

MOST_CELLS = {2: 64, 3: 8}  # along one side of a box at level 0, by the number of sides


def plain_metric(surface: Surface) -> Metric | None:
    """Return the metric to start from: the surface's own, or the unit cube's if its sides cannot share a unit."""
    units = side_units(surface)
    if (units == 1).all():
        return None
    return Metric(tuple(map(tuple, np.diag(np.exp(np.log(units).mean()) / units).tolist())))


def with_metric(level: Level, tuner: Tuner, plain: Tuned) -> Tuned | None:
    """Return the optimum with a learned metric, if that is worth its price."""
    if np.isnan(plain.deviance) or not tuner.metrics.count:
        return None
    if level.space.surface.sides is not None:
        return _on_box(level, tuner, plain)
    # Tension far above the cut-off is a plateau of the likelihood, and often stands in for the right metric.
    tension = min(plain.shape.tension, float(np.exp(plain.shape.log_cutoff)) / 2)
    best, start = plain, plain.shape._replace(tension=tension, metric=(0.0,) * tuner.metrics.count)
    for moves, count in ((NORMAL, 1), (ALL, tuner.metrics.count - 1)):
        price = _price(level, best, count)
        found = tuner.tuned(level, start, worth=price / 2, moves=moves)
        if found and found.deviance < best.deviance - price and any(found.shape.metric):
            best, start = found, found.shape
    return None if best is plain else best


def square_cells(surface: Surface, metric: Metric) -> tuple[int, ...]:
    """Return the powers of two that cut a box into cells which are nearly square in a metric."""
    lengths = np.linalg.norm(np.array(metric.stretch) * surface.sides, axis=0)
    counts = np.minimum(2 ** np.round(np.log2(lengths / lengths.min())), MOST_CELLS[len(lengths)])
    return tuple(counts.astype(int).tolist())


def _on_box(level: Level, tuner: Tuner, plain: Tuned) -> Tuned | None:
    """Start from the unit cube, so that the result does not depend on the units of the sides."""
    if np.isinf(price := _price(level, plain, tuner.metrics.count)):
        return None
    start = tuner.first_shape(level)._replace(metric=(0.0,) * tuner.metrics.count)
    found = tuner.tuned(level, start._replace(order=plain.shape.order), moves=ALL)
    return found if found is not None and found.deviance < plain.deviance - price else None


def _price(level: Level, simpler: Tuned, parameters: int) -> float:
    """Return the fall in a field's deviance that some more parameters must bring. The fields share that price.

    On many sites a gain must also show in the error, which it does as its ratio to the degrees of freedom.
    """
    count, fields = len(level.sites), level.sites.fields
    if count * fields < constants.SITES_A_PARAMETER * (parameters + 4):  # with the mean, noise, smoothing and tension
        return np.inf
    return max(parameters * np.log(count) / fields, constants.GAIN_OF_METRIC * simpler.freedom)
