"""Samples on the faces of a mesh."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..basics.arrays import Array, numbers
from ..basics.columns import role
from ..errors import InputError
from ..io.meshes.faces import PolygonMesh
from ..io.tables.frames import frame_of
from ..io.tables.table import Reading, Table
from ..surfaces.mesh import Mesh


class Faces(NamedTuple):
    """Some polygons. Each is one sample, at its centroid and with its area for a weight."""

    centroids: Array
    areas: Array
    corners: Array  # of their triangles
    shares: Array  # of its polygon's area, that each triangle has
    polygon: Array  # of each triangle

    @classmethod
    def of(cls, mesh: PolygonMesh, axes: int) -> "Faces":
        """Return them with so many coordinates."""
        corners = mesh.vertices[mesh.triangles()].astype(float)
        polygon, count = mesh.polygon_of_triangle, len(mesh.sizes)
        sizes = np.linalg.norm(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]), axis=1) / 2
        areas = np.bincount(polygon, sizes, count)
        shares = sizes / np.where(areas > 0, areas, 1)[polygon]
        centroids = np.column_stack([np.bincount(polygon, shares * x, count) for x in corners.mean(axis=1).T])
        centroids[areas == 0] = corners[0, 0]  # such a face has no weight
        return cls(centroids[:, :axes], areas, corners[:, :, :axes], shares, polygon)

    def table(self, path: Path, mesh: PolygonMesh, reading: Reading) -> Table:
        """Return the centroids beside the cell data."""
        arrays = {name: array for name, array in mesh.cell_data.items() if not role(name)}
        return Table(path, frame_of({"points": self.centroids} | arrays), reading)

    def weighted(self, weights: Any) -> Array:
        """Return the areas times any weights."""
        if weights is None:
            return self.areas
        if np.shape(weights) != self.areas.shape:
            raise InputError(f"The weights must have the shape {self.areas.shape}, one for each face.")
        return self.areas * numbers(weights, "weights")


def faces_with_values(mesh: Mesh, values: Any, axes: int) -> Faces | None:
    """Return the faces that some values lie on, or None if those lie on the vertices."""
    count = len(values) if np.ndim(values) else 0
    if count == len(mesh.vertices):
        return None
    for faces in (mesh.faces, mesh.whole.faces):
        if count == len(faces):
            return Faces.of(PolygonMesh.of_triangles(mesh.vertices, faces, {}), axes)
    raise InputError(f"There are {count} values, but {mesh} takes one for each vertex or for each face.")
