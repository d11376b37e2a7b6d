"""Inputs that could give a wrong number in silence. Each gives the right one, or says why not."""

import json
from pathlib import Path

import nibabel
import numpy as np
import pandas as pd
import pytest
import pyvista as pv
from numpy.testing import assert_allclose, assert_array_equal
from shapes import TETRAHEDRON, grid_mesh, rms
from threadpoolctl import threadpool_info, threadpool_limits

import manifoldmra as mra

LINE, SQUARE, SPHERE = mra.Box([(0, 10)]), mra.Box([(0, 1), (0, 1)]), mra.Sphere()
X, ALONG, POINTS = np.random.default_rng(0).uniform(0, 10, 100), np.linspace(0, 10, 200), SPHERE.sample(300, seed=0)
NOISY = np.sin(X) + np.random.default_rng(1).normal(0, 0.1, 100)
GIVEN, QUICK = {"level": 2, "smoothing": 1e-6}, "--level 0 --smoothing 1e-6"


@pytest.mark.parametrize("weight", [1e3, 1e6, 1e9])
@pytest.mark.parametrize("row", range(5))
def test_one_precise_sample_does_not_decide_the_search(row, weight):
    exact = np.arange(100) == row
    field = mra.fit(LINE, X, np.where(exact, np.sin(X), NOISY), weights=np.where(exact, weight, 1))
    error = rms(field(ALONG) - np.sin(ALONG))
    assert error < 0.06
    assert 0.5 < field.std(ALONG).mean() / error < 2
    assert field(X[exact]) == pytest.approx(np.sin(X[exact]), abs=0.005)


def test_rounding_under_a_stiff_penalty_is_told():
    with pytest.warns(mra.DataWarning, match="rounding moves the field"):
        mra.fit(LINE, X, 2 * X + 1, level=14, smoothing=1e-4)
    assert_allclose(mra.fit(LINE, X, 2 * X + 1, level=8, smoothing=1e-4)(ALONG), 2 * ALONG + 1, atol=1e-7)


def test_a_tiny_region_is_found_and_told():
    one, radius = mra.project(mra.Space(SPHERE, 0), lambda p: 1.0), np.radians(0.25)
    with pytest.warns(mra.DataWarning, match="so narrow"):
        area = one.integrate(lambda p: p @ mra.lonlat(139.7, 35.7)[0] > np.cos(radius))
    assert area == pytest.approx(2 * np.pi * (1 - np.cos(radius)), rel=1e-3)


def test_likely_mistakes_in_the_points_are_told():
    with pytest.warns(mra.DataWarning, match="look like degrees"):
        mra.fit(SPHERE, np.column_stack([4 * X, 30 + 3 * X[::-1], 0 * X]), X, **GIVEN)
    with pytest.warns(mra.DataWarning, match="factor of 86400"):
        mra.fit(mra.Box([(0, 86400), (0, 1)]), SQUARE.sample(99, seed=0) * [86400, 1], X[1:], level=0, smoothing=1e-9)
    with pytest.raises(mra.InputError, match="True or False"):
        mra.Box([(0, 1), (0, 1)], periodic=[0])


def test_values_keep_their_meaning():
    height = POINTS[:, 2]
    mixed = mra.fit(SPHERE, POINTS, pd.DataFrame({"a": 1j * height, "b": height > 0}), **GIVEN)
    assert mixed([0, 0, 1])[0, 0] == pytest.approx(1j, abs=0.01)
    rows = list(np.ma.masked_greater(np.where(POINTS > 0.9, 1e20, POINTS), 1))
    with pytest.warns(mra.DataWarning, match="dropped"):
        assert np.abs(mra.fit(SPHERE, POINTS, rows, **GIVEN)(POINTS)).max() < 1.1
    with pytest.raises(mra.InputError, match="durations"):
        mra.fit(SPHERE, POINTS, pd.Series(pd.to_timedelta(height, unit="s")), **GIVEN)
    assert_allclose(mra.project(mra.Space(LINE, 5), np.sin)(ALONG), np.sin(ALONG), atol=1e-4)


def test_no_certainty_is_claimed_without_grounds():
    with pytest.raises(mra.InputError, match="none is left"):
        mra.fit(SQUARE, [[0.1, 0.1], [0.2, 0.8], [0.9, 0.3]], [3, 5, -1], **GIVEN).std([[1, 1]])
    with pytest.warns(mra.DataWarning, match="lie far"):
        assert mra.fit(LINE, X, NOISY, **GIVEN).supported([5, 50]).tolist() == [True, False]
    with pytest.warns(mra.DataWarning, match="all 5 are kept"):
        assert mra.fit(LINE, X[:5], NOISY[:5], robust=True).report["suspects"] == []


