"""What any layout must hold. Each check raises a `LayoutError`."""

import numpy as np

from ...basics.arrays import Array
from ..layout import Layout
from .atlas import Atlas
from .failure import LayoutError
from .pieces import Pieces
from .triangles import Triangles
from .unrolling import flat_areas

FOLDED = 1e-6  # the share of a polygon that rounding may cover twice


def check_cells(pieces: Pieces, is_corner: Array) -> None:
    """Each cell is a disc with three corners or more."""
    if pieces.holes.any() or pieces.mesh.faces_at_edge.max() > 2:
        raise LayoutError("a cell is no disc")
    if pieces.total(is_corner[pieces.original] & pieces.mesh.on_boundary).min() < 3:
        raise LayoutError("a cell has fewer than three corners")


def check_atlas(atlas: Atlas, mesh: Triangles) -> None:
    """The faces of each cell cover its polygon once, and the patches join up to the topology of the mesh."""
    areas, quads = flat_areas(atlas.flat @ [1, 1j], atlas.faces), atlas.quads @ [1, 1j]
    if not (areas > 0).all():
        raise LayoutError("a face has no area in its chart")
    covered = np.bincount(atlas.vertex_cell[atlas.faces[:, 0]], areas)
    polygons = np.bincount(atlas.patch_cell, np.abs((quads[:, 3].conj() * (quads[:, 2] - quads[:, 1])).imag) / 2)
    if not np.allclose(covered, polygons, rtol=FOLDED, atol=0):
        raise LayoutError("a chart folds over")

    layout = Layout.of_quads(atlas.corners)
    edges = np.count_nonzero(layout.across >= 0) // 2 + np.count_nonzero(layout.across < 0)
    euler = len(np.unique(layout.corners)) - edges + layout.count
    if euler != len(mesh.vertices) - len(mesh.edges) + len(mesh.faces):
        raise LayoutError("neighbouring patches do not meet")
