"""A function on a surface: coefficients in a space."""

from collections.abc import Callable, Sequence
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array, default_names, finite_rows, named_real_columns, numbers, read_only, real_columns, shaped_like
from .compiled import chunks, for_each
from .errors import InputError
from .io.saved import SavedField, read_field, write_field
from .spaces.space import Space
from .spaces.transform import Transform
from .surfaces.mesh import Mesh
from .surfaces.surface import Places, Surface
from .wavelets import Wavelets


class Field:
    """A function in a `Space`, with one or several columns of real or complex values.

    `space.basis(points) @ coefficients` is `field(points)`. For a fitted field,
    `fit(surface, points, values, **field.settings)` repeats the fit with no search, and `report` tells how it went.
    """

    def __init__(
        self,
        space: Space,
        coefficients: ArrayLike,
        settings: dict[str, Any] | None = None,
        report: dict[str, Any] | None = None,
        names: Sequence[str] | None = None,
    ) -> None:
        array = numbers(coefficients, "coefficients", complex_allowed=True)
        if array.ndim not in (1, 2) or len(array) != space.dimension or not array.size:
            raise InputError(f"{space} takes {space.dimension} rows of coefficients, not the shape {array.shape}.")
        self.space, self.coefficients = space, read_only(np.array(array, order="C"))
        self.settings, self.report = settings or {}, report or {}
        self.names = list(names or default_names(array))

    def __repr__(self) -> str:
        return f"Field({', '.join(self.names[:4])}{', ...' * (len(self.names) > 4)} in {self.space})"

    def __call__(self, points: ArrayLike) -> Array:
        """Return the values at the nearest surface points: `(n,)` or `(n, k)`. A point with NaN gives NaN."""
        table = real_columns(self.coefficients)
        return shaped_like(self._at_points(points, table.shape[1:], self.space.evaluator(table)), self.coefficients)

    def gradient(self, points: ArrayLike) -> Array:
        """Return tangent vectors: `(n, 3)`, or `(n, k, 3)` for k columns. On a box they have an entry for each side."""
        surface, table = self.space.surface, real_columns(self.coefficients)
        along = [self.space.evaluator(table, axis) for axis in range(len(self.space.intervals))]

        def gradient(places: Places) -> Array:
            slopes = np.stack([evaluate(places) for evaluate in along], axis=1)
            return np.linalg.pinv(surface.chart(places)[1]) @ slopes

        result = self._at_points(points, (surface.coordinate_count, table.shape[1]), gradient)
        result = np.moveaxis(shaped_like(result, self.coefficients), 1, -1)
        return result[..., 0] if surface.coordinate_count == 1 and np.ndim(points) < 2 else result

    def at_vertices(self) -> Array:
        """Return the values at the vertices of the mesh, in its own order."""
        if not isinstance(self.space.surface, Mesh):
            raise InputError(f"Only a mesh has vertices. On {self.space.surface}, call the field with points.")
        return self._at_places(self.space.surface.vertex_places)

    def integrate(self) -> Any:
        """Return the integral over the surface, in units of value times area: one number for each column."""
        return self.space.integrals @ self.coefficients

    def wavelets(self) -> Wavelets:
        """Split the field into a coarse part and details by level. The result's `field()` puts them together again."""
        transform = Transform(self.space)
        return Wavelets(
            transform, shaped_like(transform.forward(real_columns(self.coefficients)), self.coefficients), self
        )

    def compress(self, tolerance: float) -> Wavelets:
        """Return the wavelets with small details dropped, within a relative L2 error. The integral stays the same."""
        return self.wavelets().compress(tolerance)

    def to_pyvista(self) -> Any:
        """Return the surface as a pyvista dataset, with the values as point data. A mesh keeps its vertices."""
        from .viz.datasets import dataset_with_values

        return dataset_with_values(self.space, self._named_values)

    def plot(self, screenshot: str | PathLike[str] | None = None) -> None:
        """Show the field in a window, or write it to the image file `screenshot`, which needs no display."""
        from .viz.pictures import draw_field

        draw_field(self.space, self._named_values, screenshot)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the field with its surface to one `.npz` file, for `load_field`."""
        write_field(path, SavedField(self.space, self.coefficients, self.settings, self.report, self.names))

    def _at_places(self, places: Places) -> Array:
        return shaped_like(self.space.evaluate(places, real_columns(self.coefficients)), self.coefficients)

    def _named_values(self, places: Places) -> dict[str, Array]:
        return named_real_columns(self.names, self._at_places(places))

    def _at_points(self, points: ArrayLike, shape: tuple[int, ...], work: Callable[[Places], Array]) -> Array:
        """Locate the points and do some work on them, chunk by chunk."""
        surface = self.space.surface
        table = surface.point_table(points)
        result, distances = np.empty((len(table), *shape)), np.zeros(len(table))

        def run(part: slice) -> None:
            finite = finite_rows(table[part])
            rows: Any = part if finite.all() else part.start + np.flatnonzero(finite)
            if rows is not part:
                result[part] = np.nan
            if finite.any():
                places, distances[rows] = surface.nearest(table[rows])
                result[rows] = work(places)

        surface.prepare()
        for_each(run, chunks(len(table)))
        surface.warn_if_far(distances)
        return result


def load_field(path: str | PathLike[str], surface: Surface | None = None) -> Field:
    """Read a field that `Field.save` wrote. It gives the same values, to the bit.

    The file holds its surface. If `surface` is given, it must be the same one.
    A `Parametric` surface is code, which no file holds, so it must be given.
    """
    return Field(*read_field(path, surface))
