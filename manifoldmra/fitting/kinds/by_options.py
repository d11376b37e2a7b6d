"""The kind that the arguments of `fit` ask for, or the reason why they do not go together."""

from itertools import combinations
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from ...basics.arrays import real_number
from ...errors import InputError
from ...samples.sources import Source
from ...spaces.multiresolution import Multiresolution
from ...surfaces.surface import Surface
from ..design import Design
from .bounded import Within
from .cyclic import Cyclic
from .free import Kind
from .tangent import Tangent

REASONS = {
    ("bounds", "period"): "values on a circle have no least and no greatest",
    ("bounds", "tangent"): "vectors have no order",
    ("bounds", "covariates"): "a linear effect has no bound",
    ("period", "tangent"): "a vector's components are no angles",
    ("period", "covariates"): "a linear effect is ambiguous on a circle, where it might go round any number of times",
    ("period", "groups"): "offsets add up along a line, and not round a circle",
    ("tangent", "covariates"): "an effect would need a direction, and none is tangent everywhere",
    ("tangent", "groups"): "an offset would need a direction, and none is tangent everywhere",
    ("covariates", "boundary"): "their effects would move the value there",
}


class KindOptions(NamedTuple):
    """As the arguments of `fit`."""

    bounds: Any = None
    period: Any = None
    tangent: Any = False
    covariates: Any = None
    groups: Any = None
    boundary: Any = None

    def check(self, family: Multiresolution) -> Kind:
        """Return the kind, which takes no look at the samples."""
        if not isinstance(self.tangent, bool | np.bool_):
            raise InputError(f"`tangent` must be True or False, not {self.tangent!r}.")
        bounds = _checked_bounds(self.bounds)
        given = self._replace(bounds=bounds, tangent=self.tangent or None)._asdict()
        for pair in combinations([name for name, entry in given.items() if entry is not None], 2):
            if pair in REASONS:
                raise InputError(f"`{pair[0]}` does not go with `{pair[1]}`: {REASONS[pair]}.")
        if bounds and family.join_name == "extend":
            raise InputError(
                "The basis of join='extend' has negative values, so bounds on its coefficients would not bound the "
                "field. Take join='glue' or 'overlap'."
            )
        if self.boundary is not None:
            self._check_boundary(family, bounds)
        if self.period is not None:
            return Cyclic(real_number(self.period, "period"))
        return Within(*bounds) if bounds else Tangent(family.surface) if self.tangent else Kind()

    def _check_boundary(self, family: Multiresolution, bounds: tuple[float, float] | None) -> None:
        value = self.boundary
        if not isinstance(value, Real) or isinstance(value, bool) or not np.isfinite(float(value)):
            raise InputError(f"`boundary` must be one finite number, the field's value there, not {value!r}.")
        if not family.surface.layout.is_open.any():
            raise InputError(f"{family.surface} has no boundary, so `boundary` has no meaning.")
        if family.join_name != "glue":
            raise InputError("`boundary` takes join='glue': with another, the splines at the boundary are not its own.")
        if self.tangent and value:
            raise InputError("Tangent vectors take only boundary=0: any other number would need a direction.")
        if bounds and not bounds[0] <= float(value) <= bounds[1]:
            raise InputError(f"boundary={value:g} is not within the bounds {bounds[0]:g} and {bounds[1]:g}.")

    def design(self, surface: Surface, source: Source) -> Design | None:
        """Return the covariates and the groups of some samples, if they have any."""
        if self.covariates is None and self.groups is None:
            return None
        return Design.of(surface, source.whole().points, self.covariates, self.groups)


def _checked_bounds(bounds: Any) -> tuple[float, float] | None:
    ends = np.array([None, None] if bounds is None else bounds, object)
    if ends.shape != (2,) or not all(end is None or isinstance(end, Real) for end in ends):
        raise InputError(f"`bounds` must be (low, high), with None for no bound, not {bounds!r}.")
    low, high = (float(no if end is None else end) for end, no in zip(ends, (-np.inf, np.inf), strict=True))
    if not low < high:
        raise InputError(f"The low bound must be below the high one, unlike {low:g} and {high:g}.")
    return (low, high) if np.isfinite([low, high]).any() else None
