"""Points from a file whose coordinate system or unit is not that of the field."""

import numpy as np

from ..basics.columns import DEGREES, XYZ, is_length, role
from ..basics.coordinates import Coordinates
from ..basics.degrees import could_be_degrees, turned
from ..basics.systems import converted
from ..io.tables.layout import Layout
from .points import Points


def in_system(points: Points, target: Coordinates) -> Points:
    """Return points in the coordinates of a box of lengths, as far as both sides state theirs."""
    if not target.axes or target.are_degrees:
        return points
    layout, names = Layout.of(points.table.frame), list(points.columns.values())
    if can_be_projected(points, target):
        source = layout.coordinates(dict(zip(DEGREES, names, strict=True)))
        degrees = np.column_stack([turned(points.array[:, 0], 0), points.array[:, 1]])
        return points._replace(columns=dict(zip(XYZ, names, strict=False)), array=converted(degrees, source, target))
    source = layout.coordinates(points.columns)
    return points if source.are_degrees else points._replace(array=converted(points.array, source, target))


def can_be_projected(points: Points, target: Coordinates) -> bool:
    """Tell degrees that are meant for a map whose projection is known.

    Lengths may go under the names lon and lat too, as the samples' own may have done.
    """
    if not target.crs or target.roles != XYZ[:2]:
        return False
    names = list(points.columns.values())
    if tuple(map(role, names)) != DEGREES or any(map(is_length, names)) or role(target.axes[0].title) == "lon":
        return False
    return could_be_degrees(np.column_stack([points.table.numbers(name) for name in names]))
