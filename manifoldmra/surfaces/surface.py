"""What every surface provides. Spaces and solvers know a surface through this class alone."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import ArrayLike

from ..basics.arrays import Array, finite_rows, name_rows, numbers, whole_number
from ..basics.columns import XYZ, by_name
from ..basics.compiled import chunks, in_threads
from ..errors import InputError, warn
from .cover import Cover
from .layout import Layout

LEAST_CELLS = 16  # on this many cells a side, four Gauss points give a smooth patch's area to rounding


class Places(NamedTuple):
    """Points of a surface, by patch and by coordinates in the unit square."""

    patch: Array  # (n,)
    coordinates: Array  # (n, axes)

    @classmethod
    def grid(cls, patches: int, side: Array) -> "Places":
        """Return the same square grid in each patch, with v running fastest."""
        square = np.stack(np.meshgrid(side, side, indexing="ij"), axis=-1).reshape(-1, 2)
        return cls(np.repeat(np.arange(patches), len(square)), np.tile(square, (patches, 1)))

    def take(self, rows: Array | slice) -> "Places":
        """Return some of the places."""
        if isinstance(rows, slice) or rows.dtype == bool:
            return Places(self.patch[rows], self.coordinates[rows])
        return Places(self.patch.take(rows), self.coordinates.take(rows, axis=0))


class Batch(NamedTuple):
    """Some located samples."""

    places: Places
    weights: Array  # (n,)
    values: Array  # (n, columns), real

    def take(self, rows: Array | slice) -> "Batch":
        """Return some of the samples."""
        values = self.values[rows] if isinstance(rows, slice) else self.values.take(rows, axis=0)
        return Batch(self.places.take(rows), self.weights[rows], values)

    @classmethod
    def joined(cls, batches: Sequence["Batch"]) -> "Batch":
        """Return one batch with all their samples."""
        if len(batches) == 1:
            return batches[0]
        patch, coordinates, *rest = map(np.concatenate, zip(*((*b.places, *b[1:]) for b in batches), strict=True))
        return cls(Places(patch, coordinates), *rest)


class Nodes(NamedTuple):
    """A quadrature rule in the surface's own measure."""

    places: Places
    weights: Array  # (n,)
    points: Array  # (n, coordinates)
    tangents: Array  # (n, axes, coordinates): the derivatives of the patch's map


@dataclass(frozen=True)
class Patch:
    """The map κ_i from the unit square onto one patch."""

    surface: "Surface"
    number: int

    def __call__(self, *coordinates: ArrayLike) -> Array:
        """Return the `(n, 3)` points at the coordinates u and v; on a box, as many of each as it has sides."""
        axes = len(self.surface.layout.cells)
        if len(coordinates) != axes:
            raise InputError(f"A patch of this surface takes {axes} coordinates, not {len(coordinates)}.")
        arrays = [numbers(values, "coordinates") for values in coordinates]
        try:
            table = np.column_stack([values.ravel() for values in np.broadcast_arrays(*arrays)])
        except ValueError:
            raise InputError(f"The coordinates' shapes do not match: {[a.shape for a in arrays]}.") from None
        if not (np.abs(table - 0.5) <= 0.5 + 1e-9).all():
            raise InputError("The coordinates in a patch must lie between 0 and 1.")
        return self.surface.chart(Places(np.full(len(table), self.number), table.clip(0, 1)))[0]


