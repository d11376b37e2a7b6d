"""A field within bounds. The basis is non-negative and sums to 1, so each value is a mean of coefficients."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ...basics.arrays import Array
from ...errors import InputError, warn
from ...spaces.rules.whole import Domain
from ...spaces.space import Space
from ...surfaces.surface import Places
from ..field import Field
from ..wavelets import Wavelets


class BoundedField(Field):
    """The coefficients lie within `bounds`, of which one may be infinite. They moved each mean by `shifts`."""

    _kind = "bounded"

    def __init__(self, space: Space, coefficients: Array, bounds: Array, shifts: Any = 0, **facts: Any) -> None:
        super().__init__(space, coefficients, **facts)
        self._low, self._high = map(float, bounds)
        self._shifts = np.broadcast_to(np.asarray(shifts, float), len(self.names))
        if np.iscomplexobj(coefficients) or ((coefficients < self._low) | (coefficients > self._high)).any():
            raise ValueError("its coefficients are not within its bounds")

    def compress(self, tolerance: float) -> Wavelets:
        warn("Wavelets have negative values, so the compressed field may cross the bounds by about its error.")
        return super().compress(tolerance)

    def _decoded(self, splines: Array, places: Places, columns: slice) -> Array:
        return splines.clip(self._low, self._high)  # the basis sums to 1 but for rounding

    def _integral_std(self, domain: Domain) -> Array:
        """Where the truth rests on a bound, noise can move the fit only one way. That bias counts as an error."""
        return np.hypot(super()._integral_std(domain), np.outer(domain.areas, self._shifts))

    def _range(self, with_noise: bool) -> tuple[float, float]:
        """Noise may carry a sample beyond the bounds."""
        return super()._range(with_noise) if with_noise else (self._low, self._high)

    def _of_draws(self, space: Space, coefficients: Array, names: list[str], column: int, slopes: Array) -> Field:
        state = {"bounds": np.array([self._low, self._high])}
        return self._rebuilt(space, coefficients.clip(self._low, self._high), names, state)

    def _transformation(self, factor: Any, shift: Any) -> tuple[Callable[[Array], Array], Any, dict[str, Array]]:
        if np.iscomplexobj([factor, shift]):
            raise InputError("Complex values have no order, so a field with bounds takes only real numbers.")
        ends = np.sort(factor * np.array([self._low, self._high])) if factor else np.zeros(2)
        return partial(np.multiply, factor), shift, {"bounds": ends + shift, "shifts": factor * self._shifts}

    def _state(self) -> dict[str, Array]:
        return {"bounds": np.array([self._low, self._high]), "shifts": self._shifts}
