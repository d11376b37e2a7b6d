"""Check the samples that a caller gives, and find them on the surface."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array, default_names, finite_rows, name_rows, numbers
from .errors import InputError, warn
from .surfaces.surface import Places, Surface


class Intake:
    """The usable rows of some samples. A missing value removes a row from its own column only."""

    def __init__(self, surface: Surface, points: ArrayLike, values: ArrayLike, weights: ArrayLike | None = None):
        points, given = surface.point_table(points), _checked_values(values)
        if len(given) != len(points):
            raise InputError(f"There are {len(points)} points, but the values have the shape {given.shape}.")
        self.names, self.is_table = column_names(values, given), given.ndim == 2
        table, weights = given.reshape(len(given), -1), _checked_weights(weights, len(points))

        present = np.isfinite(table) & (finite_rows(points) & np.isfinite(weights))[:, None]
        self._missing = len(table) - np.count_nonzero(present, axis=0)
        present &= (weights != 0)[:, None]
        for name, count in zip(self.names, np.count_nonzero(present, axis=0), strict=True):
            if not count:
                raise InputError(f"There is no usable sample of {name!r}: each row has NaN, infinity or a weight of 0.")
        if self._missing.any():
            self._warn_of_missing(~present.all(axis=1) & (weights != 0))

        used = present.any(axis=1)
        rows = slice(None) if used.all() else used
        self._rows_given, self._present = len(points), present[rows]
        self.values, self.weights = table[rows], weights[rows]
        self.places, self._distances = surface.nearest_to_all(points[rows])
        refuse_if_elsewhere(surface, points[rows], self._distances)
        surface.warn_if_far(self._distances)

    def _warn_of_missing(self, rows: Array) -> None:
        counts = [f"{count} for {name!r}" for name, count in zip(self.names, self._missing, strict=True) if count]
        if len(set(self._missing)) == 1:
            counts = [str(self._missing[0])]
        listed = ", ".join(counts[:5]) + (", ..." if len(counts) > 5 else "")
        warn(f"Of {len(rows)} rows, dropped {listed} with a missing or infinite entry ({name_rows(rows)}).")

    def groups(self) -> Iterator[tuple[Array | slice, list[int]]]:
        """Yield the rows and the columns of each set of columns that have the same gaps."""
        columns: dict[bytes, list[int]] = {}
        for column, present in enumerate(self._present.T):
            columns.setdefault(np.packbits(present).tobytes(), []).append(column)
        for group in columns.values():
            present = self._present[:, group[0]]
            yield slice(None) if present.all() else np.flatnonzero(present), group

    def each_column(self, entries: list[Any]) -> Any:
        """Return one entry for each column of a table of values, or the only entry for a vector."""
        return entries if self.is_table else entries[0]

    def report(self) -> dict[str, Any]:
        """Tell what became of the rows."""
        return {
            "samples": len(self.values),
            "dropped": self._rows_given - len(self.values),
            "missing": self.each_column(self._missing.tolist()),
            "distance": {"mean": float(self._distances.mean()), "max": float(self._distances.max())},
        }


def refuse_if_elsewhere(surface: Surface, points: Array, distances: Array) -> None:
    """Refuse points that cannot have been meant for this surface, as with metres against millimetres."""
    size = surface.diameter
    if 2 * np.count_nonzero(distances > surface.tolerance * size) <= len(points):
        return
    extent = np.array([points.min(axis=0), points.max(axis=0)])
    if np.median(distances) > 0.1 * size or 0 < np.linalg.norm(extent[1] - extent[0]) < 0.02 * size:
        ours, theirs = (
            " × ".join(f"[{low:.4g}, {high:.4g}]" for low, high in box.T) for box in (surface.extent, extent)
        )
        raise InputError(
            f"Most points lie far from the surface: they span {theirs}, but the surface spans {ours}. "
            "Are both in the same units and frame?"
        )


def warn_of_bare_pieces(surface: Surface, places: Places) -> None:
    """Count the separate pieces of a surface on which no sample lies."""
    component = surface.layout.component
    if component.any():
        counts = np.bincount(component[places.patch], minlength=component.max() + 1)
        if bare := np.count_nonzero(counts == 0):
            warn(f"{bare} of the surface's {len(counts)} separate pieces have no sample. They get the samples' mean.")


def column_names(values: object, array: Array) -> list[str]:
    """Return a name for each column: those of a data frame or a series, if it has distinct ones."""
    names = [getattr(values, "name", None)] if array.ndim == 1 else list(getattr(values, "columns", []))
    usable = all(isinstance(name, str) and name for name in names) and len(set(names)) == array[0].size
    return list(map(str, names)) if usable else default_names(array)


def _checked_values(values: ArrayLike) -> Array:
    array = numbers(values, "values", complex_allowed=True)
    if array.ndim not in (1, 2) or 0 in array.shape[1:]:
        raise InputError(f"The values must have the shape (n,) or (n, k), not {array.shape}.")
    if not len(array):
        raise InputError("There are no samples.")
    return array


def _checked_weights(weights: ArrayLike | None, count: int) -> Array:
    if weights is None:
        return np.ones(count)
    array = numbers(weights, "weights")
    if array.shape != (count,):
        raise InputError(f"The weights must have the shape ({count},), one for each point, not {array.shape}.")
    if (wrong := (array < 0) | np.isinf(array)).any():
        raise InputError(
            f"The weights must be finite and not negative, unlike {array[wrong][0]:g} ({name_rows(wrong)})."
        )
    return array
