"""Files of polygons: GeoJSON and shapefiles."""

import json
from pathlib import Path
from typing import Any

from ..errors import InputError
from .archives import DAMAGE, ending, unpacked
from .files import AnyPath, readable
from .shapefiles import read_shapefile

ENDINGS = ".geojson", ".json", ".shp", ".zip"


def is_polygon_file(path: Path) -> bool:
    """Tell by its ending a file that may hold polygons."""
    return ending(path) in ENDINGS


def is_shapefile(path: Path) -> bool:
    """Tell by its ending a shapefile, which may be zipped."""
    return path.suffix.lower() in (".shp", ".zip")


def read_polygon_file(path: AnyPath) -> dict[str, Any]:
    """Return a file's polygons as a GeoJSON mapping, with any coordinate system as its `crs`."""
    path = readable(path)
    if is_shapefile(path):
        return read_shapefile(path)
    try:
        with unpacked(path) as plain:
            mapping = json.loads(plain.read_bytes())
    except DAMAGE as fault:
        raise InputError(f"{path} is no GeoJSON file: {fault}.") from None
    if not isinstance(mapping, dict) or not isinstance(mapping.get("type"), str):
        raise InputError(f"{path} is no GeoJSON file: it has no type.")
    return mapping
