"""Standard errors, outliers, regions, and the choice between space and surface."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import RBFInterpolator
from shapes import franke, rms, surface, waves

import manifoldmra as mra

SPHERE = mra.Sphere()


def noisy(where, truth, count, noise, seed=0):
    points = where.sample(count, seed=seed)
    return points, truth(points) + noise * np.random.default_rng(seed + 99).normal(size=count)


@pytest.mark.parametrize(
    ("name", "truth", "options"),
    [("sphere", lambda p: franke(p / 2.5), {}), ("genus_two", lambda p: waves(2 * p), {"level": 2, "ambient": False})],
)
def test_intervals_cover_the_truth(name, truth, options, tmp_path):
    field = mra.fit(surface(name), *noisy(surface(name), truth, 2000, 0.05), **options)
    tests = surface(name).sample(4000, seed=1)
    assert 0.9 <= np.mean(np.abs(field(tests) - truth(tests)) < 1.96 * field.std(tests)) <= 0.99
    field.save(tmp_path / "f.npz")
    assert_array_equal(mra.load_field(tmp_path / "f.npz").std(tests), field.std(tests))


def test_the_standard_error_of_the_integral_is_its_scatter():
    points, values = noisy(SPHERE, waves, 800, 0)
    repeats = values[:, None] + 0.1 * np.random.default_rng(0).normal(size=(800, 400))
    field = mra.fit(SPHERE, points, repeats, level=3, smoothing=1e-6)
    assert field.integral_std().mean() == pytest.approx(field.integrate().std(), rel=0.15)


@pytest.mark.parametrize("noise", [0.02, 0.1])
def test_gross_outliers_are_listed_and_do_little_harm(noise):
    (points, values), tests = noisy(SPHERE, franke, 1500, noise), SPHERE.sample(4000, seed=1)
    wild, generator = np.arange(0, 1500, 20), np.random.default_rng(0)
    clean = mra.fit(SPHERE, points, values, level=3)
    values[wild] += generator.choice([-1, 1], 75) * generator.uniform(1, 10, 75)
    field = mra.fit(SPHERE, points, values, level=3, robust=True)
    assert rms(field(tests) - franke(tests)) < 1.3 * rms(clean(tests) - franke(tests))
    assert set(wild) <= set(field.report["suspects"])
    assert len(field.report["suspects"]) < 85
    assert_allclose(mra.fit(SPHERE, points, values, **field.settings).coefficients, field.coefficients, atol=1e-9)


def test_integrals_over_regions():
    height = mra.project(mra.Space(SPHERE, 3), lambda p: p[:, 2])
    for low in (0.3, 0.995):
        assert height.integrate(lambda p, low=low: p[:, 2] > low) == pytest.approx(np.pi * (1 - low**2), rel=1e-3)
    plate = mra.Mesh([[0, 0, 0], [2, 0, 0], [2, 2, 0], [0, 2, 0]], [[0, 1, 2], [0, 2, 3]])
    across = mra.project(mra.Space(plate, 1), lambda p: p[:, 0])
    assert across.integrate(lambda p: np.hypot(p[:, 0] - 0.7, p[:, 1] - 1) < 0.5) == pytest.approx(
        0.175 * np.pi, rel=1e-3
    )
    with pytest.raises(mra.InputError, match="one boolean"):
        height.integrate(lambda p: p[:, 2])


@pytest.mark.slow
def test_smooth_in_space_is_found_and_is_an_ordinary_field():
    mesh = surface("bracket")
    truth = lambda p: waves(5 * p / mesh.diameter)  # noqa: E731
    (points, values), tests = noisy(mesh, truth, 300, 0.005), mesh.sample(2000, seed=1)
    field, along = mra.fit(mesh, points, values, level=1), mra.fit(mesh, points, values, level=1, ambient=False)
    assert field.settings["ambient"]["share"] > 0.5
    assert rms(field(tests) - truth(tests)) < 0.7 * rms(along(tests) - truth(tests))
    assert_allclose(field.space.basis(tests) @ field.coefficients, field(tests), atol=1e-12)
    assert_allclose(mra.fit(mesh, points, values, **field.settings)(tests), field(tests), atol=1e-8)


@pytest.mark.parametrize(("count", "noise"), [(10, 0), (100, 0.01), (1000, 0.1)])
def test_the_search_keeps_up_with_a_peer_that_knows_the_answers(count, noise):
    (points, values), tests = noisy(SPHERE, waves, count, noise), SPHERE.sample(2000, seed=1)
    peers = (RBFInterpolator(points, values, smoothing=smoothing)(tests) for smoothing in (0, 0.01, 0.1, 1, 10))
    error = rms(mra.fit(SPHERE, points, values)(tests) - waves(tests))
    assert error < (1.1 if count > 10 else 2) * min(rms(peer - waves(tests)) for peer in peers)


def test_the_command_offers_it_all(run):
    points, values = noisy(SPHERE, lambda p: p[:, 2], 400, 0.01)
    values[7] += 5
    pd.DataFrame(np.c_[points, values, np.full(400, 0.01)], columns=[*"xyz", "v", "s"]).to_csv("a.csv", index=False)
    pd.DataFrame({"lon": [20], "lat": [60]}).to_csv("at.csv", index=False)
    status, out, _ = run("fit sphere a.csv --level 2 --sigma s --robust --std --gradient --at at.csv -o b.csv")
    assert status == 0
    for words in ("1 left out: 7", "validation error", "smooth along the surface", "one standard error"):
        assert words in out
    row = pd.read_csv("b.csv").iloc[0]
    assert_allclose(row[["v", "v_dnorth", "v_deast", "v_supported"]], [0.75**0.5, 0.5, 0, 1], atol=0.03)
    assert 1e-4 < row.v_std < 0.01
    facts = json.loads(run("fit sphere a.csv --level 2 --sigma s --robust --json")[1])["fields"]["v"]
    assert facts["validation_error"] == pytest.approx(0.01, rel=0.2)
