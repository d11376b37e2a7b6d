"""Tangent vectors, against exact derivatives and the theorems of Gauss and Stokes."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from shapes import grid_mesh, rms, surface

import manifoldmra as mra

UP, GIVEN = np.array([0, 0, 1.0]), {"level": 3, "smoothing": 1e-12, "order": 3, "tangent": True}


def flow(points):
    """A turn about the axis, and a drift to the north."""
    return np.cross(UP, points) + 0.5 * (UP - points * points[:, 2:])


def test_divergence_and_curl_on_the_sphere_are_right_at_the_poles_too(tmp_path):
    points, probes = mra.Sphere().sample(1000, seed=0), np.r_[mra.Sphere().sample(200, seed=1), [UP, -UP]]
    mra.fit(mra.Sphere(), points, flow(points), **GIVEN).save(tmp_path / "a.npz")
    field = mra.load_field(tmp_path / "a.npz")
    assert np.abs((field(probes) * probes).sum(axis=1)).max() < 1e-14
    assert field(probes) == pytest.approx(flow(probes), abs=1e-3)
    assert field.divergence(probes) == pytest.approx(-probes[:, 2], abs=0.01)
    assert field.curl(probes) == pytest.approx(2 * probes[:, 2], abs=0.01)
    assert field.integrate() == pytest.approx([0, 0, 4 * np.pi / 3], abs=1e-4)


@pytest.mark.parametrize("name", ["dome", "torus"])
def test_the_theorems_of_gauss_and_stokes_hold_for_any_coefficients(name):
    """The field is smooth, and has a large normal part, so the surface's curvature must be accounted for."""
    body = surface(name)
    points = body.sample(1500, seed=0)
    with pytest.warns(mra.DataWarning, match="not tangent"):
        field = mra.fit(body, points, points + flow(points / body.extent[1, 0]), **GIVEN)
    nodes = list(field.space.over_surface(lambda nodes: nodes))
    sums = [sum(own.weights @ of(own.points) for own in nodes) for of in (field.divergence, field.curl)]
    rim = mra.lonlat(np.arange(360), 0)
    along_rim = 2 * np.pi * np.array([-field(rim)[:, 2].mean(), (field(rim) * np.cross(UP, rim)).sum(axis=1).mean()])
    assert sums == pytest.approx(along_rim * (name == "dome"), abs=1e-4)


def test_curl_follows_the_winding_of_an_open_mesh_and_is_about_z_on_a_rectangle():
    vertices, faces = grid_mesh(lambda u, v: (u, v, 0 * u), 3, 3)
    points, given = mra.Mesh(vertices, faces).sample(300, seed=0), GIVEN | {"level": 1, "order": 2}
    for body, curl in ((mra.Mesh(vertices, faces), 2), (mra.Mesh(vertices, faces[:, ::-1]), -2)):
        assert np.median(mra.fit(body, points, np.cross(UP, points), **given).curl(points)) == pytest.approx(curl, 0.01)
    field = mra.fit(mra.Box([(0, 1)] * 2), points[:, :2], (np.cross(UP, points) + 3 * points)[:, :2], **given)
    assert (field.curl(points[:3, :2]), field.divergence(points[:3, :2])) == (pytest.approx(2), pytest.approx(6))


def test_a_chosen_fit_does_not_depend_on_the_axes_and_has_honest_errors():
    points, probes = mra.Sphere().sample(200, seed=0), mra.Sphere().sample(1000, seed=1)
    noisy = flow(points) + np.cross(points, np.random.default_rng(5).normal(0, 0.1, (200, 3)))
    turn = Rotation.from_rotvec([0.3, 0.5, 0.7])
    field, turned = (
        mra.fit(mra.Sphere(), by(points), by(noisy), tangent=True, metric=False) for by in (np.array, turn.apply)
    )
    errors = field(probes) - flow(probes)
    assert rms(turned(turn.apply(probes)) - turn.apply(field(probes))) < 0.1 * rms(errors)
    assert field.report["validation_error"] == pytest.approx([0.1] * 3, rel=0.15)
    assert 0.6 < rms(errors) / rms(field.std(probes)) < 1.3


def test_a_row_goes_whole_if_one_component_is_missing_or_wild():
    points = mra.Sphere().sample(300, seed=0)
    values = flow(points) + np.random.default_rng(5).normal(0, 0.02, (300, 3))
    values[3, 0], values[5, 1] = np.nan, 50
    with pytest.warns(mra.DataWarning, match="dropped 1 "):
        field = mra.fit(mra.Sphere(), points, values, tangent=True, robust=True, level=1, smoothing=1e-6)
    assert field.report["suspects"] == [[5]] * 3


def test_numbers_have_no_divergence():
    with pytest.raises(mra.InputError, match="tangent=True"):
        mra.Field(mra.Space(mra.Sphere(), 0), np.ones(56)).divergence([UP])
