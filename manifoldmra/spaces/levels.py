"""How large the levels of a surface are, without building them."""

from math import prod

from ..splines.bspline import CUBIC
from ..splines.spline import Spline
from ..surfaces.surface import Surface


def tensor_size(surface: Surface, level: int, spline: Spline) -> int:
    """Return the number of tensor splines on all patches, which is a little over the dimension of V_j."""
    return surface.layout.count * prod((cells << level) + spline.degree for cells in surface.layout.cells)


def finest_level(surface: Surface, size: int, spline: Spline = CUBIC) -> int:
    """Return the finest level with at most so many tensor splines, or else 0."""
    return sum(tensor_size(surface, level, spline) <= size for level in range(1, 40))


def least_level(surface: Surface, cells: int) -> int:
    """Return the coarsest level with so many cells along each side of a patch that has ends."""
    layout = surface.layout
    fewest = min((count for count, closed in zip(layout.cells, layout.periodic, strict=True) if not closed), default=0)
    return ((cells - 1) // fewest).bit_length() if fewest else 0
