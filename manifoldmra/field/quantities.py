"""A field's values under the names that the samples had, with a column for each label of a series."""

from collections.abc import Container, Mapping, Sequence
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ..basics.arrays import Array, numbers, whole_number
from ..basics.columns import XYZ
from ..basics.compiled import chunks
from ..basics.degrees import east_and_north
from ..basics.limits import MOST_COLUMNS
from ..errors import InputError, warn
from ..io.tables.table import Table
from ..surfaces.sphere import Sphere
from ..surfaces.surface import Places
from .series import Series

Known = Table | Mapping[str, Array] | None  # what may have the covariates at some points

STD_ENDS, GRADIENT_ENDS = ("std", "supported"), ("dx", "dy", "dz", "deast", "dnorth")
VALUES_AT_ONCE = 5_000_000


class Extras(NamedTuple):
    """What to give beside the values. These are the arguments of `Field.write`."""

    std: bool = False
    gradient: bool = False
    above: float | None = None
    noise: bool = False
    draws: int | None = None
    seed: int | None = None

    @property
    def ends(self) -> list[str]:
        """Those that the added columns may have, after a name and an underscore."""
        ends: list[str] = []
        if self.std:
            ends += STD_ENDS
        if self.gradient:
            ends += GRADIENT_ENDS
        if self.above is not None:
            ends.append("above")
        return ends + [f"draw_{number}" for number in range(self.draws or 0)]

    def check(self, is_written: bool, flag: str = "--{}") -> None:
        """Refuse what would do nothing, by whether any result holds values. `flag` spells an option's name."""
        std, above, noise, draws, seed = map(flag.format, ("std", "above", "noise", "draws", "seed"))
        if self.above is not None and (np.ndim(self.above) or not np.isfinite(numbers(self.above, "level"))):
            raise InputError(f"{above} takes one finite number, not {self.above!r}.")
        if self.draws is not None:
            whole_number(self.draws, "number of draws", 1, MOST_COLUMNS)
        if self.seed is not None:
            whole_number(self.seed, "seed")
            if self.draws is None:
                raise InputError(f"{seed} is that of the draws, so it needs {draws}.")
        if self.noise and not self.std and self.above is None:
            raise InputError(f"{noise} changes what {std} and {above} give, so it needs one of them.")
        if not is_written and (self.noise or self.draws):
            raise InputError(
                f"{noise if self.noise else draws} is for values at points, but no output holds any. "
                "Write a table, a grid or a surface."
            )

    def require_distinct(self, names: Sequence[str]) -> None:
        """Refuse a column whose name one of the added ones would take."""
        taken = set(names)
        for name, end in product(names, self.ends):
            if f"{name}_{end}" in taken:
                raise InputError(
                    f"The column '{name}_{end}' is in use, but that is also the name of a result for {name!r}. "
                    "Choose the columns with --value, or rename it with --columns."
                )


