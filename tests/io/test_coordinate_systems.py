"""What netCDF and GeoJSON files state of their coordinates, from the reader to the results."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pyproj
import pytest
from numpy.testing import assert_allclose
from table_reading import taken, written

import manifoldmra as mra
from manifoldmra.basics.columns import unit_in
from manifoldmra.basics.units import degrees_in, metres_in

xr = pytest.importorskip("xarray")
rasterio = pytest.importorskip("rasterio")
pytestmark = pytest.mark.usefixtures("run")  # for its empty folder

GIVEN = "--level 0 --smoothing 1e-9"
STEPS = np.linspace(0, 1, 5)
POLE = {"grid_mapping_name": "rotated_latitude_longitude", "grid_north_pole_latitude": 40.0}
POLE |= {"grid_north_pole_longitude": -170.0}
LAMBERT = {"grid_mapping_name": "lambert_conformal_conic", "standard_parallel": 25.0, "earth_radius": 6371229.0}
LAMBERT |= {"latitude_of_projection_origin": 40.0, "longitude_of_central_meridian": -95.0}
POLAR = {"grid_mapping_name": "polar_stereographic", "standard_parallel": 60.0, "earth_radius": 6371229.0}
POLAR |= {"latitude_of_projection_origin": 90.0, "straight_vertical_longitude_from_pole": -80.0}
NO_FIGURE = {name: own for name, own in POLAR.items() if name != "earth_radius"}
ON_A_SPHERE = "+proj=stere +lat_0=90 +lat_ts=60 +lon_0=-80 +R=6371229"
SATELLITE = {"grid_mapping_name": "geostationary", "perspective_point_height": 35786023.0, "sweep_angle_axis": "x"}
SATELLITE |= {"longitude_of_projection_origin": -75.0, "semi_major_axis": 6378137.0, "semi_minor_axis": 6356752.3}


def grid(x, y, names=("x", "y"), attributes=({}, {}), mapping=None, cited="crs"):
    """Its variable v counts the rows from 0 to 1."""
    axes = {name: (name, nodes, own) for name, nodes, own in zip(names, (x, y), attributes, strict=True)}
    data = xr.Dataset({"v": (names[::-1], np.add.outer(STEPS, 0 * STEPS))}, axes)
    if mapping:
        data["crs"] = (), 0, mapping
        data.v.attrs["grid_mapping"] = cited
    return data


def saved(data, name="a.nc"):
    data.to_netcdf(name)
    return name


def projected(unit):
    return [{"units": unit, "standard_name": f"projection_{name}_coordinate"} for name in "xy"]


def test_units():
    lengths = {"m": 1, "Meters": 1, "kilometers": 1e3, "100 km": 1e5, "feet": 0.3048, "US_survey_feet": 1200 / 3937}
    lengths |= {"international_foot": 0.3048, "nautical_miles": 1852, "ms": None, "degrees": None, "": None}
    assert {unit: metres_in(unit) for unit in lengths} == pytest.approx(lengths)
    angles = {"degrees": 1, "degreeE": 1, "arc_degree": 1, "radians": 180 / np.pi, "arcsecond": 1 / 3600, "m": None}
    assert {unit: degrees_in(unit) for unit in angles} == pytest.approx(angles)
    names = {"X (mm)": "mm", "easting_km": "km", "Y [ ft ]": "ft", "x (100 m)": "", "x_utm": "", "x": ""}
    assert {name: unit_in(name) for name in names} == names


@pytest.mark.parametrize(
    ("names", "attributes", "factor"),
    [
        (("lon", "lat"), ({"units": "degrees"}, {"units": "degrees"}), 1),
        (("lon", "lat"), ({"valid_range": [-5.0, 5.0]}, {"valid_max": 49.5}), 1),
        (("a", "b"), ({"units": "degreesE"}, {"units": "degree_N"}), 1),
        (("a", "b"), ({"units": "degrees", "axis": "X"}, {"units": "degree", "axis": "Y"}), 1),
        (("y", "x"), ({"axis": "X"}, {"axis": "Y"}), 1),
        (("a", "b"), ({"units": "degrees_west"}, {"units": "degrees_south"}), -1),
        (("lon", "lat"), ({"units": "radians"}, {"units": "rad"}), np.pi / 180),
        (("lon", "lat"), ({"units": "arc_minutes"}, {"units": "arcminute"}), 60),
    ],
)
def test_axes_by_what_they_state(names, attributes, factor):
    x, y = 10 + STEPS, 50 - STEPS
    points, values, _, said = taken(saved(grid(factor * x, factor * y, names, attributes)))
    assert_allclose(points, np.c_[np.tile(x, 5), np.repeat(y, 5)])
    assert (list(values), said) == (["v"], "")


@pytest.mark.parametrize(
    ("names", "standard", "turn"),
    [(("rlon", "rlat"), True, 0), (("x", "y"), True, 30), (("lon", "lat"), True, 0), (("lon", "lat"), False, 0)],
)
@pytest.mark.parametrize("surface", [None, mra.Sphere()])
def test_a_rotated_pole(names, standard, turn, surface):
    attributes = [
        {"units": "degrees", "standard_name": f"grid_{name}" * standard} for name in ("longitude", "latitude")
    ]
    data = grid(turn + 8 * STEPS, 8 * STEPS, names, attributes, POLE | {"north_pole_grid_longitude": turn})
    points, values, _, said = taken(saved(data), surface=surface)
    # The grid's own prime meridian runs north from 10° E, 50° N.
    expected = np.c_[np.full(5, 10), 50 + 8 * STEPS]
    assert_allclose(points[::5], mra.lonlat(*expected.T) if surface else expected, atol=1e-9)
    assert (list(values), said) == (["v"], "")


def test_a_rotated_grid_needs_its_pole_or_its_true_places():
    attributes = [{"units": "degrees", "standard_name": f"grid_{name}"} for name in ("longitude", "latitude")]
    data = grid(STEPS, STEPS, attributes=attributes)
    with pytest.raises(mra.InputError, match="rotated pole"):
        taken(saved(data))
    lon, lat = np.meshgrid(20 + STEPS, 60 + STEPS)
    data = data.assign_coords(lon=(("y", "x"), lon), lat=(("y", "x"), lat))
    assert_allclose(taken(saved(data))[0], np.c_[lon.ravel(), lat.ravel()])


@pytest.mark.parametrize(
    ("mapping", "unit", "metres", "proj"),
    [
        (pyproj.CRS(32633).to_cf(), "km", 1e3, "EPSG:32633"),
        ({"spatial_ref": pyproj.CRS(2263).to_wkt("WKT1_GDAL")}, "m", 1, "EPSG:2263"),
        ({"crs_wkt": pyproj.CRS("ESRI:102003").to_wkt()}, "feet", 0.3048, "ESRI:102003"),
        (LAMBERT | {"false_easting": 300}, "km", 1e3, "+proj=lcc +lat_1=25 +lat_0=40 +lon_0=-95 +x_0=3e5 +R=6371229"),
        (NO_FIGURE | {"proj4": ON_A_SPHERE}, "m", 1, ON_A_SPHERE),
        (POLAR, "100 km", 1e5, ON_A_SPHERE),
        (SATELLITE, "rad", 35786023, "+proj=geos +h=35786023 +lon_0=-75 +sweep=x +a=6378137 +b=6356752.3"),
    ],
)
def test_a_projection_and_its_unit_reach_the_results(run, mapping, unit, metres, proj):
    x, y = (4e5 + 1e5 * STEPS) / metres, (9e5 - 1e5 * STEPS) / metres
    assert run(f"fit box {GIVEN} -o a.npz", saved(grid(x, y, attributes=projected(unit), mapping=mapping)))[0] == 0
    assert run("eval a.npz -o b.nc -o b.tif")[0] == 0
    system = pyproj.CRS(proj)
    north_west = np.array([4e5, 9e5]) / system.axis_info[0].unit_conversion_factor
    expected = pyproj.Proj(system)(*north_west, inverse=True)
    for name in ("b.tif", "netcdf:b.nc:v"):
        with rasterio.open(name) as out:
            assert pyproj.Proj(out.crs.to_wkt())(*out.xy(0, 0), inverse=True) == pytest.approx(expected, abs=1e-7)
            assert out.read(1)[[0, -1], 0] == pytest.approx([0, 1], abs=1e-5)
    for data in xr.load_dataset("b.nc"), mra.load_field("a.npz").to_xarray():
        assert (data.x.units, data.y.units, float(data.x[0])) == (unit, unit, pytest.approx(x[0]))
        assert pyproj.Proj(data.crs.crs_wkt)(*north_west, inverse=True) == pytest.approx(expected, abs=1e-7)
        if "false_easting" in mapping and "crs_wkt" not in mapping:
            assert data.crs.false_easting == mapping["false_easting"]


@pytest.mark.parametrize("at", ["degrees.csv", "metres.csv", "plain.csv", "a.geojson"])
def test_points_are_converted_to_the_field(run, at):
    data = grid(400 + 100 * STEPS, 5000 + 100 * STEPS, ("x", "y"), projected("km"), pyproj.CRS(32633).to_cf())
    lon, lat = pyproj.Proj(32633)(450e3, 5030e3, inverse=True)
    written(f"lat,lon\n{lat},{lon}\n", "degrees.csv")
    written("x (m),y (m)\n450000,5030000\n", "metres.csv")
    written("x,y\n450,5030\n", "plain.csv")
    features("EPSG:3857", pyproj.Proj(3857)(lon, lat))
    assert run(f"fit box {GIVEN} --at {at} -o a.csv -o a.npz", saved(data))[::2] == (0, "")
    assert run(f"eval a.npz {at} -o b.csv")[::2] == (0, "")
    assert [pd.read_csv(name).v[0] for name in ("a.csv", "b.csv")] == pytest.approx([0.3, 0.3], abs=1e-5)


def test_later_files_take_the_unit_of_the_first(run):
    saved(grid(STEPS, STEPS, attributes=projected("km")))
    saved(grid(1e3 + 1e3 * STEPS, 1e3 * STEPS, attributes=projected("m")), "b.nc")
    assert run(f"fit box a.nc b.nc {GIVEN} -o a.npz")[0] == 0
    assert_allclose(mra.load_field("a.npz").space.surface.bounds, [[0, 2], [0, 1]])


def test_a_false_origin_that_can_only_be_metres(run):
    mapping = {name: own for name, own in pyproj.CRS(32633).to_cf().items() if name != "crs_wkt"}
    data = grid(500 + STEPS, 5000 + STEPS, attributes=projected("km"), mapping=mapping)
    assert "taken to be in metres" in run(f"fit box {GIVEN} -o a.tif", saved(data))[2]
    with rasterio.open("a.tif") as out:
        assert pyproj.Proj(out.crs.to_wkt())(*out.xy(0, 0), inverse=True)[0] == pytest.approx(15)


def test_the_long_form_of_a_grid_mapping(run):
    data = grid(
        4e5 + STEPS, 1e5 + STEPS, ("x", "y"), projected("m"), pyproj.CRS(27700).to_cf(), "old: lat lon crs: x y"
    )
    lon, lat = np.meshgrid(STEPS, 50 + STEPS)
    data = data.assign(old=((), 0, pyproj.CRS(4277).to_cf()), lon=(("y", "x"), lon), lat=(("y", "x"), lat))
    for surface, code in {"box": 27700, "sphere": 4277}.items():
        assert run(f"fit {surface} {GIVEN} -o a.npz", saved(data))[0] == 0
        assert mra.load_field("a.npz").report["epsg"] == code


def test_a_mapping_that_cannot_be_used_is_named():
    mapping = {"grid_mapping_name": "lambert_conformal_conic"}
    assert "lacks 'standard_parallel'" in taken(saved(grid(STEPS, STEPS, mapping=mapping)))[3]
    assert "no length" in taken(saved(grid(STEPS, STEPS, attributes=projected("K"), mapping=POLAR)))[3]


@pytest.mark.parametrize("unit", ["", "meters"])
def test_lengths_that_are_called_lon_and_lat(run, unit):
    data = grid(4e5 + STEPS, 1e5 + STEPS, ("lon", "lat"), 2 * [{"units": unit}], pyproj.CRS(7405).to_cf())
    written("lon,lat\n400000.5,100000.3\n", "at.csv")
    assert run(f"fit box {GIVEN} --at at.csv -o a.csv -o a.npz", saved(data))[0] == 0
    assert pd.read_csv("a.csv").v[0] == pytest.approx(0.3, abs=1e-5)
    assert mra.load_field("a.npz").report["epsg"] == 27700


def test_x_and_y_in_a_geographic_system():
    frame = taken(saved(grid(STEPS, 50 + STEPS, mapping={"spatial_ref": pyproj.CRS(4326).to_wkt()})))[2]
    assert list(frame) == ["lon", "lat", "v"]


def test_the_place_of_a_satellite_is_not_that_of_its_picture():
    data = grid(STEPS / 9, STEPS / 8, attributes=projected("rad"), mapping=SATELLITE)
    data = data.assign(below_a=((), -75.0, {"units": "degrees_east"}), below_b=((), 0.0, {"units": "degrees_north"}))
    assert_allclose(taken(saved(data))[0][-1], [1 / 9, 1 / 8])


def test_a_pole_in_radians_of_single_precision():
    lat = np.float32(np.pi / 2 * STEPS)
    points, _, _, said = taken(saved(grid(STEPS, lat, ("lon", "lat"), 2 * [{"units": "radians"}])))
    assert (points[-1, 1], said) == (pytest.approx(90, abs=1e-12), "")


def test_a_unit_in_the_name_of_a_column(run):
    x, y = np.meshgrid(400 + STEPS, 5000 + STEPS)
    pd.DataFrame({"x (km)": x.ravel(), "y (km)": y.ravel(), "v": 0.5}).to_csv("a.csv", index=False)
    assert run(f"fit box a.csv {GIVEN} --crs esri:102003 -o a.tif -o a.nc")[0] == 0
    with rasterio.open("a.tif") as out:
        assert out.xy(0, 0) == pytest.approx((400e3, 5001e3))
    assert xr.load_dataset("a.nc").x.units == "km"


@pytest.mark.parametrize(("calendar", "last"), [("360_day", "2000-02-30"), ("noleap", "2000-03-01")])
def test_a_calendar_reaches_the_results(run, calendar, last):
    data = grid(STEPS, STEPS, ("lon", "lat"))
    time = {"units": "days since 2000-01-01", "calendar": calendar}
    assert set(taken(saved(data.assign_coords(time=((), 59.0, time))))[2].time) == {last}
    data = xr.concat([data, data + 1], "time").assign_coords(time=("time", [0.5, 59], time))
    assert run(f"fit box {GIVEN} --by time -o a.npz -o b.nc", saved(data))[0] == 0
    for out in xr.load_dataset("b.nc"), mra.load_field("a.npz").to_xarray():
        assert [date.isoformat() for date in out.time.values] == ["2000-01-01T12:00:00", f"{last}T00:00:00"]
        assert out.time.dt.calendar == calendar
        assert_allclose(out.v[:, 0, 0], [0, 1], atol=1e-5)


@pytest.mark.parametrize("stated", [{"units": "months since 2000-01-01"}, {"units": "hPa", "positive": "down"}])
def test_the_unit_of_a_series_reaches_the_results(run, stated):
    data = grid(STEPS, STEPS, ("lon", "lat"))
    data = xr.concat([data, data + 1], "k").assign_coords(k=("k", [1.5, 7], stated))
    assert run(f"fit box {GIVEN} --by k -o b.nc", saved(data))[0] == 0
    out = xr.load_dataset("b.nc", decode_times=False)
    assert (out.k.attrs, list(out.k.values)) == (stated, [1.5, 7])


@pytest.mark.parametrize("repeats", [True, False])
def test_a_stated_height_is_an_axis_where_places_repeat(repeats):
    lon = [0, 0, 1, 1] if repeats else [0, 1, 2, 3]
    places = {"lon": ("obs", lon), "lat": ("obs", lon), "h": ("obs", [2.5, 10, 2.5, 10], {"positive": "up"})}
    _, values, _, said = taken(saved(xr.Dataset({"v": ("obs", STEPS[:4])}, places)))
    assert (list(values), "'h'" in said) == (["v"], repeats)


def features(crs, corner):
    points = [[corner[0] + a, corner[1] + b] for a in STEPS for b in STEPS]
    rows = [{"geometry": {"type": "Point", "coordinates": point}, "properties": {"v": 0.5}} for point in points]
    crs = {"type": "name", "properties": {"name": crs}} if isinstance(crs, str) else crs
    return written(json.dumps({"type": "FeatureCollection", "crs": crs, "features": rows}), "a.geojson")


@pytest.mark.parametrize(
    ("crs", "first", "code"),
    [
        ("urn:ogc:def:crs:EPSG::6365", "lon", "EPSG:6365"),
        ("urn:ogc:def:crs:EPSG::4087", "x", "EPSG:4087"),
        ("urn:ogc:def:crs:OGC:1.3:CRS84", "lon", ""),
        ("CRS:84", "lon", ""),
        ("EPSG:4979", "lon", ""),
        ("EPSG:7405", "x", "EPSG:27700"),
        ("urn:ogc:def:crs:EPSG::900913", "x", "EPSG:900913"),
        ("urn:ogc:def:crs:ESRI::104903", "lon", "ESRI:104903"),
        ({"type": "EPSG", "properties": {"code": 31467}}, "x", "EPSG:31467"),
    ],
)
def test_the_system_of_geojson(run, crs, first, code):
    assert run(f"fit box {GIVEN} -o a.npz -o a.tif", features(crs, (10, 50)))[0] == 0
    coordinates = mra.load_field("a.npz").coordinates
    assert (coordinates.roles[0], coordinates.crs) == (first, code)
    with rasterio.open("a.tif") as out:
        system, expected = pyproj.CRS(out.crs.to_wkt()), pyproj.CRS(code or 4326)
        assert (system.is_geographic, out.xy(0, 0)) == (first == "lon", pytest.approx((10, 51)))
        assert system.ellipsoid.semi_major_metre == expected.ellipsoid.semi_major_metre


def test_geojson_in_grads_from_paris():
    assert_allclose(taken(features("EPSG:4807", (0, 50)))[0][[0, -1]], [[2.33722917, 45], [3.23722917, 45.9]])


@pytest.mark.parametrize(("crs", "cause"), [("foo", "unknown coordinate system"), ("EPSG:4326", "beyond their range")])
def test_geojson_whose_system_does_not_fit(crs, cause):
    _, _, frame, said = taken(features(crs, (4e5, 5e6)))
    assert (frame.columns[0], cause in said) == ("x", True)


def test_a_saved_field_does_not_need_its_report(run):
    data = grid(STEPS, STEPS, attributes=projected("km"), mapping=pyproj.CRS(32633).to_cf())
    assert run(f"fit box {GIVEN} -o a.npz", saved(data))[0] == 0
    field = mra.load_field("a.npz")
    assert [field.report.pop(key) for key in ("epsg", "coordinates", "axes")] == [
        32633,
        ["x", "y"],
        {"x": "x", "y": "y"},
    ]
    field.save(Path("b.npz"))
    coordinates = mra.load_field("b.npz").coordinates
    assert (coordinates.crs, [axis.label for axis in coordinates.axes]) == ("EPSG:32633", ["x (km)", "y (km)"])


def test_winds_along_a_rotated_grid_are_not_taken_for_east_and_north_in_silence(run):
    attributes = [{"units": "degrees", "standard_name": f"grid_{name}"} for name in ("longitude", "latitude")]
    data = grid(8 * STEPS, 8 * STEPS, ("rlon", "rlat"), attributes, POLE)
    data["u"] = data.v.copy()
    assert "true east" in run(f"fit sphere {GIVEN} --vector u,v", saved(data))[2]
    data.u.attrs["standard_name"], data.v.attrs["standard_name"] = "eastward_wind", "northward_wind"
    assert "true east" not in run(f"fit sphere {GIVEN} --vector u,v", saved(data))[2]


def test_degrees_that_a_file_calls_x_and_y_take_points_of_those_names(run):
    data = grid(10 + STEPS, 50 + STEPS, ("x", "y"), [{}, {}], pyproj.CRS(4326).to_cf())
    Path("at.csv").write_text("x,y\n10.5,50.25\n")
    assert run(f"fit box {GIVEN} --at at.csv -o b.csv", saved(data))[0] == 0
    assert pd.read_csv("b.csv").v[0] == pytest.approx(data.v.sel(x=10.5, y=50.25).item())
