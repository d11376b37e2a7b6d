"""Rasters that GDAL and xarray write, against the numbers that went in."""

import numpy as np
import pytest
import rasterio
import xarray as xr
from rasterio.transform import Affine
from rasterio.warp import transform

import manifoldmra as mra
from manifoldmra.basics.systems import converted
from manifoldmra.io.rasters.geotiff import read_geotiff
from manifoldmra.io.rasters.labelled import raster_of, read_netcdf_raster
from manifoldmra.samples.conversion import LON_LAT

BANDS = np.random.default_rng(0).integers(0, 200, (2, 37, 41))
NORTH_UP = Affine(30, 0, 1000, 0, -20, 5000)


def write(path, bands, **options):
    count, height, width = bands.shape
    options = {"crs": "EPSG:32633", "transform": NORTH_UP} | options
    with rasterio.open(path, "w", "GTiff", width, height, count, dtype=bands.dtype, **options) as file:
        file.write(bands)
    return path


def whole(raster):
    return raster.read([np.arange(len(axis)) for axis in raster.axes])


@pytest.mark.parametrize(
    ("dtype", "options"),
    [
        ("int16", {}),
        ("int16", {"compress": "lzw", "predictor": 2, "blockysize": 5, "endianness": "big"}),
        ("float64", {"compress": "lzw", "predictor": 3, "tiled": True, "blockxsize": 16, "blockysize": 32}),
        ("float32", {"compress": "deflate", "predictor": 3, "interleave": "band"}),
        ("float32", {"compress": "lzw", "predictor": 2, "bigtiff": "yes"}),
    ],
)
def test_a_band_has_its_values_gaps_and_centres(dtype, options, tmp_path, capfd):
    code = -9999 if dtype == "int16" else -3.4e38
    path = write(tmp_path / "a.tif", np.where(BANDS < 10, code, BANDS).astype(dtype), nodata=code, **options)
    with rasterio.open(path, "r+") as file:
        file.scales, file.offsets, file.descriptions = (1, 0.5), (0, 7), ("slope", "height")
    raster = read_geotiff(path, "", "height")
    np.testing.assert_array_equal(whole(raster).values.T, np.where(BANDS[1] < 10, np.nan, 7 + BANDS[1] / 2))
    assert (raster.axes[0][2], raster.axes[1][3], raster.coordinates.crs) == (1075, 4930, "EPSG:32633")
    assert capfd.readouterr().err == ""
    with pytest.raises(mra.InputError, match="holds slope, height"):
        read_geotiff(path, "", "other")


@pytest.mark.parametrize(
    "system",
    [
        "+proj=aea +lat_1=29.5 +lat_2=45.5 +lat_0=23 +lon_0=-96 +datum=NAD83",
        "+proj=lcc +lat_1=33 +lat_2=45 +lat_0=40 +lon_0=-97 +x_0=3000 +ellps=GRS80 +units=us-ft",
        "+proj=lcc +lat_1=40 +lat_0=40 +lon_0=-97 +k_0=0.99 +datum=WGS84",
        "+proj=sinu +R=6371007.181",
        "+proj=stere +lat_0=-90 +lat_ts=-70 +lon_0=30 +datum=WGS84",
        "+proj=laea +lat_0=50 +lon_0=12 +y_0=100 +datum=WGS84",
        "+proj=tmerc +lon_0=10.5 +k=0.9 +x_0=5000 +ellps=bessel +towgs84=598,73,418",
        "+proj=merc +lat_ts=20 +lon_0=5 +datum=WGS84",
        "+proj=moll +datum=WGS84",
    ],
)
def test_a_system_without_a_code_is_that_of_gdal(system, tmp_path):
    raster = read_geotiff(write(tmp_path / "a.tif", BANDS[:1].astype("uint8"), crs=system), "", "a")
    degrees = np.column_stack(transform(system, "EPSG:4326", [2e5], [3e5]))
    assert converted(degrees, LON_LAT, raster.coordinates)[0] == pytest.approx([2e5, 3e5], abs=0.1)


def test_points_a_mask_and_a_palette(tmp_path):
    path = write(tmp_path / "a.tif", (BANDS[:1] % 3 * 10).astype("uint8"))
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=True), rasterio.open(path, "r+") as file:
        file.write_colormap(1, {0: (0, 0, 0), 10: (9, 9, 9), 20: (1, 2, 3)})
        file.write_mask(BANDS[1] > 20)
        file.update_tags(AREA_OR_POINT="Point")
    values, labels = whole(raster := read_geotiff(path, "", "a"))
    np.testing.assert_array_equal(values.T, np.where(BANDS[1] > 20, BANDS[0] % 3, np.nan))
    assert labels == ("0", "10", "20")
    with rasterio.open(path) as file:
        assert (raster.axes[0][0], raster.axes[1][0]) == file.xy(0, 0)


def test_a_rotated_or_a_cut_geotiff_is_refused(tmp_path):
    path = write(tmp_path / "a.tif", BANDS[:1].astype("int16"), transform=Affine(30, 5, 0, 5, -30, 0))
    with pytest.raises(mra.InputError, match="rotated"):
        read_geotiff(path, "", "a")
    for options in ({}, {"compress": "lzw"}):
        data = write(path, BANDS[:1].astype("int16"), **options).read_bytes()
        for length in (6, 100, len(data) - 500):
            path.write_bytes(data[:length])
            with pytest.raises(mra.InputError, match="cannot be read"):
                read_geotiff(path, "", "a")


def test_netcdf_gives_its_axes_by_their_attributes_and_its_system(tmp_path):
    east = "i", np.arange(41.0), {"standard_name": "projection_x_coordinate", "units": "km"}
    north = "j", np.arange(37.0), {"axis": "Y", "units": "km"}
    mapping = {"grid_mapping_name": "lambert_azimuthal_equal_area", "false_easting": 20.0, "false_northing": 0.0}
    mapping |= {"longitude_of_projection_origin": 10.0, "latitude_of_projection_origin": 52.0}
    variables = {name: (("time", "j", "i"), BANDS[[k]] / 2, {"grid_mapping": "map"}) for k, name in enumerate("ab")}
    packing = {"b": {"dtype": "int16", "scale_factor": 0.5, "_FillValue": -1}}
    xr.Dataset(variables | {"map": ((), 0, mapping)}, {"i": east, "j": north}).to_netcdf(
        tmp_path / "a.nc", encoding=packing
    )
    raster = read_netcdf_raster(tmp_path / "a.nc", "b", "a")
    np.testing.assert_array_equal(whole(raster).values.T, BANDS[1] / 2)
    assert converted(np.array([[10.0, 52.0]]), LON_LAT, raster.coordinates)[0] == pytest.approx([20, 0], abs=1e-6)


@pytest.mark.parametrize(
    ("array", "reason"),
    [
        (
            xr.DataArray(BANDS[0], {"lon": (("j", "i"), BANDS[0]), "lat": (("j", "i"), BANDS[1])}, ("j", "i")),
            "2-D coord",
        ),
        (xr.DataArray(BANDS, {"time": [0, 1], "y": range(37), "x": range(41)}), "also varies along 'time'"),
        (xr.DataArray(BANDS[0], dims=("y", "x")), "needs coordinates along them"),
    ],
)
def test_an_array_that_is_no_raster_is_refused(array, reason):
    with pytest.raises(mra.InputError, match=reason):
        raster_of(array, "It")
