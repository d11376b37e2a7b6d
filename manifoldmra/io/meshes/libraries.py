"""VTK's formats and FreeSurfer surfaces, which other libraries read.

On a damaged file they may crash, hang or exit, so `isolated` runs them in a child process.
"""

import mmap
import re
from collections.abc import Callable
from functools import partial
from math import prod
from pathlib import Path
from typing import Any

from ...errors import MeshError
from .faces import PolygonMesh, check_count
from .foreign import from_meshio, from_pyvista

LEGACY_CLAIM = re.compile(rb"\n(?:POINTS|POLYGONS|CELLS|TRIANGLE_STRIPS) +(\d{1,30})")
XML_CLAIM = re.compile(rb"NumberOf(Points|Polys|Cells|Strips)=[\"']\s*(\d{1,30})")
GRID_CLAIM = re.compile(rb"\nDIMENSIONS +(\d{1,30}) +(\d{1,30}) +(\d{1,30})")
FREESURFER_CLAIM = re.compile(rb"\xff\xff\xfe[^\n]*\n[^\n]*\n(.{4})(.{4})", re.DOTALL)


def check_claims(path: Path, kind: str) -> None:
    """Refuse a file whose counts are beyond the limit, before a library makes room for them."""
    with open(path, "rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        if kind == "FreeSurfer":
            found = FREESURFER_CLAIM.match(file.read(1 << 16))
            claims = [int.from_bytes(count, "big") for count in found.groups()] if found else []
        elif kind == ".vtk":
            claims = [*map(int, LEGACY_CLAIM.findall(data)), *(prod(map(int, n)) for n in GRID_CLAIM.findall(data))]
        else:
            pieces = XML_CLAIM.findall(data)
            claims = [sum(int(count) for name, count in pieces if name == each) for each in dict(pieces)]
    check_count(max(claims, default=0), "vertices or faces")


def read_by_library(path: Path, kind: str) -> PolygonMesh:
    """Try the readers of a format in turn. If all fail, the first one's complaint stands."""
    faults = []
    for read in READERS[kind]:
        try:
            return read(path)
        except (Exception, SystemExit) as fault:
            faults.append(fault if isinstance(fault, MeshError) else MeshError(f"It is damaged ({fault!r:.200})."))
    raise faults[0]


def dataset_by_library(path: Path, kind: str) -> Any:
    """Return the whole of a VTK file that `read_by_library` has read, as a dataset of pyvista."""
    import meshio
    import pyvista as pv

    try:
        return _vtk_dataset(path)
    except Exception:  # as above, meshio reads some files that VTK does not
        return pv.from_meshio(getattr(meshio, kind[1:]).read(str(path)))


def _by_meshio(module: str, path: Path) -> PolygonMesh:
    import meshio

    return from_meshio(getattr(meshio, module).read(str(path)))


def _by_vtk(path: Path) -> PolygonMesh:
    return from_pyvista(_vtk_dataset(path))


def _vtk_dataset(path: Path) -> Any:
    import pyvista as pv

    catcher = pv.VtkErrorCatcher(send_to_logging=False)
    with pv.vtk_verbosity("off"), catcher:
        dataset = pv.read(path)
    if catcher.events:
        raise MeshError(f"It is damaged ({' '.join(catcher.events[0].alert.split())[:200]}).")
    return dataset


def _freesurfer(path: Path) -> PolygonMesh:
    from nibabel.freesurfer import read_geometry

    vertices, faces = read_geometry(path)[:2]
    return PolygonMesh.of_triangles(vertices, faces, {})


READERS: dict[str, list[Callable[[Path], PolygonMesh]]] = {
    ".vtk": [_by_vtk, partial(_by_meshio, "vtk")],
    ".vtp": [_by_vtk],
    ".vtu": [_by_vtk, partial(_by_meshio, "vtu")],
    "FreeSurfer": [_freesurfer],
}
