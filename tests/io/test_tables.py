import gzip
import json
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
import pyvista as pv
from numpy.testing import assert_allclose
from shapes import MESHES, surface

import manifoldmra as mra
from manifoldmra.basics.columns import any_role, stated_factor

FIT = "fit sphere --level 0 --smoothing 1e-4 --json"
ROWS = np.random.default_rng(0).uniform([-180, -90, 0], [180, 90, 30], (60, 3)).round(4)
TABLE = pd.DataFrame(ROWS, columns=["lon", "lat", "heat"])
CLEAN = TABLE.to_csv(index=False, lineterminator="\n")
BODY = CLEAN.partition("\n")[2]
XYZ = mra.lonlat(TABLE.lon, TABLE.lat)


def mean_of(points, values):
    return pytest.approx(mra.fit(mra.Sphere(), points, values, level=0, smoothing=1e-4).integrate() / (4 * np.pi))


def fitted(run, *arguments):
    status, out, err = run(FIT, *arguments)
    assert status == 0, err
    return {name: facts["mean"] for name, facts in json.loads(out)["fields"].items()}, err


TEXTS = {
    "BOM and CRLF": CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "old Mac": CLEAN.replace("\n", "\r").encode(),
    "UTF-16 tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "code page": ("Longitude (°),Latitude (°),Température\n" + BODY).encode("cp1252"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ",").encode(),
    "spaces": ("LON  LAT  heat\n" + BODY.replace(",", "   ")).encode(),
    "titles": ("Survey of 2020, part 2\n\n# by ship\n" + CLEAN.replace("\n", "\n\n", 5) + "# end\n,,\n").encode(),
    "header in a comment": ("# floats\n# lon lat heat\n" + BODY.replace(",", " ")).encode(),
    "any order": TABLE.assign(ship='a, "b"')[["heat", "ship", "lat", "lon"]]
    .rename(columns={"lon": "long", "lat": " Latitude"})
    .to_csv()
    .encode(),
    "other longitudes": TABLE.assign(lon=TABLE.lon + 720).to_csv(index=False).encode(),
    "joined files": (CLEAN[: CLEAN.index("\n", 400) + 1] + "lon,lat,heat" + CLEAN[CLEAN.index("\n", 400) :]).encode(),
}


@pytest.mark.parametrize("name", TEXTS)
def test_text_as_people_save_it(run, name):
    Path("a.txt").write_bytes(TEXTS[name])
    assert list(fitted(run, "a.txt")[0].values()) == [mean_of(XYZ, TABLE.heat)]


def save_cloud(path):
    dataset = pv.PolyData(XYZ)
    dataset["heat"] = TABLE.heat
    dataset.save(path)


WRITERS = {
    "a.xlsx": lambda path: TABLE.to_excel(path, index=False, startrow=2),
    "a.parquet": lambda path: TABLE[::-1].to_parquet(path),
    "a.npy": lambda path: np.save(path, TABLE.to_records(index=False)),
    "a.npz": lambda path: np.savez(path, points=XYZ, heat=TABLE.heat),
    "a.csv.gz": lambda path: Path(path).write_bytes(gzip.compress(CLEAN.encode())),
    "a.vtp": save_cloud,
}


@pytest.mark.parametrize("name", WRITERS)
def test_other_formats(run, name):
    WRITERS[name](name)
    assert fitted(run, name)[0] == {"heat": mean_of(XYZ, TABLE.heat)}


def test_lists_and_data_frames():
    for points, values in ((XYZ.tolist(), TABLE.heat.tolist()), (TABLE[["lat", "lon"]], TABLE.heat)):
        assert mean_of(points, values) == mean_of(XYZ, ROWS[:, 2]).expected


def test_a_large_table_streams_in_blocks(run, monkeypatch):
    monkeypatch.setattr("manifoldmra.io.tables.delimited.HEAD", 300)
    monkeypatch.setattr("manifoldmra.io.tables.delimited.BLOCK", 400)
    monkeypatch.setattr("manifoldmra.samples.files.MOST_HELD", 0)
    Path("a.csv").write_text(CLEAN)
    assert fitted(run, "a.csv")[0] == {"heat": mean_of(XYZ, TABLE.heat)}
    Path("a.csv").write_text(CLEAN + "1,2,warm\n")
    assert "Line 62 of a.csv has 'warm'" in run(FIT, "a.csv")[2]


def test_no_header_is_assumed_aloud_or_named(run):
    Path("a.txt").write_text(BODY)
    means, err = fitted(run, "a.txt")
    assert means == {"value": mean_of(XYZ, TABLE.heat)}
    assert "assumed to be: lon lat value" in err
    np.savetxt("b.txt", np.c_[ROWS[:, [1, 0]], 100 * np.arange(60), ROWS[:, 2]])
    status, _, err = run(FIT, "b.txt")
    assert (status, "not on one sphere" in err) == (2, True)
    assert fitted(run, "b.txt", "--columns", "lat,lon,height,g")[0]["g"] == mean_of(XYZ, TABLE.heat)


