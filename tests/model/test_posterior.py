"""The posterior's means, variances and draws against dense algebra: for each term, and for a mixture."""

import pickle
from dataclasses import replace

import dask.array as da
import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import block_diag
from shapes import model_of, surface, waves

import manifoldmra as mra
from manifoldmra.model.mixture import BoxPrior, KernelPrior, Member, Mixture
from manifoldmra.model.posterior import Functionals
from manifoldmra.model.terms import kernel as kernel_term
from manifoldmra.model.terms.effects import Effects
from manifoldmra.samples import located
from manifoldmra.solvers import direct, inverse, solving
from manifoldmra.solvers.kernel import Matern, in_diameters
from manifoldmra.solvers.penalised import Penalty
from manifoldmra.spaces.adaptation import Adaptation
from manifoldmra.spaces.local_factor import LocalFactor

TORUS, COUNT, PROBES = surface("torus"), 60, 12
GENERATOR = np.random.default_rng(0)
POINTS, WEIGHTS = TORUS.sample(COUNT, seed=0), GENERATOR.uniform(1, 4, COUNT)
GROUPS, COVARIATES = np.eye(6)[np.arange(COUNT) % 6], GENERATOR.normal(size=(COUNT, 2))
VALUES = waves(POINTS) + GENERATOR.normal(0, 0.1, COUNT) + GROUPS @ GENERATOR.normal(0, 0.5, 6) + COVARIATES[:, 0]
PLACES = TORUS.locate(TORUS.sample(PROBES, seed=1))
SUMS = np.r_[np.eye(PROBES), GENERATOR.normal(size=(3, PROBES)), np.ones((1, PROBES))]
REFINED = mra.Space(TORUS, 1).subdivided(lambda points: points[:, 0] > 2.5).tree
UNEVEN = LocalFactor({0: (np.arange(2), np.array([0.7, -0.5]))})

MEMBERS = {
    "splines": Member(1.0, Penalty(1e-5, 2, 3.0), 1),
    "adapted splines": Member(1.0, Penalty(1e-7, 3, 3.0), 1, Adaptation.of(REFINED, UNEVEN, UNEVEN)),
    "kernel": Member(1.0, KernelPrior(1e-3, Matern(3, 0.3), COUNT), 4),
    "splines in space": Member(1.0, BoxPrior(1e-5, 2, 2.0, 0), 4),
}


def by_algebra(model, member, ratio, covariates):
    """Return the mean and the covariance at the places, from one dense system for all unknowns."""
    term, (places, weights, values) = model.term(member), model.term(member).weighted(model.samples.whole())
    if isinstance(member.prior, KernelPrior):  # a constant, and the field's own values at all points
        points = in_diameters(TORUS, np.r_[TORUS.chart(places)[0], TORUS.chart(PLACES)[0]])
        prior = block_diag(0, member.prior.smoothing * np.linalg.inv(member.prior.kernel(points, points)))
        rows, probes = np.vsplit(np.c_[np.ones(len(points)), np.eye(len(points))], [COUNT])
    else:
        prior = sum(factor * matrix.toarray() for factor, matrix in term.penalty.terms(term.own_space))
        rows, probes = term.columns(places).toarray(), term.columns(PLACES).toarray()
    flat = 1
    if covariates is not None:
        prior, flat = block_diag(prior, np.eye(6) / ratio, np.zeros((2, 2))), 3
        rows, probes = np.c_[rows, GROUPS, COVARIATES], np.c_[probes, np.zeros((PROBES, 6)), covariates]
    inverse_matrix = np.linalg.inv(rows.T * weights @ rows + prior)
    solution = inverse_matrix @ rows.T @ (weights * values[:, 0])
    noise = weights @ (values[:, 0] * (values[:, 0] - rows @ solution)) / (COUNT - flat)
    return probes @ solution, noise * probes @ inverse_matrix @ probes.T


def assert_is(posterior, mean, covariance, covariates=None):
    functionals = Functionals(PLACES, sp.csr_array(SUMS), covariates)
    mean, covariance = SUMS @ mean, SUMS @ covariance @ SUMS.T
    deviations = np.sqrt(covariance.diagonal())
    assert_allclose(posterior.mean(functionals)[:, 0] / deviations, mean / deviations, atol=0.02)
    assert_allclose(posterior.variance(functionals)[:, 0], deviations**2, rtol=0.005)
    assert_allclose(posterior.pointwise()(PLACES, covariates)[:, 0], deviations[:PROBES] ** 2, rtol=0.005)
    between = SUMS @ posterior.between(PLACES, covariates, 0) @ SUMS.T
    assert_allclose((between - covariance) / np.outer(deviations, deviations), 0, atol=0.005)
    space, drawn = posterior.deviations(0, 4000, np.random.default_rng(0))
    draws = SUMS @ drawn.at(space.basis_at(PLACES), covariates)
    assert_allclose(draws.mean(axis=1) / deviations, 0, atol=4.5 / 4000**0.5)
    assert_allclose((np.cov(draws) - covariance) / np.outer(deviations, deviations), 0, atol=4.5 * (2 / 4000) ** 0.5)


