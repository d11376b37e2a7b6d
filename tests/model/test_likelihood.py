"""The restricted likelihood and the errors of validation, against dense algebra and known parameters."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose
from scipy.linalg import null_space
from shapes import TETRAHEDRON, model_of, surface, waves

import manifoldmra as mra
from manifoldmra.model.dense import DenseSmoother
from manifoldmra.model.joint import JointSmoother
from manifoldmra.model.low_rank import LowRankSmoother
from manifoldmra.model.terms.effects import Effects
from manifoldmra.selection.ladder import Ladder
from manifoldmra.selection.level import Level
from manifoldmra.selection.newton import minimised
from manifoldmra.selection.sites import find_sites
from manifoldmra.solvers.kernel import ORDERS, Features, Matern, in_diameters
from manifoldmra.solvers.penalised import Penalty
from manifoldmra.spaces.energies.metric import Metric

SHEAR = Metric(((2.0, 0.5), (0.0, 1.0)))
BENT = Metric(((1.0, 0.2, 0.0), (0.0, 0.7, 0.0), (0.0, 0.0, 1.5)), 0.1)


def level_of(space, sites):
    return Level(space, sites, Ladder(space.family, sites, focuses=False))


def sites_on(where, points):
    generator = np.random.default_rng(0)
    values, weights = waves(points) + 0.1 * generator.normal(size=len(points)), generator.uniform(1, 5, len(points))
    return find_sites(model_of(where, points, values, weights))


def by_definition(sites, covariance):
    """Return -2 log L of the contrasts, but for a constant, and the errors of holding out seven sites."""
    constants = (sites.piece[:, None] == np.unique(sites.piece)).astype(float)
    contrasts, noise, y = null_space(constants.T), np.diag(1 / sites.weights), sites.values[:, 0]
    total = contrasts.T @ (covariance + noise) @ contrasts
    squares = y @ contrasts @ np.linalg.solve(total, contrasts.T @ y)
    log_det = np.linalg.slogdet(total)[1] - np.linalg.slogdet(contrasts.T @ noise @ contrasts)[1]
    kriging = np.block([[(covariance + noise)[7:, 7:], constants[7:]], [constants[7:].T, 0 * constants.T @ constants]])
    loads = np.linalg.solve(kriging, np.r_[y[7:], np.zeros(constants.shape[1])])
    predicted = np.c_[covariance[:7, 7:], constants[:7]] @ loads
    return len(total) * np.log(squares / len(total)) + log_det, y[:7] - predicted


def three_pieces():
    vertices, faces = TETRAHEDRON
    return mra.Mesh(np.r_[vertices, vertices + 2, vertices + 4], np.r_[faces, np.add(faces, 4), np.add(faces, 8)])


@pytest.mark.parametrize(
    ("name", "level", "penalty"),
    [
        ("line", 4, Penalty(1e-7, 3, 4.0)),
        ("rectangle", 2, Penalty(1e-5, 2, 3.0, SHEAR)),
        ("cylinder", 2, Penalty(1e-9, 4, 5.0, SHEAR)),
        ("sphere", 2, Penalty(1e-8, 3, 2.0)),
        ("torus", 1, Penalty(1e-5, 2, 1.0, BENT)),
        ("pieces", 0, Penalty(1e-5, 2, 2.0)),
    ],
)
def test_both_forms_give_the_likelihood_of_dense_algebra(name, level, penalty):
    where = three_pieces() if name == "pieces" else surface(name)
    points = where.sample(60, seed=0)
    sites = sites_on(where, points[points[:, 0] < 3.5] if name == "pieces" else points)
    own = level_of(mra.Space(where, level), sites)
    prior, basis = sum(factor * matrix.toarray() for factor, matrix in penalty.terms(own.space)), own.basis.toarray()
    on_constants = (own.space.component[:, None] == own.space.component) * prior.diagonal().mean() / len(prior)
    deviance, errors = by_definition(sites, basis @ np.linalg.solve(prior + on_constants, basis.T))
    dense, sparse = own.smoother(penalty, True), own.sparse(penalty, True)
    assert isinstance(dense, DenseSmoother)
    for smoother in (dense, sparse):
        assert smoother.deviance == pytest.approx(deviance, abs=1e-4)
        assert_allclose(smoother.held_out(np.arange(7))[:, 0], errors, atol=1e-6)
        assert smoother.left_out()[3] == pytest.approx(smoother.held_out(np.array([3]))[0], abs=1e-7)


@pytest.mark.parametrize("order", ORDERS)
def test_kriging_on_all_centres_is_exact(order):
    torus, kernel = surface("torus"), Matern(order, 0.2)
    sites = sites_on(torus, torus.sample(50, seed=0))
    points = torus.chart(sites.places)[0]
    table = Features(torus, kernel, points, 50, 0.0)(points)
    smoother = LowRankSmoother(sites, table, table.T * sites.weights @ table, 1e-3)
    deviance, errors = by_definition(sites, kernel(*[in_diameters(torus, points)] * 2) / 1e-3)
    assert smoother.deviance == pytest.approx(deviance, abs=1e-6)
    assert_allclose(smoother.held_out(np.arange(7))[:, 0], errors, atol=1e-8)


def test_effects_enter_the_likelihood_as_dense_algebra_says():
    torus, kernel, generator = surface("torus"), Matern(3, 0.2), np.random.default_rng(0)
    sites = sites_on(torus, torus.sample(50, seed=0))
    groups, covariates = np.eye(5)[np.arange(50) % 5], generator.normal(size=(50, 2))
    values = sites.values + groups @ generator.normal(0, 0.3, (5, 1)) + covariates[:, :1]
    sites = replace(sites, values=values, effects=Effects(sp.csr_array(groups), covariates))
    points = torus.chart(sites.places)[0]
    table = Features(torus, kernel, points, 50, 0.0)(points)

    def by_algebra(smoothing, ratio):
        total = table[:, 1:] @ table[:, 1:].T / smoothing + ratio * groups @ groups.T + np.diag(1 / sites.weights)
        contrasts = null_space(np.c_[np.ones(50), covariates].T)
        total = contrasts.T @ total @ contrasts
        projector = contrasts @ np.linalg.solve(total, contrasts.T)
        deviance = 47 * np.log((values.T @ projector @ values).item()) + np.linalg.slogdet(total)[1]
        return deviance, projector @ values / projector.diagonal()[:, None]

    differences = []
    for smoothing in (1e-4, 1e-2):
        joint = JointSmoother(LowRankSmoother(sites, table, table.T * sites.weights @ table, smoothing))
        deviance, left_out = by_algebra(smoothing, ratio := joint.estimate.ratio)
        assert_allclose(joint.left_out(), left_out, atol=1e-7)
        assert deviance < min(by_algebra(smoothing, factor * ratio)[0] for factor in (0.9, 1.1))
        differences.append(joint.deviance - deviance)
    assert differences[0] == pytest.approx(differences[1], abs=1e-5)


@pytest.mark.parametrize("order", ORDERS[:-1])
def test_the_correlations_are_materns(order):
    from scipy.special import gamma, kv

    nu, distances = order - 1.5, np.array([[0.1], [0.5], [2.0]])
    r = np.sqrt(2 * nu) * distances / 0.7
    assert_allclose(
        Matern(order, 0.7)(distances * [1, 0, 0], np.zeros((1, 3))), 2 ** (1 - nu) / gamma(nu) * r**nu * kv(nu, r)
    )


def test_newtons_method_finds_the_least_deviance_of_a_fine_grid():
    sites = sites_on(surface("rectangle"), surface("rectangle").sample(100, seed=0))
    level = level_of(mra.Space(surface("rectangle"), 3), sites)

    def model(parameters):
        return level.smoother(Penalty.with_cutoff(np.exp(parameters[0]), 2, np.exp(parameters[1])), True)

    found = minimised(model, np.array([4.0, 3.0]), np.array([[0.0, 5], [0, 4]]))
    least = min(model([a, b]).deviance for b in np.arange(0, 4, 0.25) for a in np.arange(0, 5, 0.1))
    assert model(found.parameters).deviance < least + 0.5


@pytest.mark.parametrize("order", range(1, 5))
def test_a_stretched_box_has_the_energy_of_the_stretched_function(order):
    """f = (k·x)^m / m! has |A⁻ᵀk|^2m, at unit volume."""
    box, stretch, k = mra.Box([(0, 2), (0, 0.5)]), np.array(SHEAR.stretch) / 2**0.5, np.array([0.7, -1.2])
    space = mra.Space(box, 1, mra.BSpline(4))
    c = mra.project(space, lambda p: (p @ k) ** order / np.prod(np.arange(1, order + 1))).coefficients
    expected = np.linalg.norm(np.linalg.solve(stretch.T, k)) ** (2 * order)
    assert c @ space.energies(SHEAR).energy(order) @ c == pytest.approx(expected, rel=1e-5)


def test_the_normal_lengthens_a_tube_only_round_its_axis():
    """With ρ, a tube of radius 1 has the radius √(1 + ρ²), and ∫|∇ cos θ|² is π times its length over that."""
    tube = mra.Parametric([lambda u, v: np.column_stack([np.cos(2 * np.pi * u), np.sin(2 * np.pi * u), 3 * v])])
    space, metric = mra.Space(tube, 5), Metric(tuple(map(tuple, np.eye(3))), 2 / tube.area**0.5)
    c = mra.project(space, lambda p: p[:, 0]).coefficients
    assert c @ space.energies(metric).energy(1) @ c == pytest.approx(3 * np.pi / 5**0.5, rel=0.01)
