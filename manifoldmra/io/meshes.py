"""Meshes from files. Each format goes to the library that reads it correctly."""

import contextlib
import io
import os
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import MeshError
from ..surfaces.mesh import Mesh
from .faces import PolygonMesh
from .files import readable
from .foreign import from_meshio, from_object, from_pyvista, from_trimesh
from .obj import read_obj


def load(source: Any) -> Mesh:
    """Return a `Mesh` from the path of a file, or from a pyvista, trimesh or meshio object.

    The vertices keep their order and their point data. Polygons become triangles, and a volume mesh its boundary.
    """
    if isinstance(source, Mesh):
        return source
    if not isinstance(source, str | os.PathLike):
        return _as_mesh(from_object(source))
    path = readable(source, MeshError)
    if path.suffix.lower() not in READERS:
        raise MeshError(f"Cannot tell the format of {path} from its name. Mesh files end in {', '.join(READERS)}.")
    faults = []
    for read in READERS[path.suffix.lower()]:
        try:
            with warnings.catch_warnings(action="ignore"), contextlib.redirect_stderr(io.StringIO()):
                return _as_mesh(read(path))
        except (Exception, SystemExit) as fault:  # the libraries raise anything, and meshio may exit
            faults.append(str(fault) if isinstance(fault, MeshError) else f"It is damaged ({fault!r:.200}).")
    raise MeshError(f"Cannot read the mesh {path}. {faults[0]}")


def _as_mesh(polygons: PolygonMesh) -> Mesh:
    return Mesh(polygons.vertices, polygons.triangles(), polygons.point_data)


def _by_trimesh(path: Path) -> PolygonMesh:
    import trimesh

    return from_trimesh(trimesh.load(path, process=False, skip_materials=True, fix_texture=False))


def _stl(path: Path) -> PolygonMesh:
    """The format repeats a vertex for each of its faces."""
    soup = _by_trimesh(path)
    _, first, copy = np.unique(soup.vertices + 0.0, axis=0, return_index=True, return_inverse=True)
    number = np.argsort(np.argsort(first))
    return PolygonMesh(soup.vertices[np.sort(first)], soup.sizes, number[copy.ravel()][soup.corners], {})


def _by_meshio(file_format: str) -> Callable[[Path], PolygonMesh]:
    def read(path: Path) -> PolygonMesh:
        import meshio

        return from_meshio(getattr(meshio, file_format).read(str(path)))

    return read


def _by_vtk(path: Path) -> PolygonMesh:
    import pyvista as pv

    with pv.vtk_verbosity("off"), pv.VtkErrorCatcher(send_to_logging=False) as catcher:
        dataset = pv.read(path)
    if catcher.events:
        raise MeshError(f"It is damaged ({catcher.events[0].alert.strip()[:200]}).")
    return from_pyvista(dataset)


READERS: dict[str, list[Callable[[Path], PolygonMesh]]] = {
    ".obj": [read_obj],
    ".stl": [_stl],
    ".ply": [_by_meshio("ply"), _by_trimesh],
    ".off": [_by_trimesh],
    ".vtk": [_by_vtk],
    ".vtp": [_by_vtk],
    ".vtu": [_by_vtk],
    ".msh": [_by_meshio("gmsh")],
    ".mesh": [_by_meshio("medit")],
    ".glb": [_by_trimesh],
}
