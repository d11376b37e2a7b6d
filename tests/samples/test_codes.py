"""Codes for no value or no position are not taken for data in silence."""

import warnings

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import manifoldmra as mra

BOX, QUICK = mra.Box([(0, 1), (0, 1)]), {"level": 1, "smoothing": 1e-9}
POINTS = BOX.sample(200, seed=0)
PLANE, IS_CODED = 3 + POINTS @ [2, -1], np.arange(200) % 7 == 0
FILLS = [1e20, -1e30, 9.96921e36, 9.97e36, -1.6375e30, 9.999e20, -9.99e33, 1.70141e38, -3.4028235e38, 1 - 2**31]


def heard(*arguments, **options):
    with warnings.catch_warnings(record=True, action="always") as said:
        field = mra.fit(*arguments, **QUICK | options)
    assert all(each.category is mra.DataWarning for each in said)
    return field, " ".join(str(each.message) for each in said)


@pytest.mark.parametrize("fill", [*FILLS, np.float32(1e20), -np.finfo(float).max])
def test_a_fill_value_is_dropped_and_named(fill):
    field, said = heard(BOX, POINTS, np.where(IS_CODED, fill, PLANE))
    assert f"{float(fill):.6g}"[:4] in said.replace("2147", "2.14")
    assert "in 29 rows. That is a fill value" in said
    assert field.report["dropped"] == 29
    assert_allclose(field(POINTS), PLANE, atol=1e-6)


def test_most_rows_and_whole_chunks_may_be_fill():
    values = np.where(np.arange(200) < 150, np.where(IS_CODED, 1e20, -1e34), PLANE)
    field, said = heard(BOX, da.from_array(POINTS, (50, 2)), da.from_array(values, 50))
    assert "1e+20" in said
    assert "-1e+34" in said
    assert_allclose(field(POINTS), PLANE, atol=1e-6)


def test_fill_values_go_from_every_role():
    coded, slope = np.where(IS_CODED, 1e20, 1.0), np.random.default_rng(0).normal(size=200)
    assert_allclose(heard(BOX, POINTS + 1e20 * IS_CODED[:, None], PLANE)[0](POINTS), PLANE)
    assert_allclose(heard(BOX, POINTS, PLANE + IS_CODED, weights=coded)[0](POINTS), PLANE)
    assert_allclose(heard(BOX, POINTS, np.where(IS_CODED, 1e20, 1j * PLANE))[0](POINTS), 1j * PLANE)
    assert_allclose(heard(BOX, POINTS, np.where(IS_CODED, 1e20, 350), period=360)[0](POINTS), 350)
    field = heard(BOX, POINTS, PLANE + 2 * slope, covariates={"a": np.where(IS_CODED, 1e20, slope)})[0]
    assert field.report["effects"]["a"]["effect"] == pytest.approx(2)


def test_a_fill_value_in_one_column_costs_no_other_its_row():
    field = heard(BOX, POINTS, np.c_[PLANE, np.where(IS_CODED, 1e20, PLANE)])[0]
    assert field.report["missing"] == [0, 29]


def test_large_measurements_stay():
    density = np.round(PLANE / PLANE.max(), 2) * 1e20  # of a plasma, which reaches exactly that
    field, said = heard(BOX, POINTS, density)
    assert (said, field.report["dropped"]) == ("", 0)
    field, said = heard(BOX, POINTS, np.full(200, 1e20))
    assert "looks like a code" in said
    assert_allclose(field(POINTS), 1e20)


@pytest.mark.parametrize("code", [-9999, -999.25, -99.9, 32767, 9999.9, 7.3e25])
def test_a_doubtful_code_is_named_and_kept(code):
    field, said = heard(BOX, POINTS, np.where(IS_CODED, code, PLANE))
    assert f"--missing={code:g}" in said
    assert field.report["dropped"] == 0


def test_a_code_is_told_from_values_of_its_own_size():
    heights = np.round(4000 * (PLANE - 3.5))  # from about -6000 to 6000
    assert "-9999" in heard(BOX, POINTS, np.where(IS_CODED, -9999, heights))[1]
    assert heard(BOX, POINTS, heights - heights.min() - 9999)[1] == ""


def test_infinite_and_filled_degrees_are_missing():
    assert np.isnan(mra.lonlat([np.inf, 1, np.nan], [1, -np.inf, 1])).all()
    with pytest.warns(mra.DataWarning, match="9.96921e"):
        points = mra.lonlat([9.96921e36, 0], [9.96921e36, 0])
    assert_array_equal(points, [[np.nan] * 3, [1, 0, 0]])
    with pytest.warns(mra.DataWarning, match="longitude holds -999"):
        mra.lonlat([10, 11, -999], 50)


@pytest.mark.parametrize("surface", ["sphere", "box"])
@pytest.mark.parametrize("code", [np.inf, 1e20])
def test_the_command_drops_rows_with_no_position(run, surface, code):
    degrees = np.where(IS_CODED[:, None], code, 40 + 10 * POINTS)
    pd.DataFrame({"lon": degrees[:, 0], "lat": degrees[:, 1], "v": PLANE}).to_csv("a.csv", index=False)
    assert run(f"fit {surface} a.csv --level 1 --smoothing 1e-9 -o a.npz")[0] == 0
    field = mra.load_field("a.npz")
    assert (field.report["samples"], field.report["distance"]["max"]) == (171, 0)
    assert field(pd.DataFrame({"lon": [45], "lat": [45]})) == pytest.approx(3.5, abs=0.01)


def test_a_fill_value_is_found_before_east_and_north_are_turned(run):
    table = pd.DataFrame({"lon": 360 * POINTS[:, 0], "lat": 160 * POINTS[:, 1] - 80, "v": 0.0})
    table.assign(u=np.where(IS_CODED, 1e20, np.cos(np.radians(table.lat)))).to_csv("a.csv", index=False)
    assert "'u' holds 1e+20" in run("fit sphere a.csv --vector u,v --level 1 --smoothing 1e-9 -o a.npz")[2]
    assert_allclose(mra.load_field("a.npz")([1, 0, 0]), [[0, 1, 0]], atol=1e-2)


def test_rows_at_zero_zero_are_named_only_if_they_stray():
    europe = np.array([-10, 36]) + POINTS * [40, 34]
    europe[[3, 11]] = 0
    assert "2 rows (3, 11) lie at 0, 0" in heard(mra.Sphere(), mra.lonlat(*europe.T), PLANE)[1]
    assert "2 rows (3, 11) lie at 0, 0" in heard(mra.Box([(-10, 30), (0, 70)]), europe, PLANE)[1]
    assert heard(BOX, np.r_[[[0, 0]], POINTS[1:]], PLANE)[1] == ""
    assert heard(mra.Sphere(), np.r_[[[1, 0, 0]], mra.Sphere().sample(199, seed=0)], PLANE)[1] == ""
