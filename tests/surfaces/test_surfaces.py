import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from shapes import TETRAHEDRON, grid_mesh, surface

import manifoldmra as mra

MESHES = ["genus_two", "folded_sheet", "bracket"]
CURVED = ["sphere", "torus", "moebius", "dome", "saddle", *MESHES]


def edge_points(patch, edge, along):
    return patch(edge % 2, along) if edge < 2 else patch(along, edge % 2)


@pytest.mark.parametrize("name", [*CURVED, "line", "rectangle", "block"])
def test_locate_inverts_the_patches(name):
    shape, generator = surface(name), np.random.default_rng(0)
    coordinates = generator.uniform(0.01, 0.99, (len(shape.patches), 20, len(shape.layout.cells)))
    places = shape.locate(
        np.concatenate([patch(*own.T) for patch, own in zip(shape.patches, coordinates, strict=True)])
    )
    assert_array_equal(places.patch, np.repeat(np.arange(len(coordinates)), 20))
    assert_allclose(places.coordinates, np.concatenate(coordinates), atol=1e-8)


@pytest.mark.parametrize("name", CURVED)
def test_neighbours_agree_on_their_seam(name):
    shape, along = surface(name), np.linspace(0, 1, 9)
    layout, patches = shape.layout, shape.patches
    for patch, edge in np.argwhere(layout.inflow):
        other, other_edge = divmod(layout.across[patch, edge], 4)
        theirs = edge_points(patches[other], other_edge, 1 - along if layout.flipped[patch, edge] else along)
        assert_allclose(edge_points(patches[patch], edge, along), theirs, atol=1e-10 * shape.diameter)


@pytest.mark.parametrize(("name", "euler"), [("sphere", 2), ("genus_two", -2), ("folded_sheet", 1), ("bracket", -2)])
def test_patches_have_the_topology_of_the_surface(name, euler):
    layout = surface(name).layout
    edges = np.count_nonzero(layout.across >= 0) // 2 + np.count_nonzero(layout.across < 0)
    assert len(np.unique(layout.corners)) - edges + layout.count == euler


@pytest.mark.parametrize("name", MESHES)
def test_no_face_is_flipped_in_its_polygon(name):
    atlas = surface(name).atlas
    a, b, c = (atlas.flat[corner] @ [1, 1j] for corner in atlas.faces.T)
    turn, cell = ((b - a).conj() * (c - a)).imag, atlas.vertex_cell[atlas.faces[:, 0]]
    assert (turn * np.bincount(cell, turn)[cell] > 0).all()


def test_patches_do_not_depend_on_units_or_origin():
    mesh = surface("bracket")
    moved = mra.Mesh(mesh.vertices * 1e-3 + [5, -7, 2], mesh.faces)
    assert_array_equal(moved.layout.corners, mesh.layout.corners)
    assert_allclose(moved.patches[7](0.3, 0.6), mesh.patches[7](0.3, 0.6) * 1e-3 + [5, -7, 2], atol=1e-9)


def test_samples_are_uniform_by_area():
    mesh = mra.Mesh(*grid_mesh(lambda u, v: (u**3, v, 0 * u), 6, 2))
    assert_allclose(mesh.sample(100_000, seed=0).mean(axis=0), [0.5, 0.5, 0], atol=4e-3)
    heights = mra.Sphere(2).sample(100_000, seed=0)[:, 2]
    assert_allclose(np.quantile(heights, [0.1, 0.5, 0.75]), [-1.6, 0, 1], atol=0.03)


def test_lonlat_takes_any_longitude():
    assert_allclose(
        mra.lonlat([0, 90, -270, 1e3], [0, 0, 0, 90]), [[1, 0, 0], [0, 1, 0], [0, 1, 0], [0, 0, 1]], atol=1e-15
    )
    with pytest.raises(mra.InputError, match="swapped"):
        mra.lonlat([10], [120])


@pytest.mark.parametrize(
    ("vertices", "faces", "cause"),
    [
        (TETRAHEDRON[0], [[0, 1, 4]], "Face 0 uses vertex 4"),
        (TETRAHEDRON[0], [[0, 1, 2, 3]], "triangles"),
        (TETRAHEDRON[0], [], "no faces"),
        (TETRAHEDRON[0][:, :1], TETRAHEDRON[1], r"\(n, 3\)"),
        ([[0, 0, 0], [1, 0, np.nan], [0, 1, 0]], [[0, 1, 2]], "Vertex 1"),
        ([[0, 0, 0], [1, 1, 1], [2, 2, 2]], [[0, 1, 2]], "no area"),
    ],
)
def test_bad_mesh_is_refused_with_its_cause(vertices, faces, cause):
    with pytest.raises(mra.MeshError, match=cause):
        mra.Mesh(vertices, faces)


@pytest.mark.parametrize("bounds", [[(1, 0)], [(0, np.inf)], [(0, 1)] * 4, [(0, 1, 2)]])
def test_bad_box_is_refused(bounds):
    with pytest.raises(mra.InputError, match="box"):
        mra.Box(bounds)


def test_the_sphere_has_equal_angles_to_rounding():
    slopes = np.linspace(-1, 1, 20_001)
    patch, coordinates = mra.Sphere().locate(np.column_stack([np.ones_like(slopes), slopes, 0 * slopes]))
    assert not patch.any()
    assert_allclose(coordinates[:, 0], 0.5 + np.arctan(slopes) / (np.pi / 2), rtol=0, atol=5e-16)
