"""What a format itself says about its columns. It travels in a frame's `attrs`."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from ...basics.limits import MOST_EPSG


class Layout(NamedTuple):
    """The columns that are fitted only if they are asked for, and what the coordinates are."""

    aside: Sequence[str] = ()  # such as spare coordinates and flags
    axes: Sequence[str] = ()  # along which the same places come again, such as time and depth
    repeated: Sequence[str] = ()  # values that lack one of those axes
    heights: Sequence[str] = ()  # which are fitted if nothing else is measured
    epsg: int | None = None  # the code of the coordinates' system

    @classmethod
    def of(cls, frame: Any) -> "Layout":
        """Return that of a frame. Most formats say nothing."""
        return frame.attrs.get("layout", cls())

    def on(self, frame: Any) -> Any:
        """Return the frame, with this layout."""
        frame.attrs["layout"] = self
        return frame

    def renamed(self, names: dict[str, str]) -> "Layout":
        """Return it for the columns' new names."""
        aside, axes, repeated, heights = ([names[name] for name in group if name in names] for group in self[:4])
        return Layout(aside, axes, repeated, heights, self.epsg)


def epsg_in(text: str) -> int | None:
    """Return the code in a name such as `urn:ogc:def:crs:EPSG::32633`, or the one that ends some well-known text."""
    found = re.search(r'EPSG\W{1,3}(?:[\d.]+:)?(\d{4,5})"?(?:\]\])?$', text.strip(), re.IGNORECASE)
    return int(found[1]) if found and int(found[1]) < MOST_EPSG and text.count("]", found.start()) in (0, 2) else None
