"""A function on a surface: coefficients in a space."""

from collections.abc import Callable, Sequence
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..basics.arrays import Array, default_names, named_real_columns, numbers, read_only, real_columns, shaped_like
from ..errors import InputError, NotFittedError
from ..samples.sources import is_lazy
from ..spaces.evaluation import at_points, lazily
from ..spaces.regions import region_integral, whole_integral
from ..spaces.space import Space, as_region, require_space
from ..spaces.wavelets.transform import Transform
from ..surfaces.mesh import Mesh
from ..surfaces.normals import outward_normals, outward_signs
from ..surfaces.surface import Places, Surface
from ..viz.stage import Switches
from .saved import SavedField, read_field, write_field
from .uncertainty import LOG_OF_UNKNOWN, Uncertainty
from .vertices import warn_if_missed
from .wavelets import Wavelets

AtPlaces = Callable[[Places], Array]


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
        self.names, self.settings = list(map(str, names or default_names(array))), settings or {}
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
        surface, table = self.space.surface, real_columns(self.coefficients)
        result = at_points(surface, points, (surface.coordinate_count, table.shape[1]), self.space.gradients(table))
        result = np.moveaxis(shaped_like(result, self.coefficients), 1, -1)
        return result[..., 0] if surface.coordinate_count == 1 and np.ndim(points) < 2 else result

    def at_vertices(self) -> Array:
        """Return the values at the vertices of the mesh, in its own order."""
        if not isinstance(self.space.surface, Mesh):
            raise InputError(f"Only a mesh has vertices. On {self.space.surface}, call the field with points.")
        return self._at_places(self.space.surface.vertex_places)

    def integrate(self, where: Callable[[Array], ArrayLike] | None = None, *, normal: bool = False) -> Any:
        """Return the integral, in units of value times area: one number for each column.

        `where` takes an array with a point in each row, and tells which lie in the region to integrate over.
        With `normal`, it is the integral of the field times the outward unit normal: for a pressure, minus the force.
        That is `(3,)`, or `(k, 3)` for k columns. On an open mesh, outward follows the winding of the faces.
        """
        if where is None and not normal:
            return self.space.integrals @ self.coefficients
        return self._integral(self.space.evaluator(real_columns(self.coefficients)), where, normal)

    def std(self, points: ArrayLike, noise: bool = False) -> Array:
        """Return the standard error of the fitted values: about 95% of the truth lies within two of them.

        With `noise`, it is the error of predicting a new measurement of mean weight.
        """
        errors = at_points(self.space.surface, points, (len(self.names),), self._fitted().std_at(noise))
        errors[errors > np.exp(LOG_OF_UNKNOWN * 0.75) * self._fitted().noise] = np.inf
        return self._by_column(errors)

    def integral_std(self) -> Any:
        """Return the standard error of `integrate()`."""
        return self._by_column(self._fitted().integral_std())[()]

    def supported(self, points: ArrayLike) -> Array:
        """Tell where samples are near enough to say something about the field."""
        gaps = at_points(self.space.surface, points, (len(self.names),), self._fitted().gaps_at(), if_far=np.inf)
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
        """Return the surface as a pyvista dataset, with the values as point data.

        A mesh keeps its vertices, with a warning if they are too far apart to show the field.
        """
        from ..viz.datasets import dataset_with_values

        if isinstance(mesh := self.space.surface, Mesh):
            warn_if_missed(self.space, self.coefficients, self.names, mesh.vertices, mesh.faces)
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
        subject = self._subject(
            column, samples=samples, contours=contours, patches=patches, gradient=gradient, std=std, gaps=gaps
        )
        subject = subject._replace(cmap=cmap, clim=clim)
        if plotter is not None and std:
            subject = subject._replace(panels=subject.panels[1::2])
        draw(subject, screenshot, plotter, world_map)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the field with its surface to one `.npz` file, for `load_field`."""
        write_field(
            path, SavedField(self.space, self.coefficients, self.names, self.settings, self.report, self._uncertainty)
        )

    def _subject(self, column: str | None, **switches: bool) -> Any:
        from ..viz.panels import subject_of

        return subject_of(self.space, self.names, self.coefficients, self._uncertainty, column, Switches(**switches))

    def _integral(self, values_at: AtPlaces, where: Callable[[Array], ArrayLike] | None, normal: bool) -> Any:
        space = self.space

        def times_normal(places: Places) -> Array:
            products = outward_normals(space.surface, places)[:, :, None] * values_at(places)[:, None]
            return products.reshape(len(products), 3 * products.shape[2])

        if normal:
            outward_signs(space.surface)  # once, before threads ask
        integrand = times_normal if normal else values_at
        sums = (
            whole_integral(space, integrand) if where is None else region_integral(space, integrand, as_region(where))
        )
        return (
            shaped_like(sums.reshape(3, -1), self.coefficients).T
            if normal
            else shaped_like(sums, self.coefficients)[()]
        )

    def _at_places(self, places: Places) -> Array:
        return shaped_like(self.space.evaluate(places, real_columns(self.coefficients)), self.coefficients)

    def _named_values(self, places: Places) -> dict[str, Array]:
        return named_real_columns(self.names, self._at_places(places))

    def _by_column(self, table: Array) -> Array:
        return table.reshape(table.shape[:-1] + self.coefficients.shape[1:])

    def _fitted(self) -> Uncertainty:
        if self._uncertainty is None:
            raise NotFittedError
        return self._uncertainty


def load_field(path: str | PathLike[str], surface: Surface | None = None) -> Field:
    """Read a field that `Field.save` wrote. It gives the same values, to the bit.

    The file holds its surface. If `surface` is given, it must be the same one.
    A `Parametric` surface is code, which no file holds, so it must be given.
    """
    space, coefficients, names, settings, report, uncertainty = read_field(path, surface)
    return Field(space, coefficients, names=names, settings=settings, report=report, _uncertainty=uncertainty)
