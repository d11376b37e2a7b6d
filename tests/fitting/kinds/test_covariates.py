"""Covariates that the field looks up, and those that are classes."""

import pickle

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from pyproj import CRS, Transformer
from scipy.interpolate import RegularGridInterpolator
from shapes import surface

import manifoldmra as mra

SQUARE, GIVEN = mra.Box([(0, 1), (0, 1)]), {"level": 1, "smoothing": 1e-3}
POINTS, PROBES = SQUARE.sample(120, seed=0), SQUARE.sample(40, seed=1)
NOISE = np.random.default_rng(2).normal(0, 0.1, 120)
AXIS = np.linspace(0, 1, 49)
HEIGHT = xr.DataArray(np.random.default_rng(0).normal(size=(49, 49)), {"x": AXIS, "y": AXIS})
HEIGHT_AT = RegularGridInterpolator((AXIS, AXIS), HEIGHT.values)
ROCK = np.random.default_rng(1).choice(["chalk", "clay", "sand"], 120)


def fitted(values, covariates, points=POINTS, on=SQUARE):
    return mra.fit(on, points, values, covariates=covariates, **GIVEN)


def loaded(field, folder):
    field.save(folder / "field.npz")
    return mra.load_field(folder / "field.npz")


def in_degrees(points):
    return np.degrees(np.arctan2(points[:, 1], points[:, 0])), np.degrees(np.arcsin(points[:, 2]))


def test_a_grid_gives_what_its_column_gives_also_after_saving(tmp_path):
    values = POINTS[:, 0] + 3 * HEIGHT_AT(POINTS) + NOISE
    field, by_column = fitted(values, {"h": HEIGHT[::-1].T}), fitted(values, {"h": HEIGHT_AT(POINTS)})
    expected, errors = by_column(PROBES, HEIGHT_AT(PROBES)), by_column.std(PROBES, covariates=HEIGHT_AT(PROBES))
    again = mra.fit(SQUARE, POINTS, values, **loaded(field, tmp_path).settings)
    for own in (field, loaded(field, tmp_path), pickle.loads(pickle.dumps(field)), again):
        assert own(PROBES) == pytest.approx(expected)
        assert own.std(PROBES) == pytest.approx(errors, rel=1e-4)
    assert field(da.from_array(PROBES, 15)).compute() == pytest.approx(expected)
    assert field(PROBES, {"h": 2}) == pytest.approx(by_column(PROBES, 2))
    assert (field.covariate_names, field.needed_covariates, by_column.needed_covariates) == (["h"], [], ["h"])
    slopes = [(field(PROBES + step) - field(PROBES - step)) / 2e-8 for step in 1e-8 * np.eye(2)]
    assert field.gradient(PROBES) == pytest.approx(np.transpose(slopes), rel=1e-4)
    grid = field.to_xarray(spacing=0.25)["value"]
    assert grid.sel(x=0.25, y=0.75) == pytest.approx(field([[0.25, 0.75]])[0])


def test_integrals_and_their_errors_resolve_a_fine_grid():
    axis, corner = np.linspace(0, 1, 129), shapely.box(0, 0, 0.25, 0.5)
    fine = xr.DataArray(np.random.default_rng(0).lognormal(0, 1, (129, 129)), {"x": axis, "y": axis})
    fine[3, 60:63] = 3000  # a ridge that lies between the samples, and between the nodes that the splines need
    values = 3 * RegularGridInterpolator((axis, axis), fine.values)(POINTS) + NOISE
    # So stiff a field is a constant. Its mean is then its value at the covariate's mean, and has the same error.
    field = mra.fit(SQUARE, POINTS, values, covariates={"h": fine}, level=1, smoothing=1e5, order=1)
    for where, part, area in ((None, fine, 1), (corner, fine[:33, :65], 0.125)):
        mean = float(part.integrate(["x", "y"])) / area
        assert field.integrate(where) == pytest.approx(area * field([[0.5, 0.5]], mean)[0], rel=0.01)
        assert field.integral_std(where) == pytest.approx(area * field.std([[0.5, 0.5]], False, mean)[0], rel=0.01)
    assert field.by_region({"a": corner}).loc["a", "integral"] == pytest.approx(field.integrate(corner))


def test_a_small_polygon_is_resolved_on_a_grid_that_is_too_fine_for_the_whole_surface(monkeypatch):
    monkeypatch.setattr("manifoldmra.field.kinds.resolving.MOST_NODES_OF_REGIONS", 1000)
    field, part = fitted(HEIGHT_AT(POINTS), {"h": HEIGHT}), HEIGHT[:7, :7]
    table = field.by_region({"a": shapely.box(0, 0, 0.125, 0.125)})
    assert table.loc["a", "mean"] == pytest.approx(64 * float(part.integrate(["x", "y"])), abs=0.005)
    with pytest.warns(mra.DataWarning, match="about one cell in 4 along each axis"):
        field.integrate(shapely.box(0, 0, 1, 1))


