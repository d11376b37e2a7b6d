"""The columns beside the values in files or on a mesh: covariates, groups, and the labels of a series."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import InputError
from ..io.tables.table import Table
from ..surfaces.mesh import Mesh
from ..surfaces.surface import Surface
from .files import FileSamples


def covariates_called(names: Sequence[str], files: list[FileSamples], surface: Surface) -> dict[str, Any]:
    """Return for each covariate the files' column, as numbers or as classes; or its name, if it is a mesh's array."""
    if not names or not files:
        return {name: name for name in names}
    table = next(files[0].points()).table
    on_mesh = surface.point_data | surface.cell_data if isinstance(surface, Mesh) else {}
    if all(name in on_mesh for name in names) and not all(map(table.has, names)):
        return {name: name for name in names}
    covariates: dict[str, Any] = {}
    for name in names:
        if name in on_mesh and not table.has(name):
            covariates[name] = name
        else:
            covariates[table.named(name)] = _in_files(files, name, as_numbers=not _is_text(table, table.named(name)))
    return covariates


def labels_called(name: str, files: list[FileSamples], surface: Surface) -> Any:
    """Return a pandas series with an entry for each sample, as it is written."""
    return _in_files(files, name, as_numbers=False) if files else _on_mesh(surface, name)


def _is_text(table: Table, name: str) -> bool:
    """Numbers with a stray word or a unit are a fault, and no classes."""
    return bool(table.parsed(name)[1].any()) and not table.is_partly_numeric(name) and not table.dressed_number(name)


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
