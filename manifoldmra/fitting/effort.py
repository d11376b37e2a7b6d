"""What a level costs, and what it must gain to be worth that. No clock is read, so the search is deterministic."""

from ..solvers.solving import is_solvable
from ..spaces.levels import finest_level, tensor_size
from ..spaces.multiresolution import Multiresolution

# An effort is about the seconds that one core takes for a factorisation.
CHEAP = 0.11  # up to which all orders, the metric and the smoothing are tried afresh
LARGE = 2.0  # beyond which the penalty is carried over from the level before, and solved for once
OPERATIONS_A_SECOND, SECONDS_AN_UNKNOWN, MULTIGRID_SECONDS_AN_UNKNOWN = 2.2e10, 4e-6, 3e-5
FIRST_UNKNOWNS = {1: (16, 70), 2: (300, 2500), 3: (300, 1400)}  # the least and the most, by the number of axes


def effort(family: Multiresolution, level: int, order: int) -> float:
    """Nested dissection takes some (w N^(1 - 1/d))³ operations, for a stencil of width w (George, 1973)."""
    surface, axes = family.surface, len(family.surface.layout.cells)
    size = tensor_size(surface, level, family.spline) * family.join.relative_cost
    width = family.spline.degree + (order - 1 if surface.sides is None else order // 4)
    separator = width * size ** (1 - 1 / axes)
    operations = (25 if surface.sides is None else 18 if axes < 3 else 4) * separator**3
    direct = SECONDS_AN_UNKNOWN * size + operations / OPERATIONS_A_SECOND
    iterates = axes == 2 and surface.is_smooth and family.join.relative_cost == 1 and order < 3 and direct > LARGE
    return min(direct, max(MULTIGRID_SECONDS_AN_UNKNOWN * size, 1.1 * LARGE)) if iterates else direct


def gain_worth(seconds: float) -> float:
    """Return the fall in the log of the mean square error for which an effort is made: 2% of the RMS for a second."""
    return 0.04 * seconds**0.65


def levels_to_try(family: Multiresolution, sites: int, given: int | None, is_plain: bool) -> range:
    """Return the levels that the search may visit. On the first, shapes are ranked at little cost."""
    surface, (least, most) = family.surface, FIRST_UNKNOWNS[len(family.surface.layout.cells)]
    first = finest_level(surface, min(max(8 * sites, 3 * least), most), family.spline)
    if first == 0 and effort(family, 1, 2) < LARGE / 2:  # on one cell for each patch, the seams would show
        first = 1
    first = family.least_level if is_plain else max(first, family.least_level)
    if given is not None:
        return range(min(first, given), given + 1)
    last = first
    while is_solvable(family, last + 1):
        last += 1
    return range(first, last + 1)
