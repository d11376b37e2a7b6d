"""`supported` tells the inside of a survey, whatever the values and the settings are."""

import numpy as np
import pytest
import trimesh
from numpy.testing import assert_allclose, assert_array_equal
from shapes import surface

import manifoldmra as mra
from manifoldmra.model.support import Paths
from manifoldmra.spaces.nodal import hat_space

SQUARE = mra.Box([(0, 1), (0, 1)])
PROBES = SQUARE.sample(3000, seed=1)
GIVEN = {"level": 1, "smoothing": 1e-3, "tension": 1.0}


def supported(where, points, probes):
    return mra.fit(where, points, points[:, 0], **GIVEN).supported(probes)


def test_paths_on_the_sphere_are_great_circles_within_the_error_of_a_grid():
    sphere, start = mra.Sphere(), np.array([[0.6, 0, 0.8]])
    paths = Paths(hat_space(sphere, 20_000))
    distances, angles = paths.gaps(sphere.locate(start)).distances, np.arccos((paths.points @ start[0]).clip(-1, 1))
    assert (distances >= 0.999 * angles).all()
    assert_allclose(distances, angles, rtol=0.16, atol=0.02)


def test_neither_the_values_nor_a_stretch_matter():
    points = SQUARE.sample(200, seed=0) * [0.5, 1]
    noise = np.random.default_rng(0).normal(size=200)
    stretched = mra.fit(SQUARE, points, noise, level=1, smoothing=1e-9, metric={"stretch": [[0.1, 0], [0, 10]]})
    assert_array_equal(stretched.supported(PROBES), supported(SQUARE, points, PROBES))
    assert stretched.supported(PROBES[PROBES[:, 0] < 0.5]).all()
    assert not stretched.supported(PROBES[PROBES[:, 0] > 0.72]).any()


def test_survey_lines_support_what_lies_between_them_but_one_line_does_not():
    along = np.linspace(0, 1, 200)
    assert supported(SQUARE, np.c_[np.repeat(np.linspace(0.05, 0.95, 6), 200), np.tile(along, 6)], PROBES).all()
    assert supported(SQUARE, np.c_[along, along], PROBES).mean() < 0.2


def test_a_sparse_part_of_a_survey_is_inside_it_and_a_continent_is_not():
    dense, sparse = SQUARE.sample(8000, seed=0) * [0.8, 1], SQUARE.sample(30, seed=1) * [0.2, 1] + [0.8, 0]
    points = np.r_[dense[np.linalg.norm(dense - 0.4, axis=1) > 0.15], sparse]
    found = supported(SQUARE, points, PROBES)
    assert found[PROBES[:, 0] > 0.8].mean() > 0.9
    assert not found[np.linalg.norm(PROBES - 0.4, axis=1) < 0.06].any()


def test_no_sample_supports_the_far_side_of_a_thin_wall():
    plate = mra.load(trimesh.creation.box([1, 1, 0.01]))
    points = plate.sample(600, seed=0)
    assert supported(plate, points[points[:, 2] > 0], [[0, 0, 0.005], [0, 0, -0.005]]).tolist() == [True, False]


def test_support_runs_round_a_periodic_side():
    points = SQUARE.sample(400, seed=0) * [0.6, 1]
    assert supported(surface("cylinder"), points, [[1.98, 0.5], [1.3, 0.5]]).tolist() == [True, False]


@pytest.mark.parametrize("units", [[300, 1], [1e-3, 1]])
def test_sides_of_unlike_units_are_measured_each_in_its_own(units):
    points, box = SQUARE.sample(200, seed=0) * [1, 0.5], mra.Box(np.c_[[0, 0], units], cells=1)
    assert_array_equal(supported(box, points * units, PROBES * units), supported(SQUARE, points, PROBES))
