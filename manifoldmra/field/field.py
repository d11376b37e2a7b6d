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
from ..io.masks import labels_or_regions
from ..samples.sources import is_lazy
from ..spaces.evaluation import at_places, at_points, lazily
from ..spaces.rules.whole import Domain
from ..spaces.space import Space, require_space
from ..spaces.wavelets.transform import Transform
from ..surfaces.mesh import Mesh
from ..surfaces.normals import outward_normals, outward_signs
from ..surfaces.regions.region import Region
from ..surfaces.surface import Places
from ..viz.stage import Drawn, Switches
from .arithmetic import added, affine
from .exports import as_dataset, cropped, listed, on_grid
from .grain import grain_vectors
from .quantities import Extras
from .questions.chances import areas_above, probabilities_above, quantiles
from .questions.draws import drawn_field, first_column, gradient_errors
from .questions.next_samples import best_places
from .questions.regions import domain_of, table_by_region
from .saved import SavedField, write_field
from .series import Series
from .summary import summary
from .uncertainty import Uncertainty
from .vertices import warn_if_missed
from .wavelets import Wavelets
from .writing import Grid, write

AtPlaces = Callable[[Places], Array]

ALL = slice(None)


class Field:
    """A function in a `Space`, with one or several columns of real or complex values.

    `space.basis(points) @ coefficients` is `field(points)`. For a fitted field,
    `fit(surface, points, values, **field.settings)` repeats the fit with no search, and `report` tells how it went.
    Methods that take points take each to the nearest point of the surface, and give NaN for one with NaN.
    Points may have any leading shape, such as `(rows, columns, 3)`.
    Fields on one surface add and subtract, and numbers scale and shift them.
    """

    _kind = "free"  # in a saved file. The other kinds are the subclasses in `kinds/`.
    _size = 1  # the number of columns that are one vector
    _spread = 1.0  # the factor on the posterior's deviations that gives the values the spread `std`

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
        self._series = Series.plain(self.names)
        self._validation_error: float | None = None  # of a single column: a grid need not be much finer than that

    def __repr__(self) -> str:
        return f"Field({', '.join(self.names[:4])}{', ...' * (len(self.names) > 4)} in {self.space})"

    __array_ufunc__ = None  # so that a number of NumPy's leaves its products to the field

    def __add__(self, other: Any) -> "Field":
        return added(self, other) if isinstance(other, Field) else affine(self, 1, other)

    def __mul__(self, factor: Any) -> "Field":
        return affine(self, factor, 0)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> "Field":
        return self * -1

    def __sub__(self, other: Any) -> "Field":
        return self + -other

    def __rsub__(self, other: Any) -> "Field":
        return affine(self, -1, other)

    def __truediv__(self, divisor: Any) -> "Field":
        return self * (1 / divisor)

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

    def integrate(self, where: Any = None, *, normal: bool = False, km2: bool = False) -> Any:
        """Return the integral, in units of value times area: one number for each column.

        `where` is a region: a function that tells which rows of an array of points lie in it; a polygon, as a GeoJSON
        mapping, an object with `__geo_interface__` or a file; or on a mesh, a boolean for each vertex or face.
        With `normal`, it is the integral of the field times the outward unit normal: for a pressure, minus the force.
        That is `(3,)`, or `(k, 3)` for k columns. On an open mesh, outward follows the winding of the faces.
        With `km2`, areas are true ones in km². That takes the sphere, degrees, or lengths whose unit is known.
        """
        domain = domain_of(self, where, km2)
        return self._times_normal(domain) if normal else self._by_column(self._integrals(domain)[0])[()]

    def by_region(self, regions: Any) -> Any:
        """Return a data frame with the `area`, `mean`, `mean_std`, `integral` and `integral_std` of each region.

        `regions` has a label for each vertex or face of a mesh, or names such an array of it, or a GIFTI or
        FreeSurfer file of labels; or maps names to regions; or is a collection or a file of polygons.
        With several columns, each region has a row for each.
        On a map in degrees the mean is by true area, and `area_km2`, `integral_km2` and its `_std` are added.
        """
        return table_by_region(self, labels_or_regions(self.space.surface, regions))

    def summary(
        self, *, std: bool = False, normal: bool = False, regions: Any = None, above: float | None = None
    ) -> dict[str, Any]:
        """Return what `manifoldmra fit --json` prints with these options: integrals, settings and the report."""
        return summary(self._in_components(), std, normal, regions, above)

    def std(self, points: ArrayLike, noise: bool = False, covariates: Any = None) -> Array:
        """Return the standard error of the fitted values: about 95% of the truth lies within two of them.

        With `noise`, it is the error of predicting a new measurement of mean weight.
        """
        _refuse_covariates(covariates)
        return self._by_column(at_points(self.space.surface, points, (len(self.names),), self._std_at(noise)))

    def integral_std(self, where: Any = None, *, km2: bool = False) -> Any:
        """Return the standard error of `integrate` with the same arguments."""
        self._fitted()
        return self._by_column(self._integral_std(domain_of(self, where, km2))[0])[()]

    def gradient_std(self, points: ArrayLike) -> Array:
        """Return the standard error of the gradient's length. It is the spread of some draws, and right to 4%.

        The slope is that over about one cell of the splines: a rough field has none at a point.
        """
        return self._by_column(gradient_errors(self, points))

    def quantile(self, points: ArrayLike, share: ArrayLike, noise: bool = False, covariates: Any = None) -> Array:
        """Return the value below which the field lies with the chance `share`; with `noise`, a new measurement."""
        return quantiles(self, points, share, noise, covariates)

    def probability_above(
        self, points: ArrayLike, level: ArrayLike, noise: bool = False, covariates: Any = None
    ) -> Array:
        """Return the chance that the field is above a level; with `noise`, that a new measurement is."""
        return probabilities_above(self, points, level, noise, covariates)

    def area_above(self, level: ArrayLike, where: Any = None, *, km2: bool = False) -> tuple[Any, Any]:
        """Return the expected area in which the field is above a level, and the standard error of that area.

        The map's own area above the level is biased, since a map is smoother than the truth. `where` and `km2` are
        as for `integrate`. A field with no posterior, such as a draw, gives its own area, and NaN.
        """
        areas, errors = areas_above(self, level, where, km2)
        return self._by_column(areas)[()], self._by_column(errors)[()]

    def draw(self, count: int, seed: int | np.random.Generator | None = None, *, column: str | None = None) -> "Field":
        """Return a field whose `count` columns are each as likely as the truth, given the samples.

        Their mean is this field and their spread is `std`. So the spread of anything that is worked out from them is
        its standard error. Of several columns, `column` names the one to draw. A vector has its columns in each draw.
        """
        return drawn_field(self, count, seed, first_column(self, column))

    def next_samples(self, count: int, candidates: ArrayLike | None = None, *, column: str | None = None) -> Array:
        """Return the `count` points at which new samples would lower the mean variance over the surface most.

        They are taken from `candidates`, if given. Of several columns, `column` names the one to improve.
        """
        return best_places(self, count, candidates, first_column(self, column))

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
        return as_dataset(self._in_components(), onto)

    def to_xarray(self, region: Sequence[float] | None = None, spacing: float | Sequence[float] | None = None) -> Any:
        """Return an xarray dataset on a grid, for the sphere, a box or a level mesh, with CF's attributes.

        `region` is (west, east, south, north), or the two ends of each side of a box in turn; its ends are nodes.
        `spacing` is one step, or one for each axis. On the sphere both are in degrees.
        """
        return as_xarray(on_grid(self._in_components(), region, spacing))

    def write(
        self,
        path: str | PathLike[str],
        region: Sequence[float] | None = None,
        spacing: float | Sequence[float] | None = None,
        *,
        at: Any = None,
        crs: str | int | None = None,
        std: bool = False,
        gradient: bool = False,
        above: float | None = None,
        noise: bool = False,
        draws: int | None = None,
        seed: int | None = None,
    ) -> None:
        """Write what the name's ending asks for: .nc, .tif, .csv, .vtp, .vtu, .ply, .gii, or .npz as `save` does.

        `region` and `spacing` choose a grid, as for `to_xarray`, and `crs` names its system, as in "EPSG:32633".
        `at` gives points instead: an array, a data frame, or the file of a table or a mesh.
        The rest add columns: `NAME_std` and `NAME_supported`; the gradient's components; `NAME_above`, the chance of
        lying above that level; and `NAME_draw_K`. With `noise`, the error and the chance are those of a new sample.
        """
        grid = Grid.of(listed(region, "region"), listed(spacing, "spacing"), crs)
        write(self, path, at, grid, Extras(std, gradient, above, noise, draws, seed))

    def plot(
        self,
        screenshot: str | PathLike[str] | None = None,
        *,
        column: str | None = None,
        samples: bool = False,
        contours: bool = False,
        patches: bool = False,
        gradient: bool = False,
        grain: bool = False,
        std: bool = False,
        gaps: bool = True,
        world_map: bool = False,
        coastlines: bool | None = None,
        cmap: Any = None,
        clim: tuple[float, float] | str | None = None,
        region: Sequence[float] | None = None,
        plotter: Any = None,
    ) -> None:
        """Show the field in a window or a notebook, or write it to `screenshot`: a .png, .jpg or .html file.

        Each column gets a panel, unless `column` names one. The switches add the samples, contour lines, the patches'
        edges, arrows, strokes along the grain, and a panel of the standard error. `gaps` pales what is far from any
        sample. `world_map` lays a sphere flat.
        `coastlines` are drawn by default on maps, and where the samples came as longitudes and latitudes.
        `cmap` and `clim` set the colours and their range; `clim="shared"` gives all columns the same. With a `plotter`
        of pyvista's, or matplotlib axes for a flat picture, one panel is added to that and nothing is shown.
        `region` crops the picture of a surface that has a grid, and is as for `to_xarray`.
        """
        from ..viz.pictures import draw

        is_shared, ends = isinstance(clim, str) and clim == "shared", np.asarray(clim)
        is_range = ends.shape == (2,) and ends.dtype.kind in "iuf" and -np.inf < ends[0] < ends[1] < np.inf
        if not (clim is None or is_shared or is_range):
            raise InputError(f"`clim` must be (low, high) or 'shared', not {clim!r}.")
        switches = Switches(samples, contours, patches, gradient, std, gaps, is_shared, coastlines, grain)
        subject = self._subject(column, **switches._asdict())._replace(cmap=cmap, clim=clim if is_range else None)
        if plotter is not None and std:
            subject = subject._replace(panels=subject.panels[1::2])
        if region is not None and self.space.axes < 3:
            subject = cropped(self, subject, listed(region, "region"))
        draw(subject, screenshot, plotter, world_map)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the field with its surface to one `.npz` file, for `load_field`."""
        facts = self.names, self.settings, self.report, self._uncertainty
        described = self.coordinates, self._series, self._validation_error
        write_field(path, SavedField(self.space, self.coefficients, *facts, self._kind, self._state(), *described))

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

    def _known_departures(self, places: Places) -> Array | None:
        """Return the covariates less their means, as far as the field knows them."""
        return None

    def _warn_unless_known(self, subject: str) -> None:
        """Say so if a result lacks covariates."""

    def _cells_for(self, regions: Sequence[Region] | None) -> Space:
        """Return a space whose cells resolve the field, for integrals over some regions or over all of the surface."""
        return self.space

    def _integrals(self, domain: Domain) -> Array:
        """Return a row for each region."""
        return domain.of_splines(self.space, self.coefficients.reshape(self.space.dimension, -1))

    def _times_normal(self, domain: Domain) -> Array:
        surface, values_at = self.space.surface, self._values_at()
        outward_signs(surface)  # once, before threads ask

        def products(places: Places) -> Array:
            table = outward_normals(surface, places)[:, :, None] * values_at(places)[:, None]
            return table.reshape(len(table), 3 * table.shape[2])

        return shaped_like(domain.sums(products, 3 * len(self.names)).reshape(3, -1), self._empty).T

    def _integral_std(self, domain: Domain) -> Array:
        """Return a row for each region."""
        return self._fitted().integral_std(domain)

    def _range(self, with_noise: bool) -> tuple[float, float]:
        """Return the least and the greatest value that there can be, or refuse values that have no order."""
        if np.iscomplexobj(self.coefficients):
            raise InputError("Complex values have no order, so none is above a level. Ask that of `draw`'s values.")
        return -np.inf, np.inf

    def _of_draws(self, space: Space, coefficients: Array, names: list[str], column: int, slopes: Array) -> "Field":
        """Return the field of some draws of a column, by whose `slopes` the effects of covariates differ."""
        return self._rebuilt(space, coefficients, names, self._state())

    def _transformation(self, factor: Any, shift: Any) -> tuple[Callable[[Array], Array], Any, dict[str, Array]]:
        """Return for `factor * field + shift` the map of the coefficients, what is added to them, and the state."""
        return partial(np.multiply, factor), shift, self._state()

    def _require_addable(self, other: "Field") -> None:
        """Refuse a sum that has no meaning."""

    def _of_sum(self, other: "Field", space: Space, coefficients: Array, names: list[str]) -> "Field":
        """Return the sum with another field, given the sum of the splines."""
        return self._passed_on_to(Field(space, coefficients, names=names))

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

    def _in_components(self) -> "Field":
        """Return the field whose values have a column for each of its `names`."""
        return self

    def _as_named(self) -> Any:
        """Return what has `integrate` and `integral_std`, for each of the series' entries."""
        return self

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

    def _mixtures(self) -> list[Any]:
        """Return the mixture of each column, or None for one that has none."""
        mixture = self.settings.get("mixture")
        return mixture if isinstance(mixture, list) else [mixture] * len(self.names)

    def _subject(self, column: str | None, **switches: Any) -> Any:
        from ..viz.panels import subject_of

        drawn = [own._replace(values=partial(at_places, own.values)) for own in self._drawn()]

        def std_to_draw() -> AtPlaces:
            std_at = self._std_to_draw()
            return lambda places: std_at(places).clip(max=1e30)  # a picture takes no infinity

        shown = Switches(**switches)
        grains = [grain_vectors(self.space, own) if shown.grain else None for own in self._mixtures()]
        subject = subject_of(self.space, self.names, drawn, self._uncertainty, std_to_draw, column, shown, grains)
        return subject.located(self.coordinates, shown.coastlines)

    def _with(self, space: Space, coefficients: Array) -> Self:
        """Return the same kind of field, with nothing of the fit."""
        other = copy(self)
        other.space, other.coefficients, other._uncertainty = space, coefficients, None
        return other

    def _rebuilt(self, space: Space, coefficients: Array, names: list[str], state: dict[str, Array]) -> "Field":
        """Return a new field of the same kind, in the same coordinates."""
        return self._passed_on_to(type(self)(space, coefficients, **state, names=names))  # type: ignore[arg-type]

    def _passed_on_to(self, other: "Field") -> "Field":
        """Give a new field these coordinates, and this series if it has the same columns."""
        other._coordinates = self.coordinates
        if other.names == self.names:
            other._series = self._series
        return other

    def _table(self, columns: slice) -> Array:
        return real_columns(self.coefficients.reshape(len(self.coefficients), -1)[:, columns])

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
