"""Rasters from xarray, and through it from netCDF files, by the CF conventions."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...basics.arrays import Array
from ...basics.columns import DEGREES, XYZ, any_role
from ...basics.coordinates import Axis, Coordinates
from ...basics.systems import system_named, text_of
from ...basics.units import degrees_in, side_of
from ...errors import InputError
from ..archives import DAMAGE
from ..tables.netcdf_classic import check_length
from ..tables.netcdf_mapping import is_mapping, stated_system
from .raster import Cells, Raster, as_classes, chosen_layer, unpacked

STANDARD_NAMES = {
    "longitude": "lon",
    "latitude": "lat",
    "projection_x_coordinate": "x",
    "projection_y_coordinate": "y",
    "grid_longitude": "x",
    "grid_latitude": "y",
}
SIDES = {"e": "lon", "n": "lat"}
ORDERS = [XYZ[:1], XYZ[:2], XYZ, DEGREES, (*DEGREES, "z")]


class _AsNetcdf:
    """An xarray variable with the methods of netCDF4's, which the readers of grid mappings call."""

    def __init__(self, array: Any) -> None:
        self._array, self.datatype, self.dimensions = array, array.dtype, array.dims

    def ncattrs(self) -> list[str]:
        return list(self._array.attrs)

    def getncattr(self, name: str) -> Any:
        return self._array.attrs[name]

    def __getitem__(self, index: Any) -> Array:
        return self._array.values[index]

    def __getattr__(self, name: str) -> Any:
        return getattr(self._array, name)


def is_data_array(given: Any) -> bool:
    """Tell xarray's `DataArray` without importing it."""
    return hasattr(given, "dims") and hasattr(given, "coords") and not hasattr(given, "data_vars")


def axis_roles(array: Any) -> dict[str, str]:
    """Return the role of each dimension that runs along a coordinate of space."""
    roles = {name: _role(array[name]) for name in array.dims if name in array.coords}
    return {name: role for name, role in roles.items() if role and array[name].dtype.kind in "iuf"}


def _role(coordinate: Any) -> str | None:
    unit, standard_name, axis = (str(coordinate.attrs.get(key, "")) for key in ("units", "standard_name", "axis"))
    if stated := STANDARD_NAMES.get(standard_name) or SIDES.get(side_of(unit) or ""):
        return stated
    if named := any_role(str(coordinate.name)):
        return named
    if "positive" in coordinate.attrs or coordinate.name == "depth":
        return "z"
    return axis.lower() if axis.lower() in XYZ else None


def raster_of(array: Any, title: str) -> Raster:
    """Take a `DataArray`. `title` names it in messages."""
    array = array.squeeze()
    roles = axis_roles(array)
    order = next((own for own in ORDERS if sorted(own) == sorted(roles.values())), None)
    if order is None or len(roles) < array.ndim:
        raise InputError(_why_no_raster(array, title, roles, has_axes=order is not None))
    dimension_of = {role: name for name, role in roles.items()}
    array = array.transpose(*(dimension_of[role] for role in order))

    nodes, axes = [], []
    for role, name in zip(order, array.dims, strict=True):
        unit, positive = (str(array[name].attrs.get(key, "")) for key in ("units", "positive"))
        factor = (degrees_in(unit) or 1.0) if role in DEGREES else 1.0
        nodes.append(factor * array[name].values.astype(float))
        axes.append(Axis(role, str(name), "" if role in DEGREES else unit, positive.lower()))
    system = _system(array, title)
    if system is not None and order[:2] == DEGREES and not system.is_geographic:
        system = None  # that of other coordinates
    return Raster(nodes, Coordinates(tuple(axes), "" if system is None else text_of(system)), partial(_cells, array))