@pytest.mark.parametrize("name", MEMBERS)
def test_each_field_term(name):
    model = model_of(TORUS, POINTS, VALUES, WEIGHTS)
    result = model.condition(Mixture((MEMBERS[name],)), np.arange(1))
    assert_is(result.posterior, *by_algebra(model, MEMBERS[name], None, None))


@pytest.mark.parametrize("name", ["splines", "kernel"])
def test_groups_and_covariates_beside_a_field(name, monkeypatch):
    monkeypatch.setattr("manifoldmra.basics.constants.MOST_TOLERANCE_FACTOR", 1.0)
    model = model_of(TORUS, POINTS, VALUES, WEIGHTS, Effects(sp.csr_array(GROUPS), COVARIATES))
    result, covariates = model.condition(Mixture((MEMBERS[name],)), np.arange(1)), COVARIATES[:PROBES] + 1
    ratio = result.offsets.spread / (result.noise[0] / COUNT)
    assert_is(result.posterior, *by_algebra(model, MEMBERS[name], ratio, covariates), covariates)


@pytest.mark.slow
def test_a_mixture_has_the_variances_and_the_disagreement_of_its_members():
    model, weights = model_of(TORUS, POINTS, VALUES, WEIGHTS), np.array([0.5, 0.3, 0.2])
    members = [MEMBERS[name] for name in ("kernel", "splines", "adapted splines")]
    means, covariances = map(np.array, zip(*(by_algebra(model, own, None, None) for own in members), strict=True))
    mean = weights @ means
    disagreement = (means - mean).T * weights @ (means - mean)
    assert (
        disagreement.diagonal() / np.tensordot(weights, covariances, 1).diagonal()
    ).max() > 0.03  # six times the tolerance
    mixture = Mixture(tuple(replace(own, weight=w) for own, w in zip(members, weights, strict=True)), inflation=1.5)
    covariance = 1.5 * (np.tensordot(weights, covariances, 1) + disagreement)
    assert_is(model.condition(mixture, np.arange(1)).posterior, mean, covariance)


@pytest.mark.parametrize(("pairs", "tolerance"), [(5e7, 1e-3), (0, 0.1)], ids=["exact", "waves"])
def test_a_kernel_on_few_centres_keeps_the_variance_of_the_gaps(pairs, tolerance, monkeypatch):
    """Samples on one side leave the other to the prior, of which the centres hold next to nothing."""
    monkeypatch.setattr(kernel_term, "MOST_PAIRS", pairs)
    points, kernel = POINTS[POINTS[:, 0] > 1.5], Matern(3, 0.15)
    member = Member(1.0, KernelPrior(1e-3, kernel, len(points)), 2)
    posterior = model_of(TORUS, points, waves(points)).condition(Mixture((member,)), np.arange(1)).posterior
    probes = TORUS.sample(1500, seed=2)
    both, count = in_diameters(TORUS, np.r_[points, probes]), len(points)
    prior = kernel(both, both) / 1e-3 + 1e9
    total = prior[:count, :count] + count * np.eye(count)
    expected = (prior[count:, count:] - prior[count:, :count] @ np.linalg.solve(total, prior[:count, count:])).mean()
    mean = Functionals(TORUS.locate(probes), sp.csr_array(np.full((1, 1500), 1 / 1500)))
    assert posterior.variance(mean).item() == pytest.approx(posterior.scales.item() * expected, rel=tolerance)