def test_a_flat_mesh_takes_a_given_smoothing_in_space():
    flat = mra.Mesh(*grid_mesh(lambda u, v: (u, v, 0 * u), 1, 1))
    points = flat.sample(100, seed=0)
    assert_allclose(mra.fit(flat, points, points[:, 0], ambient=True, **GIVEN)(points), points[:, 0], atol=1e-3)


def test_each_column_shows_its_own_samples(tmp_path):
    with pytest.warns(mra.DataWarning, match="dropped"):
        field = mra.fit(LINE, X, pd.DataFrame({"all": NOISY, "left": np.where(X < 5, NOISY, np.nan)}), **GIVEN)
    field.save(tmp_path / "a.npz")
    panels = mra.load_field(tmp_path / "a.npz")._subject(None, samples=True).panels
    assert [len(panel.samples.patch) for panel in panels] == [100, np.count_nonzero(X < 5)]


def test_the_threads_of_blas_are_put_back():
    with threadpool_limits(2, "blas"):
        before = threadpool_info()
        mra.fit(LINE, X, NOISY)
        assert threadpool_info() == before


def test_a_box_of_degrees_may_cross_the_date_line(run):
    lon, lat = (SQUARE.sample(100, seed=0) * 20 + [170, 0]).T
    pd.DataFrame({"lon": (lon + 180) % 360 - 180, "lat": lat, "v": lon}).to_csv("a.csv", index=False)
    assert json.loads(run(f"fit box a.csv {QUICK} --json -o a.npz")[1])["area"] == pytest.approx(
        np.ptp(lon) * np.ptp(lat)
    )
    Path("at.csv").write_text("lon,lat\n-175,5\n545,5\n175,5\n")
    assert run("eval a.npz at.csv -o b.csv")[::2] == (0, "")
    assert_allclose(pd.read_csv("b.csv").v, [185, 185, 175])


def test_no_column_is_lost_or_skipped_in_silence(run):
    table = pd.DataFrame({"x": X, "T": NOISY, "T_std": 0.1, "U": np.where(X < 4, "1.5", "<0.1")})
    table.to_csv("a.csv", index=False)
    status, _, message = run(f"fit box a.csv ./a.csv {QUICK} --std")
    assert status == 2
    for words in ("more than once", "'U' mixes numbers with text", "'T_std' is in use"):
        assert words in message


def test_arrays_that_a_fit_replaces_are_kept_aside(run):
    mesh = pv.Icosphere(nsub=1)
    mesh["T"], mesh["T_std"] = np.where(np.arange(42) == 3, np.nan, mesh.points[:, 2]), np.full(42, 7.0)
    mesh.save("a.vtp")
    assert run(f"fit a.vtp --value T {QUICK} -o b.vtp")[0] == 0
    written = pv.read("b.vtp").point_data
    assert sorted(written.keys()) == ["T", "T_given", "T_std_given"]
    assert_array_equal(written["T_given"], mesh["T"])
    assert np.isfinite(written["T"]).all()


@pytest.mark.parametrize("name", ["lh.thickness", "a.shape.gii"])
def test_values_for_each_vertex_may_stand_in_a_file_of_their_own(run, name):
    pv.PolyData.from_regular_faces(*TETRAHEDRON).save("a.ply")
    for count, status in ((5, 2), (4, 0)):
        values = np.full(count, 2.5, np.float32)
        if name.endswith(".gii"):
            nibabel.GiftiImage(darrays=[nibabel.gifti.GiftiDataArray(values)]).to_filename(name)
        else:
            nibabel.freesurfer.write_morph_data(name, values)
        found, out, message = run(f"fit a.ply {name} {QUICK} --json")
        assert (found, "but the mesh has 4 vertices" in message) == (status, bool(status))
    assert [facts["mean"] for facts in json.loads(out)["fields"].values()] == [pytest.approx(2.5)]


@pytest.mark.parametrize("smoothing", [None, 1e-6, 0])
@pytest.mark.parametrize(
    ("surface", "level", "join"),
    [(mra.Box([(0, 1)] * 2), 12, "glue"), (mra.Box([(0, 1)] * 3), 8, "glue"), (mra.Sphere(), 8, "overlap")],
)
def test_too_fine_a_level_is_refused_before_any_space_is_built(surface, level, join, smoothing, monkeypatch):
    points = surface.sample(100, seed=0)
    monkeypatch.delattr(mra.Space, "_build")
    with pytest.raises(mra.InputError, match=f"Level {level} has at least .* too many"):
        mra.fit(surface, points, points[:, 0], level=level, smoothing=smoothing, join=join)