@pytest.mark.parametrize(("code", "fate"), [(-9999, "taken as a number"), (1e20, "taken as missing")])
def test_a_code_that_a_raster_does_not_declare_is_named(code, fate):
    coded = HEIGHT.copy()
    coded[0, 0] = code  # where no sample lies
    with pytest.warns(mra.DataWarning, match=f"'h' holds .* in 1 of its cells.* {fate}"):
        fitted(NOISE, {"h": coded})


@pytest.mark.slow
def test_draws_areas_and_arithmetic_keep_the_grid(tmp_path):
    field = fitted(3 * HEIGHT_AT(POINTS) + NOISE, {"h": HEIGHT})
    draws = field.draw(400, seed=0)
    assert draws(PROBES).mean(axis=1) == pytest.approx(field(PROBES), abs=0.02)
    assert draws(PROBES).std(axis=1) == pytest.approx(field.std(PROBES), rel=0.2)
    assert draws.integrate().std() == pytest.approx(field.integral_std(), rel=0.15)
    assert field.area_above(1)[0] == pytest.approx(np.mean(3 * HEIGHT_AT(SQUARE.sample(10**5, seed=0)) > 1), abs=0.01)
    assert (2 * field + 1 - loaded(field, tmp_path))(PROBES) == pytest.approx(field(PROBES) + 1)
    with pytest.raises(mra.InputError, match="the same ones"):
        field + fitted(NOISE, {"h": HEIGHT + 1})


@pytest.mark.parametrize("lon", [np.arange(0, 360, 5.0), np.arange(-180, 181, 5.0), np.arange(177.5, -180, -5)])
def test_a_global_grid_is_periodic_on_the_sphere_and_on_a_map(lon, tmp_path):
    def truth(lon, lat):
        return np.cos(np.radians(lat)) ** 2 * np.sin(np.radians(3 * lon + 40))

    lat = np.arange(87.5, -90, -5)
    grid = xr.DataArray(truth(lon, lat[:, None]), {"latitude": lat, "longitude": lon})
    points = mra.Sphere().sample(120, seed=0)
    field = fitted(2 * truth(*in_degrees(points)), {"h": grid}, points, mra.Sphere())
    probes = {"lon": np.array([-179, 179, -1, 1, 359, 0, 70]), "lat": np.array([0, 10, 20, 30, -40, 90, -90])}
    assert field(probes) == pytest.approx(2 * truth(**probes), abs=0.04)
    assert np.abs((field.gradient(points) * points).sum(axis=1)).max() < 1e-9

    for west in (160, -20):
        samples = {"lon": west + 40 * POINTS[:, 0], "lat": 30 * POINTS[:, 1]}
        rough = grid + 100 * (np.abs((grid.longitude - west + 160) % 360 - 180) > 60)
        field = fitted(truth(**samples), {"h": rough}, samples, mra.Box([(west, west + 40), (0, 30)]))
        assert loaded(field, tmp_path)(samples) == pytest.approx(truth(**samples), abs=0.02)
        assert np.load(tmp_path / "field.npz")["kind.covariate.0.values"].size < 200  # of 2,600 cells


def test_a_raster_in_another_system_is_converted_or_refused(tmp_path):
    x, y = 490_000 + 1000 * AXIS**1.5 * 100, 5_530_000 + 130_000 * AXIS
    grid = xr.DataArray(HEIGHT.values, {"x": x, "y": y}).assign_coords(crs=((), 0, CRS(32633).to_cf()))
    grid.to_dataset(name="height").to_netcdf(tmp_path / "a.nc")
    samples = {"lon": 15 + POINTS[:, 0], "lat": 50 + POINTS[:, 1]}
    projected = np.transpose(Transformer.from_crs(4326, 32633, always_xy=True).transform(*samples.values()))
    values = RegularGridInterpolator((x, y), HEIGHT.values)(projected)
    for on in (mra.Box([(15, 16), (50, 51)]), mra.load(shapely.box(15, 50, 16, 51))):
        field = loaded(fitted(values, {"h": tmp_path / "a.nc"}, samples, on), tmp_path)
        assert field(samples) == pytest.approx(values, abs=1e-6)
    with pytest.raises(mra.InputError, match=r"'h' lies off the surface: it spans \[490000, 590000\]"):
        fitted(values, {"h": grid})
    with pytest.raises(mra.InputError, match="is in degrees, but"):
        fitted(values, {"h": HEIGHT.rename(x="lon", y="lat")}, 1000 * POINTS, mra.Box([(0, 1000), (0, 1000)]))


