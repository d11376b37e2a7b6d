"""From a file to a field of the kind that it names."""

from os import PathLike
from typing import Any

from ..errors import InputError
from ..io.archives import DAMAGE
from ..surfaces.surface import Surface
from .field import Field
from .kinds.bounded import BoundedField
from .kinds.covariates import CovariateField
from .kinds.cyclic import CyclicField
from .kinds.east_north import EastNorthField
from .kinds.tangent import TangentField
from .saved import read_field

KINDS: dict[str, Any] = {
    kind._kind: kind for kind in (Field, BoundedField, CovariateField, CyclicField, EastNorthField, TangentField)
}


def load_field(path: str | PathLike[str], surface: Surface | None = None) -> Field:
    """Read a field that `Field.save` wrote. It gives the same values, to the bit.

    The file holds its surface. If `surface` is given, it must be the same one.
    A `Parametric` surface is code, which no file holds, so it must be given.
    """
    saved = read_field(path, surface)
    if saved.kind not in KINDS:
        raise InputError(f"{path} holds a field of the unknown kind {saved.kind[:40]!r}. Upgrade manifoldmra.")
    facts = {"names": saved.names, "settings": saved.settings, "report": saved.report}
    try:
        field: Field = KINDS[saved.kind](
            saved.space, saved.coefficients, **saved.state, **facts, _uncertainty=saved.uncertainty
        )
    except DAMAGE as fault:
        raise InputError(f"The saved field {path} is damaged: {str(fault).rstrip('.')}.") from None
    field._coordinates = saved.coordinates
    field._series = saved.series or field._series
    field._validation_error = saved.validation_error
    return field
