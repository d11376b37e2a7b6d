import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal
from shapes import TETRAHEDRON, in_every_patch, random_field, rms, surface, waves

import manifoldmra as mra
from manifoldmra.surfaces.surface import Places

JOINS = {"glue": {}, "overlap": {"join": "overlap"}} | {
    f"extend{r}": {"join": "extend", "continuity": r} for r in range(3)
}
SMOOTH = [(name, join) for name in ("sphere", "torus", "moebius", "saddle") for join in JOINS]
CASES = SMOOTH + [(name, join) for name in ("genus_two", "dome") for join in ("glue", "extend0", "overlap")]


def space_of(name, join, level=None):
    return mra.Space(surface(name), level or (1 if name == "genus_two" else 3), **JOINS[join])


def on_the_edges(shape):
    """Return places along all edges of all patches, corners included, and which of them are at the same point."""
    places = Places.grid(len(shape.patches), np.linspace(0, 1, 9))
    return places, shape.layout.links(np.arange(len(places.patch)).reshape(-1, 9, 9))


@pytest.mark.parametrize(("name", "join"), CASES)
def test_spaces_are_nested_continuous_and_hold_the_constants(name, join):
    space, points = space_of(name, join), surface(name).sample(300, seed=0)
    basis = space.basis(points)
    assert abs(space.at_level(space.level + 1).basis(points) @ space.refinement() - basis).max() < 1e-11
    assert_allclose(basis @ space.constant, 1, atol=1e-12)
    assert space.integrals @ space.constant == pytest.approx(space.surface.area, rel=1e-9)
    assert join.startswith("extend") or basis.min() >= 0
    places, (ours, theirs) = on_the_edges(space.surface)
    values = space.basis_at(places) @ random_field(space).coefficients
    assert_allclose(values[ours], values[theirs], atol=1e-7)


