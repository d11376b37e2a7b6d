"""What the columns of a table mean, to the command and to Python."""

import warnings
from pathlib import Path

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import manifoldmra as mra
from manifoldmra.cli.arguments import parser
from manifoldmra.cli.fit import request_of
from manifoldmra.samples.files import box_for, from_files, from_mesh
from manifoldmra.samples.points import read_points, reading_for
from manifoldmra.samples.sources import source_of

pytestmark = pytest.mark.usefixtures("run")  # for its empty folder

A, B, T = np.random.default_rng(0).uniform([60, 20, 5], [70, 30, 25], (40, 3)).T.round(3)
CLASSES, BOX = np.arange(40) % 3, mra.Box([(235, 245), (20, 30)])
SQUARE = np.array([[0, 0, 0], [99, 0, 0], [99, 99, 0], [0, 99, 0.0]]), [[0, 1, 2], [0, 2, 3]]


def options(*more):
    return parser().parse_args(["fit", "box", *more])


def taken(columns, *more, surface=None, paths=()):
    """Return the first file as the command takes it, its points, and the warnings."""
    pd.DataFrame(columns).to_csv("a.csv", index=False)
    with warnings.catch_warnings(record=True, action="always") as said:
        file = from_files(request_of(options(*more)), options(*more).value or [], [Path("a.csv"), *paths], surface)[0]
        points = next(file.points()).array
    return file, points, " ".join(str(each.message) for each in said)


@pytest.mark.parametrize(
    ("lon", "lat", "factors"),
    [
        ("Longitude (°W)", "Latitude (°S)", (-1, -1)),
        ("lon_W", "lat_N", (-1, 1)),
        ("West Longitude", "Latitude South", (-1, -1)),
        ("Lon [degW]", "LatS", (-1, -1)),
        ("lon (degrees_west)", "lat °S", (-1, -1)),
        ("Longitude (positive west)", "Latitude (south negative)", (-1, 1)),
        ("Longitude (+E/-W)", "Latitude (N/S)", (1, 1)),
        ("Longitude (W+, E-)", "Latitude (WGS-84)", (-1, 1)),
        ("Longitude\n(°W)", "Latitude (d m s)", (-1, 1)),
        ("lon (rad)", "lat_rad", (180 / np.pi, 180 / np.pi)),
    ],
)
def test_a_header_gives_the_sign_and_the_unit(lon, lat, factors):
    columns, expected = {lat: B / abs(factors[1]), lon: A / abs(factors[0])}, np.c_[A, B] * np.sign(factors)
    file, points, said = taken(columns | {"t": T})
    assert (list(file.coordinates), file.values, said) == (["lon", "lat"], ["t"], "")
    assert_allclose(points, expected)
    assert_allclose(mra.Sphere().point_table(pd.DataFrame(columns)), mra.lonlat(*expected.T))


def test_other_ways_to_tell_the_hemisphere():
    _, points, said = taken({"Lon (°W)": -A, "lat": B, "t": T})
    assert_allclose(points, np.c_[-A, B])
    assert "'Lon (°W)' counts to the west" in said
    assert_allclose(taken({"lon": ["°W", *A], "lat": ["°N", *B], "t": ["K", *T]})[1], np.c_[-A, B])
    letters = np.where(CLASSES, "N", "S")
    points = taken({"lat": B, "ns": letters, "lon": A, "ew": "W", "t": T})[1]
    assert_allclose(points, np.c_[-A, np.where(CLASSES, B, -B)])
    assert taken({"lon": A, "lat": B, "lat_s": B - 1})[0].coordinates["lat"] == "lat"


@pytest.mark.parametrize(
    ("names", "scale"), [(("lon", "lat"), [1e4, 1e5]), (("lon", "lat"), [100, 1]), (("lon (m)", "lat (m)"), [1, 1])]
)
def test_metres_are_not_wrapped(names, scale):
    metres = np.c_[A, B] * scale
    file, _, said = taken(dict(zip(names, metres.T, strict=True)) | {"t": T})
    assert (list(file.coordinates), "range of degrees" in said) == (["x", "y"], names[0] == "lon")
    reading = reading_for(None, None, None, False)
    box = box_for([file], read_points("a.csv", None, reading, ["x", "y"]))
    assert_allclose(box.extent, [metres.min(axis=0), metres.max(axis=0)])
    outside = pd.DataFrame(metres + np.array([3600, 0]), columns=names)
    outside.to_csv("at.csv", index=False)
    assert_allclose(next(read_points("at.csv", box, reading)).array, outside)
    assert_allclose(box.point_table(outside), outside)


