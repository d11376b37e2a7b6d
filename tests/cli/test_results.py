"""Results are those that were asked for, under names that their formats take."""

import io
import json
from pathlib import Path
from xml.etree import ElementTree

import meshio
import numpy as np
import pandas as pd
import pytest
import pyvista as pv
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import netcdf_file

import manifoldmra as mra
from manifoldmra.cli.summary import in_words
from manifoldmra.field.geographic import EARTH_RADIUS
from manifoldmra.io.grids import Gridded, write_netcdf
from manifoldmra.io.results import write_surface

QUICK = "--level 1 --smoothing 1e-9"


def survey(bounds, count=60):
    return np.r_[np.transpose(bounds), mra.Box(bounds).sample(count, seed=0)]


def in_degrees(points):
    return pd.DataFrame(points, columns=["lon", "lat"])


@pytest.mark.parametrize("bounds", [[(170, 200), (-80, -20)], [(-180, 180), (-90, 90)], [(5, 6), (60, 61)]])
def test_a_box_in_degrees_has_its_mean_by_true_area(bounds):
    points, (west, east), (south, north) = survey(bounds), *np.radians(bounds)
    field = mra.fit(
        mra.Box(bounds), in_degrees(points), np.c_[np.radians(points[:, 1]), points[:, 0]], level=0, smoothing=1e-9
    )
    results, band = field.summary(), np.sin(north) - np.sin(south)
    by_lat, by_lon = results["fields"].values()
    mean = (north * np.sin(north) + np.cos(north) - south * np.sin(south) - np.cos(south)) / band
    assert results["area_km2"] == pytest.approx(EARTH_RADIUS**2 * (east - west) * band)
    assert_allclose([by_lat["mean"], by_lon["mean"]], [mean, np.mean(bounds[0])], atol=1e-6)
    assert by_lat["integral_km2"] / results["area_km2"] == pytest.approx(mean, abs=1e-6)
    assert by_lat["integral"] / results["area"] == pytest.approx((south + north) / 2, abs=1e-6)
    assert f"{by_lat['integral']:.8g} in square degrees" in in_words(results, field.space.surface)


def test_the_true_mean_has_the_standard_error_of_least_squares():
    box = mra.Box([(0, 80), (5, 85)])
    points = box.sample(200, seed=0)
    values = np.random.default_rng(1).normal(size=len(points))
    field = mra.fit(box, in_degrees(points), values, level=0, smoothing=0)
    (facts,) = field.summary(std=True)["fields"].values()

    grid = np.stack(np.meshgrid(*(box.bounds[:, :1] + np.arange(0.25, 80, 0.5))), axis=-1).reshape(-1, 2)
    means = np.average(field.space.basis(grid).toarray(), axis=0, weights=np.cos(np.radians(grid[:, 1])))
    shares = means @ np.linalg.pinv(field.space.basis(points).toarray())
    noise = np.linalg.norm(values - field(points)) / np.sqrt(len(points) - field.space.dimension)
    assert_allclose([facts["mean"], facts["mean_std"]], [shares @ values, noise * np.linalg.norm(shares)], rtol=2e-3)
    assert facts["integral_km2_std"] / facts["integral_km2"] == pytest.approx(facts["mean_std"] / facts["mean"])


@pytest.mark.parametrize(("roles", "bounds"), [("xy", [(0, 80), (5, 85)]), (["lon", "lat"], [(0, 500), (100, 600)])])
def test_other_boxes_have_a_plain_mean(roles, bounds):
    points = survey(bounds)
    named = dict(zip(roles, points.T, strict=True))
    results = mra.fit(mra.Box(bounds), named, points[:, 1], level=0, smoothing=1e-9).summary()
    assert results["fields"]["value"]["mean"] == pytest.approx(np.mean(bounds[1]))
    assert "km2" not in json.dumps(results)


