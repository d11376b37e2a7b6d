"""The exact values come from an independent computation in rational and 200-digit arithmetic."""

from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from shapes import rms, surface, waves

import manifoldmra as mra
from manifoldmra.splines.duals import End, dual_products, dual_refinement, least_dual_cells
from manifoldmra.splines.interval import Interval
from manifoldmra.splines.masks import dual_smoothness


def fractions(text):
    return np.array([float(Fraction(word)) for word in text.split()])


def random_spline(seed, least_excess=-0.95):
    generator = np.random.default_rng(seed)
    n = int(generator.integers(2, 8))
    return mra.GP(n, n + least_excess + generator.exponential(2))


def test_masks():
    assert_array_equal(mra.GP(2, 3).mask * 8, [1, 7, 7, 1])
    assert_array_equal(mra.GP(3, 4).mask * 16, [1, 8, 14, 8, 1])
    assert_array_equal(mra.BSpline(3).mask * 8, [1, 4, 6, 4, 1])
    assert_allclose(mra.GP(5, 4.1).mask[:3], [0.05831456197105046, 0.2416291239421009, 0.4416854380289495], rtol=1e-14)


@pytest.mark.parametrize(
    ("n", "h", "x", "derivative", "expected"),
    [
        (2, 3, 0.5, 0, "1/16 7/8 1/16"),
        (3, 4, 0, 0, "0 1/10 4/5 1/10 0"),
        (3, 4, 0, 1, "0 1/2 0 -1/2 0"),
        (3, 4, 1 / 3, 0, "1/702 124/351 437/702 8/351"),
        (5, 4.1, 0, 0, "0 0.0189459226666211971 0.2463884745896497809 0.4693312054874580440"),
        (5, 4.1, 0, 2, "0 0.2413391275839073740 0.0346434896643705042 -0.5519652344965557563"),
        (5, 4.1, 1 / 3, 0, "0.0002095855325334834 0.0607637149629429970 0.3572516780039121105"),
    ],
)
def test_reference_values(n, h, x, derivative, expected):
    values = fractions(expected)
    assert_allclose(mra.GP(n, h)(x + np.arange(len(values)), derivative), values, atol=2e-15)


def test_every_digit_of_a_float_counts():
    """The derivative of GP(3, 4) has the Hölder exponent 0.415, so 1.1 would be too coarse for 1 + 0.1."""
    slopes = Interval(mra.GP(3, 4), 1, periodic=True).evaluate(np.array([0.1]), 1)[1][::-1, 0]
    assert_allclose(
        slopes, [0.00038819875776397516, 0.7255434782608696, -0.45225155279503106, -0.2736801242236025], atol=1e-15
    )


@pytest.mark.parametrize(
    ("n", "h", "expected"),
    [
        (2, 3, "257/372 19/124 1/744"),
        (3, 4, "2749/4937 33517/157984 93/9874 3/157984"),
        (5, 4.1, "0.3432036879322708993 0.2403175277337137638 0.0781398107628266043 0.0096557055106837605"),
    ],
)
def test_reference_gram_on_the_line(n, h, expected):
    values = fractions(expected)
    assert_allclose(32 * Interval(mra.GP(n, h), 32).gram().toarray()[16, 16:][: len(values)], values, rtol=1e-14)


def test_reference_basis_on_four_cells():
    space = mra.Space(mra.Box([(0, 4)]), 2, mra.GP(3, 4))
    assert_allclose(space.integrals, fractions("5/24 5/12 7/8 1 7/8 5/12 5/24"), rtol=1e-13)
    assert_allclose(space.refinement().toarray()[3], fractions("0 5/64 55/64 1/16 0 0 0"), atol=1e-16)
    first_row = fractions("49625/429519 1960925/27489216 194925/9163072 15/78992")
    assert_allclose(space.gram().toarray()[0, :4], first_row, rtol=1e-14)


@pytest.mark.parametrize(
    ("h", "expected"), [(3, 27.154731197812772), (4, 19.854388281946772), (20, 21.693798253768733)]
)
def test_reference_gram_condition(h, expected):
    assert np.linalg.cond(Interval(mra.GP(3, h), 8).gram().toarray()) == pytest.approx(expected, rel=1e-11)


@pytest.mark.parametrize("seed", range(12))
def test_function_is_refinable_and_its_shifts_sum_to_one(seed):
    spline = random_spline(seed)
    x = np.random.default_rng(seed).integers(0, 2**48, 50) / 2**48  # so that adding whole numbers is exact
    shifted = x[:, None] + np.arange(spline.degree + 1)
    assert_allclose(spline(shifted).sum(axis=1), 1, atol=1e-14)
    for derivative in range(spline.derivatives + 1):
        finer = spline(2 * shifted[..., None] - np.arange(spline.degree + 2), derivative) @ spline.mask
        assert_allclose(2**derivative * finer, spline(shifted, derivative), atol=1e-13)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("extra_cells", [0, 9])
def test_interval_basis_is_a_refinable_partition_of_unity(seed, extra_cells):
    spline = random_spline(seed)
    interval = Interval(spline, spline.degree + extra_cells)
    u = np.r_[0, 1, np.random.default_rng(seed).integers(0, 2**40, 200) / 2**40]
    basis, refinement = interval.matrix(u).toarray(), interval.refinement()
    assert basis.min() >= 0
    assert refinement.min() >= 0
    assert_allclose(basis[:2, [0, -1]], np.eye(2), atol=1e-13)
    assert_allclose(basis.sum(axis=1), 1, atol=1e-12)
    assert_allclose((interval.refined().matrix(u) @ refinement).toarray(), basis, atol=1e-12)
    assert abs(refinement.T @ interval.refined().gram() @ refinement - interval.gram()).max() < 1e-15


