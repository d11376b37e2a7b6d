"""What a format itself says about its columns. It travels in a frame's `attrs`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from ...basics.coordinates import Axis, Coordinates


class Layout(NamedTuple):
    """The columns that are fitted only if they are asked for, and what the coordinates are."""

    aside: Sequence[str] = ()  # such as spare coordinates and flags
    axes: Sequence[str] = ()  # along which the same places come again, such as time and depth
    repeated: Sequence[str] = ()  # values that lack one of those axes
    heights: Sequence[str] = ()  # which are fitted if nothing else is measured
    stated: Sequence[Axis] = ()  # the units of columns, each under its title
    projected: str = ""  # the coordinate reference system of x and y
    geographic: str = ""  # that of lon and lat
    along_grid: Sequence[str] = ()  # values that, if they are components, may follow a rotated or projected grid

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
        stated = [replace(axis, title=names[axis.title]) for axis in self.stated if axis.title in names]
        along_grid = [names[name] for name in self.along_grid if name in names]
        return Layout(aside, axes, repeated, heights, stated, self.projected, self.geographic, along_grid)

    def coordinates(self, columns: Mapping[str, str], by: str | None = None) -> Coordinates:
        """Return what is known of the column for each role, and of the one that labels a series."""
        named, stated = Coordinates.named(columns), {axis.title: axis for axis in self.stated}
        series = stated.get(by) if by else None
        if named.are_degrees:
            return Coordinates(named.axes, self.geographic, series)
        axes = tuple(_completed(axis, stated.get(axis.title, axis)) for axis in named.axes)
        # Degrees or other columns that were renamed x and y are not in the file's projection.
        is_projected = named.roles[:2] == ("x", "y") and all(
            axis.title in stated and stated[axis.title].role in ("x", "y") for axis in axes[:2]
        )
        return Coordinates(axes, self.projected if is_projected else "", series)


def _completed(named: Axis, stated: Axis) -> Axis:
    """A unit that the file states goes before one in the column's name."""
    return replace(stated, role=named.role, unit=stated.unit or named.unit)
