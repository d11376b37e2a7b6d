"""Write values as tables and surfaces that other programs open."""

import json
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from ..basics.arrays import Array
from ..errors import warn
from .files import AnyPath, replacing, write_bytes
from .names import in_xml, loses_letters, plain_names
from .tables.cells import NUMBER

PLY_TYPES = {"i1": "char", "u1": "uchar", "i2": "short", "u2": "ushort", "i4": "int", "u4": "uint", "f8": "double"}


def write_csv(target: AnyPath | TextIO, parts: Iterable[Mapping[str, Any]]) -> None:
    """Write a table part by part. Numbers keep all their digits, and no text becomes a formula."""
    import pandas as pd

    if isinstance(target, str | os.PathLike):
        with replacing(target) as temporary, open(temporary, "w", encoding="utf-8", newline="") as file:
            write_csv(file, parts)
        return
    for number, columns in enumerate(parts):
        # Without a series' index, but with its type: NumPy would turn integers with gaps into floats.
        frame = pd.DataFrame({name: getattr(column, "array", column) for name, column in columns.items()})
        for name in frame.columns:
            if frame[name].dtype.kind not in "biufM":
                frame[name] = frame[name].astype(object).map(lambda cell: _inert(str(cell)), na_action="ignore")
        frame.to_csv(target, index=False, header=not number and list(map(_inert, frame.columns)), lineterminator="\n")


def _inert(text: str) -> str:
    return (
        "'" + text
        if text.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r")) and not NUMBER.fullmatch(text)
        else text
    )


def write_surface(path: AnyPath, dataset: Any) -> None:
    """Write a pyvista dataset with its point data as `.vtp`, `.vtu` or `.ply`."""
    suffix = Path(path).suffix.lower()
    if suffix == ".ply":
        _write_ply(path, as_polygons(dataset))
    else:
        write_bytes(path, _vtk_xml(dataset, suffix).encode())


def _vtk_xml(dataset: Any, suffix: str) -> str:
    from vtkmodules.vtkIOXML import vtkXMLPolyDataWriter, vtkXMLUnstructuredGridWriter

    if suffix == ".vtu":
        writer, dataset = vtkXMLUnstructuredGridWriter(), dataset.cast_to_unstructured_grid().copy()
    else:
        writer, dataset = vtkXMLPolyDataWriter(), as_polygons(dataset).copy()
    for arrays in (dataset.GetPointData(), dataset.GetCellData()):
        for array in map(arrays.GetAbstractArray, range(arrays.GetNumberOfArrays())):
            array.SetName(in_xml(array.GetName()))  # VTK writes names as they are
    writer.SetInputData(dataset)
    writer.SetDataModeToBinary()
    writer.WriteToOutputStringOn()
    if not writer.Write():
        raise MemoryError
    return writer.GetOutputString()


def as_polygons(dataset: Any) -> Any:
    """Return the outside of any pyvista dataset."""
    import pyvista as pv
    from vtkmodules.vtkFiltersGeometry import vtkGeometryFilter

    if isinstance(dataset, pv.PolyData):
        return dataset
    geometry = vtkGeometryFilter()
    geometry.SetInputData(dataset)
    geometry.Update()
    return pv.wrap(geometry.GetOutput())


def _write_ply(path: AnyPath, surface: Any) -> None:
    """VTK's own writer drops the values. Comments hold the names that had to change."""
    import pyvista as pv

    scalars = {name: a for name, a in surface.point_data.items() if a.ndim == 1 and a.dtype.kind in "biuf"}
    names = dict(zip(plain_names(list(scalars), "xyz", letter_first=False), scalars, strict=True))
    if lost := [f"{name!r} as {plain}" for plain, name in names.items() if loses_letters(name)]:
        warn(
            f"Names in PLY are ASCII, so {path} has {', '.join(lost[:3])}{', ...' * (len(lost) > 3)}. .vtp keeps them."
        )
    columns = dict(zip("xyz", np.asarray(surface.points, float).T, strict=True))
    columns |= {plain: np.asarray(scalars[name], _ply_type(scalars[name])) for plain, name in names.items()}
    vertices = np.rec.fromarrays(list(columns.values()), [(name, f"<{a.dtype.str[1:]}") for name, a in columns.items()])

    polygons = pv.PolyData(surface.points, surface.faces).triangulate().faces if len(surface.faces) else np.empty(0)
    faces = np.empty(len(polygons) // 4, [("size", "u1"), ("corners", "<i4", 3)])
    faces["size"], faces["corners"] = 3, polygons.reshape(-1, 4)[:, 1:]
    header = [
        "ply",
        "format binary_little_endian 1.0",
        *(f"comment {plain} is {json.dumps(name)}" for plain, name in names.items() if plain != name),
        f"element vertex {len(vertices)}",
        *(f"property {PLY_TYPES[column.dtype.str[1:]]} {name}" for name, column in columns.items()),
        f"element face {len(faces)}",
        "property list uchar int vertex_indices",
        "end_header\n",
    ]
    write_bytes(path, "\n".join(header).encode() + vertices.tobytes() + faces.tobytes())


def _ply_type(column: Array) -> str:
    """Integers stay integers. PLY has none of 64 bits, so those that need them become doubles."""
    if column.dtype.kind == "f":
        return "f8"
    if column.dtype.itemsize <= 4:
        return "u1" if column.dtype.kind == "b" else column.dtype.str[1:]
    low, high = int(column.min()), int(column.max())
    if max(-low, high) > 2**53:
        warn(f"PLY has no integers of 64 bits, so numbers such as {max(low, high, key=abs)} are rounded. Write .vtp.")
    return next((kind for kind in ("i4", "u4") if np.iinfo(kind).min <= low and high <= np.iinfo(kind).max), "f8")


def write_gifti(path: AnyPath, columns: Mapping[str, Array]) -> None:
    """Write values for each vertex, without their surface. The format has only single precision."""
    from nibabel.gifti import GiftiDataArray, GiftiImage

    arrays = [GiftiDataArray(values.astype(np.float32), meta={"Name": name}) for name, values in columns.items()]
    for array in arrays:
        array.coordsys = None  # nibabel gives each one, but only points may have it
    write_bytes(path, GiftiImage(darrays=arrays).to_xml())
