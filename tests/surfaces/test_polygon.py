"""A polygon as the surface: its triangles, its coordinates, and fields on it."""

import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from numpy.testing import assert_allclose
from pyproj import CRS, Transformer
from shapes import grid_mesh

import manifoldmra as mra
from manifoldmra.field.exports import on_grid
from manifoldmra.field.geographic import EARTH_RADIUS
from manifoldmra.io.grids import write_geotiff
from manifoldmra.surfaces.triangulation import triangulated

QUICK = {"level": 1, "smoothing": 1e-8}
UTM = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32633"}}


def geojson(shape, **more):
    return shapely.geometry.mapping(shape) | more


def ragged(count, seed, radius=1.0, centre=(0, 0)):
    """A star whose edges are of very unequal lengths."""
    generator = np.random.default_rng(seed)
    turn = np.sort(generator.uniform(0, 2 * np.pi, count))
    reach = radius * generator.uniform(0.7, 1, count)
    return shapely.Polygon(reach[:, None] * np.c_[np.cos(turn), np.sin(turn)] + centre)


@pytest.mark.parametrize(
    "shape",
    [
        shapely.box(0, 0, 3, 1),
        ragged(400, 0) - ragged(30, 1, 0.3),
        ragged(200, 2, 500, (5e5, 6e6)) | ragged(9, 3, 2, (5.1e5, 6e6)),
        shapely.box(0, 0, 1, 1) - shapely.Polygon([(0.2, 0.5), (1, 0.5), (1, 0.50001)]),
        shapely.box(0, 0, 1, 1) - shapely.Polygon([(0, 0.5), (0.5, 0.3), (0.5, 0.7)]),
        shapely.box(0, 0, 1, 1) | shapely.box(1, 1, 2, 2),
    ],
    ids=["rectangle", "ragged with a hole", "metres", "crack", "hole at the shore", "parts that touch"],
)
def test_triangles_cover_the_polygon_once(shape):
    vertices, faces = triangulated(shape)
    triangles = shapely.polygons(vertices[faces])
    assert shapely.is_ccw(shapely.get_exterior_ring(triangles)).all()
    assert shapely.area(triangles).sum() == pytest.approx(shape.area, rel=1e-9)
    sides = np.sort(faces[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2), axis=1)
    edges, counts = np.unique(sides, axis=0, return_counts=True)
    rim = shapely.multilinestrings(vertices[edges[counts == 1]])
    assert counts.max() == 2
    assert rim.length == pytest.approx(shape.length, rel=1e-9)
    assert (shapely.build_area(rim) ^ shape).area < 1e-9 * shape.area


def test_triangles_of_a_plain_outline_have_no_small_angle():
    vertices, faces = triangulated(shapely.Point(0, 0).buffer(1, 64) - shapely.box(-0.2, -0.3, 0.4, 0.1))
    corners = vertices[faces] @ [1, 1j]
    angles = np.angle((np.roll(corners, 1, axis=1) - corners) / (np.roll(corners, -1, axis=1) - corners), deg=True)
    assert angles.min() > 15


@pytest.mark.parametrize(
    ("source", "roles", "crs"),
    [
        (geojson(shapely.box(10, 54, 11, 55)), ("lon", "lat"), ""),
        (geojson(shapely.box(100, 540, 110, 550)), ("x", "y"), ""),
        (geojson(shapely.box(10, 54, 11, 55), crs=UTM), ("x", "y"), "EPSG:32633"),
        (geojson(shapely.box(10, 54, 11, 55), crs="EPSG:4269"), ("lon", "lat"), "EPSG:4269"),
        (shapely.box(10, 54, 11, 55), ("x", "y"), ""),
    ],
)
def test_coordinates_are_those_that_the_source_states(source, roles, crs):
    surface = mra.load(source)
    assert isinstance(surface, mra.Mesh)
    assert (surface.coordinates.roles, surface.coordinates.crs) == (roles, crs)


@pytest.mark.parametrize(
    "shape",
    [shapely.box(178, 0, 180, 1) | shapely.box(-179.9999999, 0, -179, 1), shapely.box(178, 0, 181, 1)],
    ids=["cut", "beyond 180"],
)
def test_a_polygon_is_one_piece_across_the_date_line(shape):
    surface = mra.load(geojson(shape))
    assert_allclose(surface.extent[:, :2] % 360, [[178, 0], [181, 1]])
    assert surface.area == pytest.approx(3, rel=1e-12)
    assert_allclose(np.diff(surface.point_table([[179.5, 0.5], [-179.5, 0.5]]), axis=0), [[1, 0, 0]])


