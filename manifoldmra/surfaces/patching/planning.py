"""Cut a mesh into patches. Lengths here are those of the mesh scaled to unit area.

Creases part the mesh into regions. A region that cannot be unrolled is cut into Voronoi cells. Regions and cells are
then divided along straight lines until they are convex, and each becomes a polygon with a quad at each corner.
If that takes too much work or gives patches that are not valid, `plain` makes the cells.
"""

import numpy as np

from ...basics.arrays import Array
from ...errors import warn
from .atlas import Atlas
from .corners import find_corners
from .creases import find_creases
from .dividing import MOST_CORNERS, Divided, divided
from .failure import LayoutError
from .flattening import flatten
from .flipping import flipped
from .pieces import Pieces
from .plain import grown_cells, single_faces
from .polygons import lay_out
from .repair import Welding, repaired
from .seeding import voronoi_cells
from .stretching import relaxed
from .subdivide import in_parts
from .triangles import Triangles
from .tubes import lengthwise_seams
from .unrolling import unrolled
from .validity import check_atlas, check_cells

JITTER = 1e-7
SIDE = 0.2  # that a polygon's side should have, at the most
EDGES_A_SIDE = 5.9
STRETCH_ROUNDS = 12
LEAST_DIVIDED = 0.04  # area of a Voronoi cell for each corner, in square sides, below which lines would leave slivers
EVEN, NEGLIGIBLE = 0.2, 0.007  # patches under this share of the mean area should cover no more than that of the mesh
MOST_FOR_EVENNESS = 2000  # patches
MOST_SIDES = 2000  # along all seams and boundaries, beyond one for each face


def plan_atlas(vertices: Array, faces: Array, welding: Welding, centre: Array, scale: float) -> tuple[Atlas, bool]:
    """Return the patches of a mesh that is moved and scaled to unit area, and whether they are of a plainer kind."""
    mesh, copy_of = shaken(vertices, faces, welding, centre, scale)
    try:
        regions, is_curved = _regions(mesh.changed(seams=find_creases(mesh)))
        return _atlas(_even_cells(regions, is_curved), mesh, copy_of), False
    except LayoutError as failure:
        cause = str(failure)
    try:
        atlas, kind = _atlas(grown_cells(mesh, SIDE), mesh, copy_of), "plainer ones that ignore its creases"
    except LayoutError:
        atlas, kind = _atlas(single_faces(mesh), mesh, copy_of), "three on each face"
    warn(f"The mesh cannot have the usual patches, because {cause}. It gets {kind}, so fits may be less accurate.")
    return atlas, True


def _atlas(found: Divided, mesh: Triangles, copy_of: Array) -> Atlas:
    """Map the cells of a mesh onto their polygons, and check the result."""
    check_cells(found.pieces, found.is_corner)
    pieces = found.pieces.supple(found.keeps_shape, SIDE / EDGES_A_SIDE) if found.keeps_shape.any() else found.pieces
    pieces = pieces.without_chords()
    polygons = lay_out(pieces, found.is_corner, found.keeps_shape)

    piece_vertex = np.empty(pieces.original.max() + 1, np.int64)
    piece_vertex[pieces.original] = np.arange(len(pieces.original))
    atlas = Atlas(
        points=np.ascontiguousarray(pieces.mesh.vertices[:, 3:]),
        flat=relaxed(pieces, flatten(pieces, polygons.flat)).view(float).reshape(-1, 2),
        faces=pieces.mesh.faces,
        vertex_cell=pieces.cell,
        welded=pieces.original,
        quads=polygons.quads.view(float).reshape(-1, 4, 2),
        corners=polygons.corners,
        patch_cell=polygons.cell,
        copy_of=np.where(copy_of < 0, -1, piece_vertex[copy_of]),
    )
    check_atlas(atlas, mesh)
    return atlas


def crease_segments(vertices: Array, faces: Array, welding: Welding, centre: Array, scale: float) -> Array:
    """Return the `(n, 2, 3)` ends of the inner edges that the patches follow, at unit area."""
    mesh = shaken(vertices, faces, welding, centre, scale)[0]
    mesh = mesh.changed(seams=find_creases(mesh))
    return mesh.vertices[mesh.edges[mesh.is_seam & (mesh.faces_at_edge == 2)], 3:]


def shaken(vertices: Array, faces: Array, welding: Welding, centre: Array, scale: float) -> tuple[Triangles, Array]:
    """Return what `repaired` does, at unit area, with slightly shaken positions before the true ones.

    Every choice is made on the former. Symmetric meshes are full of ties, and rounding, which changes with the units,
    must not be what breaks them.
    """
    mesh, copy_of = repaired(vertices, faces, welding)
    true = (mesh.vertices - centre) / scale
    # NumPy promises the same raw bits in every version, but not the same `random()`.
    noise = np.random.PCG64(0).random_raw(true.shape) / 2.0**64 - 0.5
    return mesh.changed(vertices=np.column_stack([true + JITTER * noise, true])), copy_of


