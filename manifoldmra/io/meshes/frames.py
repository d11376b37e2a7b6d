"""Local coordinate systems, and meshes that are placed by them. A frame is a 4 × 4 matrix that acts on columns."""

from collections.abc import Mapping

import numpy as np

from ...basics.arrays import Array
from ...errors import MeshError
from .faces import Cells, PolygonMesh, check_count


def frame_of(origin: Array, first: Array, second: Array, what: str) -> Array:
    """Return the frame whose x axis runs along `first`, and whose xy plane holds `second`, at a positive y."""
    normal = np.cross(first, second)
    if not np.linalg.norm(normal) > 1e-12 * np.linalg.norm(first) * np.linalg.norm(second):
        raise MeshError(f"The points that define {what} lie on one line.")
    x, z = first / np.linalg.norm(first), normal / np.linalg.norm(normal)
    return np.r_[np.column_stack([x, np.cross(z, x), z, origin]), [[0, 0, 0, 1]]]


def moved(points: Array, frame: Array) -> Array:
    """Return the global coordinates of points that are given in a frame."""
    return points @ frame[:3, :3].T + frame[:3, 3]


def from_cylindrical(points: Array) -> Array:
    """Take a radius, an angle in degrees and a height to x, y and z."""
    radius, angle, height = points.T
    return np.column_stack([radius * np.cos(np.radians(angle)), radius * np.sin(np.radians(angle)), height])


def assembled(parts: list[tuple[PolygonMesh, Array]]) -> PolygonMesh:
    """Return one mesh of parts that have the same arrays, each in its frame."""
    meshes = [mesh for mesh, _ in parts]
    counts = [len(mesh.vertices) for mesh in meshes]
    check_count(sum(counts), "vertices")
    check_count(sum(len(mesh.sizes) for mesh in meshes), "faces")
    firsts = np.cumsum(counts) - counts
    return PolygonMesh(
        np.concatenate([moved(mesh.vertices, frame) for mesh, frame in parts]),
        np.concatenate([mesh.sizes for mesh in meshes]),
        np.concatenate([mesh.corners + first for mesh, first in zip(meshes, firsts, strict=True)]),
        _joined([mesh.point_data for mesh in meshes]),
        _joined([mesh.cell_data for mesh in meshes]),
        _joined_cells([mesh.cells for mesh in meshes], firsts),
    )


def _joined_cells(parts: list[Cells | None], first_vertices: Array) -> Cells | None:
    blocks, data = [], []
    for cells, first in zip(parts, first_vertices, strict=True):
        if cells is None:
            return None
        blocks += [(shape, corners + first) for shape, corners in cells.blocks]
        data.append(cells.data)
    return Cells(blocks, _joined(data))


def _joined(parts: list[Mapping[str, Array]]) -> dict[str, Array]:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
