"""Every row of a table arrives, and nothing else does."""

import csv
import gzip
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import manifoldmra as mra
from manifoldmra.io.tables.parts import read_parts
from manifoldmra.samples.points import reading_for

ROWS = np.random.default_rng(0).uniform([-180, -80, 5], [180, 80, 25], (12, 3)).round(3)
TABLE = pd.DataFrame(ROWS, columns=["lon", "lat", "t"])
LABELS = ["#4 buoy", "% cover", "// old", "Pier 39 # 2", "39 # 2", "# 7", "X", "Long", 'a 5" pipe', "a\n# b", "Total"]


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(path, keep_text=False, names=None):
    return list(read_parts(path, reading_for(mra.Sphere(), names, None, not keep_text)))


def assert_rows(path, rows=ROWS, names=("lon", "lat", "t"), **options):
    parts = read(path, **options)
    assert_array_equal(np.vstack([np.column_stack([part.numbers(name) for name in names]) for part in parts]), rows)


def written(text):
    with open("a.txt", "w", encoding="utf-8") as file:
        file.write(text)
    return "a.txt"


def body(form):
    return "".join(form.format(*row, k=k) + "\n" for k, row in enumerate(ROWS))


@pytest.mark.parametrize("seed", range(22))
def test_a_row_with_coordinates_is_data_whatever_its_text(seed):
    generator = np.random.default_rng(seed)
    labels = generator.choice([*LABELS, "mean", "site"], len(ROWS)).tolist()
    labels[0] = labels[-1] = LABELS[seed % len(LABELS)]
    order = generator.permutation(4) if seed % 3 else [3, 0, 1, 2]
    table = TABLE.assign(name=labels).iloc[:, order]
    quoting = [csv.QUOTE_MINIMAL, csv.QUOTE_NONNUMERIC, csv.QUOTE_ALL][generator.integers(3)]
    text = table.to_csv(index=False, sep=",;\t| "[generator.integers(5)], quoting=quoting, lineterminator="\n")
    path = written(f"# Survey 3, of 2020\n{text}# checked by 2, 3 and 4\n")
    assert_rows(path)
    assert read(path, keep_text=True)[0].frame["name"].tolist() == labels


def test_labels_in_a_sheet_and_under_no_header():
    table = TABLE.assign(name=[*LABELS, "site"])[["name", "lon", "lat", "t"]]
    table.to_excel("a.xlsx", index=False)
    assert_rows("a.xlsx")
    table.to_csv("a.csv", index=False, header=False)
    assert_array_equal(read("a.csv", names="name,lon,lat,t")[0].numbers("t"), TABLE.t)


TEXTS = {
    "remarks": "lon,lat,t\n" + body("{},{},{} # run 2, again"),
    "remarks after labels": "lon lat t name\n" + body("{} {} {} site # run 2"),
    "rows struck out": "lon,lat,t\n#1,2,3\n" + body("{},{},{}") + "# 1.5,2,3\n%1,2,3\n",
    "values struck out": "t,lon,lat\n#1.5,2,3\n" + body("{2},{0},{1}") + "# 1,2,3\n",
    "numbers in a comment": "name lon lat t\n# 1 2 3\n" + body("site {} {} {}"),
    "a break in a name": 'lon,lat,"station\nname",t\n' + body("{},{},site,{}"),
    "a break in the first name": '"station\nname";lon;lat;t\n' + body("site;{};{};{}"),
    "commas over spaces": "# id, lat, lon, t\n" + body("{k} {1} {0} {2}"),
    "spaces over commas": "# t lat lon\n" + body("{2},{1},{0}"),
    "tabs over semicolons": "lat\tlon\tt\n" + body("{1};{0};{2}"),
    "commas over tabs": "t, lon, lat\n" + body("{2}\t{0}\t{1}"),
    "quoted as a whole": '"lat,lon,t"\n' + body("{1},{0},{2}"),
    "single quotes": "'lat','lon','t'\n" + body("{1},{0},{2}"),
    "a word before the names": "# Columns: lat lon t\n" + body("{1} {0} {2}"),
    "Tecplot": 'VARIABLES = "lat", "lon", "t"\n' + body("{1} {0} {2}"),
    "R": '"lat" "lon" "t"\n' + body('"{k}" {1} {0} {2}'),
    "a column called #": "#,lon,lat,t\n" + body("{k},{},{},{}"),
    "units": "lon,lat,t\ndegrees_east,degrees_north,1\n" + body("{},{},{}"),
    "a comment below": "lon,lat,t\n# lat before lon\n" + body("{},{},{}"),
    "quotes in comments": '# a "b\nlon lat t\n' + body("{} {} {}") + '# 5"\n',
    "numbers in a title": "Grid x y\n10,20,30\nlon,lat,t\n" + body("{},{},{}"),
    "Markdown": "| lon | lat | t |\n|---|---|---|\n" + body("| {} | {} | {} |"),
    "a statistic": "lon,lat,t,statistic\n" + body("{},{},{},mean"),
    "long minus signs": "lon,lat,t\n" + body("{},{},{}").replace("-", "−"),
}


