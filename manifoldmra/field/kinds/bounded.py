"""A field within bounds. The basis is non-negative and sums to 1, so each value is a mean of coefficients."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...basics.arrays import Array
from ...errors import warn
from ...spaces.regions import basis_integrals
from ...spaces.space import Space
from ...surfaces.surface import Places
from ..field import Field
from ..wavelets import Wavelets


class BoundedField(Field):
    """The coefficients lie within `bounds`, of which one may be infinite."""

    _kind = "bounded"

    def __init__(self, space: Space, coefficients: Array, bounds: Array, **facts: Any) -> None:
        super().__init__(space, coefficients, **facts)
        self._low, self._high = map(float, bounds)
        if np.iscomplexobj(coefficients) or not self._low <= coefficients.min() <= coefficients.max() <= self._high:
            raise ValueError("its coefficients are not within its bounds")

    def compress(self, tolerance: float) -> Wavelets:
        warn("Wavelets have negative values, so the compressed field may cross the bounds by about its error.")
        return super().compress(tolerance)

    def _decoded(self, splines: Array, places: Places, columns: slice) -> Array:
        return splines.clip(self._low, self._high)  # the basis sums to 1 but for rounding

    def _integral_std(self, density: Callable[[Array], Array] | None) -> Array:
        """Where the truth rests on a bound, noise can move the fit only one way. That bias counts as an error."""
        area = basis_integrals(self.space, density).sum()
        return np.hypot(super()._integral_std(density), area * np.array(self._report.get("mean_shift", 0)))

    def _state(self) -> dict[str, Array]:
        return {"bounds": np.array([self._low, self._high])}
