"""The arrays in which a saved field holds its covariates' classes and lookups."""

from collections.abc import Sequence

import numpy as np

from ...basics.arrays import Array
from ...samples.covariates import Covariate
from ...samples.lookups import FaceFinder, Lookup, OnMesh
from ...samples.on_grid import OnGrid
from ...surfaces.mesh import Mesh
from ...surfaces.surface import Surface
from ..stored import prefixed, under
from .on_field import OnField

PREFIX, OF_FORMAT_2 = "covariate.", "on_vertices"


def covariate_arrays(covariates: Sequence[Covariate]) -> dict[str, Array]:
    """Return `covariates`, their names, and for each the arrays `covariate.NUMBER.*`."""
    arrays = {"covariates": np.array([own.name for own in covariates])}
    for number, (_, classes, lookup) in enumerate(covariates):
        state = {"classes": np.array(classes, str)}
        if lookup is not None:
            state |= {"kind": np.array(lookup.kind)} | lookup.state()
        arrays |= prefixed(f"{PREFIX}{number}.", state)
    return arrays


def covariates_from(surface: Surface, names: Array, arrays: dict[str, Array]) -> list[Covariate]:
    """Undo `covariate_arrays`. Format 2 has only `on_vertices`: a column for each covariate, or no rows."""
    finder = FaceFinder(surface) if isinstance(surface, Mesh) else None
    if OF_FORMAT_2 in arrays:
        table = arrays[OF_FORMAT_2].astype(float).reshape(-1, len(names))
        return [
            Covariate(name, (), OnMesh(finder, name, column) if finder is not None and len(column) else None)
            for name, column in zip(map(str, names), table.T, strict=True)
        ]
    covariates = []
    for number, name in enumerate(map(str, names)):
        state = under(f"{PREFIX}{number}.", arrays)
        classes = tuple(map(str, state.pop("classes")))
        covariates.append(Covariate(name, classes, _lookup(surface, finder, state) if state else None))
    return covariates


def _lookup(surface: Surface, finder: FaceFinder | None, state: dict[str, Array]) -> Lookup:
    kind = str(state["kind"])
    if kind == OnMesh.kind and finder is not None:
        return OnMesh.from_state(finder, state)
    if kind == OnGrid.kind:
        return OnGrid.from_state(surface, state)
    if kind == OnField.kind:
        return OnField.from_state(surface, state)
    raise ValueError(f"it has a covariate of the kind {kind[:40]!r}")
