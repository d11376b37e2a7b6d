"""The integrals and means that `manifoldmra fit` prints, for each column of the field."""

from typing import Any

import numpy as np

from ..basics.arrays import Array
from ..field.kinds.cyclic import CyclicField
from ..field.questions.regions import domain_of
from ..surfaces.surface import Places
from .quantities import Quantities


def integrals(quantities: Quantities, on_earth: bool, with_std: bool, with_normal: bool) -> dict[str, Any]:
    """On a box in degrees, the mean is by true area."""
    field = quantities.field
    area = domain_of(field, None, on_earth).areas[0]
    if isinstance(field, CyclicField):
        return _circular(field, on_earth, with_std)
    integral = _of_east_and_north(quantities) if quantities.is_east_north else field.integrate()
    true = field.integrate(km2=True) if on_earth else integral
    facts = {"integral": integral, "mean": true / area} | ({"integral_km2": true} if on_earth else {})
    if with_std and not quantities.is_east_north:
        error = field.integral_std()
        true = field.integral_std(km2=True) if on_earth else error
        facts |= {"integral_std": error, "mean_std": true / area} | ({"integral_km2_std": true} if on_earth else {})
    return facts | ({"normal_integral": field.integrate(normal=True)} if with_normal else {})


def _circular(field: CyclicField, on_earth: bool, with_std: bool) -> dict[str, Any]:
    mean = field._by_column(field._mean_directions(domain_of(field, None, on_earth))[1][0])
    facts = {"mean": field._on_circle(mean), "resultant": np.abs(mean)}
    return facts | ({"mean_std": field.integral_std() / field.space.surface.area} if with_std else {})


def _of_east_and_north(quantities: Quantities) -> Array:
    """Return their integrals in the places of the first two components."""
    field, values_at, columns = quantities.field, quantities.field._values_at(), quantities.columns[:, :2]

    def components(places: Places) -> Array:
        points = field.space.surface.chart(places)[0]
        return quantities.as_named(values_at(places), points).reshape(len(points), columns.size)

    sums, found = np.zeros(len(field.names)), domain_of(field, None, False).sums(components).reshape(columns.shape)
    sums[columns[columns >= 0]] = found[columns >= 0]
    return sums
