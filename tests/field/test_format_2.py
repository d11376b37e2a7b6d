"""Fields saved in format 2, and what they must give in every release. These files never change."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import manifoldmra as mra

FOLDER = Path(__file__).parent.parent / "format_2"
EXPECTED = json.loads((FOLDER / "expected.json").read_text())


def saved(name):
    return mra.load_field(FOLDER / f"{name}.npz")


@pytest.mark.filterwarnings("ignore:The integral is at", "ignore:The values lie all round")
@pytest.mark.parametrize("name", EXPECTED)
def test_a_saved_field_gives_the_same_values(name):
    field, expected = saved(name), dict(EXPECTED[name])
    points, covariates = np.array(expected.pop("points")), expected.pop("covariates", None)
    found = {"values": field(points, covariates), "gradient": field.gradient(points), "integral": field.integrate()}
    if "std" in expected:
        found |= {"std": field.std(points, False, covariates), "std_with_noise": field.std(points, True, covariates)}
        found["integral_std"] = field.integral_std()
    for key, numbers in expected.items():
        assert_allclose(np.ravel(found[key]), numbers, rtol=1e-7, atol=1e-8, err_msg=key)


def test_a_saved_field_keeps_what_stands_beside_its_values():
    assert saved("rectangle-metric").settings["metric"].keys() == {"stretch", "cells"}
    assert repr(saved("line-adaptive").settings["adaptive"]) == "Adaptation(levels 9 to 10, smoothing, noise)"
    assert saved("rectangle-bounded").settings["bounds"] == [0, 1]
    report = saved("rectangle-effects").report
    assert (list(report["effects"]), list(report["offsets"])) == (["a", "b"], list("01234"))
    assert saved("mesh-refined").space.surface.cell_data["part"].tolist() == [1, 2, 3, 4]
    assert np.isnan(saved("mesh-masked").at_vertices()).tolist() == [False] * 15 + [True] * 10


def test_a_saved_series_keeps_its_dates_and_its_directions(run):
    pd.DataFrame({"lon": [0], "lat": [0], "date": ["2020-01-02"]}).to_csv("at.csv", index=False)
    assert run("eval", FOLDER / "sphere-series.npz", "at.csv", "-o", "b.csv")[0] == 0
    assert_allclose(pd.read_csv("b.csv")[["u", "v"]], saved("sphere-series")([[1, 0, 0]])[:, 4:])


@pytest.mark.parametrize("name", ["rectangle-bounded", "rectangle-cyclic", "rectangle-effects"])
def test_a_kind_that_lacks_a_part_is_damaged(name, tmp_path):
    arrays = dict(np.load(FOLDER / f"{name}.npz"))
    for part in (key for key in arrays if key.startswith("kind.")):
        np.savez(tmp_path / "a.npz", **{key: array for key, array in arrays.items() if key != part})
        with pytest.raises(mra.InputError, match="damaged"):
            mra.load_field(tmp_path / "a.npz")
