"""Bounded fits against the conditions of Karush, Kuhn and Tucker."""

import numpy as np
import pytest
from scipy.optimize import lsq_linear
from shapes import rms, surface, waves

import manifoldmra as mra
from manifoldmra.solvers.penalised import Penalty

GIVEN = {"level": 2, "smoothing": 1e-6}


@pytest.mark.parametrize(
    ("name", "order", "bounds"),
    [("line", 2, (0, None)), ("rectangle", 4, (None, 0.5)), ("sphere", 3, (0, 1)), ("genus_two", 2, (0, 1))],
)
def test_the_objective_pushes_only_against_bounds_that_bind(name, order, bounds):
    body, weights = surface(name), np.random.default_rng(0).uniform(1, 5, 400)
    points = body.sample(400, seed=0)
    values = waves(2 * points).clip(*bounds)
    field = mra.fit(body, points, values, weights=weights, bounds=bounds, level=2, smoothing=1e-7, order=order)
    basis, c = field.space.basis(points), field.coefficients
    slopes = basis.T @ (weights / weights.sum() * (basis @ c - values))
    slopes += sum(factor * (matrix @ c) for factor, matrix in Penalty(1e-7, order).terms(field.space))
    at_low, at_high = (np.abs(c - (np.inf if end is None else end)) < 1e-9 for end in bounds)
    size = np.abs(slopes).max()
    assert (at_low | at_high).any()
    assert np.abs(slopes[~at_low & ~at_high]).max() < 5e-3 * size
    assert min(slopes[at_low].min(initial=0), -slopes[at_high].max(initial=0)) > -5e-3 * size


def test_least_squares_within_bounds_is_that_of_scipy():
    points = surface("rectangle").sample(500, seed=0)
    values = (3 * waves(4 * points)).clip(-1, 1)
    field = mra.fit(surface("rectangle"), points, values, bounds=(-1, 1), level=1, smoothing=0)
    expected = lsq_linear(field.space.basis(points).toarray(), values, (-1, 1), method="bvls").x
    assert field.coefficients == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("options", [{"join": "overlap"}, {"spline": mra.GP(5, 4.5), "level": 3}, {"ambient": True}])
def test_other_spaces_are_bounded_too(options):
    points = surface("torus").sample(300, seed=0)
    field = mra.fit(surface("torus"), points, waves(points).clip(0), bounds=(0, None), **GIVEN | options)
    assert (field.space.basis(surface("torus").sample(3000, seed=1)) @ field.coefficients).min() >= 0
    assert rms(field(points) - waves(points).clip(0)) < 0.1


def test_a_chosen_fit_counts_samples_beyond_and_is_repeated_after_saving(tmp_path):
    box, noise = surface("rectangle"), np.random.default_rng(0).normal(0, 0.05, 150)
    points, probes = box.sample(150, seed=0), box.sample(3000, seed=1)
    values = waves(2 * points).clip(0) + noise
    with pytest.warns(mra.DataWarning, match=f"beyond the bounds 0 and inf are taken as noise: {(values < 0).sum()}"):
        mra.fit(box, points, values, bounds=(0, None)).save(tmp_path / "a.npz")
    field = mra.load_field(tmp_path / "a.npz")
    assert 0 <= field(probes).min() < 1e-3
    assert rms(field(probes) - waves(2 * probes).clip(0)) < 0.04
    with pytest.warns(mra.DataWarning):
        assert np.array_equal(mra.fit(box, points, values, **field.settings).coefficients, field.coefficients)
    with pytest.warns(mra.DataWarning, match="may cross the bounds"):
        field.compress(0.1)


def test_bounds_that_do_not_bind_change_nothing():
    points = surface("sphere").sample(200, seed=0)
    free, bounded = (mra.fit(surface("sphere"), points, waves(points), bounds=b, **GIVEN) for b in (None, (-9, 9)))
    assert np.array_equal(free.coefficients, bounded.coefficients)


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"bounds": (1, 0)}, "must be below"),
        ({"bounds": (0, np.nan)}, "must be below"),
        ({"bounds": 0}, r"\(low, high\)"),
        ({"bounds": (0, 1), "join": "extend"}, "negative values"),
        ({"bounds": (0, 1), "period": 1}, "no least and no greatest"),
        ({"bounds": (0, 1), "covariates": np.arange(9)}, "no bound"),
        ({"period": 0}, "above 0"),
        ({"period": 1, "groups": np.arange(9) % 2}, "round a circle"),
        ({"tangent": True}, "have 3 components"),
        ({"tangent": "yes"}, "True or False"),
    ],
)
def test_what_has_no_meaning_is_refused(options, reason):
    with pytest.raises(mra.InputError, match=reason):
        mra.fit(mra.Sphere(), mra.Sphere().sample(9, seed=0), np.zeros(9), **options)


@pytest.mark.filterwarnings("ignore:Samples beyond")
def test_the_error_of_an_integral_covers_the_bias_of_a_dry_region():
    box = mra.Box([(0, 1), (0, 1)])
    points, scores = box.sample(300, seed=0), []
    for seed in range(1, 11):
        values = (points[:, 0] - 0.7).clip(0) + np.random.default_rng(seed).normal(0, 0.05, 300)
        field = mra.fit(box, points, values, bounds=(0, None), level=3, smoothing=1e-5)
        scores.append((field.integrate() - 0.045) / field.integral_std())
    assert np.abs(scores).max() < 2.2
    with pytest.warns(mra.DataWarning, match="same units"):
        mra.fit(box, points, values + 50, bounds=(0, 1), **GIVEN)
