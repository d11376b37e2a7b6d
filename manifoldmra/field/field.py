"""A function on a surface: coefficients in a space."""

from collections.abc import Callable, Sequence
from functools import partial
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..basics.arrays import Array, default_names, named_real_columns, numbers, read_only, real_columns, shaped_like
from ..errors import InputError
from ..samples.sources import is_lazy
from ..spaces.evaluation import at_points, lazily
from ..spaces.regions import region_integral
from ..spaces.space import Space, require_space
from ..spaces.wavelets.transform import Transform
from ..surfaces.mesh import Mesh
from ..surfaces.surface import Places, Surface
from .saved import SavedField, read_field, write_field
from .uncertainty import LOG_OF_UNKNOWN, Uncertainty
from .wavelets import Wavelets


class Field:
    """A function in a `Space`, with one or several columns of real or complex values.

    `space.basis(points) @ coefficients` is `field(points)`. For a fitted field,
    `fit(surface, points, values, **field.settings)` repeats the fit with no search, and `report` tells how it went.
    Methods that take points take each to the nearest point of the surface, and give NaN for one with NaN.
    """

    def __init__(
        self,
        space: Space,
        coefficients: ArrayLike,
        *,
        names: Sequence[str] | None = None,
        settings: dict[str, Any] | None = None,
        report: dict[str, Any] | None = None,
        _uncertainty: Uncertainty | None = None,
    ) -> None:
        array = numbers(coefficients, "coefficients", complex_allowed=True)
        if array.ndim not in (1, 2) or len(array) != require_space(space).dimension or not array.size:
            raise InputError(f"{space} takes {space.dimension} rows of coefficients, not the shape {array.shape}.")
        self.space, self.coefficients = space, read_only(np.array(array, order="C"))
        names = [names] if isinstance(names, str) else names
        self.names, self.settings = list(names or default_names(array)), settings or {}
        if len(set(self.names)) != array[0].size:
            raise InputError(f"The {array[0].size} columns need as many different names, not {self.names}.")
        self._report, self._uncertainty = report or {}, _uncertainty

    def __repr__(self) -> str:
        return f"Field({', '.join(self.names[:4])}{', ...' * (len(self.names) > 4)} in {self.space})"

    @property
    def report(self) -> dict[str, Any]:
        """What became of the samples, and how well they fit. docs/interface.md lists the entries."""
        if self._uncertainty is not None and "unsupported" not in self._report:
            self._report["unsupported"] = self._by_column(self._uncertainty.unsupported()).tolist()
        return self._report

    def __call__(self, points: ArrayLike) -> Array:
        """Return the values: `(n,)` or `(n, k)`. Dask arrays give a Dask array."""
        if is_lazy(points):
            return lazily(Field(self.space, self.coefficients), points, self.coefficients[:0])
        table = real_columns(self.coefficients)
        values = at_points(self.space.surface, points, table.shape[1:], self.space.evaluator(table))
        return shaped_like(values, self.coefficients)

    def gradient(self, points: ArrayLike) -> Array:
        """Return tangent vectors: `(n, 3)`, or `(n, k, 3)` for k columns. On a box they have an entry for each side."""
        surface, width = self.space.surface, real_columns(self.coefficients).shape[1]
        result = at_points(surface, points, (surface.coordinate_count, width), self._gradient_at())
        result = np.moveaxis(shaped_like(result, self.coefficients), 1, -1)
        return result[..., 0] if surface.coordinate_count == 1 and np.ndim(points) < 2 else result

    def at_vertices(self) -> Array:
        """Return the values at the vertices of the mesh, in its own order."""
        if not isinstance(self.space.surface, Mesh):
            raise InputError(f"Only a mesh has vertices. On {self.space.surface}, call the field with points.")
        return self._at_places(self.space.surface.vertex_places)

    def integrate(self, where: Callable[[Array], ArrayLike] | None = None) -> Any:
        """Return the integral, in units of value times area: one number for each column.

        `where` takes an array with a point in each row, and tells which lie in the region to integrate over.
        """
        if where is None:
            return self.space.integrals @ self.coefficients

        def inside(points: Array) -> Array:
            answers = np.asarray(where(points) if callable(where) else None)
            if answers.dtype != bool or answers.size != len(points):
                raise InputError(f"`where` must be a function that gives one boolean for each of {len(points)} points.")
            return answers.ravel()

        return shaped_like(region_integral(self.space, real_columns(self.coefficients), inside), self.coefficients)[()]

    def std(self, points: ArrayLike) -> Array:
        """Return the standard error of the fitted values: about 95% of the truth lies within two of them."""
        errors = at_points(self.space.surface, points, (len(self.names),), self._std_at())
        errors[errors > np.exp(LOG_OF_UNKNOWN - 1) * self._fitted().noise] = np.inf
        return self._by_column(errors)

    def integral_std(self) -> Any:
        """Return the standard error of `integrate()`."""
        known = self._known_noise()
        return self._by_column(known.spread.of_integral[known.kind] * known.noise)[()]

    def supported(self, points: ArrayLike) -> Array:
        """Tell where samples are near enough to say something about the field."""
        gaps = at_points(self.space.surface, points, (len(self.names),), self._gaps_at(), if_far=np.inf)
        return self._by_column(gaps) <= 1

    def wavelets(self) -> Wavelets:
        """Split the field into a coarse part and details by level. The result's `field()` undoes that."""
        transform = Transform(self.space)
        transformed = shaped_like(transform.forward(real_columns(self.coefficients)), self.coefficients)
        return Wavelets(transform, transformed, Field, self.names)

    def compress(self, tolerance: float) -> Wavelets:
        """Return the wavelets with small details dropped, within a relative L2 error. The integral stays the same."""
        return self.wavelets().compress(tolerance)

    def to_pyvista(self) -> Any:
        """Return the surface as a pyvista dataset, with the values as point data. A mesh keeps its vertices."""
        from ..viz.datasets import dataset_with_values

        return dataset_with_values(self.space, self._named_values)

    def plot(
        self,
        screenshot: str | PathLike[str] | None = None,
        *,
        column: str | None = None,
        samples: bool = False,
        contours: bool = False,
        patches: bool = False,
        gradient: bool = False,
        std: bool = False,
        gaps: bool = True,
        world_map: bool = False,
        cmap: Any = None,
        clim: tuple[float, float] | None = None,
        plotter: Any = None,
    ) -> None:
        """Show the field in a window or a notebook, or write it to `screenshot`: a .png, .jpg or .html file.

        Each column gets a panel, unless `column` names one. The switches add the samples' positions, contour lines,
        the patches' edges, arrows, and a panel of the standard error. `gaps` pales what is far from any sample.
        `world_map` lays a sphere flat. `cmap` and `clim` set the colours and their range. With a `plotter` of
        pyvista's, or matplotlib axes for a flat picture, one panel is added to that and nothing is shown.
        """
        from ..viz.pictures import draw

        if clim is not None and (np.shape(clim) != (2,) or not -np.inf < clim[0] < clim[1] < np.inf):
            raise InputError(f"`clim` must be (low, high), not {clim!r}.")
        subject = self._subject(column, samples, contours, patches, gradient, std, gaps)._replace(cmap=cmap, clim=clim)
        if plotter is not None and std:
            subject = subject._replace(panels=subject.panels[1::2])
        draw(subject, screenshot, plotter, world_map)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the field with its surface to one `.npz` file, for `load_field`."""
        write_field(
            path, SavedField(self.space, self.coefficients, self.names, self.settings, self.report, self._uncertainty)
        )

    def _subject(
        self,
        column: str | None,
        samples: bool = False,
        contours: bool = False,
        patches: bool = False,
        gradient: bool = False,
        std: bool = False,
        gaps: bool = True,
    ) -> Any:
        from ..viz.subject import Panel, Subject

        def entry(function: Callable[[Places], Array] | None, index: int) -> Any:
            return function and (lambda places: function(places)[..., index])

        if not isinstance(samples, bool | np.bool_):
            raise InputError("`samples` is True or False. It shows where the samples of the fit were.")
        table, panels = real_columns(self.coefficients), []
        gaps_at = self._gaps_at() if gaps and self._uncertainty else None
        gradient_at, std_at = self._gradient_at() if gradient else None, self._std_at() if std else None
        for index, name in enumerate(named_real_columns(self.names, self.coefficients[:0])):
            own = index * len(self.names) // table.shape[1]  # the two parts of a complex column share their samples
            if column in (None, name, self.names[own]):
                values = partial(self.space.evaluate, coefficients=table[:, index : index + 1])
                shared: dict[str, Any] = {
                    "gaps": entry(gaps_at, own),
                    "samples": self._fitted().samples_of(own) if samples else None,
                }
                panels.append(Panel(name, entry(values, 0), gradient=entry(gradient_at, index), **shared))
                if std:
                    panels.append(
                        Panel(f"standard error of {self.names[own]}", entry(std_at, own), is_error=True, **shared)
                    )
        if not panels:
            raise InputError(f"The field has no column {column!r}. Its columns are {', '.join(self.names)}.")
        return Subject(self.space, panels, contours, patches)

    def _at_places(self, places: Places) -> Array:
        return shaped_like(self.space.evaluate(places, real_columns(self.coefficients)), self.coefficients)

    def _named_values(self, places: Places) -> dict[str, Array]:
        return named_real_columns(self.names, self._at_places(places))

    def _by_column(self, table: Array) -> Array:
        return table.reshape(table.shape[:-1] + self.coefficients.shape[1:])

    def _fitted(self) -> Uncertainty:
        if self._uncertainty is None:
            raise InputError("Only a field that `fit` made knows its samples and its standard error.")
        return self._uncertainty

    def _known_noise(self) -> Uncertainty:
        if not self._fitted().has_noise:
            raise InputError("The fit has as many unknowns as samples, so none is left to tell the size of the noise.")
        return self._fitted()

    def _gradient_at(self) -> Callable[[Places], Array]:
        surface, table = self.space.surface, real_columns(self.coefficients)
        along = [self.space.evaluator(table, axis) for axis in range(len(self.space.intervals))]

        def gradient(places: Places) -> Array:
            places = surface.off_poles(places)
            slopes = np.stack([evaluate(places) for evaluate in along], axis=1)
            return np.linalg.pinv(surface.chart(places)[1]) @ slopes

        return gradient

    def _std_at(self) -> Callable[[Places], Array]:
        known = self._known_noise()
        logs = known.grid.evaluator(known.spread.logs.astype(float))
        return lambda places: np.exp(logs(places))[:, known.kind] * known.noise

    def _gaps_at(self) -> Callable[[Places], Array]:
        known = self._fitted()
        gaps = known.grid.evaluator(known.gaps.astype(float))
        return lambda places: gaps(places)[:, known.kind]


def load_field(path: str | PathLike[str], surface: Surface | None = None) -> Field:
    """Read a field that `Field.save` wrote. It gives the same values, to the bit.

    The file holds its surface. If `surface` is given, it must be the same one.
    A `Parametric` surface is code, which no file holds, so it must be given.
    """
    space, coefficients, names, settings, report, uncertainty = read_field(path, surface)
    return Field(space, coefficients, names=names, settings=settings, report=report, _uncertainty=uncertainty)
