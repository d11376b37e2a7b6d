"""The columns beside the values in files or on a mesh: covariates, groups, and the labels of a series."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import InputError
from ..surfaces.mesh import Mesh
from ..surfaces.surface import Surface
from .files import FileSamples


def covariates_called(names: Sequence[str], files: list[FileSamples], surface: Surface) -> Any:
    """Return the files' columns by name; or the names, where they are those of the mesh's arrays."""
    names = list(dict.fromkeys(names))
    if not names or not files:
        return names or None
    table = next(files[0].points()).table
    on_mesh = isinstance(surface, Mesh) and all(name in surface.point_data for name in names)
    if on_mesh and not all(map(table.has, names)):
        return names
    return {table.named(name): _in_files(files, name, as_numbers=True) for name in names}


def labels_called(name: str, files: list[FileSamples], surface: Surface) -> Any:
    """Return a pandas series with an entry for each sample, as it is written."""
    return _in_files(files, name, as_numbers=False) if files else _on_mesh(surface, name)


def _in_files(files: list[FileSamples], name: str, as_numbers: bool) -> Any:
    import pandas as pd

    if not as_numbers:  # as they are written
        files = [replace(file, reading=file.reading._replace(keep_text=True)) for file in files]
    tables = (part.table for file in files for part in file.points())
    parts = [
        pd.Series(table.numbers(table.named(name))) if as_numbers else table.labels(table.named(name))
        for table in tables
    ]
    return pd.concat(parts, ignore_index=True).rename(parts[0].name)


def _on_mesh(mesh: Surface, name: str) -> Any:
    import pandas as pd

    assert isinstance(mesh, Mesh)
    if name not in mesh.point_data or mesh.point_data[name].size != len(mesh.vertices):
        raise InputError(f"The mesh has no point array {name!r} with one label for each vertex.")
    return pd.Series(mesh.point_data[name].ravel()[np.unique(mesh.faces)], name=name)
