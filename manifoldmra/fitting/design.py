"""Check the covariates and the groups that a caller gives."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from ..basics.arrays import Array, finite_rows, name_rows
from ..basics.codes import without_fill_values
from ..errors import InputError, warn
from ..model.terms.effects import Effects
from ..samples.covariates import OnVertices, are_names, covariate_table, lacking
from ..surfaces.surface import Surface

MOST_GROUPS, MOST_COVARIATES = 4000, 200  # their products are a dense matrix
DEPENDENT = 1e-7  # of a covariate's size, that the others leave. Single precision leaves about as much.


class Design(NamedTuple):
    """`table` and `codes` have a row for each sample."""

    surface: Surface
    names: list[str]
    table: Array
    means: Array
    on_vertices: Array  # the covariates of a mesh, or no rows
    labels: list[str]
    codes: Array | None  # the number of each row's label, or -1

    @classmethod
    def of(cls, surface: Surface, points: Array, covariates: Any, groups: Any) -> "Design":
        """Take the arguments of `fit`."""
        names, table, on_vertices = list[str](), np.empty((len(points), 0)), np.empty((0, 0))
        if are_names(covariates):
            names = [covariates] if isinstance(covariates, str) else list(covariates)
            lookup, is_finite = OnVertices.named(surface, names), finite_rows(points)
            table, on_vertices = np.zeros((len(points), len(names))), lookup.table
            table[is_finite] = lookup(points[is_finite])
        elif covariates is not None:
            names, table = covariate_table(covariates, len(points))
        if len(names) > MOST_COVARIATES:
            raise InputError(f"There are {len(names):,} covariates, and the limit is {MOST_COVARIATES}.")
        for name, column in zip(names, table.T, strict=True):
            column[:] = without_fill_values(column, f"The covariate {name!r}")
            if not np.isfinite(column).any():
                raise InputError(f"The covariate {name!r} is missing in every row.")
        for gaps in lacking(names, table):
            warn(f"{gaps}. Such rows are dropped.")
        for name, column in zip(names, table.T, strict=True):
            if (rows := _far_from_the_rest(column)).any():
                warn(
                    f"The covariate {name!r} holds {column[rows][0]:g} or the like in {name_rows(rows)}, far from "
                    "all its other values. Such rows alone would decide its effect, unless the fit is `robust`."
                )
        labels, codes = ([], None) if groups is None else _coded(groups, len(points))
        return cls(surface, names, table, np.nanmean(table, axis=0), on_vertices, labels, codes)

    @property
    def is_known(self) -> Array:
        """Which rows have all their covariates, and a label."""
        return finite_rows(self.table) & (True if self.codes is None else self.codes >= 0)

    @property
    def is_doubtful(self) -> Array:
        """Which rows have a covariate that is far from all the others."""
        return np.any([np.zeros(len(self.table), bool), *map(_far_from_the_rest, self.table.T)], axis=0)

    def with_sound_means(self) -> "Design":
        """Return the same with the means of the rows that are not doubtful. A huge code would swamp all digits."""
        return self._replace(means=np.nanmean(self.table[~self.is_doubtful], axis=0))

    def take(self, rows: Array) -> "Design":
        """Return some of the rows. The means stay those of all."""
        return self._replace(table=self.table[rows], codes=None if self.codes is None else self.codes[rows])

    def effects(self, weights: Array) -> tuple[Effects, list[str], Array]:
        """Return the effects on these rows, the labels of their groups, and the unit of each covariate."""
        count = len(weights)
        present, codes = np.unique(np.zeros(0, int) if self.codes is None else self.codes, return_inverse=True)
        if len(present) == count:
            raise InputError("Each row is a group of its own, so the offsets cannot be told from the noise.")
        if count < len(self.names) + 2:
            raise InputError(f"{count} samples are too few for a field and {len(self.names)} covariates.")
        groups = sp.csr_array((np.ones(len(codes)), (np.arange(len(codes)), codes)), (count, len(present)))
        sizes = self._sizes(weights / weights.sum())
        return Effects(groups, (self.table - self.means) / sizes), [self.labels[code] for code in present], sizes

    def _sizes(self, weights: Array) -> Array:
        """Return each covariate's standard deviation, if it tells something of its own."""
        centres = weights @ self.table
        scaled = np.sqrt(weights)[:, None] * (self.table - centres)
        sizes = np.linalg.norm(scaled, axis=0)
        for name, size, centre in zip(self.names, sizes, centres, strict=True):
            if size <= 1e-13 * abs(centre):
                raise InputError(f"The covariate {name!r} is constant, so the field takes up its effect. Leave it out.")
        triangle = np.asarray(np.linalg.qr(scaled / sizes, "r"))
        for k in np.flatnonzero(np.abs(triangle.diagonal()) < DEPENDENT)[:1]:
            shares = np.abs(np.linalg.solve(triangle[:k, :k], triangle[:k, k]))
            others = " and ".join(repr(self.names[j]) for j in np.flatnonzero(shares > 1e-4 * shares.max()))
            raise InputError(
                f"The covariate {self.names[k]!r} depends linearly on {others}, so their effects cannot be told apart. "
                "Leave one out."
            )
        return sizes


def _far_from_the_rest(column: Array) -> Array:
    """Tell a few values that a gap parts from the others, wider than the range of those: often a code for no value."""
    ordered = np.sort(column[np.isfinite(column)])
    if len(ordered) < 10:
        return np.zeros(len(column), bool)
    cut = int(np.diff(ordered).argmax()) + 1
    rest, gap = max(ordered[:cut], ordered[cut:], key=len), ordered[cut] - ordered[cut - 1]
    is_apart = len(rest) >= 0.8 * len(ordered) and gap > np.ptp(rest) > 0
    return ((column < rest[0]) | (column > rest[-1])) & is_apart


def _coded(groups: Any, count: int) -> tuple[list[str], Array]:
    import pandas as pd

    column = np.asarray(groups, object if isinstance(groups, list | tuple) else None)
    if np.ma.is_masked(groups):
        column = np.where(np.ma.getmaskarray(groups), np.array(None), column.astype(object))
    if column.shape != (count,):
        raise InputError(f"The groups must have the shape ({count},), a label for each point, not {column.shape}.")
    codes, found = pd.factorize(column)
    labels = [str(int(label) if isinstance(label, float) and label.is_integer() else label) for label in found.tolist()]
    if len(set(labels)) < len(labels):
        raise InputError("Some labels of the groups differ only in their type, as 1 and '1' do.")
    if len(labels) < 2:
        raise InputError("The groups take at least two labels: the field itself takes up the offset of a single one.")
    if len(labels) > MOST_GROUPS:
        raise InputError(f"There are {len(labels):,} groups, and the limit is {MOST_GROUPS:,}.")
    if (codes < 0).any():
        warn(f"The group's label is missing in {name_rows(codes < 0)}. Such rows are dropped.")
    return labels, codes
