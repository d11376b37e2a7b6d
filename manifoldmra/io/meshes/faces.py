"""Polygons as files hold them, and their triangles."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...basics.arrays import Array
from ...basics.limits import MOST_FACES
from ...errors import MeshError


def check_count(count: int, what: str) -> None:
    """Refuse a count of vertices, faces or cells before anything of that size is made."""
    if not 0 <= count <= MOST_FACES:
        raise MeshError(f"It claims {count:,} {what}, and the limit is {MOST_FACES:,}.")


def strip_triangles(sizes: Array, corners: Array) -> Array:
    """Return the triangles of strips, all wound as the first of their strip."""
    position = np.arange(len(corners)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    last, odd = np.flatnonzero(position >= 2), position[position >= 2] % 2
    return np.column_stack([corners[last - 2 + odd], corners[last - 1 - odd], corners[last]])


class Cells(NamedTuple):
    """Finite elements. A block is a shape and its cells' corners. `data` has their rows, block after block."""

    blocks: list[tuple[str, Array]]
    data: Mapping[str, Array]

    @property
    def has_solids(self) -> bool:
        """Whether some cell has a volume."""
        return any(len(corners) and shape not in ("triangle", "quadrangle") for shape, corners in self.blocks)


class PolygonMesh(NamedTuple):
    """Vertices in the file's order, and the corners of all polygons, one polygon after another."""

    vertices: Array
    sizes: Array
    corners: Array
    point_data: dict[str, Array]
    cell_data: Mapping[str, Array] = {}  # with a row for each polygon
    cells: Cells | None = None  # the finite elements whose surface the polygons are

    @classmethod
    def of_triangles(cls, vertices: Array, faces: Array, point_data: dict[str, Array]) -> "PolygonMesh":
        """Return a mesh whose polygons are the rows of `faces`."""
        return cls(np.asarray(vertices), np.full(len(faces), 3), np.ravel(faces), point_data)

    @property
    def polygon_of_triangle(self) -> Array:
        """The polygon that each of `triangles` is a part of."""
        return np.repeat(np.arange(len(self.sizes)), (self.sizes - 2).clip(0))

    def triangles(self) -> Array:
        """Return triangles that cover the polygons, convex or not, in their order."""
        ends = np.cumsum(self.sizes)
        if (wrong := (self.corners < 0) | (self.corners >= len(self.vertices))).any():
            raise MeshError(
                f"Face {np.searchsorted(ends, wrong.argmax(), side='right')} uses vertex {self.corners[wrong][0]}, "
                f"but there are {len(self.vertices)} vertices."
            )
        counts = (self.sizes - 2).clip(0)
        check_count(counts.sum(), "triangles")
        first, faces = np.cumsum(counts) - counts, np.empty((counts.sum(), 3), np.int64)
        for size in np.unique(self.sizes[counts > 0]):
            chosen = np.flatnonzero(self.sizes == size)
            polygons = self.corners[(ends[chosen] - size)[:, None] + np.arange(size)]
            faces[first[chosen, None] + np.arange(size - 2)] = _triangulated(self.vertices, polygons)
        return faces


def _triangulated(vertices: Array, polygons: Array) -> Array:
    """Return `(polygons, size - 2, 3)` vertex numbers: a fan where that stays inside, and clipped ears elsewhere."""
    size = polygons.shape[1]
    faces = polygons[:, [[0, k, k + 1] for k in range(1, size - 1)]]
    if size > 3 and (np.abs(vertices) <= np.float64(1e60)).all():  # `Mesh` refuses the others
        corners = vertices[polygons].astype(float) - vertices[polygons[:, :1]]
        fans = np.cross(corners[:, 1:-1], corners[:, 2:])
        normals = fans.sum(axis=1)
        for polygon in np.flatnonzero((np.einsum("pkc,pc->pk", fans, normals) <= 0).any(axis=1)):
            faces[polygon] = polygons[polygon][_ears(corners[polygon], normals[polygon])]
    return faces


def _ears(corners: Array, normal: Array) -> list[Array]:
    """Cut off, again and again, a convex corner whose triangle holds no other corner."""
    axis = int(np.abs(normal).argmax())
    flat = corners[:, (axis + 1) % 3] + 1j * np.sign(normal[axis]) * corners[:, (axis + 2) % 3]
    left, ears = np.arange(len(flat)), []
    while len(left) > 3:
        ring = flat[left]
        before, after = np.roll(ring, 1), np.roll(ring, -1)
        turns = _turn(before, ring, after)
        blocking = ring[turns <= 0]
        convex = np.flatnonzero(turns > 0)
        tips = convex[np.argsort(np.abs(after - before)[convex], kind="stable")]
        # A polygon that crosses itself may have no ear; then any corner goes.
        tip = next((k for k in tips if not _holds(before[k], ring[k], after[k], blocking)), int(turns.argmax()))
        ears.append(left[[tip - 1, tip, (tip + 1) % len(left)]])
        left = np.delete(left, tip)
    return [*ears, left]


def _turn(a: Array, b: Array, c: Array) -> Array:
    return ((b - a).conj() * (c - a)).imag


def _holds(a: Array, b: Array, c: Array, points: Array) -> bool:
    points = points[(points != a) & (points != b) & (points != c)]
    return bool(((_turn(a, b, points) >= 0) & (_turn(b, c, points) >= 0) & (_turn(c, a, points) >= 0)).any())
