"""Shapefiles, by pyshp: a `.shp` with the files beside it, or a `.zip` that holds them."""

import codecs
import re
import struct
from io import BytesIO
from pathlib import Path, PurePosixPath
from typing import Any

from ..errors import InputError, warn
from .archives import DAMAGE, checked_zip

PARTS = ".shp", ".shx", ".dbf", ".prj", ".cpg"
LANGUAGE_BYTE = 29  # of a .dbf, which names its code page in files that have no .cpg
CODE_PAGES = {0x01: 437, 0x02: 850, 0x13: 932, 0x26: 866, 0x4D: 936, 0x4E: 949, 0x4F: 950, 0x64: 852, 0x65: 866}
CODE_PAGES |= {0x7C: 874, 0x7D: 1255, 0x7E: 1256, 0xC8: 1250, 0xC9: 1251, 0xCA: 1254, 0xCB: 1253, 0xCC: 1257}


def read_shapefile(path: Path) -> dict[str, Any]:
    """Return a GeoJSON collection with the attributes as properties, and the text of any .prj as its `crs`."""
    import shapefile

    try:
        parts = _zipped_parts(path) if path.suffix.lower() == ".zip" else _parts_beside(path)
        shapes = shapefile.Reader(**{end[1:]: BytesIO(parts[end]) for end in (".shp", ".shx") if end in parts})
        geometries = [shape.__geo_interface__ if shape.points else None for shape in shapes.iterShapes()]
        records = _records(path, parts) if ".dbf" in parts else [{}] * len(geometries)
        if len(records) != len(geometries):
            raise ValueError(f"it has {len(geometries)} shapes, but attributes for {len(records)}")
    except InputError:
        raise
    except (*DAMAGE, struct.error, shapefile.ShapefileException, shapefile.GeoJSON_Error) as fault:
        raise InputError(f"Cannot read the shapefile {path}: {str(fault).rstrip('.')}.") from None
    features = [
        {"type": "Feature", "geometry": geometry, "properties": record}
        for geometry, record in zip(geometries, records, strict=True)
        if record is not None  # which marks it as deleted
    ]
    collection: dict[str, Any] = {"type": "FeatureCollection", "features": features}
    if system := parts.get(".prj", b"").decode("utf-8-sig", "replace").strip():
        collection["crs"] = {"type": "name", "properties": {"name": system}}
    return collection


def _parts_beside(path: Path) -> dict[str, bytes]:
    beside = {end: own for end in PARTS for own in map(path.with_suffix, (end.upper(), end)) if own.is_file()}
    return {end: own.read_bytes() for end, own in (beside | {".shp": path}).items()}


def _zipped_parts(path: Path) -> dict[str, bytes]:
    with checked_zip(path) as archive:
        # macOS adds a hidden twin of each file.
        names = [name for name in archive.namelist() if not PurePosixPath(name).name.startswith("._")]
        layers = [name for name in names if name.lower().endswith(".shp")]
        if not layers:
            raise InputError(f"{path} holds no shapefile.")
        if len(layers) > 1:
            raise InputError(f"{path} holds {len(layers)} shapefiles: {', '.join(layers[:8])}. Unpack it and name one.")
        wanted = {layers[0][:-4].lower() + end: end for end in PARTS}
        return {wanted[name.lower()]: archive.read(name) for name in names if name.lower() in wanted}


def _records(path: Path, parts: dict[str, bytes]) -> list[dict[str, Any] | None]:
    import shapefile

    def read(encoding: str, errors: str) -> list[dict[str, Any] | None]:
        table = shapefile.Reader(dbf=BytesIO(parts[".dbf"]), encoding=encoding, encodingErrors=errors)
        records = map(table.record, range(len(table)))
        return [None if record is None else record.as_dict() for record in records]

    if encoding := _stated_encoding(path, parts):
        return read(encoding, "replace")
    try:
        return read("utf-8", "strict")
    except (UnicodeError, shapefile.ShapefileException):
        return read("cp1252", "replace")


def _stated_encoding(path: Path, parts: dict[str, bytes]) -> str | None:
    """A .cpg has a name such as `UTF-8`, a code page such as `ANSI 1251`, or `88591` for ISO 8859-1."""
    if stated := parts.get(".cpg", b"").decode("utf-8-sig", "replace").strip():
        name = re.sub(r"^8859-?(\d+)$", r"iso8859-\1", stated)
        name = re.sub(r"^(?:ANSI|OEM)? *(\d+)$", r"cp\1", name, flags=re.IGNORECASE)
        try:
            return codecs.lookup(name).name
        except LookupError:
            warn(f"{path} names the unknown encoding {stated[:30]!r}, so the text of its attributes may be garbled.")
    page = CODE_PAGES.get(parts[".dbf"][LANGUAGE_BYTE])
    return f"cp{page}" if page else None
