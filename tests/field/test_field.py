import json
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from shapes import TETRAHEDRON, random_field, surface, waves

import manifoldmra as mra


def fitted(name):
    points = surface(name).sample(300, seed=0)
    return mra.fit(surface(name), points, np.c_[waves(points), 1j * points[:, 0]], level=1, smoothing=1e-7)


@pytest.mark.parametrize("name", ["sphere", "block", "bracket"])
def test_field_is_basis_times_coefficients(name):
    field, points = fitted(name), surface(name).sample(100, seed=1)
    assert_allclose(field(points), field.space.basis(points) @ field.coefficients, atol=1e-12)


def test_exact_integral_and_gradient_on_the_sphere():
    field = mra.project(mra.Space(mra.Sphere(2), 5), lambda p: p[:, 2] ** 2)
    points = field.space.surface.sample(50, seed=0)
    assert field.integrate() == pytest.approx(4 * np.pi * 2**4 / 3, rel=1e-12)
    assert_allclose(field.gradient(points), 2 * points[:, 2:] * ([0, 0, 1] - points[:, 2:] * points / 4), atol=1e-3)


def test_vertices_keep_their_order_with_unused_ones():
    vertices = np.r_[[[0.2, 0.2, 0]], TETRAHEDRON[0]]
    field = random_field(mra.Space(mra.Mesh(vertices, np.add(TETRAHEDRON[1], 1)), 1))
    assert_allclose(field.at_vertices(), field(vertices), atol=1e-9)
    with pytest.warns(mra.DataWarning, match="too coarse"):
        dataset = field.to_pyvista()
    assert_array_equal(dataset.points, vertices)
    assert_array_equal(dataset["value"], field.at_vertices())


def test_vertices_that_miss_the_field_are_told():
    def functions(points):
        x, y, _ = points.T
        dip = 1e6 - np.exp(-60 * ((x - 0.3) ** 2 + (y - 0.3) ** 2))
        return np.c_[0 * x + 7, x - 2 * y + 0.1 * x * x, dip, x**8]  # the last has the right range, but not the shape

    field = mra.project(mra.Space(mra.Mesh([[0, 0, 0], [1, 0, 0], [0, 1, 0]], [[0, 1, 2]]), 2), functions)
    mra.Field(field.space, field.coefficients[:, :2]).to_pyvista()  # a warning would be an error
    with pytest.warns(mra.DataWarning, match="too coarse to show 'value_2' and 1 more"):
        field.to_pyvista()


@pytest.mark.parametrize("name", ["sphere", "cylinder"])
def test_every_public_object_pickles(name):
    field, points = fitted(name), surface(name).sample(20, seed=1)
    wavelets = field.compress(0.01)
    assert wavelets.details
    copy, small, patches, spline = pickle.loads(pickle.dumps((field, wavelets, surface(name).patches, mra.GP(3, 4))))
    assert_array_equal(copy(points), field(points))
    assert (copy.report, copy.settings, spline) == (field.report, field.settings, mra.GP(3, 4))
    assert_array_equal(patches[0](0.3, 0.4), surface(name).patches[0](0.3, 0.4))
    assert_allclose(small.field()(points), wavelets.field()(points), atol=1e-12)
    assert_allclose(small.details[-1].integrate(), 0, atol=1e-9)


def test_a_missing_point_gives_nan_and_a_far_one_a_warning():
    field = mra.project(mra.Space(surface("line"), 1), lambda x: x[:, 0])
    assert_allclose(field([0.5, np.nan]), [0.5, np.nan])
    with pytest.warns(mra.DataWarning, match="1 of 2 points lie far"):
        assert_allclose(field([0.5, 10]), [0.5, 3])


@pytest.mark.parametrize("name", ["sphere", "cylinder", "bracket"])
def test_saved_field_gives_the_same_bits(name, tmp_path):
    field, points = fitted(name), surface(name).sample(500, seed=1)
    field.save(tmp_path / "field.npz")
    loaded = mra.load_field(tmp_path / "field.npz")
    assert_array_equal(loaded(points), field(points))
    assert_array_equal(loaded.integrate(), field.integrate())
    assert (loaded.settings, loaded.report, loaded.names) == (field.settings, field.report, field.names)


def test_saved_field_does_not_lay_the_mesh_out_again(tmp_path, monkeypatch):
    field = fitted("bracket")
    field.save(tmp_path / "field.npz")
    monkeypatch.delattr("manifoldmra.surfaces.mesh.plan_atlas")
    assert_array_equal(mra.load_field(tmp_path / "field.npz").at_vertices(), field.at_vertices())


@pytest.mark.parametrize(
    "names", [("real", "imag"), ("arrays",), ("mixture of",), ("a/b", "../c.npy"), ("file", "header"), ("温度", 'a\n"')]
)
def test_any_names_load_again(names, tmp_path):
    mesh, rng = mra.Mesh(*TETRAHEDRON, {name: np.arange(4) for name in names}), np.random.default_rng(0)
    points = mesh.sample(60, seed=0)
    values = pd.DataFrame({name: points[:, 0] + 1j * rng.normal(size=60) for name in names})
    covariates, groups = {name: rng.normal(size=60) for name in names}, np.resize([*names, names[0] + "2"][:2], 60)
    field = mra.fit(mesh, points, values, covariates=covariates, groups=groups, level=0, smoothing=1e-3)
    field.save(tmp_path / "a.npz")
    loaded = mra.load_field(tmp_path / "a.npz")
    assert (loaded.names, list(loaded.space.surface.point_data)) == (list(names), list(names))
    assert (loaded.report["effects"], loaded.report["offsets"]) == (field.report["effects"], field.report["offsets"])
    assert_array_equal(loaded(points, covariates), field(points, covariates))


def test_a_failed_save_keeps_the_old_file(tmp_path, monkeypatch):
    def fill_the_disk(file, **_):
        file.write(b"half")
        raise OSError(28, "No space left on device")

    (tmp_path / "field.npz").write_text("old")
    monkeypatch.setattr(np, "savez_compressed", fill_the_disk)
    with pytest.raises(mra.InputError, match="No space left"):
        fitted("line").save(tmp_path / "field.npz")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_other_files_are_refused(tmp_path):
    path = tmp_path / "field.npz"
    fitted("sphere").save(path)
    whole, arrays = path.read_bytes(), dict(np.load(path))
    newer = json.dumps(json.loads(str(arrays["header"])) | {"version": 99})
    for changes, cause in [
        ({"header": newer}, "version 99"),
        ({"header": "{}"}, "not a saved field"),
        ({"coefficients": arrays["coefficients"][1:]}, "damaged"),
        ({"coefficients": np.array([{}])}, "damaged"),
    ]:
        np.savez(path, **arrays | changes)
        with pytest.raises(mra.InputError, match=cause):
            mra.load_field(path)
    path.write_bytes(whole[:-100])
    with pytest.raises(mra.InputError, match="cut short"):
        mra.load_field(path)
