"""Volume meshes with their cells, so that results can be written back on them."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ...basics.arrays import Array
from ..archives import ending, unpacked
from .faces import Cells
from .libraries import dataset_by_library
from .load import read_polygons

VTK_TYPES = {"triangle": 5, "quadrangle": 9, "tetrahedron": 10, "hexahedron": 12, "prism": 13, "pyramid": 14}
UNIT_PRISM = np.array([[x, y, z] for z in (0.0, 1.0) for x, y in ((0, 0), (1, 0), (0, 1))])


def read_volume(path: Path) -> Any:
    """Return a `pyvista.UnstructuredGrid` with the file's cells and arrays, or None if it has no solid cells.

    Its points are the vertices of `read_polygons`. Only VTK's formats keep their curved cells, lines and points.
    """
    mesh = read_polygons(path)  # which also shows that a library can read the file without harm
    if ending(path) in (".vtk", ".vtu"):
        return _of_vtk_file(path)
    if mesh.cells is None or not mesh.cells.has_solids:
        return None
    grid = _grid(mesh.vertices, mesh.cells)
    _add_arrays(grid.point_data, mesh.point_data)
    _add_arrays(grid.cell_data, mesh.cells.data)
    return grid


def _of_vtk_file(path: Path) -> Any:
    with unpacked(path) as plain:
        grid = dataset_by_library(plain, ending(path)).cast_to_unstructured_grid()
    first_of_each_type = np.unique(grid.celltypes, return_index=True)[1]
    has_solids = any(grid.GetCell(int(cell)).GetCellDimension() == 3 for cell in first_of_each_type)
    return grid if has_solids else None


def _grid(vertices: Array, cells: Cells) -> Any:
    import pyvista as pv

    records, types = [], []
    for shape, corners in cells.blocks:
        ordered = corners[:, _prism_order()] if shape == "prism" else corners
        records.append(np.insert(ordered, 0, corners.shape[1], axis=1).ravel())
        types.append(np.full(len(corners), VTK_TYPES[shape], np.uint8))
    return pv.UnstructuredGrid(np.concatenate(records), np.concatenate(types), vertices.astype(float))


def _prism_order() -> list[int]:
    """Return the order of corners that gives a prism a positive volume. Versions of VTK may differ in it."""
    import pyvista as pv

    prism = pv.UnstructuredGrid([6, *range(6)], [VTK_TYPES["prism"]], UNIT_PRISM)
    return [0, 1, 2, 3, 4, 5] if prism.compute_cell_sizes()["Volume"][0] > 0 else [0, 2, 1, 3, 5, 4]


def _add_arrays(target: Any, arrays: Mapping[str, Array]) -> None:
    from vtkmodules.vtkCommonCore import vtkStringArray

    for name, array in arrays.items():
        if array.dtype.kind != "U":
            target.set_array(np.ascontiguousarray(array), name)
            continue
        texts = vtkStringArray()  # pyvista takes only ASCII
        texts.SetName(name)
        for text in array.tolist():
            texts.InsertNextValue(text)
        target.VTKObject.AddArray(texts)
