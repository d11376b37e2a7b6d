"""Mixtures in `settings`, searches that columns and dates share, and what few or awkward samples must not cause."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from shapes import noise_of, rms, waves

import manifoldmra as mra
from manifoldmra.selection import sharing

SQUARE = mra.Box([(0, 1), (0, 1)])
PROBES = SQUARE.sample(1000, seed=99)


def rough(seed):
    """Return a random field of unit variance, with an exponential covariance."""
    generator = np.random.default_rng(seed)
    numbers = 3 * generator.normal(size=(2, 400)) / np.abs(generator.normal(size=400))
    phases = generator.uniform(0, 2 * np.pi, 400)
    return lambda points: np.cos(points @ numbers + phases).sum(axis=1) / 200**0.5


@pytest.fixture(scope="module")
def mixed():
    points = SQUARE.sample(50, seed=0)
    return points, rough(1)(points), mra.fit(SQUARE, points, rough(1)(points))


@pytest.fixture
def searches(monkeypatch):
    calls, select = [], sharing.select
    monkeypatch.setattr(sharing, "select", lambda task: calls.append(task) or select(task))
    return calls


def test_a_rough_field_on_a_box_gets_the_rough_kernel_among_others(mixed):
    names = [member.name for member in mixed[2].settings["mixture"].members]
    assert len(names) > 1
    assert "Matérn 1/2" in names
    assert mixed[2].settings["ambient"] is False


def test_settings_repeat_the_values_and_the_errors(mixed, searches):
    points, values, field = mixed
    again = mra.fit(SQUARE, points, values, **field.settings)
    assert not searches
    assert again.settings == field.settings
    assert_allclose(again(PROBES), field(PROBES), atol=1e-8)
    assert_allclose(again.std(PROBES, noise=True), field.std(PROBES, noise=True), rtol=1e-6)
    assert again.integral_std() == pytest.approx(field.integral_std())


def test_another_smoothing_scales_the_mixture_and_any_other_change_ends_it(mixed):
    points, values, field = mixed
    stiff = mra.fit(SQUARE, points, values, **field.settings | {"smoothing": 1e6 * field.settings["smoothing"]})
    assert np.ptp(stiff(PROBES)) < 0.01 * np.ptp(values)
    alone = mra.fit(SQUARE, points, values, **field.settings | {"level": 2, "mixture": None})
    with pytest.warns(mra.DataWarning, match="holds only with the settings"):
        assert_allclose(mra.fit(SQUARE, points, values, **field.settings | {"level": 2})(PROBES), alone(PROBES))
    with pytest.raises(mra.InputError, match="`mixture` must be"):
        mra.fit(SQUARE, points, values, mixture="yes")


def test_intervals_cover_on_a_dozen_samples():
    covered = []
    for seed in range(12):
        points = SQUARE.sample(12, seed=seed)
        field = mra.fit(SQUARE, points, rough(seed)(points))
        covered.append(np.abs(field(PROBES) - rough(seed)(PROBES)) < 1.96 * field.std(PROBES))
    assert 0.86 < np.mean(covered) < 0.99


def test_rounded_copies_of_rows_change_neither_the_field_nor_its_errors():
    points = SQUARE.sample(80, seed=0)
    values = waves(4 * points) + np.random.default_rng(0).normal(0, 0.1, 80)
    once = mra.fit(SQUARE, points, values, level=3)
    twice = mra.fit(SQUARE, np.r_[points, points.round(5)], np.tile(values, 2), level=3)
    assert_allclose(twice(PROBES), once(PROBES), atol=0.01)
    assert_allclose(twice.std(PROBES), once.std(PROBES), rtol=0.05)
    assert noise_of(twice) == pytest.approx(0.1, rel=0.25)


def test_a_stretch_that_takes_survey_lines_for_unrelated_gets_little_weight():
    def truth(points):
        return np.sin(7 * points[:, 0] + 2 * points[:, 1]) * np.cos(6 * points[:, 1]) + 0.3 * np.sin(17 * points[:, 0])

    generator = np.random.default_rng(1)
    points = np.c_[np.repeat(np.linspace(0.05, 0.95, 6), 40), generator.random(240)]
    values = truth(points) + generator.normal(0, 0.02, 240)
    field = mra.fit(SQUARE, points, values)
    plain = mra.fit(SQUARE, points, values, metric=False)
    assert sum(own.weight for own in field.settings["mixture"].members if "metric" in own.name) == 0.25
    assert rms(field(PROBES) - truth(PROBES)) < 1.4 * rms(plain(PROBES) - truth(PROBES))


def test_columns_with_gaps_of_their_own_share_one_search(searches):
    points, generator = SQUARE.sample(120, seed=0), np.random.default_rng(0)
    truth, noises = waves(4 * points)[:, None], np.geomspace(0.05, 0.15, 10)
    table = np.where(generator.random((120, 10)) < 0.02, np.nan, truth + noises * generator.normal(size=(120, 10)))
    with pytest.warns(mra.DataWarning, match="dropped"):
        field = mra.fit(SQUARE, points, table)
    assert len(searches) == 1
    assert searches[0].sites.fields > 5
    assert (np.sqrt(((field(points) - truth) ** 2).mean(axis=0)) < 0.7 * noises).all()
    assert_allclose(field.report["validation_error"], noises, rtol=0.45)
    with pytest.warns(mra.DataWarning, match="dropped"):
        again = mra.fit(SQUARE, points, table, **field.settings)
    assert_allclose(again(PROBES), field(PROBES), atol=1e-7)
    assert_allclose(again.std(PROBES), field.std(PROBES), rtol=1e-5)


@pytest.mark.slow
def test_dates_share_one_search_even_if_their_samples_move(searches, run):
    points, generator = SQUARE.sample(640, seed=0), np.random.default_rng(0)
    day = np.arange(640) % 8
    table = pd.DataFrame({"x": points[:, 0], "y": points[:, 1], "day": day})
    table.assign(v=waves(3 * points) + day + generator.normal(0, 0.1, 640)).to_csv("a.csv", index=False)
    assert run("fit box a.csv --by day -o a.npz")[0] == 0
    assert len(searches) == 1
    errors = mra.load_field("a.npz")(points) - waves(3 * points)[:, None] - np.arange(8)
    assert rms(errors) < 0.07


def test_one_row_for_each_group_is_refused_on_every_route(run):
    points = SQUARE.sample(30, seed=0)
    table = pd.DataFrame({"x": points[:, 0], "y": points[:, 1], "station": np.arange(30), "v": waves(points)})
    pd.concat([table.assign(day=1), table.assign(day=2)]).to_csv("a.csv", index=False)
    for more in ("", "--level 1 --smoothing 1e-4", "--robust"):
        status, _, said = run(f"fit box a.csv --value v --group station --by day {more}")
        assert (status, "cannot be told from the noise" in said) == (2, True)
    halved = np.r_[table.v, np.full(30, np.nan)]
    with pytest.warns(mra.DataWarning, match="dropped"), pytest.raises(mra.InputError, match="from the noise"):
        mra.fit(SQUARE, np.r_[points, points], halved, groups=np.arange(60) % 30)


def test_a_given_level_holds_even_if_it_cannot_be_validated(monkeypatch):
    monkeypatch.setattr("manifoldmra.selection.climbing._on_level", lambda *arguments: [])
    points = SQUARE.sample(30, seed=0)
    assert mra.fit(SQUARE, points, rough(0)(points), level=5).space.level == 5