def test_gaps_in_a_raster_are_told_of():
    gappy, is_east = HEIGHT.where(HEIGHT.x < 0.76), POINTS[:, 0] > 0.75 + 1 / 96
    with pytest.warns(mra.DataWarning, match="dropped"):
        field = fitted(HEIGHT_AT(POINTS), {"h": gappy})
    assert field.report["dropped"] == is_east.sum()
    with pytest.warns(mra.DataWarning, match="'h' is missing in rows"):
        assert np.array_equal(np.isnan(field(POINTS)), is_east)
    with pytest.warns(mra.DataWarning, match="so the integral is NaN"):
        assert np.isnan([field.integrate(), field.integral_std()]).all()
    with pytest.warns(mra.DataWarning, match="'h' is missing on 24% of the surface"):
        assert np.isnan(field.gradient([[0.9, 0.5]])).all()
    with pytest.warns(mra.DataWarning, match="24% of the surface"):
        chosen = field.next_samples(4, PROBES)
    assert len(np.unique(chosen, axis=0)) == 4
    assert np.isfinite(field(chosen)).all()
    assert np.isfinite(field.integrate(shapely.box(0, 0, 0.7, 1)))


def test_lines_and_blocks_take_their_own_grids():
    line, profile = mra.Box([(0, 1)]), HEIGHT[:, 0].drop_vars("y")
    values = np.interp(POINTS[:, 0], AXIS, profile)
    assert fitted(values, profile, POINTS[:, 0], line)(AXIS) == pytest.approx(profile.values, abs=1e-6)
    block, cube = mra.Box([(0, 1)] * 3), HEIGHT * xr.DataArray([1.0, 3.0], {"z": [0, 1]})
    points = np.c_[POINTS, np.linspace(0, 1, 120)]
    field = fitted(HEIGHT_AT(POINTS) * (2 + 2 * points[:, 2]), {"a": cube, "b": HEIGHT}, points, block)
    assert [own["effect"] for own in field.report["effects"].values()] == pytest.approx([1, 1], abs=1e-6)


def test_another_field_is_a_covariate_on_its_surface_and_within_it(tmp_path):
    sphere = mra.Sphere()
    space = mra.Space(sphere, 3)
    globe = mra.Field(space, np.random.default_rng(0).normal(size=(space.dimension, 2)), names=["a", "b"])
    globe.save(tmp_path / "globe.npz")
    points = sphere.sample(120, seed=0)
    field = loaded(fitted(2 * globe(points)[:, 1], {"b": globe}, points, sphere), tmp_path)
    assert field.gradient(points) == pytest.approx(2 * globe.gradient(points)[:, 1], abs=1e-4)
    assert field.integrate() == pytest.approx(2 * globe.integrate()[1], abs=1e-4)

    samples, box = {"lon": 150 + 60 * POINTS[:, 0], "lat": 60 * POINTS[:, 1]}, mra.Box([(150, 210), (0, 60)])
    values = globe(samples)[:, 0]
    inner = fitted(values, {"h": f"{tmp_path / 'globe.npz'}:a"}, samples, box)
    outer = loaded(fitted(3 * values, {"inner": inner}, samples, box), tmp_path)
    assert pickle.loads(pickle.dumps(outer))(samples) == pytest.approx(3 * values, abs=1e-5)
    with pytest.raises(mra.InputError, match="lies off"):
        fitted(values, {"h": mra.fit(mra.Box([(5, 6), (5, 6)]), POINTS + 5, values, **GIVEN)})


def test_classes_have_the_effects_of_their_columns(tmp_path):
    values = POINTS[:, 0] + 5 * (ROCK == "clay") + 2 * HEIGHT_AT(POINTS) + NOISE
    field = loaded(fitted(values, {"rock": ROCK, "h": HEIGHT}), tmp_path)
    columns = {"chalk": 1.0 * (ROCK == "chalk"), "clay": 1.0 * (ROCK == "clay")}
    plain, effects = fitted(values, columns | {"h": HEIGHT}), field.report["effects"]
    clay, ones = {"rock": ["clay"]}, {"chalk": 0, "clay": 1}
    assert field(PROBES, clay) == pytest.approx(plain(PROBES, ones))
    assert field.std(PROBES, covariates=clay) == pytest.approx(plain.std(PROBES, covariates=ones), rel=1e-4)
    assert list(effects) == ["rock=chalk", "rock=clay", "rock=sand", "h"]
    assert effects["rock=clay"]["effect"] - effects["rock=sand"]["effect"] == pytest.approx(5, abs=0.06)
    assert effects["rock=sand"]["mean"] == pytest.approx(np.mean(ROCK == "sand"))
    assert effects["rock=clay"]["std"] == pytest.approx(0.1 * (1 / np.sum(ROCK == "clay") - 1 / 120) ** 0.5, rel=0.2)
    assert (field.needed_covariates, field.covariate_classes) == (["rock"], {"rock": ["chalk", "clay", "sand"]})
    assert "covariates" not in field.settings

    table = pd.DataFrame({"x": POINTS[:, 0], "y": POINTS[:, 1], "rock": ROCK})
    assert field(table) == pytest.approx(field(POINTS, ROCK))
    with pytest.warns(mra.DataWarning, match="at the samples' shares of rock"):
        at_shares = field.to_xarray(spacing=0.5)["value"].sel(x=0.5, y=0.5)
    assert field([[0.5, 0.5]], "clay") - float(at_shares) == pytest.approx(effects["rock=clay"]["effect"])
    with pytest.raises(mra.InputError, match="No sample had the class 'peat' of 'rock'"):
        field(PROBES, {"rock": "peat"})
    with pytest.warns(mra.DataWarning, match="'rock' is missing in rows 1, 2,"):
        assert np.isnan(field(PROBES[:3], {"rock": ["clay", None, ""]})).tolist() == [False, True, True]


