"""Quadrature weights for nodes alone: those that integrate the smoothest field near the values."""

from collections.abc import Iterator

import numpy as np

from ..basics.arrays import Array
from ..solvers.direct import SOUND_RCOND
from ..solvers.penalised import Penalty, Problem
from ..spaces.levels import finest_level
from ..spaces.space import Space
from ..splines.bspline import CUBIC, BSpline
from ..surfaces.surface import Places, Surface
from .quasi import Cells

LEAST_UNKNOWNS = {1: 16, 2: 1_100, 3: 400}
MOST_UNKNOWNS = {1: 20_000, 2: 45_000, 3: 8_000}
MILD = 1.5  # Σ|w| / area up to which a rule is taken
NODES_PER_MODE = 3


def smooth_rule(surface: Surface, places: Places) -> Array:
    """Return the most exact of some rules that does not amplify noise. The last resort is the Voronoi areas.

    The integral of the penalised fit is linear in the values, with the weights W B (BᵀWB + Q)⁻¹ ω.
    """
    axes = len(surface.layout.cells)
    cells = Cells(Space(surface, 0), places)
    sites = len(cells.sites.patch)
    # A high degree pays where the patches are smooth. A mesh needs more cells instead.
    spline, size = (BSpline(5), 0.65 * sites) if surface.is_smooth and axes < 3 else (CUBIC, 4 * sites)
    unknowns = int(np.clip(size, LEAST_UNKNOWNS[axes], MOST_UNKNOWNS[axes]))
    space = Space(surface, finest_level(surface, unknowns, spline), spline)
    shares = cells.areas / cells.areas.sum()
    problem = Problem.of_places(space, places, shares)
    for penalty in _penalties(sites, axes):
        solution = problem.factored(penalty)
        if solution is not None and solution.rcond > SOUND_RCOND:
            dual = solution.factor.solve(space.integrals * ~problem.unsampled)
            weights = shares * space.evaluate(places, dual[:, None])[:, 0]
            if np.abs(weights).sum() <= MILD * weights.sum():
                return weights + shares * (surface.area - weights.sum())
    return shares * surface.area


def _penalties(sites: int, axes: int) -> Iterator[Penalty]:
    """Damp the waves that the nodes cannot resolve. Gaps need a lower order, and then tension."""
    cutoff = 2 * np.pi * (sites / NODES_PER_MODE / {1: 2, 2: np.pi, 3: 4 * np.pi / 3}[axes]) ** (1 / axes)
    for order, tension in ((4, 0), (3, 0), (2, 0), (2, cutoff / 16), (2, cutoff / 4), (2, cutoff)):
        yield Penalty.with_cutoff(cutoff, order, tension)
