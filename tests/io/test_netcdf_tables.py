"""Points and grids in netCDF files."""

import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from table_reading import taken
from test_fuzz import ROUNDS, assert_survives

import manifoldmra as mra

netcdf = pytest.importorskip("netCDF4")
pytestmark = pytest.mark.usefixtures("run")  # for its empty folder

FORMATS = ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA", "NETCDF4"]
DAYS = {"units": "days since 2020-02-28"}


def saved(variables, form="NETCDF3_CLASSIC"):
    """Each variable is its dimensions, its stored values and its attributes."""
    with netcdf.Dataset("a.nc", "w", format=form) as file:
        for name, (dimensions, values, attributes) in variables.items():
            values, dimensions, attributes = np.asarray(values), dimensions.split(), dict(attributes)
            for dimension, length in zip(dimensions, values.shape, strict=True):
                if dimension not in file.dimensions:
                    file.createDimension(dimension, None if dimension == "record" else length)
            kind = "i4" if values.dtype == np.int64 else values.dtype
            variable = file.createVariable(name, kind, dimensions, fill_value=attributes.pop("_FillValue", None))
            variable[...] = values
            variable.setncatts(attributes)
    return "a.nc"


@pytest.mark.parametrize("seed", range(12))
def test_random_grids(seed, monkeypatch):
    generator = np.random.default_rng(seed)
    monkeypatch.setattr("manifoldmra.io.tables.sizes.ROWS_AT_ONCE", int(generator.integers(7, 40)))
    axes = {
        "i": np.arange(4.0),
        "j": 50 + np.arange(3.0),
        "time": np.arange(2.0),
        "depth": 5 * np.arange(1.0 + seed % 2),
    }
    order = list(generator.permutation(list(axes)))
    grids = dict(zip(order, np.meshgrid(*(axes[name] for name in order), indexing="ij"), strict=True))
    stored = generator.integers(-9, 90, grids["i"].shape).astype("i2")
    packing = {"scale_factor": 0.5, "add_offset": 3.25, "_FillValue": 7, "missing_value": 8, "valid_min": np.int16(-5)}
    east, north = ({"units": "degrees_east"}, {"standard_name": "latitude", "bounds": "edges"})
    variables = {"time": ("time", axes["time"], DAYS), "depth": ("depth", axes["depth"], {})}
    if seed % 3:
        variables |= {"i": ("i", axes["i"], east), "j": ("j", axes["j"], north)}
    else:
        lon, lat = np.meshgrid(axes["i"], axes["j"])
        variables |= (
            {"a": ("j i", lon, east), "b": ("i j", lat.T, north)}
            if seed % 2
            else {"a": ("j i", lon, east), "b": ("j i", lat, north)}
        )
    variables |= {"edges": ("j two", np.ones((3, 2)), {}), "crs": ("", 0, {"grid_mapping_name": "latitude_longitude"})}
    points, values, frame, said = taken(saved(variables | {"t": (" ".join(order), stored, packing)}, FORMATS[seed % 4]))
    expected = np.where(np.isin(stored, [7, 8]) | (stored < -5), np.nan, stored / 2 + 3.25)
    assert_array_equal(
        np.c_[points, values.pop("t"), frame.depth].T,
        [a.ravel() for a in (grids["i"], grids["j"], expected, grids["depth"])],
    )
    assert_array_equal(frame.time.dt.day, 28 + grids["time"].ravel())
    assert (values, "--by time" in said, "--by depth" in said) == ({}, True, bool(seed % 2))


STATIONS = {
    "lon": ("station", [1.0, 2, 4], {}),
    "lat": ("station", [50.0, 53, 51], {}),
    "name": ("station letters", np.array([[b"a", b""], [b"b", b"c"], [b"d", b""]]), {"cf_role": "timeseries_id"}),
    "elevation": ("station", [0.5, 7, 3], {}),
}


