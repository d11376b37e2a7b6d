"""Meshes from files and from other libraries' objects."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ...errors import InputError, MeshError
from ...surfaces.mesh import Mesh
from ...surfaces.polygon import PolygonSurface
from ...surfaces.regions.polygons import is_polygonal
from ..archives import DAMAGE, ending, first_bytes, unpacked
from ..files import readable
from ..polygons import ENDINGS as POLYGON_ENDINGS
from ..polygons import is_polygon_file, is_shapefile, read_polygon_file
from .abaqus import read_abaqus
from .carp import read_carp
from .faces import PolygonMesh
from .foreign import from_object
from .gifti import read_gifti
from .glb import read_glb
from .gmsh import read_gmsh
from .isolated import read_isolated
from .libraries import READERS
from .medit import read_medit
from .nastran import is_nastran, read_nastran
from .obj import read_obj
from .off import read_off
from .ply import read_ply
from .stl import read_stl
from .three_mf import read_3mf

OWN_READERS = {
    ".obj": read_obj,
    ".off": read_off,
    ".stl": read_stl,
    ".ply": read_ply,
    ".msh": read_gmsh,
    ".mesh": read_medit,
    ".meshb": read_medit,
    ".glb": read_glb,
    ".gltf": read_glb,
    ".gii": read_gifti,
    ".bdf": read_nastran,
    ".nas": read_nastran,
    ".fem": read_nastran,
    ".inp": read_abaqus,
    ".pts": read_carp,
    ".elem": read_carp,
    ".3mf": read_3mf,
}
# Where points are asked for, a `.pts` file is a table: plain lists of points have that ending too.
ENDINGS = [name for name in (*OWN_READERS, *READERS) if name.startswith(".") and name != ".pts"]
NASTRAN_BY_CONTENT = (".dat", ".blk", ".bulk", ".pch")  # which tables have too
FREESURFER_MARKS = (b"\xff\xff\xfe", b"\xff\xff\xfd")


def load(source: Any) -> Mesh:
    """Return a `Mesh` from the path of a file, or from a pyvista, trimesh or meshio object.

    The vertices keep their order and their point data. Polygons become triangles, and a volume mesh its boundary.
    Each triangle has the cell data of the polygon or the solid that it comes from.

    A GeoJSON file or mapping, a shapefile, or an object with `__geo_interface__` gives a flat mesh that covers its
    polygons. That has their `coordinates`, and takes points as longitude and latitude or as x and y.
    """
    if isinstance(source, Mesh):
        return source
    is_path = isinstance(source, str | os.PathLike)
    if is_polygon_file(Path(source)) if is_path else is_polygonal(source):
        return _polygon_surface(source, is_path)
    polygons = read_polygons(readable(source, MeshError)) if is_path else from_object(source)
    try:
        triangles, polygon = polygons.triangles(), polygons.polygon_of_triangle
        cell_data = {name: array[polygon] for name, array in polygons.cell_data.items()}
        mesh = Mesh(polygons.vertices, triangles, polygons.point_data, cell_data)
    except MeshError as fault:
        raise MeshError(f"Cannot use the mesh {source}. {fault}" if is_path else str(fault)) from None
    mesh.up = 1 if is_path and ending(Path(source)) in (".obj", ".glb", ".gltf") else 2  # as is the custom in graphics
    return mesh


def _polygon_surface(source: Any, is_path: bool) -> Mesh:
    try:
        if not is_path:
            return PolygonSurface.of(source, "The polygon", is_geojson=isinstance(source, Mapping))
        name = f"The shape in {source}"
        return PolygonSurface.of(read_polygon_file(source), name, is_geojson=not is_shapefile(Path(source)))
    except InputError as fault:
        raise MeshError(str(fault)) from None


def is_mesh_file(path: Path) -> bool:
    """Tell a mesh file from a table: by its ending, or by its first lines where both may have that ending."""
    if ending(path) not in NASTRAN_BY_CONTENT:
        return ending(path) in ENDINGS
    try:
        return path.is_file() and is_nastran(first_bytes(path))
    except DAMAGE:  # for the reader of tables to name
        return False


def read_polygons(path: Path) -> PolygonMesh:
    """Return what a mesh file holds, which may be points alone."""
    try:
        with unpacked(path) as plain:
            if ending(path) in (*NASTRAN_BY_CONTENT, ".inp") and is_nastran(first_bytes(plain)):
                return read_nastran(plain)
            if ending(path) in OWN_READERS:
                return OWN_READERS[ending(path)](plain)
            return read_isolated(plain, ending(path) if ending(path) in READERS else _kind_by_content(plain))
    except MeshError as fault:
        raise MeshError(f"Cannot read the mesh {path}. {fault}") from None
    except MemoryError:
        raise MeshError(f"Cannot read the mesh {path}: it does not fit in memory.") from None
    except DAMAGE as fault:
        raise MeshError(f"Cannot read the mesh {path}: {fault}.") from None


def _kind_by_content(path: Path) -> str:
    with open(path, "rb") as file:
        if file.read(3) in FREESURFER_MARKS:
            return "FreeSurfer"
    raise MeshError(
        f"It is no FreeSurfer surface and no Nastran deck, and other mesh files end in {', '.join(ENDINGS)}. "
        f"Files of polygons end in {', '.join(POLYGON_ENDINGS)}."
    )
