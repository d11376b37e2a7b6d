"""An interval, a rectangle or a block, as one patch."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..basics.arrays import Array, numbers, read_only, whole_number
from ..basics.columns import DEGREES, XYZ, by_name
from ..basics.degrees import could_be_degrees, turned
from ..errors import InputError, warn
from .layout import Layout
from .polygon import PolygonSurface
from .surface import Places, Surface

MOST_DEFAULT_CELLS = 32  # along one side, so that level 0 of a very thin box stays small
GRID_STEPS = {1: (1024, 65536), 2: (256, 1024), 3: (48, 96)}  # the least and the most, along a box's longest side


class Box(Surface):
    """The box `[(low, high), ...]` in 1, 2 or 3 dimensions.

    `cells` is the count along each side at level 0; by default the cells are nearly square.
    `periodic` joins opposite ends. Each may be one value, or one for each side.
    """

    tolerance, may_be_ambient = 1e-6, False
    sides: Array

    def __init__(
        self, bounds: ArrayLike, cells: int | Sequence[int] | None = None, periodic: bool | Sequence[bool] = False
    ) -> None:
        table = np.atleast_2d(numbers(bounds, "bounds")).copy()
        if table.ndim != 2 or table.shape[1] != 2 or not 1 <= len(table) <= 3:
            raise InputError(f"A box needs 1 to 3 pairs (low, high), not bounds of the shape {table.shape}.")
        for side, (low, high) in enumerate(table):
            if not -np.inf < low < high < np.inf:
                raise InputError(f"Side {side} of the box runs from {low:g} to {high:g}; it needs finite low < high.")
        self._bounds, self.sides = read_only(table), table[:, 1] - table[:, 0]
        self.coordinate_count = len(table)
        self.has_default_cells = cells is None
        if cells is None:
            cell = max(self.sides.min(), self.sides.max() / MOST_DEFAULT_CELLS)
            cells = np.floor(self.sides / cell + 0.5 + 1e-9).clip(1).astype(int).tolist()
        self._layout = Layout.single(
            tuple(whole_number(count, "number of cells", 1) for count in self._each_side(cells, "cells")),
            tuple(bool(flag) for flag in self._each_side(periodic, "periodic")),
        )
        if np.asarray(periodic).dtype != bool:
            raise InputError(f"`periodic` must be True or False, or a list of those for each side, not {periodic!r}.")

    def _each_side(self, value: object, name: str) -> list[object]:
        given = np.ravel(np.array(value, dtype=object)).tolist()
        if len(given) not in (1, len(self.sides)):
            raise InputError(f"`{name}` has {len(given)} entries, but the box has {len(self.sides)} sides.")
        return given * (len(self.sides) // len(given))

    def with_cells(self, cells: Sequence[int]) -> "Box":
        """Return the same box with other cells."""
        return Box(self.bounds, cells, self.layout.periodic)

    def __repr__(self) -> str:
        bounds, periodic = ", ".join(f"({low:g}, {high:g})" for low, high in self.bounds), list(self.layout.periodic)
        return f"Box([{bounds}], periodic={periodic})" if any(periodic) else f"Box([{bounds}])"

    @property
    def bounds(self) -> Array:
        """One row (low, high) for each side."""
        return self._bounds

    @property
    def area(self) -> float:
        return float(self.sides.prod())

    @property
    def extent(self) -> Array:
        return self.bounds.T

    @property
    def layout(self) -> Layout:
        return self._layout

    def chart(self, places: Places) -> tuple[Array, Array]:
        tangents = np.broadcast_to(np.diag(self.sides), (len(places.patch), len(self.sides), len(self.sides)))
        return self.bounds[:, 0] + places.coordinates * self.sides, tangents

    def point_table(self, points: ArrayLike, first_row: int = 0) -> Array:
        count = self.coordinate_count
        roles, table = by_name(points, [XYZ[:2], DEGREES] if count == 2 else [XYZ[:count]])
        return super().point_table(self.from_degrees(table) if roles == DEGREES else table)

    def from_degrees(self, points: Array) -> Array:
        """Turn the longitudes that lie outside the box towards it, unless its bounds cannot be degrees."""
        if not could_be_degrees(self.extent):
            return points
        (west, east), (lon, lat) = self.bounds[0], points.T
        return np.column_stack([np.where((lon < west) | (lon > east), turned(lon, (west + east) / 2), lon), lat])

    def nearest(self, points: Array) -> tuple[Places, Array]:
        scaled = (points - self.bounds[:, 0]) / self.sides
        scaled[:, np.array(self.layout.periodic)] %= 1
        inside = scaled.clip(0, 1)
        return Places(np.zeros(len(points), np.int64), inside), np.linalg.norm((scaled - inside) * self.sides, axis=1)

    def warn_of_unequal_sides(self) -> None:
        """Say so if a fit in the box's own metric is likely a mistake."""
        cells = self.sides / self.layout.cells
        if cells.max() > 100 * cells.min() and max(self.layout.cells) == MOST_DEFAULT_CELLS:
            warn(
                f"The sides of {self} differ by a factor of {self.sides.max() / self.sides.min():.0f}, but with these "
                "settings a fit is equally smooth in all directions. If their units differ, leave the settings out."
            )

    def random_points(self, count: int, generator: np.random.Generator) -> Array:
        return self.bounds[:, 0] + generator.random((count, len(self.sides))) * self.sides

    def grid_axes(self, cells: int) -> list[Array]:
        """Return the coordinates of a grid that resolves a space with so many cells along the longest side."""
        steps = np.clip(2 * cells, *GRID_STEPS[len(self.sides)])
        counts = np.ceil(steps * self.sides / self.sides.max()).clip(steps // 4).astype(int)
        return [np.linspace(low, high, count + 1) for (low, high), count in zip(self.bounds, counts, strict=True)]

    def state(self) -> dict[str, Array]:
        layout = self.layout
        return {"bounds": self.bounds, "cells": np.array(layout.cells), "periodic": np.array(layout.periodic)}

    @classmethod
    def from_state(cls, state: Mapping[str, Array]) -> "Box":
        """Undo `state`."""
        return cls(state["bounds"], state["cells"].tolist(), state["periodic"].tolist())


def is_in_degrees(surface: Surface, roles: Sequence[str]) -> bool:
    """Tell whether this is a box or a polygon in degrees. Metres may go under the names lon and lat too."""
    if isinstance(surface, PolygonSurface):
        return surface.coordinates.are_degrees or (tuple(roles) == DEGREES and surface.may_be_degrees)
    if not isinstance(surface, Box) or tuple(roles) != DEGREES:
        return False
    return bool((np.abs(surface.bounds).max(axis=1) <= [720, 90 + 1e-9]).all())
