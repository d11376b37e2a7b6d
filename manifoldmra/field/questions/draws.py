"""Fields drawn from the posterior, and the error of a slope, which is read from them."""

from typing import Any

import numpy as np

from ...basics.arrays import Array, whole_number
from ...basics.compiled import chunks
from ...basics.limits import MOST_COLUMNS
from ...errors import InputError, warn
from ...solvers.common_space import common_space, rewritten
from ...spaces.evaluation import at_points
from ...surfaces.surface import Places

DRAWS = 64, 256  # for a standard error, which is then right to 1 / √(2 · 256) = 4%; fewer only in a huge space
MOST_NUMBERS = 25_000_000  # in all those draws
MOST_ASKED = 10**9  # numbers in the draws that a caller asks for


def first_column(field: Any, column: str | None) -> int:
    """Return the number of a column, or of the first of its vector. The only one needs no name."""
    if column is None and len(field.names) == field._size:
        return 0
    if column not in field.names:
        names = ", ".join(field.names[:8]) + (", ..." if len(field.names) > 8 else "")
        fault = "has several columns" if column is None else f"has no column {column!r}"
        raise InputError(f"The field {fault}. Give `column`, as one of {names}.")
    return field.names.index(column) // field._size * field._size


def drawn_field(field: Any, count: int, seed: Any, first: int) -> Any:
    """Do what `Field.draw` says, for the column with some number."""
    count = whole_number(count, "number of draws", 1, MOST_COLUMNS // field._size)
    if count * field.space.dimension > MOST_ASKED:
        raise InputError(f"{count:,} draws of {field.space.dimension:,} unknowns do not fit in memory. Take fewer.")
    seed = whole_number(seed, "seed") if isinstance(seed, int | float | str) else seed
    columns = slice(first, first + field._size)
    own_space, deviations, slopes = field._fitted().deviations(first, count, np.random.default_rng(seed))
    if np.isnan(deviations).any():
        warn("Some pieces of the surface have no sample. Nothing is known of them, so the draws are NaN there.")

    def as_columns(table: Array) -> Array:
        """From a row of real columns for each draw."""
        table = np.ascontiguousarray(field._spread * table).view(field.coefficients.dtype)
        return table.reshape(len(table), count * field._size)

    space = common_space([own_space, field.space])
    mean = rewritten(field.space, field.coefficients.reshape(field.space.dimension, -1)[:, columns], space)
    coefficients = np.tile(mean, count) + rewritten(own_space, as_columns(deviations), space)
    names = [f"{name}_draw_{number}" for number in range(count) for name in field.names[columns]]
    return field._of_draws(space, coefficients, names, first, as_columns(slopes))


def enough_draws(field: Any, first: int) -> Any:
    """Return draws for a standard error. They are the same at each call."""
    return drawn_field(field, int(np.clip(MOST_NUMBERS // field.space.dimension, *DRAWS)), 0, first)


def gradient_errors(field: Any, points: Any) -> Array:
    """Do what `Field.gradient_std` says, with an axis for the columns."""
    errors = [_of_one(enough_draws(field, first), points) for first in range(0, len(field.names), field._size)]
    return np.concatenate(errors, axis=-1)


def _of_one(draws: Any, points: Any) -> Array:
    gradients_at, count = draws._gradients_at(), len(draws.names) // draws._size

    def spread(places: Places) -> Array:
        # By place, direction, draw, component, and the part of a complex number.
        gradients = gradients_at(places)
        gradients = gradients.reshape(*gradients.shape[:2], count, draws._size, -1)
        return np.sqrt((gradients**2).sum(axis=(1, 4))).std(axis=1, ddof=1)

    def in_parts(places: Places) -> Array:
        return np.concatenate([spread(places.take(part)) for part in chunks(len(places.patch), 1024)])

    return at_points(draws.space.surface, points, (draws._size,), in_parts)
