"""The three kinds of region. Each tells which points of its surface it holds."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...basics.arrays import Array
from ...basics.degrees import in_degrees
from ...errors import InputError
from ..mesh import Mesh
from ..patching.nearest import NearestFace
from ..sphere import Sphere
from ..surface import Surface


@dataclass(frozen=True)
class Predicate:
    """The points for which the caller's function is true."""

    function: Callable[[Array], ArrayLike]

    def contains(self, points: Array) -> Array:
        """Tell which points lie in it."""
        answers = np.asarray(self.function(points))
        if answers.dtype != bool or answers.size != len(points):
            raise InputError(f"A region's function must give one boolean for each of {len(points)} points.")
        return answers.ravel()


@dataclass(frozen=True, eq=False)
class Labelling:
    """A number for each face of a mesh or for each vertex, or -1. A vertex has the third of each face round it."""

    mesh: Mesh
    codes: Array
    on_faces: bool

    def at(self, points: Array) -> Array:
        """Return the number at each point."""
        face, shares, _ = self._nearest(points)
        return self.codes[face if self.on_faces else self.mesh.faces[face, shares.argmax(axis=1)]]

    @cached_property
    def _nearest(self) -> NearestFace:
        return NearestFace(self.mesh.vertices, self.mesh.faces)


@dataclass(frozen=True)
class Parcel:
    """The part of a mesh that has one number."""

    labelling: Labelling
    code: int

    def contains(self, points: Array) -> Array:
        """Tell which points lie in it."""
        return self.labelling.at(points) == self.code


@dataclass(frozen=True)
class Outline:
    """A shape of shapely's: on the sphere in degrees, and elsewhere in x and y.

    If it `is_clipped`, all of it lies on the surface. Otherwise it takes what lies above or below it.
    """

    surface: Surface
    shape: Any
    is_clipped: bool

    def contains(self, points: Array) -> Array:
        """Tell which points lie in it, or on its edge."""
        import shapely

        shapely.prepare(self.shape)
        flat = in_degrees(points) if isinstance(self.surface, Sphere) else points[:, :2]
        return np.asarray(shapely.intersects_xy(self.shape, flat))


Region = Predicate | Parcel | Outline