class Surface(ABC):
    """A union of patches κ_i(□). Only `area`, `patches`, `sample` and `locate` are public."""

    coordinate_count = 3
    tolerance = 0.02  # points further off than this share of the diameter are worth a warning
    is_smooth = True  # whether the maps κ_i are
    may_be_ambient = True  # whether smooth in space differs from smooth along the surface
    up = 2  # the axis that points up in a picture
    sides: Array | None = None  # the side lengths, if the surface is one patch with no distortion

    @property
    @abstractmethod
    def area(self) -> float:
        """The area; for a box, its length, area or volume."""

    @property
    @abstractmethod
    def extent(self) -> Array:
        """The least and the greatest value of each coordinate, as two rows."""

    @property
    @abstractmethod
    def layout(self) -> Layout:
        """How the patches meet."""

    @abstractmethod
    def chart(self, places: Places) -> tuple[Array, Array]:
        """Return the points at these places, and the tangents there as in `Nodes`."""

    @abstractmethod
    def nearest(self, points: Array) -> tuple[Places, Array]:
        """Return the nearest place to each of a chunk of finite points, and its distance."""

    @abstractmethod
    def state(self) -> dict[str, Array]:
        """Return the arrays from which the class's `from_state` makes the same surface with the same patches."""

    def forbids_kernels(self, has_walls: bool) -> bool:
        """Tell whether a field in space would cross a barrier, given whether one stands between some samples."""
        return False

    def prepare(self) -> None:  # noqa: B027
        """Build whatever `nearest` needs, once, before threads ask for it."""

    @property
    def why_not_continued(self) -> str | None:
        """None if the charts carry on over their seams, and `continued` works. Otherwise `cover` and `on_faces` do."""
        return None

    def continued(self, places: Places, margin: float) -> tuple[Array, Places]:
        """List for each place every chart that reaches it within a margin: the place's row, and where it is there."""
        raise NotImplementedError

    @cached_property
    def cover(self) -> Cover:
        """Overlapping charts on some triangles that stand for the surface."""
        raise NotImplementedError

    def on_faces(self, places: Places) -> tuple[Array, Array]:
        """Return the triangle of `cover` at each place, and the barycentric coordinates in it."""
        raise NotImplementedError

    def random_points(self, count: int, generator: np.random.Generator) -> Array:
        """Return points that are uniform by area, by rejecting some that are uniform in the charts."""
        patches = self.layout.count
        densities = area_element(self.chart(Places.grid(patches, np.linspace(0, 1, 65)))[1])
        tops = 1.1 * densities.reshape(patches, -1).max(axis=1)
        found = [np.empty((0, 3))]
        while (lack := count - sum(map(len, found))) > 0:
            size = min(2 * lack + 100, 100_000)
            places = Places(generator.choice(patches, size, p=tops / tops.sum()), generator.random((size, 2)))
            points, tangents = self.chart(places)
            found.append(points[generator.random(size) * tops[places.patch] < area_element(tangents)][:lack])
        return np.concatenate(found)

    def nodes(self, patch: int, breaks: Sequence[Array], order: int) -> Nodes:
        """Return a rule over a grid of cells in one patch, cell by cell, as good as `order` Gauss points an axis."""
        if self.sides is None:
            breaks = [_divided(edges) for edges in breaks]
        roots, weights = np.polynomial.legendre.leggauss(order)
        axes, positions, shares = len(breaks), [], []
        for axis, edges in enumerate(breaks):
            shape = np.ones(2 * axes, int)
            shape[axis], shape[axes + axis] = -1, order
            half = np.diff(edges)[:, None] / 2
            positions.append((edges[:-1, None] + half * (roots + 1)).reshape(shape))
            shares.append((half * weights).reshape(shape))
        coordinates = np.column_stack([values.ravel() for values in np.broadcast_arrays(*positions)])
        places = Places(np.full(len(coordinates), patch), coordinates)
        points, tangents = self.chart(places)
        density = self.area if self.sides is not None else area_element(tangents)
        return Nodes(places, reduce(np.multiply, shares).ravel() * density, points, tangents)

    @cached_property
    def kept(self) -> dict[Any, Any]:
        """What the last fit built on this surface, for the next."""
        return {}

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "kept"}

    def off_poles(self, places: Places) -> Places:
        """Move places a hair away from edges that are single points, where a chart has no tangent plane."""
        if not self.layout.collapsed.any():
            return places
        margins = 1e-6 * self.layout.collapsed[places.patch]
        return Places(places.patch, places.coordinates.clip(margins[:, ::2], 1 - margins[:, 1::2]))

    @cached_property
    def diameter(self) -> float:
        """The diagonal of the box round the surface."""
        return float(np.linalg.norm(self.extent[1] - self.extent[0]))

    @property
    def patches(self) -> Sequence[Patch]:
        """The maps κ_i: `patches[i](u, v)` gives points."""
        return tuple(Patch(self, number) for number in range(self.layout.count))

    def sample(self, count: int, seed: int | np.random.Generator | None = None) -> Array:
        """Return `count` random points, uniform by area."""
        seed = whole_number(seed, "seed") if isinstance(seed, int | float | str) else seed
        return self.random_points(whole_number(count, "number of points"), np.random.default_rng(seed))

    def locate(self, points: ArrayLike) -> Places:
        """Return the patch of the nearest surface point to each point, and its coordinates in that patch."""
        table = self.point_table(points)
        if not (finite := finite_rows(table)).all():
            raise InputError(f"The points hold NaN or infinity in {name_rows(~finite)}.")
        places, distances = self.nearest_to_all(table)
        self.warn_of_far(self.count_far(distances), len(table), distances.max(initial=0))
        return places

    def point_table(self, points: ArrayLike, first_row: int = 0) -> Array:
        """Return the points with one to a row, or say what is wrong with their shape."""
        count = self.coordinate_count
        table = by_name(points, [XYZ[:count]])[1]
        if table.ndim < 2 and (count == 1 or table.size in (0, count)):
            table = table.reshape(-1, count)
        if table.ndim != 2 or table.shape[1] != count:
            raise InputError(f"Points on {self} must have the shape (n, {count}), not {table.shape}.")
        return np.ascontiguousarray(table)

    def nearest_to_all(self, points: Array, threaded: bool = True) -> tuple[Places, Array]:
        """Run `nearest` on any number of points."""
        count = len(points)
        places = Places(np.empty(count, np.int64), np.empty((count, len(self.layout.cells))))
        distances = np.empty(count)

        def work(rows: slice) -> None:
            (places.patch[rows], places.coordinates[rows]), distances[rows] = self.nearest(points[rows])

        self.prepare()
        list((in_threads if threaded else map)(work, chunks(count)))
        return places, distances

    def places_in(self, other: "Surface", places: Places) -> Places:
        """Return the places on another surface, such as a box round this one, that are nearest to some here."""
        return other.nearest(self.chart(places)[0])[0]

    def is_masked(self, points: Array) -> Array:
        """Tell which points lie by a part of the surface that is left out."""
        return np.zeros(len(points), bool)

    def warn_of_doubtful(self, points: Array) -> None:  # noqa: B027
        """Say so if samples at these points are valid, but likely a mistake."""

    def count_far(self, distances: Array) -> int:
        """Count the points that are not on the surface."""
        return int(np.count_nonzero(self.is_far(distances)))

    def is_far(self, distances: Array) -> Array:
        """Tell which points are not on the surface."""
        return distances > self.tolerance * self.diameter

    def warn_of_far(self, far: int, count: int, most: float) -> None:
        """Say that some points are not on the surface, if any."""
        if far:
            warn(
                f"{far} of {count} points lie far from {self}, up to {most:.3g} away. "
                "Each is taken at the nearest point of the surface."
            )


