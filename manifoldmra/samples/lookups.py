"""Covariates that are known all over a surface, so that a field can look them up by itself."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from ..basics.arrays import Array, numbers
from ..errors import InputError
from ..surfaces.mesh import Mesh
from ..surfaces.patching.nearest import NearestFace
from ..surfaces.surface import Places, Surface
from .classes import coded_labels, holds_classes

AT_VERTEX = 1e-9  # a barycentric coordinate below this is rounding, and must not spread a neighbour's NaN
STEP = 1e-4  # of a cell, for differences


class Lookup(ABC):
    """A function on a surface, which is NaN where it has no value. With `labels`, it gives the number of a class."""

    kind: str  # in a saved file
    surface: Surface
    labels: tuple[str, ...] = ()

    @abstractmethod
    def __call__(self, points: Array) -> Array:
        """Return the values at some finite points of the surface."""

    @property
    @abstractmethod
    def spacings(self) -> Array:
        """The size of its cells along each coordinate of the surface."""

    @abstractmethod
    def state(self) -> dict[str, Array]:
        """Return the arrays from which the class's `from_state` makes the same lookup."""

    @property
    def may_have_gaps(self) -> bool:
        """False only if it is plain that there is a value all over the surface."""
        return True

    def gradients(self, places: Places) -> Array:
        """Return the gradients along the surface."""
        points, tangents = self.surface.chart(self.surface.off_poles(places))
        return along(tangents, differences(self, points, STEP * self.spacings, self.surface.extent))

    def is_same(self, other: "Lookup") -> bool:
        """Tell whether two on one surface give the same values."""
        if self is other or self.kind != other.kind:
            return self is other
        theirs = other.state()
        return all(np.array_equal(own, theirs[key], own.dtype.kind == "f") for key, own in self.state().items())


def differences(function: Callable[[Array], Array], points: Array, steps: Array, extent: Array) -> Array:
    """Return the slope along each coordinate. It is one-sided at the ends of an extent and beside a gap."""
    slopes, middle = np.zeros(points.shape), function(points)
    for axis in np.flatnonzero(np.isfinite(steps)):
        rises, runs = np.zeros(len(points)), np.zeros(len(points))
        for sign in (-1, 1):
            moved = points.copy()
            moved[:, axis] = (points[:, axis] + sign * steps[axis]).clip(*extent[:, axis])
            rise = function(moved) - middle
            rises += np.where(np.isnan(rise), 0, sign * rise)
            runs += np.where(np.isnan(rise), 0, sign * (moved[:, axis] - points[:, axis]))
        np.divide(rises, runs, out=slopes[:, axis], where=runs > steps[axis] / 2)
    slopes[np.isnan(middle)] = np.nan
    return slopes


def along(tangents: Array, vectors: Array) -> Array:
    """Return the part of each vector that lies in its tangent plane."""
    if tangents.shape[1] == tangents.shape[2]:
        return vectors
    return (np.linalg.pinv(tangents) @ (tangents @ vectors[:, :, None]))[:, :, 0]


class FaceFinder:
    """Finds the faces of a mesh at some points. Its arrays ask in turn about the same ones, so the answer is kept."""

    def __init__(self, mesh: Mesh) -> None:
        self.mesh = mesh
        self._last: tuple[Any, Any] = None, None

    def __call__(self, points: Array) -> tuple[Array, Array]:
        """Return the nearest face to each point, and the barycentric coordinates in it."""
        asked, found = self._last
        if asked is not points:
            found = self._nearest(points)[:2]
            self._last = points, found
        return found

    def __reduce__(self) -> tuple[Any, ...]:
        return FaceFinder, (self.mesh,)

    @cached_property
    def _nearest(self) -> NearestFace:
        return NearestFace(self.mesh.vertices, self.mesh.faces)


class OnMesh(Lookup):
    """One of a mesh's arrays. Numbers at the vertices are linear on each face; a class is the nearest vertex's."""

    kind = "mesh"
    surface: Mesh

    def __init__(self, finder: FaceFinder, array: str, values: Array, labels: tuple[str, ...] = ()) -> None:
        self.surface, self.array, self.values, self.labels = finder.mesh, array, values, labels
        self._finder = finder
        if values.shape not in ((len(self.surface.vertices),), (len(self.surface.faces),)):
            raise InputError(f"The mesh's array {array!r} has the shape {values.shape}, so it is no covariate.")
        self.on_faces = len(values) != len(self.surface.vertices)

    @classmethod
    def named(cls, finder: FaceFinder, array: str) -> "OnMesh":
        """Take a point array or a cell array."""
        given: Any = (finder.mesh.cell_data | finder.mesh.point_data)[array]
        given = np.squeeze(given) if np.ndim(given) > 1 else given
        if not holds_classes(array, given):
            return cls(finder, array, numbers(given, f"covariate {array!r}"))
        codes, labels = coded_labels(array, given)
        return cls(finder, array, np.where(codes < 0, np.nan, codes), labels)

    def __call__(self, points: Array) -> Array:
        face, shares = self._finder(points)
        if self.on_faces:
            return self.values[face]
        if self.labels:
            return self.values[self.surface.faces[face, shares.argmax(axis=1)]]
        corners = np.where(shares > AT_VERTEX, self.values[self.surface.faces[face]], 0)
        shares = np.where(shares > AT_VERTEX, shares, 0)
        return np.einsum("nk,nk->n", shares / shares.sum(axis=1, keepdims=True), corners)

    @property
    def spacings(self) -> Array:
        return np.full(3, np.sqrt(self.surface.area / len(self.surface.faces)))

    @property
    def may_have_gaps(self) -> bool:
        return bool(np.isnan(self.values).any())

    def gradients(self, places: Places) -> Array:
        if self.on_faces:
            return np.zeros((len(places.patch), 3))
        corners = self.surface.faces[self._finder(self.surface.chart(places)[0])[0]]
        sides, rises = (own[corners[:, 1:]] - own[corners[:, :1]] for own in (self.surface.vertices, self.values))
        return (np.linalg.pinv(sides) @ rises[:, :, None])[:, :, 0]

    def state(self) -> dict[str, Array]:
        return {"array": np.array(self.array), "values": self.values, "labels": np.array(self.labels, str)}

    @classmethod
    def from_state(cls, finder: FaceFinder, state: Mapping[str, Array]) -> "OnMesh":
        """Undo `state`."""
        return cls(finder, str(state["array"]), state["values"].astype(float), tuple(map(str, state["labels"])))
