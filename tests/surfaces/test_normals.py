"""The integral of a pressure times the outward normal, against Archimedes' principle."""

import numpy as np
import pytest
from shapes import TETRAHEDRON, grid_mesh, surface

import manifoldmra as mra


def buoyancy(body, level=2, **options):
    return -mra.project(mra.Space(body, level), lambda points: 100 - points[:, 2]).integrate(normal=True, **options)


@pytest.mark.parametrize(("name", "volume"), [("sphere", 4 / 3 * np.pi * 2.5**3), ("torus", 2 * np.pi**2 * 2 * 0.9**2)])
def test_a_body_is_lifted_by_its_volume(name, volume):
    assert buoyancy(surface(name), 3) == pytest.approx([0, 0, volume], abs=1e-5 * volume)


@pytest.mark.parametrize("turned", [[], [0], [0, 2], [0, 1, 2, 3]])
def test_outward_is_outward_however_a_closed_mesh_is_wound(turned):
    vertices, faces = TETRAHEDRON[0] + 1000, np.array(TETRAHEDRON[1])
    faces[turned] = faces[turned, ::-1]
    assert buoyancy(mra.Mesh(vertices, faces)) == pytest.approx([0, 0, 1 / 6], abs=1e-6)


def test_a_cavity_takes_its_volume_away_and_a_second_body_adds_its_own():
    vertices, faces = TETRAHEDRON[0], np.array(TETRAHEDRON[1])
    mesh = mra.Mesh(np.r_[6 * vertices, 1 + vertices, 4 + 2 * vertices], np.r_[faces, faces + 4, faces[:, ::-1] + 8])
    assert buoyancy(mesh) == pytest.approx([0, 0, (216 - 1 + 8) / 6], abs=1e-5)


def test_an_open_mesh_follows_its_winding():
    vertices, faces = grid_mesh(lambda u, v: (2 * u, v, 0 * u), 4, 4)
    assert buoyancy(mra.Mesh(vertices, faces)) == pytest.approx([0, 0, -200])
    assert buoyancy(mra.Mesh(vertices, faces[:, ::-1])) == pytest.approx([0, 0, 200])
    faces[:5] = faces[:5, ::-1]
    with pytest.warns(mra.DataWarning, match="16% of its area is wound the other way"):
        assert buoyancy(mra.Mesh(vertices, faces)) == pytest.approx([0, 0, -200])


def test_charts_that_run_either_way_get_one_side():
    space = mra.Space(surface("saddle"), 1)
    assert mra.Field(space, space.constant).integrate(normal=True) == pytest.approx([0, 0, 4], abs=1e-7)


def test_a_region_and_several_complex_columns():
    space = mra.Space(mra.Sphere(), 1)
    field = mra.Field(space, np.outer(space.constant, [1, 2j]))
    expected = np.outer([1, 2j], [0, 0, np.pi])
    assert field.integrate(lambda points: points[:, 2] > 0, normal=True) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    ("name", "reason"), [("moebius", "only one side"), ("block", "no normal"), ("line", "no normal")]
)
def test_what_has_no_outside_is_refused(name, reason):
    space = mra.Space(surface(name), 1)
    with pytest.raises(mra.InputError, match=reason):
        mra.Field(space, space.constant).integrate(normal=True)
