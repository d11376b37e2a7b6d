"""Covariates and groups, against one dense system for all unknowns, and against the truth."""

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import block_diag
from shapes import noise_of, rms, surface, waves

import manifoldmra as mra
from manifoldmra.solvers.penalised import Penalty

BOX, GIVEN = surface("rectangle"), {"level": 2, "smoothing": 1e-4}
POINTS = BOX.sample(200, seed=0)


def survey(seed):
    """The height follows the field, so a regression before the fit would be biased."""
    generator = np.random.default_rng(seed)
    height = 100 * waves(POINTS) + generator.normal(0, 30, 200)
    return pd.DataFrame({"height": height}), waves(POINTS) - 0.006 * height + generator.normal(0, 0.1, 200)


def test_field_effects_and_errors_are_those_of_the_joint_system():
    (table, values), labels, probes = survey(0), np.arange(200) % 40, BOX.sample(50, seed=1)
    values, weights = values + np.random.default_rng(1).normal(0, 0.3, 40)[labels], 1 + POINTS[:, 0]
    field = mra.fit(BOX, POINTS, values, weights=weights, covariates=table, groups=labels, **GIVEN)
    offsets, spread = pd.DataFrame(field.report["offsets"]).T, field.report["offset_spread"]
    effect, weights = field.report["effects"]["height"], weights / weights.sum()

    design = np.c_[field.space.basis(POINTS).toarray(), np.eye(40)[labels], table.height - effect["mean"]]
    ((factor, energy),) = Penalty(1e-4).terms(field.space)
    noise = (noise_of(field, covariates=0) ** 2 - spread**2) ** 0.5 / 200**0.5
    matrix = design.T * weights @ design + block_diag(factor * energy.toarray(), np.eye(40) * (noise / spread) ** 2, 0)
    solution, covariance = np.linalg.solve(matrix, design.T @ (weights * values)), noise**2 * np.linalg.inv(matrix)
    assert np.r_[field.coefficients, offsets["offset"], effect["effect"]] == pytest.approx(solution, abs=1e-4)
    assert effect["std"] == pytest.approx(covariance[-1, -1] ** 0.5, rel=1e-3)
    assert spread == pytest.approx(0.3, rel=0.25)

    rows = np.c_[field.space.basis(probes).toarray(), np.zeros((50, 40)), np.full(50, 400 - effect["mean"])]
    assert field(probes, covariates=400) == pytest.approx(rows @ solution, abs=1e-3)
    ratios = field.std(probes, covariates=400) / np.einsum("ni,ij,nj->n", rows, covariance, rows) ** 0.5
    assert 0.99 < ratios.min() < ratios.max() < 1.1  # the offsets' part is a tolerance interval


def test_the_intervals_of_an_effect_cover_it():
    scores = []
    for table, values in map(survey, range(60)):
        found = mra.fit(BOX, POINTS, values, covariates=table, **GIVEN).report["effects"]["height"]
        scores.append((found["effect"] + 0.006) / found["std"])
    assert np.mean(np.abs(scores) < 1.96) > 0.88
    assert 0.8 < rms(np.array(scores)) < 1.2


def test_a_chosen_fit_finds_the_effect_and_asks_for_its_covariate(tmp_path):
    table, values = survey(0)
    mra.fit(BOX, POINTS, values, covariates=table).save(tmp_path / "a.npz")
    field = mra.load_field(tmp_path / "a.npz")
    assert field.report["effects"]["height"]["effect"] == pytest.approx(-0.006, abs=6e-4)
    assert rms(field(POINTS, covariates=table) - waves(POINTS) + 0.006 * table.height.to_numpy()) < 0.04
    again = mra.fit(BOX, POINTS, values, covariates=table, **field.settings)
    assert again(table.assign(x=POINTS[:, 0], y=POINTS[:, 1])) == pytest.approx(field(POINTS, table.height.to_numpy()))
    for lacking in (None, {"depth": values}):
        with pytest.raises(mra.InputError, match="'height'"):
            field(POINTS, covariates=lacking)
    with pytest.warns(mra.DataWarning, match="'height' is missing in row 1,"):
        assert np.isnan(field(POINTS[:2], covariates=[0, np.nan])).tolist() == [False, True]
    with pytest.warns(mra.DataWarning, match="The integral is at height = "):
        field.integrate()


def test_a_mesh_gives_its_own_covariates_to_values_gradients_and_integrals(tmp_path):
    plain = surface("genus_two")
    mesh = mra.Mesh.from_state(plain.state() | {"data.x": plain.vertices[:, 0]})
    mesh.point_data["rough"] = rough = np.random.default_rng(0).normal(size=len(mesh.vertices))
    rows = np.arange(0, len(rough), 3)
    values = (5 + 2 * rough + 3 * mesh.vertices[:, 0])[rows]
    options = {"covariates": ["rough", "x"], "level": 0, "smoothing": 1.0, "order": 1}
    mra.fit(mesh, mesh.vertices[rows], values, **options).save(tmp_path / "a.npz")
    field, corners = mra.load_field(tmp_path / "a.npz"), mesh.vertices[mesh.faces]
    expected = 5 + 2 * rough + 3 * mesh.vertices[:, 0]
    assert field.at_vertices() == pytest.approx(expected, abs=1e-6)
    sides = corners[:, 1:] - corners[:, :1]
    areas = np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1) / 2
    assert field.integrate() == pytest.approx(areas @ expected[mesh.faces].mean(axis=1), rel=1e-4)
    rises = (field.gradient(corners.mean(axis=1)) * sides[:, 0]).sum(axis=1)
    assert rises == pytest.approx(expected[mesh.faces[:, 1]] - expected[mesh.faces[:, 0]], abs=1e-5)
    assert field.settings["covariates"] == ["rough", "x"]


