import os
import signal
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from shapes import surface, waves

import manifoldmra as mra
from manifoldmra.solvers import multigrid, solving

SPHERE = mra.Sphere()


@pytest.fixture
def iterating(monkeypatch):
    """Make even small spaces iterate, down to a tiny coarsest level."""
    monkeypatch.setitem(solving.MOST_DIRECT, 2, 0)
    monkeypatch.setattr(multigrid, "COARSEST", 500)


def with_gap_and_cluster(where):
    points = where.sample(6000, seed=0)
    points = points[points[:, 0] < np.quantile(points[:, 0], 0.8)]
    near = points[0] + 0.01 * where.diameter * np.random.default_rng(0).normal(size=(4000, points.shape[1]))
    return np.r_[points, where.chart(where.nearest_to_all(near)[0])[0]]


@pytest.mark.usefixtures("iterating")
@pytest.mark.parametrize(("name", "levels"), [("sphere", (4, 6)), ("rectangle", (5, 7)), ("torus", (3, 5))])
def test_iterations_do_not_grow_with_the_level(name, levels):
    points = with_gap_and_cluster(surface(name))
    coarse, fine = (
        mra.fit(surface(name), points, waves(points), level=level, smoothing=1e-8).report["history"] for level in levels
    )
    assert max(coarse[-1], fine[-1]) < 1e-9
    assert len(fine) <= 1.3 * len(coarse) + 3 < 45


@pytest.mark.parametrize("smoothing", [0, 1e-7])
def test_multigrid_gives_the_direct_answer(smoothing, request):
    points = SPHERE.sample(40_000, seed=0)
    direct = mra.fit(SPHERE, points, waves(points), level=4, smoothing=smoothing)
    request.getfixturevalue("iterating")
    iterated = mra.fit(SPHERE, points, waves(points), level=4, smoothing=smoothing)
    assert (direct.report["history"], len(iterated.report["history"]) > 2) == ([], True)
    assert_allclose(iterated.coefficients, direct.coefficients, atol=1e-7)


@pytest.mark.usefixtures("iterating")
def test_a_solve_that_does_not_converge_says_so(monkeypatch):
    monkeypatch.setattr(solving, "is_factorable", lambda space: False)
    monkeypatch.setattr(solving, "MOST_STEPS", 50)
    monkeypatch.setattr(multigrid.Multigrid, "_cycle", lambda self, depth, right: right.copy())
    points = SPHERE.sample(500, seed=0)
    with pytest.raises(mra.InputError, match="did not converge"):
        mra.fit(SPHERE, points, waves(points), level=4, smoothing=1e-7)


def test_samples_and_queries_stream():
    points = SPHERE.sample(3_000_000, seed=0)
    mra.fit(SPHERE, points[:9999], points[:9999, 0], level=3, smoothing=0)(points[:9])
    tracemalloc.start()
    values = mra.fit(SPHERE, points, points[:, 0], level=3, smoothing=0)(points)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak - values.nbytes < points.nbytes + 5e6 * os.cpu_count()  # the basis matrix would take 600 MB
    assert_allclose(values, points[:, 0], atol=1e-4)


def test_many_columns_share_one_factor_and_a_refit_the_operators(monkeypatch):
    points, calls = SPHERE.sample(500, seed=0), []
    table = points @ np.random.default_rng(0).normal(size=(3, 1000))
    single = mra.fit(SPHERE, points, table[:, 617], level=3, smoothing=1e-6)
    monkeypatch.setattr("manifoldmra.spaces.energies.kept.Laplacian", None)
    factor = solving.Problem.factor_of
    monkeypatch.setattr(solving.Problem, "factor_of", lambda *arguments: calls.append(1) or factor(*arguments))
    many = mra.fit(SPHERE, points, table, level=3, smoothing=1e-6)
    assert len(calls) == 1
    assert_allclose(many.coefficients[:, 617], single.coefficients, atol=1e-9)


def test_progress_only_on_request(capsys):
    points = SPHERE.sample(100, seed=0)
    mra.fit(SPHERE, points, points[:, 0], level=2)
    assert capsys.readouterr() == ("", "")
    mra.fit(SPHERE, points, points[:, 0], level=2, progress=True)
    assert "Validating level 2" in capsys.readouterr().err


def test_ctrl_c_leaves_no_partial_file(tmp_path):
    script = """
import os, signal, numpy as np, manifoldmra.cli
np.savez_compressed = lambda file, **arrays: (file.write(b"half"), os.kill(os.getpid(), signal.SIGINT))
raise SystemExit(manifoldmra.cli.main("fit box a.csv --level 0 --smoothing 1 -o f.npz".split()))
"""
    (tmp_path / "a.csv").write_text("x,v\n0,1\n1,2\n2,2\n")
    (tmp_path / "f.npz").write_text("earlier")
    restored = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731
    child = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, preexec_fn=restored)
    assert (child.returncode, b"Traceback" in child.stderr) == (130, False)
    assert (sorted(os.listdir(tmp_path)), (tmp_path / "f.npz").read_text()) == (["a.csv", "f.npz"], "earlier")
