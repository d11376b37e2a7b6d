"""Tangent vectors that came as east and north, or on a flat mesh as x and y, and are given back so."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...basics.arrays import Array, numbers
from ...basics.columns import named_columns
from ...errors import InputError
from ...samples.sources import is_lazy
from ...spaces.evaluation import lazily
from ..field import Field
from .tangent import Pairs, TangentField


class EastNorthField(TangentField):
    """Values, integrals and their errors have two columns a vector. The splines and their `names` have three."""

    _kind = "east and north"

    @classmethod
    def of(cls, field: Field) -> Field:
        """Return the same vectors, which must have come in pairs."""
        return _recast(field, cls)

    def __call__(self, points: ArrayLike, covariates: Any = None) -> Array:
        if is_lazy(points) and covariates is None:
            return lazily(self._with(self.space, self.coefficients), points, np.empty((0, 2 * self._count)))
        values = super().__call__(points, covariates)
        table = values.reshape(-1, len(self.names))
        return self._series.in_pairs(table, self._as_given(points, len(table))).reshape(
            *values.shape[:-1], 2 * self._count
        )

    def at_vertices(self) -> Array:
        values = super().at_vertices()
        return self._series.in_pairs(values, np.zeros((len(values), 3)))

    def std(self, points: ArrayLike, noise: bool = False, covariates: Any = None) -> Array:
        return self._series.errors_in_pairs(super().std(points, noise, covariates))

    def supported(self, points: ArrayLike) -> Array:
        return super().supported(points)[..., ::3].repeat(2, axis=-1)

    def integrate(self, where: Any = None, *, normal: bool = False, km2: bool = False) -> Any:
        return super().integrate(where, normal=True) if normal else Pairs(self).integrate(where, km2=km2)

    def integral_std(self, where: Any = None, *, km2: bool = False) -> Any:
        return Pairs(self).integral_std(where, km2=km2)

    def area_above(self, level: ArrayLike, where: Any = None, *, km2: bool = False) -> tuple[Any, Any]:
        raise InputError("Vectors have no order, so none is above a level. Ask that of `draw`'s values.")

    def _in_components(self) -> Field:
        return _recast(self, TangentField)

    def _as_given(self, points: Any, count: int) -> Array:
        """At a pole, east and north follow the given longitude. On a flat mesh the points do not matter."""
        if not self._series.is_east_north:
            return np.zeros((count, 3))
        if named_columns(points):
            return self.space.surface.point_table(points)
        return numbers(points, "points").reshape(count, 3)


def _recast(field: Field, kind: type[Field]) -> Field:
    other = object.__new__(kind)
    vars(other).update(vars(field))
    return other
