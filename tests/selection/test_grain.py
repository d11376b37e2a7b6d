"""Smoothing along the local grain of a field, and less across it."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from shapes import rms

import manifoldmra as mra
from manifoldmra.spaces.energies.cells import along_grain, determinant
from manifoldmra.spaces.grain import UPPER, Grain

SQUARE = mra.Box([(0, 1), (0, 1)])
PROBES = SQUARE.sample(4000, seed=9)


def rings(points):
    """Ridges with flat tops and steep sides, which no one stretch suits."""
    return np.tanh(3 * np.sin(35 * np.hypot(*(points - 0.5).T)))


def grain_of(field):
    return field.settings["mixture"].grain


@pytest.fixture(scope="module")
def ringed():
    points = SQUARE.sample(1500, seed=0)
    values = rings(points) + 0.03 * np.random.default_rng(0).normal(size=len(points))
    return points, values, mra.fit(SQUARE, points, values)


def test_a_grain_keeps_areas_and_stretches_along_its_own_axes():
    rng = np.random.default_rng(0)
    roots, slopes = rng.normal(size=(50, 2, 2)), rng.normal(size=(50, 2))
    metrics = roots @ roots.transpose(0, 2, 1) + 0.1 * np.eye(2)
    entries = metrics[:, [0, 0, 1], [0, 1, 1]].T
    steered = along_grain(entries, (slopes[:, [0, 0, 1]] * slopes[:, [0, 1, 1]]).T)
    assert_allclose(determinant(steered), determinant(entries))

    along = np.c_[-slopes[:, 1], slopes[:, 0]]
    products = np.array([along[:, 0] ** 2, 2 * along[:, 0] * along[:, 1], along[:, 1] ** 2])
    shrinking = (products * steered).sum(axis=0) / (products * entries).sum(axis=0)
    assert_allclose(shrinking, (0.03 / 1.03) ** 0.7)


def test_a_tensor_with_no_direction_leaves_the_metric_alone():
    entries = np.array([[2.0], [0.5], [1.0]])
    for structure in (0 * entries, 7 * entries):
        assert_allclose(along_grain(entries, structure), entries)


@pytest.mark.parametrize("name", ["box", "sphere"])
def test_an_even_grain_gives_the_plain_energy(name):
    space = mra.Space(SQUARE if name == "box" else mra.Sphere(), 2)
    even = Grain.interpolating(space.tree, lambda places: np.tile(np.eye(3)[UPPER] / 3, (len(places.patch), 1)))
    plain, steered = space.laplacian(None).energy(2), space.energies(None, None, even).energy(2)
    assert abs(plain - steered).max() < 1e-6 * abs(plain).max()


@pytest.mark.slow
def test_the_grain_of_rings_is_recovered(ringed):
    field = ringed[2]
    places, _ = SQUARE.nearest_to_all(PROBES)
    uu, uv, _, vv = grain_of(field)(field.space.tree.layout, places).T[:4]
    found, true = np.arctan2(2 * uv, uu - vv) / 2, np.arctan2(*(PROBES - 0.5).T[::-1])
    assert np.median(np.abs(np.sin(found - true))) < np.sin(np.radians(10))


@pytest.mark.slow
@pytest.mark.parametrize("off", ["adaptive", "metric"])
def test_following_the_grain_gains_and_can_be_turned_off(ringed, off):
    points, values, field = ringed
    plain = mra.fit(SQUARE, points, values, **{off: False})
    assert grain_of(plain) is None
    assert rms(field(PROBES) - rings(PROBES)) < 0.85 * rms(plain(PROBES) - rings(PROBES))


@pytest.mark.slow
def test_errors_along_the_grain_cover_the_truth(ringed):
    field = ringed[2]
    assert 0.85 < np.mean(np.abs(field(PROBES) - rings(PROBES)) < 1.96 * field.std(PROBES)) < 0.99


@pytest.mark.slow
def test_draws_follow_the_grain(ringed):
    field = ringed[2]
    spread = field.draw(300, seed=0)(PROBES[:300]).std(axis=1)
    assert_allclose(np.quantile(spread / field.std(PROBES[:300]), [0.05, 0.95]), 1, atol=0.2)


@pytest.mark.slow
def test_settings_and_files_hold_the_grain(ringed, tmp_path):
    points, values, field = ringed
    field.save(tmp_path / "rings.npz")
    loaded = mra.load_field(tmp_path / "rings.npz")
    assert grain_of(loaded) == grain_of(field)
    assert_allclose(loaded.std(PROBES[:50]), field.std(PROBES[:50]), rtol=1e-4)
    assert_allclose(mra.fit(SQUARE, points, values, **loaded.settings)(PROBES), field(PROBES), atol=1e-8)


@pytest.mark.slow
def test_a_grain_is_followed_across_the_seams_of_a_sphere():
    def bands(points):
        return np.tanh(3 * np.sin(14 * points @ [0.6, 0, 0.8] + 2 * points[:, 1] ** 2))

    sphere = mra.Sphere()
    points, probes = sphere.sample(2500, seed=0), sphere.sample(4000, seed=1)
    steered, plain = (mra.fit(sphere, points, bands(points), metric=metric) for metric in (None, False))
    assert grain_of(steered) is not None
    assert rms(steered(probes) - bands(probes)) < 0.85 * rms(plain(probes) - bands(probes))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_a_gaussian_field_has_no_grain(seed):
    rng = np.random.default_rng(seed)
    points = SQUARE.sample(800, seed=seed)
    lags = 12 * np.linalg.norm(points[:, None] - points, axis=2)
    values = np.linalg.cholesky((1 + lags) * np.exp(-lags) + 0.01 * np.eye(800)) @ rng.normal(size=800)
    assert grain_of(mra.fit(SQUARE, points, values)) is None


@pytest.mark.slow
def test_the_strokes_of_a_picture_run_round_the_rings(ringed):
    axes = Figure().subplots()
    ringed[2].plot(plotter=axes, grain=True)
    strokes = np.array(axes.collections[-1].get_segments())
    steps, radii = strokes[:, -1] - strokes[:, 0], strokes.mean(axis=1) - 0.5
    cosines = (steps * radii).sum(axis=1) / np.linalg.norm(steps, axis=1) / np.linalg.norm(radii, axis=1)
    assert len(strokes) > 500
    assert np.median(np.abs(cosines)) < np.sin(np.radians(10))


def test_a_picture_says_that_there_is_no_grain_to_draw():
    field = mra.project(mra.Space(SQUARE, 1), lambda points: points[:, 0])
    with pytest.warns(mra.DataWarning, match="No grain is drawn"):
        field.plot(plotter=Figure().subplots(), grain=True)


@pytest.mark.slow
def test_the_highest_order_follows_a_grain_and_repeats(ringed):
    points, values, _ = ringed
    field = mra.fit(SQUARE, points, values, order=4)
    assert field.settings["mixture"].share_along_grain > 0.5
    assert_allclose(mra.fit(SQUARE, points, values, **field.settings)(PROBES), field(PROBES), atol=1e-6)
