import re
from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial import SphericalVoronoi
from shapes import franke, in_every_patch, random_field, rms, surface, waves

import manifoldmra as mra
from manifoldmra.sampling.iteration import Iteration
from manifoldmra.sampling.quasi import SAMPLINGS, Cells

NODES, COEFFICIENTS = np.array([0.1, 0.7, 1.5, 2, 2.05, 3.2, 3.9]), [1, 4, 4, 1, 0, 1, 4]
CUBICS = mra.Space(mra.Box([(0, 4)]), 2)


def dense_samples(space, per_unknown=12):
    return in_every_patch(space.surface, per_unknown * space.dimension // len(space.surface.patches))


def test_reference_example():
    """The values come from dense algebra with exact integrals over the cells."""
    values = mra.Field(CUBICS, COEFFICIENTS)(NODES)
    limit, plain = mra.restore(CUBICS, NODES, values), mra.restore(CUBICS, NODES, values, iterations=11)
    assert_allclose(limit.coefficients, COEFFICIENTS, atol=1e-11)
    assert limit.report["rate"] == pytest.approx(0.9944014663004229, abs=1e-9)
    assert limit.report["fill_distance"] == pytest.approx(0.575, abs=1e-4)
    assert plain.report["history"][1]["integral"] == pytest.approx(7.722345174095754, abs=1e-8)
    assert plain.integrate() == pytest.approx(7.725778389492538, abs=1e-8)
    with pytest.warns(mra.DataWarning, match="amplifies noise"):
        weights = mra.quadrature_weights(CUBICS, NODES)
    assert_allclose(weights[2:5], [0.8680200705322074, -3.961672557777982, 4.659148235793367], rtol=1e-11)


@pytest.mark.parametrize(
    ("name", "spline", "sampling"),
    [
        *product(["line", "cylinder", "sphere"], [mra.BSpline(3), mra.GP(3, 4)], SAMPLINGS),
        *zip(["folded_sheet"] * 3, [mra.BSpline(3), mra.GP(3, 4), mra.BSpline(3)], SAMPLINGS, strict=True),
    ],
    ids=str,
)
def test_the_space_is_recovered_and_integrated_exactly(name, spline, sampling):
    if name == "folded_sheet":  # its many patches make fine levels slow
        space = mra.Space(surface(name), *((0, spline) if spline.h == 3 else (1, mra.GP(2, 3))))
    else:
        space = mra.Space(surface(name), 2, spline)
    truth, points = random_field(space), dense_samples(space, 6 if space.dimension > 1000 else 20)
    field = mra.restore(space, points, truth(points), sampling=sampling)
    assert_allclose(field.coefficients, truth.coefficients, atol=1e-8)
    assert field.integrate() == pytest.approx(truth.integrate(), abs=1e-11 * space.surface.area)


@pytest.mark.parametrize(
    ("name", "dual", "sampling"),
    [
        *product(["rectangle"], ["canonical"], SAMPLINGS),
        *product(["cylinder"], ["local"], SAMPLINGS),
        ("sphere", "local", "voronoi"),
    ],
)
def test_plain_iteration_reaches_the_limit_at_the_reported_rate(name, dual, sampling):
    space = mra.Space(surface(name), 3, mra.BSpline(2))
    points, options = dense_samples(space, 25), {"sampling": sampling, "dual": dual}
    values = np.random.default_rng(0).normal(size=len(points))  # in no space
    limit = mra.restore(space, points, values, **options)
    steps = int(np.log(1e-4) / np.log(limit.report["rate"])) + 1
    errors = [
        np.abs(mra.restore(space, points, values, iterations=n, **options).coefficients - limit.coefficients).max()
        for n in (steps, 2 * steps)
    ]
    assert errors[1] < 1e-6
    assert (errors[1] / errors[0]) ** (1 / steps) == pytest.approx(limit.report["rate"], rel=0.15)


@pytest.mark.parametrize("iterations", [0, 3, None])
def test_integrate_is_linear_over_complex_numbers(iterations):
    space = mra.Space(surface("sphere"), 1)
    points = dense_samples(space)
    f, g = np.random.default_rng(0).normal(size=(2, len(points)))
    both = mra.integrate(space, points, np.c_[f, g, np.ones(len(f))], iterations=iterations)
    mixed = mra.integrate(space, points, (2 - 1j) * f + 3j * g, iterations=iterations)
    assert mixed == pytest.approx(both[:2] @ [2 - 1j, 3j], abs=1e-11)
    assert both[2] == pytest.approx(space.surface.area, rel=1e-13)


@pytest.mark.parametrize("dual", ["canonical", "local"])
@pytest.mark.parametrize("spline", [mra.BSpline(2), mra.GP(4, 6)], ids=repr)
def test_polynomials_are_integrated_exactly(spline, dual):
    space = mra.Space(surface("rectangle"), 4, spline)
    x, y = (points := dense_samples(space)).T
    assert mra.integrate(space, points, x**2 * y**2 - 3 * x, dual=dual) == pytest.approx(8 / 3 * 7 / 3 - 6, abs=1e-11)


def test_schoenberg_uses_the_values_as_coefficients_of_a_finer_level():
    coarse, fine = CUBICS, CUBICS.at_level(3)
    nodes = 4 * fine.intervals[0].nodes
    first = mra.restore(coarse, nodes, np.sin(3 * nodes), iterations=0, sampling="schoenberg")
    gram, refinement = fine.intervals[0].gram().toarray(), coarse.refinement().toarray()
    expected = np.linalg.solve(refinement.T @ gram @ refinement, refinement.T @ gram @ np.sin(3 * nodes))
    assert_allclose(first.coefficients, expected, atol=1e-8)


def test_closed_curve():
    space = mra.Space(mra.Box([(0, 2 * np.pi)], periodic=True), 5, mra.GP(5, 4.5))
    angles, tests = np.random.default_rng(0).uniform(-10, 10, (2, 400))
    curve = mra.restore(space, angles, np.c_[np.cos(angles), np.sin(angles)])
    assert_allclose(curve(tests), np.c_[np.cos(tests), np.sin(tests)], atol=1e-5)


def test_cells_are_those_of_voronoi_on_the_sphere():
    points = mra.Sphere().sample(60, seed=0)
    areas = Cells(mra.Space(mra.Sphere(), 0), mra.Sphere().locate(points)).areas
    assert_allclose(areas, SphericalVoronoi(points).calculate_areas(), atol=3e-3)


def test_cells_do_not_jump_across_a_fold():
    """Along the sheet, the top sample owns the last layer and half of the third; in space it would own two layers."""
    sheet = surface("folded_sheet")
    areas = Cells(mra.Space(sheet, 0), sheet.locate([[0, 0, 0.06], [0, 0, 0.18]])).areas
    assert areas[1] / sheet.area == pytest.approx(0.375, abs=0.02)


def test_repeats_share_a_cell_and_row_order_does_not_matter():
    points = surface("rectangle").sample(200, seed=0)
    space, rows = mra.Space(surface("rectangle"), 1), np.r_[np.arange(200)[::-1], 7]
    weights, other = mra.quadrature_weights(space, points), mra.quadrature_weights(space, points[rows])
    assert_allclose(other, weights[rows] / np.where(rows == 7, 2, 1), atol=1e-12)


def test_gaps_are_refused_with_a_level_that_works():
    space = mra.Space(surface("line"), 6)
    x = np.r_[np.linspace(-1, 0.5, 200), np.linspace(1.2, 3, 200)]
    with pytest.raises(mra.InputError, match=r"do not determine.*would work.*`fit`") as refusal:
        mra.restore(space, x, np.sin(x))
    level = int(re.search(r"Level (\d+) would work", str(refusal.value))[1])
    assert rms(mra.restore(space.at_level(level), x, np.sin(x))(x) - np.sin(x)) < 1e-4


def test_divergence_is_never_silent():
    space = mra.Space(mra.Box([(0, 3), (0, 3)], cells=3), 0, mra.BSpline(2))
    points, truth = space.surface.sample(36, seed=5), random_field(space)
    iteration = Iteration(space, space.surface.locate(points), "voronoi", "canonical")
    step = np.eye(25) - iteration.correction(space.basis(points).toarray())
    assert np.abs(np.linalg.eigvals(step)).max() == pytest.approx(iteration.rate, abs=1e-9)
    with pytest.raises(mra.InputError, match=r"diverges.*`fit`"):
        mra.restore(space, points, truth(points), iterations=10)
    with pytest.warns(mra.DataWarning, match="diverges.*fixed point"):
        assert_allclose(mra.restore(space, points, truth(points)).coefficients, truth.coefficients, atol=1e-7)


@pytest.mark.parametrize("per_unknown", [5, 30])
def test_estimated_rate_is_the_spectral_radius(per_unknown):
    space = mra.Space(surface("sphere"), 2)
    points = dense_samples(space, per_unknown)
    iteration = Iteration(space, space.surface.locate(points), "voronoi", "canonical")
    step = np.eye(space.dimension) - iteration.correction(space.basis(points).toarray())
    assert 1 - iteration.rate == pytest.approx(1 - np.abs(np.linalg.eigvals(step)).max(), rel=0.02)


@pytest.mark.parametrize(
    ("name", "spline", "level"),
    [
        ("line", mra.GP(3, 4), 4),
        ("cylinder", mra.BSpline(3), 4),
        ("sphere", mra.BSpline(3), 4),
        ("genus_two", mra.BSpline(1), 2),
    ],
)
def test_local_projector_is_a_local_projector(name, spline, level):
    space = mra.Space(surface(name), level, spline)
    field = random_field(space)
    assert_allclose(mra.project(space, field, dual="local").coefficients, field.coefficients, atol=1e-8)
    finer, centre = space.at_level(level + 2 - (name == "genus_two")), space.surface.sample(1, seed=0)
    bump = mra.project(
        finer, lambda p: np.linalg.norm(p - centre, axis=1) < 0.03 * space.surface.diameter, dual="local"
    )
    assert 0 < np.mean(np.abs(bump.coefficients) > 1e-9) < 0.5
    local, best = (mra.project(space, lambda p: np.cos(np.pi * p[:, 0]), dual=dual) for dual in ("local", "canonical"))
    assert rms(local.coefficients - best.coefficients) < 0.03


def test_too_coarse_for_local_duals():
    with pytest.raises(mra.InputError, match="least level is 4"):
        mra.restore(CUBICS, NODES, NODES, dual="local")


@pytest.mark.parametrize("name", ["block", "sphere", "genus_two"])
def test_weights_are_exact_on_the_space(name):
    space = mra.Space(surface(name), {"block": 1, "sphere": 2, "genus_two": 0}[name])
    points = dense_samples(space, 8)
    weights = mra.quadrature_weights(space, points)
    assert_allclose(weights @ space.basis(points), space.integrals, atol=1e-12 * space.surface.area)
    assert weights @ waves(points) == pytest.approx(mra.integrate(space, points, waves(points)), rel=1e-9)


def test_weights_beat_voronoi_areas_on_frankes_function():
    points = mra.Sphere().sample(40_000, seed=0)
    rules = mra.quadrature_weights(mra.Sphere(), points), SphericalVoronoi(points).calculate_areas()
    ours, voronoi = (abs(weights @ franke(points) - 6.6961822200736179523) for weights in rules)
    assert 100 * ours < voronoi


@pytest.mark.parametrize(
    ("name", "count"), [("sphere", 1), ("sphere", 2000), ("line", 50), ("block", 300), ("genus_two", 500)]
)
def test_weights_cope_with_a_gap(name, count):
    points = surface(name).sample(2 * count, seed=0)
    weights = mra.quadrature_weights(surface(name), points[np.argsort(points[:, 0])[:count]])
    assert weights.sum() == pytest.approx(surface(name).area, rel=1e-12)
    assert np.abs(weights).sum() < 1.6 * surface(name).area
