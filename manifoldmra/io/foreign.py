"""The mesh objects of pyvista, trimesh and meshio, as polygons."""

from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import MeshError
from .faces import PolygonMesh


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
    if not dataset.n_cells:
        raise MeshError("The mesh has no faces.")
    vertices, data = np.array(dataset.points), {name: np.array(array) for name, array in dataset.point_data.items()}
    if not isinstance(dataset, pv.PolyData):
        bare = dataset.cast_to_unstructured_grid().copy(deep=False)
        bare.clear_data()
        bare.point_data["number"] = np.arange(len(vertices))
        skin = _skin(bare)
        sizes, corners = _cells(skin.GetPolys())
        return PolygonMesh(vertices, sizes, np.asarray(skin.point_data["number"])[corners], data)

    (sizes, corners), (strip_sizes, strips) = _cells(dataset.GetPolys()), _cells(dataset.GetStrips())
    position = np.arange(len(strips)) - np.repeat(np.cumsum(strip_sizes) - strip_sizes, strip_sizes)
    last, odd = np.flatnonzero(position >= 2), position[position >= 2] % 2
    triangles = np.column_stack([strips[last - 2 + odd], strips[last - 1 - odd], strips[last]])
    return PolygonMesh(vertices, np.r_[sizes, np.full(len(last), 3)], np.r_[corners, triangles.ravel()], data)


def _skin(grid: Any) -> Any:
    import pyvista as pv
    from vtkmodules.vtkCommonDataModel import vtkCellTypeUtilities
    from vtkmodules.vtkFiltersGeometry import vtkDataSetSurfaceFilter

    # Flat cells beside solid ones mark parts of their boundary, or walls inside.
    solid = [kind for kind in np.unique(grid.celltypes) if vtkCellTypeUtilities.GetDimension(kind) == 3]
    surface = vtkDataSetSurfaceFilter()
    surface.SetInputData(grid.extract_cells(np.flatnonzero(np.isin(grid.celltypes, solid))) if solid else grid)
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
    if not len(getattr(mesh, "faces", [])):
        raise MeshError("The mesh has no faces.")
    data = {name: np.array(array) for name, array in mesh.vertex_attributes.items() if len(array) == len(mesh.vertices)}
    return PolygonMesh.of_triangles(mesh.vertices, mesh.faces, data)


def from_meshio(source: Any) -> PolygonMesh:
    """Points in the plane get z = 0."""
    import meshio
    import pyvista as pv

    points = np.pad(np.asarray(source.points, float), ((0, 0), (0, 3 - source.points.shape[1])))
    blocks = [block for block in source.cells if block.dim >= 2 and len(block)]
    if not blocks:
        raise MeshError("The mesh has no faces.")
    for block in blocks:
        if isinstance(block.data, np.ndarray) and not 0 <= block.data.min() <= block.data.max() < len(points):
            raise MeshError(f"A {block.type} cell uses a vertex that is not one of the {len(points)}.")
    data = {name: np.array(array) for name, array in source.point_data.items() if not name.startswith("gmsh:")}
    return from_pyvista(pv.from_meshio(meshio.Mesh(points, blocks)))._replace(point_data=data)