@pytest.mark.parametrize(
    "link",
    [("station", [2, 0, 3], {"sample_dimension": "obs"}), ("obs", [0, 0, 2, 2, 2], {"instance_dimension": "station"})],
)
def test_ragged_stations(link, monkeypatch):
    monkeypatch.setattr("manifoldmra.io.tables.sizes.ROWS_AT_ONCE", 3)
    own = {"link": link, "time": ("obs", [0, 1, 0, 1, 2], DAYS), "t": ("obs", np.arange(5) / 7, {})}
    points, values, frame, said = taken(saved(STATIONS | own))
    assert_array_equal(points, 2 * [[1, 50]] + 3 * [[4, 51]])
    assert (list(values), "".join(frame.name)) == (["t"], "aaddd")
    assert ("2020-02-28 and 2020-02-29" in said, "Only --value fits 'elevation'" in said) == (True, True)


def test_a_field_for_each_time(run):
    own = {"time": ("time", [0, 2], DAYS | {"calendar": "noleap"}), "t": ("station time", 3 * [[1.5, 2.5]], {})}
    Path("at.csv").write_text("lon,lat\n2,51\n")
    out = run("fit box --level 0 --smoothing 1 --by time --at at.csv", saved(STATIONS | own))[1]
    rows = [line.split(",")[2:] for line in out.split()[1:]]
    assert [(day, round(float(value), 6)) for day, value in rows] == [("2020-02-28", 1.5), ("2020-03-02", 2.5)]


def test_an_axis_with_no_variable_is_not_pooled_in_silence():
    own = {"time": ("time", [0, 1], DAYS), "t": ("record time station", np.arange(12).reshape(2, 2, 3) / 7, {})}
    _, values, frame, said = taken(saved(STATIONS | own), "--by", "time")
    assert (list(values), list(frame.record), "--by record" in said) == (["t"], 6 * [0] + 6 * [1], True)


@pytest.mark.parametrize(
    ("stored", "attributes", "expected"),
    [
        (np.float32([1.5, 1e20, 9.96921e36]), {"missing_value": 1e20}, [1.5, np.nan, np.nan]),
        (np.int8([-2, -1, 3]), {"_Unsigned": "true", "_FillValue": -1}, [254, np.nan, 3]),
        (
            np.int16([0, 50, 900]),
            {"scale_factor": 0.1, "add_offset": 200.0, "valid_range": [150.0, 250.0]},
            [200, 205, np.nan],
        ),
    ],
)
def test_attributes_of_another_type(stored, attributes, expected):
    assert_allclose(taken(saved(STATIONS | {"t": ("station", stored, attributes)}))[1]["t"], expected)


def test_a_projected_grid_of_heights():
    axes = {name: (name, [0.0, 1e3], {"standard_name": f"projection_{axis}_coordinate"}) for name, axis in ("ax", "by")}
    points, values, *_ = taken(saved(axes | {"z": ("b a", [[0.5, 1], [4, 2]], {})}))
    assert_array_equal(np.c_[points, values["z"]], [[0, 0, 0.5], [1e3, 0, 1], [0, 1e3, 4], [1e3, 1e3, 2]])


@pytest.mark.parametrize("form", FORMATS)
def test_a_file_that_is_cut_short(form):
    path = Path(saved(STATIONS | {"t": ("record station", np.ones((2, 3), "i2"), {})}, form))
    assert len(taken(path)[0]) == 6
    path.write_bytes(path.read_bytes()[:-4])
    with pytest.raises(mra.InputError, match="Cannot read"):
        taken(path)


def test_what_is_refused(monkeypatch):
    with pytest.raises(mra.InputError, match="no lon and lat"):
        taken(saved({"t": ("obs", [1.0, 2], {})}))
    with netcdf.Dataset("a.nc", "w") as file:
        for name in ("lon", "lat"):
            file.createVariable(name, "f8", [file.createDimension(name, 10**6)])
    with pytest.raises(mra.InputError, match="limit"):
        taken("a.nc")
    monkeypatch.setitem(sys.modules, "netCDF4", None)
    with pytest.raises(mra.InputError, match=r"pip install 'manifoldmra\[netcdf\]'"):
        taken("a.nc")


def test_damage():
    path = Path(
        saved(STATIONS | {"time": ("time", [0, 1], DAYS), "t": ("time station", np.eye(2, 3), {"scale_factor": 2.0})})
    )
    data, generator = path.read_bytes(), np.random.default_rng(0)
    places = generator.integers(len(data), size=ROUNDS // 6)
    assert_survives(taken, path, (data[:at] + generator.bytes(1) + data[at + 1 :] for at in places))
