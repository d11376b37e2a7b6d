"""GeoJSON files of points, with a column for each property."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np

from ...basics.arrays import Array
from ...basics.columns import DEGREES, XYZ, any_role, role
from ...basics.coordinates import Axis
from ...basics.degrees import could_be_degrees
from ...basics.limits import MOST_UNPACKED
from ...basics.systems import is_plain_degrees, system_named, text_for_degrees, text_of, true_degrees, unit_size
from ...errors import InputError, warn
from .layout import Layout
from .sizes import check_columns, rows_at_once

LONGEST = MOST_UNPACKED // 8  # characters; parsed, they take about that many times the memory


def read_geojson(path: Path, file: IO[str], keep_text: bool) -> Iterator[Any]:
    """Yield a row for each point, indexed by the number of its feature."""
    import pandas as pd

    document = _document(path, file)
    features = _features(path, document)
    found = [_positions(f"Feature {k} of {path}", feature) for k, feature in enumerate(features, 1)]
    points = np.array([position for positions in found for position in positions], float).reshape(-1, 3)
    owners = np.repeat(np.arange(len(found)), [len(positions) for positions in found])
    properties = [feature.get("properties") or {} for feature in features]
    keys = list(dict.fromkeys(key for each in properties for key in each))
    check_columns(path, len(keys) + 3)

    axes, points, layout = _in_system(path, document, points)
    names = _column_names(keys, axes[0] == "x")
    # A third number is a height above the map, and no axis of a block.
    heights = [_unused("height", names)] if len(axes) == 2 and np.isfinite(points[:, 2]).any() else []
    spare = [name for key, name in zip(keys, names, strict=True) if any_role(key) not in (None, "z")]
    for start in range(0, len(points), step := rows_at_once(len(keys) + 3)):
        rows = slice(start, start + step)
        columns = dict(zip(axes + heights, points[rows].T, strict=False))
        for key, name in zip(keys, names, strict=True):
            columns[name] = _column([properties[k].get(key) for k in owners[rows]], keep_text)
        yield layout._replace(aside=spare, heights=heights).on(pd.DataFrame(columns, index=owners[rows] + 1))


def _document(path: Path, file: IO[str]) -> Any:
    blocks, length = [], 0
    while block := file.read(1 << 20):
        blocks.append(block)
        if (length := length + len(block)) > LONGEST:
            raise InputError(f"{path} is longer than the limit of {LONGEST:,} characters for GeoJSON. Save it as CSV.")
    try:
        return json.loads("".join(blocks))
    except json.JSONDecodeError as fault:
        raise InputError(f"{path} is not valid JSON in line {fault.lineno}: {fault.msg}.") from None


def _features(path: Path, document: Any) -> list[dict[str, Any]]:
    features = document
    if isinstance(document, dict):
        lone = {"geometry": document} if "coordinates" in document or "geometries" in document else document
        features = document.get("features", [lone])
    if not isinstance(features, list) or not any(isinstance(each, dict) and "geometry" in each for each in features):
        raise InputError(f"{path} has no GeoJSON features. Save other tables as CSV, .xlsx or Parquet.")
    for number, feature in enumerate(features, 1):
        if not isinstance(feature, dict) or not isinstance(feature.get("properties") or {}, dict):
            raise InputError(f"Feature {number} of {path} is not an object with named properties.")
    return features


def _positions(where: str, feature: dict[str, Any]) -> list[list[float]]:
    """Return three numbers for each point. A feature with no place gives one row of NaN."""
    geometry = feature.get("geometry")
    if geometry is None:
        return [[np.nan] * 3]
    kind = geometry.get("type") if isinstance(geometry, dict) else None
    if kind not in ("Point", "MultiPoint"):
        raise InputError(
            f"{where} has the geometry {kind!r:.40}, but only Point and MultiPoint are samples. "
            "Export the centroids or the vertices as points."
        )
    given = geometry.get("coordinates")
    if given in (None, []):
        return [[np.nan] * 3]
    positions = given if kind == "MultiPoint" and isinstance(given, list) else [given]
    for position in positions:
        if not isinstance(position, list) or len(position) < 2 or not all(map(_is_number, position)):
            raise InputError(f"{where} has the position {position!r:.60}, which is not two or three numbers.")
    return [[*position, np.nan][:3] for position in positions]


def _is_number(cell: Any) -> bool:
    return cell is None or type(cell) in (int, float)  # not bool


def _in_system(path: Path, document: Any, points: Array) -> tuple[list[str], Array, Layout]:
    """Return the roles of the positions' numbers, the positions, and their system.

    They are degrees of WGS 84, unless a `crs` of the format of 2008 says otherwise. East comes first in any system.
    """
    crs = document.get("crs") if isinstance(document, dict) else None
    if not crs:
        return list(DEGREES), points, Layout()
    plane, name = list(XYZ[:2]), _name_of(crs)
    if (system := system_named(name)) is None:
        warn(f"{path} names the unknown coordinate system {name[:60]!r}, so its positions are taken as x and y.")
        return plane, points, Layout()
    if not system.is_geographic:
        roles = list(XYZ) if system.is_geocentric else plane
        projected = text_of(system) if system.is_projected else ""
        return roles, points, Layout(stated=[Axis(own, own) for own in roles], projected=projected)
    angles = points[:, :2]
    if not is_plain_degrees(system):
        angles = np.column_stack(true_degrees(system, *np.degrees(unit_size(system) * angles.T)))
    if could_be_degrees(angles):
        return list(DEGREES), np.column_stack([angles, points[:, 2]]), Layout(geographic=text_for_degrees(system))
    warn(
        f"{path} names a system in degrees, but its positions go beyond their range, so they are taken as x and y. "
        "If the latitude comes first, --columns renames them."
    )
    return plane, points, Layout()


def _name_of(crs: Any) -> str:
    """A system is given by a name, by a link, which is never followed, or in the earliest files by a code."""
    properties = crs.get("properties") if isinstance(crs, dict) else None
    if not isinstance(properties, dict):
        return str(crs)
    if "code" in properties:
        return f"EPSG:{properties['code']}"
    return str(properties.get("name") or properties.get("urn") or properties.get("href") or properties)


def _column_names(keys: list[str], is_plane: bool) -> list[str]:
    """The geometry gives the place, so a property with a coordinate's name gets another."""
    free = (None,) if is_plane else (None, "z")
    return [key if role(key) in free else _unused(f"property {key}", keys) for key in keys]


def _unused(name: str, names: list[str]) -> str:
    return _unused(f"{name}_", names) if name in names else name


def _column(cells: list[Any], keep_text: bool) -> Array:
    if not keep_text and all(map(_is_number, cells)):
        is_whole = all(type(cell) is int and abs(cell) < 2**63 for cell in cells)
        return np.array(cells, np.int64 if is_whole else float)
    texts = [cell if cell is None or isinstance(cell, str) else json.dumps(cell, ensure_ascii=False) for cell in cells]
    return np.array(texts, object)