def test_degrees_and_metres_do_not_share_a_box():
    pd.DataFrame({"lon": [5e5], "lat": [5e6]}).to_csv("at.csv", index=False)
    for names, cause in ((("lon", "lat"), "begin as degrees"), ("xy", "needs the samples' columns x, y")):
        file = taken(dict(zip(names, (A, B), strict=True)) | {"t": T})[0]
        with pytest.raises(mra.InputError, match=cause):
            box_for([file], read_points("at.csv", None, reading_for(None, None, None, False), list(names)))


@pytest.mark.parametrize(
    "extra",
    [
        {"id": range(40)},
        {"Point No.": np.arange(40) * 10 + 1000},
        {"stationID": CLASSES},
        {"Unnamed: 0": range(40)},
        {"lfd": np.arange(40)[::-1] + 1},
    ],
    ids=lambda extra: next(iter(extra)),
)
def test_a_row_number_is_no_measurement_and_a_height_is(extra):
    file, _, said = taken(extra | {"x": A, "y": B, "z": T})
    assert (list(file.coordinates), file.values, bool(said)) == (["x", "y"], ["z"], "lfd" in extra)
    assert taken(extra | {"lon": A, "lat": B, "t": T}, surface=mra.Sphere())[0].values == ["t"]
    assert taken(extra | {"x": A, "y": B, "z": T}, surface=mra.Mesh(*SQUARE))[0].values == ["z"]
    assert taken(extra | {"x": A, "y": B}, "--value", *extra)[0].values == list(extra)


def test_what_else_is_measured():
    assert taken({"x": A, "y": B, "z": T, "s": T}, "--sigma", "s")[0].values == ["z"]
    assert list(taken({"x": A, "y": B, "z": T, "t": T})[0].coordinates) == ["x", "y", "z"]
    counts = np.random.default_rng(0).poisson(3, 40)
    file, _, said = taken({"x": A, "y": B, "NO": counts, "n": counts, "day_length": counts, "time": T})
    assert (file.values, said) == (["NO", "n", "day_length", "time"], "")
    with pytest.raises(mra.InputError, match="'id' is taken as an identifier"):
        taken({"id": range(40), "lon": A, "lat": B})


@pytest.mark.parametrize(
    ("name", "first", "second"),
    [
        ("when", "2020-01-01T10:00", "2020-07-01T10:00"),
        ("Datum", "1.2.2020", "1.3.2020"),
        ("visit", "3 Jan 2020", "4 Jan 2020"),
        ("year", 2019, 2020),
        ("sample_date", 20200101, 20200102),
        ("month", "May", "June"),
    ],
)
def test_dates_are_not_pooled_in_silence(name, first, second):
    table = pd.DataFrame({"lon": A, "lat": B, "t": T, name: first})
    file, _, said = taken(table)
    assert (file.values, said) == (["t"], "")
    table.assign(**{name: second}).to_csv("b.csv", index=False)
    assert f"differ in {name!r}" in taken(table, paths=[Path("b.csv")])[2]
    table.loc[20:, name] = second
    assert f"differ in {name!r}" in taken(table, "--value", "t")[2]
    with pytest.warns(mra.DataWarning, match=f"differ in {name!r}"):
        source_of(mra.Sphere(), table, table.t)


def test_snapshots_are_not_pooled_in_silence():
    table = pd.concat(pd.DataFrame({"x": A, "y": B, "t": T, "Time (s)": time}) for time in (0.1, 0.2))
    assert "differ in 'Time (s)'" in taken(table)[2]


def test_a_column_that_is_empty_at_first_is_fitted():
    pd.DataFrame({"x": B, "y": A, "t": T, "s": T + 1}).to_csv("b.csv", index=False)
    assert taken({"x": A, "y": B, "t": T, "s": np.nan}, paths=[Path("b.csv")])[0].values == ["t", "s"]
    assert taken({"x": A, "y": B, "t": T, "s": np.nan})[0].values == ["t"]


def profiles(name, steps=(0, 10, 30), slope=1.0):
    noise = np.random.default_rng(1).normal(size=(len(steps), 40))
    each = [{"x": A, "y": B, name: step, "t": T + slope * step + own} for step, own in zip(steps, noise, strict=True)]
    return pd.concat(map(pd.DataFrame, each), ignore_index=True)


@pytest.mark.parametrize("name", ["depth", "Depth (m)", "sample_depth", "plev", "level", "height_m", "Tiefe", "k"])
@pytest.mark.parametrize("more", [(), ("--value", "t")])
def test_depths_are_not_pooled_in_silence(name, more):
    said = taken(profiles(name), *more)[2]
    assert f"differ in {name!r}" in said
    assert "--by" in said
    with pytest.warns(mra.DataWarning, match="pooled"):
        source_of(BOX, profiles(name), profiles(name).t)


