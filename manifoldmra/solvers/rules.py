"""Quadrature weights for nodes alone: those that integrate the smoothest field near the values."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Array
from ..spaces.space import Space, finest_level
from ..surfaces.surface import Places, Surface
from .penalised import Penalty, Problem
from .quasi import Cells
from .samples import Samples
from .validation import LEAST_FIRMNESS

MOST_UNKNOWNS = {1: 200_000, 2: 45_000, 3: 8_000}
MILD = 1.5  # Σ|w| / area up to which a rule is taken
NODES_PER_MODE = 4


def smooth_rule(surface: Surface, places: Places) -> Array:
    """Return the most exact of some rules that does not amplify noise. The last resort is the Voronoi areas."""
    axes, count = len(surface.layout.cells), len(places.patch)
    space = Space(surface, finest_level(surface, min(max(2 * count, 1000), MOST_UNKNOWNS[axes])))
    cells = Cells(space.at_level(0), places)
    shares = cells.areas / cells.areas.sum()
    problem = Problem(space, Samples(places, shares, np.empty((count, 0))))
    reached = (
        np.bincount(surface.layout.component[places.patch], minlength=space.component.max() + 1)[space.component] > 0
    )
    for penalty in _penalties(len(cells.sites.patch), axes):
        solution = problem.factored(penalty)
        if solution is not None and solution.firmness > LEAST_FIRMNESS:
            dual = solution.factor.solve(space.integrals * reached)
            weights = shares * space.evaluate(places, dual[:, None])[:, 0]
            if np.abs(weights).sum() <= MILD * weights.sum():
                return weights + shares * (surface.area - weights.sum())
    return shares * surface.area


def _penalties(sites: int, axes: int) -> Iterator[Penalty]:
    """Damp the waves that the nodes cannot resolve. Gaps need a lower order, and then tension."""
    cutoff = 2 * np.pi * (sites / NODES_PER_MODE / {1: 2, 2: np.pi, 3: 4 * np.pi / 3}[axes]) ** (1 / axes)
    for order, tension in ((4, 0), (3, 0), (2, 0), (2, cutoff / 16), (2, cutoff / 4), (2, cutoff)):
        yield Penalty(1 / (cutoff**2 * (cutoff**2 + tension**2) ** (order - 1)), order, tension)