@pytest.mark.parametrize(("name", "join"), CASES)
def test_resolution_of_the_identity(name, join):
    space = space_of(name, join)
    resolution, coefficients = space.resolution, random_field(space).coefficients
    assert len(resolution) == len(space.surface.patches)
    assert abs(sum(resolution) - sp.eye_array(space.dimension)).max() == 0
    for patch in space.order[:: 1 + len(resolution) // 6]:
        piece = resolution[patch] @ coefficients
        assert_array_equal(resolution[patch] @ piece, piece)
        assert not any((other @ piece).any() for other in resolution if other is not resolution[patch])
        values = mra.Field(space, piece)(in_every_patch(space.surface, 30)).reshape(-1, 30)
        assert values[patch].any()
        if join != "overlap":
            earlier = space.order[: list(space.order).index(patch)]
            assert_allclose(values[earlier], 0, atol=1e-9)
        if name == "genus_two":
            assert values.any(axis=1).mean() < 0.2


@pytest.mark.parametrize("name", ["sphere", "torus", "moebius"])
@pytest.mark.parametrize(
    ("join", "smooth"), [("glue", False), ("extend0", False), ("extend1", True), ("extend2", True), ("overlap", True)]
)
def test_gradients_across_seams_and_at_corners(name, join, smooth):
    space = space_of(name, join)
    places, (ours, theirs) = on_the_edges(space.surface)
    inside = Places(places.patch, 0.5 + (1 - 1e-9) * (places.coordinates - 0.5))
    gradients = random_field(space).gradient(space.surface.chart(inside)[0])
    assert (np.abs(gradients[ours] - gradients[theirs]).max() < 1e-6 * np.abs(gradients).max()) == smooth


@pytest.mark.parametrize(("name", "join"), [("sphere", join) for join in JOINS] + [("moebius", "extend1")])
def test_order_of_convergence(name, join):
    """Where three patches meet, an extension runs obliquely through the next patch, which costs order."""
    points, levels = surface(name).sample(20_000, seed=0), (3, 5) if name == "sphere" else (4, 6)
    errors = [rms(mra.project(space_of(name, join, level), waves)(points) - waves(points)) for level in levels]
    order = np.log2(errors[0] / errors[1]) / 2
    assert 1.8 < order < 3 if name == "sphere" and "extend" in join else order > 3.85


@pytest.mark.parametrize(
    ("name", "join"),
    [
        ("sphere", "overlap"),
        ("sphere", "extend1"),
        ("genus_two", "overlap"),
        ("genus_two", "extend0"),
        ("dome", "overlap"),
    ],
)
def test_fit_and_save(name, join, tmp_path):
    shape = surface(name)
    points, tests = shape.sample(1500, seed=0), shape.sample(1000, seed=1)
    values = 1e6 + waves(points) + 0.02 * np.random.default_rng(0).normal(size=1500)
    field = mra.fit(shape, points, values, level=1 if name == "genus_two" else 4, order=2, tension=0, **JOINS[join])
    assert rms(field(tests) - 1e6 - waves(tests)) < 0.04
    field.save(tmp_path / "f.npz")
    assert_array_equal(mra.load_field(tmp_path / "f.npz", shape)(tests), field(tests))


@pytest.mark.parametrize("join", ["overlap", "extend1"])
def test_the_space_is_recovered_as_a_function(join):
    space = space_of("sphere", join, 2)
    truth, points, tests = random_field(space), *(space.surface.sample(count, seed=count) for count in (4000, 1000))
    fitted = mra.fit(space.surface, points, truth(points), level=2, smoothing=0, **JOINS[join])
    for field in (
        fitted,
        mra.restore(space, points, truth(points)),
        mra.restore(space, points, truth(points), iterations=40),
    ):
        assert_allclose(field(tests), truth(tests), atol=1e-6)
        assert field.integrate() == pytest.approx(truth.integrate(), abs=1e-7)
    with pytest.raises(mra.InputError, match="do not determine"):
        mra.integrate(space, np.abs(points[:1000]), truth(points[:1000]))


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("genus_two", JOINS["extend1"], "only C⁰.*overlap"),
        ("dome", JOINS["extend1"], "u=0 of patch 0 is a single point.*overlap"),
        ("sphere", {"continuity": 1}, "Only join='extend'"),
        ("sphere", JOINS["extend2"], "least level is 3"),
        ("sphere", JOINS["extend2"] | {"spline": mra.GP(3, 4)}, "too rough"),
    ],
)
def test_impossible_joins_are_refused_with_the_reason(name, options, cause):
    with pytest.raises(mra.InputError, match=cause):
        mra.Space(surface(name), 2, **options)


@pytest.mark.parametrize("name", ["sphere", "torus", "moebius", "dome", "genus_two"])
def test_global_duals_are_biorthogonal_and_nested(name):
    spline = mra.BSpline(1) if name == "genus_two" else mra.GP(3, 5)
    space = mra.Space(surface(name), 2 if name == "genus_two" else 3, spline)
    finer = space.at_level(space.level + 1)
    field, rough = random_field(space), random_field(space.at_level(space.level + 2))
    assert_allclose(mra.project(space, field, dual="local").coefficients, field.coefficients, atol=1e-8)
    if name in ("sphere", "torus", "moebius"):  # they have no lone corner and no pole
        in_steps = mra.project(space, mra.project(finer, rough, dual="local"), dual="local")
        assert_allclose(in_steps.coefficients, mra.project(space, rough, dual="local").coefficients, atol=1e-8)


@pytest.mark.slow
def test_a_search_bears_functions_of_a_frame_that_vanish_on_a_mesh():
    """A conformal chart fills only a part of its square. The suite turns NumPy's warnings into errors."""
    mesh = mra.Mesh(*TETRAHEDRON)
    assert not mra.Space(mesh, 3, join="overlap").integrals.all()
    points = mesh.sample(200, seed=0)
    field = mra.fit(mesh, points, points[:, 0], join="overlap", level=3, order=2, tension=0, ambient=False)
    assert rms(field(points) - points[:, 0]) < 0.01
