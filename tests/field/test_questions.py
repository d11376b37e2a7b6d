"""Draws, chances, areas and next samples, for each kind of value; and sums of fields."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm
from shapes import TETRAHEDRON

import manifoldmra as mra

SQUARE, SPHERE, GIVEN = mra.Box([(0, 1), (0, 1)]), mra.Sphere(), {"level": 3, "smoothing": 1e-5}
POINTS, PROBES = SQUARE.sample(200, seed=0), SQUARE.sample(40, seed=1)
NOISE = np.random.default_rng(0).normal(0, 0.1, (200, 3))
VALUES = np.sin(3 * POINTS[:, 0]) * POINTS[:, 1] + NOISE[:, 0]
WEST = {"type": "Polygon", "coordinates": [[(0, 0), (0.4, 0), (0.4, 0.8), (0, 0.8)]]}
ON_SPHERE, ROUND_Z = SPHERE.sample(200, seed=0), np.array([0, 0, 1])


def of_kind(kind):
    if kind == "tangent":
        winds = np.cross(ON_SPHERE, ROUND_Z + NOISE)
        return mra.fit(SPHERE, ON_SPHERE, winds, tangent=True, level=1, smoothing=1e-5)
    values, options = {
        "free": (VALUES, {}),
        "complex": (VALUES + 1j * NOISE[:, 1], {}),
        "bounded": (VALUES + 1, {"bounds": (0, 3)}),
        "cyclic": (30 * VALUES + 100, {"period": 360}),
        "groups": (VALUES + np.arange(200) % 8 / 20, {"groups": np.arange(200) % 8}),
    }[kind]
    return mra.fit(SQUARE, POINTS, values, **GIVEN, **options)


@pytest.fixture(scope="module")
def field():
    return of_kind("free")


@pytest.mark.parametrize("kind", ["free", "complex", "bounded", "cyclic", "groups", "tangent"])
def test_draws_have_the_mean_and_the_errors_of_their_field(kind, tmp_path):
    field, count = of_kind(kind), 800
    probes = ON_SPHERE[:40] + 0.1 if kind == "tangent" else PROBES
    draws, errors = field.draw(count, seed=0), field.std(probes)
    values = draws(probes).reshape(40, count, *errors.shape[1:])
    assert np.abs((values.mean(axis=1) - field(probes)) / errors).max() < 4.5 / count**0.5
    assert_allclose(values.std(axis=1), errors, rtol=4.5 / (2 * count) ** 0.5)
    where = {"type": "Polygon", "coordinates": [[(0, 0), (70, 0), (70, 60)]]} if kind == "tangent" else WEST
    spread = draws.integrate(where).reshape(count, *errors.shape[1:]).std(axis=0)
    assert_allclose(spread, field.integral_std(where), rtol=0.1)
    field.draw(3, seed=0).save(tmp_path / "a.npz")
    assert_array_equal(mra.load_field(tmp_path / "a.npz")(probes), field.draw(3, seed=0)(probes))


def test_draws_of_the_effect_of_a_covariate():
    mesh = mra.Mesh(*TETRAHEDRON)
    points = mesh.sample(200, seed=0)
    field = mra.fit(
        mesh, points, points[:, 0] + NOISE @ [1, 3, 0], covariates={"a": NOISE[:, 1]}, level=1, smoothing=1e-4
    )
    draws = field.draw(800, seed=0)
    slopes = draws(points[:1], {"a": 1}) - draws(points[:1], {"a": 0})
    effect = field.report["effects"]["a"]
    assert (slopes.mean(), slopes.std()) == pytest.approx((effect["effect"], effect["std"]), rel=0.1)
    assert_allclose(draws(points[:9], {"a": 1}).std(axis=1), field.std(points[:9], covariates={"a": 1}), rtol=0.1)
    assert_allclose(
        (draws - field)(points[:9], {"a": 2}), draws(points[:9], {"a": 2}) - field(points[:9], {"a": 2})[:, None]
    )


def test_a_column_is_drawn_by_its_name():
    both = mra.fit(SQUARE, POINTS, np.c_[VALUES, 10 * VALUES], **GIVEN)
    first, second = (both.draw(2, seed=0, column=name) for name in both.names)
    assert second.names == ["value_1_draw_0", "value_1_draw_1"]
    assert_allclose(second(PROBES), 10 * first(PROBES))
    with pytest.raises(mra.InputError, match="several columns"):
        both.draw(2)


def test_quantiles_and_chances_are_those_of_a_normal_distribution(field):
    for noise in (False, True):
        upper = field.quantile(PROBES, 0.9, noise)
        assert_allclose(upper, norm.ppf(0.9, field(PROBES), field.std(PROBES, noise)))
        assert_allclose(field.probability_above(PROBES, upper, noise), 0.1)
    assert np.isnan(field.probability_above([[np.nan, 0]], 0)).all()


def test_bounds_hold_for_quantiles_chances_and_draws():
    field = mra.fit(SQUARE, POINTS, (VALUES - 0.3).clip(0), bounds=(0, None), **GIVEN)
    assert field.quantile(PROBES, 0.01).min() == 0
    assert field.quantile(PROBES, 0.01, noise=True).min() < 0
    assert (field.probability_above(PROBES, -1e-9) == 1).all()
    assert field.draw(20, seed=0)(PROBES).min() >= 0


def test_the_area_above_a_level_of_a_known_function():
    cone = mra.project(mra.Space(SQUARE, 2), lambda points: np.c_[points[:, 0], -((points - 0.5) ** 2).sum(axis=1)])
    assert_allclose(cone.area_above([0.3, -0.16])[0], [0.7, np.pi * 0.16], rtol=2e-4)
    assert_allclose(cone.area_above([0.1, -4e-4], WEST)[0], [0.3 * 0.8, 0], rtol=2e-3)
    assert cone.area_above([2, -4e-4])[0] == pytest.approx([0, np.pi * 4e-4], rel=0.03)
    assert np.isnan(cone.area_above(0)[1]).all()


@pytest.mark.parametrize("noise", [0.1, 1e-5])
def test_the_area_above_a_level_and_its_error_are_those_of_draws(noise):
    field = mra.fit(SQUARE, POINTS, POINTS[:, 0] + 10 * noise * NOISE[:, 0], **GIVEN)
    # Each draw rises with x, so its area follows from where it crosses the level.
    x, y = np.linspace(0.2, 0.8, 61), (np.arange(40) + 0.5) / 40
    values = field.draw(400, seed=1)(np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1)) - 0.5
    high, low = np.maximum(values[1:], values[:-1]), np.minimum(values[1:], values[:-1])
    areas = 0.2 + 0.01 * (high / (high - low)).clip(0, 1).sum(axis=0).mean(axis=0)
    area, error = field.area_above(0.5)
    assert area == pytest.approx(areas.mean(), abs=0.3 * error + 1e-5)
    assert error == pytest.approx(areas.std(), rel=0.2)


def test_the_error_of_a_steep_slope_is_that_of_a_difference():
    field = mra.fit(SQUARE, POINTS, 50 * POINTS[:, 0] + NOISE[:, 0], **GIVEN)
    rows, step = field.space.basis(POINTS).toarray(), np.array([1e-6, 0])
    inverse = np.linalg.inv(rows.T @ rows / 200 + 1e-5 * field.space.energies(None, None).energy(2).toarray())
    values, slopes = (field.space.basis(at).toarray() for at in (PROBES, PROBES + step))
    slopes = (slopes - values) / 1e-6
    ratios = np.sqrt(((slopes @ inverse) * slopes).sum(axis=1) / ((values @ inverse) * values).sum(axis=1))
    assert_allclose(field.gradient_std(PROBES), ratios * field.std(PROBES), rtol=0.15)


def test_the_next_sample_is_the_best_of_its_candidates():
    points, grid = POINTS[:25], np.mgrid[0.01:1:0.02, 0.01:1:0.02].reshape(2, -1).T
    field = mra.fit(SQUARE, points, VALUES[:25], **GIVEN)
    rows, probes, offered = (field.space.basis(at).toarray() for at in (points, grid, PROBES))
    precision = rows.T @ rows + 25e-5 * field.space.energies(None, None).energy(2).toarray()
    left = [np.trace(np.linalg.solve(precision + np.outer(row, row), probes.T @ probes)) for row in offered]
    assert_array_equal(field.next_samples(1, PROBES), PROBES[[np.argmin(left)]])
    assert len(np.unique(field.next_samples(40, PROBES), axis=0)) == 40


@pytest.mark.filterwarnings("ignore:.*no sample")
def test_a_piece_with_no_sample_is_unknown_and_is_sampled_first():
    corners = [[0, 0], [1, 0], [0, 1], [2, 0], [2.5, 0], [2, 0.5]]
    points = mra.Mesh(corners, [[0, 1, 2]]).sample(50, seed=0)
    field = mra.fit(mra.Mesh(corners, [[0, 1, 2], [3, 4, 5]]), points, VALUES[:50], level=1, smoothing=1e-4)
    assert np.isinf(field.by_region([0, 1]).mean_std).tolist() == [False, True]
    assert np.isnan(field.draw(2)([[0.1, 0.1], [2.1, 0.1]])).tolist() == [[False] * 2, [True] * 2]
    assert field.probability_above([[2.1, 0.1]], 7) == 0.5
    assert np.isinf(field.area_above(0)[1])
    assert field.next_samples(1)[0, 0] > 2


@pytest.mark.parametrize("kind", ["complex", "cyclic"])
def test_values_with_no_order_have_no_chances(kind):
    field = of_kind(kind)
    for question in (lambda: field.quantile(PROBES, 0.5), lambda: field.area_above(0)):
        with pytest.raises(mra.InputError, match="no order"):
            question()


@pytest.mark.parametrize("share", [0, 1, 95, np.nan])
def test_a_share_lies_between_0_and_1(field, share):
    with pytest.raises(mra.InputError, match="between 0 and 1"):
        field.quantile(PROBES, share)


@pytest.mark.parametrize("path", ["format_1/rectangle-fitted.npz", "format_2/rectangle-metric.npz"])
def test_a_field_from_an_earlier_release_answers_what_it_can(path):
    field = mra.load_field(Path(__file__).parents[1] / path)
    points, everywhere = field.space.surface.sample(5, seed=0), {"all": lambda at: np.ones(len(at), bool)}
    assert_allclose(field.probability_above(points, field.quantile(points, 0.2)), 0.8)
    with pytest.warns(mra.DataWarning, match="NaN for the standard errors. An earlier release"):
        assert_allclose(field.by_region(everywhere).integral, field.integrate())
    with pytest.warns(mra.DataWarning, match="NaN for its standard error"):
        assert_allclose(field.area_above(-1e9)[0], field.space.surface.area)
    with pytest.raises(mra.InputError, match=r"earlier release.*Fit the samples again"):
        field.draw(1, column=field.names[0])


def test_sums_are_exact_across_levels_cells_and_files(field, tmp_path):
    space = mra.Space(mra.Box([(0, 1), (0, 1)], cells=[3, 1]), 1).subdivided(WEST)
    other = mra.Field(space, np.random.default_rng(0).normal(size=(space.dimension, 2)))
    other.save(tmp_path / "a.npz")
    total = 1 - np.float64(2) * field + mra.load_field(tmp_path / "a.npz") / 4
    assert_allclose(total(PROBES), 1 - 2 * field(PROBES)[:, None] + other(PROBES) / 4, atol=1e-9)
    assert_allclose(sum([field, field, 1j * field])(PROBES), (2 + 1j) * field(PROBES))
    with pytest.raises(mra.InputError, match="standard error"):
        total.std(PROBES)


def test_fields_of_different_splines_are_added_with_a_warning(field):
    plane = mra.project(mra.Space(SQUARE, 1, mra.BSpline(2)), lambda points: points[:, 0])
    with pytest.warns(mra.DataWarning, match="only near"):
        assert_allclose((field - plane)(PROBES), field(PROBES) - PROBES[:, 0], atol=1e-9)


@pytest.mark.parametrize("kind", ["free", "complex", "bounded", "cyclic"])
def test_a_change_of_unit_keeps_the_errors(kind, tmp_path):
    field = of_kind(kind)
    (-1.8 * field + 32).save(tmp_path / "a.npz")
    other, expected = mra.load_field(tmp_path / "a.npz"), 32 - 1.8 * field(PROBES)
    assert_allclose(other(PROBES), expected % 648 if kind == "cyclic" else expected)
    assert_allclose(other.std(PROBES, noise=True), 1.8 * field.std(PROBES, noise=True))
    assert other.integral_std(WEST) == pytest.approx(1.8 * field.integral_std(WEST))


def test_sums_with_no_meaning_are_refused(field):
    winds, angles = of_kind("tangent"), of_kind("cyclic")
    assert_allclose((winds - 3 * winds)(ON_SPHERE), -2 * winds(ON_SPHERE), atol=1e-12)
    on_sphere = mra.project(mra.Space(SPHERE, 1), lambda points: points)
    for first, second, cause in [
        (winds, 1, "no direction"),
        (on_sphere, winds, "only to tangent"),
        (field, angles, "on a circle"),
        (field, on_sphere, "different surfaces"),
        (field.draw(2), field.draw(3), "of 2 and of 3 columns"),
        (field, np.inf, "finite"),
    ]:
        with pytest.raises(mra.InputError, match=cause):
            first + second
    with pytest.raises(TypeError):
        field * field
