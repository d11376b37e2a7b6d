"""Samples of the kinds that trip other tools."""

import numpy as np
import pytest
import trimesh
from numpy.testing import assert_allclose
from shapes import rms

import manifoldmra as mra

SPHERE = mra.Sphere()
EVERYWHERE = SPHERE.sample(2000, seed=1)


def test_repeats_at_the_poles_and_the_dateline():
    lon, lat = np.meshgrid(np.arange(-180, 181, 10), np.arange(-90, 91, 10))
    points = mra.lonlat(lon, lat)
    assert_allclose(mra.fit(SPHERE, points, points[:, 2], level=3)(EVERYWHERE), EVERYWHERE[:, 2], atol=1e-3)


def test_any_range_of_longitudes_and_unsorted_queries():
    lon, lat = np.random.default_rng(0).uniform([-180, -90], [180, 90], (300, 2)).T
    queries = np.array([-80, 280, 10, -170, 5])
    first, second = (
        mra.fit(SPHERE, mra.lonlat(east, lat), mra.lonlat(lon, lat)[:, 1], level=2)(mra.lonlat(queries, 0))
        for east in (lon, lon % 360)
    )
    assert_allclose(first, np.sin(np.radians(queries)), atol=0.01)
    assert_allclose([first[1], *second[:2]], first[0], rtol=1e-9)


def test_one_hemisphere_leaves_the_other_bounded_and_flagged():
    points = SPHERE.sample(500, seed=0)
    points[:, 2] = -np.abs(points[:, 2])
    field = mra.fit(SPHERE, points, points[:, 0] + 0.01 * np.random.default_rng(0).normal(size=500))
    north, south = EVERYWHERE[EVERYWHERE[:, 2] > 0.7], EVERYWHERE[EVERYWHERE[:, 2] < 0]
    assert np.abs(field(EVERYWHERE)).max() < 1.5
    assert field.supported(south).all()
    assert not field.supported(north).any()
    assert 0.15 < field.report["unsupported"] < 0.5
    assert field.std(north).min() > 3 * np.median(field.std(south))


def test_missing_values_are_named_and_counted():
    points = SPHERE.sample(100, seed=0)
    values = np.where(np.isin(np.arange(100), [3, 40, 99]), np.nan, points[:, 0])
    with pytest.warns(mra.DataWarning, match=r"dropped 3 .*rows 3, 40, 99"):
        field = mra.fit(SPHERE, points, values, level=2)
    assert (field.report["samples"], field.report["dropped"]) == (97, 3)
    assert rms(field(EVERYWHERE) - EVERYWHERE[:, 0]) < 0.01


def test_a_conflicting_repeat_gives_a_compromise():
    points = SPHERE.sample(50, seed=0)
    field = mra.fit(SPHERE, np.r_[points, points[:1]], np.r_[points[:, 0], points[0, 0] + 1])
    assert 0 < field(points[:1])[0] - points[0, 0] < 1
    assert np.abs(field(EVERYWHERE)).max() < 2.5


def test_nothing_leaks_through_a_thin_plate():
    plate = mra.load(trimesh.creation.box([1, 1, 0.01]))
    points = plate.sample(300, seed=0)
    field = mra.fit(plate, points, (points[:, 2] > 0).astype(float), level=1)
    assert_allclose(field([[0, 0, 0.005], [0, 0, -0.005]]), [1, 0], atol=0.02)


def test_gradients_and_weights_on_a_sphere_of_triangles():
    mesh = mra.load(trimesh.creation.icosphere(3))
    points, queries = mesh.sample(200, seed=0), mesh.sample(500, seed=1)
    gradients = mra.fit(mesh, points, points[:, 2], level=1, ambient=False).gradient(queries)
    assert rms(gradients - ([0, 0, 1] - queries[:, 2:] * queries)) < 0.04
    assert mra.quadrature_weights(mesh, mesh.vertices).sum() == pytest.approx(trimesh.creation.icosphere(3).area)


def test_a_regional_survey_supports_only_its_region():
    lon, lat = np.random.default_rng(0).uniform(-6, 6, (2, 200))
    field = mra.fit(SPHERE, mra.lonlat(lon, lat), np.sin(lon / 3), level=5, smoothing=1e-11)
    assert field.supported(mra.lonlat([0, 5, 16], [0, 5, 0])).tolist() == [True, True, False]
