"""A polygon as a surface: a lake, a country or a bay, whose holes and spits are barriers."""

import json
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..basics.arrays import Array, finite_rows
from ..basics.columns import (
    DEGREES,
    XYZ,
    by_name,
    coordinate_columns,
    is_length,
    named_columns,
    other_coordinate_columns,
)
from ..basics.coordinates import Coordinates
from ..basics.degrees import could_be_degrees, turned
from ..basics.systems import converted
from ..errors import InputError, MeshError
from .mesh import Mesh
from .outlines import PLANE, placed_shape
from .regions.polygons import Polygons
from .surface import Surface
from .triangulation import triangulated

NEAR = 0.005  # of the square root of the area. A point further outside than that is worth a warning.


class PolygonSurface(Mesh):
    """A mesh in the plane z = 0 that covers some polygons, and knows their `coordinates`."""

    may_be_ambient = False  # a field in space would reach across the land

    def __init__(self, vertices: ArrayLike, faces: ArrayLike, coordinates: Coordinates = PLANE) -> None:
        super().__init__(vertices, faces)
        self.coordinates = coordinates
        self.tolerance = NEAR * np.sqrt(self.area) / self.diameter

    @classmethod
    def of(cls, source: Any, name: str, is_geojson: bool) -> "PolygonSurface":
        """Cover all polygons of a mapping or an object. GeoJSON that states no system is in degrees if it can be."""
        shape, coordinates = placed_shape(Polygons.of(source, name), is_geojson)
        try:
            return cls(*triangulated(shape), coordinates)
        except MeshError as fault:
            raise MeshError(f"{name} cannot be used. {fault}") from None

    def __repr__(self) -> str:
        return "Polygon(" + " × ".join(f"[{low:.7g}, {high:.7g}]" for low, high in self.extent.T[:2]) + ")"

    @cached_property
    def shape(self) -> Any:
        """What the faces cover, as shapely's polygons. Outlines run anticlockwise, and holes clockwise."""
        import shapely

        return shapely.orient_polygons(shapely.coverage_union_all(shapely.polygons(self.vertices[self.faces, :2])))

    def forbids_kernels(self, has_walls: bool) -> bool:
        return has_walls or self.layout.component.max() > 0

    @property
    def may_be_degrees(self) -> bool:
        """Whether the coordinates are degrees, or nothing tells against it."""
        return self.coordinates.are_degrees or (not self.coordinates.crs and could_be_degrees(self.extent[:, :2]))

    def coordinates_with(self, samples: Coordinates) -> Coordinates:
        """Return those of a field. What the polygon does not state, its samples may."""
        own = self.coordinates
        if own == PLANE and (samples.roles == XYZ[:2] or (samples.are_degrees and self.may_be_degrees)):
            return samples
        if own.are_degrees and samples.are_degrees:
            return replace(samples, crs=own.crs or samples.crs)
        is_crs_told = own == PLANE and not samples.are_degrees
        return replace(own, crs=samples.crs if is_crs_told else own.crs, series=samples.series)

    def point_table(self, points: ArrayLike, first_row: int = 0) -> Array:
        given = Coordinates.named(plane_columns(points))
        table = by_name(points, [DEGREES] if given.are_degrees else [XYZ[:2], DEGREES])[1]
        if table.ndim == 1 and len(table) in (0, 2):
            table = table.reshape(-1, 2)
        if table.ndim == 2 and table.shape[1] == 2:
            return super().point_table(self.from_coordinates(table, given))
        if table.shape[-1:] != (3,):
            raise InputError(f"Points on {self} must have the shape (n, 2), not {table.shape}.")
        return super().point_table(table)

    def from_coordinates(self, points: Array, given: Coordinates) -> Array:
        """Return `(n, 2)` points in the polygon's own system and unit, and in its turn of the longitudes."""
        own = self.coordinates
        is_degrees = given.are_degrees and could_be_degrees(points)
        if own.are_degrees and given.crs and not given.are_degrees:
            return self.from_degrees(converted(points, given, replace(own, crs=own.crs or "EPSG:4326")))
        if own.are_degrees or (is_degrees and self.may_be_degrees):
            return self.from_degrees(points)
        if is_degrees and not own.crs and finite_rows(points).any() and self._is_beyond_degrees:
            raise InputError(
                f"The points are longitudes and latitudes, but {self} is not, and states no coordinate system. "
                "Give it one, as a .prj file or a `crs`, or give the points in its own x and y."
            )
        is_misnamed = given.are_degrees and not is_degrees  # metres may go under the names lon and lat too
        return points if is_misnamed else converted(points, given, own)

    def from_degrees(self, points: Array) -> Array:
        """Turn the longitudes that lie outside the polygon's span towards it."""
        (west, east), (lon, lat) = self.extent[:, 0], points.T
        is_turned = ((lon < west) | (lon > east)) & (np.abs(lon) <= 1080)
        return np.column_stack([np.where(is_turned, turned(lon, (west + east) / 2), lon), lat])

    @property
    def _is_beyond_degrees(self) -> bool:
        """Whether no longitude and latitude lie in the box round the polygon."""
        low, high = self.extent[:, :2]
        return bool((low > [360, 90]).any() or (high < [-360, -90]).any())

    def state(self) -> dict[str, Array]:
        return super().state() | {"coordinates": np.array(json.dumps(self.coordinates.state()))}

    @classmethod
    def _unpatched(cls, state: Mapping[str, Array]) -> Mesh:
        return cls(state["vertices"], state["faces"], Coordinates.from_state(json.loads(str(state["coordinates"]))))


def plane_columns(points: Any) -> dict[str, str]:
    """Return the columns for lon and lat, or else for x and y, if a caller's points have such names."""
    names, choices = [name for name in named_columns(points) if isinstance(name, str)], [DEGREES, XYZ[:2]]
    found = coordinate_columns(names, choices) or other_coordinate_columns(names, choices) or {}
    return dict(zip(XYZ, found.values(), strict=False)) if any(map(is_length, found.values())) else found


def is_flat_mesh(surface: Surface) -> bool:
    """Tell a mesh in a plane z = constant."""
    return isinstance(surface, Mesh) and not np.ptp(surface.extent[:, 2])
