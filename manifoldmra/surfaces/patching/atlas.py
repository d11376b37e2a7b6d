"""The patches of a mesh: unit square, to a quad in a flat polygon, to the faces of one cell."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...basics.arrays import Array
from ...basics.compiled import kernel
from ..surface import Nodes, Places
from .clipping import clipped_nodes
from .flattening import stretches
from .nearest import NearestFace
from .quads import find_quads, from_square, lift
from .triangles import Triangles

SPACING = 4.0  # between the polygons, when they are laid side by side for searching


@dataclass(frozen=True, eq=False)
class Atlas:
    """A mesh cut into cells, each with its own vertices. Vertices, faces and patches go cell by cell."""

    points: Array  # (vertices, 3)
    flat: Array  # (vertices, 2), in the cell's polygon
    faces: Array  # (faces, 3)
    vertex_cell: Array  # (vertices,)
    welded: Array  # (vertices,): numbers that are equal for the copies of a vertex on a seam
    quads: Array  # (patches, 4, 2), in the cell's polygon
    corners: Array  # (patches, 4), as in `Layout`
    patch_cell: Array  # (patches,)
    copy_of: Array  # the vertex here for each of the user's, or -1 for one on no face

    def check(self, user_vertices: int) -> None:
        """Raise a ValueError unless the arrays fit together. The compiled loops trust them."""
        vertices, patches, cells = len(self.points), len(self.quads), len(np.unique(self.patch_cell))
        tables = (self.points, (vertices, 3)), (self.flat, (vertices, 2)), (self.quads, (patches, 4, 2))
        indices = (
            (self.faces, (len(self.faces), 3), 0, vertices),
            (self.welded, (vertices,), 0, vertices),
            (self.vertex_cell, (vertices,), 0, cells),
            (self.patch_cell, (patches,), 0, cells),
            (self.corners, (patches, 4), 0, 4 * patches),
            (self.copy_of, (user_vertices,), -1, vertices),
        )
        if not (
            all(a.shape == shape and a.dtype == float and np.isfinite(a).all() for a, shape in tables)
            and all(a.shape == shape and a.dtype == np.int64 for a, shape, _, _ in indices)
            and all(low <= a.min() and a.max() < high for a, _, low, high in indices)
        ):
            raise ValueError("the patch layout does not fit together")

    def prepare(self) -> NearestFace:
        """Build the search tree."""
        return self._on_surface

    def nearest(self, points: Array) -> tuple[Places, Array]:
        """Return the nearest place to each point, and its distance."""
        face, shares, distances = self._on_surface(points)
        corners = self.faces[face]
        flat = np.einsum("nk,nkc->nc", shares, self.flat[corners])
        return self.places(self.vertex_cell[corners[:, 0]], flat), distances

    def places(self, cell: Array, flat: Array) -> Places:
        """Return the places of points in the cells' polygons."""
        places = Places(np.empty(len(cell), np.int64), np.empty((len(cell), 2)))
        find_quads(self.quads, self._first_patch, cell, flat, *places)
        return places

    def chart(self, places: Places) -> tuple[Array, Array]:
        """Return the points at these places, and the derivatives of the patches' maps there."""
        (face, shares), tangents = self.on_faces(places), np.empty((len(places.patch), 2, 3))
        corners = self.points[self.faces[face]]
        _tangents(self.quads, *places, self.flat[self.faces[face]], corners, tangents)
        return np.einsum("nk,nkc->nc", shares, corners), tangents

    def on_faces(self, places: Places) -> tuple[Array, Array]:
        """Return the face at each place, and the barycentric coordinates in it."""
        flat = np.empty((len(places.patch), 2))
        _into_quads(self.quads, *places, flat)
        return self._in_plane(self._side_by_side(self.patch_cell[places.patch], flat))[:2]

    def faces_of(self, patch: int) -> Array:
        """Return the faces that touch a patch, and perhaps a few beside them."""
        first, end = self._first_face[self.patch_cell[patch] :][:2]
        is_near = np.empty(end - first, bool)
        _reach_into(self.quads[patch], self.flat, self.faces[first:end], is_near)
        return first + np.flatnonzero(is_near)

    def nodes(self, patch: int, breaks: Sequence[Array], order: int) -> Nodes:
        """Return a quadrature rule over a grid of cells in one patch."""
        faces = self.faces.take(self.faces_of(patch), axis=0)
        flat, points = self.flat.take(faces, axis=0), self.points.take(faces, axis=0)
        return clipped_nodes(patch, self.quads[patch], flat, points, breaks, order)

    def stretch(self) -> Array:
        """Return each cell's root mean square stretch, over that of a map with no distortion."""
        cell = self.vertex_cell[self.faces[:, 0]]
        areas = Triangles(self.points, self.faces).areas
        flat_areas = Triangles(np.pad(self.flat, ((0, 0), (0, 1))), self.faces).areas
        squares = np.bincount(cell, areas * stretches(self.points, self.flat @ [1, 1j], self.faces) ** 2)
        return np.sqrt(squares * np.bincount(cell, flat_areas)) / np.bincount(cell, areas).clip(1e-300)

    @cached_property
    def _first_patch(self) -> Array:
        return np.r_[0, np.cumsum(np.bincount(self.patch_cell))]

    @cached_property
    def _first_face(self) -> Array:
        return np.r_[0, np.cumsum(np.bincount(self.vertex_cell[self.faces[:, 0]]))]

    @cached_property
    def _on_surface(self) -> NearestFace:
        return NearestFace(self.points, self.faces)

    @cached_property
    def _in_plane(self) -> NearestFace:
        return NearestFace(self._side_by_side(self.vertex_cell, self.flat), self.faces)

    def _side_by_side(self, cell: Array, flat: Array) -> Array:
        row, column = np.divmod(cell, int(np.sqrt(self.patch_cell[-1])) + 1)
        return np.column_stack([flat[:, 0] + SPACING * column, flat[:, 1] + SPACING * row, np.zeros(len(cell))])


@kernel
def _reach_into(quad: Array, flat: Array, faces: Array, is_near: Array) -> None:
    """Most faces of a cell lie beyond one of the two sides of a quad that start at the centre."""
    for face in range(len(faces)):
        past_u = past_v = -np.inf
        for corner in range(3):
            x, y = flat[faces[face, corner], 0], flat[faces[face, corner], 1]
            past_u, past_v = max(past_u, quad[1, 1] * x - quad[1, 0] * y), max(past_v, quad[2, 0] * y - quad[2, 1] * x)
        is_near[face] = min(past_u, past_v) > -1e-9


@kernel
def _into_quads(quads: Array, patch: Array, coordinates: Array, flat: Array) -> None:
    for row in range(len(patch)):
        flat[row, 0], flat[row, 1] = from_square(quads[patch[row]], coordinates[row, 0], coordinates[row, 1])


@kernel
def _tangents(quads: Array, patch: Array, coordinates: Array, flat: Array, corners: Array, tangents: Array) -> None:
    for row in range(len(patch)):
        lift(quads[patch[row]], flat[row], corners[row], coordinates[row, 0], coordinates[row, 1], tangents[row])
