"""What a format itself says about its columns. It travels in a frame's `attrs`."""

from collections.abc import Sequence
from typing import Any, NamedTuple


class Layout(NamedTuple):
    """The columns that are fitted only if they are asked for."""

    aside: Sequence[str] = ()  # such as spare coordinates and flags
    axes: Sequence[str] = ()  # along which the same places come again, such as time and depth
    repeated: Sequence[str] = ()  # values that lack one of those axes
    heights: Sequence[str] = ()  # which are fitted if nothing else is measured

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
        return Layout(*([names[name] for name in group if name in names] for group in self))
