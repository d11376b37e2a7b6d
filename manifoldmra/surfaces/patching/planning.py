"""Choose the cells of a mesh: add seeds until each is a disc that flattens with little stretch."""

import numpy as np

from ...basics.arrays import Array
from .atlas import Atlas
from .coarsening import coarsened
from .cutting import Pieces, cut_apart, faulty_cells
from .flattening import flatten
from .polygons import Polygons, lay_out
from .repair import repaired
from .subdivide import with_short_edges, without_chords
from .triangles import Triangles, best_in_groups
from .voronoi import Voronoi, grow_cells, spread_seeds

# Lengths are those of the mesh scaled to unit area.
FIRST_SEEDS = 20
LONGEST_EDGE = 0.0213
MOST_FACES = 120_000  # at which long edges are no longer bisected
MOST_TRIED_FACES = 250_000  # beyond which the seeds are chosen on a coarser copy
MOST_STRETCH = 0.25  # of a cell's polygon, whose radius is 1: twice that of the first cells if they were flat
STRETCH_ROUNDS = 12
JITTER = 1e-7


def plan_atlas(vertices: Array, faces: Array) -> Atlas:
    """Cut a mesh of unit area into quad patches."""
    mesh, copy_of = repaired(vertices, faces)
    # Every choice is made on a slightly shaken copy. Symmetric meshes are full of ties, and rounding,
    # which changes with the units, must not be what breaks them.
    shaken = mesh.vertices + JITTER * _noise(mesh.vertices.shape)
    mesh = mesh.moved(np.column_stack([shaken, mesh.vertices]))
    mesh = without_chords(with_short_edges(mesh, LONGEST_EDGE, MOST_FACES))

    if len(mesh.faces) > MOST_TRIED_FACES:
        coarse, kept = coarsened(mesh, LONGEST_EDGE / 3)
        seeds = kept[_cells(coarse, spread_seeds(coarse, FIRST_SEEDS), MOST_STRETCH)[0]]
        _, pieces, polygons, flat = _cells(mesh, seeds, 1.5 * MOST_STRETCH)  # a near miss is not worth another round
    else:
        _, pieces, polygons, flat = _cells(mesh, spread_seeds(mesh, FIRST_SEEDS), MOST_STRETCH)

    piece_vertex = np.empty(pieces.original.max() + 1, np.int64)
    piece_vertex[pieces.original] = np.arange(len(pieces.original))
    return Atlas(
        points=np.ascontiguousarray(pieces.mesh.vertices[:, 3:]),
        flat=flat,
        faces=pieces.mesh.faces,
        vertex_cell=pieces.cell,
        welded=pieces.original,
        quads=polygons.quads,
        corners=polygons.corners,
        patch_cell=polygons.cell,
        copy_of=np.where(copy_of < 0, -1, piece_vertex[copy_of]),
    )


def _noise(shape: tuple[int, ...]) -> Array:
    # NumPy promises the same raw bits in every version, but not the same `random()`.
    return np.random.PCG64(0).random_raw(shape) / 2.0**64 - 0.5


def _cells(mesh: Triangles, seeds: Array, most_stretch: float) -> tuple[Array, Pieces, Polygons, Array]:
    """Add seeds while cells stretch too much. Return them with the cells, their polygons and their flat vertices."""
    more = seeds[:0]
    for _ in range(STRETCH_ROUNDS):
        seeds, voronoi = _discs(mesh, np.r_[seeds, more])
        pieces = cut_apart(mesh, voronoi)
        polygons = lay_out(pieces)
        flat, stretch = flatten(pieces.mesh, pieces.cell, polygons.flat)
        more = _worst_stretched(pieces, stretch / most_stretch, seeds, len(mesh.vertices))
        if not len(more):
            break
    return seeds, pieces, polygons, flat


def _discs(mesh: Triangles, seeds: Array) -> tuple[Array, Voronoi]:
    """Add seeds until all cells are discs. That ends, since it holds once every vertex is a seed."""
    while True:
        voronoi = grow_cells(mesh, seeds)
        faulty = faulty_cells(mesh, voronoi.owner)
        if not faulty.any():
            return seeds, voronoi
        free = np.setdiff1d(np.flatnonzero(faulty[voronoi.owner]), seeds)
        more = free[best_in_groups(voronoi.owner[free], voronoi.distances[free, 0])]
        # A faulty cell of one vertex has too few cells round it, so some neighbour is not yet a seed.
        cramped = np.isin(mesh.edges, seeds[faulty & (np.bincount(voronoi.owner) == 1)]).any(axis=1)
        seeds = np.r_[seeds, np.setdiff1d(np.r_[more, mesh.edges[cramped].ravel()], seeds)]


def _worst_stretched(pieces: Pieces, excess: Array, seeds: Array, uncut_vertices: int) -> Array:
    """Return a new seed in each cell that stretches too much, where it stretches most."""
    mesh = pieces.mesh
    mass = mesh.at_vertices(mesh.areas)
    load = mesh.at_vertices(mesh.areas * excess**4)
    too_much = np.bincount(pieces.cell, load) > np.bincount(pieces.cell, mass)
    free = np.flatnonzero(too_much[pieces.cell] & (pieces.original < uncut_vertices) & ~np.isin(pieces.original, seeds))
    return pieces.original[free[best_in_groups(pieces.cell[free], load[free] / mass[free])]]
