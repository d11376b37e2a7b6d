"""Polygons from GeoJSON mappings and from other libraries' objects, as valid shapes of shapely's."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from ...basics.arrays import Array
from ...errors import InputError

NAME_KEYS = "name", "label", "id"  # of a feature's properties, in any letter case


class Polygons(NamedTuple):
    """One area. Each of its `parts` is a list of rings: the outline, and then any holes."""

    name: str  # for messages
    parts: list[list[Array]]
    crs: str = ""  # as it is stated, if it is

    @classmethod
    def of(cls, source: Any, name: str = "The polygon") -> "Polygons":
        """Take a geometry, a feature or a collection of them. All that is in it makes one area."""
        if isinstance(source, Polygons):
            return source
        try:
            parts = [[_ring(ring, name) for ring in rings] for rings in _parts(_mapping(source), name) if len(rings)]
        except InputError:
            raise
        except (LookupError, TypeError, ValueError) as fault:
            raise InputError(f"{name} is no GeoJSON polygon: {fault!r}.") from None
        if not parts:
            raise InputError(f"{name} is empty.")
        return cls(name, parts, stated_crs(source))

    @property
    def extent(self) -> Array:
        """The least and the greatest x and y, as two rows."""
        corners = np.concatenate([rings[0] for rings in self.parts])
        return np.array([corners.min(axis=0), corners.max(axis=0)])

    def in_plane(self) -> Any:
        """Return the shape whose edges are straight in the coordinates. Parts may touch or overlap."""
        import shapely

        shapes = [require_valid(shapely.Polygon(rings[0], rings[1:]), self.name) for rings in self.parts]
        return shapes[0] if len(shapes) == 1 else shapely.union_all(shapes)


def is_polygonal(source: Any) -> bool:
    """Tell what `Polygons.of` is meant for."""
    if isinstance(source, Mapping):
        return isinstance(source.get("type"), str)
    return isinstance(source, Polygons) or hasattr(type(source), "__geo_interface__") or _has_own_interface(source)


def _has_own_interface(source: Any) -> bool:
    return "__geo_interface__" in getattr(source, "__dict__", ())


def require_valid(shape: Any, name: str) -> Any:
    """Return a polygon of shapely's, unless it crosses itself or has no area. A ring may touch itself."""
    import shapely

    if shape.is_valid:
        return shape
    mended = shapely.make_valid(shape, method="structure", keep_collapsed=False)
    if shape.area > 0 and np.isclose(mended.area, shape.area, rtol=1e-9, atol=0):
        return mended
    if mended.is_empty:
        raise InputError(f"{name} has no area.")
    fault, _, place = shapely.is_valid_reason(shape).partition("[")
    words = "crosses itself" if "intersection" in fault.lower() else f"is not valid ({fault.lower()})"
    raise InputError(f"{name} {words} at ({place.rstrip(']').replace(' ', ', ')}).")


def stated_crs(source: Any) -> str:
    """Return the system that a mapping names, as GeoJSON did before 2016, or that an object such as a frame has."""
    crs: Any = source.get("crs") if isinstance(source, Mapping) else getattr(source, "crs", None)
    if isinstance(crs, Mapping):
        said = crs.get("properties") or {}
        return str(said.get("name") or (f"EPSG:{said['code']}" if "code" in said else ""))
    return str(crs.to_wkt() if hasattr(crs, "to_wkt") else crs or "")


def named_features(source: Any) -> dict[Any, Polygons]:
    """Return each feature of a collection by its name. Those that share a name make one area."""
    mapping, crs = _mapping(source), stated_crs(source)
    features = mapping.get("features") if mapping.get("type") == "FeatureCollection" else [mapping]
    if not isinstance(features, list | tuple) or not all(isinstance(feature, Mapping) for feature in features):
        raise InputError("The features of a collection must be a list of mappings.")
    named: dict[Any, Polygons] = {}
    for label, feature in zip(_labels(features), features, strict=True):
        polygons = Polygons.of(feature, f"The polygon {label!r}")
        earlier = named[label].parts if label in named else []
        named[label] = Polygons(polygons.name, earlier + polygons.parts, crs)
    return named


def _labels(features: Any) -> list[Any]:
    """Take a property called name or the like, or the first text that tells them apart, or their ids or numbers."""
    tables = [feature.get("properties") or {} for feature in features]
    keys = list(tables[0]) if tables else []
    columns = {key: [table.get(key) for table in tables] for key in keys}
    usable = {key: column for key, column in columns.items() if _are_labels(column)}
    for wanted in NAME_KEYS:
        if found := [column for key, column in usable.items() if str(key).lower() == wanted]:
            return found[0]
    distinct = [key for key, column in usable.items() if isinstance(column[0], str) and len(set(column)) == len(column)]
    if distinct:
        return usable[min(distinct, key=lambda key: "name" not in str(key).lower())]
    ids = [feature.get("id") for feature in features]
    return ids if _are_labels(ids) else list(range(len(features)))


def _are_labels(column: list[Any]) -> bool:
    return all(isinstance(entry, str) and entry for entry in column) or all(isinstance(entry, int) for entry in column)


def _mapping(source: Any) -> Mapping[str, Any]:
    return source if isinstance(source, Mapping) else source.__geo_interface__


def _parts(mapping: Mapping[str, Any] | None, name: str) -> Iterator[Any]:
    if mapping is None:
        return
    match mapping["type"]:
        case "Polygon":
            yield mapping["coordinates"]
        case "MultiPolygon":
            yield from mapping["coordinates"]
        case "Feature":
            yield from _parts(mapping["geometry"], name)
        case "FeatureCollection":
            for feature in mapping["features"]:
                yield from _parts(feature, name)
        case "GeometryCollection":
            for geometry in mapping["geometries"]:
                yield from _parts(geometry, name)
        case kind:
            raise InputError(f"{name} is a {str(kind)[:30]}, which has no area. It must be a Polygon or several.")


def _ring(positions: Any, name: str) -> Array:
    """Return the corners without any heights, and with the first again at the end."""
    ring = np.array([position[:2] for position in positions], float)
    if len(ring) < 3 or ring.shape[1:] != (2,):
        raise InputError(f"{name} has a ring of fewer than three corners.")
    if not np.isfinite(ring).all():
        raise InputError(f"{name} has a corner that is NaN or infinite.")
    return ring if len(ring) > 3 and (ring[0] == ring[-1]).all() else np.r_[ring, ring[:1]]
