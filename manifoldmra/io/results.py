"""Write values as tables, surfaces and grids that other programs open."""

import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TextIO
from xml.sax.saxutils import escape

import numpy as np

from ..basics.arrays import Array
from .files import AnyPath, replacing
from .tables.dialect import NUMBER


def write_csv(target: AnyPath | TextIO, parts: Iterable[Mapping[str, Any]]) -> None:
    """Write a table part by part. Numbers keep all their digits, and no text becomes a formula."""
    import pandas as pd

    if isinstance(target, str | os.PathLike):
        with replacing(target) as temporary, open(temporary, "w", encoding="utf-8", newline="") as file:
            write_csv(file, parts)
        return
    for number, columns in enumerate(parts):
        frame = pd.DataFrame({name: np.asarray(column) for name, column in columns.items()})
        for name in frame.columns:
            if frame[name].dtype.kind not in "biufM":
                frame[name] = frame[name].map(lambda cell: _inert(str(cell)), na_action="ignore")
        frame.to_csv(target, index=False, header=not number and list(map(_inert, frame.columns)), lineterminator="\n")


def _inert(text: str) -> str:
    return (
        "'" + text
        if text.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r")) and not NUMBER.fullmatch(text)
        else text
    )


def write_surface(path: AnyPath, dataset: Any) -> None:
    """Write a pyvista dataset with its point data as `.vtp`, `.vtu` or `.ply`."""
    import pyvista as pv

    suffix = Path(path).suffix.lower()
    with replacing(path) as temporary:
        if suffix == ".ply":
            _write_ply(temporary, as_polygons(dataset).triangulate())
            return
        dataset = dataset.cast_to_unstructured_grid() if suffix == ".vtu" else as_polygons(dataset)
        dataset = dataset.copy(deep=False)
        for name in dataset.point_data.keys():  # noqa: SIM118
            dataset.point_data.VTKObject.GetAbstractArray(name).SetName(_in_xml(name))
        catcher = pv.VtkErrorCatcher(send_to_logging=False)
        with pv.vtk_verbosity("off"), catcher:
            dataset.save(temporary)
        if catcher.events:
            raise OSError(catcher.events[0].alert)


def _in_xml(name: str) -> str:
    """VTK writes names as they are."""
    return escape(re.sub(r"[\x00-\x1f]", " ", name), {'"': "&quot;"})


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


def _write_ply(path: Path, surface: Any) -> None:
    """VTK's own writer drops the values."""
    import meshio

    scalars = {name: a for name, a in surface.point_data.items() if a.ndim == 1 and a.dtype.kind in "iuf"}
    names = _plain_names(list(scalars), {"x", "y", "z"})
    data = {name: np.asarray(array, float) for name, array in zip(names, scalars.values(), strict=True)}
    cells = [("triangle", surface.faces.reshape(-1, 4)[:, 1:].astype(np.int32))] if len(surface.faces) else []
    meshio.ply.write(str(path), meshio.Mesh(np.asarray(surface.points, float), cells, data))


def write_netcdf(path: AnyPath, axes: Mapping[str, Array], grids: Mapping[str, Array]) -> None:
    """Write variables on a grid, whose axes go from the slowest to the fastest."""
    from scipy.io import netcdf_file

    units = {"lon": "degrees_east", "lat": "degrees_north"}
    with replacing(path) as temporary, netcdf_file(temporary, "w", version=2) as file:
        file.Conventions = "CF-1.8"
        for name, values in axes.items():
            file.createDimension(name, len(values))
            file.createVariable(name, "d", (name,))[:] = values
            if name in units:
                file.variables[name].units = units[name]
        for plain, (name, values) in zip(_plain_names(list(grids), set(axes)), grids.items(), strict=True):
            variable = file.createVariable(plain, "d", tuple(axes))
            variable[:], variable.long_name = values.reshape(variable.shape), name.encode()


def _plain_names(names: list[str], taken: set[str]) -> list[str]:
    """Return distinct names of ASCII letters, digits and underscores."""
    plain: list[str] = []
    for name in names:
        word = re.sub(r"\W+", "_", name, flags=re.ASCII).strip("_") or "value"
        while word in taken or word in plain:
            word += "_"
        plain.append(word)
    return plain
