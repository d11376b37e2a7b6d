"""Cells, smoothing, noise and error bars that differ from place to place."""

import pickle

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from shapes import rms, surface

import manifoldmra as mra

SQUARE = mra.Box([(0, 1), (0, 1)])
PROBES = SQUARE.sample(4000, seed=9)


def front(points):
    return np.tanh(40 * (np.hypot(*(points - 0.1).T) - 0.6))


def noise(count, seed=0):
    return np.random.default_rng(seed).normal(size=count)


@pytest.fixture(scope="module")
def fronted():
    points = SQUARE.sample(3000, seed=0)
    values = front(points) + 0.1 * noise(3000)
    return points, values, mra.fit(SQUARE, points, values)


@pytest.fixture(scope="module")
def village():
    """Two kilometres across, on the date line."""
    east, north = np.random.default_rng(0).uniform(-1, 1, (2, 1200))
    points, truth = mra.lonlat(180 + 0.01 * east, 0.01 * north - 17), np.sin(4 * east) * np.cos(3 * north)
    return points[600:], truth[600:], mra.fit(mra.Sphere(6371), points[:600], truth[:600] + 0.02 * noise(600))


def test_a_front_no_longer_makes_the_rest_noisy(fronted):
    points, values, field = fronted
    uniform = mra.fit(SQUARE, points, values, adaptive=False)
    assert uniform.space.is_uniform
    assert "adaptive" not in uniform.settings
    errors, plain = (own(PROBES) - front(PROBES) for own in (field, uniform))
    is_flat = np.abs(front(PROBES)) > 0.9999
    assert rms(errors) < 0.8 * rms(plain)
    assert rms(errors[is_flat]) < 0.7 * rms(plain[is_flat])
    assert np.median(field.std(PROBES[is_flat])) < 0.5 * np.median(field.std(PROBES[np.abs(front(PROBES)) < 0.5]))
    assert 0.88 < np.mean(np.abs(errors) < 1.96 * field.std(PROBES)) < 0.995
    assert field.report["validation_error"] == pytest.approx(np.hypot(0.1, rms(errors)), rel=0.05)


@pytest.mark.slow
def test_noise_that_hides_the_gain_does_not_stop_the_refinement():
    mesh = surface("genus_two")
    points, probes = mesh.sample(30_000, seed=0), mesh.sample(5000, seed=1)

    def truth(points):
        scaled = (points - mesh.vertices.mean(axis=0)) / np.ptp(mesh.vertices, axis=0).max()
        return np.tanh(100 * (scaled @ [1, 0.4, 0.2] + 0.05 * np.sin(9 * scaled[:, 1])))

    field = mra.fit(mesh, points, truth(points) + 0.2 * noise(30_000))
    assert not field.space.is_uniform
    assert rms(field(probes) - truth(probes)) < 0.033  # a uniform fit has 0.039


def test_settings_repeat_it_after_saving_and_pickling_and_through_dask(fronted, tmp_path):
    points, values, field = fronted
    field.save(tmp_path / "f.npz")
    for copy in (mra.load_field(tmp_path / "f.npz"), pickle.loads(pickle.dumps(field))):
        assert copy.settings == field.settings
        assert_array_equal(copy(PROBES), field(PROBES))
        assert_allclose(copy.std(PROBES, noise=True), field.std(PROBES, noise=True))
    for given in ((points, values), (da.from_array(points, (700, 2)), da.from_array(values, 900))):
        again = mra.fit(SQUARE, *given, **copy.settings)
        assert_allclose(again(PROBES), field(PROBES), atol=1e-7)
        assert not again.report["search"]


def test_released_settings_alone_are_uniform(fronted):
    points, values, field = fronted
    for given in ({"level": 4}, {"smoothing": 1e-7}):
        assert "adaptive" not in mra.fit(SQUARE, points, values, **given).settings
    with pytest.warns(mra.DataWarning, match="only on the surface"):
        mra.fit(surface("cylinder"), points, values, **field.settings | {"metric": None})


