"""Values on a circle."""

import pickle

import dask.array as da
import numpy as np
import pytest
from shapes import rms, surface, waves

import manifoldmra as mra

GIVEN = {"level": 3, "smoothing": 1e-9}


def apart(first, second, period=240):
    return (first - second + period / 2) % period - period / 2


def longitude(points):
    return np.arctan2(points[:, 1], points[:, 0]) * 120 / np.pi


def test_a_wave_winds_round_a_hole_with_its_exact_slowness(tmp_path):
    torus = surface("torus")
    points, probes = torus.sample(800, seed=0), torus.sample(500, seed=1)
    mra.fit(torus, points, 2 * longitude(points) + 2400, period=240, **GIVEN).save(tmp_path / "a.npz")
    field = pickle.loads(pickle.dumps(mra.load_field(tmp_path / "a.npz")))
    assert 0 <= field(probes).min() < field(probes).max() < 240
    assert np.abs(apart(field(probes), 2 * longitude(probes))).max() < 0.3
    slowness = np.cross([0, 0, 1], probes) / (probes[:, :2] ** 2).sum(axis=1, keepdims=True) * 240 / np.pi
    assert rms(field.gradient(probes) - slowness) < 0.01 * rms(slowness)
    assert np.array_equal(field(da.from_array(probes, 200)).compute(), field(probes))
    with pytest.warns(mra.DataWarning, match="all round the circle"):
        field.integrate()


def test_the_mean_is_the_circular_one():
    points = mra.Sphere().sample(500, seed=0)
    values = np.c_[355 + 40 * points[:, 2], 10 + 40 * points[:, 0]] % 360
    field = mra.fit(mra.Sphere(), da.from_array(points, 200), values, period=360, **GIVEN)
    assert field.integrate() / (4 * np.pi) == pytest.approx([355, 10], abs=0.01)


def test_a_chosen_fit_has_honest_errors_in_the_values_own_unit():
    box, noise = surface("rectangle"), np.random.default_rng(0).normal(0, 8, 300)
    points, probes = box.sample(300, seed=0), box.sample(1000, seed=1)
    field = mra.fit(box, points, 100 * waves(points) + noise, period=240)
    errors = apart(field(probes), 100 * waves(probes))
    assert field.report["validation_error"] == pytest.approx(8, rel=0.2)
    assert 0.6 < rms(errors / field.std(probes)) < 1.3


def test_an_outlier_is_far_round_the_circle_and_not_across_zero():
    points = mra.Sphere().sample(300, seed=0)
    values = (20 * points[:, 2] + np.random.default_rng(0).normal(0, 1, 300)) % 240
    values[7] = 120
    field = mra.fit(mra.Sphere(), points, values, period=240, robust=True, level=1, smoothing=1e-5)
    assert field.report["suspects"] == [7]
    with pytest.raises(mra.InputError, match="no force"):
        field.integrate(normal=True)
