"""Values on a circle, as the argument of a complex spline z.

z has no jump, and its argument may wind round a hole, or round a point at which z vanishes.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...basics.arrays import Array
from ...errors import InputError, warn
from ...spaces.rules.whole import Domain
from ...spaces.space import Space
from ...surfaces.surface import Places
from ...viz.stage import Drawn
from ..field import ALL, AtPlaces, Field
from ..wavelets import Wavelets

LEAST_RESULTANT = 0.1  # the length of the mean direction, below which the values lie all round the circle


class CyclicField(Field):
    """Where the samples agree, |z| is the radius of a circle whose length is the `period`."""

    _kind = "cyclic"
    _spread = 2**0.5  # the errors of both parts of z are along the circle, as the misfits were

    def __init__(self, space: Space, coefficients: Array, period: Any, **facts: Any) -> None:
        super().__init__(space, coefficients, **facts)
        self._period, self._radius = float(period), float(period) / (2 * np.pi)
        if not np.iscomplexobj(coefficients) or not 0 < self._period < np.inf:
            raise ValueError("its period or its coefficients are not those of a cyclic field")

    def wavelets(self) -> Wavelets:
        raise InputError("Cyclic values are no sum of details. Field(field.space, field.coefficients) has wavelets.")

    @property
    def _empty(self) -> Array:
        return self.coefficients[:0].real

    def _decoded(self, splines: Array, places: Places, columns: slice) -> Array:
        return self._on_circle(_complex(splines))

    def _gradients_at(self, columns: slice = ALL) -> AtPlaces:
        """∇ arg z = Im(∇z / z)."""
        parts_at, slopes_at = self._splines_at(columns), super()._gradients_at(columns)
        return lambda places: self._radius * (_complex(slopes_at(places)) / _complex(parts_at(places))[:, None]).imag

    def _std_at(self, noise: bool = False) -> AtPlaces:
        parts_at, std_at = self._splines_at(), super()._std_at(noise)
        return lambda places: self._along_circle(std_at(places), np.abs(_complex(parts_at(places))) / self._radius)

    def _integrals(self, domain: Domain) -> Array:
        """Return the area times the circular mean, which is the argument of ∫ z / |z| (Mardia and Jupp, 2000)."""
        areas, means = self._mean_directions(domain)
        if (resultant := np.abs(means[areas[:, 0] > 0]).min(initial=1)) < LEAST_RESULTANT:
            warn(
                f"The values lie all round the circle (the mean direction has the length {resultant:.2g} of 1), "
                "so their circular mean says little."
            )
        return areas * self._on_circle(means)

    def _times_normal(self, domain: Domain) -> Array:
        raise InputError("Cyclic values have no size, so they give no force: `normal` does not go with `period`.")

    def _integral_std(self, domain: Domain) -> Array:
        areas, means = self._mean_directions(domain)
        return areas * self._along_circle(super()._integral_std(domain) / areas.clip(1e-300), np.abs(means))

    def _range(self, with_noise: bool) -> tuple[float, float]:
        raise InputError("Values on a circle have no order, so none is above a level. Ask that of `draw`'s values.")

    def _transformation(self, factor: Any, shift: Any) -> tuple[Callable[[Array], Array], Any, dict[str, Array]]:
        """A factor changes the unit, and so the period. A shift turns the circle."""
        if not factor or np.iscomplexobj([factor, shift]):
            raise InputError("Values on a circle take only a real factor other than 0, and a real shift.")
        period = abs(factor) * self._period
        turn = abs(factor) * np.exp(2j * np.pi * shift / period)
        return lambda z: turn * (z if factor > 0 else z.conj()), 0, {"period": np.array(period)}

    def _require_addable(self, other: Field) -> None:
        raise InputError("A sum of values on a circle is no spline. Add the values at some points instead.")

    def _drawn(self) -> list[Drawn]:
        return [own._replace(period=self._period) for own in super()._drawn()]

    def _warn_if_missed(self, vertices: Array, faces: Array) -> None:
        """Other programs draw the jump from the period to 0 wrongly, however fine the mesh is."""

    def _state(self) -> dict[str, Array]:
        return {"period": np.array(self._period)}

    def _on_circle(self, z: Array) -> Array:
        values = self._radius * np.angle(z) % self._period
        return np.where(values < self._period, values, 0.0)  # a tiny negative angle is rounded up to the period

    def _along_circle(self, errors: Array, lengths: Array) -> Array:
        """An error turns a short z further, but no more than a guess at random is off."""
        return np.minimum(errors.clip(max=1e100) / lengths.clip(1e-100), self._period / np.sqrt(12))

    def _mean_directions(self, domain: Domain) -> tuple[Array, Array]:
        """Return a column of the regions' areas, and the means of z / |z| over them."""
        parts_at = self._splines_at()

        def directions(places: Places) -> Array:
            units = np.exp(1j * np.angle(_complex(parts_at(places))))
            return np.column_stack([np.ones(len(units)), units.view(float)])

        areas, sums = np.hsplit(domain.sums(directions, 2 * len(self.names)), [1])
        return areas, _complex(sums) / areas.clip(1e-300)


def _complex(parts: Array) -> Array:
    return np.ascontiguousarray(parts).view(complex)
