"""From the `covariates` that `fit` is given to what is known of each, and to its values at the samples."""

import re
from os import PathLike, fspath
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..basics.arrays import Array, finite_rows, numbers
from ..basics.codes import without_fill_values
from ..basics.coordinates import Coordinates
from ..errors import InputError
from ..field.field import Field
from ..field.kinds.on_field import OnField
from ..field.loading import load_field
from ..io.files import readable
from ..io.rasters.geotiff import read_geotiff
from ..io.rasters.labelled import axis_roles, is_data_array, raster_of, read_netcdf_raster
from ..io.rasters.raster import chosen_layer
from ..samples.classes import coded_labels, holds_classes
from ..samples.covariates import KnownCovariates, columns_of, for_each_point
from ..samples.lookups import FaceFinder, Lookup, OnMesh
from ..samples.on_grid import OnGrid
from ..surfaces.mesh import Mesh
from ..surfaces.polygon import PolygonSurface
from ..surfaces.surface import Surface

TIFF, NETCDF, ARCHIVE = (b"II", b"MM"), (b"CDF", b"\x89HDF"), b"PK"


class InCoordinates(NamedTuple):
    """The `covariates` of a fit with what is known of its samples' coordinates, which places rasters and fields."""

    covariates: Any
    coordinates: Coordinates


class Sampled(NamedTuple):
    """One covariate at the samples: numbers with NaN, or with `labels` the number of each one's class, with -1."""

    name: str
    values: Array
    labels: tuple[str, ...] = ()
    lookup: Lookup | None = None


def in_coordinates(covariates: Any, coordinates: Coordinates) -> InCoordinates | None:
    """Return covariates with the coordinates of their samples, if there are any."""
    return None if covariates is None else InCoordinates(covariates, coordinates)


def sampled_covariates(surface: Surface, points: Array, covariates: Any) -> list[Sampled]:
    """Take the argument of `fit`, perhaps `in_coordinates`."""
    coordinates = Coordinates()
    if isinstance(covariates, InCoordinates):
        covariates, coordinates = covariates
    if covariates is None:
        return []
    if isinstance(surface, PolygonSurface):
        coordinates = surface.coordinates_with(coordinates)
    maker, entries = _LookupMaker(surface, coordinates), _by_name(surface, covariates, len(points))
    lookups = {name: maker.lookup(name, given) for name, given in entries.items()}
    is_finite, on_surface = finite_rows(points), points[:0]
    if any(lookups.values()):
        on_surface = surface.chart(surface.nearest_to_all(points[is_finite])[0])[0]

    sampled = []
    for name, lookup in lookups.items():
        if lookup is None:
            sampled.append(_from_column(name, entries[name], len(points)))
            continue
        values = np.full(len(points), np.nan)
        values[is_finite] = lookup(on_surface)
        if np.isnan(values).all():
            raise InputError(f"The covariate {name!r} is missing in every row: it has no value where the samples lie.")
        if lookup.labels:
            values = np.nan_to_num(values, nan=-1).astype(int)
        else:
            values = without_fill_values(values, f"The covariate {name!r}")
        sampled.append(Sampled(name, values, lookup.labels, lookup))
    return sampled


def _from_column(name: str, column: Any, count: int) -> Sampled:
    if holds_classes(name, column):
        codes, labels = coded_labels(name, column)
        if not labels:
            raise InputError(f"The covariate {name!r} is missing in every row.")
        return Sampled(name, for_each_point(name, codes, count), labels)
    values = for_each_point(name, numbers(column, f"covariate {name!r}"), count)
    return Sampled(name, without_fill_values(values.copy(), f"The covariate {name!r}"))


def _by_name(surface: Surface, covariates: Any, count: int) -> dict[str, Any]:
    if isinstance(covariates, KnownCovariates):
        return {own.name: own.lookup for own in covariates.covariates}
    if isinstance(covariates, Field):
        return {covariates.names[0]: covariates}
    if is_data_array(covariates) and (len(axis_roles(covariates)) > 1 or _is_profile(surface, covariates)):
        return {str(covariates.name or "covariate"): covariates}
    texts = [covariates] if isinstance(covariates, str | PathLike) else covariates
    if isinstance(texts, list | tuple) and texts and all(isinstance(text, str | PathLike) for text in texts):
        arrays = _arrays_of(surface)
        if len(texts) != count or texts[0] in arrays:  # or else they are the samples' classes
            named = {str(text) if text in arrays else Path(text).stem: text for text in texts}
            if len(named) < len(texts):
                raise InputError("Two of the covariates have the same name. Give them in a dict, by their names.")
            return named
    return columns_of(covariates, count)


