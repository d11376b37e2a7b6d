import ast
import io
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import pyvista as pv
from numpy.testing import assert_allclose
from scipy.io import netcdf_file
from shapes import MESHES, surface

import manifoldmra as mra
from manifoldmra.cli import demo


def write_globe():
    """The mean of 1 + z² over the sphere is 4/3."""
    generator = np.random.default_rng(0)
    lon, z = generator.uniform(-180, 180, 600), generator.uniform(-1, 1, 600)
    pd.DataFrame({"id": "a", "lon": lon, "lat": np.degrees(np.arcsin(z)), "heat": 1 + z * z}).to_csv(
        "in.csv", index=False
    )
    Path("at.csv").write_text("station,lat,lon\n007,90,0\n=B1,0,280\n")


def test_fit_prints_the_integral_and_writes_every_format(run):
    write_globe()
    status, out, _ = run("fit sphere in.csv --level 3 --json --at at.csv -o f.npz -o f.csv -o f.vtp -o f.vtu -o f.nc")
    results = json.loads(out)
    assert (status, results["samples"], list(results["fields"])) == (0, 600, ["heat"])
    assert results["fields"]["heat"]["integral"] == pytest.approx(16 * np.pi / 3, rel=1e-4)
    assert results["fields"]["heat"]["mean"] == pytest.approx(4 / 3, rel=1e-4)

    table = pd.read_csv("f.csv", dtype={"station": str})
    assert list(table.station) == ["007", "'=B1"]
    assert_allclose(table.heat, [2, 1], atol=1e-3)
    assert run("eval f.npz at.csv")[1] == Path("f.csv").read_text()
    for dataset in map(pv.read, ["f.vtp", "f.vtu"]):
        assert_allclose(dataset["heat"], 1 + dataset.points[:, 2] ** 2, atol=3e-3)
    with netcdf_file("f.nc", mmap=False) as file:
        assert_allclose(file.variables["heat"][:, 5], 1 + np.sin(np.radians(file.variables["lat"][:])) ** 2, atol=3e-3)


def test_mesh_values_come_in_the_order_of_its_vertices(run):
    mesh = surface("folded_sheet")
    points = mesh.sample(2000, seed=0)
    pd.DataFrame(np.c_[points, np.sin(4 * points[:, 1])], columns=[*"xyz", "across"]).to_csv("in.csv", index=False)
    assert run("fit --level 1 --smoothing 1e-10 -o f.csv -o f.ply", MESHES / "folded_sheet.obj", "in.csv")[0] == 0
    assert_allclose(pd.read_csv("f.csv").to_numpy(), np.c_[mesh.vertices, np.sin(4 * mesh.vertices[:, 1])], atol=0.03)
    assert_allclose(mra.load("f.ply").point_data["across"], np.sin(4 * mesh.vertices[:, 1]), atol=0.03)


def test_weights_integrate_the_table(run):
    write_globe()
    for options in ("", "--level 2 --spline 4,4.5"):
        table = pd.read_csv(io.StringIO(run(f"weights sphere in.csv {options}")[1]))
        assert table.weight @ table.heat == pytest.approx(16 * np.pi / 3, rel=1e-4)
    assert run("fit sphere in.csv --level 2 --spline 4,4.5 -o f.npz")[0] == 0
    assert mra.load_field("f.npz").space.spline == mra.GP(4, 4.5)


def test_box_of_x_y_z_takes_z_as_the_value(run):
    points = np.random.default_rng(0).random((40, 2))
    pd.DataFrame(np.c_[points, points @ [1, 2]], columns=[*"xyz"]).to_csv("in.csv", index=False)
    Path("at.csv").write_text("x,y\n0.5,0.25\n")
    assert_allclose(pd.read_csv(io.StringIO(run("fit box in.csv --at at.csv")[1])).z, 1, atol=1e-6)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("fit sphere in.csv --value cold -o f.npz", "no column 'cold'. Its columns are id, lon, lat, heat"),
        ("fit sphere in.csv --value id -o f.npz", "Line 2 of in.csv has 'a'"),
        ("fit sphere gone.csv -o f.npz", "Cannot read gone.csv"),
        ("fit gone.obj in.csv -o f.npz", "Cannot read gone.obj"),
        ("fit globe in.csv", "`sphere` or `box`"),
        ("fit sphere at.csv --value lat -o f.npz", "Too few samples"),
        ("fit sphere in.csv -o f.npz -o f.doc", "must end in"),
        ("fit sphere in.csv -o f.npz --plot no/f.png", "folder no does not exist"),
        ("fit sphere in.csv -o in.csv", "also an input"),
        ("fit sphere in.csv --level 30 -o f.npz", "finest level"),
        ("eval in.csv at.csv -o f.csv", "not a saved field"),
    ],
)
def test_bad_input_is_one_message_and_no_file(run, line, cause):
    write_globe()
    status, out, err = run(line)
    assert (status, out) == (2, "")
    assert cause in err.splitlines()[-1]
    assert sorted(os.listdir()) == ["at.csv", "in.csv"]


def test_without_opengl_all_else_is_written(run, monkeypatch):
    write_globe()
    monkeypatch.setattr("manifoldmra.viz.opengl._working_window", lambda: None)
    status, out, err = run("fit sphere in.csv --level 2 -o f.vtp --plot f.png")
    assert (status, "integral" in out, "libegl1" in err) == (1, True, True)
    assert sorted(os.listdir()) == ["at.csv", "f.vtp", "in.csv"]


@pytest.mark.opengl
def test_patches_tells_and_draws(run):
    status, out, _ = run("patches --plot p.png", MESHES / "bracket.obj")
    assert status == 0
    assert re.search(rf"patches +{len(surface('bracket').patches)}\n", out)
    assert Path("p.png").stat().st_size > 10_000


@pytest.mark.opengl
@pytest.mark.slow
def test_demo_measures_a_small_error(run):
    status, out, _ = run("demo")
    fitted, true = map(float, re.search(r"Integral +([\d.]+), true ([\d.]+)", out).groups())
    assert status == 0
    assert float(re.search(r"RMS error +([\d.]+)", out)[1]) < demo.NOISE / 2
    assert fitted == pytest.approx(true, rel=3e-3)
    assert sorted(os.listdir(demo.FOLDER)) == ["field.png", "field.vtp"]


def test_import_and_help_load_no_heavy_library():
    script = "import sys, manifoldmra.cli; manifoldmra.cli.parser().format_help(); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert not {"numba", "numpy", "pyvista", "pandas"} & set(loaded)


def test_the_commands_touch_no_private_member():
    for path in Path(demo.__file__).parent.glob("*.py"):
        names = []
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Attribute) and ast.unparse(node.value) != "self":
                names.append(node.attr)
            elif isinstance(node, ast.ImportFrom):
                names += [alias.name for alias in node.names]
            elif isinstance(node, ast.Call) and ast.unparse(node.func) in ("getattr", "setattr", "hasattr"):
                names.append(str(getattr(node.args[1], "value", "")))
        private = {name for name in names if name.startswith("_") and not name.endswith("__")}
        assert private <= {"_asdict", "_replace"}, path  # which are public in a named tuple
