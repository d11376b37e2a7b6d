"""Write grids that a GIS and xarray open: netCDF by the CF conventions, and GeoTIFF."""

from collections.abc import Mapping
from typing import Any, NamedTuple
from xml.sax.saxutils import escape

import numpy as np

from ..basics.arrays import Array
from ..errors import InputError, warn
from .files import AnyPath, replacing
from .names import in_xml, plain_names

WGS_84 = 4326
WGS_84_WKT = (
    'GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]],PRIMEM["Greenwich",0],'
    'UNIT["degree",0.0174532925199433],AUTHORITY["EPSG","4326"]]'
)
IN_DEGREES = {
    "lon": {"standard_name": "longitude", "units": "degrees_east", "axis": "X"},
    "lat": {"standard_name": "latitude", "units": "degrees_north", "axis": "Y"},
}
TIME_UNITS: dict[str, Any] = {"days": "D", "seconds": "s", "microseconds": "us"}
NEEDS_PYPROJ = "needs pyproj: pip install 'manifoldmra[gis]'."
MOST_BYTES = 2**31 - 4  # of a variable, that SciPy's netCDF can write


class Gridded(NamedTuple):
    """Variables over some axes, which go from the slowest to the fastest."""

    axes: Mapping[str, Array]
    variables: Mapping[str, Array]
    in_degrees: bool = False
    epsg: int | None = None  # the code of the coordinate system. Degrees without one are taken as WGS 84.
    titles: Mapping[str, str] = {}  # of the axes, as the samples' columns were called

    @property
    def shape(self) -> tuple[int, ...]:
        """That of each variable."""
        return tuple(map(len, self.axes.values()))

    def axis_attributes(self, name: str) -> dict[str, str]:
        """Return CF's for one axis."""
        title = {"long_name": self.titles[name]} if name in self.titles else {}
        if self.in_degrees and name in IN_DEGREES:
            return IN_DEGREES[name]
        if name in ("x", "y"):
            unit = {"units": found[1]} if self.epsg and (found := cf_of_epsg(self.epsg)) else {}
            return title | unit | {"standard_name": f"projection_{name}_coordinate", "axis": name.upper()}
        return title

    def grid_mapping(self) -> dict[str, Any]:
        """Return the attributes of CF's variable for the coordinate system, if that is known."""
        if self.in_degrees and self.epsg in (None, WGS_84):
            ellipsoid = {"semi_major_axis": np.float64(6378137), "inverse_flattening": np.float64(298.257223563)}
            return {"grid_mapping_name": "latitude_longitude", **ellipsoid, "crs_wkt": WGS_84_WKT}
        if (found := cf_of_epsg(self.epsg) if self.epsg else None) is None and self.epsg:
            warn(f"The grid is not labelled as EPSG:{self.epsg}, since that {NEEDS_PYPROJ}")
        return found[0] if found else {}


def cf_of_epsg(code: int) -> tuple[dict[str, Any], str] | None:
    """Return a coordinate system's attributes and the unit of its axes, or None without pyproj."""
    try:
        from pyproj import CRS
        from pyproj.exceptions import CRSError
    except ImportError:
        return None
    try:
        system = CRS.from_epsg(code)
    except CRSError:
        raise InputError(f"There is no coordinate system EPSG:{code}.") from None
    attributes = {name: own if isinstance(own, str) else np.array(own, float) for name, own in system.to_cf().items()}
    return attributes, str(system.cs_to_cf()[0].get("units", "m"))


def write_netcdf(path: AnyPath, grid: Gridded) -> None:
    """CF wants names of ASCII letters, digits and underscores with a letter first. `long_name` has the true one."""
    from scipy.io import netcdf_file

    if 8 * np.prod(grid.shape, dtype=float) > MOST_BYTES:
        raise InputError(f"A grid of {' by '.join(map(str, grid.shape))} is over 2 GB. Choose a larger --spacing.")
    axes, mapping = plain_names(list(grid.axes), (), letter_first=True), grid.grid_mapping()
    *names, crs = plain_names([*grid.variables, "crs" + "_" * ("crs" in grid.variables)], axes, letter_first=True)
    with replacing(path) as temporary, netcdf_file(temporary, "w", version=2) as file:
        file.Conventions = "CF-1.8"
        for plain, (name, values) in zip(axes, grid.axes.items(), strict=True):
            _describe(_add_axis(file, plain, values), grid.axis_attributes(name))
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
    variable[:] = values
    return variable


def write_geotiff(path: AnyPath, grid: Gridded) -> None:
    """Write a band for each variable over two axes, with north up. Each node is the centre of a pixel."""
    import tifffile

    if not (grid.in_degrees or grid.epsg):
        warn(f"{path} has no coordinate system, so a GIS will ask for one. --crs names it, as in --crs EPSG:32633.")
    y, x = grid.axes.values()
    width, height = np.ptp(x) / (len(x) - 1), np.ptp(y) / (len(y) - 1)
    bands = np.stack([values.reshape(grid.shape)[::-1] for values in grid.variables.values()])
    titles = (  # GDAL unescapes them twice
        f'<Item name="DESCRIPTION" sample="{k}" role="description">{escape(in_xml(name))}</Item>'
        for k, name in enumerate(grid.variables)
    )
    tags = [
        (33550, "d", 3, (width, height, 0)),  # ModelPixelScale
        (33922, "d", 6, (0, 0, 0, x[0] - width / 2, y[-1] + height / 2, 0)),  # ModelTiepoint
        (34735, "H", len(keys := _geo_keys(grid)), keys),
        (42112, "s", 0, f"<GDALMetadata>{''.join(titles)}</GDALMetadata>".encode()),
        (42113, "s", 0, "nan"),  # GDAL_NODATA
    ]
    layout: dict[str, Any] = {"data": bands, "planarconfig": "separate"} if len(bands) > 1 else {"data": bands[0]}
    with replacing(path) as temporary, open(temporary, "wb") as file:
        tifffile.imwrite(file, **layout, photometric="minisblack", compression="zlib", extratags=tags, metadata=None)


def _geo_keys(grid: Gridded) -> list[int]:
    """The directory of GeoTIFF 1.0: the kind of model, pixels as areas, and the system's code."""
    keys = {1025: 1}
    if grid.in_degrees:
        keys |= {1024: 2, 2048: grid.epsg or WGS_84}
    elif grid.epsg:
        keys |= {1024: 1, 3072: grid.epsg}
    return [1, 1, 0, len(keys), *(number for key in sorted(keys) for number in (key, 0, 1, keys[key]))]


def as_xarray(grid: Gridded) -> Any:
    """Return a dataset with the same attributes as the netCDF file has."""
    try:
        import xarray as xr
    except ImportError:
        raise InputError("`to_xarray` needs xarray: pip install 'manifoldmra[netcdf]'.") from None
    coordinates: dict[str, Any] = {
        name: (name, values, grid.axis_attributes(name)) for name, values in grid.axes.items()
    }
    coordinates |= {"crs": ((), 0, mapping)} if (mapping := grid.grid_mapping()) else {}
    if taken := set(coordinates) & set(grid.variables):
        raise InputError(f"The field's column {taken.pop()!r} has the name of a coordinate of the grid.")
    attributes = {"grid_mapping": "crs"} if mapping else {}
    variables = {name: (tuple(grid.axes), own.reshape(grid.shape), attributes) for name, own in grid.variables.items()}
    return xr.Dataset(variables, coordinates, {"Conventions": "CF-1.8"})
