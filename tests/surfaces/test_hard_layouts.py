"""Meshes on which a step of the layout is at its limit, and the plainer layouts that follow a failure."""

from dataclasses import replace

import numpy as np
import parts
import pytest
import trimesh
from numpy.testing import assert_array_equal
from shapes import grid_mesh, moebius

import manifoldmra as mra
from manifoldmra.surfaces.patching import diagonals, discs, dividing, planning, seeding
from manifoldmra.surfaces.patching.failure import LayoutError
from manifoldmra.surfaces.patching.flattening import flatten
from manifoldmra.surfaces.patching.flipping import flipped
from manifoldmra.surfaces.patching.pieces import Pieces
from manifoldmra.surfaces.patching.repair import Welding, repaired
from manifoldmra.surfaces.patching.stretching import relaxed
from manifoldmra.surfaces.patching.triangles import Triangles
from manifoldmra.surfaces.patching.unrolling import flat_areas
from manifoldmra.surfaces.patching.validity import check_atlas

RHOMBUS = np.array([[-1, 0, 0], [1, 0, 0], [0, 0.3, 0], [0, -0.3, 0]])
FRONT, BACK = np.array([[0, 1, 2], [1, 0, 3]]), np.array([[2, 3, 0], [3, 2, 1]])  # with the long and the short diagonal


def ball(subdivisions):
    body = trimesh.creation.icosphere(subdivisions)
    return np.array(body.vertices), np.array(body.faces)


def joined(a, b):
    return np.r_[a[0], b[0]], np.r_[a[1], b[1] + len(a[0])]


def ribbon(width):
    return grid_mesh(lambda u, v: (u, width * v, 0 * u), 1, 1)


def assert_valid(mesh, euler):
    """Any warning of a plainer layout is an error here, unless the test expects it."""
    layout, points = mesh.layout, mesh.sample(200, seed=0)
    edges = (layout.across >= 0).sum() / 2 + (layout.across < 0).sum()
    assert len(np.unique(layout.vertex)) - edges + layout.count == euler
    assert mesh.chart(mesh.locate(points))[0] == pytest.approx(points, abs=1e-6 * mesh.diameter)


def test_a_cell_of_one_vertex_does_not_get_its_seed_again():
    vertices, faces = ball(1)
    radii = 10 ** np.random.default_rng(0).uniform(-1.5, 0.5, (len(vertices), 1))
    assert_valid(mra.Mesh(vertices * radii * [1, 0.1, 0.001], faces), euler=2)


def test_an_edge_is_not_flipped_onto_one_that_is_there():
    assert [2, 3] in flipped(Triangles(RHOMBUS, FRONT)).edges.tolist()
    faces, rim = np.r_[FRONT, BACK], np.array([[0, 2], [2, 1], [1, 3], [3, 0]])
    for seams in (rim[:0], rim):
        assert_array_equal(flipped(Triangles(RHOMBUS, faces, seams)).faces, faces)


def test_a_piece_with_no_thickness_beside_a_part():
    leaf = 0.03 * RHOMBUS + [0, 0, 1], np.r_[FRONT, BACK]
    assert_valid(mra.Mesh(*joined(parts.arrays(parts.block(1, 1, 1)), leaf)), euler=4)


def test_flat_pieces_get_none_of_the_seeds_of_a_curved_one():
    generator, (vertices, faces) = np.random.default_rng(0), ball(3)
    corners = generator.normal(size=(30, 1, 3)) + 0.01 * generator.normal(size=(30, 3, 3))
    specks = corners.reshape(-1, 3), np.arange(90).reshape(-1, 3)
    mesh = mra.Mesh(*joined(specks, (vertices * [1, 1, 10], faces)))
    assert_valid(mesh, euler=32)
    assert np.sort(np.bincount(mesh.layout.component))[-2] <= 8


def test_a_long_strip_is_not_cut_into_needles():
    mesh = mra.Mesh(*ribbon(1e-3))
    assert_valid(mesh, euler=1)
    assert len(mesh.atlas.faces) < 20 * len(mesh.patches)


def test_a_face_with_too_many_holes_for_lines_gets_voronoi_cells(monkeypatch):
    sizes = []

    def plan_diagonals(points, *others):
        sizes.append(len(points))
        return diagonals.plan_diagonals(points, *others)

    monkeypatch.setattr(dividing, "plan_diagonals", plan_diagonals)
    monkeypatch.setattr(dividing, "MOST_CORNERS", 20)
    plate = parts.block(2, 1, 0.2)
    for x in (-0.75, -0.25, 0.25, 0.75):
        plate -= parts.cylinder(1, 0.15).translate((x, 0, 0))
    assert_valid(mra.Mesh(*parts.arrays(plate)), euler=-6)
    assert 0 < max(sizes) <= 20


