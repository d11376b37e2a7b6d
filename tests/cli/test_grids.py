"""--region, --spacing and --adaptive."""

import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import pyvista as pv
from numpy.testing import assert_allclose
from scipy.io import netcdf_file

import manifoldmra as mra


@pytest.fixture
def height(run):
    mra.project(mra.Space(mra.Sphere(), 3), lambda points: points[:, 2]).save("z.npz")
    return "z.npz"


def axes_of(path):
    with netcdf_file(path, mmap=False) as file:
        return {name: variable.data.copy() for name, variable in file.variables.items()}


@pytest.mark.parametrize(
    ("flags", "lon", "lat"),
    [
        ("--region -10/5/-34/-22 --spacing 0.5", (-10, 5, 31), (-34, -22, 25)),
        ("--region 170/-170/0/10 --spacing 2/5", (170, 190, 11), (0, 10, 3)),
        ("--spacing 10", (-180, 170, 36), (-90, 90, 19)),
        ("--region 0/30/0/30", (0, 30, 301), (0, 30, 301)),
        ("", (-180, 179, 360), (-90, 90, 181)),
    ],
)
def test_a_grid_has_the_nodes_that_were_asked_for(run, height, flags, lon, lat):
    assert run(f"eval {height} {flags} -o g.nc") == (0, "", "")
    grid = axes_of("g.nc")
    assert_allclose(grid["lon"], np.linspace(*lon), atol=1e-10)
    assert_allclose(grid["lat"], np.linspace(*lat), atol=1e-10)
    assert_allclose(grid["value"].T - np.sin(np.radians(grid["lat"])), 0, atol=1e-4)


def test_a_grid_goes_into_tables_and_surfaces_too(run, height):
    table = pd.read_csv(io.StringIO(run(f"eval {height} --region 0/2/10/11 --spacing 1")[1]))
    assert table[["lon", "lat"]].to_numpy().tolist() == [[0, 10], [1, 10], [2, 10], [0, 11], [1, 11], [2, 11]]
    run(f"eval {height} --region 0/2/10/11 --spacing 1 -o g.vtp")
    assert_allclose(pv.read("g.vtp").points, mra.lonlat(table.lon, table.lat), atol=1e-6)
    assert_allclose(pv.read("g.vtp")["value"], table.value)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--region 0/1/2", "takes 4 numbers"),
        ("--region a/b", "takes numbers"),
        ("--region 0/1/5/2", "low to high"),
        ("--region 0/10/0/95", "within ±90"),
        ("--region 0/1/0/1 --spacing 0.3", "ends must be nodes"),
        ("--spacing 0", "positive"),
        ("--spacing 1e-5", "up to 100,000,000"),
        ("sites.csv --spacing 1", "no output holds one"),
    ],
)
def test_a_bad_grid_is_named(run, height, flags, words):
    Path("sites.csv").write_text("lon,lat\n1,2\n")
    status, _, message = run(f"eval {height} {flags}")
    assert status == 2
    assert words in message


@pytest.mark.slow
def test_a_town_from_the_command_line(run):
    lon, lat = np.random.default_rng(0).uniform(0, 0.1, (2, 300))
    values = np.sin(50 * lon) * np.cos(40 * lat) + 0.01 * np.random.default_rng(1).normal(size=300)
    pd.DataFrame({"lon": lon + 8, "lat": lat + 50, "t": values}).to_csv("t.csv", index=False)
    status, words, warning = run("fit sphere t.csv -o t.npz -o t.nc")
    assert status == 0
    assert "times finer where" in words
    assert "--region and --spacing" in warning
    assert "--settings FIELD.npz" in words
    facts = json.loads(run("fit sphere t.csv --settings t.npz -o again.npz --json")[1])["fields"]["t"]
    assert facts["adaptive"]["levels"][1] > 10
    assert_allclose(mra.load_field("again.npz").coefficients, mra.load_field("t.npz").coefficients, atol=1e-9)

    assert "adapted" not in run("fit box t.csv --adaptive no -o b.npz")[1]
    assert "outside" in run("eval b.npz --region 8.02/8.2/50.02/50.08 --spacing 0.02 -o b.nc")[2]
    grid = axes_of("b.nc")
    truth = np.sin(50 * (grid["lon"] - 8)) * np.cos(40 * (grid["lat"][:, None] - 50))
    assert_allclose(grid["t"], np.where(grid["lon"] < 8.099, truth, np.nan), atol=0.02)
