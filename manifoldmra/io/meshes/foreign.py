"""The mesh objects of pyvista, trimesh and meshio, as polygons."""

from typing import Any

import numpy as np

from ...basics.arrays import Array
from ...errors import MeshError
from .faces import PolygonMesh, check_count, strip_triangles

NO_FACES = np.empty((0, 3), int)


def from_object(source: Any) -> PolygonMesh:
    """Convert the object of any of the three libraries."""
    packages = {kind.__module__.partition(".")[0] for kind in type(source).__mro__}
    for package, convert in (("vtkmodules", from_pyvista), ("trimesh", from_trimesh), ("meshio", from_meshio)):
        if package in packages:
            return convert(source)
    raise MeshError(f"`load` takes a path or a mesh of pyvista, trimesh or meshio, not {type(source).__name__}.")


def from_pyvista(source: Any) -> PolygonMesh:
    """Keep all points. Volume cells give their boundary, and curved cells their corners."""
    import pyvista as pv

    dataset = pv.wrap(source)
    if isinstance(dataset, pv.MultiBlock):
        dataset = dataset.combine()
    if not dataset.n_points:
        raise MeshError("The mesh has no vertices.")
    check_count(max(dataset.n_points, dataset.n_cells), "vertices or cells")
    vertices, data = np.array(dataset.points), {name: np.array(array) for name, array in dataset.point_data.items()}
    if not dataset.n_cells:
        return PolygonMesh.of_triangles(vertices, NO_FACES, data)
    if not isinstance(dataset, pv.PolyData):
        bare = dataset.cast_to_unstructured_grid().linear_copy(deep=True)  # VTK leaves faces inside curved wedges
        bare.clear_data()
        bare.point_data["number"] = np.arange(len(vertices))
        skin = _skin(bare)
        sizes, corners = _cells(skin.GetPolys())
        return PolygonMesh(vertices, sizes, np.asarray(skin.point_data["number"])[corners], data)

    (sizes, corners), (strip_sizes, strips) = _cells(dataset.GetPolys()), _cells(dataset.GetStrips())
    triangles = strip_triangles(strip_sizes, strips)
    # VTK numbers the vertex cells first, then the lines, the polygons and the strips.
    counts = np.r_[np.ones(len(sizes), int), (strip_sizes - 2).clip(0)]
    cells = np.repeat(np.arange(dataset.n_cells - len(counts), dataset.n_cells), counts)
    on_faces = {name: np.array(array)[cells] for name, array in dataset.cell_data.items()}
    sizes, corners = np.r_[sizes, np.full(len(triangles), 3)], np.r_[corners, triangles.ravel()]
    return PolygonMesh(vertices, sizes, corners, data, on_faces)


def _skin(grid: Any) -> Any:
    import pyvista as pv
    from vtkmodules.vtkFiltersGeometry import vtkDataSetSurfaceFilter

    # Flat cells on the vertices of solid ones mark parts of their boundary, or walls inside.
    kinds = zip(*np.unique(grid.celltypes, return_index=True), strict=True)
    solid = [kind for kind, first in kinds if grid.GetCell(int(first)).GetCellDimension() == 3]
    if solid:
        sizes, corners = _cells(grid.GetCells())
        kept, in_solid = np.isin(grid.celltypes, solid), np.zeros(grid.n_points, bool)
        in_solid[corners[np.repeat(kept, sizes)]] = True
        kept[np.repeat(np.arange(len(sizes)), sizes)[~in_solid[corners]]] = True
        grid = grid.extract_cells(np.flatnonzero(kept))
    surface = vtkDataSetSurfaceFilter()
    surface.SetInputData(grid)
    surface.SetNonlinearSubdivisionLevel(0)
    surface.Update()
    return pv.wrap(surface.GetOutput())


def _cells(cells: Any) -> tuple[Array, Array]:
    from vtkmodules.util.numpy_support import vtk_to_numpy

    offsets, corners = (
        vtk_to_numpy(a).astype(np.int64) for a in (cells.GetOffsetsArray(), cells.GetConnectivityArray())
    )
    return np.diff(offsets), corners


def from_trimesh(source: Any) -> PolygonMesh:
    """A scene gives all its parts, each where its transform puts it."""
    mesh = source.to_mesh() if hasattr(source, "to_mesh") else source
    raw = mesh.metadata.get("_ply_raw", {}).get("vertex", {})  # the only place where it keeps a PLY file's values
    arrays = {name: raw["data"][name] for name in raw.get("properties", ()) if name not in ("x", "y", "z")}
    arrays = {name: np.ravel(array) for name, array in arrays.items()} | dict(getattr(mesh, "vertex_attributes", {}))
    data = {name: np.array(array) for name, array in arrays.items() if len(array) == len(mesh.vertices)}
    return PolygonMesh.of_triangles(np.array(mesh.vertices), np.array(getattr(mesh, "faces", NO_FACES)), data)


def from_meshio(source: Any) -> PolygonMesh:
    """Points in the plane get z = 0."""
    points = np.pad(np.asarray(source.points, float), ((0, 0), (0, 3 - source.points.shape[1])))
    data = {
        name: np.array(array) for name, array in source.point_data.items() if not name.startswith(("gmsh:", "medit:"))
    }
    blocks = [block for block in source.cells if block.dim >= 2 and len(block)]
    for block in blocks:
        if isinstance(block.data, np.ndarray) and not 0 <= block.data.min() <= block.data.max() < len(points):
            raise MeshError(f"A {block.type} cell uses a vertex that is not one of the {len(points)}.")
    if all(block.type in ("triangle", "quad", "polygon") for block in blocks):
        sizes = np.concatenate([NO_FACES[:, 0], *(np.full(len(block), block.data.shape[1]) for block in blocks)])
        corners = np.concatenate([NO_FACES[:, 0], *(block.data.ravel().astype(int) for block in blocks)])
        return PolygonMesh(points, sizes, corners, data)

    import meshio
    import pyvista as pv

    return from_pyvista(pv.from_meshio(meshio.Mesh(points, blocks)))._replace(point_data=data)