def _arrays_of(surface: Surface) -> list[str]:
    return list(surface.point_data | surface.cell_data) if isinstance(surface, Mesh) else []


def _is_profile(surface: Surface, array: Any) -> bool:
    """Tell a raster on a line from a column."""
    is_along_x = surface.coordinate_count == 1 and list(axis_roles(array).values()) == ["x"] and array.ndim == 1
    return is_along_x and len(np.unique(array[array.dims[0]])) == len(array)


class _LookupMaker:
    """For the covariates of one fit."""

    def __init__(self, surface: Surface, coordinates: Coordinates) -> None:
        self._surface, self._coordinates = surface, coordinates
        self._finder = FaceFinder(surface) if isinstance(surface, Mesh) else None

    def lookup(self, name: str, given: Any) -> Lookup | None:
        """Return None for a column."""
        title = f"The covariate {name!r}"
        if isinstance(given, Lookup):
            return self._carried_over(given, title)
        if isinstance(given, str) and self._finder is not None and given in _arrays_of(self._surface):
            return OnMesh.named(self._finder, given)
        if isinstance(given, str | PathLike):
            return self._from_file(name, fspath(given), title)
        if isinstance(given, Field):
            if len(given.names) > 1 and name not in given.names:
                raise InputError(
                    f"{title} is a field of several columns. Name it as one: {', '.join(given.names[:8])}."
                )
            column = given.names.index(name) if name in given.names else 0
            return OnField.of(self._surface, self._coordinates, given, column, title)
        if is_data_array(given) and (given.ndim > 1 or _is_profile(self._surface, given)):
            return OnGrid.of(self._surface, self._coordinates, raster_of(given, title), title)
        return None

    def _from_file(self, name: str, text: str, title: str) -> Lookup:
        """A band, a variable or a column may follow the path, after a colon."""
        found = None if Path(text).exists() else re.fullmatch(r"(.+\.\w+):([^/\\]+)", text)
        path, layer = (Path(found[1]), found[2]) if found else (Path(text), "")
        if not path.exists() and self._finder is not None:
            arrays = ", ".join(_arrays_of(self._surface)) or "none"
            raise InputError(f"The covariate {text!r} is no file, and is not among the mesh's point arrays: {arrays}.")
        if not path.exists():
            raise InputError(f"There is no file {text!r}, and covariates go by name only on a mesh, which has arrays.")
        with open(readable(path), "rb") as file:
            mark = file.read(4)
        if mark.startswith(ARCHIVE):
            field = load_field(path)
            column = chosen_layer(path, field.names, layer, name)
            return OnField.of(self._surface, self._coordinates, field, column, title)
        if not mark.startswith((*TIFF, *NETCDF)):
            raise InputError(f"{title} comes from {path}, which is no GeoTIFF, netCDF file or saved field.")
        raster = (read_geotiff if mark.startswith(TIFF) else read_netcdf_raster)(path, layer, name)
        return OnGrid.of(self._surface, self._coordinates, raster, title)

    def _carried_over(self, lookup: Lookup, title: str) -> Lookup:
        """Return for this surface a lookup from the settings of a field, in the coordinates of that field."""
        surface, earlier = self._surface, lookup.surface
        if isinstance(lookup, OnMesh):
            if self._finder is not None and lookup.array in _arrays_of(surface):
                return OnMesh.named(self._finder, lookup.array)
            if self._finder is not None and np.array_equal(self._finder.mesh.vertices, lookup.surface.vertices):
                return OnMesh(self._finder, lookup.array, lookup.values, lookup.labels)
            raise InputError(f"{title} is the array {lookup.array!r} of another mesh, which {surface} lacks.")
        if type(surface) is not type(earlier) or surface.coordinate_count != earlier.coordinate_count:
            raise InputError(f"{title} is from the settings of a field on {earlier}. For {surface}, give it anew.")
        if isinstance(lookup, OnField):
            return OnField(surface, lookup.conversion, lookup.field)
        return OnGrid.from_state(surface, lookup.state())
