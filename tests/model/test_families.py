"""Gross outliers, and what must not be taken for them."""

import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from shapes import rms, waves

import manifoldmra as mra

SQUARE, GIVEN = mra.Box([(0, 1), (0, 1)]), {"level": 3, "smoothing": 1e-4, "robust": True}
POINTS = SQUARE.sample(400, seed=0)


@pytest.mark.parametrize("wet", [0.15, 0.3, 0.7])
def test_rain_among_dry_days_is_no_outlier_but_a_code_is(wet):
    generator = np.random.default_rng(0)
    rain = (generator.random(400) < wet) * generator.uniform(2, 9, 400)
    rain[17] = 9999
    with pytest.warns(mra.DataWarning, match="looks like a code"):
        assert mra.fit(SQUARE, POINTS, rain, **GIVEN).report["suspects"] == [17]


def test_a_few_spikes_on_a_constant_are_outliers():
    values = np.where(np.isin(np.arange(400), [5, 99, 300]), 40.0, 7.0)
    field = mra.fit(SQUARE, POINTS, values, **GIVEN)
    assert field.report["suspects"] == [5, 99, 300]
    assert field.integrate() == pytest.approx(7)


def test_leaving_out_many_rows_is_told():
    generator = np.random.default_rng(0)
    drizzle = generator.normal(0, 0.01, 400) + (generator.random(400) < 0.2) * generator.uniform(2, 9, 400)
    with pytest.warns(mra.DataWarning, match=r"left out \d+ of 400 rows"):
        mra.fit(SQUARE, POINTS, drizzle, **GIVEN)


def test_a_huge_outlier_costs_no_digits():
    values = POINTS[:, 0].copy()
    values[3] = 2e20  # which is no fill value, and so reaches the fit
    with pytest.warns(mra.DataWarning, match="looks like a code"):
        assert rms(mra.fit(SQUARE, POINTS, values, **GIVEN)(POINTS) - POINTS[:, 0]) < 1e-9


def test_outliers_that_the_neighbours_hide_do_not_mislead_the_search():
    truth, generator = waves(8 * POINTS), np.random.default_rng(0)
    values = truth + generator.normal(0, 0.005, 400)
    clean = mra.fit(SQUARE, POINTS, values, level=4, order=3)
    values[::40] += 0.3
    field = mra.fit(SQUARE, POINTS, values, level=4, order=3, robust=True)
    assert set(range(0, 400, 40)) <= set(field.report["suspects"])
    assert field.report["validation_error"] < 1.3 * clean.report["validation_error"]


def test_fits_in_threads_leave_the_filters_of_warnings_alone():
    values = waves(POINTS) + 0.1 * np.sin(1e4 * POINTS[:, 0])
    mra.fit(SQUARE, POINTS, values, **GIVEN)
    before = list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda _: mra.fit(SQUARE, POINTS, values, **GIVEN), range(16)))
    assert warnings.filters == before


@pytest.mark.filterwarnings("ignore")
def test_weights_over_sixteen_powers_of_ten_do_not_stop_a_robust_fit():
    cube, generator = mra.Box([(0, 1)] * 3), np.random.default_rng(0)
    points = cube.sample(240, seed=1)[:60]
    values = np.sin(3 * points[:, 0]) + points[:, 2] + 0.05 * generator.normal(size=60)
    weights = 10 ** generator.uniform(-8, 8, 60)
    field = mra.fit(cube, points, values, weights=weights, robust=True)
    surest = weights.argmax()
    assert field(points[[surest]]) == pytest.approx(values[surest], abs=0.01)
