"""From the points of a surface to the coordinates of a raster or of another field."""

import json
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..basics.arrays import Array
from ..basics.columns import DEGREES
from ..basics.coordinates import Coordinates
from ..basics.degrees import could_be_degrees, in_degrees
from ..basics.systems import WGS_84, converted, is_plain_degrees, is_rotated, required_system
from ..errors import InputError
from ..surfaces.sphere import Sphere
from ..surfaces.surface import Surface

LON_LAT = Coordinates.named({role: role for role in DEGREES})
FLAT = 1e-9  # of a surface's diameter: a lesser height is rounding
PROBES = 2000


class Conversion(NamedTuple):
    """Where only one side states its system, the numbers are taken to be the same on both."""

    source: Coordinates
    target: Coordinates
    from_sphere: bool

    @classmethod
    def of(cls, surface: Surface, source: Coordinates, target: Coordinates, title: str) -> "Conversion":
        """`source` is what is known of the surface's coordinates. `title` names the target in messages."""
        if isinstance(surface, Sphere):
            source = replace(LON_LAT, crs=source.crs if is_geographic(Coordinates(crs=source.crs)) else "")
        elif not could_be_degrees(_plane(surface.extent)) and source.are_degrees and not source.crs:
            source = Coordinates()  # metres may go under the names lon and lat too
        if is_geographic(target) and not (source.crs or source.are_degrees):
            if not (is_flat(surface) and could_be_degrees(_plane(surface.extent))):
                raise InputError(
                    f"{title} is in degrees, but the coordinates of {surface} are not, and nothing tells their system."
                )
        elif is_geographic(target) and not target.crs and not is_geographic(source):
            target = replace(target, crs=WGS_84)
        return cls(source, target, isinstance(surface, Sphere))

    def __call__(self, points: Array) -> Array:
        """Return as many coordinates as the points have; of the sphere, two. They are NaN if there are none."""
        return converted(in_degrees(points) if self.from_sphere else points, self.source, self.target)

    @property
    def gives_degrees(self) -> bool:
        """Whether the first coordinate is a longitude."""
        return is_geographic(self.target) or (not self.target.crs and is_geographic(self.source))

    def state(self) -> Array:
        """Return it as one text."""
        return np.array(json.dumps([self.source.state(), self.target.state(), self.from_sphere]))

    @classmethod
    def from_state(cls, state: Array) -> "Conversion":
        """Undo `state`."""
        source, target, from_sphere = json.loads(str(state))
        return cls(Coordinates.from_state(source), Coordinates.from_state(target), bool(from_sphere))


def is_geographic(coordinates: Coordinates) -> bool:
    """Tell longitudes and latitudes in degrees, by their system or else by their names."""
    if not coordinates.crs:
        return coordinates.roles[:2] == DEGREES
    system = required_system(coordinates.crs)
    return is_plain_degrees(system) or is_rotated(system)


def is_flat(surface: Surface) -> bool:
    """Tell a box, or a surface in a plane z = constant."""
    return surface.sides is not None or bool(np.ptp(surface.extent[:, 2]) <= FLAT * surface.diameter)


def probes_of(surface: Surface) -> Array:
    """Return points all over a surface, which are the same at each call."""
    return surface.sample(PROBES, seed=0)


def _plane(points: Array) -> Array:
    return points[:, :2] if points.shape[1] > 1 else np.pad(points, ((0, 0), (0, 1)))