def test_depths_are_found_wherever_they_repeat():
    table = profiles("depth")
    assert "'depth'" in taken(table.iloc[:41], "--value", "t")[2]  # at one place alone
    table.iloc[40:80].to_csv("b.csv", index=False)
    assert "'depth'" in taken(table.iloc[:40], "--value", "t", paths=[Path("b.csv")])[2]
    assert "'z'" in taken(table.set_axis(["lon", "lat", "z", "t"], axis=1), surface=mra.Sphere())[2]
    assert "'depth'" in taken(table.assign(day=np.arange(120) % 2), "--by", "day")[2]


def test_what_is_no_pooled_axis_gets_no_warning():
    assert taken(profiles("replicate", slope=0), "--value", "t")[2] == ""
    assert taken({"x": A, "y": B, "depth": T, "t": T})[2] == ""
    assert taken(profiles("depth"), "--by", "depth")[2] == ""
    assert taken(profiles("depth"), "--value", "t", "--covariate", "depth")[2] == ""
    assert taken(profiles("z"))[2] == ""


@pytest.mark.parametrize(
    ("name", "labels"), [("land_class", CLASSES), ("gmsh:physical", CLASSES), ("rock", np.array([3, 17, 40])[CLASSES])]
)
def test_labels_are_not_averaged_in_silence(name, labels):
    assert "label" in (said := taken({"x": A, "y": B, name: labels})[2])
    assert name in said
    mesh = mra.Mesh(np.c_[A, B, T], np.arange(39).reshape(-1, 3), {name: labels})
    with pytest.warns(mra.DataWarning, match=f"{name}.*label"):
        from_mesh(request_of(options()), [], mesh, None)
    with pytest.warns(mra.DataWarning, match="'kind'.*label"):
        source_of(BOX, np.c_[A, B], pd.Series(labels, name="kind", dtype="category"))


def test_the_arrays_of_a_flat_mesh():
    mesh = mra.Mesh(*SQUARE, {"z": T[:4], "x": A[:4], "node_id": np.arange(4)})
    assert from_mesh(request_of(options()), [], mesh, None).names == ["z"]


def labelled(frame):
    return xr.DataArray(frame.to_numpy(), dims=["point", "axis"], coords={"axis": list(frame)})


FORMS = {
    "pandas": lambda frame: frame.assign(name="site"),
    "Dask": lambda frame: dd.from_pandas(frame.assign(name="site"), 3),
    "Dataset": lambda frame: frame.to_xarray(),
    "Dataset's coordinates": lambda frame: frame.to_xarray().set_coords(list(frame)),
    "chunked Dataset": lambda frame: frame.to_xarray().chunk(15),
    "DataArray": labelled,
    "DataArray on its side": lambda frame: labelled(frame).T,
    "chunked DataArray": lambda frame: labelled(frame).chunk(point=15, axis=1),
    "records": lambda frame: frame.to_records(),
}


@pytest.mark.parametrize("form", FORMS)
def test_columns_go_by_name_and_longitudes_wrap(form):
    points = np.c_[A + 175, B]
    named = FORMS[form](pd.DataFrame({"lat": B, "lon": A + 175 - 360}))
    space = mra.Space(BOX, 0)
    mra.Field(space, np.arange(space.dimension)).save("a.npz")
    field = mra.load_field("a.npz")
    with dask.config.set(scheduler="synchronous"):
        assert_allclose(np.asarray(field(named)), field(points))
        assert_allclose(field.gradient(named), field.gradient(points))
        for values in (T, dd.from_pandas(pd.Series(T), 2)):
            chunks = source_of(BOX, named, values).apply(list, list.__add__)
            assert_allclose(np.vstack([chunk.points for chunk in chunks]), points)


def test_values_and_bare_points_from_xarray():
    frame, points = pd.DataFrame({"u": A, "v": B}), np.c_[A + 175, B]
    for values in (frame.to_xarray(), labelled(frame), labelled(frame).chunk(15)):
        assert source_of(BOX, xr.DataArray(points), values).names == ["u", "v"]
    assert source_of(BOX, points, xr.DataArray(xr.DataArray(T).chunk(9).data)).names == ["value"]
    with pytest.raises(mra.InputError, match="Stack a grid"):
        BOX.point_table(xr.Dataset(coords={"lon": A, "lat": B}))