def slopes_by_differences(function: Callable[[Places], Array], places: Places, axis: int, step: float) -> Array:
    """Differentiate a table of values along an axis, to the fourth order, without leaving the patches."""
    stencil, own, moved = np.arange(-2, 3), places.coordinates[:, axis], places.coordinates.copy()
    centre, lagrange = own.clip(2 * step, 1 - 2 * step), np.linalg.inv(np.vander(stencil, increasing=True))
    weights = polynomial.polyval((own - centre) / step, polynomial.polyder(lagrange)) / step
    values = []
    for offset in stencil:
        moved[:, axis] = centre + offset * step
        values.append(function(Places(places.patch, moved)))
    return np.einsum("sn,snc->nc", weights, values - values[2])


def _divided(edges: Array) -> Array:
    parts = int(np.ceil(LEAST_CELLS * np.diff(edges).max() - 1e-9))
    return np.interp(np.arange((len(edges) - 1) * parts + 1) / parts, np.arange(len(edges)), edges)


def require_surface(surface: object) -> Surface:
    """Return the argument, if it is a surface."""
    if not isinstance(surface, Surface):
        raise InputError(
            f"The surface must be a Sphere, Box, Torus, Parametric or Mesh, not {type(surface).__name__}. "
            "`load` makes a Mesh from a file or from another library's object."
        )
    return surface


def area_element(tangents: Array) -> Array:
    """Return the area that a unit of the square covers, from `(n, 2, 3)` tangents."""
    normal = np.cross(tangents[:, 0], tangents[:, 1])
    return np.sqrt(np.einsum("nc,nc->n", normal, normal))
