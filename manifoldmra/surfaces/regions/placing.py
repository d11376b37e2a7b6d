"""Turn what a caller gives into regions on one surface, or say why it is none."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from ...basics.arrays import Array
from ...basics.coordinates import Coordinates
from ...basics.systems import required_system, scales_of
from ...errors import InputError, warn
from ..box import is_in_degrees
from ..masked import MaskedMesh
from ..mesh import Mesh
from ..patching.triangles import Triangles
from ..sphere import Sphere
from ..surface import Surface
from .date_line import areas_in, in_one_turn
from .polygons import Polygons, is_polygonal, named_features
from .region import Labelling, Outline, Parcel, Predicate, Region

MOST_OFF = 0.01  # of a polygon's area, that may lie off the surface with no warning
KINDS = "a function of points, a polygon, or on a mesh a boolean for each vertex or face"


class Placer:
    """For the regions of one call, on a surface of whose coordinates something may be known."""

    def __init__(self, surface: Surface, coordinates: Coordinates | None = None) -> None:
        self._surface, self._coordinates = surface, coordinates or Coordinates()
        self._in_degrees = isinstance(surface, Sphere) or is_in_degrees(surface, self._coordinates.roles)
        self._off: list[tuple[Polygons, float]] = []  # with the share of each that lies on the surface

    def one(self, where: Any) -> Region:
        """Return a single region."""
        region = self._region(where, "The polygon")
        self._tell_of_those_off(1)
        return region

    def named(self, regions: Any) -> dict[Any, Region]:
        """Return those of labels on a mesh, of a mapping from names, or of a collection of polygons."""
        if isinstance(regions, str) and isinstance(self._surface, Mesh):
            regions = self._array_called(regions)
        if is_polygonal(regions):
            regions = named_features(regions)
        elif isinstance(regions, list | tuple) and regions and (callable(regions[0]) or is_polygonal(regions[0])):
            regions = dict(enumerate(regions))
        if not isinstance(regions, Mapping):
            return self._parcels(regions)
        if not regions:
            raise InputError("There are no regions.")
        placed = {name: self._region(where, f"The polygon {name!r}") for name, where in regions.items()}
        self._tell_of_those_off(len(placed))
        return placed

    def _region(self, where: Any, name: str) -> Region:
        if is_polygonal(where):
            return self._outline(Polygons.of(where, name))
        if callable(where):
            return Predicate(where)
        if not isinstance(self._surface, Mesh):
            raise InputError(f"A region is {KINDS}. On {self._surface} it is no {type(where).__name__}.")
        mask, on_faces = self._on_mesh(self._array_called(where) if isinstance(where, str) else where)
        if mask.dtype.kind not in "biuf" or not np.isin(mask, [0, 1]).all():
            raise InputError(f"A region is {KINDS}, but this array has other entries. `by_region` takes labels.")
        return Parcel(Labelling(self._surface, mask.astype(np.int8) - 1, on_faces), 0)

    def _parcels(self, labels: Any) -> dict[Any, Region]:
        import pandas as pd

        if not isinstance(self._surface, Mesh):
            raise InputError(f"Labels take a mesh. On {self._surface}, give a mapping from names to regions.")
        column, on_faces = self._on_mesh(labels)
        codes, found = pd.factorize(column, sort=True)
        if not len(found):
            raise InputError("There are no regions: every label is missing.")
        names = found.tolist()
        if found.dtype.kind == "f":
            if (found % 1 != 0).any():
                raise InputError(f"Labels are whole numbers or text, unlike {found[found % 1 != 0][0]:g}.")
            names = list(map(int, names))
        labelling = Labelling(self._surface, codes, on_faces)
        return {name: Parcel(labelling, code) for code, name in enumerate(names)}

    def _array_called(self, name: str) -> Array:
        assert isinstance(self._surface, Mesh)
        arrays = self._surface.cell_data | self._surface.point_data
        if name not in arrays:
            raise InputError(f"{name!r} is none of the mesh's arrays: {', '.join(arrays) or 'none'}.")
        return arrays[name]

    def _on_mesh(self, given: Any) -> tuple[Array, bool]:
        """Return one column, and whether it is on the faces. Where their number is the same, it is on the vertices."""
        mesh, column = self._surface, np.asarray(given)
        assert isinstance(mesh, Mesh)
        column = column[:, 0] if column.shape[1:] == (1,) else column
        if column.shape in ((len(mesh.vertices),), (len(mesh.faces),)):
            return column, len(column) != len(mesh.vertices)
        if isinstance(mesh, MaskedMesh) and column.shape == mesh.is_kept.shape:
            return column[mesh.is_kept], True
        raise InputError(
            f"An array of the shape {column.shape} marks no region on {mesh}: it needs one entry for each vertex or "
            "for each face."
        )

    def _outline(self, polygons: Polygons) -> Outline:
        import shapely

        surface = self._surface
        if surface.coordinate_count < 2:
            raise InputError(f"A polygon has two coordinates, unlike {surface}. Give a function.")
        polygons = self._in_own_units(polygons)
        if isinstance(surface, Sphere):
            return Outline(surface, in_one_turn(polygons), is_clipped=True)
        shape = in_one_turn(polygons, self._west) if self._in_degrees else polygons.in_plane()
        ground = shapely.box(*surface.extent[:, :2].ravel()) if self._footprint is None else self._footprint
        on_surface = shape if ground.covers(shape) else shapely.MultiPolygon(list(areas_in(ground.intersection(shape))))
        if on_surface.area < (1 - MOST_OFF) * shape.area:
            self._off.append((polygons, on_surface.area / shape.area))
        if self._footprint is None and not on_surface.is_empty:
            return Outline(surface, shape, is_clipped=False)
        return Outline(surface, on_surface, is_clipped=True)

    def _in_own_units(self, polygons: Polygons) -> Polygons:
        """Refuse a polygon that states another system. Degrees are taken as they are, whatever their datum."""
        if not polygons.crs or not (self._coordinates.crs or self._in_degrees):
            return polygons
        theirs = required_system(polygons.crs)
        ours = None if self._in_degrees else required_system(self._coordinates.crs)
        if not (theirs.is_geographic if ours is None else theirs.equals(ours, ignore_axis_order=True)):
            own = "longitude and latitude" if ours is None else repr(ours.name)
            raise InputError(
                f"{polygons.name} is in the coordinate system {theirs.name!r}, but the field is in {own}. "
                "Convert the polygon first."
            )
        scales = scales_of(self._coordinates)  # the field may be in kilometres
        return polygons._replace(parts=[[ring / scales for ring in rings] for rings in polygons.parts])

    @property
    def _west(self) -> float:
        """The longitude at which the turn begins that has the surface in its middle."""
        return float(self._surface.extent[:, 0].mean()) - 180

    @cached_property
    def _footprint(self) -> Any:
        """The shape of a rectangle, or of a mesh that covers a part of a plane z = constant once; or else None."""
        import shapely

        surface = self._surface
        if surface.coordinate_count == 2:
            shape = shapely.box(*surface.extent.ravel())
        elif isinstance(surface, Mesh) and not np.ptp(surface.extent[:, 2]):
            welded = Triangles(surface.vertices, surface.welding.first[surface.faces[surface.welding.is_distinct]])
            rim = surface.vertices[welded.edges[welded.faces_at_edge == 1], :2]
            shape = shapely.build_area(shapely.node(shapely.multilinestrings(rim)))
        else:
            return None
        shapely.prepare(shape)
        return shape if np.isclose(shape.area, surface.area, rtol=1e-6, atol=0) else None

    def _tell_of_those_off(self, count: int) -> None:
        wholly = [polygons for polygons, share in self._off if share == 0]
        partly = [(polygons, share) for polygons, share in self._off if share > 0]
        if len(wholly) == count:
            theirs, ours = (_spans(extent) for extent in (wholly[0].extent, self._surface.extent[:, :2]))
            raise InputError(
                f"{wholly[0].name} lies off the surface{_and_others(len(wholly))}: it spans {theirs}, but the surface "
                f"spans {ours}. Are both in the same coordinate system?"
            )
        if wholly:
            warn(f"{wholly[0].name} lies off the surface{_and_others(len(wholly))}, and has no area there.")
        if partly:
            polygons, share = min(partly, key=lambda pair: pair[1])
            warn(
                f"{polygons.name} lies partly off the surface{_and_others(len(partly))}. "
                f"Only the {share:.0%} of it that is on the surface counts."
            )


def _and_others(count: int) -> str:
    return {1: "", 2: " (as does one other)"}.get(count, f" (as do {count - 1} others)")


def _spans(extent: Array) -> str:
    return " × ".join(f"[{low:.7g}, {high:.7g}]" for low, high in extent.T)
