"""The ring torus, as a grid of patches in its two angles."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from ..basics.arrays import Array, real_number
from ..errors import InputError
from .layout import Layout
from .surface import Places, Surface

ROUND_TUBE, MOST_ROUND_RING = 3, 48  # patches


class Torus(Surface):
    """A tube of radius `minor` round the circle of radius `major` about the z axis."""

    def __init__(self, major: float, minor: float) -> None:
        self._radii = real_number(major, "major radius"), real_number(minor, "minor radius")
        if minor >= major:
            raise InputError(f"A torus needs minor < major, or it cuts itself; but they are {minor:g} and {major:g}.")
        self._counts = np.array([min(int(ROUND_TUBE * major / minor + 0.4999), MOST_ROUND_RING), ROUND_TUBE])

    def __repr__(self) -> str:
        return f"Torus({self.major:g}, {self.minor:g})"

    @property
    def major(self) -> float:
        """The radius of the ring."""
        return self._radii[0]

    @property
    def minor(self) -> float:
        """The radius of the tube."""
        return self._radii[1]

    @property
    def area(self) -> float:
        return 4 * np.pi**2 * self.major * self.minor

    @property
    def extent(self) -> Array:
        return np.outer([-1, 1], [self.major + self.minor] * 2 + [self.minor])

    @cached_property
    def layout(self) -> Layout:
        patches = np.arange(self._counts.prod())
        corners = [self._patch(self._cell(patches) + step) for step in np.ndindex(2, 2)]
        return Layout.of_quads(np.column_stack(corners), patches)

    def chart(self, places: Places) -> tuple[Array, Array]:
        steps = 2 * np.pi / self._counts
        ring, tube = ((self._cell(places.patch) + places.coordinates) * steps).T
        outwards = np.column_stack([np.cos(ring), np.sin(ring), 0 * ring])
        across, height = self.minor * np.cos(tube)[:, None], self.minor * np.sin(tube)[:, None]
        up, radius = np.array([0, 0, 1]), self.major + across
        tangents = np.stack([radius * np.cross(up, outwards), across * up - height * outwards], axis=1)
        return radius * outwards + height * up, tangents * steps[:, None]

    def nearest(self, points: Array) -> tuple[Places, Array]:
        x, y, z = points.T
        across = np.hypot(x, y) - self.major
        turns = np.column_stack([np.arctan2(y, x), np.arctan2(z, across)]) / (2 * np.pi) * self._counts
        cell = np.floor(turns)
        return Places(self._patch(cell.astype(np.int64)), turns - cell), np.abs(np.hypot(across, z) - self.minor)

    def continued(self, places: Places, margin: float) -> tuple[Array, Places]:
        steps = np.array(list(np.ndindex(3, 3))) - 1
        coordinates = places.coordinates[:, None] - steps
        rows, step = np.nonzero((np.abs(coordinates - 0.5) < 0.5 + margin).all(axis=2))
        return rows, Places(self._patch(self._cell(places.patch[rows]) + steps[step]), coordinates[rows, step])

    def state(self) -> dict[str, Array]:
        return {"radii": np.array(self._radii)}

    @classmethod
    def from_state(cls, state: Mapping[str, Array]) -> "Torus":
        """Undo `state`."""
        return cls(*state["radii"].tolist())

    def _cell(self, patch: Array) -> Array:
        return np.column_stack(np.divmod(patch, ROUND_TUBE))

    def _patch(self, cell: Array) -> Array:
        return (cell % self._counts) @ [ROUND_TUBE, 1]