def test_categories_and_booleans_are_classes_and_numbers_in_text_are_not():
    codes, is_wet = np.arange(120) % 3 * 5, ROCK == "clay"
    frame = pd.DataFrame({"zone": pd.Categorical(codes, [0, 5, 10, 15]), "wet": is_wet, "t": NOISE.astype(str)})
    field = fitted(7 * (codes == 5) + 2 * is_wet + NOISE, frame)
    assert field.covariate_classes == {"zone": ["0", "5", "10"], "wet": ["False", "True"]}
    assert field.report["effects"]["wet"]["effect"] == pytest.approx(2)
    assert field(PROBES, {"zone": 5.0, "wet": True, "t": 1}) == pytest.approx(10)
    assert field(PROBES, {"zone": 10, "wet": 0.5, "t": 0}) == pytest.approx(1)


def test_a_class_needs_a_sample():
    values = np.where(ROCK == "chalk", np.nan, 1.0 * (ROCK == "clay"))
    with pytest.warns(mra.DataWarning, match="dropped"):
        assert fitted(values, {"rock": ROCK}).covariate_classes == {"rock": ["clay", "sand"]}
    with (
        pytest.warns(mra.DataWarning, match="dropped"),
        pytest.raises(mra.InputError, match="'chalk' of 'rock' has no"),
    ):
        fitted(np.c_[values, NOISE], {"rock": ROCK})


def test_a_raster_of_classes_goes_by_the_nearest_cell(tmp_path):
    centres, codes = (np.arange(5) + 0.5) / 5, np.random.default_rng(0).choice([1, 2, 7], (5, 5))
    flags = xr.DataArray(
        codes, {"x": centres, "y": centres}, attrs={"flag_values": [1, 2, 7], "flag_meanings": "a b c"}
    )
    is_b = (codes == 2)[tuple((5 * POINTS).astype(int).T)]
    for grid in (flags, flags.copy(data=np.array(list(" ab    c"))[codes]).drop_attrs()):
        field = loaded(fitted(4.0 * is_b, {"cover": grid}), tmp_path)
        assert field(POINTS) == pytest.approx(4.0 * is_b, abs=1e-6)
        assert field(PROBES, {"cover": "b"}) == pytest.approx(4)
    assert field.integrate() == pytest.approx(4 * np.mean(codes == 2), abs=0.005)
    assert field.gradient(PROBES) == pytest.approx(0, abs=1e-5)

    is_west = POINTS[:, 0] < 0.8
    field = fitted(NOISE[is_west], {"cover": flags.where(flags.x < 0.8, 9)}, POINTS[is_west])
    with pytest.warns(mra.DataWarning, match="a class that no sample had, in row 0"):
        assert np.isnan(field([[0.9, 0.5]]))


def test_a_mesh_gives_classes_of_its_faces_and_vertices(tmp_path):
    plain = surface("genus_two")
    mesh, generator = mra.Mesh.from_state(plain.state()), np.random.default_rng(0)
    mesh.cell_data["paint"] = paint = generator.choice(["red", "blue"], len(mesh.faces))
    mesh.point_data["side"] = side = generator.choice(["in", "out"], len(mesh.vertices))
    points = np.einsum("k,nkc->nc", [0.6, 0.2, 0.2], mesh.vertices[mesh.faces])
    values = 2.0 * (paint == "red") + (side == "in")[mesh.faces[:, 0]]
    options = {"covariates": {"colour": "paint", "side": "side"}, "level": 0, "smoothing": 1.0, "order": 1}
    field = loaded(mra.fit(mesh, points[::9], values[::9], **options), tmp_path)
    assert field(points) == pytest.approx(values, abs=1e-6)
    assert mra.fit(field.space.surface, points[::9], values[::9], **field.settings)(points) == pytest.approx(
        values, abs=1e-6
    )
