import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import dblquad
from shapes import moebius, random_field, rms, surface, waves

import manifoldmra as mra


def plane(x=lambda u, v: u, y=lambda u, v: v):
    return lambda u, v: np.column_stack([x(u, v), y(u, v), 0 * u])


def test_areas():
    strip = dblquad(lambda w, a: np.sqrt(w * w / 4 + (1 + w * np.cos(a / 2)) ** 2), 0, 2 * np.pi, -0.5, 0.5)[0]
    assert surface("moebius").area == pytest.approx(strip, rel=1e-9)
    assert surface("dome").area == pytest.approx(2 * np.pi, rel=1e-9)


def test_torus_has_exact_integrals_and_even_samples():
    torus = mra.Torus(3, 1)
    mean_square = 3**2 + 2  # of the distance from the centre
    assert mra.project(mra.Space(torus, 1), lambda p: (p**2).sum(axis=1)).integrate() == pytest.approx(
        mean_square * torus.area, 1e-12
    )
    assert (torus.sample(100_000, seed=0) ** 2).sum(axis=1).mean() == pytest.approx(mean_square, rel=3e-3)


def test_points_off_the_surface_go_to_the_nearest():
    directions = surface("dome").sample(300, seed=0)
    for radius in (0.99, 1.03):
        assert_allclose(surface("dome").chart(surface("dome").locate(radius * directions))[0], directions, atol=1e-7)


@pytest.mark.parametrize("name", ["moebius", "dome"])
def test_automatic_fit(name):
    points, tests = surface(name).sample(1500, seed=0), surface(name).sample(500, seed=1)
    assert rms(mra.fit(surface(name), points, waves(points), level=4, order=3)(tests) - waves(tests)) < 5e-3


@pytest.mark.parametrize(
    ("charts", "cause"),
    [
        (
            [plane(), plane(lambda u, v: u + 1, lambda u, v: (v + v * v) / 2)],
            "edge u=1 of patch 0 runs along the edge u=0 of patch 1",
        ),
        ([plane(), plane(lambda u, v: u + 1, lambda u, v: v / 2)], "do not match.*patch 1"),
        ([plane(), plane(lambda u, v: u + 1 + 0.1 * v * (1 - v))], "do not match.*u=1 of patch 0"),
        ([plane(lambda u, v: (u - 0.8) ** 2)], r"Patch 0 folds.*\(0\.80.*edge"),
        ([plane(), plane(lambda u, v: 1 - u / 2, lambda u, v: v + 0.3 * u)], "folds back.*u=1 of patch 0"),
        ([plane(), plane()], "folds back"),
        ([plane(lambda u, v: np.log(u))], "Patch 0 is NaN or infinite"),
        ([lambda u, v: np.array([u, v, u])], r"patch 0 gave the shape \(3, "),
        ([], "one or more functions"),
    ],
)
def test_bad_charts_are_refused_by_patch_and_edge(charts, cause):
    with pytest.raises(mra.InputError, match=cause):
        mra.Parametric(charts)


def test_a_narrow_gap_gets_a_warning_but_a_narrow_strip_none():
    with pytest.warns(mra.DataWarning, match="gap of 0.01"):
        mra.Parametric([plane(), plane(lambda u, v: u + 1.01)])
    assert mra.Parametric([plane(lambda u, v: 1e-4 * u)]).area == pytest.approx(1e-4)


def test_a_saved_field_needs_its_charts_again(tmp_path):
    field, points = random_field(mra.Space(surface("moebius"), 2)), surface("moebius").sample(50, seed=0)
    field.save(tmp_path / "f.npz")
    assert_array_equal(mra.load_field(tmp_path / "f.npz", surface=mra.Parametric([moebius]))(points), field(points))
    with pytest.raises(mra.InputError, match="surface=Parametric"):
        mra.load_field(tmp_path / "f.npz")
    with pytest.raises(mra.InputError, match="other charts"):
        mra.load_field(tmp_path / "f.npz", surface=surface("dome"))
