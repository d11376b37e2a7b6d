"""Grids of points, and values for xarray and pyvista."""

import numpy as np
import pandas as pd
import pytest
import pyvista as pv
from shapes import surface

import manifoldmra as mra

GIVEN = {"level": 2, "smoothing": 1e-9}


@pytest.mark.parametrize("options", [{}, {"tangent": True}, {"period": 1}], ids=str)
def test_points_of_any_leading_shape_give_the_same_as_rows(options):
    points = mra.Sphere().sample(120, seed=0)
    field = mra.fit(mra.Sphere(), points, np.cross(points, [0, 1, 1]), **GIVEN, **options)
    for method in (field, field.gradient, field.std, field.supported, *[field.curl] * ("tangent" in options)):
        rows = method(points)
        assert np.array_equal(method(points.reshape(4, 5, 6, 3)), rows.reshape(4, 5, 6, *rows.shape[1:]))
    with pytest.raises(mra.InputError, match=r"\(\.\.\., 3\)"):
        field(points.T.reshape(3, 4, 30))


def test_covariates_have_the_shape_of_their_points():
    points, height = surface("rectangle").sample(60, seed=0), np.random.default_rng(1).normal(size=60)
    field = mra.fit(surface("rectangle"), points, points[:, 0] + 2 * height, covariates={"h": height}, **GIVEN)
    for covariates in (height.reshape(6, 10), {"h": height.reshape(6, 10)}):
        assert field(points.reshape(6, 10, 2), covariates).ravel() == pytest.approx(points[:, 0] + 2 * height, abs=1e-5)
        assert field.std(points.reshape(6, 10, 2), covariates=covariates).shape == (6, 10)


def test_a_dataset_has_the_axes_of_the_samples():
    box = mra.Box([(10, 12), (45, 46)])
    table = pd.DataFrame(box.sample(60, seed=0), columns=["Longitude", "Latitude"])
    grid = mra.fit(box, table, (table.Longitude + 2 * table.Latitude).rename("t"), **GIVEN).to_xarray(
        spacing=(0.5, 0.25)
    )
    assert (list(grid.data_vars), grid.t.dims, grid.t.shape, grid.lat.units) == (
        ["t"],
        ("lat", "lon"),
        (5, 5),
        "degrees_north",
    )
    assert grid.t.sel(lon=11.5, lat=45.25) == pytest.approx(102)
    block = mra.project(mra.Space(surface("block"), 0), lambda p: p @ [1, 10, 100]).to_xarray(spacing=0.5)
    assert block.value.sel(x=1, y=1.5, z=-0.5) == pytest.approx(-34)
    with pytest.raises(mra.InputError, match="Only the sphere and boxes"):
        mra.project(mra.Space(surface("torus"), 0), lambda p: p[:, 0]).to_xarray()


def test_values_go_onto_a_copy_of_another_mesh():
    points, other = mra.Sphere().sample(400, seed=0), pv.Icosphere(nsub=2).cast_to_unstructured_grid()
    other.cell_data["part"] = np.arange(other.n_cells)
    field = mra.fit(mra.Sphere(), points, np.cross(points, [0, 0, 1]), tangent=True, **GIVEN)
    for onto in (other, mra.load(other)):
        result = field.to_pyvista(onto)
        assert result["vector"] == pytest.approx(np.cross(other.points, [0, 0, 1]), abs=0.01)
        assert sorted(result.cell_data["part"]) == list(range(other.n_cells))
    assert not other.point_data