class Quantities:
    """Values, and on request their errors, gradients, chances and draws."""

    def __init__(self, field: Any, extras: Extras) -> None:
        self.field, self.extras = field._in_components(), extras
        self._series: Series = field._series
        self.by, self.labels, self.names = self._series.by, self._series.labels, self._series.names
        if extras.above is not None:
            require_order(field)

    def at(self, points: Array, known: Known = None, places: Places | None = None) -> dict[str, Array]:
        """Return a table for each name, by point and label. `places` are those of the points, if they are at hand."""
        return self._at(points, self.covariates_in(known), places)

    def at_own_labels(self, points: Array, table: Table) -> dict[str, Array]:
        """Return for each row of a table the values at its own label."""
        assert self.by is not None and self.labels is not None  # noqa: PT018
        cells, covariates, parts = table.frame[table.named(self.by)], self.covariates_in(table), []
        if (unknown := (codes := self.labels.codes(cells)) < 0).any():
            warn(
                f"{unknown.sum()} rows of {table.path} have a {self.by!r} with no field, such as "
                f"{str(cells.iloc[unknown.argmax()])[:40]!r}, so they get no value."
            )
        for rows in chunks(len(points), VALUES_AT_ONCE // len(self.field.names) + 1) or [slice(0)]:
            found = self._at(points[rows], covariates and {name: own[rows] for name, own in covariates.items()})
            picked = np.arange(len(codes[rows])), codes[rows]
            parts.append({name: np.where(unknown[rows], np.nan, own[picked]) for name, own in found.items()})
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    def side_by_side(self, tables: dict[str, Array]) -> dict[str, Array]:
        """Return a column for each name and label."""
        ends = [f" {text}" for text in self.labels.texts] if self.labels else [""]
        return {name + end: table[:, k].copy() for name, table in tables.items() for k, end in enumerate(ends)}

    def covariates_in(self, known: Known) -> dict[str, Array] | None:
        """A table must have those that the field cannot look up. Where there is none, they are held at their means."""
        if (field := self.field)._kind != "covariates":
            return None
        if isinstance(known, Table):
            names = [name for name in field.covariate_names if name in field.needed_covariates or known.has(name)]
            return covariates_in(known, names, field.covariate_classes) or None
        return field._among(known or {})

    def _at(self, points: Array, covariates: Any, places: Places | None = None) -> dict[str, Array]:
        field, series, extras, count = self.field, self._series, self.extras, len(self.names)
        values = field._at_located(points, places) if places and covariates is None else field(points, covariates)
        tables, others = {"": series.as_named(values, points)}, {}
        if extras.std:
            tables["_std"] = series.errors_as_named(field.std(points, extras.noise, covariates))
            tables["_supported"] = series.alike_as_named(field.supported(points).astype(float))
        if extras.gradient and field._kind == "tangent":
            others = self._of_vectors(points)
        elif extras.gradient:
            tables |= self._gradients(points)
        if extras.above is not None:
            tables["_above"] = series.by_label(field.probability_above(points, extras.above, extras.noise, covariates))
        if extras.draws:
            # By point, draw and column.
            drawn = np.dstack(
                [own(points, covariates).reshape(len(points), extras.draws, field._size) for own in self._draws]
            )
            tables |= {f"_draw_{k}": series.as_named(drawn[:, k], points) for k in range(extras.draws)}
        named = (_named(self.names[k] + end, table[:, :, k]) for end, table in tables.items() for k in range(count))
        return {name: table for own in named for name, table in own.items()} | others

    @cached_property
    def _draws(self) -> list[Any]:
        """A field for each column or vector, so that all points and all files get the same draws."""
        field, generator = self.field, np.random.default_rng(self.extras.seed)
        return [field.draw(self.extras.draws, generator, column=name) for name in field.names[:: field._size]]

    def _gradients(self, points: Array) -> dict[str, Array]:
        gradients = self.field.gradient(points)
        parts = {f"_d{axis}": part for axis, part in zip(XYZ, np.moveaxis(gradients, -1, 0), strict=False)}
        if isinstance(self.field.space.surface, Sphere):
            along = np.einsum("n...c,nkc->kn...", gradients, east_and_north(points))
            parts |= {"_deast": along[0], "_dnorth": along[1]}
        return {end: self._series.by_label(part) for end, part in parts.items()}

    def _of_vectors(self, points: Array) -> dict[str, Array]:
        field = self.field
        tables = {"divergence": field.divergence(points)} | (
            {"curl": field.curl(points)} if field.space.axes == 2 else {}
        )
        spread = {name: table.reshape(len(points), -1).repeat(field._size, axis=1) for name, table in tables.items()}
        return {name: self._series.by_label(table)[:, :, 0] for name, table in spread.items()}


def _named(name: str, table: Array) -> dict[str, Array]:
    return {f"{name}_real": table.real, f"{name}_imag": table.imag} if np.iscomplexobj(table) else {name: table}


def covariates_in(table: Table, names: Sequence[str], classes: Container[str]) -> dict[str, Array]:
    """Return some covariates, or name the one that a table lacks. Those that are `classes` stay text."""
    if lacking := [name for name in names if not table.has(name)]:
        raise InputError(f"The field needs the covariate {lacking[0]!r} at each point, but {table.path} lacks it.")
    return {
        name: table.labels(table.named(name)).to_numpy(object) if name in classes else table.numbers(table.named(name))
        for name in names
    }


def require_order(field: Any) -> None:
    """Refuse a level for vectors. Other values with no order refuse it by themselves."""
    if field._size > 1:
        raise InputError("Vectors have no order, so none is above a level. Fit a component or the speed instead.")
    field._range(False)