def test_an_even_field_is_left_alone():
    points = SQUARE.sample(1500, seed=0)
    field = mra.fit(SQUARE, points, np.sin(9 * points[:, 0]) * np.cos(7 * points[:, 1]) + 0.1 * noise(1500))
    assert "adaptive" not in field.settings
    assert_allclose(field.std(PROBES, noise=True), np.hypot(0.1, field.std(PROBES)), rtol=0.08)


def test_the_error_of_a_new_measurement_follows_the_noise():
    def size(points):
        return 0.02 * 20 ** points[:, 0]

    points = SQUARE.sample(3000, seed=0)
    field = mra.fit(SQUARE, points, np.sin(9 * points[:, 1] + 3 * points[:, 0]) + size(points) * noise(3000))
    ratios = field.std(PROBES, noise=True) / size(PROBES)
    assert 0.75 < np.quantile(ratios, 0.05) < np.quantile(ratios, 0.95) < 1.5


def test_a_village_on_the_globe_is_resolved_and_the_rest_stays_bounded(village):
    points, truth, field = village
    assert rms(field(points) - truth) < 0.015
    assert field.space.dimension < 10_000
    elsewhere = np.r_[mra.Sphere().sample(2000, seed=0), mra.lonlat(180 + np.geomspace(0.02, 90, 200), -17)]
    assert np.abs(field(elsewhere)).max() < 3
    assert field.supported(points).mean() > 0.99
    assert not field.supported(elsewhere).any()


def test_columns_with_cells_of_their_own_are_fitted_as_if_alone():
    points = np.r_[0.3 + 0.01 * SQUARE.sample(150, seed=0), 0.7 + 0.02 * SQUARE.sample(150, seed=1)]
    values = np.sin(300 * points) + 0.02 * noise((300, 2))
    values[:150, 0] = values[150:, 1] = np.nan
    with pytest.warns(mra.DataWarning):
        field = mra.fit(SQUARE, points, values, metric=False)
    for column, own in enumerate((slice(150, None), slice(150))):
        alone = mra.fit(SQUARE, points[own], values[own, column], metric=False)
        assert alone.space.dimension < field.space.dimension
        assert_allclose(field(points)[:, column], alone(points), atol=1e-7)


def test_outliers_are_found_on_refined_cells():
    points = 0.3 + 0.01 * SQUARE.sample(300, seed=0)
    values = np.sin(400 * points[:, 0]) * np.cos(300 * points[:, 1]) + 0.02 * noise(300)
    values[[5, 70, 200]] += 3
    field = mra.fit(SQUARE, points, values, robust=True)
    assert not field.space.is_uniform
    assert field.report["suspects"] == [5, 70, 200]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"adaptive": "yes"}, "None, True, False"),
        ({"adaptive": True, "spline": mra.GP(3, 4)}, "takes BSpline"),
        ({"adaptive": True, "smoothing": 0}, "takes a penalty"),
    ],
)
def test_what_cannot_adapt_says_so(options, words):
    with pytest.raises(mra.InputError, match=words):
        mra.fit(SQUARE, PROBES[:50], PROBES[:50, 0], **options)


@pytest.mark.opengl
def test_pictures_show_the_region_and_its_cells(village):
    import pyvista as pv
    from matplotlib.figure import Figure

    field, plotter, axes = village[2], pv.Plotter(off_screen=True), Figure().add_subplot()
    field.plot(plotter=plotter, patches=True)
    assert 1 < plotter.camera.parallel_scale < 4  # kilometres
    plotter.close()
    field.plot(plotter=axes, patches=True)
    assert_allclose(np.abs(axes.get_xlim()), 180, atol=0.03)
    assert len(axes.collections[-1].get_paths()) == 2 * field.space.tree.starts[-1]
    values = field.to_pyvista()["value"]
    assert np.ptp(values) > 1.9


def test_cells_are_halved_on_request_where_a_given_level_is_too_coarse():
    line = mra.Box([(-1, 3)])
    points, probes = line.sample(3000, seed=0), line.sample(3000, seed=5)
    values = np.tanh(20 * points[:, 0]) + np.random.default_rng(1).normal(0, 0.1, 3000)
    field = mra.fit(line, points, values, level=5, adaptive=True)
    assert np.std(field(probes) - np.tanh(20 * probes[:, 0])) < 0.02  # that level alone leaves 0.045