@pytest.mark.slow
def test_lines_with_offsets_give_no_stripes():
    line = np.repeat(np.arange(12), 25)
    points, generator = np.c_[line / 5.5, np.tile(np.linspace(1, 2, 25), 12)], np.random.default_rng(2)
    values = waves(points) + generator.normal(0, 0.3, 12)[line] + generator.normal(0, 0.02, 300)
    field, probes = mra.fit(BOX, points, values, groups=[f"L{k}" for k in line]), BOX.sample(500, seed=1)
    errors = field(probes) - waves(probes)
    assert rms(errors) < 0.2
    assert np.mean(np.abs(errors) < 2 * field.std(probes)) > 0.9
    assert field.supported(probes).all()
    assert list(field.report["offsets"]) == [f"L{k}" for k in range(12)]


def test_robust_keeps_an_instrument_with_a_large_offset():
    labels = np.minimum(np.arange(200) % 10, 3)
    values = waves(POINTS) + 20 * (labels == 0) + np.random.default_rng(0).normal(0, 0.05, 200)
    values[11] += 5
    field = mra.fit(BOX, POINTS, values, groups=labels, robust=True, bounds=(-50, 50), **GIVEN)
    assert field.report["suspects"] == [11]
    assert field.report["offsets"]["0"]["offset"] - field.report["offsets"]["3"]["offset"] == pytest.approx(
        20, abs=0.05
    )


def test_each_column_has_its_own_rows_and_effects():
    table, values = survey(0)
    table.loc[4, "height"], columns = np.nan, np.c_[values, np.where(POINTS[:, 0] < 1, np.nan, 2j * values)]
    with pytest.warns(mra.DataWarning, match="dropped"):
        field = mra.fit(BOX, POINTS, columns, covariates=table, **GIVEN)
    assert [own["height"]["effect"] for own in field.report["effects"]] == pytest.approx([-0.006, -0.012j], rel=0.1)
    at = field([[1.5, 1.5]], covariates=0)[0]
    assert at == pytest.approx(waves(np.array([[1.5, 1.5]])) * [1, 2j], abs=0.15)


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"covariates": {"a": POINTS[:, 0] ** 3, "b": np.full(200, 0.1)}}, "'b' is constant"),
        ({"covariates": {"a": np.sin(np.arange(200)), "b": np.arange(200), "c": 2 - np.arange(200)}}, "'c' .* on 'b',"),
        ({"covariates": {"soil": ["clay"] * 200}}, "'soil' has only one class"),
        ({"covariates": {"depth": [*map(str, range(199)), "n/a"]}}, "holds numbers, but also text such as 'n/a'"),
        ({"covariates": {"day": pd.date_range("2020", periods=200)}}, "'day' must be an array of numbers"),
        ({"covariates": np.ones(7)}, "200 points"),
        ({"covariates": ["curv"]}, "only on a mesh"),
        ({"groups": np.zeros(200)}, "at least two"),
        ({"groups": np.arange(200)}, "from the noise"),
        ({"groups": [1, 2]}, "a label for each"),
    ],
)
def test_effects_that_cannot_be_found_are_named(options, reason):
    with pytest.raises(mra.InputError, match=reason):
        mra.fit(BOX, POINTS, waves(POINTS), **GIVEN, **options)


def test_a_covariate_that_the_penalty_leaves_free_is_named():
    with pytest.warns(mra.DataWarning, match="'east' is so smooth"):
        field = mra.fit(BOX, POINTS, waves(POINTS), covariates={"east": POINTS[:, 0]}, **GIVEN)
    assert rms(field(POINTS, POINTS[:, 0]) - waves(POINTS)) < 0.02


@pytest.mark.parametrize(("code", "text"), [(-9999, "-9999"), (2e20, "2e.20")])
def test_a_code_in_a_covariate_is_named_and_robust_leaves_it_out(code, text, capfd):
    table, values = survey(0)
    table.loc[[3, 9], "height"] = code
    with pytest.warns(mra.DataWarning, match=f"'height' holds {text} .* rows 3, 9"):
        field = mra.fit(BOX, POINTS, values, covariates=table, robust=True, **GIVEN)
    assert field.report["suspects"] == [3, 9]
    assert field.report["effects"]["height"]["effect"] == pytest.approx(-0.006, abs=6e-4)
    assert capfd.readouterr() == ("", "")


def test_a_wild_offset_and_a_masked_label_are_named():
    labels = np.ma.masked_equal(np.arange(200) % 20, 7)
    with pytest.warns(mra.DataWarning) as said:
        field = mra.fit(BOX, POINTS, survey(0)[1] + 30 * (labels.data == 3), groups=labels, **GIVEN)
    assert any("offset of '3' is far from" in str(each.message) for each in said)
    assert "7" not in field.report["offsets"]