def _why_no_raster(array: Any, title: str, roles: dict[str, str], has_axes: bool) -> str:
    if curved := [str(name) for name, own in array.coords.items() if own.ndim > 1 and _role(own) and not has_axes]:
        return (
            f"{title} has the 2-D coordinates {' and '.join(curved)}, but a raster needs a 1-D coordinate along each "
            "axis. Interpolate it to such a grid, or fit a field to its cells and give that."
        )
    if has_axes:
        other = next(name for name in array.dims if name not in roles)
        return f"{title} also varies along {other!r}, which is no axis of space. Choose one entry of that."
    return (
        f"{title} has the dimensions {', '.join(map(str, array.dims))}, but a raster needs coordinates along them that "
        "are lon and lat, or x, y and z, by their names or their CF attributes."
    )


def _system(array: Any, title: str) -> Any:
    mappings = {name: _AsNetcdf(own) for name, own in array.coords.items() if is_mapping(_AsNetcdf(own))}
    if not mappings:
        return system_named(str(array.attrs["crs"])) if "crs" in array.attrs else None
    cited = array.attrs.get("grid_mapping") or array.encoding.get("grid_mapping")
    mapping = mappings[cited] if cited in mappings else next(iter(mappings.values()))
    return stated_system(Path(title), mapping, *(_AsNetcdf(array[name]) for name in array.dims[:2]))


def _cells(array: Any, indices: Sequence[Array]) -> Cells:
    """A slice is read first, since files and Dask are slow at picking single rows."""
    block = array[tuple(slice(own.min(), own.max() + 1) for own in indices)].values
    stored, attributes = block[np.ix_(*(own - own.min() for own in indices))], array.attrs
    if stored.dtype.kind not in "iuf":
        return _classes_of_text(stored)
    no_values = [float(code) for key in ("_FillValue", "missing_value") for code in np.ravel(attributes.get(key, []))]
    if "flag_values" not in attributes:
        return Cells(unpacked(stored, no_values, attributes.get("scale_factor", 1), attributes.get("add_offset", 0)))
    flags, meanings = attributes["flag_values"], str(attributes.get("flag_meanings", "")).split()
    flags = np.array(flags.replace(",", " ").split() if isinstance(flags, str) else flags, float).ravel().tolist()
    meaning_of = dict(zip(flags, meanings, strict=True)) if len(set(meanings)) == len(meanings) == len(flags) else {}
    return as_classes(unpacked(stored, no_values), meaning_of)


def _classes_of_text(stored: Array) -> Cells:
    import pandas as pd

    if stored.dtype.kind not in "bOSUT":
        raise InputError(f"A raster holds real numbers or classes, not entries of the type {stored.dtype}.")
    codes, found = pd.factorize(stored.ravel().astype(str if stored.dtype.kind == "S" else object))
    return Cells(np.where(codes < 0, np.nan, codes).reshape(stored.shape), tuple(map(str, found)))


def read_netcdf_raster(path: Path, layer: str, name: str) -> Raster:
    """Read one variable of a file. Its cells are read when they are asked for."""
    try:
        import netCDF4  # noqa: F401
        import xarray as xr
    except ImportError:
        raise InputError(f"Reading {path} needs netCDF4 and xarray: pip install 'manifoldmra[netcdf]'") from None
    try:
        with open(path, "rb") as file:
            if file.read(3) == b"CDF":
                file.seek(0)
                check_length(file, path.stat().st_size)
        # A full path, which the library cannot take for an address.
        with xr.open_dataset(path.resolve(), engine="netcdf4", decode_times=False, decode_timedelta=False) as dataset:
            mappings = [key for key, own in dataset.data_vars.items() if not own.ndim and is_mapping(_AsNetcdf(own))]
            bounds = {own.attrs.get("bounds") for own in dataset.coords.values()}
            arrays = {str(key): own for key, own in dataset.set_coords(mappings).data_vars.items() if key not in bounds}
    except DAMAGE as fault:
        raise InputError(f"The netCDF file {path} cannot be read: {fault}.") from None
    most = max((len(axis_roles(own)) for own in arrays.values()), default=0)
    layers = [key for key, own in arrays.items() if own.ndim and len(axis_roles(own)) >= min(most, 2)]
    if not layers:
        raise InputError(f"{path} has no variable on a grid.")
    chosen = layers[chosen_layer(path, layers, layer, name)]
    return raster_of(arrays[chosen], f"{chosen!r} of {path}")
