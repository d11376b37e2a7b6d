"""Check the covariates and the groups that a caller gives."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from ..basics.arrays import Array, finite_rows, name_rows
from ..errors import InputError, warn
from ..model.terms.effects import Effects
from ..samples.classes import renumbered
from ..samples.covariates import Covariate, lacking, shares_of_classes, spans
from ..samples.sources import Chunk
from ..surfaces.surface import Surface
from .covariates import Sampled, sampled_covariates

MOST_GROUPS, MOST_COVARIATES = 4000, 200  # their products are a dense matrix
DEPENDENT = 1e-7  # of a covariate's size, that the others leave. Single precision leaves about as much.
NO_SHARE = 1e-13  # of the samples' weight, which is rounding


class Design(NamedTuple):
    """`table` and `codes` have a row for each sample. `table` and `means` have the columns of all `covariates`."""

    surface: Surface
    covariates: list[Covariate]
    table: Array
    means: Array
    labels: list[str]
    codes: Array | None  # the number of each row's label, or -1

    @classmethod
    def of(cls, surface: Surface, points: Array, covariates: Any, groups: Any) -> "Design":
        """Take the arguments of `fit`."""
        sampled = sampled_covariates(surface, points, covariates)
        found, table = _columns(sampled, np.ones(len(points), bool))
        for own, columns in spans(found):
            if not np.isfinite(table[:, columns]).any():
                raise InputError(f"The covariate {own.name!r} is missing in every row.")
        for gaps in lacking([own._replace(lookup=None) for own in found], table):
            warn(f"{gaps}. Such rows are dropped.")
        for own, column in zip(found, (table[:, columns.start] for _, columns in spans(found)), strict=True):
            if (rows := _far_from_the_rest(column)).any():
                warn(
                    f"The covariate {own.name!r} holds {column[rows][0]:g} or the like in {name_rows(rows)}, far from "
                    "all its other values. Such rows alone would decide its effect, unless the fit is `robust`."
                )
        labels, codes = ([], None) if groups is None else _coded(groups, len(points))
        return cls(surface, found, table, np.nanmean(table, axis=0), labels, codes)

    @property
    def names(self) -> list[str]:
        """That of each column."""
        return [title for own in self.covariates for title in own.titles]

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

    def with_classes_of(self, rows: Chunk) -> "Design":
        """Return the same without the classes that only dropped rows have. Their shares are those of the others."""
        if not any(own.classes for own in self.covariates):
            return self
        is_used = self.is_known & finite_rows(rows.points) & np.isfinite(rows.values).any(axis=1)
        if rows.weights is not None:
            is_used &= rows.weights > 0
        if is_used.all() or not is_used.any():
            return self
        sampled = [_as_sampled(own, self.table[:, columns]) for own, columns in spans(self.covariates)]
        covariates, table = _columns(sampled, is_used)
        means = [
            table[is_used, new].mean(axis=0) if own.classes else self.means[old]
            for (own, new), (_, old) in zip(spans(covariates), spans(self.covariates), strict=True)
        ]
        return self._replace(covariates=covariates, table=table, means=np.concatenate(means))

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
        for own, columns in spans(self.covariates):
            if own.classes and (shares := shares_of_classes(centres[columns])).min() < NO_SHARE:
                raise InputError(
                    f"The class {own.classes[shares.argmin()]!r} of {own.name!r} has no sample in one of the columns "
                    "or dates, so its effect there is unknown. Fit that one on its own, or merge classes."
                )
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


def _columns(sampled: list[Sampled], is_used: Array) -> tuple[list[Covariate], Array]:
    """Return the covariates, with the classes that occur in the rows that are used; and the columns of all."""
    covariates, blocks = [], [np.empty((len(is_used), 0))]
    for name, values, labels, lookup in sampled:
        present = {labels[code] for code in np.unique(values[is_used]) if code >= 0} if labels else set()
        covariate = Covariate(name, tuple(label for label in dict.fromkeys(labels) if label in present), lookup)
        if labels and len(present) < 2:
            raise InputError(
                f"The covariate {name!r} has only one class at the samples, so the field takes up its effect. "
                "Leave it out."
            )
        if len(present) > MOST_COVARIATES:
            raise InputError(
                f"The covariate {name!r} has {len(present):,} classes, and the limit is {MOST_COVARIATES}."
            )
        covariates.append(covariate)
        blocks.append(
            covariate.indicators(renumbered(values, labels, covariate.classes)) if labels else values[:, None]
        )
    if (count := sum(block.shape[1] for block in blocks)) > MOST_COVARIATES:
        raise InputError(f"There are {count:,} covariates and classes, and the limit is {MOST_COVARIATES}.")
    return covariates, np.hstack(blocks)


def _as_sampled(covariate: Covariate, columns: Array) -> Sampled:
    if not covariate.classes:
        return Sampled(covariate.name, columns[:, 0], (), covariate.lookup)
    codes = np.nan_to_num(columns @ np.arange(1, len(covariate.classes)), nan=-1).astype(int)
    return Sampled(covariate.name, codes, covariate.classes, covariate.lookup)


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
