"""Regions, chances, draws and polygons, from the command line."""

import json
from pathlib import Path

import nibabel as nib
import numpy as np
import pandas as pd
import pyproj
import pytest
import pyvista as pv
import xarray as xr
from numpy.testing import assert_allclose

import manifoldmra as mra

GIVEN = "--level 1 --smoothing 1e-6"
UNIT = np.r_[[(0, 0), (1, 1)], np.random.default_rng(0).random((80, 2))]
ROWS = pd.DataFrame(UNIT, columns=["x", "y"]).assign(t=UNIT[:, 0] + np.random.default_rng(1).normal(0, 0.01, 82))


def write_rectangles(path, crs=None, **named):
    features = [
        {
            "type": "Feature",
            "properties": {"name": name},
            "geometry": {"type": "Polygon", "coordinates": [[(w, s), (e, s), (e, n), (w, n), (w, s)]]},
        }
        for name, (w, e, s, n) in named.items()
    ]
    stated = {"crs": {"type": "name", "properties": {"name": crs}}} if crs else {}
    Path(path).write_text(json.dumps({"type": "FeatureCollection", "features": features} | stated))


def test_polygons_widen_a_box_unless_they_reach_far(run):
    ROWS.to_csv("a.csv", index=False)
    write_rectangles("near.geojson", west=(0, 0.5, 0, 1), east=(0.5, 1.2, 0, 1))
    _, said, warned = run(f"fit box a.csv {GIVEN} --regions near.geojson --json -o f.npz")
    facts = json.loads(said)
    rows = facts["fields"]["t"]["regions"]
    assert (facts["area"], rows["east"]["area"]) == pytest.approx((1.2, 0.7))
    assert rows["west"]["mean"] == pytest.approx(0.25, abs=3 * rows["west"]["mean_std"])
    assert "1.2 times as large" in warned
    assert json.loads(run("eval f.npz --regions near.geojson --json")[1])["fields"]["t"]["regions"] == rows
    assert f"{rows['west']['mean']:.6g} ± " in run("eval f.npz --regions near.geojson")[1]

    write_rectangles("far.geojson", west=(0, 0.5, 0, 1), away=(5, 6, 0, 1))
    _, said, warned = run(f"fit box a.csv {GIVEN} --regions far.geojson --json")
    assert (json.loads(said)["area"], json.loads(said)["fields"]["t"]["regions"]["away"]["mean"]) == (1, None)
    assert "'away' lies off the surface" in warned


def test_labels_come_from_an_array_or_with_their_names_from_a_file(run):
    plate = pv.Plane(i_resolution=9, j_resolution=9)
    plate["t"], plate["side"] = plate.points[:, 0], (sides := (plate.points[:, 0] > 0).astype(np.int32))
    plate.save("a.vtp")
    nib.freesurfer.write_annot("a.annot", sides, np.array([[9, 0, 0, 0], [0, 9, 0, 0]]), ["west", "east"])
    table = nib.gifti.GiftiLabelTable()
    for key, name in enumerate(["west", "east"]):
        table.labels.append(nib.gifti.GiftiLabel(key))
        table.labels[-1].label = name
    nib.save(nib.GiftiImage(labeltable=table, darrays=[nib.gifti.GiftiDataArray(sides, "label")]), "a.label.gii")

    rows = json.loads(run(f"fit a.vtp --value t {GIVEN} --regions side --json -o f.npz")[1])["fields"]["t"]["regions"]
    assert [rows[label]["mean"] for label in "01"] == pytest.approx([-0.25, 0.25], abs=0.01)
    for name in ("a.annot", "a.label.gii"):
        named = json.loads(run(f"eval f.npz --regions {name} --json")[1])["fields"]["t"]["regions"]
        assert (named["west"], named["east"]) == (pytest.approx(rows["0"]), pytest.approx(rows["1"]))
    Path("cut.annot").write_bytes(Path("a.annot").read_bytes()[:60])
    assert "cut short" in run("eval f.npz --regions cut.annot")[2]
    assert "none of the mesh's arrays" in run("eval f.npz --regions parcel")[2]


