"""Covariates as callers give them: a table with a row for each point, or arrays on the vertices of a mesh."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..basics.arrays import Array, name_rows, numbers
from ..basics.columns import named_columns
from ..errors import InputError
from ..surfaces.mesh import Mesh
from ..surfaces.patching.nearest import NearestFace
from ..surfaces.surface import Surface

AT_VERTEX = 1e-9  # a barycentric coordinate below this is rounding, and must not spread a neighbour's NaN


def are_names(covariates: Any) -> bool:
    """Tell the names of a mesh's arrays from a table."""
    return isinstance(covariates, str) or (
        isinstance(covariates, list | tuple) and bool(covariates) and all(isinstance(name, str) for name in covariates)
    )


def covariate_table(covariates: Any, count: int) -> tuple[list[str], Array]:
    """Return the names, and a row for each of so many points."""
    columns = dict(named_columns(covariates))
    if hasattr(covariates, "data_vars"):
        columns = {name: columns[name] for name in covariates.data_vars}
    if not columns and str(getattr(covariates, "dtype", "")) == "category":
        columns = {getattr(covariates, "name", None) or "covariate": covariates}
    if not columns or len(columns) < len(getattr(covariates, "columns", ())):  # a frame's may not all have names
        table = numbers(covariates, "covariates")
        if table.ndim not in (1, 2) or not table.size:
            raise InputError(f"The covariates must have the shape ({count},) or ({count}, p), not {table.shape}.")
        name = getattr(covariates, "name", None)
        names = [name if isinstance(name, str) and name else "covariate"]
        names = names if table.ndim == 1 else [f"covariate_{k}" for k in range(table.shape[1])]
        columns = dict(zip(names, table.reshape(len(table), -1).T, strict=True))
    return list(map(str, columns)), np.column_stack([_column(str(k), column, count) for k, column in columns.items()])


def covariates_named(names: Sequence[str], covariates: Any, count: int) -> Array:
    """Return those of a fit, for so many other points. Columns go by name if they have names; one row serves all."""
    columns = {str(name): column for name, column in named_columns(covariates).items()}
    is_unnamed = all(name.startswith("covariate") for name in names) and not set(names) <= columns.keys()
    if columns and not is_unnamed:
        if lacking := [name for name in names if name not in columns]:
            raise InputError(f"The covariate {lacking[0]!r} is missing: the table has {', '.join(columns)}.")
        return np.column_stack([_column(name, columns[name], count) for name in names])
    table = covariate_table(covariates, count)[1] if columns else numbers(covariates, "covariates")
    table = table.reshape(-1, 1) if len(names) == 1 and table.ndim < 2 else np.atleast_2d(table)
    if table.shape not in ((count, len(names)), (1, len(names))):
        raise InputError(
            f"The covariates {', '.join(map(repr, names))} must have the shape ({count}, {len(names)}), "
            f"not {np.shape(covariates)}."
        )
    return np.broadcast_to(table, (count, len(names)))


def as_rows(covariates: Any, leading: tuple[int, ...]) -> Any:
    """Return covariates that have the leading shape of their points with a row for each point."""
    if columns := named_columns(covariates):
        return {name: as_rows(column, leading) for name, column in columns.items()}
    shape = np.shape(covariates)
    return (
        np.reshape(np.asanyarray(covariates), (-1, *shape[len(leading) :]))
        if shape[: len(leading)] == leading
        else covariates
    )


def lacking(names: Sequence[str], table: Array) -> list[str]:
    """Tell of each covariate with gaps where they are, for a message."""
    gaps = zip(names, ~np.isfinite(table.T), strict=True)
    return [f"The covariate {name!r} is missing in {name_rows(rows)}" for name, rows in gaps if rows.any()]


def _column(name: str, column: Any, count: int) -> Array:
    if str(getattr(column, "dtype", "")) == "category":
        raise InputError(f"The covariate {name!r} holds categories. Give them as `groups`, or as columns of 0 and 1.")
    array = numbers(column, f"covariate {name!r}")
    if array.shape not in ((), (count,)):
        raise InputError(f"There are {count} points, but the covariate {name!r} has the shape {array.shape}.")
    return np.broadcast_to(array, count)


class OnVertices:
    """A table with a row for each vertex, as functions that are linear on each face."""

    def __init__(self, mesh: Mesh, table: Array) -> None:
        self.mesh, self.table = mesh, table

    @classmethod
    def named(cls, surface: Surface, names: Sequence[str]) -> "OnVertices":
        """Take some of a mesh's point arrays."""
        if not isinstance(surface, Mesh):
            raise InputError(f"Covariates go by name only on a mesh, which has arrays. On {surface}, give a table.")
        if lacking := [name for name in names if name not in surface.point_data]:
            arrays = ", ".join(surface.point_data) or "none"
            raise InputError(f"The covariate {lacking[0]!r} is not among the mesh's point arrays: {arrays}.")
        columns = [_column(name, np.squeeze(surface.point_data[name]), len(surface.vertices)) for name in names]
        return cls(surface, np.column_stack(columns))

    def __call__(self, points: Array) -> Array:
        """Return the values at the nearest points of the mesh."""
        face, shares, _ = self._nearest(points)
        corners = np.where(shares[:, :, None] > AT_VERTEX, self.table[self.mesh.faces[face]], 0)
        shares = np.where(shares > AT_VERTEX, shares, 0)
        return np.einsum("nk,nkp->np", shares / shares.sum(axis=1, keepdims=True), corners)

    def gradients(self, points: Array) -> Array:
        """Return their gradients, by point, direction and covariate."""
        corners = self.mesh.faces[self._nearest(points)[0]]
        sides, rises = (table[corners[:, 1:]] - table[corners[:, :1]] for table in (self.mesh.vertices, self.table))
        return np.linalg.pinv(sides) @ rises

    @cached_property
    def _nearest(self) -> NearestFace:
        return NearestFace(self.mesh.vertices, self.mesh.faces)
