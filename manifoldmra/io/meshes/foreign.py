"""The mesh objects of pyvista, trimesh and meshio, as polygons."""

from typing import Any

import numpy as np

from ...basics.arrays import Array
from ...errors import MeshError
from .faces import PolygonMesh, check_count, strip_triangles
from .shells import are_shells, solids_at_vertices

NO_FACES = np.empty((0, 3), int)
VTK_OWN = ("vtkOriginal", "vtkGhost")
# By the type of a flat cell that may list more nodes after its corners.
VTK_CORNERS = dict.fromkeys((5, 22, 34, 69, 76), 3) | dict.fromkeys((9, 23, 28, 30, 70, 77), 4)
MESHIO_OWN = ("gmsh:", "medit:")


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
    names = [name for name in dataset.cell_data if not name.startswith(VTK_OWN)]
    if not isinstance(dataset, pv.PolyData):
        grid = dataset.cast_to_unstructured_grid()
        bare = grid.linear_copy(deep=True)  # VTK leaves faces inside curved wedges
        bare.clear_data()
        bare.point_data["number"], bare.cell_data["cell"] = np.arange(len(vertices)), np.arange(bare.n_cells)
        skin = from_pyvista(_skin(bare))
        on_faces = {name: np.array(grid.cell_data[name])[skin.cell_data["cell"]] for name in names if len(skin.sizes)}
        return PolygonMesh(vertices, skin.sizes, skin.point_data["number"][skin.corners], data, on_faces)

    (sizes, corners), (strip_sizes, strips) = _cells(dataset.GetPolys()), _cells(dataset.GetStrips())
    triangles = strip_triangles(strip_sizes, strips)
    # VTK numbers the vertex cells first, then the lines, the polygons and the strips.
    counts = np.r_[np.ones(len(sizes), int), (strip_sizes - 2).clip(0)]
    cells = np.repeat(np.arange(dataset.n_cells - len(counts), dataset.n_cells), counts)
    on_faces = {name: np.array(dataset.cell_data[name])[cells] for name in names}
    sizes, corners = np.r_[sizes, np.full(len(triangles), 3)], np.r_[corners, triangles.ravel()]
    return PolygonMesh(vertices, sizes, corners, data, on_faces)


def _skin(grid: Any) -> Any:
    import pyvista as pv
    from vtkmodules.vtkFiltersGeometry import vtkDataSetSurfaceFilter

    kinds, firsts = np.unique(grid.celltypes, return_index=True)
    dimensions = np.array([grid.GetCell(int(first)).GetCellDimension() for first in firsts])
    if 3 in dimensions and 2 in dimensions:
        grid = grid.extract_cells(_solids_and_shells(grid, kinds[dimensions == 3], kinds[dimensions == 2]))
    surface = vtkDataSetSurfaceFilter()
    surface.SetInputData(grid)
    surface.SetNonlinearSubdivisionLevel(0)
    surface.Update()
    return pv.wrap(surface.GetOutput())


def _solids_and_shells(grid: Any, solid_kinds: Array, flat_kinds: Array) -> Array:
    """Return the numbers of those cells."""
    sizes, nodes = _cells(grid.GetCells())
    starts = np.cumsum(sizes) - sizes
    is_kept = np.isin(grid.celltypes, solid_kinds)
    solids = solids_at_vertices(sizes[is_kept], nodes[np.repeat(is_kept, sizes)], grid.n_points)
    for kind in flat_kinds.tolist():
        is_of_kind = (grid.celltypes == kind) & (sizes > 0)
        for size in np.unique(sizes[is_of_kind]).tolist():
            chosen = np.flatnonzero(is_of_kind & (sizes == size))
            corners = np.arange(min(size, VTK_CORNERS.get(kind, size)))
            is_kept[chosen] = are_shells(nodes[starts[chosen, None] + corners], solids)
    return np.flatnonzero(is_kept)


def _cells(cells: Any) -> tuple[Array, Array]:
    from vtkmodules.util.numpy_support import vtk_to_numpy

    offsets, corners = (
        vtk_to_numpy(a).astype(np.int64) for a in (cells.GetOffsetsArray(), cells.GetConnectivityArray())
    )
    return np.diff(offsets), corners


def from_trimesh(source: Any) -> PolygonMesh:
    """A scene gives all its parts, each where its transform puts it."""
    mesh = source.to_mesh() if hasattr(source, "to_mesh") else source
    faces = np.array(getattr(mesh, "faces", NO_FACES))
    polygons = PolygonMesh.of_triangles(np.array(mesh.vertices), faces, _attributes(mesh, "vertex", len(mesh.vertices)))
    return polygons._replace(cell_data=_attributes(mesh, "face", len(faces)))


def _attributes(mesh: Any, element: str, count: int) -> dict[str, Array]:
    raw = mesh.metadata.get("_ply_raw", {}).get(element, {})  # the only place where it keeps a PLY file's values
    names = [name for name, kind in raw.get("properties", {}).items() if "," not in kind]  # a list has two kinds
    arrays = {name: np.ravel(raw["data"][name]) for name in names if "data" in raw and name not in ("x", "y", "z")}
    arrays |= getattr(mesh, f"{element}_attributes", {})
    return {name: np.array(array) for name, array in arrays.items() if np.shape(array)[:1] == (count,)}


def from_meshio(source: Any) -> PolygonMesh:
    """Points in the plane get z = 0."""
    points = np.pad(np.asarray(source.points, float), ((0, 0), (0, 3 - source.points.shape[1])))
    data = {name: np.array(array) for name, array in source.point_data.items() if not name.startswith(MESHIO_OWN)}
    kept = [number for number, block in enumerate(source.cells) if block.dim >= 2 and len(block)]
    blocks = [source.cells[number] for number in kept]
    arrays = {"physical_id" if name == "gmsh:physical" else name: parts for name, parts in source.cell_data.items()}
    on_cells = {
        name: np.concatenate([parts[number] for number in kept])
        for name, parts in arrays.items()
        if not name.startswith(MESHIO_OWN + VTK_OWN) and len({np.shape(parts[number])[1:] for number in kept}) == 1
    }
    for block in blocks:
        if isinstance(block.data, np.ndarray) and not 0 <= block.data.min() <= block.data.max() < len(points):
            raise MeshError(f"A {block.type} cell uses a vertex that is not one of the {len(points)}.")
    if all(block.type in ("triangle", "quad", "polygon") for block in blocks):
        sizes = np.concatenate([NO_FACES[:, 0], *(np.full(len(block), block.data.shape[1]) for block in blocks)])
        corners = np.concatenate([NO_FACES[:, 0], *(block.data.ravel().astype(int) for block in blocks)])
        return PolygonMesh(points, sizes, corners, data, on_cells)

    import meshio
    import pyvista as pv

    grid = pv.from_meshio(meshio.Mesh(points, blocks))
    grid.cell_data["cell"] = np.arange(grid.n_cells)
    skin = from_pyvista(grid)
    on_faces = {name: array[skin.cell_data["cell"]] for name, array in on_cells.items() if len(skin.sizes)}
    return skin._replace(point_data=data, cell_data=on_faces)