@pytest.mark.slow
def test_chances_and_draws_of_a_series(run):
    pd.concat([ROWS.assign(day="a"), ROWS.assign(day="b", t=ROWS.t + 0.25)]).to_csv("a.csv", index=False)
    pd.DataFrame({"x": [0.4, 0.4], "y": 0.5, "day": ["b", "a"]}).to_csv("at.csv", index=False)
    asked = "--above 0.5 --draws 2 --seed 3"
    said = run(f"fit box a.csv --by day {GIVEN} {asked} --at at.csv -o b.csv -o f.npz --json")[1]
    assert [own["area_above"] for own in json.loads(said)["fields"].values()] == pytest.approx([0.5, 0.75], abs=0.01)
    rows = pd.read_csv("b.csv")
    assert_allclose(rows[["t_above", "t_draw_0", "t_draw_1"]], [[1, 0.65, 0.65], [0, 0.4, 0.4]], atol=0.02)
    assert "t b: area above 0.5 is 0.7" in run(f"eval f.npz at.csv {asked} -o c.csv")[1]
    assert_allclose(pd.read_csv("c.csv").t_draw_1, rows.t_draw_1)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--noise -o b.csv", "needs one of them"),
        ("--noise --std", "no output holds any"),
        ("--draws 3 -o f.npz", "no output holds any"),
        ("--draws 0 -o b.csv", "number of draws"),
        ("--seed 1", "needs --draws"),
        ("--above nan", "finite"),
        ("--above 1 --period 2", "no order"),
    ],
)
def test_an_option_that_would_do_nothing_is_refused(run, options, cause):
    ROWS.to_csv("a.csv", index=False)
    status, _, said = run(f"fit box a.csv {options}")
    assert (status, cause in said) == (2, True)


def test_degrees_are_projected_onto_a_polygon(run):
    write_rectangles("lake.geojson", "EPSG:32633", lake=(5e5, 5e5 + 1000, 5e6, 5e6 + 1000))
    inner = 0.02 + 0.96 * UNIT
    lon, lat = pyproj.Transformer.from_crs(32633, 4326, always_xy=True).transform(*(1000 * inner + [5e5, 5e6]).T)
    pd.DataFrame({"lon": lon, "lat": lat, "t": np.sin(np.pi * inner).prod(axis=1)}).to_csv("a.csv", index=False)
    pd.DataFrame({"x": [5e5 + 500, 5e5], "y": 5e6 + 500}).to_csv("at.csv", index=False)
    assert run(f"fit lake.geojson a.csv {GIVEN} --boundary 0 --at at.csv -o b.csv -o f.npz")[0] == 0
    assert_allclose(pd.read_csv("b.csv").t, [1, 0], atol=0.02)
    lake, values = mra.load("lake.geojson"), pd.read_csv("a.csv").t
    in_metres = mra.fit(lake, 1000 * inner + [5e5, 5e6], values, level=1, smoothing=1e-6, boundary=0)
    assert mra.load_field("f.npz").integrate(km2=True) == pytest.approx(in_metres.integrate() / 1e6)
    assert run("eval f.npz --region 499500/501000/5000000/5001000 --spacing 500 -o a.nc -o a.tif -o c.csv") == (
        0,
        "",
        "",
    )
    with xr.open_dataset("a.nc") as grid:
        assert_allclose(grid.t.sel(y=5e6 + 500), [np.nan, 0, 1, 0], atol=0.02)
        assert_allclose(pd.read_csv("c.csv").t, grid.t.to_numpy().ravel())
    assert "Cut the polygon" in run("fit lake.geojson a.csv --mask lake.geojson")[2]
    assert "--crs converts nothing" in run("eval f.npz --crs 32634 -o a.tif")[2]


def test_covariates_come_from_a_raster_and_from_text(run):
    axis = np.linspace(0, 1, 11)
    height = xr.DataArray(np.random.default_rng(2).random((11, 11)), {"y": axis, "x": axis}, name="height")
    height.to_netcdf("height.nc")
    rock = np.random.default_rng(3).choice(["clay", "sand"], len(ROWS))
    at_samples = height.interp(x=("n", ROWS.x), y=("n", ROWS.y)).to_numpy()
    ROWS.assign(rock=rock, t=ROWS.t + 3 * at_samples + 5 * (rock == "clay")).to_csv("a.csv", index=False)
    pd.DataFrame({"x": 0.5, "y": 0.5, "rock": ["sand", "clay"]}).to_csv("at.csv", index=False)
    status, said, _ = run(f"fit box a.csv {GIVEN} --covariate height=height.nc --covariate rock --at at.csv -o b.csv")
    assert (status, "for rock=clay" in said) == (0, True)
    assert_allclose(pd.read_csv("b.csv").t, 0.5 + 3 * float(height[5, 5]) + np.array([0, 5]), atol=0.03)
    assert "no file 'gone.tif'" in run("fit box a.csv --value t --covariate height=gone.tif")[2]
