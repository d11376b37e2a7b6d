"""The joins by name, and where each can be used."""

from ...basics.arrays import whole_number
from ...errors import InputError
from ...splines.spline import Spline
from ...surfaces.surface import Surface
from .extend import Extend
from .glue import Glue
from .join import Join
from .overlap import Overlap

NAMES = ("glue", "extend", "overlap")


def make_join(surface: Surface, spline: Spline, name: object, continuity: object) -> Join:
    """Return the join, or say why this surface or spline cannot have it."""
    if not isinstance(name, str) or name not in NAMES:
        raise InputError(f"The join must be one of {', '.join(map(repr, NAMES))}, not {name!r}.")
    order = whole_number(continuity, "continuity", 0, 2)
    if order and name != "extend":
        raise InputError("Only join='extend' takes a continuity: 'glue' has 0, and 'overlap' that of the spline.")
    if order > spline.continuity:
        raise InputError(f"{spline} is too rough for the continuity {order}: it has only {spline.continuity} itself.")
    if name == "glue" or not (surface.layout.across >= 0).any():  # with no seam, all joins are the same
        return Glue(surface)
    if name == "overlap":
        return Overlap(surface)
    if surface.why_not_continued is None:
        return Extend(surface, spline, order)
    if order:
        raise InputError(
            f"join='extend' cannot have the continuity {order} here: {surface.why_not_continued}. "
            "For a field with no kinks on the seams, use join='overlap'."
        )
    return Glue(surface)  # Hestenes' extension of order 0 is reflection, which needs no continued chart