def test_a_polygon_round_the_globe_is_said_to_be_cut():
    with pytest.warns(mra.DataWarning, match="cut at 180°"):
        mra.load(geojson(shapely.box(-180, -70, 180, -50)))


def test_named_points_are_taken_to_a_projected_polygon():
    surface = mra.load(geojson(shapely.box(4e5, 6e6, 4.1e5, 6.01e6), crs=UTM))
    lon, lat = Transformer.from_crs(32633, 4326, always_xy=True).transform([4.05e5], [6.002e6])
    for points in ({"Latitude": lat, "Longitude": lon}, {"x (km)": [405], "y (km)": [6002]}, [4.05e5, 6.002e6]):
        assert_allclose(surface.point_table(points), [[4.05e5, 6.002e6, 0]], rtol=0, atol=1e-3)
    with pytest.raises(mra.InputError, match="states no coordinate system"):
        mra.load(shapely.box(4e5, 6e6, 4.1e5, 6.01e6)).point_table({"lon": lon, "lat": lat})


def test_samples_tell_that_a_bare_shape_is_in_degrees_and_the_file_keeps_it(tmp_path):
    surface = mra.load(shapely.box(179, 50, 181, 52))
    lon, lat, _ = surface.sample(200, seed=0).T
    points = pd.DataFrame({"lon": (lon + 180) % 360 - 180, "lat": lat})
    mra.fit(surface, points, np.ones(200), **QUICK).save(tmp_path / "field.npz")
    field = mra.load_field(tmp_path / "field.npz")
    assert type(field.space.surface) is type(surface)
    assert field.coordinates.are_degrees
    table = field.by_region({"east": shapely.box(-180, 50, -179, 52)})
    true_area = EARTH_RADIUS**2 * np.radians(1) * (np.sin(np.radians(52)) - np.sin(np.radians(50)))
    assert table["integral_km2"]["east"] == pytest.approx(true_area, rel=1e-5)


def test_neighbours_make_one_surface_in_spite_of_rounding():
    west = shapely.box(0, 0, 1, 1)
    east = shapely.Polygon([(1, 0), (2, 0), (2, 1), (1, 1), (1 + 1e-9, 0.5)])
    features = [{"type": "Feature", "geometry": geojson(shape)} for shape in (west, east)]
    surface = mra.load({"type": "FeatureCollection", "features": features})
    assert surface.area == pytest.approx(2, rel=1e-12)


@pytest.mark.parametrize(
    ("shape", "words"),
    [
        (shapely.Polygon([(0, 0), (2, 1), (2, 0), (0, 1)]), r"crosses itself at \(1, 0.5\)"),
        (shapely.LineString([(0, 0), (1, 1)]), "is a LineString"),
        (shapely.MultiPoint([(0, 0), (1, 1)]), "is a MultiPoint"),
        (shapely.Polygon(), "is empty"),
    ],
)
def test_what_is_no_polygon_is_named(shape, words):
    with pytest.raises(mra.MeshError, match=words):
        mra.load(shape)


@pytest.mark.parametrize("west", [10, 179.5], ids=["plain", "with a jump at the date line"])
def test_a_tiny_knot_is_mended_with_a_warning(west):
    ring = np.array([(0, 0), (1, 0), (1, 1.001), (1.001, 1), (0.8, 1), (0, 1), (0, 0)]) + np.array([west, 0])
    ring[:, 0] = (ring[:, 0] + 180) % 360 - 180
    with pytest.warns(mra.DataWarning, match=r"crosses itself or has no width in 1 of its parts, as at \(.*, 1\)"):
        surface = mra.load({"type": "Polygon", "coordinates": [ring]})
    assert surface.area == pytest.approx(1, abs=1e-6)


@pytest.fixture(scope="module")
def bay():
    """A field whose two arms differ, with a thin spit between them and an island in one."""
    shape = shapely.box(0, 0, 1, 1) - shapely.box(0.2, 0.49, 1.1, 0.51) - shapely.box(0.4, 0.1, 0.6, 0.3)
    surface = mra.load(geojson(shapely.transform(shape, lambda unit: 1000 * unit + [4e5, 6e6]), crs=UTM))
    points = surface.sample(600, seed=0)[:, :2]
    return mra.fit(surface, points, two_arms(points), **QUICK)


