"""Count a mesh's faults and creases, and find the topology of its repaired copy."""

from typing import Any

import numpy as np

from ...basics.arrays import Array
from ...basics.groups import first_equal_rows, linked_groups
from .chains import Chains, corners_of
from .repair import Welding, repaired
from .triangles import NEXT, Triangles


def faults(vertices: Array, faces: Array, welding: Welding) -> dict[str, int]:
    """Return how often each fault occurs that the patches work round."""
    welded, used = welding.first, np.unique(faces)
    collapsed = (welded[faces] == welded[faces[:, NEXT]]).any(axis=1)
    mesh = Triangles(vertices, welded[faces[welding.is_distinct]])
    whole = repaired(vertices, faces, welding)[0]
    copies = np.bincount(first_equal_rows(np.r_[vertices, whole.vertices])[len(vertices) :], minlength=len(vertices))
    copies[mesh.edges[mesh.faces_at_edge > 2]] = 0
    counts: dict[str, Any] = {
        "unused vertices kept": len(vertices) - len(used),
        "coincident vertices welded": len(used) - len(np.unique(welded[used])),
        "collapsed faces dropped": np.count_nonzero(collapsed),
        "repeated faces dropped": np.count_nonzero(~collapsed) - len(mesh.faces),
        "faces of no area": np.count_nonzero(mesh.areas <= 1e-13 * mesh.lengths[mesh.edge_of_side].max(axis=1) ** 2),
        "non-manifold edges cut": np.count_nonzero(mesh.faces_at_edge > 2),
        "pinched vertices parted": np.count_nonzero(copies > 1),
        "edges between opposed windings": np.count_nonzero(_neighbours(whole)[2]),
    }
    return {name: int(count) for name, count in counts.items()}


def topology(vertices: Array, faces: Array, welding: Welding) -> dict[str, int]:
    """Return the numbers of pieces, boundary loops, handles and so on."""
    mesh = repaired(vertices, faces, welding)[0]
    count, (a, b, opposed) = len(mesh.faces), _neighbours(mesh)
    piece = mesh.component
    # Each face has two sides, and a one-sided piece links them.
    side = linked_groups(2 * count, np.r_[a, a + count], np.r_[b + count * opposed, b + count * ~opposed])
    one_sided = np.bincount(piece[mesh.faces[:, 0]], side[:count] == side[count:]) > 0
    loop = linked_groups(len(piece), *mesh.edges[mesh.faces_at_edge == 1].T)
    loops = np.bincount(
        piece[mesh.on_boundary][np.unique(loop[mesh.on_boundary], return_index=True)[1]], minlength=len(one_sided)
    )
    euler = np.bincount(piece) - np.bincount(piece[mesh.edges[:, 0]]) + np.bincount(piece[mesh.faces[:, 0]])
    return {
        "pieces": len(euler),
        "boundary loops": int(loops.sum()),
        "genus": int((2 - euler - loops)[~one_sided].sum()) // 2,
        "non-orientable pieces": int(one_sided.sum()),
        "Euler characteristic": int(euler.sum()),
    }


def crease_counts(segments: Array) -> tuple[int, int]:
    """Return the numbers of creases and of their corners, from `(n, 2, 3)` ends of edges."""
    points = segments.reshape(-1, 3)
    edges = first_equal_rows(points).reshape(-1, 2)
    is_corner = corners_of(edges, points)
    return Chains.of(edges, is_corner).count, int(is_corner.sum())


def _neighbours(mesh: Triangles) -> tuple[Array, Array, Array]:
    """Return the two faces at each inner edge, and whether their windings disagree."""
    a, b = mesh.twin_sides.T
    return a // 3, b // 3, mesh.faces.ravel()[a] == mesh.faces.ravel()[b]
