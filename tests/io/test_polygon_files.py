"""GeoJSON files and shapefiles of polygons."""

import json
import zipfile

import pytest
import shapefile
import shapely
from pyproj import CRS

import manifoldmra as mra
from manifoldmra.io.polygons import read_polygon_file

LAKE = shapely.box(4e5, 6e6, 4.03e5, 6.002e6) - shapely.box(4.01e5, 6.0005e6, 4.02e5, 6.001e6)
POND = shapely.box(4.04e5, 6e6, 4.05e5, 6.001e6)


def write_shapefile(path, named, encoding="utf-8"):
    with shapefile.Writer(str(path), encoding=encoding) as file:
        file.field("name", "C", 40)
        for name, shape in named.items():
            file.shape(shapely.geometry.mapping(shape))
            file.record(name)
    path.with_suffix(".cpg").unlink(missing_ok=True)
    return path


def zipped(path, files):
    with zipfile.ZipFile(path, "w") as archive:
        for file in files:
            archive.write(file, f"layers/{file.name}")
    return path


@pytest.mark.parametrize("is_zipped", [False, True])
def test_a_shapefile_gives_its_area_and_its_system(tmp_path, is_zipped):
    path = write_shapefile(tmp_path / "waters.shp", {"lake": LAKE, "pond": POND})
    path.with_suffix(".prj").write_text(CRS(32633).to_wkt("WKT1_ESRI"))
    surface = mra.load(zipped(tmp_path / "a.zip", list(tmp_path.iterdir())) if is_zipped else path)
    assert surface.area == pytest.approx(6.5e6, rel=1e-9)
    assert surface.coordinates.crs == "EPSG:32633"


@pytest.mark.parametrize(
    ("name", "encoding", "stated"),
    [
        ("Байкал", "cp1251", "ANSI 1251"),
        ("Łebsko", "iso8859-2", "88592"),
        ("Léman", "cp1252", ""),
        ("琵琶", "utf-8", ""),
    ],
)
def test_attributes_are_read_in_their_encoding(tmp_path, name, encoding, stated):
    path = write_shapefile(tmp_path / "a.shp", {name: POND}, encoding)
    if stated:
        path.with_suffix(".cpg").write_text(stated)
    assert read_polygon_file(path)["features"][0]["properties"] == {"name": name}


def test_a_shapefile_without_a_system_is_in_x_and_y_unlike_geojson(tmp_path):
    square = shapely.box(0, 0, 1, 1)
    (tmp_path / "a.geojson").write_text(json.dumps(shapely.geometry.mapping(square)))
    assert mra.load(tmp_path / "a.geojson").coordinates.roles == ("lon", "lat")
    assert mra.load(write_shapefile(tmp_path / "a.shp", {"square": square})).coordinates.roles == ("x", "y")


def test_bad_files_are_named(tmp_path):
    roads = write_shapefile(tmp_path / "roads.shp", {"road": shapely.LineString([(0, 0), (1, 1)])})
    lake = write_shapefile(tmp_path / "lake.shp", {"lake": LAKE})
    (tmp_path / "short.shp").write_bytes(lake.read_bytes()[:60])
    (tmp_path / "text.geojson").write_text("lon,lat")
    faults = {
        roads: r"roads\.shp is a LineString",
        zipped(tmp_path / "two.zip", [roads, lake]): "holds 2 shapefiles: layers/roads.shp, layers/lake.shp",
        zipped(tmp_path / "none.zip", [tmp_path / "text.geojson"]): "holds no shapefile",
        tmp_path / "short.shp": r"Cannot read the shapefile .*short\.shp",
        tmp_path / "text.geojson": r"text\.geojson is no GeoJSON file",
    }
    for path, words in faults.items():
        with pytest.raises(mra.MeshError, match=words):
            mra.load(path)
