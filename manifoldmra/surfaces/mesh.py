"""A triangle mesh as a surface."""

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from functools import cached_property
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..basics.arrays import Array, finite_rows, numbers, read_only
from ..basics.columns import XYZ, by_name
from ..basics.limits import MOST_FACES
from ..errors import InputError, MeshError
from .cover import Cover
from .layout import Layout
from .patching.atlas import Atlas
from .patching.planning import crease_segments, plan_atlas
from .patching.repair import Welding
from .patching.triangles import Triangles
from .surface import Nodes, Places, Surface


class Mesh(Surface):
    """A surface of triangles, of any genus, with or without a boundary.

    `vertices` is `(n, 3)`, or `(n, 2)` in the plane z = 0, and `faces` is `(m, 3)`, counting from 0. `point_data` and
    `cell_data` map names to arrays with a row for each vertex and for each face. All are kept in the order given.
    The patches are made on first use.
    """

    is_smooth = False
    has_plain_layout = False  # true once the usual patches have failed, and plainer ones were made

    def __init__(
        self,
        vertices: ArrayLike,
        faces: ArrayLike,
        point_data: Mapping[str, ArrayLike] | None = None,
        cell_data: Mapping[str, ArrayLike] | None = None,
    ) -> None:
        self._vertices = read_only(_checked_vertices(vertices))
        self._faces = read_only(_checked_faces(faces, self._vertices))
        self.point_data = _checked_arrays(point_data, len(self._vertices), "vertices")
        self.cell_data = _checked_arrays(cell_data, len(self._faces), "faces")

        self._used = np.bincount(self._faces.ravel(), minlength=len(self._vertices)) > 0
        used = self._vertices[self._used]
        self._extent = read_only(np.array([used.min(axis=0), used.max(axis=0)]))
        self._centre = self._extent.mean(axis=0)
        self.welding = Welding.of(self._vertices, self._faces)
        self._face_areas = Triangles(self._vertices, self._faces).areas * self.welding.is_distinct
        self._area = float(self._face_areas.sum())
        if not self._area > 1e-14 * self.diameter**2:
            raise MeshError("The mesh has no area: the corners of each face lie on one line.")
        self._scale = np.sqrt(self._area)

    def __repr__(self) -> str:
        return f"Mesh({len(self.vertices)} vertices, {len(self.faces)} faces)"

    @property
    def vertices(self) -> Array:
        """The `(n, 3)` coordinates."""
        return self._vertices

    @property
    def faces(self) -> Array:
        """The `(m, 3)` vertex numbers of the triangles."""
        return self._faces

    @property
    def whole(self) -> "Mesh":
        """The mesh with any masked faces too."""
        return self

    @property
    def area(self) -> float:
        return self._area

    @property
    def extent(self) -> Array:
        return self._extent

    @cached_property
    def atlas(self) -> Atlas:
        """The patches of this mesh when it is centred and scaled to unit area."""
        atlas, self.has_plain_layout = plan_atlas(self.vertices, self.faces, self.welding, self._centre, self._scale)
        return atlas

    @cached_property
    def creases(self) -> Array:
        """The `(n, 2, 3)` ends of the edges that new patches follow."""
        return self.unscaled(crease_segments(self.vertices, self.faces, self.welding, self._centre, self._scale))

    @cached_property
    def layout(self) -> Layout:
        return Layout.of_quads(self.atlas.corners)

    @cached_property
    def vertex_places(self) -> Places:
        """The place of each vertex; for one on no face, the nearest place."""
        atlas, copies = self.atlas, self.atlas.copy_of
        places = atlas.places(atlas.vertex_cell[copies], atlas.flat[copies])
        if (loose := copies < 0).any():
            (places.patch[loose], places.coordinates[loose]), _ = self.nearest_to_all(self.vertices[loose])
        return places

    def masked(self, region: Any) -> "Mesh":
        """Return the part in a region. A field on it learns nothing across the rest, and is NaN there.

        `region` is a number or a boolean for each vertex or face, the name of such an array, or a GIFTI, MGH or
        FreeSurfer file of one: a face counts where that is neither 0 nor NaN, at all its vertices. It may also be a
        function of points or a polygon, which takes the faces whose centroids it holds.
        """
        # Files are the job of io/, which builds on this module.
        part: Mesh = import_module("..io.masks", __package__).masked(self, region)
        return part

    def point_table(self, points: ArrayLike, first_row: int = 0) -> Array:
        table = by_name(points, [XYZ, XYZ[:2]])[1]
        if table.shape[1:] == (2,) and not np.ptp(self.extent[:, 2]):  # a mesh in the plane needs no z
            table = np.pad(table, ((0, 0), (0, 1)), constant_values=self.extent[0, 2])
        return super().point_table(table)

    def unscaled(self, points: Array) -> Array:
        """Take points of the atlas to the mesh's own coordinates."""
        return points * self._scale + self._centre

    def chart(self, places: Places) -> tuple[Array, Array]:
        points, tangents = self.atlas.chart(places)
        return self.unscaled(points), tangents * self._scale

    def nearest(self, points: Array) -> tuple[Places, Array]:
        scaled = (points - self._centre) / self._scale
        if np.abs(scaled).max(initial=0) > 1e100:
            raise InputError(f"A coordinate of {np.abs(points).max():.3g} is too large to have a place on {self}.")
        places, distances = self.atlas.nearest(scaled)
        return places, distances * self._scale

    def prepare(self) -> None:
        self.atlas.prepare()

    def nodes(self, patch: int, breaks: Sequence[Array], order: int) -> Nodes:
        places, weights, points, tangents = self.atlas.nodes(patch, breaks, order)
        return Nodes(places, weights * self._scale**2, self.unscaled(points), tangents * self._scale)

    @property
    def why_not_continued(self) -> str:
        return "a triangle mesh is itself only C⁰, so its charts do not continue smoothly over their edges"

    @cached_property
    def cover(self) -> Cover:
        atlas, points = self.atlas, np.empty((self.atlas.welded.max() + 1, 3))
        points[atlas.welded] = atlas.points
        return Cover.of(Triangles(points, atlas.welded[atlas.faces]), map(atlas.faces_of, range(self.layout.count)))

    def on_faces(self, places: Places) -> tuple[Array, Array]:
        return self.atlas.on_faces(places)

    def random_points(self, count: int, generator: np.random.Generator) -> Array:
        faces = self.faces[generator.choice(len(self.faces), count, p=self._face_areas / self.area)]
        return np.einsum("nk,nkc->nc", generator.dirichlet([1, 1, 1], count), self.vertices[faces])

    def state(self) -> dict[str, Array]:
        atlas = {f"atlas.{field.name}": getattr(self.atlas, field.name) for field in fields(Atlas)}
        data = {f"data.{name}": data for name, data in self.point_data.items() if not data.dtype.hasobject}
        data |= {f"cell_data.{name}": data for name, data in self.cell_data.items() if not data.dtype.hasobject}
        frame = {"frame": np.r_[self._centre, self._scale], "up": np.array(self.up)}
        return {"vertices": self.vertices, "faces": self.faces, "order": self.layout.order} | frame | atlas | data

    @classmethod
    def from_state(cls, state: Mapping[str, Array]) -> "Mesh":
        """Undo `state`."""
        mesh = cls._unpatched(state)
        mesh._centre, mesh._scale, mesh.up = state["frame"][:3], state["frame"][3], 1 if state["up"] == 1 else 2
        mesh.atlas = Atlas(**{field.name: state[f"atlas.{field.name}"] for field in fields(Atlas)})
        mesh.atlas.check(len(mesh.vertices))
        mesh.layout = replace(mesh.layout, given_order=state["order"])
        return mesh

    @classmethod
    def _unpatched(cls, state: Mapping[str, Array]) -> "Mesh":
        on_vertices, on_faces = (
            {name.removeprefix(start): array for name, array in state.items() if name.startswith(start)}
            for start in ("data.", "cell_data.")
        )
        return Mesh(state["vertices"], state["faces"], on_vertices, on_faces)


