import numpy as np
import pytest
from numpy.testing import assert_allclose
from shapes import in_every_patch, random_field, rms, surface, waves

import manifoldmra as mra
from manifoldmra.surfaces.surface import Places

ALL = ["sphere", "line", "rectangle", "block", "cylinder", "torus", "moebius", "dome", "genus_two", "bracket"]


@pytest.mark.parametrize("name", ALL)
@pytest.mark.parametrize(("degree", "level"), [(1, 2), (2, 0), (3, 1), (4, 1), (5, 0)])
def test_basis_is_a_nested_partition_of_unity(name, degree, level):
    shape = surface(name)
    space, finer = (mra.Space(shape, each, mra.BSpline(degree)) for each in (level, level + 1))
    points = shape.sample(500, seed=0)
    basis = space.basis(points)
    assert basis.min() >= 0
    assert_allclose(basis.sum(axis=1), 1, atol=1e-13)
    assert abs(finer.basis(points) @ space.refinement() - basis).max() < 1e-13


@pytest.mark.parametrize("name", ALL)
@pytest.mark.parametrize("level", [0, 2])
def test_integrals_sum_to_the_area(name, level):
    space = mra.Space(surface(name), level)
    assert space.integrals.min() > 0
    assert space.integrals.sum() == pytest.approx(surface(name).area, rel=1e-11)


@pytest.mark.parametrize("name", ["sphere", "rectangle", "bracket"])
def test_refinement_keeps_the_integral(name):
    space = mra.Space(surface(name), 1)
    assert_allclose(
        mra.Space(surface(name), 2).integrals @ space.refinement(),
        space.integrals,
        rtol=1e-3 if name == "bracket" else 1e-12,
    )


@pytest.mark.parametrize("name", ["sphere", "torus", "moebius", "dome", "saddle", "genus_two", "folded_sheet"])
def test_values_agree_across_every_seam(name):
    space = mra.Space(surface(name), 2)
    field, along = random_field(space), np.linspace(0, 1, 7)
    rim = np.concatenate([np.c_[0 * along + end, along] for end in (0, 1)])
    rim = np.concatenate([rim, rim[:, ::-1]])
    count = len(space.surface.patches)
    places = Places(np.repeat(np.arange(count), len(rim)), np.tile(rim, (count, 1)))
    # Each patch's own value on its edge, against that of whichever patch the point is located in.
    assert_allclose(space.basis_at(places) @ field.coefficients, field(space.surface.chart(places)[0]), atol=1e-7)


@pytest.mark.parametrize("name", ["sphere", "genus_two"])
def test_each_seam_is_inflow_for_the_later_patch(name):
    space = mra.Space(surface(name), 1)
    rank, neighbour = np.argsort(space.order), space.surface.layout.across // 4
    assert sorted(space.order) == list(range(len(space.surface.patches)))
    assert not space.inflow[space.order[0]].any()
    assert (space.inflow == (rank[neighbour] < rank[:, None])).all()


def test_sphere_has_the_dimension_of_a_glued_cube():
    assert mra.Space(mra.Sphere(), 3).dimension == 6 * 10**2 + 2


@pytest.mark.parametrize("degree", [1, 2, 3, 4, 5])
def test_projection_on_the_sphere_has_full_order(degree):
    sphere = surface("sphere")
    points = sphere.sample(5000, seed=0)
    errors = [
        rms(mra.project(mra.Space(sphere, level, mra.BSpline(degree)), waves)(points) - waves(points))
        for level in (4, 5)
    ]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(degree + 1, abs=0.3)


@pytest.mark.parametrize("name", ["sphere", "rectangle", "bracket"])
def test_projection_leaves_the_space_unchanged(name):
    field = random_field(mra.Space(surface(name), 1))
    assert_allclose(mra.project(field.space, field).coefficients, field.coefficients, atol=1e-7)


@pytest.mark.parametrize(("order", "tolerance"), [(1, 0.01), (2, 0.01), (3, 0.02), (4, 0.05)])
def test_energy_of_a_spherical_harmonic(order, tolerance):
    """At unit area, xy has the eigenvalue 6 · 4π and the mean square 1/15."""
    space = mra.Space(mra.Sphere(), 5)
    coefficients = mra.project(space, lambda p: p[:, 0] * p[:, 1]).coefficients
    if order > 2:  # higher orders see the projection's own ripples, so take the smoothest field near it
        points = in_every_patch(space.surface, 3000)
        smoothing = 1e-3 / (24 * np.pi) ** order
        field = mra.fit(space.surface, points, points[:, 0] * points[:, 1], level=4, smoothing=smoothing, order=order)
        space, coefficients = field.space, field.coefficients
    assert coefficients @ space.energies().energy(order) @ coefficients == pytest.approx(
        (24 * np.pi) ** order / 15, rel=tolerance
    )


@pytest.mark.parametrize(("level", "cause"), [(-1, "whole number"), (1.5, "whole number"), (30, "finest level is")])
def test_bad_level_is_refused(level, cause):
    with pytest.raises(mra.InputError, match=cause):
        mra.Space(mra.Sphere(), level)
