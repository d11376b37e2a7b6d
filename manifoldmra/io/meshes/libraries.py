"""Mesh formats that other libraries read. Each goes first to the one that keeps its vertices and polygons.

On a damaged file they may crash, hang or exit, so `isolated` runs them in a child process.
"""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from ...basics.limits import MOST_FACES
from ...errors import MeshError
from .faces import PolygonMesh
from .foreign import NO_FACES, from_meshio, from_pyvista, from_trimesh

CLAIM = re.compile(rb'(?:^element \w+|^POINTS|^POLYGONS|^CELLS|^Vertices|^Triangles|NumberOf\w+=")\s*(\d{1,30})', re.M)


def read_by_library(path: Path, kind: str) -> PolygonMesh:
    """Try the readers of a format in turn. If all fail, the first one's complaint stands."""
    with open(path, "rb") as file:
        head = file.read(1 << 20)
    if (claimed := max(map(int, CLAIM.findall(head)), default=0)) > MOST_FACES:
        raise MeshError(f"It claims {claimed:,} vertices or faces, and the limit is {MOST_FACES:,}.")
    faults = []
    for read in READERS[kind]:
        try:
            return _as_promised(read(path), head) if kind == ".ply" else read(path)
        except (Exception, SystemExit) as fault:
            faults.append(fault if isinstance(fault, MeshError) else MeshError(f"It is damaged ({fault!r:.200})."))
    raise faults[0]


def _as_promised(mesh: PolygonMesh, head: bytes) -> PolygonMesh:
    counts = {
        name: int(count) for name, count in re.findall(rb"element (\w+) +(\d+)", head.partition(b"end_header")[0])
    }
    vertices, faces = counts[b"vertex"], counts.get(b"face", 0)
    if len(mesh.vertices) != vertices or len(mesh.sizes) < faces:
        raise MeshError(f"It is cut short or damaged: its header claims {vertices:,} vertices and {faces:,} faces.")
    return mesh


def _by_trimesh(path: Path) -> PolygonMesh:
    import trimesh

    return from_trimesh(trimesh.load(path, process=False, skip_materials=True, fix_texture=False))


def _by_meshio(module: str, path: Path) -> PolygonMesh:
    import meshio

    return from_meshio(getattr(meshio, module).read(str(path)))


def _by_vtk(path: Path) -> PolygonMesh:
    import pyvista as pv

    catcher = pv.VtkErrorCatcher(send_to_logging=False)
    with pv.vtk_verbosity("off"), catcher:
        dataset = pv.read(path)
    if catcher.events:
        raise MeshError(f"It is damaged ({' '.join(catcher.events[0].alert.split())[:200]}).")
    return from_pyvista(dataset)


def _gmsh(path: Path) -> PolygonMesh:
    if b"$End" not in path.read_bytes()[-200:]:
        raise MeshError("It is cut short: its last section has no $End line.")
    return _by_meshio("gmsh", path)


def _gifti(path: Path) -> PolygonMesh:
    from nibabel.gifti import GiftiImage

    image = GiftiImage.from_bytes(path.read_bytes())
    points, faces = (image.get_arrays_from_intent(intent) for intent in ("pointset", "triangle"))
    if not points:
        raise MeshError("It holds values but no surface. Name the .surf.gii file that they belong to.")
    data = {
        array.meta.get("Name", f"array_{number}"): np.array(array.data)
        for number, array in enumerate(image.darrays)
        if array not in (*points, *faces) and len(array.data) == len(points[0].data)
    }
    return PolygonMesh.of_triangles(np.array(points[0].data), faces[0].data if faces else NO_FACES, data)


def _freesurfer(path: Path) -> PolygonMesh:
    from nibabel.freesurfer import read_geometry

    vertices, faces = read_geometry(path)[:2]
    return PolygonMesh.of_triangles(vertices, faces, {})


READERS: dict[str, list[Callable[[Path], PolygonMesh]]] = {
    ".ply": [partial(_by_meshio, "ply"), _by_trimesh, _by_vtk],
    ".vtk": [_by_vtk, partial(_by_meshio, "vtk")],
    ".vtp": [_by_vtk],
    ".vtu": [_by_vtk, partial(_by_meshio, "vtu")],
    ".msh": [_gmsh],
    ".mesh": [partial(_by_meshio, "medit")],
    ".meshb": [partial(_by_meshio, "medit")],
    ".glb": [_by_trimesh],
    ".gii": [_gifti],
    "FreeSurfer": [_freesurfer],
}
