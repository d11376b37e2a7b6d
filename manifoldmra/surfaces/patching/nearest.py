"""The nearest point of a set of triangles."""

from typing import Any

import numpy as np

from ...basics.arrays import Array
from .triangles import norms

THINNEST = 1e-13  # faces whose height is under this share of their length have no usable normal


class NearestFace:
    """A search tree over the faces that have an area."""

    def __init__(self, vertices: Array, faces: Array) -> None:
        import igl

        self._arguments = vertices, faces
        a, b, c = (vertices.take(corner, axis=0) for corner in faces.T)
        longest = np.max([norms(end - start) for start, end in ((a, b), (b, c), (c, a))], axis=0)
        self._kept = np.flatnonzero(norms(np.cross(b - a, c - a)) > THINNEST * longest**2)
        self._vertices, self._faces = vertices, np.ascontiguousarray(faces[self._kept], np.int64)
        self._tree = igl.AABB()
        self._tree.init(self._vertices, self._faces)

    def __reduce__(self) -> tuple[Any, ...]:  # libigl's tree cannot be copied or pickled
        return NearestFace, self._arguments

    def __call__(self, points: Array) -> tuple[Array, Array, Array]:
        """Return the nearest face to each point, the barycentric coordinates in it, and the distance."""
        squares, face, nearest = self._tree.squared_distance(self._vertices, self._faces, points)
        a, b, c = (self._vertices[corner] - nearest for corner in self._faces[face].T)
        normal = np.cross(b - a, c - a)
        shares = np.column_stack([(np.cross(p, q) * normal).sum(axis=1) for p, q in ((b, c), (c, a), (a, b))]).clip(0)
        return self._kept[face], shares / shares.sum(axis=1, keepdims=True), np.sqrt(squares)
