"""A value that is fixed on the edge of a surface."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from shapes import grid_mesh, model_of, rms, surface

import manifoldmra as mra
from manifoldmra.model.dense import DenseSmoother
from manifoldmra.model.model import Model
from manifoldmra.selection.ladder import Ladder
from manifoldmra.selection.level import Level
from manifoldmra.selection.sites import find_sites
from manifoldmra.solvers.penalised import Penalty
from manifoldmra.spaces.multiresolution import Multiresolution

SQUARE, GIVEN = mra.Box([(0, 1), (0, 1)]), {"level": 3, "smoothing": 1e-6}
POINTS, PROBES = 0.15 + 0.7 * SQUARE.sample(150, seed=0), SQUARE.sample(500, seed=1)
ALONG = np.linspace(0, 1, 37)
EDGE = np.concatenate([np.c_[ALONG, 0 * ALONG + end][:, ::step] for end in (0, 1) for step in (1, -1)])


def bump(points):
    return np.prod(np.sin(np.pi * points), axis=1)


NOISY = bump(POINTS) + np.random.default_rng(0).normal(0, 0.03, 150)


def test_the_fit_and_its_errors_are_those_of_the_inner_splines_alone():
    field = mra.fit(SQUARE, POINTS, 5 + NOISY, boundary=5, **GIVEN)
    inner = ~field.space.is_pinned
    assert inner.sum() == 9**2
    rows, probes = (field.space.basis(points).toarray()[:, inner] for points in (POINTS, PROBES))
    energy = 1e-6 * field.space.energies(None, None).energy(2).toarray()[np.ix_(inner, inner)]
    inverse = np.linalg.inv(rows.T @ rows / 150 + energy)
    coefficients = inverse @ rows.T @ NOISY / 150
    variance = NOISY @ (NOISY - rows @ coefficients) / 150**2
    assert_allclose(field(PROBES), 5 + probes @ coefficients, atol=1e-9)
    assert_allclose(field.std(PROBES), np.sqrt(variance * ((probes @ inverse) * probes).sum(axis=1)), rtol=1e-5)
    integrals = field.space.integrals[inner]
    assert field.integral_std() == pytest.approx(np.sqrt(variance * integrals @ inverse @ integrals), rel=2e-3)
    assert_allclose(field.draw(5, seed=0)(EDGE), 5, atol=1e-6)


def test_the_search_lets_the_field_fall_to_its_edge(tmp_path):
    field = mra.fit(SQUARE, POINTS, NOISY, boundary=0)
    assert_allclose(field(EDGE), 0, atol=1e-9)
    assert rms(field(PROBES) - bump(PROBES)) < 0.015
    assert abs(field.integrate() - 4 / np.pi**2) < 3 * field.integral_std() < 0.02
    assert field.report["samples"] == 150
    field.save(tmp_path / "a.npz")
    loaded = mra.load_field(tmp_path / "a.npz")
    assert_array_equal(loaded.std(PROBES), field.std(PROBES))
    assert_allclose(mra.fit(SQUARE, POINTS, NOISY, **loaded.settings).std(PROBES), field.std(PROBES))


@pytest.mark.parametrize("order", [2, 3, 4])
def test_on_a_mesh_the_slope_at_the_edge_is_free(order):
    """The first mode of the square has the energy (2π²)^order / 4, and would have far more if it were clamped."""
    sheet = mra.Mesh(*grid_mesh(lambda u, v: (u, v), 8, 8))
    space = mra.fit(sheet, POINTS, NOISY, boundary=0, level=3, smoothing=1e-6).space
    mode = mra.project(space, lambda points: bump(points[:, :2])).coefficients * ~space.is_pinned
    assert mode @ space.energies().energy(2) @ mode == pytest.approx(np.pi**4, rel=0.1)
    field = mra.fit(sheet, POINTS, NOISY, boundary=0, level=2, order=order)
    assert abs(field.integrate() - 4 / np.pi**2) < 3 * field.integral_std() < 0.03


def test_both_forms_of_the_likelihood_agree():
    family = Multiresolution(SQUARE, mra.BSpline(3), "glue", 0).pinned
    sites = find_sites(Model(family, model_of(SQUARE, POINTS[:60], NOISY[:60]).group, 1))
    level = Level(mra.Space.of(family, 3), sites, Ladder(family, sites, False))
    penalties = Penalty(1e-5, 2, 3.0), Penalty(1e-7, 3, 1.0)
    dense = [level.smoother(penalty, with_prior=True) for penalty in penalties]
    assert isinstance(dense[0], DenseSmoother)
    assert_allclose(*([own.deviance for own in form] for form in (dense, [level.sparse(p, True) for p in penalties])))


@pytest.mark.parametrize(
    "options",
    [
        {"bounds": (0, None)},
        {"robust": True},
        {"groups": np.arange(150) % 3},
        {"period": 7},
        {"smoothing": 0, "level": 1},
    ],
    ids=lambda options: next(iter(options)),
)
def test_it_goes_with_other_options(options):
    field = mra.fit(
        SQUARE, POINTS, NOISY + 0.5 * ("period" in options), **GIVEN | options, boundary=0.5 * ("period" in options)
    )
    assert_allclose(field(EDGE), 0.5 * ("period" in options), atol=1e-8)
    assert rms(field(PROBES) - field(EDGE[:1]) - bump(PROBES)) < 0.03


def test_vectors_do_not_slip():
    field = mra.fit(SQUARE, POINTS, np.c_[NOISY, -NOISY], tangent=True, boundary=0, **GIVEN)
    assert_allclose(field(EDGE), 0, atol=1e-9)


@pytest.mark.parametrize(
    ("shape", "edge", "inside"),
    [
        (mra.Box([(0, 2)]), [[0], [2]], [[1]]),
        (mra.Box([(0, 1), (0, 1)], periodic=[True, False]), [[0.3, 0], [0.9, 1]], [[0, 0.5]]),
        (mra.Box([(0, 1)] * 3), [[0.3, 0.4, 0], [1, 0.2, 0.7]], [[0.5] * 3]),
        (mra.Mesh([[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]], [[0, 1, 2], [0, 3, 1]]), [[0, 0.3, 0]], [[0.4, 0, 0]]),
    ],
    ids=["line", "cylinder", "block", "mesh"],
)
def test_the_edge_of_each_surface(shape, edge, inside):
    field = mra.fit(shape, shape.sample(300, seed=0), np.ones(300), boundary=-2, level=2, smoothing=1e-7)
    assert_allclose(field(edge), -2, atol=1e-9)
    assert field(inside) > 0


def test_an_island_with_no_sample_is_known_from_its_shore():
    corners = [[0, 0], [1, 0], [0, 1], [2, 0], [2.2, 0], [2, 0.2]]
    islands = mra.Mesh(corners, [[0, 1, 2], [3, 4, 5]])
    points = mra.Mesh(corners, [[0, 1, 2]]).sample(100, seed=0)
    field = mra.fit(islands, points, 1 + points.prod(axis=1, where=[True, True, False]), boundary=1, **GIVEN)
    assert field([[2.05, 0.05]]) == pytest.approx(1)
    assert np.isfinite(field.integral_std())


@pytest.mark.parametrize(
    ("shape", "options", "cause"),
    [
        (mra.Sphere(), {}, "has no boundary"),
        (surface("torus"), {}, "has no boundary"),
        (SQUARE, {"boundary": np.nan}, "one finite number"),
        (SQUARE, {"bounds": (1, 2)}, "not within the bounds"),
        (SQUARE, {"covariates": NOISY}, "would move"),
        (surface("saddle"), {"join": "overlap"}, "join='glue'"),
        (surface("saddle"), {"ambient": True}, "smooth in space"),
    ],
)
def test_what_has_no_meaning_is_refused(shape, options, cause):
    with pytest.raises(mra.InputError, match=cause):
        mra.fit(shape, shape.sample(150, seed=0), NOISY, **{"boundary": 0} | options)
