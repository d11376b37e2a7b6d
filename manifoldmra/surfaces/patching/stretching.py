"""Tell which cells their maps stretch too much, and relax the maps that crush a part."""

import numpy as np

from ...basics.arrays import Array
from .flattening import flatten, stretches
from .pieces import Pieces
from .polygons import lay_out
from .unrolling import flat_areas

MOST_STRETCH = 1.25  # in sides, of a polygon with the radius 1: twice that of the first cells if they were flat
MOST_EXCESS = 5.0  # counted for a face, so that a speck costs no cell
CRUSHING = 100.0  # a distortion that leaves a part of a cell next to no room; most cells have under 3
RELAXATIONS = 6


def strain(pieces: Pieces, is_corner: Array, side: float) -> tuple[Array, Array]:
    """Return the area at each vertex, and that area weighted by its stretch when the corners lie on a circle.

    A cell is stretched too much if the second adds up to more than the first.
    """
    mesh, polygons = pieces.mesh, lay_out(pieces, is_corner, np.zeros(pieces.count, bool))
    excess = stretches(mesh.positions, flatten(pieces, polygons.flat), mesh.faces) / (MOST_STRETCH * side)
    return mesh.at_vertices(mesh.areas), mesh.at_vertices(mesh.areas * excess.clip(max=MOST_EXCESS) ** 4)


def relaxed(pieces: Pieces, flat: Array) -> Array:
    """Return flat vertices that give more room to crushed parts: mean values shrink a finger exponentially.

    Stretched faces are made less stiff, round by round, and each cell keeps its best map. The weights stay positive, so
    the map stays one to one (after Yoshizawa, Belyaev and Seidel, 2004).
    """
    is_crushed = _distortions(pieces, flat)[1] > CRUSHING
    if not is_crushed.any():
        return flat
    some, vertices = pieces.take(is_crushed)
    mesh, best = some.mesh, flat[vertices]
    squares, least = _distortions(some, best)
    stiffness, mass = np.ones(len(mesh.faces)), mesh.at_vertices(mesh.areas).clip(1e-300)
    for _ in range(RELAXATIONS):
        # Means over the neighbours, and half steps, keep the map from swinging.
        at_vertices = np.sqrt(mesh.at_vertices(mesh.areas * squares) / mass).clip(1e-3)
        stiffness /= np.sqrt(np.cbrt(at_vertices[mesh.faces].prod(axis=1)))
        tried = flatten(some, best, stiffness)
        squares, distortions = _distortions(some, tried)
        best = np.where((distortions < least)[some.cell], tried, best)
        least = np.minimum(least, distortions)
    flat = flat.copy()
    flat[vertices] = best
    return flat


def _distortions(pieces: Pieces, flat: Array) -> tuple[Array, Array]:
    """Return the square of each face's stretch and the root of its mean in each cell. Both are 1 for a similarity."""
    mesh = pieces.mesh
    areas = np.bincount(mesh.tags, mesh.areas).clip(1e-300)
    scales = np.bincount(mesh.tags, flat_areas(flat, mesh.faces)) / areas
    squares = stretches(mesh.positions, flat, mesh.faces) ** 2 * scales[mesh.tags]
    return squares, np.sqrt(np.bincount(mesh.tags, mesh.areas * squares) / areas)