def test_a_failure_gives_plainer_patches_and_a_warning(monkeypatch, run):
    monkeypatch.setattr(discs, "DISC_ROUNDS", 0)
    monkeypatch.setattr(discs, "LAST_ROUNDS", 0)
    body = trimesh.creation.torus(1, 0.4)
    mesh, points = mra.Mesh(body.vertices, body.faces), body.vertices[::7]
    with pytest.warns(mra.DataWarning, match="because its cells do not become discs. It gets plainer ones"):
        assert_valid(mesh, euler=0)
    assert len(mesh.patches) < 300
    space = mra.Space(mesh, 1)
    assert space.integrals.sum() == pytest.approx(body.area, rel=1e-9)
    assert mra.project(space, lambda at: at[:, 0])(points) == pytest.approx(points[:, 0], abs=0.03)

    body.export("ring.ply")
    status, out, err = run("patches ring.ply")
    assert status == 0
    assert "warning: The mesh cannot have the usual patches" in err
    assert "none, in this plainer layout" in out


def test_a_hair_gets_plainer_patches(monkeypatch):
    monkeypatch.setattr("manifoldmra.surfaces.patching.plain.MOST_FACES", 2000)
    mesh = mra.Mesh(*ribbon(1e-6))
    with pytest.warns(mra.DataWarning, match="too long for its area. It gets plainer ones"):
        assert_valid(mesh, euler=1)


@pytest.mark.parametrize(
    ("arrays", "euler"),
    [
        (grid_mesh(lambda u, v: moebius(u, v).round(12).T, 16, 2), 0),
        (parts.arrays(parts.gear(9)), 0),
        (joined(ball(0), (0.01 * RHOMBUS + 3, np.r_[FRONT, BACK])), 4),
    ],
)
def test_grown_cells_are_discs_on_any_topology(monkeypatch, arrays, euler):
    monkeypatch.setattr(planning, "MOST_SIDES", -np.inf)
    with pytest.warns(mra.DataWarning, match="It gets plainer ones"):
        assert_valid(mra.Mesh(*arrays), euler)


def test_the_last_resort_is_a_cell_for_each_face(monkeypatch):
    def fail(*_):
        raise LayoutError("a test says so")

    monkeypatch.setattr(seeding, "grow_discs", fail)
    monkeypatch.setattr(planning, "grown_cells", fail)
    mesh = mra.Mesh(*ball(2))
    with pytest.warns(mra.DataWarning, match="because a test says so. It gets three on each face"):
        assert_valid(mesh, euler=2)
    assert len(mesh.patches) == 3 * len(mesh.faces)


def test_faulty_patches_are_noticed():
    triangles = Triangles(*ball(2))
    atlas = mra.Mesh(triangles.vertices, triangles.faces).atlas
    check_atlas(atlas, triangles)
    folded, crushed, torn = atlas.flat.copy(), atlas.flat.copy(), atlas.corners.copy()
    folded[np.abs(folded).sum(axis=1).argmin()] += 0.7
    crushed[atlas.faces[0]] = 0
    torn[0, 1] = torn.max() + 1
    for change, cause in (
        ({"flat": folded}, "folds over"),
        ({"flat": crushed}, "no area"),
        ({"corners": torn}, "do not meet"),
    ):
        with pytest.raises(LayoutError, match=cause):
            check_atlas(replace(atlas, **change), triangles)


def test_a_crushed_finger_gets_room_in_its_chart():
    def tube(u, v):
        radius = np.minimum(20 * (1 - u), 1)  # closed at one end
        return np.round([radius * np.cos(2 * np.pi * v), radius * np.sin(2 * np.pi * v), 12 * u], 12)

    vertices, faces = grid_mesh(tube, 20, 6)
    mesh = repaired(vertices, faces, Welding.of(vertices, faces))[0]
    pieces = Pieces.of(mesh.changed(tags=np.zeros(len(mesh.faces), np.int64)))
    before = flatten(pieces, pieces.mesh.positions @ [1, 1j, 0])
    after = relaxed(pieces, before)
    areas = flat_areas(after, pieces.mesh.faces)
    assert areas.min() > 1000 * flat_areas(before, pieces.mesh.faces).min()
    assert areas.sum() == pytest.approx(1.5 * 3**0.5)  # the hexagon, covered once


def test_a_line_that_leaves_its_region_is_not_drawn(monkeypatch):
    """It would end on the outline in a vertex of which the neighbouring cell knows nothing."""
    outline = np.array([0, 2, 3, 3 + 2j, 2 + 2j, 2 + 1j, 1 + 1j, 1 + 2j, 2j, 1j])  # the letter U
    faces = np.array([[0, 1, 6], [1, 5, 6], [1, 2, 5], [2, 3, 5], [3, 4, 5], [0, 6, 9], [6, 7, 9], [7, 8, 9]])
    pieces = Pieces.of(Triangles(np.c_[outline.real, outline.imag, np.zeros(10)], faces, tags=np.zeros(8, np.int64)))

    def cells_with(line):
        monkeypatch.setattr(dividing, "_diagonals", lambda *_: {0: (np.arange(10), np.array([[*line, 1]]))})
        return dividing.divided(pieces, np.ones(10, bool), np.ones(1, bool), np.arange(0), 10.0).pieces.count

    assert cells_with([0, 5]) == 2
    assert cells_with([1, 7]) == 1
