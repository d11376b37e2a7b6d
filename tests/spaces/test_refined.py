"""Locally refined spaces keep what uniform ones have."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from shapes import random_field, surface, waves

import manifoldmra as mra
from manifoldmra.spaces.energies.metric import Metric
from manifoldmra.spaces.local_factor import LocalFactor
from manifoldmra.surfaces.surface import Places

KINDS = ["line", "rectangle", "cylinder", "block", "sphere", "torus", "moebius", "dome", "saddle", "genus_two"]


def towards(space, centre, radius, times):
    for step in range(times):
        space = space.subdivided(lambda p, size=radius / 2**step: np.linalg.norm(p - centre, axis=1) < size)
    return space


def at_random(space, seed, times=3):
    """Refine round a few points, of which some lie on seams and corners."""
    generator, where = np.random.default_rng(seed), space.surface
    shares = np.where(
        generator.random((3, space.axes)) < 0.5,
        *generator.integers(0, [[[2]], [[9]]], (2, 3, space.axes)) / [[[1]], [[8]]],
    )
    centres = where.chart(Places(generator.integers(where.layout.count, size=3), shares))[0][
        : 1 if space.axes == 3 else 3
    ]
    for step in range(times):
        size = 0.4 * (where.area / where.layout.count) ** (1 / space.axes) / 2 ** (space.level + step)
        space = space.subdivided(lambda p, size=size: np.linalg.norm(p[:, None] - centres, axis=2).min(axis=1) < size)
    return space


def in_leaves(space, count=3000, seed=0):
    """Return points in small cells as often as in large ones."""
    generator, (patch, low, steps) = np.random.default_rng(seed), space.tree.boxes
    leaf = generator.integers(len(patch), size=count)
    return space.surface.chart(Places(patch[leaf], low[leaf] + steps[leaf] * generator.random((count, space.axes))))[0]


def refined(name, degree=3, seed=0):
    level = {"line": 4, "genus_two": 1, "torus": 2, "block": 2}.get(name, 3)
    return at_random(mra.Space(surface(name), level, mra.BSpline(degree)), seed, 2 if name == "block" else 3)


@pytest.mark.parametrize(("degree", "seed"), [(1, 0), (2, 1), (3, 2), (3, 3)])
@pytest.mark.parametrize("name", KINDS)
def test_random_refinements_are_nested_independent_partitions_of_unity(name, degree, seed):
    coarse = refined(name, degree, seed)
    fine = at_random(coarse, seed + 10, 1)
    points = in_leaves(fine)
    basis = fine.basis(points)
    assert not coarse.is_uniform
    assert basis.min() >= 0
    assert_allclose(basis.sum(axis=1), 1, atol=1e-12)
    field = random_field(coarse)
    assert_allclose(basis @ (coarse.embedding(fine) @ field.coefficients), field(points), atol=1e-11)
    if name != "block":  # a projection finds the coefficients again only if no others give the same function
        assert_allclose(mra.project(coarse, field).coefficients, field.coefficients, atol=1e-5)


@pytest.mark.parametrize("name", ["sphere", "torus", "moebius", "saddle", "genus_two"])
def test_functions_are_continuous_across_seams(name):
    space = refined(name, seed=4)
    layout, coefficients = space.surface.layout, random_field(space).coefficients[:, None]
    for edge in range(4):
        patch = np.repeat(np.flatnonzero(layout.across[:, edge] >= 0), 129)
        along = np.resize(np.linspace(0, 1, 129), len(patch))
        here = Places(patch, np.column_stack([np.full(len(patch), edge % 2), along])[:, :: 1 if edge < 2 else -1])
        there = Places(*layout.over_edge(patch, edge, along))
        assert_allclose(space.evaluate(here, coefficients), space.evaluate(there, coefficients), atol=1e-12)


def test_a_pole_has_one_value():
    space = towards(mra.Space(surface("dome"), 3), [0, 0, 1], 0.3, 3)
    values = space.evaluate(
        Places(np.zeros(50, int), np.c_[np.zeros(50), np.linspace(0, 1, 50)]), random_field(space).coefficients[:, None]
    )
    assert np.ptp(values) < 1e-12


@pytest.mark.parametrize("name", KINDS)
def test_a_refined_space_is_an_ordinary_one(name, tmp_path):
    space = refined(name, 2 if name == "block" else 3)
    field, points = random_field(space), in_leaves(space, 500)
    assert space.integrals.sum() == pytest.approx(space.surface.area, rel=1e-9)
    assert_allclose(space.gram().sum(axis=1), space.integrals, rtol=1e-9, atol=1e-15)
    assert_allclose(sum(part @ field.coefficients for part in space.resolution), field.coefficients)
    finer = space.subdivided(lambda p: np.ones(len(p), bool))
    assert_allclose(mra.Field(finer, space.refinement() @ field.coefficients)(points), field(points), atol=1e-11)
    wavelets = field.wavelets()
    assert_allclose(wavelets.field().coefficients, field.coefficients, atol=1e-9)
    assert_allclose(sum(part(points) for part in (wavelets.coarse, *wavelets.details)), field(points), atol=1e-8)
    assert wavelets.coarse.integrate() == pytest.approx(field.integrate(), abs=1e-8 * space.surface.area)
    given = space.surface if isinstance(space.surface, mra.Parametric) else None
    for saved in (field, wavelets):
        saved.save(tmp_path / "f.npz")
        assert_allclose(
            mra.load_field(tmp_path / "f.npz", given)(points), field(points), atol=1e-9 * (saved is wavelets)
        )
    if given is None:
        assert_array_equal(pickle.loads(pickle.dumps(field))(points), field(points))


def test_halving_every_cell_gives_the_next_level():
    space = mra.Space(surface("sphere"), 2).subdivided(lambda p: np.ones(len(p), bool))
    assert (space.level, space.dimension) == (3, mra.Space(surface("sphere"), 3).dimension)


def test_gradients_of_a_cubic_are_exact():
    space = refined("rectangle")
    points = in_leaves(space)
    field = mra.project(space, lambda p: p[:, 0] ** 3 * p[:, 1])
    assert_allclose(field.gradient(points), np.c_[3 * points[:, 0] ** 2 * points[:, 1], points[:, 0] ** 3], atol=1e-7)


@pytest.mark.parametrize("name", ["sphere", "genus_two", "rectangle"])
def test_unknowns_grow_evenly_down_to_24_levels(name):
    where = surface(name)
    corner, size = where.patches[0](0, 0)[0], 0.2 * (where.area / where.layout.count) ** 0.5
    first = mra.Space(where, 2)
    half, whole = towards(first, corner, size, 12), towards(first, corner, size, 24)
    assert whole.tree.finest == 26
    assert whole.dimension - half.dimension < 1.2 * (half.dimension - first.dimension) < 6000
    assert_allclose(whole.basis(in_leaves(whole)).sum(axis=1), 1, atol=1e-12)
    assert whole.integrals.sum() == pytest.approx(where.area, rel=1e-9)


def test_a_cusp_converges_at_the_full_order_in_the_unknowns():
    """Cubics have the error N^-2 in the mean square. On uniform levels, √r gets N^-0.75."""
    square, centre = mra.Box([(0, 1), (0, 1)]), np.array([0.5, 0.25])
    cusp = lambda p: np.linalg.norm(p - centre, axis=1) ** 0.5  # noqa: E731
    found = []
    for level in (3, 4, 5):
        space = mra.Space(square, level)
        for step in range(1, 2 * level):  # cells as large as r^(5/8) share the error evenly
            space = space.subdivided(lambda p, size=0.5 / 2 ** (1.6 * step): np.linalg.norm(p - centre, axis=1) <= size)
        field = mra.project(space, cusp)
        squares = space.over_surface(lambda at, field=field: at.weights @ (field(at.points) - cusp(at.points)) ** 2, 2)
        found.append((space.dimension, sum(squares) ** 0.5))
    assert np.polyfit(*np.log(found).T, 1)[0] < -1.9


@pytest.mark.parametrize("sampling", ["voronoi", "partition", "schoenberg"])
@pytest.mark.parametrize("name", ["line", "sphere"])
def test_restore_recovers_the_space(name, sampling):
    where = surface(name)
    space = towards(mra.Space(where, 3), where.patches[0](*[0] * len(where.layout.cells))[0], 0.3, 6)
    field, points = random_field(space), in_leaves(space, (30 if name == "line" else 12) * space.dimension)
    restored = mra.restore(space, points, field(points), sampling=sampling)
    assert_allclose(restored.coefficients, field.coefficients, atol=1e-6)
    assert restored.report["rate"] < 1
    if sampling == "voronoi":
        assert mra.quadrature_weights(space, points) @ field(points) == pytest.approx(field.integrate(), rel=1e-7)


def test_the_integral_over_a_tiny_region_uses_the_fine_cells():
    centre = np.array([0.6, 0, 0.8])
    space = towards(mra.Space(mra.Sphere(), 3), centre, 0.6, 14)
    cap = mra.Field(space, np.ones(space.dimension)).integrate(lambda p: np.linalg.norm(p - centre, axis=1) < 1e-4)
    assert cap == pytest.approx(np.pi * 1e-8, rel=1e-3)


@pytest.mark.parametrize("name", ["sphere", "torus", "rectangle", "cylinder"])
def test_energies_are_those_of_a_uniform_level(name):
    where, function = surface(name), (lambda p: np.sin(np.pi * p[:, 0]) * p[:, 1]) if name == "cylinder" else waves
    uniform = mra.Space(where, 3 if name == "torus" else 4)
    space, metric = at_random(uniform, 0), Metric(((1.0, 0.3), (0.0, 2.0))) if name == "rectangle" else None
    coarse = mra.project(uniform, function).coefficients
    fine = uniform.embedding(space) @ coarse
    for order in (1, 2, 3)[: 2 if name == "sphere" else 3]:  # its seams dominate the third
        expected = coarse @ uniform.energies(metric).energy(order) @ coarse
        assert fine @ space.energies(metric).energy(order) @ fine == pytest.approx(expected, rel=0.1)


@pytest.mark.parametrize("name", ["sphere", "rectangle"])
def test_densities_add_up_to_the_weighted_energy(name):
    space = refined(name)
    local, coefficients = (
        LocalFactor({2: (np.arange(6, 9), np.array([1.0, -2, 0.5]))}),
        random_field(space).coefficients,
    )
    energies = space.cell_energies(None, local)
    for order in (1, 2, 3, 4)[: 4 if name == "sphere" else 3]:
        whole = coefficients @ energies.energy(order) @ coefficients
        assert energies.densities(order, coefficients[:, None]).sum() == pytest.approx(whole, rel=1e-9)
        assert whole != pytest.approx(coefficients @ space.energies().energy(order) @ coefficients, rel=1e-12)


def test_what_cannot_be_refined_says_so():
    sphere, north = surface("sphere"), lambda p: p[:, 2] > 2
    for options in ({"spline": mra.GP(3, 4)}, {"join": "extend"}, {"join": "overlap"}):
        with pytest.raises(mra.InputError, match="one level everywhere"):
            mra.Space(sphere, 3, **options).subdivided(north)
    with pytest.raises(mra.InputError, match="one boolean"):
        mra.Space(sphere, 2).subdivided(lambda p: p)
    with pytest.raises(mra.InputError, match="local duals"):
        mra.project(mra.Space(sphere, 4).subdivided(north), waves, dual="local")
    with pytest.raises(mra.InputError, match="beyond level"):
        towards(mra.Space(surface("line"), 2), [-1], 1.0, 50)
    with pytest.warns(mra.DataWarning, match="none is halved"):
        mra.Space(sphere, 2).subdivided(lambda p: p[:, 2] > 9)


@pytest.mark.parametrize(
    "damage", [lambda keys: keys[::-1], lambda keys: keys + 10**6, lambda keys: keys[:0], np.float64]
)
def test_damaged_cells_in_a_file_are_refused(damage, tmp_path):
    random_field(refined("sphere")).save(tmp_path / "f.npz")
    arrays = dict(np.load(tmp_path / "f.npz"))
    np.savez(tmp_path / "f.npz", **arrays | {"halved.1": damage(arrays["halved.1"])})
    with pytest.raises(mra.InputError, match="damaged"):
        mra.load_field(tmp_path / "f.npz")