def test_weights_in_degrees_come_in_km2_too(run):
    pd.DataFrame(survey([(0, 90), (0, 90)], 300), columns=["lon", "lat"]).to_csv("in.csv", index=False)
    _, out, err = run("weights box in.csv --level 1")
    table = pd.read_csv(io.StringIO(out))
    assert_allclose([table.weight.sum(), table.weight_km2.sum()], [90**2, np.pi / 2 * EARTH_RADIUS**2], rtol=1e-3)
    assert "square degrees" in err


def test_values_at_a_mesh_are_written_on_that_mesh(run):
    points = survey([(0, 2), (0, 2)])
    pd.DataFrame(np.c_[points, points @ [1, 2]], columns=[*"xyt"]).to_csv("in.csv", index=False)
    Path("at.obj").write_text("v 1 1 5\nv 0 1 5\nv 0 0 5\nv 1 0 5\nv 2 1 5\nf 1 2 3 4\nf 1 4 5\n")
    status, out, err = run(f"fit box in.csv {QUICK} --json --gradient --at at.obj -o a.vtp -o a.vtu -o a.ply -o f.npz")
    assert (status, json.loads(out)["samples"], "warning" in err) == (0, len(points), False)
    assert run("eval f.npz at.obj --gradient -o b.vtp")[:2] == (0, "")
    for dataset in [*map(pv.read, ["a.vtp", "a.vtu", "b.vtp"]), meshio.read("a.ply")]:
        assert_array_equal(dataset.points, mra.load("at.obj").vertices)
        assert_allclose(dataset.point_data["t"], [3, 2, 0, 1, 4], atol=1e-6)
        assert_allclose(dataset.point_data["t_dy"], 2, atol=1e-6)
    assert pv.read("a.vtp").faces.tolist() == [4, 0, 1, 2, 3, 3, 0, 3, 4]
    assert "needs a mesh to write on" in run("eval f.npz in.csv -o c.vtp")[2]


def test_every_output_at_coarse_vertices_says_so(run):
    Path("a.obj").write_text("v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n")
    field = mra.project(mra.Space(mra.load("a.obj"), 0), lambda p: p[:, 0] * p[:, 1])
    for path in ("a.csv", "a.ply"):
        with pytest.warns(mra.DataWarning, match="too coarse to show 'value'.* --at FINER.vtp"):
            field.write(path)
    field.save("f.npz")
    assert "too coarse" in run("eval f.npz a.obj -o a.vtu")[2]


def test_integer_ids_stay_integers(run):
    mra.project(mra.Space(mra.Box([(0, 1)]), 0), lambda x: x[:, 0]).save("f.npz")
    ids = {"id": [2**60 + 1, 7], "gappy": pd.array([None, 12], "Int32"), "depth": [2.0, 3.0], "x": [0.0, 1.0]}
    pd.DataFrame(ids).to_parquet("at.parquet")
    lines = run("eval f.npz at.parquet")[1].splitlines()
    assert [line.rpartition(",")[0] for line in lines[1:]] == [f"{2**60 + 1},,2.0,0.0", "7,12,3.0,1.0"]


def triangle(arrays):
    dataset = pv.PolyData.from_regular_faces(np.eye(3), [[0, 1, 2]])
    dataset.point_data.update(arrays)
    return dataset


NAMES = ["2020", "-1", "1", "1.5", "6\" <a> & b's", "x", "débit", "Глубина", "温度", "深さ", "a\tb", "a_b", "n" * 300]


@pytest.mark.parametrize("ending", ["vtp", "vtu"])
def test_vtk_keeps_every_name(ending, tmp_path):
    dataset, path = triangle({name: np.full(3, k) for k, name in enumerate(NAMES)}), tmp_path / f"温.{ending}"
    write_surface(path, dataset)
    ElementTree.parse(path)
    found = {name: (array.dtype.kind, array[0]) for name, array in pv.read(path).point_data.items()}
    assert found == {name: ("i", k) for k, name in enumerate(NAMES)}
    assert dataset.point_data.keys() == NAMES


