import numpy as np
import parts
import pytest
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
