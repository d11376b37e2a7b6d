"""The scikit-learn estimator."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from shapes import rms, surface, waves
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV
from sklearn.utils.estimator_checks import check_estimator

import manifoldmra as mra
from manifoldmra.sklearn import SurfaceRegressor

BOX, GIVEN = surface("rectangle"), {"level": 2, "smoothing": 1e-6}
POINTS = BOX.sample(200, seed=0)
# The number of features in each check that cannot apply, since a surface's points have at most three coordinates.
FEATURES = {
    "check_dtype_object": 10,
    "check_estimators_dtypes": 5,
    "check_n_features_in_after_fitting": 4,
    "check_positive_only_tag_during_fit": 4,
    "check_regressor_data_not_an_array": 10,
    "check_regressor_multioutput": 10,
    "check_regressors_int": 10,
    "check_regressors_no_decision_function": 4,
    "check_regressors_train": 10,
    "check_sample_weight_equivalence_on_dense_data": 30,
}


@pytest.mark.filterwarnings("ignore::manifoldmra.DataWarning")  # the checks fit a handful of samples
def test_only_the_checks_with_too_many_features_fail():
    expected = {name: f"it has {count} features" for name, count in FEATURES.items()}
    results = check_estimator(SurfaceRegressor(level=1, smoothing=1e-4), expected_failed_checks=expected, on_skip=None)
    assert sum(own["status"] == "passed" for own in results) > 35
    for fault in (own["exception"] for own in results if own["status"] == "xfail"):
        assert "1 to 3 coordinates" in str(fault.__cause__ or fault)


def test_it_takes_every_option_of_fit_that_is_not_by_row():
    by_row = {"weights", "groups", "by", "series"}
    assert set(SurfaceRegressor().get_params()) == set(mra.fit.__kwdefaults__) - by_row | {"surface"}


def test_weights_and_outputs_give_what_fit_gives():
    values, weights = np.c_[waves(POINTS), POINTS[:, 0] ** 2], 1 + np.arange(200) % 3
    found, errors = SurfaceRegressor(BOX, **GIVEN).fit(POINTS, values, weights).predict(POINTS, return_std=True)
    field = mra.fit(BOX, POINTS, values, weights=weights, **GIVEN)
    assert found == pytest.approx(field(POINTS))
    assert errors == pytest.approx(field.std(POINTS))
    repeated = SurfaceRegressor(BOX, **GIVEN).fit(POINTS.repeat(weights, 0), values.repeat(weights, 0))
    assert repeated.predict(POINTS) == pytest.approx(found, abs=1e-8)
    assert clone(SurfaceRegressor(BOX, **field.settings)).fit(POINTS, values, weights).predict(POINTS) == pytest.approx(
        found
    )


def test_a_search_finds_the_smoothing_with_no_surface_and_no_warning():
    order = np.argsort(POINTS[:, 0])  # so that the outer folds lie outside the box round the others
    search = GridSearchCV(SurfaceRegressor(level=3), {"smoothing": [1e-7, 1e3]}, cv=5, error_score="raise")
    assert search.fit(POINTS[order], waves(POINTS[order])).best_params_ == {"smoothing": 1e-7}


def test_a_plane_carries_on_outside_the_samples_and_far_points_get_a_warning():
    model = SurfaceRegressor(**GIVEN).fit(POINTS, POINTS @ [1, 2])
    beyond = POINTS.max(axis=0) + 0.08 * np.ptp(POINTS, axis=0)
    assert model.predict([beyond]) == pytest.approx(beyond @ [1, 2])
    with pytest.warns(mra.DataWarning, match="1 of 2 points lie far"):
        model.predict([beyond, [50, 50]])


@pytest.mark.parametrize("given", [None, mra.Sphere()], ids=["box", "sphere"])
def test_columns_go_by_their_names(given):
    lon, lat = np.random.default_rng(0).uniform(-80, 80, (2, 200))
    frame, values = pd.DataFrame({"Latitude": lat, "Longitude": 2 * lon}), np.sin(np.radians(lat))
    model = SurfaceRegressor(given, **GIVEN).fit(frame, values)
    assert rms(model.predict(frame) - values) < 0.01
    assert model.field_({"lon": [10], "lat": [30]}) == pytest.approx(0.5, abs=0.01)
    with pytest.raises(ValueError, match="feature names"):
        model.predict(frame[["Longitude", "Latitude"]])


@pytest.mark.parametrize(
    ("options", "points", "reason"),
    [
        ({"boundary": 0}, POINTS, "needs a `surface`"),
        ({"covariates": {"a": np.cos(np.arange(200))}}, POINTS, "'a' is a column"),
        ({"surface": BOX}, pd.DataFrame(np.c_[POINTS, POINTS[:, 0]], columns=["x", "y", "h"]), "'h' of X is no coord"),
    ],
)
def test_what_has_no_meaning_is_refused(options, points, reason):
    with pytest.raises(mra.InputError, match=reason):
        SurfaceRegressor(**options, **GIVEN).fit(points, waves(POINTS))


@pytest.mark.slow
def test_scikit_learn_is_an_extra():
    lines = "import sys, manifoldmra", "assert 'sklearn' not in sys.modules", "sys.modules['sklearn'] = None"
    code = "\n".join([*lines, "import manifoldmra.sklearn"])
    assert "manifoldmra[sklearn]" in subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr
