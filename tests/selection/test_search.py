"""What the fit with no options finds, and what it says of itself."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from shapes import grid_mesh, noise_of, rms, surface, waves

import manifoldmra as mra
from manifoldmra.basics import constants
from manifoldmra.selection import sharing

SQUARE, LINE = mra.Box([(0, 1), (0, 1)]), mra.Box([(0, 10)])
PROBES = SQUARE.sample(2000, seed=1)
TURN = np.array([[np.cos(0.5), np.sin(0.5)], [-np.sin(0.5), np.cos(0.5)]])


def matern(stretch, seed=0):
    """Return a random field of unit variance and smoothness 5/2, with the range 1 after a stretch."""
    generator = np.random.default_rng(seed)
    numbers = stretch.T @ generator.normal(size=(2, 500)) / np.sqrt(generator.chisquare(5, 500) / 5)
    phases = generator.uniform(0, 2 * np.pi, 500)
    return lambda points: np.cos(points @ numbers + phases).sum(axis=1) / 250**0.5


def with_noise(values, noise, seed=5):
    return values + noise * np.random.default_rng(seed).normal(size=np.shape(values))


@pytest.fixture(scope="module")
def layered():
    points = SQUARE.sample(700, seed=0)
    values = with_noise(matern(np.diag([18.0, 6.0]) @ TURN)(points), 0.1)
    return points, values, mra.fit(SQUARE, points, values)


def test_a_known_stretch_and_a_known_noise_are_recovered(layered):
    field = layered[2]
    _, lengths, directions = np.linalg.svd(field.settings["metric"]["stretch"])
    assert lengths[0] / lengths[1] == pytest.approx(3, rel=0.25)
    assert abs(directions[0] @ TURN[1]) < 0.1
    # This field has detail at the spacing of the samples, so the estimate scatters by a tenth from seed to seed.
    assert noise_of(field) == pytest.approx(0.1, rel=0.2)


def test_the_noise_on_a_smooth_field_is_found_closely():
    x = np.random.default_rng(0).uniform(0, 10, 2000)
    field = mra.fit(LINE, x, with_noise(np.sin(x), 0.1))
    assert noise_of(field) == pytest.approx(0.1, rel=0.05)


def test_rescaling_a_side_or_the_values_changes_nothing(layered):
    (points, values, field), units = layered, np.array([86400, 1e-3])
    other = mra.fit(mra.Box([(0, 86400), (0, 1e-3)]), points * units, 1e6 * values + 3)
    assert_allclose((other(PROBES * units) - 3) / 1e6, field(PROBES), atol=1e-4)
    assert other.report["map_error"] == pytest.approx(1e6 * field.report["map_error"], rel=1e-4)


def test_settings_with_a_metric_repeat_the_fit_after_saving(layered, tmp_path):
    points, values, field = layered
    field.save(tmp_path / "f.npz")
    loaded = mra.load_field(tmp_path / "f.npz", SQUARE)
    assert loaded.settings == field.settings
    assert_array_equal(loaded.supported(PROBES), field.supported(PROBES))
    again = mra.fit(mra.Box(SQUARE.bounds), points, values, **loaded.settings)
    assert_allclose(again.coefficients, field.coefficients, atol=1e-9)
    assert again.report["search"] == []


def test_a_metric_is_kept_only_where_the_data_ask_for_it(layered):
    points = SQUARE.sample(300, seed=0)
    assert "metric" not in mra.fit(SQUARE, points, with_noise(matern(6 * np.eye(2))(points), 0.1)).settings
    for given in ({"level": 3}, {"smoothing": 1e-6}, {"metric": False, "order": 2}):
        assert "metric" not in mra.fit(SQUARE, layered[0][:200], layered[1][:200], **given).settings


def test_columns_with_cells_of_their_own_share_a_space():
    points = SQUARE.sample(120, seed=0)
    table = with_noise(np.sin(9 * points), 0.02)
    field = mra.fit(SQUARE, points, table, order=3)
    assert [np.argmax(metric["cells"]) for metric in field.settings["metric"]] == [0, 1]
    assert rms(field(PROBES) - np.sin(9 * PROBES)) < 0.015
    assert_allclose(mra.fit(SQUARE, points, table, **field.settings)(PROBES), field(PROBES), atol=1e-9)
    assert 0.3 < field.std(PROBES).mean() / 0.008 < 3


def test_a_stretch_carries_a_field_from_ring_to_ring_of_a_pipe():
    pipe = mra.Mesh(
        *grid_mesh(lambda u, v: (np.cos(2 * np.pi * u).round(9), np.sin(2 * np.pi * u).round(9), 12 * v), 32, 24)
    )
    truth = lambda p: np.cos(3 * np.arctan2(p[:, 1], p[:, 0]) + p[:, 2] / 9)  # noqa: E731
    points, probes = pipe.vertices.reshape(33, 25, 3)[:-1:2, ::4].reshape(-1, 3), pipe.sample(1000, seed=0)
    assert rms(mra.fit(pipe, points, with_noise(truth(points), 0.02))(probes) - truth(probes)) < 0.08


@pytest.mark.slow
def test_the_error_between_lines_is_told_and_covered():
    truth = matern(12 * np.eye(2), seed=1)
    points = np.column_stack([np.tile(np.linspace(0, 1, 150), 9), np.repeat(np.linspace(0, 1, 9), 150)])
    field = mra.fit(SQUARE, points, with_noise(truth(points), 0.02))
    errors = field(PROBES) - truth(PROBES)
    assert field.report["validation_error"] < rms(errors) / 4
    assert 0.6 < field.report["map_error"] / rms(errors) < 1.6
    assert np.mean(np.abs(errors) < 1.96 * field.std(PROBES)) > 0.8  # few gaps: 0.77 to 0.95 by the seed


@pytest.mark.slow
def test_errors_that_run_along_tracks_do_not_throw_the_field():
    generator = np.random.default_rng(0)
    starts, ends = generator.random((2, 25, 1, 2))
    points = (starts + (ends - starts) * np.linspace(0, 1, 100)[:, None]).reshape(-1, 2)
    values = waves(4 * points) + np.repeat(generator.normal(0, 0.1, 25), 100)
    field = mra.fit(SQUARE, points, values)
    inside = PROBES[np.abs(PROBES - 0.5).max(axis=1) < 0.35]
    assert rms(field(inside) - waves(4 * inside)) < 0.1


@pytest.mark.parametrize("name", ["line", "rectangle", "block", "sphere", "dome"])
def test_three_samples_are_enough(name):
    where = surface(name)
    field = mra.fit(where, where.sample(3, seed=0), [1.0, 2.0, 4.0])
    assert np.abs(field(where.sample(200, seed=1)) - 2.5).max() < 6
    assert 0 < field.report["map_error"] < 10


def test_repeats_do_not_vouch_for_each_other():
    x = np.random.default_rng(0).uniform(0, 10, 80)
    values = with_noise(np.sin(x), 0.2)
    once, thrice = mra.fit(LINE, x, values), mra.fit(LINE, np.tile(x, 3), np.tile(values, 3))
    assert_allclose(thrice(x), once(x), atol=1e-8)


def test_weights_that_differ_a_millionfold_are_used():
    x, along = np.random.default_rng(0).uniform(0, 10, 300), np.linspace(1, 9, 100)
    noise = np.where(np.arange(300) < 60, 1e-3, 1.0)
    field = mra.fit(LINE, x, with_noise(np.sin(x), noise), weights=noise**-2)
    assert rms(field(along) - np.sin(along)) < 2e-3


def test_detail_that_every_coarse_level_misses_is_found():
    x = np.random.default_rng(0).uniform(0, 10, 5000)
    field = mra.fit(LINE, x, with_noise(np.sin(90 * x), 0.1))
    assert rms(field(x) - np.sin(90 * x)) < 0.05


def test_a_search_that_stops_for_its_cost_says_so(monkeypatch):
    monkeypatch.setattr(constants, "SECONDS_AN_UNKNOWN", 1.0)
    x = np.random.default_rng(0).uniform(0, 10, 3000)
    with pytest.warns(mra.DataWarning, match=r"finer detail than level 6.*level=7"):
        field = mra.fit(LINE, x, np.sin(40 * x))
    assert field.report["finer_level"]["level"] == 7


def test_a_search_on_some_of_the_samples_refines_for_all(monkeypatch):
    monkeypatch.setattr(constants, "MOST_SITES", 500)
    x = np.random.default_rng(0).uniform(0, 10, 40_000)
    field = mra.fit(LINE, x, with_noise(np.sin(3 * x), 0.1))
    assert rms(field(x) - np.sin(3 * x)) < 0.005
    assert field.report["map_error"] == pytest.approx(0.1, rel=0.15)


def test_many_columns_share_a_search_and_odd_ones_get_their_own(monkeypatch):
    x, searches, select = np.random.default_rng(0).uniform(0, 10, 200), [], sharing.select
    monkeypatch.setattr(sharing, "select", lambda task: searches.append(1) or select(task))
    truth = np.column_stack([np.sin(x[:, None] + np.arange(100)), np.sin(12 * x), 0 * x])
    table = with_noise(truth, 0.1)
    table[:, -1] = 7
    field = mra.fit(LINE, x, table)
    errors = np.sqrt(((field(x) - truth) ** 2).mean(axis=0))
    assert len(searches) <= 4
    assert np.median(errors[:100]) < 0.03
    assert errors[100] < 0.08
    assert_allclose(field(x)[:, -1], 7)
    assert_allclose(field.report["map_error"][:100], 0.1, rtol=0.3)


def test_a_part_in_space_from_release_0_1_means_what_it_meant():
    torus = surface("torus")
    ambient = {"share": 0.6, "level": 1, "smoothing": 1e-7, "order": 3, "tension": 2.0, "onto": 2}
    points = torus.sample(100, seed=0)
    field = mra.fit(torus, points, waves(points), level=1, smoothing=1e-5, order=2, tension=3.0, ambient=ambient)
    assert_allclose(field([[2.9, 0, 0], [0, -2, 0.9]]), [-0.67166567626, 0.16310002756], rtol=1e-8)


def test_the_summary_leads_with_the_map_error_and_its_settings_repeat_the_fit(run, layered):
    pd.DataFrame({"x": layered[0][:250, 0], "y": layered[0][:250, 1], "v": layered[1][:250]}).to_csv(
        "a.csv", index=False
    )
    lines = run("fit box a.csv -o first.npz")[1].splitlines()
    assert lines[2].split()[:2] == ["map", "error"]
    assert any("--settings FIELD.npz" in line for line in lines)
    settings = ["--settings", "first.npz"]
    assert "does not go with --level" in run("fit box a.csv --level 2", *settings)[2]
    assert json.loads(run("fit box a.csv -o second.npz --json", *settings)[1])["fields"]["v"]["metric"]
    assert_allclose(*(mra.load_field(f"{name}.npz").coefficients for name in ("first", "second")), atol=1e-9)


@pytest.mark.parametrize("metric", [True, 3, {"stretch": [[1, 1], [1, 1]]}, {"stretch": np.eye(3)}, {"stretch": 1}])
def test_a_bad_metric_is_refused(metric):
    with pytest.raises(mra.InputError, match="metric"):
        mra.fit(SQUARE, PROBES, PROBES[:, 0], metric=metric)
