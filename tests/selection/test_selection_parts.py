"""The parts of the selection, each on its own: sites, blocks, folds, weights, the budget and few sites."""

from dataclasses import replace

import numpy as np
import pytest
import trimesh
from numpy.testing import assert_allclose
from scipy.spatial import KDTree
from shapes import model_of, waves

import manifoldmra as mra
from manifoldmra.basics import constants
from manifoldmra.model.dense import DenseSmoother, Spectrum
from manifoldmra.model.observations import Observations
from manifoldmra.selection.blocks import Blocks, matched_blocks
from manifoldmra.selection.budget import effort
from manifoldmra.selection.few_sites import median_log_factor
from manifoldmra.selection.folds import Errors, Folds
from manifoldmra.selection.ladder import Ladder
from manifoldmra.selection.level import Level
from manifoldmra.selection.sites import find_sites
from manifoldmra.selection.survey import Survey
from manifoldmra.selection.weights import stacked
from manifoldmra.solvers.penalised import Penalty, summed

SQUARE = mra.Box([(0, 1), (0, 1)])
PROBES = SQUARE.sample(1500, seed=1)
LINES = np.random.default_rng(0).permutation(
    np.c_[np.repeat(np.arange(10) / 9, 200), np.tile(np.arange(200) / 199, 10)]
)


def even_folds(count):
    places = SQUARE.locate(SQUARE.sample(count, seed=0))
    return Folds(Observations(places, np.zeros(count, int), np.ones(count), np.zeros((count, 1))), None)


def errors_like(*columns):
    return [Errors(column[:, None], None) for column in columns]


def test_repeats_and_rounded_copies_are_one_site_and_close_neighbours_are_not():
    points = SQUARE.sample(100, seed=0)
    copied = np.r_[points, points, points.round(5)]
    sites = find_sites(model_of(SQUARE, copied, copied[:, 0]))
    assert (len(sites), sites.rows_a_site) == (100, 3)
    assert np.corrcoef(sites.places.coordinates[:, 0], sites.values[:, 0])[0, 1] == pytest.approx(1, abs=1e-13)
    paired = np.r_[points, 0.99 * points + 0.01 * points[:, ::-1] ** 2 + 0.005]
    assert len(find_sites(model_of(SQUARE, paired.clip(0, 1), paired[:, 0]))) > 195


def test_even_sites_need_no_blocks():
    assert matched_blocks(SQUARE.sample(500, seed=0), PROBES) is None


def test_held_out_sites_lie_as_deep_as_the_gaps_ask():
    blocks = matched_blocks(LINES, PROBES)
    is_held = blocks.fold == 0
    depth = KDTree(LINES[~is_held]).query(LINES[is_held])[0].mean()
    assert depth == pytest.approx(constants.BLOCK_DEPTH * KDTree(LINES).query(PROBES)[0].mean(), rel=0.3)


