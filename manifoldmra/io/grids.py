"""Write grids that a GIS and xarray open: netCDF by the CF conventions, and GeoTIFF."""

from collections.abc import Mapping
from typing import Any, NamedTuple
from xml.sax.saxutils import escape

import numpy as np

from ..basics.arrays import Array
from ..basics.coordinates import Coordinates
from ..basics.systems import scales_of
from ..errors import InputError, warn
from .files import AnyPath, replacing
from .grid_labels import axis_attributes, counted_dates, geo_tags, grid_mapping, model_dates
from .names import in_xml, plain_names

TIME_UNITS: dict[str, Any] = {"days": "D", "seconds": "s", "microseconds": "us"}
MOST_BYTES = 2**31 - 4  # of a variable, that SciPy's netCDF can write


class Gridded(NamedTuple):
    """Variables over some axes, which go from the slowest to the fastest."""

    axes: Mapping[str, Array]
    variables: Mapping[str, Array]
    in_degrees: bool = False
    coordinates: Coordinates = Coordinates()

    @property
    def shape(self) -> tuple[int, ...]:
        """That of each variable."""
        return tuple(map(len, self.axes.values()))

    def described_axis(self, name: str) -> tuple[Array, dict[str, str]]:
        """Return the nodes of one axis, and CF's attributes. The dates of a model's calendar come as cftime's."""
        values, series = self.axes[name], self.coordinates.series
        if not series or name != next(iter(self.axes)) or name in self.coordinates.roles:
            return values, axis_attributes(self.coordinates, name, self.in_degrees)
        if values.dtype.kind in "UM":
            return model_dates(values, series.calendar), {}
        stated = {"units": series.unit, "positive": series.positive, "calendar": series.calendar}
        return values, {key: text for key, text in stated.items() if text}


def write_netcdf(path: AnyPath, grid: Gridded) -> None:
    """CF wants names of ASCII letters, digits and underscores with a letter first. `long_name` has the true one."""
    from scipy.io import netcdf_file

    if 8 * np.prod(grid.shape, dtype=float) > MOST_BYTES:
        raise InputError(f"A grid of {' by '.join(map(str, grid.shape))} is over 2 GB. Choose a larger --spacing.")
    axes, mapping = plain_names(list(grid.axes), (), letter_first=True), grid_mapping(grid.coordinates, grid.in_degrees)
    *names, crs = plain_names([*grid.variables, "crs" + "_" * ("crs" in grid.variables)], axes, letter_first=True)
    with replacing(path) as temporary, netcdf_file(temporary, "w", version=2) as file:
        file.Conventions = "CF-1.8"
        for plain, name in zip(axes, grid.axes, strict=True):
            values, attributes = grid.described_axis(name)
            _describe(_add_axis(file, plain, values), attributes)
        if mapping:
            _describe(scalar := file.createVariable(crs, "i", ()), mapping)
            scalar.data[...] = 0
        for plain, (name, values) in zip(names, grid.variables.items(), strict=True):
            variable = file.createVariable(plain, "d", tuple(axes))
            variable[:] = values.reshape(grid.shape)
            _describe(variable, {"long_name": name, "_FillValue": np.float64("nan")})
            # As a coordinate, xarray does not list it among the values.
            _describe(variable, {"grid_mapping": crs, "coordinates": crs} if mapping else {})


def _describe(variable: Any, attributes: Mapping[str, Any]) -> None:
    for name, entry in attributes.items():
        setattr(variable, name, entry.encode(errors="backslashreplace") if isinstance(entry, str) else entry)


def _add_axis(file: Any, name: str, values: Array) -> Any:
    """Dates are counted from the first day, in the largest unit that keeps them whole. Texts are rows of characters."""
    file.createDimension(name, len(values))
    if values.dtype.kind == "U":
        texts = np.char.encode(values, "utf-8")
        file.createDimension(f"{name}_length", texts.itemsize)
        variable = file.createVariable(name, "c", (name, f"{name}_length"))
        variable[:], variable._Encoding = texts.view("S1").reshape(len(texts), -1), "utf-8"
        return variable
    is_whole = values.dtype.kind == "i" and np.abs(values).max() < 2**31
    variable = file.createVariable(name, "i" if is_whole else "d", (name,))
    if values.dtype.kind == "M":
        start = values.min().astype("datetime64[D]")
        counts = {word: (values - start) / np.timedelta64(1, unit) for word, unit in TIME_UNITS.items()}
        word = next(word for word, own in counts.items() if not (own % 1).any())
        values, variable.units = counts[word], f"{word} since {start}"
        variable.standard_name, variable.calendar, variable.axis = "time", "proleptic_gregorian", "T"
    elif values.dtype.kind == "O":
        variable.standard_name, variable.calendar, variable.axis = "time", values[0].calendar, "T"
        values, variable.units = counted_dates(values)
    variable[:] = values
    return variable


def write_geotiff(path: AnyPath, grid: Gridded) -> None:
    """Write a band for each variable over two axes, with north up. Each node is the centre of a pixel."""
    import tifffile

    if not (grid.in_degrees or grid.coordinates.crs):
        warn(f"{path} has no coordinate system, so a GIS will ask for one. --crs names it, as in --crs EPSG:32633.")
    y, x = grid.axes.values()
    x_scale, y_scale = scales_of(grid.coordinates)  # a GeoTIFF has no unit but that of its system
    x, y = x * x_scale, y * y_scale
    width, height = np.ptp(x) / (len(x) - 1), np.ptp(y) / (len(y) - 1)
    bands = np.stack([values.reshape(grid.shape)[::-1] for values in grid.variables.values()])
    titles = (  # GDAL unescapes them twice
        f'<Item name="DESCRIPTION" sample="{k}" role="description">{escape(in_xml(name))}</Item>'
        for k, name in enumerate(grid.variables)
    )
    tags = [
        (33550, "d", 3, (width, height, 0)),  # ModelPixelScale
        (33922, "d", 6, (0, 0, 0, x[0] - width / 2, y[-1] + height / 2, 0)),  # ModelTiepoint
        *geo_tags(grid.coordinates, grid.in_degrees),
        (42112, "s", 0, f"<GDALMetadata>{''.join(titles)}</GDALMetadata>".encode()),
        (42113, "s", 0, "nan"),  # GDAL_NODATA
    ]
    layout: dict[str, Any] = {"data": bands, "planarconfig": "separate"} if len(bands) > 1 else {"data": bands[0]}
    with replacing(path) as temporary, open(temporary, "wb") as file:
        tifffile.imwrite(file, **layout, photometric="minisblack", compression="zlib", extratags=tags, metadata=None)


def as_xarray(grid: Gridded) -> Any:
    """Return a dataset with the same attributes as the netCDF file has."""
    try:
        import xarray as xr
    except ImportError:
        raise InputError("`to_xarray` needs xarray: pip install 'manifoldmra[netcdf]'.") from None
    coordinates: dict[str, Any] = {name: (name, *grid.described_axis(name)) for name in grid.axes}
    if mapping := grid_mapping(grid.coordinates, grid.in_degrees):
        coordinates["crs"] = (), 0, mapping
    if taken := set(coordinates) & set(grid.variables):
        raise InputError(f"The field's column {taken.pop()!r} has the name of a coordinate of the grid.")
    attributes = {"grid_mapping": "crs"} if mapping else {}
    variables = {name: (tuple(grid.axes), own.reshape(grid.shape), attributes) for name, own in grid.variables.items()}
    return xr.Dataset(variables, coordinates, {"Conventions": "CF-1.8"})
