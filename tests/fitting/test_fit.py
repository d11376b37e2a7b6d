import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from shapes import TETRAHEDRON, in_every_patch, random_field, rms, surface, waves

import manifoldmra as mra


def noisy(name, count, noise=0.05):
    points = surface(name).sample(count, seed=0)
    return points, waves(points) + noise * np.random.default_rng(1).normal(size=count)


@pytest.mark.parametrize(
    ("name", "level"), [("sphere", 3), ("line", 4), ("rectangle", 3), ("block", 1), ("bracket", 1)]
)
def test_an_element_of_the_space_is_recovered(name, level):
    shape = surface(name)
    truth = random_field(mra.Space(shape, level))
    points = in_every_patch(shape, 20 * truth.space.dimension // len(shape.patches))
    field = mra.fit(shape, points, truth(points), level=level, smoothing=0)
    assert_allclose(field.coefficients, truth.coefficients, atol=1e-8)


def test_cubic_fit_has_order_four_on_the_sphere():
    (points, values), tests = noisy("sphere", 200_000, 0), surface("sphere").sample(5000, seed=5)
    fields = [mra.fit(surface("sphere"), points, values, level=level, smoothing=0) for level in (4, 5)]
    coarse, fine = (rms(field(tests) - waves(tests)) for field in fields)
    assert np.log2(coarse / fine) == pytest.approx(4, abs=0.3)


@pytest.mark.parametrize("name", ["genus_two", "bracket"])
def test_integral_of_x_squared_is_the_sum_over_triangles(name):
    mesh = surface(name)
    a, b, c = (mesh.vertices[corner] for corner in mesh.faces.T)
    areas = np.linalg.norm(np.cross(b - a, c - a), axis=1) / 2
    exact = areas @ (((a + b) ** 2 + (b + c) ** 2 + (c + a) ** 2)[:, 0] / 12)
    points = mesh.sample(150_000, seed=0)
    assert mra.fit(mesh, points, points[:, 0] ** 2, level=2, smoothing=1e-12).integrate() == pytest.approx(exact, 2e-5)


@pytest.mark.parametrize(("name", "count"), [("sphere", 1500), ("line", 200), ("rectangle", 400), ("genus_two", 800)])
def test_automatic_fit_removes_noise_and_knows_its_error(name, count):
    points, values = noisy(name, count)
    field, tests = mra.fit(surface(name), points, values), surface(name).sample(3000, seed=5)
    error = rms(field(tests) - waves(tests))
    assert error < 0.025
    assert field.report["validation_error"] == pytest.approx(np.hypot(error, 0.05), rel=0.15)
    assert_allclose(
        mra.fit(surface(name), points, values, **field.settings).coefficients, field.coefficients, atol=1e-9
    )


def test_validation_error_is_that_of_leaving_each_sample_out():
    box, (points, values) = surface("line"), noisy("line", 30)
    field = mra.fit(box, points, values, level=3)
    settings = field.settings | {"smoothing": field.settings["smoothing"] * 30 / 29}  # the misfit is a mean
    others = [np.arange(30) != row for row in range(30)]
    errors = [mra.fit(box, points[kept], values[kept], **settings)(points[~kept]) - values[~kept] for kept in others]
    assert field.report["validation_error"] == pytest.approx(rms(np.array(errors)), rel=1e-6)


def test_result_ignores_units_offset_and_row_order():
    points, values = noisy("rectangle", 450, 0.1)
    values = values + np.sin(5 * points[:, 0]) * np.cos(4 * points[:, 1])  # on next to a plane, orders tie to rounding
    order, box = np.random.default_rng(2).permutation(450), mra.Box(surface("rectangle").bounds * 1e6 + 3e7)
    field = mra.fit(surface("rectangle"), points, values)
    other = mra.fit(box, points[order] * 1e6 + 3e7, values[order] * 1e-9 + 1e-6, weights=np.full(450, 1e12))
    assert other.settings == field.settings
    assert_allclose((other(points * 1e6 + 3e7) - 1e-6) * 1e9, field(points), atol=1e-7)


def test_a_repeated_row_is_a_weight_of_two():
    (points, values), settings = noisy("sphere", 200), {"level": 2, "smoothing": 1e-6}
    rows = np.r_[np.arange(200), np.arange(50)]
    repeated = mra.fit(surface("sphere"), points[rows], values[rows], **settings)
    weighted = mra.fit(surface("sphere"), points, values, weights=np.bincount(rows), **settings)
    assert_allclose(repeated.coefficients, weighted.coefficients, atol=1e-10)


def test_each_column_is_fitted_as_if_alone():
    points, values = noisy("rectangle", 150, 0.2)
    table = pd.DataFrame({"smooth": values, "rough": values + np.sin(5 * points).prod(axis=1), "flat": 7.0})
    table.loc[:9, "rough"] = np.nan
    with pytest.warns(mra.DataWarning, match="dropped 10 for 'rough'"):
        field = mra.fit(surface("rectangle"), points, table)
    assert field.names == ["smooth", "rough", "flat"]
    assert field.report["missing"] == [0, 10, 0]
    assert_allclose(field(points)[:, 0], mra.fit(surface("rectangle"), points, values)(points), atol=1e-8)
    assert_allclose(
        field(points)[:, 1], mra.fit(surface("rectangle"), points[10:], table.rough[10:])(points), atol=1e-5
    )
    assert_allclose(field.integrate()[2], 14, rtol=1e-13)


def test_complex_values_keep_their_type():
    points, values = noisy("line", 100)
    field = mra.fit(surface("line"), points[:, 0], (1 + 2j) * values)
    assert_allclose(field(points), (1 + 2j) * mra.fit(surface("line"), points, values)(points), atol=1e-9)


def test_planes_cost_nothing_on_a_box():
    points = surface("rectangle").sample(12, seed=0)
    field = mra.fit(surface("rectangle"), points, 3 + points @ [2, -1], level=3, smoothing=1.0)
    assert_allclose(field.gradient(points), [[2, -1]] * 12, atol=1e-7)


def test_nothing_leaks_between_the_layers_of_a_fold():
    sheet = surface("folded_sheet")
    points, centres = sheet.sample(600, seed=0), np.c_[np.zeros((4, 2)), 0.06 * np.arange(4)]
    field = mra.fit(sheet, points, np.cos(np.pi * points[:, 2] / 0.06) * np.cos(np.pi * points[:, 0]) ** 2, level=2)
    assert_allclose(field(centres), [1, -1, 1, -1], atol=0.05)


def test_one_hemisphere_of_samples_gives_a_bounded_field():
    points = mra.Sphere().sample(1000, seed=0)
    south = points[points[:, 2] < 0]
    field = mra.fit(mra.Sphere(), south, south[:, 0] + 0.01 * np.random.default_rng(0).normal(size=len(south)))
    assert np.abs(field(points)).max() < 2


def test_a_piece_with_no_samples_gets_the_mean():
    vertices, faces = TETRAHEDRON
    mesh = mra.Mesh(np.r_[vertices, vertices + 3], np.r_[faces, np.add(faces, 4)])
    points = mra.Mesh(vertices, faces).sample(100, seed=0)
    with pytest.warns(mra.DataWarning, match="1 of the surface's 2 separate pieces"):
        field = mra.fit(mesh, points, points[:, 0], level=0, smoothing=1e-6)
    assert_allclose(field.at_vertices()[4:], points[:, 0].mean())


def test_a_piece_that_the_field_in_space_serves_is_not_said_to_get_the_mean():
    vertices, faces = TETRAHEDRON
    mesh = mra.Mesh(np.r_[vertices, 0.2 * vertices + 0.1], np.r_[faces, np.add(faces, 4)])
    points = mra.Mesh(vertices, faces).sample(100, seed=0)
    with pytest.warns(mra.DataWarning, match="They get the values of the field in space"):
        field = mra.fit(mesh, points, points[:, 0], level=1, smoothing=1e-6, ambient=True)
    assert_allclose(field.at_vertices()[4:], mesh.vertices[4:, 0], atol=0.02)


def test_the_callers_arrays_are_left_alone():
    (points, values), weights = noisy("line", 50), np.full(50, 3.0)
    copies = [array.copy() for array in (points, values, weights)]
    mra.fit(surface("line"), points, values, weights=weights)
    assert_array_equal(np.c_[points, values, weights], np.column_stack(copies))


POINTS = mra.Sphere().sample(50, seed=0)


@pytest.mark.parametrize(
    ("arguments", "options", "cause"),
    [
        ((POINTS[:, :2], POINTS[:, 0]), {}, "lonlat"),
        ((POINTS, POINTS[:49, 0]), {}, r"50 points.*\(49,\)"),
        ((POINTS, ["warm"] * 50), {}, "array of numbers"),
        ((POINTS[:2], [1, 2]), {}, "Too few samples"),
        ((POINTS[:0], []), {}, "no samples"),
        ((POINTS, np.full(50, np.nan)), {}, "no usable sample"),
        ((0 * POINTS, POINTS[:, 0]), {}, "no direction"),
        ((POINTS, POINTS[:, 0]), {"weights": POINTS[:, 0]}, "not negative"),
        ((POINTS, POINTS[:, 0]), {"smoothing": -1}, "smoothing"),
        ((POINTS, POINTS[:, 0]), {"level": 3, "smoothing": 0}, "do not determine"),
        ((np.abs(np.r_[POINTS, POINTS[:, ::-1]]), np.ones(100)), {"level": 0, "smoothing": 0}, "do not determine"),
        ((POINTS, POINTS[:, 0]), {"join": "tape"}, "join"),
        ((POINTS, POINTS[:, 0]), {"spline": 3}, "spline"),
    ],
)
def test_bad_input_is_refused_with_its_cause(arguments, options, cause):
    with pytest.raises(mra.InputError, match=cause):
        mra.fit(mra.Sphere(), *arguments, **options)


def test_points_in_other_units_are_refused_with_both_extents():
    points = surface("bracket").sample(50, seed=0)
    for factor in (1e-3, 1e3):
        with pytest.raises(mra.InputError, match=r"they span .* the surface spans \[0, 60\]"):
            mra.fit(surface("bracket"), points * factor - 5, points[:, 0])
