"""Sums and multiples of fields. A multiple keeps its standard errors. A sum has none, as its terms may be related."""

from numbers import Number
from typing import Any

import numpy as np

from ..basics.arrays import Array, real_columns, shaped_like
from ..errors import InputError, warn
from ..solvers.approximation import projected
from ..solvers.common_space import common_space, rewritten
from ..spaces.space import Space
from ..surfaces.box import Box
from ..surfaces.mesh import Mesh
from ..surfaces.surface import Surface


def affine(field: Any, factor: Any, shift: Any) -> Any:
    """Return `factor * field + shift`, or NotImplemented unless both are numbers."""
    if not isinstance(factor, Number) or not isinstance(shift, Number):
        return NotImplemented
    factor, shift = (_plain(number) for number in (factor, shift))
    if not np.isfinite([factor, shift]).all():
        raise InputError("A field can be scaled or shifted only by a finite number.")
    linear, constant, state = field._transformation(factor, shift)
    ones = field.space.constant.reshape(-1, *[1] * (field.coefficients.ndim - 1))
    result = field._rebuilt(field.space, linear(field.coefficients) + constant * ones, field.names, state)
    if field._uncertainty is not None and factor and result.coefficients.dtype == field.coefficients.dtype:
        result._uncertainty = field._uncertainty.scaled(abs(factor), linear)
    return result


def added(first: Any, second: Any) -> Any:
    """Return the sum, in the least space that holds both. A single column is added to each of the other's."""
    leading, other = sorted([first, second], key=lambda field: (-len(field.names), -field.coefficients.ndim))
    if len(other.names) not in (other._size, len(leading.names)):
        raise InputError(f"Fields of {len(first.names)} and of {len(second.names)} columns cannot be added.")
    for field, partner in ((first, second), (second, first)):
        field._require_addable(partner)
    if first.coordinates.crs and second.coordinates.crs and first.coordinates.crs != second.coordinates.crs:
        raise InputError("The fields are in different coordinate systems, so they cannot be added.")
    space, tables = _in_one_space(leading, other)
    table = tables[0] + np.tile(tables[1], len(leading.names) // len(other.names))
    coefficients = table if leading.coefficients.ndim == 2 else table[:, 0]
    # The term with covariates, if there is one, knows what becomes of them.
    maker, partner = (other, leading) if other._kind == "covariates" else (leading, other)
    return maker._of_sum(partner, space, coefficients, leading.names)


def _plain(number: Any) -> Any:
    return complex(number) if np.iscomplexobj(number) else float(number)


def _in_one_space(first: Any, second: Any) -> tuple[Space, list[Array]]:
    spaces = [first.space, second.space]
    tables = [field.coefficients.reshape(field.space.dimension, -1) for field in (first, second)]
    if not _is_same_shape(first.space.surface, second.space.surface):
        raise InputError(f"The fields lie on different surfaces, {first.space.surface} and {second.space.surface}.")
    if not _are_nested(*spaces):
        warn("The fields have different splines or patches, so the sum is only near the true one, on a finer level.")
        finer = max(spaces, key=lambda space: space.dimension)
        space = finer.at_level(finer.level + 1)
        return space, [_projected(own, table, space) for own, table in zip(spaces, tables, strict=True)]
    space = common_space(spaces)
    return space, [rewritten(own, table, space) for own, table in zip(spaces, tables, strict=True)]


def _is_same_shape(first: Surface, second: Surface) -> bool:
    if isinstance(first, Mesh) and isinstance(second, Mesh):
        return np.array_equal(first.vertices, second.vertices) and np.array_equal(first.faces, second.faces)
    if isinstance(first, Box) and isinstance(second, Box):
        return np.array_equal(first.bounds, second.bounds) and first.layout.periodic == second.layout.periodic
    if first is second or type(first) is not type(second):
        return first is second
    theirs = second.state()
    return all(np.array_equal(array, theirs[name]) for name, array in first.state().items())


def _are_nested(first: Space, second: Space) -> bool:
    """A mesh from a saved field may have other patches than this release would give it."""
    if (first.spline, first.join, first.continuity) != (second.spline, second.join, second.continuity):
        return False
    ours, theirs = first.surface, second.surface
    if ours is theirs or not isinstance(ours, Mesh) or not isinstance(theirs, Mesh):
        return True
    return np.array_equal(ours.atlas.flat, theirs.atlas.flat) and np.array_equal(first.order, second.order)


def _projected(own: Space, table: Array, space: Space) -> Array:
    def values(points: Array) -> Array:
        return own.evaluate(own.surface.nearest_to_all(points)[0], real_columns(table))

    return shaped_like(projected(space, values), table)
