"""What a level costs, and what it must gain to be worth that. No clock is read, so the search is deterministic."""

from ..basics import constants
from ..spaces.levels import finest_level, tensor_size
from ..spaces.multiresolution import Multiresolution


def effort(spaces: Multiresolution, level: int, order: int, refined: float | None = None) -> float:
    """Return about the seconds that one core takes to solve on a level, with a penalty of some order.

    Nested dissection takes some (w N^(1 - 1/d))³ operations, for N unknowns and a stencil of width w (George, 1973).
    `refined` is N, for a space that has the level only in places.
    """
    surface, axes = spaces.surface, len(spaces.surface.layout.cells)
    size = refined or tensor_size(surface, level, spaces.spline) * spaces.join.relative_cost
    is_curved = surface.sides is None
    width = spaces.spline.degree + (order - 1 if is_curved else order // 4)
    separator = width * size ** (1 - 1 / axes)
    operations = (25 if is_curved else 18 if axes < 3 else 4) * separator**3  # as counted in our factors
    direct = constants.SECONDS_AN_UNKNOWN * size + operations / constants.OPERATIONS_A_SECOND
    can_iterate = axes == 2 and surface.is_smooth and spaces.join.relative_cost == 1 and order < 3 and not refined
    if can_iterate and direct > constants.LARGE:
        return min(direct, max(constants.MULTIGRID_SECONDS_AN_UNKNOWN * size, 1.1 * constants.LARGE))
    return direct


def gain_worth(seconds: float) -> float:
    """Return the fall in the logarithm of the mean square error for which an effort is made."""
    return constants.WORTH_A_SECOND * seconds**constants.WORTH_EXPONENT


def first_level(spaces: Multiresolution, sites: int) -> int:
    """Return the uniform level on which priors can be compared at little cost. It has two to eight unknowns a site."""
    least, most = constants.FIRST_UNKNOWNS[len(spaces.surface.layout.cells)]
    first = finest_level(spaces.surface, min(max(8 * sites, 3 * least), most), spaces.spline)
    # On one cell a patch the seams would show, unless the patches are many.
    return 1 if first == 0 and effort(spaces, 1, 2) < constants.CHEAP else first
