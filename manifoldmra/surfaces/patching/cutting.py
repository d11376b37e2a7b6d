"""Cut the faces of a mesh along the borders of its Voronoi cells."""

import numpy as np

from ...basics.arrays import Array
from .subdivide import new_vertices, split_faces, split_seams
from .triangles import NEXT, PREVIOUS, Triangles, pair_rows
from .voronoi import Voronoi


def cut(mesh: Triangles, rows: Array, grown_on: Triangles, voronoi: Voronoi) -> Triangles:
    """Return the mesh with the cells as tags. Other faces keep theirs, after those of the cells.

    The cells were `grown_on` some `rows` of the faces, which may have been opened along seams. Where cells on both
    sides part on one edge of a seam, they do so at one point.
    """
    own = voronoi.owner[grown_on.faces]
    mixed = np.flatnonzero((own[:, 0] != own[:, 1]) | (own[:, 0] != own[:, 2]))
    row, side = np.nonzero(own[mixed] != own[mixed][:, NEXT])
    row = mixed[row]
    ends = np.c_[grown_on.faces[row, side], grown_on.faces[row, np.take(NEXT, side)]]
    edge = mesh.edge_of_side[rows[row], side]
    shares = voronoi.crossings(ends, mesh.lengths[edge])
    shares = np.where(mesh.faces[rows[row], side] == mesh.edges[edge, 0], shares, 1 - shares)
    chosen, number = np.bincount(edge, minlength=len(mesh.edges)) > 0, np.unique(edge, return_inverse=True)[1]
    vertices, on_side = new_vertices(mesh, chosen, np.bincount(number, shares) / np.bincount(number))

    tags = voronoi.owner.max() + 1 + mesh.tags
    tags[rows] = own[:, 0]
    is_whole = (on_side[:, 0] & on_side[:, 1] & on_side[:, 2]) < 0
    near = np.flatnonzero(~is_whole)
    owners = np.repeat(tags[near], 3).reshape(-1, 3)
    owners[np.searchsorted(near, rows[mixed])] = own[mixed]
    vertices, faces, owner = _split(vertices, mesh.faces[near], on_side[near], owners)
    faces = np.concatenate([mesh.faces.compress(is_whole, axis=0), faces])
    return Triangles(vertices, faces, split_seams(mesh, chosen), np.r_[tags[is_whole], owner])


def _split(vertices: Array, whole: Array, on_side: Array, owners: Array) -> tuple[Array, Array, Array]:
    """Return the vertices, the parts of some faces, and the owner of each. Three cells meet in a new vertex."""
    is_crossed = owners != owners[:, NEXT]
    junctions, others = np.flatnonzero(is_crossed.all(axis=1)), np.flatnonzero(~is_crossed.all(axis=1))
    corners, cuts = whole[junctions], on_side[junctions]
    centres = np.broadcast_to(len(vertices) + np.arange(len(cuts))[:, None], cuts.shape)
    faces, parent = split_faces(vertices, whole[others], np.where(is_crossed, on_side, -1)[others])
    fans = [
        np.stack(three, axis=2).reshape(-1, 3)
        for three in ([corners, cuts, centres], [corners, centres, cuts[:, PREVIOUS]])
    ]
    faces, parent = np.concatenate([faces, *fans]), np.r_[others[parent], np.tile(np.repeat(junctions, 3), 2)]
    vertices = np.concatenate([vertices, vertices[cuts].mean(axis=1)])
    # Each part keeps an old vertex, and those come first.
    owner = owners[parent, (whole[parent] == faces.min(axis=1, keepdims=True)).argmax(axis=1)]

    is_left = (on_side >= 0) & ~is_crossed  # cut from across a seam alone
    found = pair_rows(np.stack([faces, faces[:, NEXT]], axis=2), np.c_[whole[is_left], whole[:, NEXT][is_left]])
    faces, parent = split_faces(vertices, faces, np.r_[on_side[is_left], -1][found])
    return vertices, faces, owner[parent]
