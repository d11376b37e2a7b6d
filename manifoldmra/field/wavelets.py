"""A field as a coarse part and details by level."""

from collections.abc import Callable, Sequence
from functools import cached_property
from os import PathLike
from typing import Any

import numpy as np

from ..basics.arrays import Array, Sparse, read_only, real_columns, real_number, shaped_like
from ..errors import InputError, warn
from ..spaces.space import Space
from ..spaces.wavelets.transform import Transform
from .saved import SavedField, write_field

FITTED_LEVELS = 3


class Wavelets:
    """What `Field.wavelets` and `Field.compress` return.

    `coefficients` has the rows of the coarsest space, then those of each level's wavelets. Every wavelet has the
    integral zero, so dropping some keeps the field's integral.
    """

    def __init__(self, transform: Transform, coefficients: Array, field: Callable[..., Any], names: list[str]) -> None:
        self._transform, self.coefficients = transform, read_only(coefficients)
        self._field, self._names = field, names  # the class `Field`, which itself depends on this one

    def __reduce__(self) -> tuple[Any, ...]:  # without `details`, whose spaces must be those of the new transform
        return Wavelets, (self._transform, self.coefficients, self._field, self._names)

    def __repr__(self) -> str:
        return f"Wavelets({self.count} of {self.coefficients.size} coefficients in {self._transform.space})"

    @property
    def count(self) -> int:
        """The number of coefficients that are not zero."""
        return int(np.count_nonzero(self.coefficients))

    @property
    def coarse(self) -> Any:
        """The `Field` that is left on the coarsest level."""
        return self._as_field(self._transform.coarsest, self._table[: self._transform.coarsest.dimension])

    @cached_property
    def details(self) -> Sequence[Any]:
        """The `Field` that each level adds, from coarse to fine. With `coarse`, they sum to the whole."""
        transform = self._transform
        return tuple(self._as_field(step.fine, transform.detail(step, self._table)) for step in transform.steps)

    def field(self) -> Any:
        """Return the `Field` that these coefficients stand for."""
        return self._as_field(self._transform.space, self._transform.inverse(self._table))

    def smoothness(self) -> Any:
        """Estimate the Sobolev exponent s of each column, from the decay 2^(-sj) of the finest details.

        It cannot exceed the splines' order of approximation. For a fitted field, it shows the penalty's smoothing too.
        """
        details = self.details[-FITTED_LEVELS:]
        if len(details) < 2:
            raise InputError(
                f"Smoothness takes the details of two levels, but {self._transform.space} has {len(details)}."
            )
        squares = np.array([_squared_norms(detail.space.gram(), detail.coefficients) for detail in details])
        whole = _squared_norms(self.coarse.space.gram(), self.coarse.coefficients) + squares.sum(axis=0)
        if (vanish := squares[-1] <= 1e-26 * whole).any():
            warn("The finest details are lost in rounding, so the smoothness is given as infinite.")
        slopes = np.polyfit(np.arange(len(details)), np.log2(squares.clip(1e-300)), 1)[0]
        return np.where(vanish, np.inf, -slopes / 2).reshape(self.coefficients.shape[1:])[()]

    def compress(self, tolerance: float) -> "Wavelets":
        """Drop as many small details as leave each column within this relative L2 error."""
        tolerance, transform = real_number(tolerance, "tolerance", zero_allowed=True), self._transform
        table = self.coefficients.reshape(len(self.coefficients), -1)
        unit, gram = table / np.abs(table).max(axis=0).clip(1e-300), transform.space.gram()

        def squared_norms(part: Array) -> Array:
            return _squared_norms(gram, shaped_like(transform.inverse(real_columns(part)), part))

        sizes = (np.abs(unit) ** 2 + 1e-300) * transform.squared_sizes[:, None]
        rank, allowed = np.argsort(np.argsort(sizes, axis=0, kind="stable"), axis=0), tolerance**2 * squared_norms(unit)
        # Bisect on how many to drop, with the true error each time.
        good = np.zeros(table.shape[1], int)
        bad = np.full_like(good, len(table) - transform.coarsest.dimension + 1)
        while (bad - good > 1 + (len(table) - good) // 200).any():
            middle = (good + bad) // 2
            holds = squared_norms(unit * (rank < middle)) <= allowed
            good, bad = np.where(holds, middle, good), np.where(holds, bad, middle)
        return Wavelets(transform, (table * (rank >= good)).reshape(self.coefficients.shape), self._field, self._names)

    def save(self, path: str | PathLike[str]) -> None:
        """Write only the coefficients that are not zero. `load_field` gives `field()` back."""
        field = SavedField(self._transform.space, self.coefficients, self._names, {}, {}, None, "free", {})
        write_field(path, field, as_wavelets=True)

    @property
    def _table(self) -> Array:
        return real_columns(self.coefficients)

    def _as_field(self, space: Space, table: Array) -> Any:
        return self._field(space, shaped_like(table, self.coefficients), names=self._names)


def _squared_norms(gram: Sparse, coefficients: Array) -> Array:
    table = coefficients.reshape(len(coefficients), -1)
    return (table.conj() * (gram @ table)).real.sum(axis=0)
