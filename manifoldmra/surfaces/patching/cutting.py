"""Cut a mesh into its Voronoi cells."""

from typing import NamedTuple

import numpy as np

from ...basics.arrays import Array
from ...basics.groups import grouped_order
from .subdivide import new_vertices, split_faces
from .triangles import NEXT, PREVIOUS, Triangles
from .voronoi import Voronoi


class Pieces(NamedTuple):
    """The cells as separate meshes in one table, cell after cell. A vertex on a seam has a copy in each."""

    mesh: Triangles
    cell: Array  # of each vertex
    original: Array  # of each vertex: its number before the cells came apart
    is_corner: Array  # of each vertex: whether three cells meet there, or two and the boundary
    on_rim: Array  # of each vertex: whether it lies on the boundary of the whole surface


def faulty_cells(mesh: Triangles, owner: Array) -> Array:
    """Tell which cells would not be discs with three or more corners."""

    def count(cells: Array) -> Array:
        return np.bincount(cells.ravel(), minlength=owner.max() + 1)

    at_edges, at_faces = owner[mesh.edges], owner[mesh.faces]
    inner_edges = at_edges[:, 0] == at_edges[:, 1]
    changes = (at_faces != at_faces[:, NEXT]).sum(axis=1)
    euler = count(owner) - count(at_edges[inner_edges, 0]) + count(at_faces[changes == 0, 0])
    corners = count(at_faces[changes == 3]) + count(at_edges[~inner_edges & (mesh.faces_at_edge == 1)])
    return (euler != 1) | (corners < 3)


def cut_apart(mesh: Triangles, voronoi: Voronoi) -> Pieces:
    """Cut the faces where the distances to two seeds are equal, and take the cells apart."""
    crossed = voronoi.owner[mesh.edges[:, 0]] != voronoi.owner[mesh.edges[:, 1]]
    vertices, on_side = new_vertices(mesh, crossed, voronoi.crossings(mesh.edges[crossed], mesh.lengths[crossed]))
    junction = (on_side >= 0).all(axis=1)
    corners, cuts = mesh.faces[junction], on_side[junction]
    centres = np.broadcast_to(len(vertices) + np.arange(len(cuts))[:, None], cuts.shape)
    faces = np.concatenate(
        [
            split_faces(vertices, mesh.faces[~junction], on_side[~junction]),
            np.stack([corners, cuts, centres], axis=2).reshape(-1, 3),
            np.stack([corners, centres, cuts[:, PREVIOUS]], axis=2).reshape(-1, 3),
        ]
    )
    vertices = np.concatenate([vertices, vertices[cuts].mean(axis=1)])
    cut_rim = mesh.faces_at_edge[crossed] == 1
    is_corner = np.r_[np.zeros(len(mesh.vertices), bool), cut_rim, np.ones(len(cuts), bool)]
    on_rim = np.r_[mesh.on_boundary, cut_rim, np.zeros(len(cuts), bool)]

    cell = voronoi.owner[faces.min(axis=1)]  # each face keeps one of the old vertices, which come first
    order = grouped_order(cell, 0)[0]
    cell, faces = cell[order], faces.take(order, axis=0)
    is_new = faces >= len(mesh.vertices)
    keys = cell[:, None] * len(vertices) + faces
    old_keys = voronoi.owner * len(vertices) + np.arange(len(mesh.vertices))
    copies, number = np.unique(np.r_[old_keys, keys[is_new]], return_inverse=True)
    faces = number[np.where(is_new, 0, faces)]
    faces[is_new] = number[len(old_keys) :]
    cell, original = np.divmod(copies, len(vertices))
    separate = Triangles(vertices.take(original, axis=0), faces)
    return Pieces(separate, cell, original, is_corner[original], on_rim[original])
