"""The kinds of values, and series, from the command line."""

import json

import numpy as np
import pandas as pd
import pytest
import pyvista as pv
import xarray as xr
from shapes import MESHES, TETRAHEDRON

import manifoldmra as mra
from manifoldmra.samples.labels import Labels

GIVEN = "--level 1 --smoothing 1e-9"
SITES = pd.DataFrame(np.random.default_rng(0).uniform(0, 5, (40, 2)), columns=["x", "y"])


def test_east_and_north_come_back_so_at_the_poles_too(run):
    def wind(lon, lat):  # along the x axis, as far as the surface allows
        east, north = np.radians(lon), np.radians(lat)
        return pd.DataFrame({"lon": lon, "lat": lat, "u": -np.sin(east), "v": -np.sin(north) * np.cos(east)})

    wind(*np.random.default_rng(0).uniform([0, -90], [360, 90], (600, 2)).T).to_csv("a.csv", index=False)
    expected = wind(np.array([0, 90, 200, 30.0]), np.array([90, 90, -90, 10.0]))
    expected[["lon", "lat"]].to_csv("at.csv", index=False)
    status, said, _ = run("fit sphere a.csv --vector u,v --level 2 --smoothing 1e-9 -o a.npz --json")
    assert status == 0
    assert {name: round(own["mean"], 2) for name, own in json.loads(said)["fields"].items()} == {"u": 0, "v": 0}
    assert run("eval a.npz at.csv --std --gradient -o b.csv")[0] == 0
    found = pd.read_csv("b.csv")
    assert found[["u", "v"]].to_numpy() == pytest.approx(expected[["u", "v"]].to_numpy(), abs=0.01)
    assert found.divergence.to_numpy() == pytest.approx(-2 * mra.lonlat(found.lon, found.lat)[:, 0], abs=0.05)
    assert found.u_std.equals(found.v_std)
    node = mra.load_field("a.npz").to_xarray(spacing=10).sel(lon=30, lat=10)
    assert [float(node.u), float(node.v)] == pytest.approx([expected.u[3], expected.v[3]], abs=0.01)


def test_covariates_come_from_the_tables_and_groups_are_not_fitted(run):
    height, line = np.random.default_rng(1).uniform(0, 900, 40), np.arange(40) % 4
    SITES.assign(height=height, line=line, t=SITES.x - height / 100 + line).to_csv("a.csv", index=False)
    status, said, _ = run(f"fit box a.csv --covariate height --group line {GIVEN} -o a.npz")
    assert status == 0
    assert "-0.01 ± " in said
    assert "4 with the spread 1.29" in said
    pd.DataFrame({"x": [2], "y": [2], "Height": [300]}).to_csv("at.csv", index=False)
    assert run("eval a.npz at.csv -o b.csv")[0] == 0
    assert pd.read_csv("b.csv").t[0] == pytest.approx(2 - 3 + 1.5, abs=1e-3)
    SITES.to_csv("bare.csv", index=False)
    for line in ("eval a.npz bare.csv", "fit box a.csv --covariate height --at bare.csv"):
        assert "covariate 'height'" in run(line)[2]
    assert "mean of the samples" in run("eval a.npz -o a.nc")[2]


def test_bounds_a_period_and_a_force(run):
    SITES.assign(t=(SITES.x - 3).clip(-1, 0)).to_csv("a.csv", index=False)
    assert run(f"fit box a.csv --bounds -1,0 {GIVEN} -o b.csv")[0] == 0
    assert pd.read_csv("b.csv").t.agg(["min", "max"]).tolist() == pytest.approx([-1, 0])
    SITES.assign(t=(SITES.x - SITES.x.agg(["min", "max"]).mean() + 23) % 24).to_csv("a.csv", index=False)
    assert json.loads(run(f"fit box a.csv --period 24 {GIVEN} --json")[1])["fields"]["t"]["mean"] == pytest.approx(
        23, 1e-3
    )
    pv.PolyData.from_regular_faces(*TETRAHEDRON).save("body.stl")
    points = mra.load("body.stl").sample(2000, seed=0)
    pd.DataFrame(points, columns=list("xyz")).assign(p=points[:, 1]).to_csv("p.csv", index=False)
    force = json.loads(run(f"fit body.stl p.csv --normal {GIVEN} --json")[1])["fields"]["p"]["normal_integral"]
    assert force == pytest.approx([0, 1 / 6, 0], abs=1e-4)


def days(count, share=1.0):
    tables = (SITES.assign(date=f"{day + 10}/02/2020", t=day + SITES.x) for day in range(count))
    return pd.concat(tables).sample(frac=share, random_state=0)


