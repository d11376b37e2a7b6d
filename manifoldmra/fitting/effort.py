"""What a level costs, and what it must gain to be worth that. No clock is read, so the search is deterministic."""

from ..spaces.levels import finest_level, tensor_size
from ..spaces.multiresolution import Multiresolution

# An effort is about the seconds that one core takes for a factorisation.
CHEAP = 0.11  # up to which all orders, the metric and the smoothing are tried afresh
LARGE = 2.0  # beyond which the penalty is carried over from the level before, and solved for once
OPERATIONS_A_SECOND, SECONDS_AN_UNKNOWN, MULTIGRID_SECONDS_AN_UNKNOWN = 2.2e10, 4e-6, 3e-5
FIRST_UNKNOWNS = {1: (16, 70), 2: (300, 2500), 3: (300, 1400)}  # the least and the most, by the number of axes


def effort(family: Multiresolution, level: int, order: int, refined: float | None = None) -> float:
    """Nested dissection takes some (w N^(1 - 1/d))³ operations, for a stencil of width w (George, 1973).

    `refined` is N, for a space that has the level only in places.
    """
    surface, axes = family.surface, len(family.surface.layout.cells)
    size = refined or tensor_size(surface, level, family.spline) * family.join.relative_cost
    width = family.spline.degree + (order - 1 if surface.sides is None else order // 4)
    separator = width * size ** (1 - 1 / axes)
    operations = (25 if surface.sides is None else 18 if axes < 3 else 4) * separator**3
    direct = SECONDS_AN_UNKNOWN * size + operations / OPERATIONS_A_SECOND
    iterates = axes == 2 and surface.is_smooth and family.join.relative_cost == 1 and order < 3 and direct > LARGE
    return min(direct, max(MULTIGRID_SECONDS_AN_UNKNOWN * size, 1.1 * LARGE)) if iterates and not refined else direct


def gain_worth(seconds: float) -> float:
    """Return the fall in the log of the mean square error for which an effort is made: 2% of the RMS for a second."""
    return 0.04 * seconds**0.65


def first_level(family: Multiresolution, sites: int) -> int:
    """Return the uniform one on which shapes can be ranked at little cost."""
    least, most = FIRST_UNKNOWNS[len(family.surface.layout.cells)]
    first = finest_level(family.surface, min(max(8 * sites, 3 * least), most), family.spline)
    # On one cell a patch the seams would show, unless the patches are many.
    return 1 if first == 0 and effort(family, 1, 2) < CHEAP else first
