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
    owners = np.repeat(voronoi.owner.max() + 1 + mesh.tags, 3).reshape(-1, 3)
    owners[rows] = voronoi.owner[grown_on.faces]
    is_crossed = owners != owners[:, NEXT]
    row, side = np.nonzero(is_crossed[rows])
    ends = np.c_[grown_on.faces[row, side], grown_on.faces[row, np.take(NEXT, side)]]
    edge = mesh.edge_of_side[rows[row], side]
    shares = voronoi.crossings(ends, mesh.lengths[edge])
    shares = np.where(mesh.faces[rows[row], side] == mesh.edges[edge, 0], shares, 1 - shares)
    times = np.bincount(edge, minlength=len(mesh.edges))
    chosen = times > 0
    vertices, on_side = new_vertices(mesh, chosen, np.bincount(edge, shares, len(times))[chosen] / times[chosen])

    is_junction = is_crossed[:, 0] & is_crossed[:, 1] & is_crossed[:, 2]
    junctions, others = np.flatnonzero(is_junction), np.flatnonzero(~is_junction)
    corners, cuts = mesh.faces[junctions], on_side[junctions]
    centres = np.broadcast_to(len(vertices) + np.arange(len(cuts))[:, None], cuts.shape)
    faces, parent = split_faces(vertices, mesh.faces[others], np.where(is_crossed, on_side, -1)[others])
    fans = [
        np.stack(three, axis=2).reshape(-1, 3)
        for three in ([corners, cuts, centres], [corners, centres, cuts[:, PREVIOUS]])
    ]
    faces, parent = np.concatenate([faces, *fans]), np.r_[others[parent], np.tile(np.repeat(junctions, 3), 2)]
    vertices = np.concatenate([vertices, vertices[cuts].mean(axis=1)])

    tags, changed = owners[parent, 0], np.flatnonzero(is_crossed.any(axis=1)[parent])
    kept_corner = (mesh.faces[parent[changed]] == faces[changed].min(axis=1, keepdims=True)).argmax(axis=1)
    tags[changed] = owners[parent[changed], kept_corner]  # each face keeps an old vertex, and those come first
    if (is_unmatched := ((on_side >= 0) & ~is_crossed).any(axis=1)).any():  # cut from across a seam alone
        on_side, some = np.full(faces.shape, -1), is_unmatched[parent]
        found = pair_rows(np.stack([faces[some], faces[some][:, NEXT]], axis=2), mesh.edges[chosen])
        on_side[some] = np.where(found < 0, -1, len(mesh.vertices) + found)
        faces, parent = split_faces(vertices, faces, on_side)
        tags = tags[parent]
    return Triangles(vertices, faces, split_seams(mesh, chosen), tags)