@pytest.mark.parametrize(("share", "options"), [(0.9, ""), (1.0, f"{GIVEN} --robust")], ids=["changing", "fixed"])
def test_each_date_has_its_own_field(run, share, options):
    days(8, share).to_csv("a.csv", index=False)
    SITES[:3].assign(date=["2020-02-12", "17/02/2020", "2021-01-01"]).to_csv("at.csv", index=False)
    status, _, messages = run(f"fit box a.csv --by date -o a.npz {options}")
    assert (status, [line for line in messages.splitlines() if not line.startswith("Compiling")]) == (0, [])
    assert "1 rows of at.csv have a 'date' with no field" in run("eval a.npz at.csv -o b.csv")[2]
    assert (pd.read_csv("b.csv").t - SITES.x[:3]).tolist() == pytest.approx([2, 7, np.nan], abs=0.01, nan_ok=True)
    assert run("eval a.npz --region 1/4/1/4 --spacing 1 --std -o a.nc -o a.vtp -o grid.csv")[0] == 0
    with xr.open_dataset("a.nc") as grid:
        assert (grid.date == pd.date_range("2020-02-10", periods=8)).all()
        assert grid.t.sel(x=3, y=2).values == pytest.approx(3 + np.arange(8), abs=0.01)
        xr.testing.assert_allclose(mra.load_field("a.npz").to_xarray((1, 4, 1, 4), 1).t, grid.t)
    assert pv.read("a.vtp")["t 2020-02-11"] == pytest.approx(1 + pv.read("a.vtp").points[:, 0], abs=0.01)
    assert pd.read_csv("grid.csv").groupby("date").t.mean().to_numpy() == pytest.approx(2.5 + np.arange(8), abs=0.01)


def test_a_label_with_too_few_samples_does_not_stop_the_others(run):
    table = pd.concat(
        [SITES.assign(run="é", u=1, v=2), SITES[:1].assign(run="b", u=0, v=0), SITES.assign(run="c", u=3, v=4)]
    )
    table.to_csv("a.csv", index=False)
    status, _, said = run(f"fit box a.csv --by run --vector u,v {GIVEN} -o a.nc -o a.npz")
    assert status == 0
    assert "For b: " in said
    with xr.open_dataset("a.nc") as grid:
        found = grid.v.sel(run=["b", "c", "é"]).mean(["x", "y"]).values
    assert found == pytest.approx([np.nan, 4, 2], nan_ok=True)
    found = mra.load_field("a.npz").to_xarray().v.sel(run=["b", "c", "é"]).mean(["x", "y"]).values
    assert found == pytest.approx([np.nan, 4, 2], nan_ok=True)


def test_the_warning_about_pooled_dates_points_to_by(run):
    days(2).to_csv("a.csv", index=False)
    assert "--by date" in run(f"fit box a.csv {GIVEN}")[2]


@pytest.mark.parametrize(
    ("cells", "texts"),
    [
        (["10", "9.0", " 9", None], ["9", "10"]),
        (["1.1", "1.10", "NA"], ["1.1", "1.10"]),
        (["NA", "ZA", ""], ["NA", "ZA"]),
        (pd.date_range("2020-01-01", periods=2, tz="+09:00"), ["2020-01-01", "2020-01-02"]),
        ([20200102, 20191231], ["2019-12-31", "2020-01-02"]),
        (["01/13/2020", "01/02/2020"], ["2020-01-02", "2020-01-13"]),
        (["2020-01-01T12:00+02:00", "2020-01-01"], ["2020-01-01", "2020-01-01T10:00:00"]),
        (["3 Feb 2020", "14 Jan 2020"], ["2020-01-14", "2020-02-03"]),
    ],
)
def test_labels_are_in_their_natural_order(cells, texts):
    assert Labels.of("when", pd.Series(cells)).texts == texts


def test_dates_that_read_either_way_are_not_guessed():
    with pytest.warns(mra.DataWarning, match="day or the month first"):
        assert not Labels.of("when", pd.Series(["01/02/2020", "01/03/2020"])).are_dates


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ("box a.csv --bounds 0", "LOW,HIGH"),
        ("box a.csv --vector t,t", "different columns"),
        ("box a.csv --vector t,z --value t", "does not go with --value"),
        ("box a.csv --period 1 --normal", "does not go with"),
        ("box a.csv --value t --covariate t", "named twice"),
        ("box a.csv --by when", "no column 'when'"),
        (f"{MESHES / 'bracket.obj'} a.csv --vector t,u", "takes X,Y,Z"),
    ],
)
def test_options_that_do_not_go_together_are_refused(run, options, reason):
    SITES.assign(z=SITES.x * SITES.y, t=SITES.x, u=SITES.y).to_csv("a.csv", index=False)
    status, _, said = run(f"fit {options}")
    assert status == 2
    assert reason in said


def test_the_settings_of_a_series_repeat_each_date(run):
    noise = np.random.default_rng(1).normal(size=(3, len(SITES)))
    days = [SITES.assign(day=day, t=np.sin(SITES.x) + 0.03 * 4**day * noise[day]) for day in range(3)]
    pd.concat(days).to_csv("all.csv", index=False)
    pd.concat(days[1:]).to_csv("late.csv", index=False)
    assert run("fit box all.csv --by day -o all.npz")[0] == 0
    assert run("fit box late.csv --by day --settings all.npz -o late.npz")[0] == 0

    first, again = mra.load_field("all.npz"), mra.load_field("late.npz")
    assert len(set(first.settings["smoothing"])) == 3
    assert again(SITES.to_numpy()) == pytest.approx(first(SITES.to_numpy())[:, 1:])
    assert again.std(SITES.to_numpy()) == pytest.approx(first.std(SITES.to_numpy())[:, 1:])
    assert "series with no day '0'" in run("fit box all.csv --by day --settings late.npz")[2]
