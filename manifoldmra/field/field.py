"""A function on a surface: coefficients in a space."""

from collections.abc import Callable, Mapping, Sequence
from copy import copy
from functools import partial
from os import PathLike
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..basics.arrays import Array, default_names, named_real_columns, numbers, read_only, real_columns, shaped_like
from ..basics.coordinates import Coordinates
from ..errors import InputError, NotFittedError
from ..io.grids import as_xarray
from ..samples.sources import is_lazy
from ..spaces.evaluation import at_places, at_points, lazily
from ..spaces.regions import region_integral, whole_integral
from ..spaces.space import Space, as_region, require_space
from ..spaces.wavelets.transform import Transform
from ..surfaces.mesh import Mesh
from ..surfaces.normals import outward_normals, outward_signs
from ..surfaces.surface import Places
from ..viz.stage import Drawn, Switches
from .exports import as_dataset, on_grid
from .saved import SavedField, write_field
from .uncertainty import Uncertainty
from .vertices import warn_if_missed
from .wavelets import Wavelets

AtPlaces = Callable[[Places], Array]
Region = Callable[[Array], ArrayLike]

ALL = slice(None)


class Field:
    """A function in a `Space`, with one or several columns of real or complex values.

    `space.basis(points) @ coefficients` is `field(points)`. For a fitted field,
    `fit(surface, points, values, **field.settings)` repeats the fit with no search, and `report` tells how it went.
    Methods that take points take each to the nearest point of the surface, and give NaN for one with NaN.
    Points may have any leading shape, such as `(rows, columns, 3)`.
    """

    _kind = "free"  # in a saved file. The other kinds are the subclasses in `kinds/`.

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
        self._coordinates = Coordinates()

    def __repr__(self) -> str:
        return f"Field({', '.join(self.names[:4])}{', ...' * (len(self.names) > 4)} in {self.space})"

    @property
    def report(self) -> dict[str, Any]:
        """What became of the samples, and how well they fit. docs/interface.md lists the entries."""
        if self._uncertainty is not None and "unsupported" not in self._report:
            self._report["unsupported"] = self._by_column(self._uncertainty.unsupported()).tolist()
        return self._report

    @property
    def coordinates(self) -> Coordinates:
        """What the samples told of their coordinates: the axes with their units, and the reference system."""
        return self._coordinates

    def __call__(self, points: ArrayLike, covariates: Any = None) -> Array:
        """Return the values: `(n,)` or `(n, k)`. Dask arrays give a Dask array.

        A field that was fitted with a table of `covariates` needs them at these points too.
        """
        _refuse_covariates(covariates)
        if is_lazy(points):
            return lazily(partial(Field.__call__, self._with(self.space, self.coefficients)), points, self._empty)
        shape = real_columns(self._empty).shape[1:]
        return shaped_like(at_points(self.space.surface, points, shape, self._values_at()), self._empty)

    def gradient(self, points: ArrayLike) -> Array:
        """Return tangent vectors: `(n, 3)`, or `(n, k, 3)` for k columns. On a box they have an entry for each side."""
        surface = self.space.surface
        shape = surface.coordinate_count, real_columns(self._empty).shape[1]
        slopes = at_points(surface, points, shape, self._gradients_at())
        result = np.moveaxis(shaped_like(slopes, self._empty), slopes.ndim - 2, -1)
        return result[..., 0] if surface.coordinate_count == 1 and np.ndim(points) < 2 else result

    def divergence(self, points: ArrayLike) -> Array:
        """Return that of a field of tangent vectors, along the surface."""
        raise InputError("Only a field of vectors has a divergence. Fit it with tangent=True.")

    def curl(self, points: ArrayLike) -> Array:
        """Return that of a field of tangent vectors, about the outward normal."""
        raise InputError("Only a field of vectors has a curl. Fit it with tangent=True.")

    def at_vertices(self) -> Array:
        """Return the values at the vertices of the mesh, in its own order."""
        if not isinstance(mesh := self.space.surface, Mesh):
            raise InputError(f"Only a mesh has vertices. On {mesh}, call the field with points.")
        return self._at_located(mesh.vertices, mesh.vertex_places)

    def integrate(self, where: Region | None = None, *, normal: bool = False) -> Any:
        """Return the integral, in units of value times area: one number for each column.

        `where` takes an array with a point in each row, and tells which lie in the region to integrate over.
        With `normal`, it is the integral of the field times the outward unit normal: for a pressure, minus the force.
        That is `(3,)`, or `(k, 3)` for k columns. On an open mesh, outward follows the winding of the faces.
        """
        if where is None and not normal:
            return self.space.integrals @ self.coefficients
        return shaped_like(self._integral(self._values_at(), where, normal), self._empty).T[()]

    def std(self, points: ArrayLike, noise: bool = False, covariates: Any = None) -> Array:
        """Return the standard error of the fitted values: about 95% of the truth lies within two of them.

        With `noise`, it is the error of predicting a new measurement of mean weight.
        """
        _refuse_covariates(covariates)
        return self._by_column(at_points(self.space.surface, points, (len(self.names),), self._std_at(noise)))

    def integral_std(self) -> Any:
        """Return the standard error of `integrate()`."""
        return self._integral_std(None)[()]

    def supported(self, points: ArrayLike) -> Array:
        """Tell which points lie inside the survey, by the samples' layout. `std` tells how well they are known."""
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

    def to_pyvista(self, onto: Any = None) -> Any:
        """Return the surface as a pyvista dataset, with the values as point data.

        With `onto`, a dataset or anything that `load` takes, it is a copy of that one, with the values at its points.
        A mesh keeps its vertices, with a warning if they are too far apart to show the field.
        """
        return as_dataset(self, onto)

    def to_xarray(self, region: Sequence[float] | None = None, spacing: float | Sequence[float] | None = None) -> Any:
        """Return an xarray dataset on a grid, for the sphere or a box, with attributes by the CF conventions.

        `region` is (west, east, south, north), or the two ends of each side of a box in turn; its ends are nodes.
        `spacing` is one step, or one for each axis. On the sphere both are in degrees.
        """
        return as_xarray(on_grid(self, region, spacing))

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
        coastlines: bool | None = None,
        cmap: Any = None,
        clim: tuple[float, float] | str | None = None,
        plotter: Any = None,
    ) -> None:
        """Show the field in a window or a notebook, or write it to `screenshot`: a .png, .jpg or .html file.

        Each column gets a panel, unless `column` names one. The switches add the samples, contour lines, the patches'
        edges, arrows, and a panel of the standard error. `gaps` pales what is far from any sample. `world_map` lays a
        sphere flat. `coastlines` are drawn by default on maps, and where the samples came as longitudes and latitudes.
        `cmap` and `clim` set the colours and their range; `clim="shared"` gives all columns the same. With a `plotter`
        of pyvista's, or matplotlib axes for a flat picture, one panel is added to that and nothing is shown.
        """
        from ..viz.pictures import draw

        is_shared, ends = isinstance(clim, str) and clim == "shared", np.asarray(clim)
        is_range = ends.shape == (2,) and ends.dtype.kind in "iuf" and -np.inf < ends[0] < ends[1] < np.inf
        if not (clim is None or is_shared or is_range):
            raise InputError(f"`clim` must be (low, high) or 'shared', not {clim!r}.")
        switches = Switches(samples, contours, patches, gradient, std, gaps, is_shared, coastlines)
        subject = self._subject(column, **switches._asdict())._replace(cmap=cmap, clim=clim if is_range else None)
        if plotter is not None and std:
            subject = subject._replace(panels=subject.panels[1::2])
        draw(subject, screenshot, plotter, world_map)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the field with its surface to one `.npz` file, for `load_field`."""
        facts = self.names, self.settings, self.report, self._uncertainty
        write_field(
            path, SavedField(self.space, self.coefficients, *facts, self._kind, self._state(), self.coordinates)
        )

    # What a kind of field changes. Each `..._at` returns a function of a chunk of places, which gives real tables.

    @property
    def _empty(self) -> Array:
        """Values at no point, for their type and their shape."""
        return self.coefficients[:0]

    def _values_at(self, columns: slice = ALL) -> AtPlaces:
        splines_at = self._splines_at(columns)
        return lambda places: self._decoded(splines_at(places), places, columns)

    def _decoded(self, splines: Array, places: Places, columns: slice) -> Array:
        """Return the values that some columns have where their splines have these."""
        return splines

    def _gradients_at(self, columns: slice = ALL) -> AtPlaces:
        return self.space.gradients(self._table(columns))

    def _std_at(self, noise: bool = False) -> AtPlaces:
        std_at = self._fitted().std_at(noise)
        return lambda places: std_at(places, None)

    def _integral_std(self, density: Callable[[Array], Array] | None) -> Array:
        return self._by_column(self._fitted().integral_std(density))

    def _std_to_draw(self) -> AtPlaces:
        return self._std_at()

    def _drawn(self) -> list[Drawn]:
        titles = list(named_real_columns(self.names, self._empty))
        parts = len(titles) // len(self.names)  # two, of a complex column

        def part(make: Callable[[slice], AtPlaces], index: int) -> AtPlaces:
            return lambda places: make(slice(index // parts, index // parts + 1))(places)[..., index % parts]

        return [
            Drawn(title, k // parts, part(self._values_at, k), part(self._gradients_at, k), part(self._samples_at, k))
            for k, title in enumerate(titles)
        ]

    def _warn_if_missed(self, vertices: Array, faces: Array) -> None:
        warn_if_missed(self.space, self.coefficients, self.names, vertices, faces)

    def _at_points_alone(self, points: Array, arrays: Mapping[str, Array]) -> Array:
        """Return the values where the caller can give nothing but points, and perhaps the arrays of their mesh."""
        return self(points)

    def _vectors(self) -> dict[str, list[str]]:
        """The columns that are one array in a file."""
        return self._report.get("arrays", {})

    def _state(self) -> dict[str, Array]:
        """The further arguments of a kind's constructor, for the file."""
        return {}

    # What all kinds share.

    def _splines_at(self, columns: slice = ALL) -> AtPlaces:
        return self.space.evaluator(self._table(columns))

    def _samples_at(self, columns: slice) -> AtPlaces:
        """The places must be those of the columns' samples."""
        misfits = np.hstack(self._fitted().misfits[columns])
        return lambda places: self._decoded(self._splines_at(columns)(places) + misfits, places, columns)

    def _subject(self, column: str | None, **switches: Any) -> Any:
        from ..viz.panels import subject_of

        drawn = [own._replace(values=partial(at_places, own.values)) for own in self._drawn()]

        def std_to_draw() -> AtPlaces:
            std_at = self._std_to_draw()
            return lambda places: std_at(places).clip(max=1e30)  # a picture takes no infinity

        shown = Switches(**switches)
        subject = subject_of(self.space, self.names, drawn, self._uncertainty, std_to_draw, column, shown)
        return subject.located(self.coordinates, shown.coastlines)

    def _with(self, space: Space, coefficients: Array) -> Self:
        """Return the same kind of field, with nothing of the fit."""
        other = copy(self)
        other.space, other.coefficients, other._uncertainty = space, coefficients, None
        return other

    def _table(self, columns: slice) -> Array:
        return real_columns(self.coefficients.reshape(len(self.coefficients), -1)[:, columns])

    def _integral(self, values_at: AtPlaces, where: Region | None, normal: bool = False) -> Array:
        """Return that of each real column, or with `normal` a row for each of its three components."""
        space = self.space

        def times_normal(places: Places) -> Array:
            products = outward_normals(space.surface, places)[:, :, None] * values_at(places)[:, None]
            return products.reshape(len(products), 3 * products.shape[2])

        if normal:
            outward_signs(space.surface)  # once, before threads ask
        integrand = times_normal if normal else values_at
        if where is None:
            sums = whole_integral(space, integrand)
        else:
            sums = region_integral(space, integrand, as_region(where))
        return sums.reshape(3, -1) if normal else sums

    def _at_places(self, places: Places) -> Array:
        return shaped_like(at_places(self._values_at(), places), self._empty)

    def _at_located(self, points: Array, places: Places) -> Array:
        values = self._at_places(places)
        values[self.space.surface.is_masked(points)] = np.nan
        return values

    def _by_column(self, table: Array) -> Array:
        return table.reshape(table.shape[:-1] + self.coefficients.shape[1:])

    def _fitted(self) -> Uncertainty:
        if self._uncertainty is None:
            raise NotFittedError
        return self._uncertainty


def _refuse_covariates(covariates: object) -> None:
    if covariates is not None:
        raise InputError("This field was fitted without covariates, so it takes none.")