def test_beyond_the_size_that_can_be_factored(monkeypatch):
    points = mra.Sphere().sample(3000, seed=0)
    model = model_of(mra.Sphere(), points, waves(points) + np.random.default_rng(0).normal(0, 0.1, 3000))
    places, mixture = mra.Sphere().locate(points[:400] + 0.01), Mixture((Member(1.0, Penalty(1e-8, 2, 3.0), 4),))
    sums = Functionals(places, sp.csr_array(np.random.default_rng(0).normal(size=(3, 400))))
    exact = model.condition(mixture, np.arange(1)).posterior
    variances, of_sums = exact.pointwise()(places, None), exact.variance(sums)

    monkeypatch.setitem(direct.MOST_UNKNOWNS, 2, 1000)
    monkeypatch.setitem(solving.MOST_DIRECT, 2, 1000)
    monkeypatch.setattr(inverse.FactoredInverse, "forms", None)
    large = model.condition(mixture, np.arange(1)).posterior
    assert_allclose(large.variance(sums), of_sums, rtol=1e-5)
    ratios = large.pointwise()(places, None) / variances
    assert ratios.mean() == pytest.approx(1, abs=0.03)
    assert ratios.std() < (2 / inverse.DETAIL_DRAWS) ** 0.5
    space, drawn = large.deviations(0, 48, np.random.default_rng(0))
    assert (drawn.at(space.basis_at(places), None).var(axis=1, ddof=1) / variances[:, 0]).mean() == pytest.approx(
        1, abs=0.05
    )


@pytest.fixture(scope="module")
def uneven():
    """A mixture whose error bars follow the noise."""
    box = surface("rectangle")
    points = box.sample(300, seed=0)
    values = waves(3 * points) + np.where(points[:, 0] < 1, 0.03, 0.3) * np.random.default_rng(0).normal(size=300)
    members = Member(0.6, Penalty(1e-6, 2, 3.0), 3), Member(0.4, KernelPrior(1e-3, Matern(3, 0.3), 300), 4)
    mixture = Mixture(members, inflation=1.2, local_errors=True)
    settings = {"level": 3, "smoothing": 1e-6, "order": 2, "tension": 3.0, "ambient": False, "mixture": mixture}
    return box, points, values, settings


@pytest.mark.slow
def test_std_and_the_error_of_the_integral_are_those_of_the_draws(uneven):
    box, points, values, settings = uneven
    field = mra.fit(box, points, values, **settings)
    grid = np.stack(np.meshgrid((np.arange(40) + 0.5) / 20, 1 + (np.arange(20) + 0.5) / 20), axis=-1).reshape(-1, 2)
    draws = field.draw(2000, seed=0)(grid)
    assert np.median(field.std(grid[grid[:, 0] > 1.2])) > 2 * np.median(field.std(grid[grid[:, 0] < 0.8]))
    assert_allclose(draws.std(axis=1), field.std(grid), rtol=0.08)
    assert box.area * draws.mean(axis=0).std() == pytest.approx(field.integral_std(), rel=0.06)


@pytest.mark.parametrize("kept", [60_000, 250], ids=["rows", "sums"])
def test_the_posterior_is_whole_after_saving_and_pickling_and_from_dask(uneven, kept, tmp_path, monkeypatch):
    monkeypatch.setattr(located, "MOST_KEPT", (kept, 10**6))
    box, points, values, settings = uneven
    field, probes = mra.fit(box, points, values, **settings), box.sample(100, seed=1)
    field.save(tmp_path / "a.npz")
    mra.load_field(tmp_path / "a.npz").save(tmp_path / "b.npz")
    for copy in (mra.load_field(tmp_path / "b.npz"), pickle.loads(pickle.dumps(field))):
        assert copy.settings == field.settings
        assert_array_equal(copy.std(probes, noise=True), field.std(probes, noise=True))
        assert_array_equal(copy.supported(probes), field.supported(probes))
        assert copy.integral_std() == field.integral_std()
    lazy = mra.fit(box, da.from_array(points, (100, 2)), da.from_array(values, 100), **settings)
    assert_allclose(lazy.std(probes), field.std(probes), rtol=1e-6)
    assert lazy.integral_std() == pytest.approx(field.integral_std(), rel=1e-6)


def test_a_large_field_is_saved_without_working_out_its_errors(uneven, tmp_path, monkeypatch):
    monkeypatch.setattr("manifoldmra.field.uncertainty.MOST_CHEAP", 0)
    box, points, values, settings = uneven
    field = mra.fit(box, points, values, **settings)
    field.save(tmp_path / "a.npz")
    assert not field._uncertainty.columns[0].posterior.local.is_known
    assert_array_equal(mra.load_field(tmp_path / "a.npz").std(points), field.std(points))


def test_a_posterior_that_lacks_a_part_is_damaged(uneven, tmp_path):
    box, points, values, settings = uneven
    mra.fit(box, points, values, **settings).save(tmp_path / "a.npz")
    arrays = dict(np.load(tmp_path / "a.npz"))
    for name in (key for key in arrays if key.startswith("posterior.") and ".local." not in key):
        for change in ({}, {name: arrays[name][:0]}):
            np.savez(tmp_path / "b.npz", **{key: array for key, array in arrays.items() if key != name} | change)
            with pytest.raises(mra.InputError, match="damaged"):
                mra.load_field(tmp_path / "b.npz")