def two_arms(points):
    u, v = ((np.asarray(points) - [4e5, 6e6]) / 1000).T
    return np.sign(v - 0.5) * (u - 0.2).clip(0) ** 2


def test_a_spit_is_a_barrier(bay):
    shores = [[400_800, 6_000_490], [400_800, 6_000_510]]
    assert_allclose(bay(shores), two_arms(shores), atol=0.01)


def test_points_on_land_get_a_warning_unless_they_are_at_the_shore(bay):
    assert bay([400_800, 6_000_492]) == pytest.approx(bay([400_800, 6_000_490]))
    for on_land in ([400_800, 6_000_500], [400_500, 6_000_200], [399_900, 6_000_500]):
        with pytest.warns(mra.DataWarning, match="lie far from Polygon"):
            bay([on_land])


def test_a_grid_covers_the_polygon_and_is_nan_on_land(bay, tmp_path):
    grid = bay.to_xarray(spacing=20)["value"]
    assert_allclose(grid.x, np.arange(4e5, 401_001, 20))
    assert CRS(grid.crs.attrs["crs_wkt"]).to_epsg() == 32633
    x, y = np.meshgrid(grid.x, grid.y)
    in_water = shapely.dwithin(bay.space.surface.shape, shapely.points(x, y), 1e-6)
    assert (~in_water).sum() == 9 * 9 + 40  # the island and the spit
    assert np.array_equal(np.isfinite(grid), in_water)
    assert_allclose(grid.values[in_water], bay(np.c_[x[in_water], y[in_water]]), atol=1e-12)

    write_geotiff(tmp_path / "bay.tif", on_grid(bay, None, None))
    with rasterio.open(tmp_path / "bay.tif") as raster:
        assert raster.crs.to_epsg() == 32633
        shore, island = np.ravel(list(raster.sample([(400_800, 6_000_900), (400_500, 6_000_200)])))
    assert shore == pytest.approx(0.36, abs=0.01)
    assert np.isnan(island)


@pytest.mark.filterwarnings("ignore:.*nodes lie outside")
def test_any_mesh_in_a_level_plane_has_a_grid():
    mesh = mra.Mesh([(0, 0, 5), (1, 0, 5), (0, 1, 5)], [(0, 1, 2)])
    points = np.r_[mesh.vertices, mesh.sample(400, seed=0)]
    grid = mra.fit(mesh, points, points[:, 0], **QUICK).to_xarray(region=(0, 1, 0, 1), spacing=0.25)["value"]
    x, y = np.meshgrid(grid.x, grid.y)
    assert_allclose(grid, np.where(x + y <= 1, x, np.nan), atol=0.03)


@pytest.mark.slow
def test_no_kernel_reaches_across_a_spit():
    surface = mra.load(shapely.box(0, 0, 1, 1) - shapely.box(0.2, 0.49, 1.1, 0.51))
    points = surface.sample(80, seed=0)[:, :2]
    points = points[(points[:, 1] < 0.49) | (points[:, 1] > 0.8)]
    values = np.sin(3 * points[:, 0]) + two_arms(1000 * points + [4e5, 6e6])
    south, north = mra.fit(surface, points, values, adaptive=False)([[0.8, 0.48], [0.8, 0.52]])
    assert north - south == pytest.approx(0.72, abs=0.15)


def test_an_islet_with_no_sample_adds_its_share_to_an_integrals_error():
    land, islet = shapely.box(0, 0, 1, 1), shapely.box(1.2, 0, 1.3, 0.1)
    points = np.random.default_rng(0).random((200, 2))
    with pytest.warns(mra.DataWarning, match="have no sample"):
        field = mra.fit(mra.load(land | islet), points, points[:, 0], **QUICK)
    errors = field.by_region({"all": land | islet, "islet": islet})["integral_std"]
    assert errors["all"] == pytest.approx(islet.area * points[:, 0].std(), rel=0.05)
    assert errors["islet"] == np.inf


def test_no_kernel_is_offered_across_a_mask():
    sheet = mra.Mesh(*grid_mesh(lambda u, v: (u, v), 10, 10))
    slit = sheet.masked(lambda points: (np.abs(points[:, 1] - 0.5) > 0.05) | (points[:, 0] < 0.25))
    points = slit.sample(60, seed=0)
    assert mra.fit(slit, points, np.sin(3 * points[:, 0])).settings["mixture"].share_in_space == 0
