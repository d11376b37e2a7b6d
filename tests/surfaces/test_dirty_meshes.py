import numpy as np
import pytest
import pyvista as pv
import trimesh
from numpy.testing import assert_allclose, assert_array_equal
from shapes import grid_mesh, moebius

import manifoldmra as mra


def ball():
    body = trimesh.creation.icosphere(1)
    return np.array(body.vertices), np.array(body.faces)


def joined(a, b):
    return np.r_[a[0], b[0]], np.r_[a[1], b[1] + len(a[0])]


def holes(vertices, faces, generator):
    return vertices, faces[generator.random(len(faces)) > 0.25]


def winding(vertices, faces, generator):
    return vertices, generator.permuted(faces, axis=1)


def repeats(vertices, faces, generator):
    some = faces[generator.integers(len(faces), size=6)]
    return vertices, np.r_[faces, some[:, ::-1], some[:, [0, 0, 1]]]


def fins(vertices, faces, generator):
    edges = faces[generator.integers(len(faces), size=4), :2]
    tips = vertices[edges].mean(axis=1) + 0.3 * generator.normal(size=(4, 3))
    return np.r_[vertices, tips], np.r_[faces, np.c_[edges, len(vertices) + np.arange(4)]]


def pinch(vertices, faces, generator):
    corner = vertices[generator.choice(faces.ravel())]
    return joined((vertices, faces), (0.4 * (ball()[0] - ball()[0][0]) + corner, ball()[1]))


def specks(vertices, faces, generator):
    corners = generator.normal(size=(3, 1, 3)) + generator.normal(size=(3, 3, 3)) * [[[0.1]], [[1e-3]], [[1e-5]]]
    return joined((vertices, faces), (corners.reshape(-1, 3), np.arange(9).reshape(3, 3)))


def slivers(vertices, faces, generator):
    """Split some faces at a point that lies almost, or exactly, on an edge."""
    chosen = generator.permutation(len(faces))[:4]
    (a, b, c), new = faces[chosen].T, len(vertices) + np.arange(4)
    inside = (vertices[a] + vertices[b]) / 2
    inside += [[1e-4], [1e-4], [1e-9], [0]] * (vertices[c] - inside)
    return np.r_[vertices, inside], np.r_[
        np.delete(faces, chosen, 0), np.c_[a, b, new], np.c_[b, c, new], np.c_[c, a, new]
    ]


def finger(vertices, faces, generator):
    """Pull the middle of a face far out."""
    face = generator.integers(len(faces))
    (a, b, c), new = faces[face], len(vertices)
    tip = vertices[faces[face]].mean(axis=0) + 4 * generator.normal(size=3)
    return np.r_[vertices, [tip]], np.r_[np.delete(faces, face, 0), [[a, b, new], [b, c, new], [c, a, new]]]


def soup(vertices, faces, generator):
    return vertices[faces.ravel()], np.arange(faces.size).reshape(-1, 3)


DAMAGES = [holes, winding, repeats, fins, pinch, specks, slivers, finger, soup]
WHOLE = {
    "ball": ball,
    "moebius": lambda: grid_mesh(lambda u, v: moebius(u, v).round(12).T, 16, 2),
    "plate": lambda: grid_mesh(lambda u, v: (u, v, 0 * u), 5, 5),
    "ribbon": lambda: grid_mesh(lambda u, v: (u, 0.01 * v, 0 * u), 1, 1),
    "triangle": lambda: (np.eye(3), np.array([[0, 1, 2]])),
}


def true_area(vertices, faces):
    distinct = {frozenset(map(tuple, corners)): corners for corners in vertices[faces]}
    return trimesh.triangles.area(np.array(list(distinct.values()))).sum()


def assert_carries_a_space(vertices, faces):
    mesh = mra.Mesh(vertices, faces)
    space, points = mra.Space(mesh, 0), mesh.sample(500, seed=0)
    assert space.integrals.sum() == pytest.approx(true_area(vertices, faces), rel=1e-8, abs=0)
    basis = space.basis(points)
    assert basis.min() >= 0
    assert_allclose(basis.sum(axis=1), 1)
    rounding = 1e-6 * mesh.diameter + 1e-14 * np.abs(vertices).max()
    assert_allclose(mesh.chart(mesh.locate(points))[0], points, rtol=0, atol=rounding)


@pytest.mark.parametrize("name", WHOLE)
def test_plain_shapes_carry_a_space(name):
    assert_carries_a_space(*WHOLE[name]())


@pytest.mark.parametrize("seed", range(len(DAMAGES)))
def test_damaged_meshes_carry_a_space(seed):
    generator = np.random.default_rng(seed)
    vertices, faces = list(WHOLE.values())[seed % 3]()
    for damage in (DAMAGES[seed % len(DAMAGES)], *generator.choice(DAMAGES, 3)):
        vertices, faces = damage(vertices, faces, generator)
    assert_carries_a_space(10.0 ** generator.choice([-9, 0, 9]) * (vertices + generator.choice([0, 1e6])), faces)


def test_the_layout_is_the_same_in_any_units():
    vertices, faces = ball()
    first, second = mra.Mesh(vertices, faces), mra.Mesh(1e9 * vertices + 3e9, faces)
    assert_array_equal(first.layout.corners, second.layout.corners)
    assert_allclose(1e9 * first.patches[7](0.3, 0.6) + 3e9, second.patches[7](0.3, 0.6), rtol=1e-8)


def test_a_piece_with_no_sample_gets_the_mean_and_a_warning():
    mesh, points = mra.Mesh(*joined(ball(), (ball()[0] + 5, ball()[1]))), mra.Mesh(*ball()).sample(200, seed=0)
    with pytest.warns(mra.DataWarning, match="1 of the surface's 2 separate pieces"):
        field = mra.fit(mesh, points, 7 + points[:, 0], level=1, smoothing=1e-6)
    assert_allclose(field(points + 5), 7 + points[:, 0].mean())
    assert not field.supported(points + 5).any()
    assert np.isinf(field.std(points + 5)).all()


def test_patches_reports_repairs_and_topology(run):
    vertices, faces = WHOLE["moebius"]()
    pv.PolyData.from_regular_faces(vertices, np.r_[faces, faces[:2]]).save("a.vtp")
    status, out, _ = run("patches a.vtp")
    assert status == 0
    for fact in (
        "3 coincident vertices welded",
        "2 repeated faces",
        "boundary loops 1",
        "non-orientable pieces 1",
        "stretch",
    ):
        assert fact in out


def test_a_point_array_with_gaps_serves_as_samples(run):
    dataset = pv.Icosphere(nsub=2)
    dataset["height"] = np.where(np.arange(dataset.n_points) % 3, dataset.points[:, 2], np.nan)
    dataset.save("a.vtp")
    status, _, err = run("fit a.vtp --value height --level 1 --smoothing 1e-8 -o b.vtp")
    assert (status, "dropped 54" in err) == (0, True)
    assert_allclose(pv.read("b.vtp")["height"], dataset.points[:, 2], atol=0.03)
