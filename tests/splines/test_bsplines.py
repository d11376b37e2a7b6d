import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import interpolate

import manifoldmra as mra
from manifoldmra.splines.interval import Interval

DEGREES = [1, 2, 3, 4, 5]


@pytest.mark.parametrize("degree", DEGREES)
def test_values_and_derivatives_match_scipy(degree):
    x = np.random.default_rng(0).uniform(-1, degree + 2, 200)
    theirs = interpolate.BSpline.basis_element(np.arange(degree + 2), extrapolate=False)
    for derivative in range(degree + 1):
        assert_allclose(mra.BSpline(degree)(x, derivative), np.nan_to_num(theirs(x, derivative)), atol=1e-13)


@pytest.mark.parametrize("degree", DEGREES)
@pytest.mark.parametrize("cells", [1, 2, 7, 16])
def test_interval_basis_is_the_clamped_one(degree, cells):
    u = np.r_[0, 1, np.random.default_rng(0).random(100)]
    knots = (np.arange(-degree, cells + degree + 1) / cells).clip(0, 1)
    expected = interpolate.BSpline.design_matrix(u, knots, degree).toarray()
    assert_allclose(Interval(mra.BSpline(degree), cells).matrix(u).toarray(), expected, atol=1e-14)


def test_cubic_gram_has_the_exact_entries():
    gram = Interval(mra.BSpline(3), 16).gram().toarray()
    assert_allclose(16 * gram[8, 8:12], [151 / 315, 397 / 1680, 1 / 42, 1 / 5040], rtol=1e-14)


@pytest.mark.parametrize("degree", [0, -1, 2.5, "3", 10])
def test_bad_degree_is_refused(degree):
    with pytest.raises(mra.InputError, match="degree"):
        mra.BSpline(degree)