def test_h_equal_to_n_is_the_bspline():
    x = np.linspace(-1, 6, 50)
    assert mra.GP(4, 4) == mra.BSpline(4)
    assert_allclose(mra.GP(4, 4 + 1e-12)(x), mra.BSpline(4)(x), atol=1e-11)
    assert mra.Space(mra.Sphere(), 0, mra.GP(4, 4)).dimension == mra.Space(mra.Sphere(), 0, mra.BSpline(4)).dimension


@pytest.mark.parametrize(("n", "h", "order"), [(3, 3, 4), (3, 4, 2), (5, 4.1, 4)])
def test_order_of_approximation(n, h, order):
    x = surface("line").sample(2000, seed=0)
    errors = [rms(mra.project(mra.Space(surface("line"), j, mra.GP(n, h)), waves)(x) - waves(x)) for j in (6, 7)]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(order, abs=0.2)


def test_dual_masks():
    assert_allclose(mra.GP(3, 4).dual_mask()[:6] * 3072, [-31, 248, -243, -1280, 1810, 5136], rtol=1e-15)
    with pytest.warns(mra.DataWarning, match=r"not in L2.*-0\.095"):
        assert_allclose(mra.GP(3, 4).dual_mask(2)[:4], fractions("5/96 -5/12 43/96 11/6"), rtol=1e-15)


@pytest.mark.parametrize(
    ("n", "h", "order", "exponent"),
    [(2, 3, 1, 0.0671), (2, 1.1, 17, 0.0214), (3, 3, 6, 0.3441), (4, 3.5, 13, 0.2172), (5, 4.1, 28, 0.0137)],
)
def test_default_dual_is_the_least_in_l2(n, h, order, exponent):
    spline = mra.GP(n, h)
    assert len(spline.dual_mask()) == 2 * order + n
    assert dual_smoothness(n, spline.outer_tap, order) == pytest.approx(exponent, abs=1e-4)


@pytest.mark.parametrize("seed", range(12))
def test_dual_mask_is_biorthogonal(seed):
    spline = random_spline(seed)
    products = np.correlate(spline.dual_mask(), spline.mask, "full")
    middle = len(products) // 2
    assert_allclose(products[middle::2], 2.0 * (np.arange(middle // 2 + 1) == 0), atol=1e-14 * abs(products).max())


SPLINES = [mra.BSpline(1), mra.BSpline(3), mra.BSpline(5), mra.GP(2, 3), mra.GP(3, 4), mra.GP(5, 4.1)]


@pytest.mark.parametrize("spline", SPLINES + [random_spline(seed, -0.5) for seed in range(4)], ids=repr)
@pytest.mark.parametrize("left", End)
@pytest.mark.parametrize("right", End)
def test_interval_duals_are_biorthogonal_for_each_pair_of_ends(spline, left, right):
    for cells in (least_dual_cells(spline), 3 * least_dual_cells(spline) + 1):
        interval, ends = Interval(spline, max(cells, spline.least_cells)), (left, right)
        duals = dual_refinement(interval, ends)
        products = (duals @ dual_products(interval.refined(), ends) @ interval.refinement()).toarray()
        kept = slice(int(left == End.INFLOW), interval.size - (right == End.INFLOW))
        assert_allclose(products[kept, kept], np.eye(interval.size)[kept, kept], atol=1e-10)
        assert_allclose(products, dual_products(interval, ends).toarray(), atol=1e-10)
        if End.OUTFLOW not in ends:  # then 1 is among the duals
            assert_allclose((interval.moments()[:, 0] @ duals)[1:-1], interval.refined().moments()[1:-1, 0], atol=1e-11)


@pytest.mark.parametrize("name", ["sphere", "rectangle", "genus_two"])
def test_fit_takes_a_gp_spline(name, tmp_path):
    shape = surface(name)
    points, tests = shape.sample(1500, seed=0), shape.sample(500, seed=1)
    options = {"level": 2, "smoothing": 1e-10} if name == "genus_two" else {"level": 4, "order": 2}
    field = mra.fit(shape, points, waves(points), spline=mra.GP(4, 4.5), **options)
    assert rms(field(tests) - waves(tests)) < 0.02
    field.save(tmp_path / "field.npz")
    assert_array_equal(mra.load_field(tmp_path / "field.npz")(tests), field(tests))


def test_integrals_of_rough_splines_on_the_sphere_are_refinable():
    coarse, fine = (mra.Space(mra.Sphere(), level, mra.GP(2, 4)) for level in (4, 5))
    assert_allclose(fine.integrals @ coarse.refinement(), coarse.integrals, rtol=1e-7)


def test_limits_are_explained():
    x = np.linspace(-1, 3, 200)
    with pytest.raises(mra.InputError, match="least level is 3"):
        mra.Space(mra.Sphere(), 2, mra.GP(5, 6))
    with pytest.raises(mra.InputError, match="above n - 1"):
        mra.GP(3, 2)
    with pytest.raises(mra.InputError, match="must be even"):
        mra.GP(3, 4).dual_mask(3)
    with pytest.raises(mra.InputError, match="too rough for a penalty"):
        mra.fit(surface("line"), x, x, spline=mra.GP(2, 3), smoothing=1e-3)
    with pytest.warns(mra.DataWarning, match="plain least squares"):
        field = mra.fit(surface("line"), x, x, spline=mra.GP(2, 3))
    with pytest.raises(mra.InputError, match="too rough for a derivative"):
        field.gradient(x)