def _checked_arrays(given: Mapping[str, ArrayLike] | None, count: int, rows: str) -> dict[str, Array]:
    arrays = {name: np.array(data) for name, data in (given or {}).items()}
    for name, data in arrays.items():
        if data.shape[:1] != (count,):
            raise MeshError(f"The array {name!r} has the shape {data.shape}, for {count} {rows}.")
    return arrays


def _checked_vertices(vertices: ArrayLike) -> Array:
    try:
        table = numbers(vertices, "vertices")
    except InputError as fault:
        raise MeshError(str(fault)) from None
    if table.ndim != 2 or table.shape[1] not in (2, 3):
        raise MeshError(f"The vertices must have the shape (n, 3) or (n, 2), not {table.shape}.")
    if not (finite := finite_rows(table)).all():
        raise MeshError(f"Vertex {finite.argmin()} has a coordinate that is NaN or infinite.")
    if np.abs(table).max(initial=0) > 1e60:
        raise MeshError(f"Vertex {np.abs(table).argmax() // 3} has a coordinate of {np.abs(table).max():.3g}.")
    return np.ascontiguousarray(np.pad(table, ((0, 0), (0, 3 - table.shape[1]))))


def _checked_faces(faces: ArrayLike, vertices: Array) -> Array:
    try:
        table = numbers(faces, "faces")
    except InputError as fault:
        raise MeshError(str(fault)) from None
    if table.size == 0:
        raise MeshError("The mesh has no faces.")
    if table.size > 3 * MOST_FACES:
        raise MeshError(f"The mesh has {len(table):,} faces, and the limit is {MOST_FACES:,}.")
    if table.ndim != 2 or table.shape[1] != 3:
        raise MeshError(f"The faces must be triangles, with the shape (m, 3), not {table.shape}.")
    if (wrong := ~((table >= 0) & (table < len(vertices)) & (table == np.floor(table)))).any():
        raise MeshError(
            f"Face {wrong.any(axis=1).argmax()} uses vertex {table[wrong][0]:.15g}, "
            f"but the vertices are numbered 0 to {len(vertices) - 1}."
        )
    return table.astype(np.int64, order="C")