def test_missing_entries_leave_their_own_column_only(run):
    TABLE.assign(salt=["", "NaN", "-999", *TABLE.heat[3:]]).to_csv("a.csv", index=False)
    means, err = fitted(run, "a.csv", "--missing=-999")
    assert means == {"heat": mean_of(XYZ, TABLE.heat), "salt": mean_of(XYZ[3:], TABLE.heat[3:])}
    assert "dropped 3 for 'salt'" in err
    assert "--missing=-999" in fitted(run, "a.csv")[1]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("lat,lon,heat\n" + BODY, "swapped"),
        ("east,north,heat\n" + BODY, "--columns"),
        ("lon,lat,Latitude\n" + BODY, "could each be lat"),
        (CLEAN + "1,5,2,5,3,5\n", "Line 62 of a.csv has more cells"),
        (CLEAN.replace(",", " ") + "1 2\n", "Line 62 of a.csv has fewer cells"),
        ("lon,lat,heat\n", "no row of numbers"),
        ("lon,lat" + ",v" * 30_000 + "\n1,2" + ",3" * 30_000, "the limit is 20,000"),
    ],
    ids=lambda text: text[:20],
)
def test_what_is_ambiguous_is_refused(run, text, cause):
    Path("a.csv").write_text(text)
    status, _, err = run(FIT, "a.csv")
    assert (status, cause in err) == (2, True), err


def test_points_in_other_units_are_refused_with_both_extents(run):
    points = surface("bracket").sample(50, seed=0)
    for scale in (1000, 1e-3):
        pd.DataFrame(np.c_[scale * points + 1e-3, points[:, 0]], columns=["X (mm)", "Y (mm)", "Z (mm)", "v"]).to_csv(
            "a.csv"
        )
        status, _, err = run("fit", MESHES / "bracket.obj", "a.csv")
        assert (status, "they span" in err, "the surface spans" in err) == (2, True, True)


def test_names_stay_text_in_every_format(run):
    name = '=SUM(A1) <b> & "é"'
    TABLE.rename(columns={"heat": name}).to_csv("a.csv", index=False)
    fitted(run, "a.csv", *["-o", "b.csv", "-o", "b.vtp", "-o", "b.vtu", "-o", "b.ply", "-o", "b.nc", "-o", "b.npz"])
    table = pd.read_csv("b.csv")
    assert list(table) == ["lon", "lat", "'" + name]
    assert_allclose(table.iloc[:, 2], mra.load_field("b.npz")(table))
    for path in ("b.vtp", "b.vtu"):
        assert name in [array.get("Name") for array in ElementTree.parse(path).iter("DataArray")]
        assert pv.read(path).array_names == [name]


@pytest.mark.parametrize("write", [pd.DataFrame.to_csv, pd.DataFrame.to_excel])
def test_summary_rows_are_no_samples(run, write):
    name, named = f"a.{'csv' if write is pd.DataFrame.to_csv else 'xlsx'}", TABLE.assign(ship="Mean Street")
    named.loc[60], named.loc[61] = [*TABLE.sum(), "Total:"], [*TABLE.mean(), "average"]
    write(named, name, index=False)
    means, messages = fitted(run, name)
    assert means == {"heat": mean_of(XYZ, TABLE.heat)}
    assert f"Line 62 of {name} is left out" in messages


@pytest.mark.parametrize(
    ("cell", "is_told"),
    [(cell, True) for cell in ("1,853.02", "1.853,02", "1 853", "1'853.5", "12.5 mm", "-3,5°C", "40%")]
    + [(cell, False) for cell in ("12A", "14.03.2025", "12 High Street", "10:30", "v1.2")],
)
def test_dressed_numbers_are_not_passed_over_in_silence(run, cell, is_told):
    pd.DataFrame(XYZ, columns=["x", "y", "z"]).assign(load=cell).to_csv("a.csv", index=False, sep="\t")
    status, _, message = run("fit box a.csv --level 0 --smoothing 1e-4")
    assert (status, f"'load' holds {cell!r}, so it is not fitted" in message) == (0, is_told)


@pytest.mark.parametrize("row", ['"514,548.0","5,123,809.4",3', "514.548,0;5.123.809,4;3", "514 548,0;5 123 809,4;3"])
def test_marks_for_thousands_in_coordinates_are_named(run, row):
    Path("a.csv").write_text((";" if ";" in row else ",").join(["Easting", "Northing", "zinc"]) + f"\n{row}" * 9)
    status, _, message = run("fit box a.csv")
    assert (status, "in the column 'Easting'" in message, "thousands" in message) == (2, True, True)


def test_wide_brackets_hold_units_too():
    names = ["X\uff08mm\uff09", "Longitude \uff08°W\uff09", "Northing \uff3bm\uff3d"]
    assert (list(map(any_role, names)), stated_factor(names[1])) == (["x", "lon", "y"], -1)


def test_marks_for_thousands_are_named(run):
    TABLE.assign(heat="1,234.5").to_csv("a.csv", index=False)
    status, _, message = run(FIT, "a.csv")
    assert (status, "'heat' holds '1,234.5'" in message, "thousands" in message) == (2, True, True)


def test_long_ids_with_gaps_pass_through_parquet_whole(run):
    ids = pd.array([2**60 + 1, None, 3], "Int64")
    pd.DataFrame({"id": ids, "x": pd.array([0, 1, 2], "Int64")}).to_parquet("at.parquet")
    mra.project(mra.Space(mra.Box([(0, 2)]), 0), lambda points: points).save("f.npz")
    rows = run("eval f.npz at.parquet")[1].splitlines()
    assert [row.split(",")[0] for row in rows[1:]] == [str(2**60 + 1), "", "3"]
