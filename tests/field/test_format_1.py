"""Fields saved in format 1, and what they must give in every release. These files never change."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from shapes import surface

import manifoldmra as mra

FOLDER = Path(__file__).parent.parent / "format_1"
EXPECTED = json.loads((FOLDER / "expected.json").read_text())
PARAMETRIC = ("moebius", "saddle", "dome")


@pytest.mark.parametrize("name", EXPECTED)
def test_a_saved_field_gives_the_same_values(name):
    kind, expected = name.split("-")[0], dict(EXPECTED[name])
    field = mra.load_field(FOLDER / f"{name}.npz", surface(kind) if kind in PARAMETRIC else None)
    points = np.array(expected.pop("points"))
    found = {"values": field(points), "integral": field.integrate()}
    if "std" in expected:
        found |= {"std": field.std(points), "integral_std": field.integral_std()}
    for key, numbers in expected.items():
        assert_allclose(np.ravel(found[key]).view(float), numbers, rtol=1e-8, atol=1e-8, err_msg=key)


def test_a_saved_field_keeps_what_stands_beside_its_values():
    field = mra.load_field(FOLDER / "sphere-glue-fitted.npz")
    assert (field.coefficients.dtype, len(field.names), field.space.surface.radius) == (complex, 2, 2.5)
    assert (field.settings["smoothing"], field.settings["spline"], field.report["samples"]) == (
        1e-6,
        mra.BSpline(3),
        200,
    )
    mesh = mra.load_field(FOLDER / "mesh-overlap.npz").space.surface
    assert mesh.point_data["height"].tolist() == mesh.vertices[:, 2].tolist() == [0, 0, 0, 1]


def test_a_saved_field_knows_the_error_of_a_new_measurement():
    field = mra.load_field(FOLDER / "rectangle-fitted.npz")
    points = field.space.surface.sample(20, seed=0)
    noise = np.sqrt(field.std(points, noise=True) ** 2 - field.std(points) ** 2)
    assert_allclose(noise, noise[0])
    assert 1 <= noise[0] / field.report["residuals"]["rms"] < 3
