"""Eastings and northings, degrees and minutes, and GeoJSON."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from table_reading import taken, written
from test_fuzz import ROUNDS, assert_survives, mutated

import manifoldmra as mra
from manifoldmra.basics.columns import any_role, by_name
from manifoldmra.samples.points import read_points, reading_for

pytestmark = pytest.mark.usefixtures("run")  # for its empty folder

A, B, T = np.random.default_rng(0).uniform([1, 50, 5], [3, 52, 25], (12, 3)).T.round(3)


def table(columns, **options):
    return written(pd.DataFrame(columns).to_csv(index=False, **options))


@pytest.mark.parametrize(
    ("x", "y"), [("Easting", "Northing"), ("UTM_E", "UTM_N"), ("x_utm", "y_utm"), ("E (m)", "N (m)")]
)
def test_eastings_and_northings(x, y):
    columns = {"name": "a", "kind": "b", "note": "c", y: 1e5 * B, x: 1e5 * A, "z": T}
    points, values, _, said = taken(table(columns))
    assert_allclose(np.c_[points, values["z"]], np.c_[1e5 * A, 1e5 * B, T])
    assert not said
    assert_allclose(by_name(pd.DataFrame(columns), [("x", "y")])[1], points)


def test_no_other_quantity_is_a_coordinate():
    names = "x-velocity,Velocity X,Velocity[X] (m/s),east,East (m/s),N,x/c,X Displacement (m),x-wall-shear,U_x"
    assert not any(map(any_role, names.split(",")))


@pytest.mark.parametrize("usual", [("lon", "lat"), ("x", "y")])
def test_the_usual_names_come_first(usual):
    spare = {"Easting": 1e5 * A, "Northing": 1e5 * B, "z-coordinate": T}
    points, values, *_ = taken(table(spare | dict(zip(usual, (A, B), strict=True))))
    assert_array_equal(points, np.c_[A, B])
    assert list(values) == list(spare)


def test_a_box_of_lengths_takes_the_eastings_beside_degrees():
    path, box = table({"lon": A, "lat": B, "Easting": 1e5 * A, "Northing": 1e5 * B}), mra.Box([(1e5, 3e5), (5e6, 6e6)])
    for surface, roles in ((box, ()), (None, ("x", "y"))):
        (points,) = read_points(path, surface, reading_for(surface, None, None, False), roles)
        assert_allclose(points.array, 1e5 * np.c_[A, B])


FORMS = [
    "{d}:{m:02}:{s}{h}",
    "{d}° {m}' {s}\" {h}",
    "{h}{d} {m} {s}",
    "{sign}{d}:{m}:{s}",
    "{d}d{m}m{s}s{h}",
    "{sign}{d}º{m}′{s}″",
    "{d}-{m}-{s}{h}",
    "{h} {d}°{minutes:.9f}'",
    "{degrees:.11f}{h}",
]


@pytest.mark.parametrize("seed", range(len(FORMS)))
def test_random_angles(seed):
    generator, columns, expected = np.random.default_rng(seed), {}, []
    for name, letters in (("Longitude", "EW"), ("lat", "NS")):
        d, m, tenths, side = generator.integers([3, 60, 600, 2], size=(12, 4)).T
        minutes = m + tenths / 600
        expected.append((1 - 2 * side) * (d + minutes / 60))
        columns[name] = [
            FORMS[seed].format(
                d=d[k],
                m=m[k],
                s=tenths[k] / 10,
                h=letters[side[k]],
                sign="-" * side[k],
                minutes=minutes[k],
                degrees=abs(expected[-1][k]),
            )
            for k in range(12)
        ]
    separator = ",;\t"[seed % 3]
    rows = [[*columns, "t"], *zip(*columns.values(), map(str, T), strict=True)]
    for text in pd.DataFrame(columns).assign(t=T).to_csv(index=False), "\n".join(map(separator.join, rows)):
        points, values, _, said = taken(written(text))
        assert_allclose(np.c_[points, values["t"]], np.column_stack([*expected, T]), atol=1e-10)
        assert not said
    assert_allclose(by_name(pd.DataFrame(columns), [("lon", "lat")])[1], points)


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("50:60N", "less than 60"),
        ("N50 30 61", "less than 60"),
        ("50:30E", "N or S"),
        ("-50:30N", "contradicts"),
        ("+5S", "contradicts"),
        ("50.5:30", "fraction"),
        ("91N", "more than 90"),
        ("50d30m15S", "seconds or south"),
        ("50-51", "neither"),
    ],
)
def test_a_wrong_angle_is_refused_by_its_line(cell, cause):
    with pytest.raises(mra.InputError, match=f"Line 2 .*{cause}"):
        taken(written(f"lon,lat,t\n1:30E,{cell},1\n1:20E,50:10N,2\n"))
    with pytest.raises(mra.InputError, match=cause):
        by_name({"lon": ["1E"], "lat": [cell]}, [("lon", "lat")])


def test_a_hemisphere_counts_once():
    assert_array_equal(taken(written("lon (°W),lat,t\n1:30W,2S,1\n2:30,3,2\n"))[0], [[-1.5, -2], [-2.5, 3]])
    assert_array_equal(taken(written("50:30N 1:30W 1.5\n51:30N 2:30E 2.5\n"))[0], [[-1.5, 50.5], [2.5, 51.5]])


def test_two_hemispheres_are_refused():
    with pytest.raises(mra.InputError, match=r"line 2 .* both E and W"):
        taken(written("lon,side,lat,t\n1:30E,W,2,1\n2:30,E,3,2\n"))


def test_spare_angles_stay_unfitted():
    assert list(taken(table({"x": A, "y": B, "lon": "1:30E", "lat": "50:30N", "t": T}))[1]) == ["t"]


def test_angles_as_points_to_evaluate(run):
    mra.project(mra.Space(mra.Box([(-2, 2), (50, 52)]), 0), lambda points: points[:, 0]).save("f.npz")
    out = run("eval f.npz", written("lat,lon\n51°N,-0:30\n"))[1]
    assert_allclose(np.array(out.split()[1].split(","), float), [51, -0.5, -0.5])


def feature(coordinates, kind="Point", **properties):
    return {
        "type": "Feature",
        "geometry": coordinates and {"type": kind, "coordinates": coordinates},
        "properties": properties,
    }


def collection(features, **members):
    return written(json.dumps({"type": "FeatureCollection", "features": features} | members), "a.geojson")


@pytest.mark.parametrize("seed", range(6))
def test_random_geojson(seed, monkeypatch):
    monkeypatch.setattr("manifoldmra.io.tables.sizes.ROWS_AT_ONCE", 9)
    generator, features, rows = np.random.default_rng(seed), [], []
    for k, count in enumerate([1, *generator.integers(4, size=9)]):
        places, value = generator.uniform(0, 80, (count, 2 + seed % 2)), None if k % 4 == 3 else generator.normal()
        given = places.tolist() if count > 1 else places[0].tolist() if count else None
        features.append(feature(given, "MultiPoint" if count > 1 else "Point", t=value, id=k, x=0.5, ok=True, more=[k]))
        rows += [[*place[:2], value] for place in places] or [[None, None, value]]
    crs = {"crs": {"type": "name", "properties": {"name": f"urn:ogc:def:crs:EPSG::{[4326, 32631][seed > 3]}"}}}
    points, values, frame, _ = taken(collection(features, **crs if seed > 1 else {}))
    assert (list(values), frame.columns[0], "height" in frame) == (["t"], "x" if seed > 3 else "lon", seed % 2)
    assert_array_equal(np.c_[points, values["t"]], np.array(rows, float))


def test_a_height_is_fitted_for_want_of_another():
    assert_array_equal(taken(collection([feature(list(row)) for row in zip(A, B, T, strict=True)]))[1]["height"], T)


def test_geojson_that_is_refused(monkeypatch):
    for features, cause in (
        ([feature([1, 2]), feature([[1, 2], [3, 4]], "LineString")], "Feature 2 .*'LineString'"),
        ([feature(["1", 2])], "not two or three numbers"),
        ([{"lon": 1}], "no GeoJSON features"),
    ):
        with pytest.raises(mra.InputError, match=cause):
            taken(collection(features))
    monkeypatch.setattr("manifoldmra.io.tables.geojson.LONGEST", 9)
    with pytest.raises(mra.InputError, match="limit"):
        taken("a.geojson")


def test_damage():
    generator = np.random.default_rng(0)
    collection([feature([1, 2], t=3.5), feature([[1, 3], [2, 5]], "MultiPoint", t=1.5)])
    written("lon,lat,t\n1:30E,50°30'15\"N,1\nW2 3.5,-0:30,2\n1d2m3sE,5S,4\n")
    for path in Path("a.geojson"), Path("a.txt"):
        data = path.read_bytes()
        assert_survives(taken, path, (mutated(data, generator) for _ in range(ROUNDS // 6)))