@pytest.mark.parametrize("name", TEXTS)
def test_headers_and_comments(name):
    assert_rows(written(TEXTS[name]))


def test_a_first_row_with_a_gap_is_kept():
    assert_rows(written("lon,lat,t\n,,7\n" + body("{},{},{}")), np.r_[[[np.nan, np.nan, 7]], ROWS])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("lon,lat,t\n12Q,5N,7\n" + body("{},{},{}"), "Line 2 of a.txt has '12Q'"),
        ("lon,lat,t\n" + body("{},{},{}") + "12Q,5N,7\n", "Line 14 of a.txt has '12Q'"),
        ("lon,lat,t\n" + body("{},{},{}") + "#REF!,2,3\n", "Line 14 of a.txt has '#REF!'"),
        ("lon\tlat\tt\n1\t2\t#DIV/0!\n" + body("{}\t{}\t{}"), "Line 2 of a.txt has '#DIV/0!'"),
        ('name,lon,lat,t\n"a\nb",1,2,3\nc,warm,2,3\n', "Line 4 of a.txt has 'warm'"),
        ("name,lon,lat,t\nsite,1,2,3\n" + body('",{},{},{}'), "Line 3 of a.txt has a quote"),
        ("name,lon,lat,t\nsite,1,2,3\n" + body('"Big {k},{},{},{}'), "Line 3 of a.txt has a quote"),
    ],
    ids=range(7),
)
def test_a_flawed_row_is_refused_by_its_line(text, cause):
    with pytest.raises(mra.InputError, match=cause):
        assert_rows(written(text))


@pytest.mark.parametrize(
    "footer",
    [
        "Total,,,99",
        ",Sum,,99",
        ",Source: a survey,,",
        "Mean,{:.1f},{:.1f},{:.1f}".format(*ROWS.mean(axis=0)),
        "Total,{},{},{}\nMax,{},{},{}".format(*ROWS.sum(axis=0), *ROWS.max(axis=0)),
    ],
)
@pytest.mark.parametrize("block", [100, 10_000])
def test_a_footer_lacks_coordinates_of_its_own(footer, block, monkeypatch):
    monkeypatch.setattr("manifoldmra.io.tables.delimited.BLOCK", block)
    with pytest.warns(mra.DataWarning, match="is left out"):
        assert_rows(written("name,lon,lat,t\n" + body("site,{},{},{}") + footer))


def test_the_far_corner_of_a_sheet_costs_nothing():
    TABLE.to_excel("a.xlsx", index=False)
    book = openpyxl.load_workbook("a.xlsx")
    book.active["XFD1048576"].number_format, book.active["XFD2"] = "0.00", "a note"
    book.save("a.xlsx")
    assert_rows("a.xlsx")


WIDE = {
    "a.parquet": lambda table: table.to_parquet("a.parquet"),
    "a.xlsx": lambda table: table.to_excel("a.xlsx", index=False),
    "a.csv.gz": lambda table: table.to_csv("a.csv.gz", index=False),
    "a.npy": lambda table: np.save("a.npy", table.to_numpy()),
    "a.npz": lambda table: np.savez("a.npz", **table),
    "b.npz": lambda table: np.savez("b.npz", points=ROWS, values=table.to_numpy()),
}


@pytest.mark.parametrize("name", WIDE)
def test_the_limit_on_columns_holds_on_every_route(name, monkeypatch):
    for module in ("sizes", "frames"):
        monkeypatch.setattr(f"manifoldmra.io.tables.{module}.MOST_COLUMNS", 5)
    WIDE[name](TABLE.assign(a=1, b=2, c=3))
    with pytest.raises(mra.InputError, match="the limit is 5"):
        read(name)


def test_the_limits_on_bytes(monkeypatch):
    text = ("lon,lat,t\n" + body("{},{},{}")).encode()
    with open("a.csv.gz", "wb") as file:  # the last member states only its own size
        file.write(gzip.compress(text + b"\n" * 5000) + gzip.compress(b"\n"))
    with zipfile.ZipFile("a.xlsx", "w") as book:
        book.writestr("a", b" " * 5000)
    monkeypatch.setattr("manifoldmra.io.archives.MOST_UNPACKED", 4000)
    for name in ("a.csv.gz", "a.xlsx"):
        with pytest.raises(mra.InputError, match="unpacks to more than"):
            read(name)
    monkeypatch.setattr("manifoldmra.io.tables.delimited.BLOCK", 50)
    monkeypatch.setattr("manifoldmra.io.tables.delimited.LONGEST_LINE", 99)
    with pytest.raises(mra.InputError, match="longer than the limit"):
        read(written("1" * 500))


def test_binary_tables_may_be_gzipped():
    with gzip.open("a.parquet.gz", "wb") as file:
        file.write(TABLE.to_parquet())
    TABLE.to_parquet("b.parquet.gz", compression="gzip")
    assert_rows("a.parquet.gz")
    assert_rows("b.parquet.gz")
