"""What the command does, from Python."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import pyvista as pv
import rasterio
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import manifoldmra as mra

pytestmark = pytest.mark.usefixtures("run")  # for its empty folder

GIVEN = {"level": 1, "smoothing": 1e-9}
BOX = mra.Box([(0, 4), (0, 2)])
POINTS = BOX.sample(90, seed=0)
DAYS = np.array(["2020-01-01", "2020-01-02", "2020-01-03"], "datetime64[D]").repeat(30)
VALUES = POINTS[:, 0] + np.arange(3).repeat(30)


def plate(count=4):
    """Return the unit square in triangles."""
    plane = pv.Plane(center=(0.5, 0.5, 0), i_resolution=count, j_resolution=count).triangulate()
    return mra.Mesh(np.round(plane.points, 6), plane.regular_faces)


def reloaded(field):
    field.report.clear()
    field.save("f.npz")
    return mra.load_field("f.npz")


def test_read_samples_gives_numbers_and_degrees_east():
    Path("a.csv").write_text(
        "Survey\nsite;lon (°W);lat;t;n\nA;10,5;50°30'S;1,5;1\nB;11;51°N;-999;2\nC;12;52°N;gone;3\n"
    )
    with pytest.warns(mra.DataWarning, match="'t' stays text.*'gone' in line 5"):
        mra.read_samples("a.csv")
    rows = mra.read_samples("a.csv", missing=[-999, "gone"])
    assert list(rows) == ["site", "lon", "lat", "t", "n"]
    assert_array_equal(rows[["lon", "lat", "t"]], [[-10.5, -50.5, 1.5], [-11, 51, np.nan], [-12, 52, np.nan]])
    assert (list(rows.site), rows.n.dtype.kind, list(rows.index)) == (["A", "B", "C"], "i", [0, 1, 2])
    Path("b.txt").write_text("1 2 3\n4 5 6\n")
    assert mra.read_samples("b.txt", columns=["y", "x", "t"]).x.tolist() == [2, 5]


def test_a_frame_carries_the_system_of_its_file():
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32633"}}
    features = [
        {"type": "Feature", "properties": {"t": x}, "geometry": {"type": "Point", "coordinates": [x, y]}}
        for x, y in (1000 * POINTS).tolist()
    ]
    Path("a.geojson").write_text(json.dumps({"type": "FeatureCollection", "crs": crs, "features": features}))
    mra.read_samples("a.geojson").to_parquet("a.parquet")
    rows = pd.read_parquet("a.parquet")
    field = mra.fit(mra.Box(1000 * BOX.bounds), rows[["x", "y"]], rows["t"], **GIVEN)
    assert field.coordinates.epsg == 32633
    assert field.integrate(km2=True) == pytest.approx(8 * 2000, rel=1e-4)


def test_a_series_is_repeated_label_by_label():
    field = mra.fit(BOX, POINTS, VALUES, by=DAYS, **GIVEN)
    assert field.names == ["value 2020-01-01", "value 2020-01-02", "value 2020-01-03"]
    assert_allclose(field([[1, 1]]), [[1, 2, 3]], atol=1e-3)
    settings = reloaded(field).settings | {"smoothing": [1e-3, 1e-2, 1e-1], "mixture": None}
    assert mra.fit(BOX, POINTS[30:], VALUES[30:], by=DAYS[30:], **settings).settings["smoothing"] == [1e-2, 1e-1]
    with pytest.raises(mra.InputError, match="series with no label '2020-01-04'"):
        mra.fit(BOX, POINTS, VALUES, by=DAYS + 1, **settings)
    with pytest.raises(mra.InputError, match="90 points, but `by` has 60"):
        mra.fit(BOX, POINTS, VALUES, by=DAYS[30:], **GIVEN)


def test_a_series_needs_no_report_and_outlasts_arithmetic():
    field = reloaded(mra.fit(BOX, POINTS, VALUES, by=pd.Series(DAYS, name="day"), **GIVEN))
    (3 * field - field + 1).write("a.nc", spacing=1)
    with xr.open_dataset("a.nc") as grid:
        assert_array_equal(grid.day, np.unique(DAYS))
        assert_allclose(grid.value.sel(x=1, y=1), [3, 5, 7], atol=1e-2)


def test_labels_that_do_not_fit_the_columns_are_damage():
    mra.fit(BOX, POINTS, VALUES, by=DAYS, **GIVEN).save("f.npz")
    arrays = dict(np.load("f.npz"))
    header = json.loads(str(arrays["header"]))
    header["series"]["columns"][2] = [7]
    np.savez("f.npz", **arrays | {"header": json.dumps(header)})
    with pytest.raises(mra.InputError, match="damaged: its labels"):
        mra.load_field("f.npz")


@pytest.mark.slow
def test_east_and_north_come_back_so():
    def wind(lon, lat):  # a turn about the z axis, and a flow to the north
        return np.cos(np.radians(lat))[:, None] * [2, 1]

    generator = np.random.default_rng(0)
    lon, lat = generator.uniform(0, 360, 400), np.degrees(np.arcsin(generator.uniform(-1, 1, 400)))
    values = pd.DataFrame(wind(lon, lat) + 0.02 * generator.normal(size=(400, 2)), columns=["u", "v"])
    field = reloaded(mra.fit(mra.Sphere(), mra.lonlat(lon, lat), values, tangent=True, level=1, smoothing=1e-7))
    at = pd.DataFrame({"lon": [0, 100.0], "lat": [0, 60.0]})
    assert_allclose(field(at), [[2, 1], [1, 0.5]], atol=0.04)
    assert_allclose((2 * field - field)(mra.lonlat(at.lon, at.lat)[None]), field(at)[None])
    assert_allclose(field.integrate(), np.pi**2 * np.array([2, 1]), rtol=0.01)

    draws = field.draw(200, seed=0)
    assert_allclose(draws(at).reshape(2, 200, 2).std(axis=1), field.std(at), rtol=0.2)
    assert_allclose(draws.integrate().reshape(200, 2).std(axis=0), field.integral_std(), rtol=0.2)
    table = field.by_region({"north": lambda points: points[:, 2] > 0}).loc["north"]
    assert_allclose(table["mean"][["u", "v"]], [np.pi / 2, np.pi / 4], rtol=0.02)
    assert field.summary(std=True)["fields"]["v"]["integral_std"] == pytest.approx(field.integral_std()[1])
    field.write("a.csv", at=at, std=True, draws=1)
    assert_allclose(pd.read_csv("a.csv")[["u", "v", "u_std", "v_std"]], np.c_[field(at), field.std(at)])


def test_values_on_faces_keep_their_integral():
    mesh = plate()
    values = np.exp(3 * mesh.vertices[mesh.faces].mean(axis=1)[:, 0] ** 2)
    assert mra.fit(mesh, mesh, values, level=0, smoothing=1e-3).integrate() == pytest.approx(values.mean())
    assert mra.fit(mesh, mesh, mesh.vertices[:, 0], **GIVEN).integrate() == pytest.approx(0.5, abs=1e-3)
    with pytest.raises(mra.InputError, match="for each vertex or for each face"):
        mra.fit(mesh, mesh, values[1:])


def test_every_kind_of_region_masks_a_mesh():
    mesh = plate()
    mesh.point_data["west"] = is_west = mesh.vertices[:, 0] <= 0.5
    west = {"type": "Polygon", "coordinates": [[(0, 0), (0.5, 0), (0.5, 1), (0, 1)]]}
    Path("west.geojson").write_text(json.dumps(west))
    Path("a.label").write_text("#\n15\n" + "".join(f"{number} 0 0 0 0\n" for number in np.flatnonzero(is_west)))
    on_faces = is_west[mesh.faces].all(axis=1)
    for region in ("west", is_west, on_faces, west, "west.geojson", Path("a.label"), lambda p: p[:, 0] < 0.5):
        assert_array_equal(mesh.masked(region).faces, mesh.faces[on_faces])
    quarter = mesh.masked("west").masked(lambda p: p[:, 1] < 0.5)
    assert (quarter.area, quarter.whole) == (pytest.approx(0.25), mesh)
    with pytest.raises(mra.InputError, match="each vertex or face"):
        mesh.masked([True, False])


def test_write_gives_grids_and_tables():
    field = mra.fit(BOX, POINTS, VALUES, **GIVEN)
    field.write("a.tif", (0, 2, 0, 1), 0.5, crs=32633, std=True)
    with rasterio.open("a.tif") as grid:
        assert (grid.count, grid.shape, grid.crs.to_epsg()) == (3, (3, 5), 32633)
    field.write("a.csv", at=POINTS[:5], std=True, above=2, noise=True, draws=2, seed=1)
    rows, at = pd.read_csv("a.csv"), POINTS[:5]
    assert_allclose(rows[["x", "y", "value", "value_std"]], np.c_[at, field(at), field.std(at, noise=True)])
    assert_allclose(rows.value_above, field.probability_above(at, 2, noise=True))
    assert_allclose(rows[["value_draw_0", "value_draw_1"]], field.draw(2, seed=1)(at))
    for name, options, cause in [
        ("a.png", {}, "must end in"),
        ("a.nc", {"at": at}, "cannot hold values"),
        ("a.csv", {"at": at, "spacing": 1}, "do not go with `at`"),
        ("a.npz", {"std": True}, "field itself"),
        ("a.csv", {"noise": True}, "`noise` changes"),
    ]:
        with pytest.raises(mra.InputError, match=cause):
            field.write(name, **options)


def test_a_level_mesh_writes_a_grid_on_request():
    mesh = plate()
    mesh = mra.Mesh(mesh.vertices + np.array([0, 0, 3]), mesh.faces)
    field = mra.fit(mesh, mesh, mesh.vertices[:, 0], **GIVEN)
    for name in ("a.csv", "a.vtp"):
        field.write(name, spacing=0.5)
    rows, dataset = pd.read_csv("a.csv"), pv.read("a.vtp")
    assert_allclose(rows.value, np.tile([0, 0.5, 1], 3), atol=1e-3)
    assert_allclose(dataset.points[:, [0, 2]], np.c_[dataset["value"], np.full(9, 3)], atol=1e-3)
