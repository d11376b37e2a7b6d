"""What is known of the coordinates of some places. Readers give it, a field keeps it, and writers take it."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from .columns import DEGREES, unit_in


@dataclass(frozen=True)
class Axis:
    """One coordinate. What is not known is empty."""

    role: str  # "lon", "lat", "x", "y" or "z"; or none, as for the dates of a series
    title: str  # as the samples' column was called
    unit: str = ""  # as the CF conventions spell it. Longitudes and latitudes need none: they are degrees.
    positive: str = ""  # "up" or "down", on a vertical axis
    calendar: str = ""  # of a time, if it is not the usual one

    @property
    def label(self) -> str:
        """The title with the unit, for a picture."""
        return f"{self.title} ({self.unit})" if self.unit not in ("", "1") and not unit_in(self.title) else self.title


@dataclass(frozen=True)
class Coordinates:
    """The axes of some places, and their coordinate reference system."""

    axes: tuple[Axis, ...] = ()
    crs: str = ""  # a code such as "EPSG:32633", or well-known text. Degrees without one are taken as WGS 84.
    series: Axis | None = None  # along which the labels of a series lie

    @classmethod
    def named(cls, columns: Mapping[str, str], crs: str = "") -> "Coordinates":
        """Return what the name of the column for each role tells, such as the unit in `x (km)`."""
        return cls(tuple(Axis(role, name, unit_in(name)) for role, name in columns.items()), crs)

    @property
    def roles(self) -> tuple[str, ...]:
        """That of each axis."""
        return tuple(axis.role for axis in self.axes)

    @property
    def titles(self) -> dict[str, str]:
        """The title for each role."""
        return {axis.role: axis.title for axis in self.axes}

    @property
    def are_degrees(self) -> bool:
        """Whether they are called longitude and latitude."""
        return self.roles == DEGREES

    @property
    def epsg(self) -> int | None:
        """The system's code, if it has one of EPSG's."""
        authority, _, code = self.crs.partition(":")
        return int(code) if authority == "EPSG" and code.isdecimal() else None

    def axis(self, role: str) -> Axis:
        """Return the axis with a role, or one of which nothing else is known."""
        return next((axis for axis in self.axes if axis.role == role), Axis(role, ""))

    def state(self) -> dict[str, Any]:
        """Return it as JSON can hold it."""
        return asdict(self)

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> "Coordinates":
        """Undo `state`."""

        def axis(entries: Mapping[str, Any]) -> Axis:
            return Axis(**{name: str(entry) for name, entry in dict(entries).items()})

        series = axis(state["series"]) if state["series"] else None
        return cls(tuple(map(axis, state["axes"])), str(state["crs"]), series)
