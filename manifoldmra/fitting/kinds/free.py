"""Values that are free numbers, and the steps of a fit that other kinds change."""

from typing import Any, NamedTuple

import numpy as np

from ...basics.arrays import Array
from ...field.field import Field
from ...model.families import Gaussian
from ...model.model import Conditioned, Model
from ...model.observations import real_columns_of
from ...samples.sources import Source
from ...selection.plans import Plan
from ...selection.settings import Settings
from ...spaces.space import Space


class Fitted(NamedTuple):
    """One field, free of units."""

    plan: Plan
    result: Conditioned
    field: int  # its number in the model
    place: int  # its number in the result
    space: Space
    coefficients: Array  # a column for each real one
    misfits: Array  # of the kept samples
    shift: float | None = None  # by which bounds have moved its mean
    doubts: tuple[str, ...] = ()

    @classmethod
    def of(cls, plan: Plan, result: Conditioned, field: int, place: int) -> "Fitted":
        """Return the posterior mean."""
        posterior, columns = result.posterior, real_columns_of(np.array([place]), result.model.width)
        coefficients = posterior.expected.coefficients[:, columns]
        return cls(plan, result, field, place, posterior.space, coefficients, result.misfits[:, columns])


class Kind:
    """A fit calls these methods in turn."""

    def encoded(self, source: Source) -> Source:
        """Check the values, and return the numbers to fit in their place."""
        return source

    def encoded_value(self, value: float) -> complex:
        """Return the number to fit in place of one value."""
        return value

    def doubts(self, model: Model) -> list[str]:
        """Return what the caller should be told of some samples."""
        return []

    def finished(self, family: Gaussian, given: Settings, fitted: Fitted) -> Fitted:
        """Return the field, given the posterior mean."""
        return fitted

    def field(self, arguments: dict[str, Any]) -> Field:
        """Return the result, given the arguments of a plain one."""
        return Field(**arguments)