def test_the_errors_on_the_folds_are_those_of_fitting_without_them():
    points = SQUARE.sample(60, seed=0)
    model = model_of(SQUARE, points, waves(3 * points))
    sites, blocks = find_sites(model), Blocks(np.arange(60) // 3, np.ones(60))
    level = Level(mra.Space(SQUARE, 2), sites, Ladder(model.spaces, sites, focuses=False))
    errors = Folds(sites, blocks).errors(level.smoother(Penalty(1e-5)))
    at, values = sites.places.coordinates, sites.values[:, 0]
    for is_held, found in ((blocks.fold == 2, errors.far), (np.arange(60) == 7, errors.near)):
        rest = mra.fit(SQUARE, at[~is_held], values[~is_held], level=2, smoothing=1e-5 / np.mean(~is_held))
        assert_allclose(found[is_held, 0], values[is_held] - rest(at[is_held]), atol=1e-9)


def test_the_standard_error_of_a_gain_is_its_scatter():
    folds, generator = even_folds(400), np.random.default_rng(0)
    pairs = generator.normal(size=(300, 2, 400))
    gains = np.array([folds.gain(*errors_like(a + b, a + 0.5 * b)) for a, b in pairs])
    assert gains[:, 0].mean() == pytest.approx(np.log(2 / 1.25), abs=0.01)
    assert gains[:, 1].mean() == pytest.approx(gains[:, 0].std(), rel=0.15)


def test_independent_errors_are_weighed_by_their_precision():
    first, second, third = np.random.default_rng(0).normal(size=(3, 20_000))
    weights = stacked(even_folds(20_000), errors_like(first, 3**0.5 * second, 30 * third))
    assert_allclose(weights, [0.75, 0.25, 0], atol=0.02)


def test_a_fit_that_only_adds_error_gets_no_weight_even_on_few_sites():
    noise, more = np.random.default_rng(0).normal(size=(2, 80))
    assert stacked(even_folds(80), errors_like(noise + 3 * more, noise)).tolist() == [0, 1]


def test_there_are_few_members_and_none_is_light():
    weights = stacked(even_folds(50), errors_like(*np.random.default_rng(0).normal(size=(8, 50))))
    assert np.count_nonzero(weights) == constants.MOST_MEMBERS
    assert weights[weights > 0].min() >= constants.LEAST_WEIGHT
    assert weights.sum() == pytest.approx(1)


def test_the_signal_left_is_the_correlation_of_neighbouring_errors():
    folds, generator = even_folds(20_000), np.random.default_rng(0)
    points = folds.sites.places.coordinates
    noise, signal = generator.normal(size=20_000), 2**0.5 * np.sin(30 * points[:, 0])
    assert folds.signal_left(*errors_like(noise), points) == 0
    assert folds.signal_left(*errors_like(noise + signal), points) == pytest.approx(-np.log(1 - 0.5**2), rel=0.2)


def test_the_median_smoothing_is_exact_where_the_likelihood_is_flat():
    """With white covariance, signal and noise cannot be told apart, and half of the freedom is at the ratio 1."""
    sites = replace(even_folds(20).sites, values=np.random.default_rng(0).normal(size=(20, 1)))
    spectrum = Spectrum(sites, 7 * np.eye(19))
    assert median_log_factor(lambda factor: DenseSmoother(sites, spectrum, factor)) == pytest.approx(
        np.log(7), abs=0.02
    )


@pytest.mark.parametrize(("where", "level", "order"), [(SQUARE, 7, 2), (mra.Sphere(), 5, 2), (mra.Sphere(), 5, 3)])
def test_the_predicted_work_is_near_that_of_the_factor(where, level, order, monkeypatch):
    monkeypatch.setattr(constants, "SECONDS_AN_UNKNOWN", 0)
    space, penalty = mra.Space(where, level), Penalty(1.0, order, 1.0)
    operations = summed(space, penalty, penalty.terms(space))[0].cost
    assert 0.5 < effort(space.family, level, order) * constants.OPERATIONS_A_SECOND / operations < 2


@pytest.mark.parametrize(("thickness", "has_walls"), [(0.01, True), (1, False)])
def test_a_thin_plate_has_walls_and_a_cube_has_none(thickness, has_walls):
    mesh = mra.load(trimesh.creation.box([1, 1, thickness]))
    model = model_of(mesh, points := mesh.sample(100, seed=0), points[:, 0])
    sites = find_sites(model)
    assert Survey.of(sites, Ladder(model.spaces, sites, focuses=False)).has_walls is has_walls


def test_probes_lie_only_where_the_sites_support_the_surface():
    model = model_of(SQUARE, points := SQUARE.sample(400, seed=0) * [0.5, 1], points[:, 0])
    sites = find_sites(model)
    across = Survey.of(sites, Ladder(model.spaces, sites, focuses=True)).probe_positions[:, 0]
    assert 0.5 < across.max() < 0.65
    assert np.mean(across < 0.25) == pytest.approx(np.mean((across > 0.25) & (across < 0.5)), abs=0.05)
