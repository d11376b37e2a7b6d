"""Files of polygons."""

import json
from typing import Any

from ..errors import InputError
from .files import AnyPath, readable


def read_polygon_file(path: AnyPath) -> dict[str, Any]:
    """Return a file's polygons as a GeoJSON mapping, with any coordinate system as its `crs`."""
    try:
        mapping = json.loads(readable(path).read_bytes())
    except (ValueError, RecursionError) as fault:
        if isinstance(fault, InputError):
            raise
        raise InputError(f"{path} is no GeoJSON file: {fault}.") from None
    if not isinstance(mapping, dict) or not isinstance(mapping.get("type"), str):
        raise InputError(f"{path} is no GeoJSON file: it has no type.")
    return mapping
