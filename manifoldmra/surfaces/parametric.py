"""A surface from the user's own charts."""

from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from math import isqrt

import numpy as np

from ..basics.arrays import Array, finite_rows
from ..basics.groups import linked_groups
from ..errors import InputError
from .charts.continuing import Margins, why_not_continued
from .charts.maps import Chart, Maps
from .charts.matching import matched_layout
from .cover import Cover
from .layout import Layout
from .patching.nearest import NearestFace
from .patching.triangles import Triangles
from .surface import Places, Surface

GRID_POINTS = 40_000  # over all charts, from which searches start
PROBES = np.array([0, 0.31, 0.77, 1])  # at which a saved field recognises its surface


class Parametric(Surface):
    """The union of some maps `(u, v) -> (n, 3)` of the unit square, which take arrays.

    Edges that agree point for point are joined, also two of one chart; the others are boundary.
    An edge may shrink to a point, as at a pole.
    """

    def __init__(self, charts: Chart | Sequence[Chart]) -> None:
        given = [charts] if callable(charts) else list(charts) if isinstance(charts, Iterable) else []
        if not given or not all(map(callable, given)):
            raise InputError("The charts must be a list of one or more functions (u, v) -> (n, 3).")
        self._maps, self._steps = Maps(given), 2 * int(np.clip(np.sqrt(GRID_POINTS / len(given)), 16, 128) / 2)
        self._grid = Places.grid(len(given), np.linspace(0, 1, self._steps + 1))
        self._points = self._maps(self._grid)
        if not (finite := finite_rows(self._points)).all():
            (patch,), ((u, v),) = self._grid.take(np.flatnonzero(~finite)[:1])
            raise InputError(f"Patch {patch} is NaN or infinite at (u, v) = ({u:.3g}, {v:.3g}).")
        self._layout = matched_layout(self._points.reshape(len(given), self._steps + 1, -1, 3))
        index = np.arange(len(self._points)).reshape(len(given), self._steps + 1, -1)
        a, b, c, d = index[:, :-1, :-1], index[:, 1:, :-1], index[:, 1:, 1:], index[:, :-1, 1:]
        self._faces = np.stack([a, b, c, a, c, d], axis=-1).reshape(-1, 3)

    def __repr__(self) -> str:
        return f"Parametric({self.layout.count} charts)"

    @cached_property
    def area(self) -> float:
        whole = [np.array([0.0, 1.0])] * 2
        return float(sum(self.nodes(patch, whole, 6).weights.sum() for patch in range(self.layout.count)))

    @cached_property
    def extent(self) -> Array:
        return np.array([self._points.min(axis=0), self._points.max(axis=0)])

    @property
    def layout(self) -> Layout:
        return self._layout

    def chart(self, places: Places) -> tuple[Array, Array]:
        return self._maps(places), self._maps.tangents(places)

    def prepare(self) -> None:
        _ = self._nearest_face

    def nearest(self, points: Array) -> tuple[Places, Array]:
        face, shares, _ = self._nearest_face(points)
        corners = self._faces[face]
        start = Places(
            self._grid.patch[corners[:, 0]], np.einsum("nk,nkc->nc", shares, self._grid.coordinates[corners])
        )
        coordinates, distances = self._maps.closest(start, points)
        places = Places(start.patch, coordinates)
        for edge in (0, 1, 2, 3) * 2:  # a search that ends on a seam goes on from its other side
            rows = np.flatnonzero(
                (coordinates[:, edge // 2] == edge % 2) & (self.layout.across[places.patch, edge] >= 0)
            )
            other = Places(*self.layout.over_edge(places.patch[rows], edge, coordinates[rows, 1 - edge // 2]))
            found, nearer = self._maps.closest(other, points[rows])
            better = nearer < distances[rows]
            rows = rows[better]
            places.patch[rows], coordinates[rows], distances[rows] = other.patch[better], found[better], nearer[better]
        return places, distances

    @cached_property
    def why_not_continued(self) -> str | None:
        return why_not_continued(self._maps, self.layout, lambda points: self.nearest(points)[1], self.diameter)

    def continued(self, places: Places, margin: float) -> tuple[Array, Places]:
        return self._margins(places, margin)

    @cached_property
    def cover(self) -> Cover:
        index = np.arange(len(self._points)).reshape(self.layout.count, self._steps + 1, -1)
        number = linked_groups(index.size, *self.layout.links(index))
        points = np.empty((number.max() + 1, 3))
        points[number] = (self._points - self.extent[0]) / self.diameter
        return Cover.of(Triangles(points, number[self._faces]), np.split(np.arange(len(self._faces)), len(index)))

    def on_faces(self, places: Places) -> tuple[Array, Array]:
        steps = isqrt((int(self.cover.face.max()) + 1) // (2 * self.layout.count))  # a saved cover has its own
        cell = np.minimum((places.coordinates * steps).astype(np.int64), steps - 1)
        u, v = (places.coordinates * steps - cell).T
        face = 2 * ((places.patch * steps + cell[:, 0]) * steps + cell[:, 1]) + (v > u)
        return face, np.where(v > u, [1 - v, u, v - u], [1 - u, u - v, v]).T

    def state(self) -> dict[str, Array]:
        return {"probes": self._maps(Places.grid(self.layout.count, PROBES)), "order": self.layout.order}

    def as_saved(self, state: Mapping[str, Array]) -> "Parametric":
        """Return a copy with the order of the patches in a `state`, if that is one of this surface."""
        probes = self.state()["probes"]
        if probes.shape != state["probes"].shape or np.abs(probes - state["probes"]).max() > 1e-9 * self.diameter:
            raise InputError(f"The saved field lives on other charts than those of the given {self}.")
        saved = copy(self)
        saved._layout = replace(self.layout, given_order=state["order"])
        return saved

    @cached_property
    def _nearest_face(self) -> NearestFace:
        return NearestFace(self._points, self._faces)

    @cached_property
    def _margins(self) -> Margins:
        return Margins(self._maps, self.layout, self.diameter)
