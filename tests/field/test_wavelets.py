import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from shapes import random_field, rms, surface, waves

import manifoldmra as mra

SPLINES = [*map(mra.BSpline, range(1, 6)), mra.GP(3, 4), mra.GP(4, 3.5)]


@pytest.mark.parametrize("name", ["line", "cylinder", "sphere", "moebius", "dome"])
@pytest.mark.parametrize("spline", SPLINES, ids=repr)
def test_round_trip(name, spline):
    field = random_field(mra.Space(surface(name), 8 if name == "line" else 4, spline))
    wavelets = field.wavelets()
    assert_allclose(wavelets.field().coefficients, field.coefficients, atol=1e-10)
    assert wavelets.coarse.space.level == (0 if spline.h == spline.degree else 2)
    assert np.abs(wavelets.coefficients).max() < 1e4


@pytest.mark.parametrize(("name", "degree"), [("block", 3), ("torus", 3), ("genus_two", 2), ("bracket", 3)])
def test_details_add_up_and_have_no_integral(name, degree):
    space = mra.Space(surface(name), 2, mra.BSpline(degree))
    field = mra.Field(space, np.random.default_rng(0).normal(size=(space.dimension, 4)).view(complex))
    wavelets, points = field.wavelets(), space.surface.sample(100, seed=0)
    assert_allclose(wavelets.field().coefficients, field.coefficients, atol=1e-10)
    assert_allclose(sum(part(points) for part in (wavelets.coarse, *wavelets.details)), field(points), atol=1e-10)
    for detail in wavelets.details:
        assert_allclose(detail.integrate(), 0, atol=1e-13 * space.surface.area)
    assert_allclose(field.compress(0.5).field().integrate(), field.integrate(), atol=1e-13 * space.surface.area)


def test_a_coarse_function_has_no_details():
    coarse = random_field(mra.Space(surface("sphere"), 1, mra.BSpline(2)))
    wavelets = mra.Field(coarse.space.at_level(2), coarse.space.refinement() @ coarse.coefficients).wavelets()
    assert_allclose(wavelets.details[-1].coefficients, 0, atol=1e-12)
    with pytest.warns(mra.DataWarning, match="lost in rounding"):
        assert wavelets.smoothness() == np.inf


def test_smoothness_of_known_functions():
    """|t|^a across a curve is in H^s for s up to a + 1/2, and cubic splines see at most 4."""
    field = mra.project(
        mra.Space(mra.Sphere(), 6), lambda p: np.c_[np.abs(p @ [[0.3], [0.5], [0.8]] - 0.2) ** [0.5, 1.5], waves(p)]
    )
    assert_allclose(field.wavelets().smoothness(), [1, 2, 4], atol=0.3)


@pytest.mark.slow
def test_a_sharp_front_compresses(tmp_path):
    field = mra.project(mra.Space(mra.Sphere(), 7), lambda p: np.tanh(60 * (p[:, 2] - 0.3 - 0.2 * np.sin(4 * p[:, 0]))))
    compressed, points = field.compress(1e-3), mra.Sphere().sample(200_000, seed=0)
    assert compressed.count < 0.1 * field.space.dimension
    assert 0.8e-3 < rms(compressed.field()(points) - field(points)) / rms(field(points)) < 1.03e-3
    field.save(tmp_path / "whole.npz")
    compressed.save(tmp_path / "small.npz")
    assert (tmp_path / "small.npz").stat().st_size < 0.3 * (tmp_path / "whole.npz").stat().st_size
    assert_array_equal(mra.load_field(tmp_path / "small.npz").coefficients, compressed.field().coefficients)


def test_other_joins_name_the_way():
    with pytest.raises(mra.InputError, match=r"no wavelets.*project\(Space"):
        random_field(mra.Space(mra.Sphere(), 2, join="overlap")).wavelets()
