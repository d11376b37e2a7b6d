"""Parts of a mesh: a mask, and files that mark or label its vertices."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from ..basics.arrays import Array
from ..errors import InputError
from ..surfaces.masked import MaskedMesh
from ..surfaces.mesh import Mesh
from ..surfaces.polygon import PolygonSurface
from ..surfaces.regions.placing import Placer
from ..surfaces.regions.polygons import is_polygonal
from ..surfaces.surface import Surface
from .archives import ending, unpacked
from .files import readable
from .meshes.overlays import read_overlay
from .polygons import is_polygon_file, read_polygon_file


def masked(mesh: Mesh, region: Any, overlay: Mapping[str, Array] | None = None) -> Mesh:
    """Do what `Mesh.masked` says. A name may also be that of an array of the `overlay`."""
    if isinstance(mesh, PolygonSurface):
        raise InputError(f"A mask would take the coordinate system from {mesh}. Cut the polygon itself instead.")
    name = "given"
    if isinstance(region, str | os.PathLike):
        name = os.fspath(region)
        on_vertices = mesh.point_data | dict(overlay or {})
        if name in on_vertices or name in mesh.cell_data:
            return _part(mesh, name, (mesh.cell_data | on_vertices)[name], on_faces=name not in on_vertices)
        if not Path(name).is_file():
            arrays = ", ".join([*on_vertices, *mesh.cell_data]) or "none"
            raise InputError(f"The mask {name!r} is no file, and none of the mesh's arrays: {arrays}.")
        is_outline = is_polygon_file(Path(name))
        region = read_polygon_file(name) if is_outline else _in_file(Path(name), len(mesh.vertices), "--mask")
    if callable(region) or is_polygonal(region):
        placed = Placer(mesh).one(region)
        return _part(mesh, name, placed.contains(mesh.vertices[mesh.faces].mean(axis=1)), on_faces=True)
    mask = np.asarray(region)
    if mask.shape[:1] not in ((len(mesh.vertices),), (len(mesh.faces),)):
        raise InputError(f"A mask has an entry for each vertex or face of {mesh}, and not the shape {mask.shape}.")
    return _part(mesh, name, mask, on_faces=len(mask) != len(mesh.vertices))


def labels_or_regions(surface: Surface, regions: Any) -> Any:
    """Return the label of each vertex, if `regions` names a file of those; or else `regions` as they are."""
    if not isinstance(surface, Mesh) or not isinstance(regions, str | os.PathLike):
        return regions
    arrays, path = surface.point_data | surface.cell_data, Path(regions)
    if regions in arrays or is_polygon_file(path):
        return regions
    if not path.is_file():
        raise InputError(f"{str(regions)!r} is no file, and none of the mesh's arrays: {', '.join(arrays) or 'none'}.")
    if ending(path) == ".annot":
        return _annotation(path, len(surface.vertices))
    numbers = _in_file(path, len(surface.vertices), "regions").squeeze()
    if ending(path) == ".label":
        return np.where(numbers, np.array(path.stem, object), np.array(None))
    names = _gifti_names(path) if ending(path) == ".gii" else {}
    if not names or numbers.ndim > 1:
        return numbers
    return np.array([None if np.isnan(key) else names.get(key) or f"{key:.15g}" for key in numbers.tolist()], object)


def _part(mesh: Mesh, name: str, mask: Array, on_faces: bool) -> Mesh:
    """A part of a part is one of the whole."""
    part = MaskedMesh.of(mesh, name, mask, on_faces)
    if part is mesh or not isinstance(mesh, MaskedMesh) or not isinstance(part, MaskedMesh):
        return part
    is_kept = mesh.is_kept.copy()
    is_kept[mesh.is_kept] = part.is_kept
    return MaskedMesh(mesh.whole, is_kept)


def _in_file(path: Path, vertices: int, use: str) -> Array:
    if path.suffix.lower() == ".label":
        return _freesurfer_label(path, vertices)
    arrays = read_overlay(path, vertices, chosen=[path.name])  # labels are fine here, so none is chosen
    if not arrays or len(arrays) > 1:
        raise InputError(
            f"A file for {use} has one number for each vertex, as GIFTI or FreeSurfer's do, unlike {path}."
        )
    return next(iter(arrays.values()))


def _gifti_names(path: Path) -> dict[int, str]:
    """Early files call a label's key its index."""
    with unpacked(path) as plain:
        labels = ElementTree.parse(plain).getroot().findall("LabelTable/Label")
    try:
        return {int(label.get("Key", label.get("Index", ""))): (label.text or "").strip() for label in labels}
    except ValueError:
        raise InputError(f"A label of {path} has a key that is no whole number.") from None


def _annotation(path: Path, vertices: int) -> Array:
    """A vertex holds the colour of its label, packed into one number. One with another colour has no label."""
    from nibabel.freesurfer import read_annot

    with open(readable(path), "rb") as file:
        count = int.from_bytes(file.read(4), "big")
    if count != vertices:
        raise InputError(f"{path} has labels for {count:,} vertices, but the mesh has {vertices:,}.")
    try:
        colours, table, names = read_annot(path, orig_ids=True)
    except Exception as fault:  # nibabel raises that very class
        raise InputError(f"{path} is cut short, or no FreeSurfer annotation: {str(fault).rstrip('.')}.") from None
    # The table has a row for each number of a label, and those that are not in use are all zero.
    keys = table[:, 4] if len(table) == len(names) else table[table.any(axis=1), 4]
    if len(keys) != len(names):
        raise InputError(f"The colours of {path} do not tell its {len(names)} labels apart.")
    name_of = {key: name.decode(errors="replace") for key, name in zip(keys.tolist(), names, strict=True)}
    return np.array([name_of.get(colour) for colour in colours.tolist()], object)


def _freesurfer_label(path: Path, vertices: int) -> Array:
    """After a comment and a count, each line begins with the number of a vertex."""
    try:
        count, *numbers = (
            int(line.split()[0]) for line in readable(path).read_bytes().splitlines()[1:] if line.strip()
        )
    except ValueError:
        raise InputError(f"{path} is no FreeSurfer label: a line does not begin with a whole number.") from None
    if count != len(numbers) or not all(0 <= number < vertices for number in numbers):
        raise InputError(f"{path} is cut short, or is no label for a mesh of {vertices:,} vertices.")
    return np.isin(np.arange(vertices), numbers)
