"""The options of `manifoldmra fit` that say what kind the values are."""

from argparse import Namespace
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..basics.columns import XYZ
from ..basics.degrees import east_and_north
from ..errors import InputError
from ..fitting.kinds.by_options import KindOptions
from ..samples.labels import label_texts
from ..samples.sources import Chunk, Source
from ..surfaces.mesh import Mesh
from ..surfaces.sphere import Sphere
from ..surfaces.surface import Surface
from .points import is_flat_mesh
from .samples import FileSamples


def vector_names(options: Namespace) -> list[str]:
    """Return the columns that --vector names."""
    if options.vector is None:
        return []
    if options.value:
        raise InputError("--vector names the columns to fit, so it does not go with --value. Fit each on its own.")
    names = [name.strip() for name in options.vector.split(",")]
    if len(set(names)) < len(names) or len(names) > 3 or not all(names):
        raise InputError(f"--vector takes different columns, as EAST,NORTH or X,Y,Z, not {options.vector!r}.")
    return names


def kind_options(options: Namespace) -> KindOptions:
    """Return them with names in place of the covariates and the groups, which is enough for a check."""
    try:
        bounds = options.bounds and [float(end) if end.strip() else None for end in options.bounds.split(",")]
    except ValueError:
        bounds = []
    if options.bounds is not None and len(bounds) != 2:
        raise InputError(f"--bounds takes LOW,HIGH, with inf for no bound, not {options.bounds!r}.")
    if options.normal and (options.period or options.vector):
        raise InputError("--normal gives the force from a pressure, so it does not go with --period or --vector.")
    return KindOptions(bounds, options.period, options.vector is not None, options.covariate, options.group)


def as_vectors(source: Source, surface: Surface) -> Source:
    """Return the samples by their Cartesian components."""
    count, size = len(source.names), surface.coordinate_count
    if count == size:
        return source
    if count != 2 or not (isinstance(surface, Sphere) or is_flat_mesh(surface)):
        allowed = "EAST,NORTH or X,Y,Z" if isinstance(surface, Sphere) else ",".join(XYZ[:size]).upper()
        raise InputError(f"On {surface}, --vector takes {allowed}, but the values have {count} components.")
    names = [f"{', '.join(source.names)}_{axis}" for axis in XYZ]
    return replace(source.mapped(partial(_in_space, isinstance(surface, Sphere))), names=names)


def _in_space(is_sphere: bool, chunk: Chunk) -> Chunk:
    if not is_sphere:
        return chunk._replace(values=np.pad(chunk.values, ((0, 0), (0, 1))))
    return chunk._replace(values=np.einsum("nk,nkc->nc", chunk.values, east_and_north(chunk.points)))


def beside_values(options: Namespace, files: list[FileSamples], surface: Surface) -> tuple[KindOptions, Any]:
    """Return the kind with its covariates and groups, and the column of --by."""
    kinds, names = kind_options(options), list(dict.fromkeys(options.covariate or []))
    column_of: Callable[[str, bool], Any] = partial(_in_files, files) if files else partial(_on_mesh, surface)
    if names and files:
        table = next(files[0].points()).table
        on_mesh = isinstance(surface, Mesh) and all(name in surface.point_data for name in names)
        if not on_mesh or all(map(table.has, names)):
            kinds = kinds._replace(covariates={table.named(name): column_of(name, True) for name in names})
    kinds = kinds._replace(groups=label_texts(column_of(options.group, False)) if options.group else None)
    return kinds, column_of(options.by, False) if options.by else None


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


def _on_mesh(mesh: Surface, name: str, _: bool) -> Any:
    import pandas as pd

    assert isinstance(mesh, Mesh)
    if name not in mesh.point_data or mesh.point_data[name].size != len(mesh.vertices):
        raise InputError(f"The mesh has no point array {name!r} with one label for each vertex.")
    return pd.Series(mesh.point_data[name].ravel()[np.unique(mesh.faces)], name=name)
