"""Values on a circle, as the argument of a complex spline z.

z has no jump, and its argument may wind round a hole, or round a point at which z vanishes.
"""

from typing import Any

import numpy as np

from ...basics.arrays import Array
from ...errors import InputError, warn
from ...spaces.space import Space
from ...surfaces.surface import Places
from ...viz.stage import Drawn
from ..field import ALL, AtPlaces, Field, Region
from ..wavelets import Wavelets

LEAST_RESULTANT = 0.1  # the length of the mean direction, below which the values lie all round the circle


class CyclicField(Field):
    """Where the samples agree, |z| is the radius of a circle whose length is the `period`."""

    _kind = "cyclic"

    def __init__(self, space: Space, coefficients: Array, period: Any, **facts: Any) -> None:
        super().__init__(space, coefficients, **facts)
        self._period, self._radius = float(period), float(period) / (2 * np.pi)
        if not np.iscomplexobj(coefficients) or not 0 < self._period < np.inf:
            raise ValueError("its period or its coefficients are not those of a cyclic field")

    def integrate(self, where: Region | None = None, *, normal: bool = False) -> Any:
        """Return the area times the circular mean, which is the argument of ∫ z / |z| (Mardia and Jupp, 2000)."""
        if normal:
            raise InputError("Cyclic values have no size, so they give no force: `normal` does not go with `period`.")
        area, mean = self._mean_direction(where)
        if (resultant := np.abs(mean).min()) < LEAST_RESULTANT:
            warn(
                f"The values lie all round the circle (the mean direction has the length {resultant:.2g} of 1), "
                "so their circular mean says little."
            )
        return self._by_column(area * self._on_circle(mean))[()]

    def integral_std(self) -> Any:
        area, mean = self._mean_direction(None)
        return self._by_column(area * self._along_circle(self._fitted().integral_std() / area, np.abs(mean)))[()]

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

    def _mean_direction(self, where: Region | None, density: Region | None = None) -> tuple[float, Array]:
        """Return the area, and the mean of z / |z| over it. A `density` weighs the points."""
        parts_at = self._splines_at()

        def directions(places: Places) -> Array:
            units = np.exp(1j * np.angle(_complex(parts_at(places))))
            table = np.column_stack([np.ones(len(units)), units.view(float)])
            return table * np.reshape(density(self.space.surface.chart(places)[0]), (-1, 1)) if density else table

        area, *sums = self._integral(directions, where)
        return area, _complex(np.array(sums)) / (area or 1)


def _complex(parts: Array) -> Array:
    return np.ascontiguousarray(parts).view(complex)
