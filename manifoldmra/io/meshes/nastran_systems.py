"""Nastran's coordinate systems, each defined by its origin, a point on its z axis and one in its xz plane."""

from typing import NamedTuple

import numpy as np

from ...basics.arrays import Array
from ...errors import MeshError
from .frames import frame_of, from_cylindrical, moved
from .tags import Tags


class System(NamedTuple):
    """CORD1x lists three grid points. CORD2x lists another system, and nine coordinates in that."""

    name: str
    numbers: list[float]


class Grids(NamedTuple):
    """Grid points as they are written, each in its own system."""

    tags: Array
    systems: Array
    points: Array


class Systems:
    """Finds the frames of the systems that are used, which may rest on one another."""

    def __init__(self, systems: dict[float, System], grids: Grids) -> None:
        self._systems = systems
        self._grids = grids
        self._tags = Tags(grids.tags)
        self._frames: dict[float, Array] = {}
        self._begun: set[float] = set()

    def places(self, rows: Array) -> Array:
        """Return the basic coordinates of these grid points."""
        points, systems = self._grids.points[rows], self._grids.systems[rows]
        order, basic = np.argsort(systems), np.empty_like(points)
        for chosen in np.split(order, 1 + np.flatnonzero(np.diff(systems[order]))):
            basic[chosen] = self._to_basic(points[chosen], float(systems[chosen[0]]))
        return basic

    def _to_basic(self, points: Array, system: float) -> Array:
        if system == 0:
            return points
        if system not in self._systems:
            raise MeshError(
                f"It places points in the coordinate system {system:.15g}, which no CORD1 or CORD2 card defines. "
                "Other kinds are not applied."
            )
        kind = self._systems[system].name[-1]
        if kind == "S":  # the angle from the z axis comes first
            radius, polar = points[:, 0], np.radians(points[:, 1])
            points = np.column_stack([radius * np.sin(polar), points[:, 2], radius * np.cos(polar)])
        return moved(points if kind == "R" else from_cylindrical(points), self._frame(system))

    def _frame(self, system: float) -> Array:
        if system not in self._frames:
            if system in self._begun:
                raise MeshError(f"Its coordinate system {system:.15g} is defined in terms of itself.")
            self._begun.add(system)
            origin, on_z, in_xz = self._three_points(self._systems[system])
            zxy = frame_of(origin, on_z - origin, in_xz - origin, f"its coordinate system {system:.15g}")
            self._frames[system] = zxy[:, [1, 2, 0, 3]]
        return self._frames[system]

    def _three_points(self, system: System) -> Array:
        if system.name.startswith("CORD1"):
            return self.places(self._tags.rows(np.array(system.numbers)))
        reference, *coordinates = system.numbers
        return self._to_basic(np.reshape(coordinates, (3, 3)), reference)
