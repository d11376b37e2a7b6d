import numpy as np
import parts
import pytest
import trimesh
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

import manifoldmra as mra
from manifoldmra.surfaces.surface import Places


def badly_triangulated(vertices, faces, generator):
    """Split some faces into needles, and mix the windings."""
    chosen = generator.permutation(len(faces))[: len(faces) // 8]
    (a, b, c), new = faces[chosen].T, len(vertices) + np.arange(len(chosen))
    shares = generator.dirichlet([0.3, 0.3, 0.3], len(chosen)) * 0.997 + 0.001
    vertices = np.r_[vertices, np.einsum("nk,nkc->nc", shares, vertices[faces[chosen]])]
    faces = np.r_[np.delete(faces, chosen, 0), np.c_[a, b, new], np.c_[b, c, new], np.c_[c, a, new]]
    return vertices, generator.permuted(faces, axis=1)


def random_mesh(seed):
    generator = np.random.default_rng(seed)
    solid = parts.random_part(generator)
    vertices, faces = badly_triangulated(*parts.arrays(solid), generator)
    scale, shift = 10.0 ** generator.uniform(-4, 4), generator.choice([0, 1e4]) * generator.normal(size=3)
    vertices = scale * (Rotation.from_rotvec(generator.normal(size=3)).apply(vertices) + shift)
    return mra.Mesh(vertices, faces), scale**2 * solid.surface_area()


def assert_valid_patches(mesh, area):
    atlas, layout = mesh.atlas, mesh.layout
    a, b, c = (atlas.flat[corner] @ [1, 1j] for corner in atlas.faces.T)
    turn, cell = ((b - a).conj() * (c - a)).imag, atlas.vertex_cell[atlas.faces[:, 0]]
    polygons = np.abs(((atlas.quads[:, 3] @ [1, -1j]) * ((atlas.quads[:, 2] - atlas.quads[:, 1]) @ [1, 1j])).imag)
    assert_allclose(np.bincount(cell, np.abs(turn)), np.bincount(atlas.patch_cell, polygons), rtol=1e-7)  # no fold

    assert (layout.across >= 0).all()
    patch, edge = np.divmod(np.arange(4 * layout.count), 4)

    def on_edges(patch, edge, along):
        return mesh.chart(Places(patch, np.where(edge[:, None] < 2, np.c_[edge % 2, along], np.c_[along, edge % 2])))[0]

    theirs = on_edges(*np.divmod(layout.across.ravel(), 4), np.where(layout.flipped.ravel(), 0.7, 0.3))
    assert_allclose(on_edges(patch, edge, np.full(len(edge), 0.3)), theirs, rtol=0, atol=1e-5 * mesh.diameter)

    space, points = mra.Space(mesh, 0), mesh.sample(500, seed=0)
    assert space.integrals.sum() == pytest.approx(mesh.area, rel=1e-9, abs=0)
    assert mesh.area == pytest.approx(area, rel=1e-7, abs=0)
    basis = space.basis(points)
    assert basis.min() >= 0
    assert_allclose(basis.sum(axis=1), 1)
    assert_allclose(mesh.chart(mesh.locate(points))[0], points, rtol=0, atol=1e-6 * mesh.diameter)


@pytest.mark.parametrize("seed", range(6))
def test_random_parts_get_valid_patches(seed):
    assert_valid_patches(*random_mesh(seed))


@pytest.mark.parametrize("seed", [5, 6, 45, 60])
def test_parts_get_the_same_patches_in_inches(seed):
    mesh = random_mesh(seed)[0]
    assert_allclose(mra.Mesh(mesh.vertices / 25.4, mesh.faces).atlas.quads, mesh.atlas.quads, atol=1e-4)


def solid_mesh(solid):
    return mra.Mesh(*parts.arrays(solid))


def round_a_column(points):
    x, y, z = points.T
    way = np.where(np.abs(x) > np.abs(y), np.where(x > 0, y, 2 - y), np.where(y > 0, 1 - x, 3 + x))
    return np.sin(np.pi * way) * np.exp(-4 * z**2)


@pytest.mark.parametrize("truth", [round_a_column, lambda points: np.sin(points @ [3, 2, 1.5])])
def test_fields_smooth_along_the_surface_or_in_space_converge_fully_across_creases(truth):
    mesh = solid_mesh(parts.block(1, 1, 3))
    points, tests = mesh.sample(15_000, seed=0), mesh.sample(5000, seed=1)
    tests = tests[np.abs(tests[:, 2]) < 1]
    fields = [
        mra.fit(mesh, points, truth(points), level=level, order=2, ambient=False, metric=False) for level in (1, 2)
    ]
    coarse, fine = (np.std(field(tests) - truth(tests)) for field in fields)
    assert coarse < 2e-4
    assert coarse > 8 * fine  # 8.6 and 8.8 for the projections


def test_a_cube_is_cut_into_equal_squares():
    mesh = solid_mesh(parts.block(1, 1, 1))
    assert len(mesh.patches) == 96
    sides = [np.linalg.norm(patch(1, 0) - patch(0, 0)) for patch in mesh.patches]
    assert_allclose(
        [*sides, *(np.linalg.norm(patch(1, 1) - patch(0, 0)) / 2**0.5 for patch in mesh.patches)], 0.25, rtol=0.1
    )


def test_a_sharp_tip_is_a_corner_and_no_function_vanishes():
    mesh = solid_mesh(parts.cylinder(2, 0.3, 48, top=0))
    assert min(np.linalg.norm(patch(1, 1) - [0, 0, 1]) for patch in mesh.patches) < 1e-9
    integrals = mra.Space(mesh, 1).integrals
    assert len(mesh.patches) < 200
    assert np.quantile(integrals, 0.01) > 0.005 * integrals.mean()


@pytest.mark.parametrize("noise", [0, 0.01, 0.03])
def test_a_rough_ball_does_not_shatter(noise):
    vertices, faces = parts.arrays(parts.Manifold.sphere(1, 64))
    assert len(mra.Mesh(vertices + np.random.default_rng(0).normal(0, noise, vertices.shape), faces).patches) < 250


def test_fine_teeth_and_tiny_pieces_cost_few_patches():
    assert len(solid_mesh(parts.gear(300)).patches) < 400
    bolts = sum((parts.cylinder(0.02, 0.005).translate((0.05 * k, 0, 1)) for k in range(20)), parts.block(1, 1, 1))
    assert len(solid_mesh(bolts).patches) <= 96 + 20 * 8


def test_faces_that_coincide_to_rounding_count_once():
    vertices = np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0], [1, 1, 1e-17], [1, 1, 0]])
    mesh = mra.Mesh(vertices, [[0, 1, 2], [1, 3, 2], [2, 4, 1]])
    assert (mesh.area, mra.Space(mesh, 0).integrals.sum()) == pytest.approx((1, 1), rel=1e-12)


def test_nearest_points_are_those_of_a_search_through_all_faces():
    mesh, _ = random_mesh(2)
    points = mesh.sample(200, seed=0) + 0.1 * mesh.diameter * np.random.default_rng(0).normal(size=(200, 3))
    centred = (mesh.vertices - points[0]) / mesh.diameter
    body = trimesh.Trimesh(centred, mesh.faces, process=False)
    expected = trimesh.proximity.closest_point_naive(body, (points - points[0]) / mesh.diameter)[1]
    assert_allclose(mesh.nearest(points)[1] / mesh.diameter, expected, atol=1e-6)


def test_patches_tells_the_creases(run):
    trimesh.Trimesh(*parts.arrays(parts.block(1, 2, 3) - parts.cylinder(4, 0.25, 400))).export("part.stl")
    status, out, _ = run("patches part.stl")
    assert status == 0
    assert f"14, with 8 corners and a length of {24 + np.pi:.4g}" in out