def _regions(mesh: Triangles) -> tuple[Triangles, Array]:
    """Return the mesh with a tag for each region between its seams, and which of those are curved."""

    def tagged(mesh: Triangles) -> tuple[Triangles, Pieces, Array]:
        mesh = mesh.changed(tags=mesh.parts(mesh.is_seam))
        pieces, (first, second) = Pieces.of(mesh), mesh.tags[mesh.twin_sides // 3].T
        has_slit = first[(first == second) & mesh.is_seam[mesh.edge_of_side.ravel()[mesh.twin_sides[:, 0]]]]
        return mesh, pieces, ~unrolled(pieces, ~np.isin(np.arange(pieces.count), has_slit))[1]

    if not len(mesh.seams) and not mesh.on_boundary.any():
        return mesh.changed(tags=np.zeros(len(mesh.faces), np.int64)), np.ones(1, bool)
    mesh, pieces, is_curved = tagged(mesh)
    if len(more := lengthwise_seams(pieces, mesh.seams, is_curved)):
        mesh, _, is_curved = tagged(mesh.changed(seams=np.r_[mesh.seams, more]))
    return mesh, is_curved


def _even_cells(regions: Triangles, is_curved: Array) -> Divided:
    """On a part with creases, a draft shows how small its features are."""
    if not regions.on_crease.any():
        return _cells(regions, is_curved, SIDE, STRETCH_ROUNDS)
    draft = _cells(regions, is_curved, SIDE, 0)
    if (side := _even_side(draft)) < 0.85 * SIDE:
        return _cells(regions, is_curved, side, STRETCH_ROUNDS)
    return _cells(regions, is_curved, SIDE, STRETCH_ROUNDS) if is_curved.any() else draft


def _cells(regions: Triangles, is_curved: Array, side: float, rounds: int) -> Divided:
    """A region that lines cannot divide into discs is taken as curved; at the fourth attempt, all are."""
    lengths = regions.lengths * (regions.is_seam | (regions.faces_at_edge == 1))
    if lengths.sum() / SIDE > MOST_SIDES + len(regions.faces):
        raise LayoutError("its creases and boundaries are too long for its area")
    regions = in_parts(regions, (lengths * EDGES_A_SIDE // side).astype(np.int64) + 1)  # for corners to stand on
    regions = flipped(regions) if len(regions.seams) else regions
    for attempt in range(4):
        mesh, tips = voronoi_cells(regions, is_curved, side, rounds) if is_curved.any() else (regions, np.arange(0))
        whole = np.flatnonzero(~is_curved)
        found = _divided(mesh, len(whole), tips, side)
        counts = found.pieces.total(found.is_corner[found.pieces.original])
        parents = found.parent[(found.pieces.holes != 0) | (counts > MOST_CORNERS)]
        first_whole = found.parent.max() + 1 - len(whole)  # the Voronoi cells come before the whole regions
        failed = whole[parents[parents >= first_whole] - first_whole]
        if not len(failed):
            break
        is_curved = is_curved | np.isin(np.arange(len(is_curved)), failed) | (attempt == 2)
    return found


def _divided(mesh: Triangles, regions: int, tips: Array, side: float) -> Divided:
    """The last tags are whole `regions`. Voronoi cells are round, unless creases give them more corners."""
    pieces = Pieces.of(mesh)
    is_corner = find_corners(pieces, mesh.seams, side)
    counts = pieces.total(is_corner[pieces.original])
    is_large = np.bincount(pieces.mesh.tags, pieces.mesh.areas) > LEAST_DIVIDED * side**2 * counts
    is_wanted = is_large & (pieces.total(mesh.on_crease[pieces.original]) > 0)
    is_wanted[pieces.count - regions :] = True
    return divided(pieces, is_corner, is_wanted, tips, side)


def _even_side(found: Divided) -> float:
    """Return a side for the polygons at which the patches of small features are not far below the mean.

    A level gives every patch the same number of unknowns, so large faces must keep up, or most unknowns are wasted.
    """
    pieces = found.pieces
    counts = pieces.total(found.is_corner[pieces.original])
    areas = np.bincount(pieces.mesh.tags, pieces.mesh.areas)
    order = np.argsort(areas / counts)
    small = (areas / counts)[order[np.searchsorted(np.cumsum(areas[order]), NEGLIGIBLE)]]
    more = min(EVEN / small, 3 * counts.sum(), MOST_FOR_EVENNESS) - counts.sum()
    return SIDE / np.sqrt(1 + max(more, 0) * SIDE**2 / 6)