def test_netcdf_has_names_by_cf_and_the_true_ones_beside_them(tmp_path):
    write_netcdf(tmp_path / "a.nc", Gridded({"x": np.arange(2.0)}, {n: np.full(2, k) for k, n in enumerate(NAMES)}))
    with netcdf_file(tmp_path / "a.nc", mmap=False) as file:
        found = {own.long_name.decode(): (plain, own[0]) for plain, own in file.variables.items() if plain != "x"}
    assert [found[name][1] for name in NAMES] == list(range(len(NAMES)))
    assert all(plain.isascii() and plain.isidentifier() and len(plain) <= 256 for plain, _ in found.values())
    expected = {"2020": "value_2020", "-1": "minus_1", "1": "value_1", "débit": "debit", "a_b": "a_b"}
    assert {name: found[name][0] for name in expected} == expected


def test_ply_keeps_integers_and_tells_of_names_that_it_cannot_hold(tmp_path):
    arrays = {"id": np.array([-1, 7, 2**31 - 1]), "tag": np.array([0, 1, 2**32 - 1]), "red": np.uint8([0, 9, 100])}
    with pytest.warns(mra.DataWarning, match="'Глубина' as value"):
        write_surface(tmp_path / "a.ply", triangle(arrays | {"Глубина": [0.1, 0.2, 0.3], "2020": [1.5, 2, 3]}))
    header = (tmp_path / "a.ply").read_bytes().partition(b"end_header")[0].decode("ascii")
    assert all(f"property {entry}\n" in header for entry in ("int id", "uint tag", "uchar red", "double 2020"))
    assert f"comment value is {json.dumps('Глубина')}" in header
    found = meshio.read(tmp_path / "a.ply").point_data
    for name, array in (arrays | {"value": [0.1, 0.2, 0.3]}).items():
        assert_array_equal(found[name], array)


@pytest.mark.slow
def test_a_volume_comes_back_as_a_volume(run):
    points = survey([(0, 4), (0, 3), (0, 2)], 200)
    pd.DataFrame(np.c_[points, points @ [1, 2, 3]], columns=[*"xyz", "v"]).to_csv("a.csv", index=False)
    model = pv.ImageData(dimensions=(5, 4, 3)).to_tetrahedra()
    model.clear_data()
    model.cell_data["rock"] = np.arange(model.n_cells)
    model.save("model.vtu")
    meshio.write("model.inp", meshio.Mesh(model.points, {"tetra": model.cells_dict[10]}))
    for name in ("model.inp", "model.vtu"):
        assert run(f"fit box a.csv {QUICK} --at {name} -o out.vtu -o a.npz")[0] == 0
        for out in (mra.load_field("a.npz").to_pyvista(name), pv.read("out.vtu")):
            assert (out.n_cells, out.volume) == (model.n_cells, pytest.approx(model.volume))
            assert_allclose(out["v"], out.points @ [1, 2, 3], atol=1e-6)
    assert_array_equal(out.cell_data["rock"], np.arange(model.n_cells))
    assert "only the skin" in run("eval a.npz model.vtu -o out.vtp")[2]


def test_at_says_so_if_it_widens_the_box(run):
    pd.DataFrame(survey([(0, 1), (0, 1)]), columns=["x", "y"]).assign(v=1).to_csv("a.csv", index=False)
    Path("inside.csv").write_text("x,y\n0.5,1\n")
    Path("outside.csv").write_text("x,y\n0.5,3\n")
    assert "widen" not in run(f"fit box a.csv {QUICK} --at inside.csv -o b.csv")[2]
    _, out, said = run(f"fit box a.csv {QUICK} --at outside.csv -o b.csv --json")
    assert json.loads(out)["fields"]["v"]["integral"] == pytest.approx(3)
    assert "3 times as large" in said
