"""Integrals over regions against exact values, and their errors against dense algebra."""

import json

import numpy as np
import pandas as pd
import pytest
import shapely
from numpy.testing import assert_allclose
from shapes import TETRAHEDRON, surface

import manifoldmra as mra
from manifoldmra.fitting.options import as_arguments
from manifoldmra.model.mixture import KernelPrior, Member, Mixture
from manifoldmra.selection.settings import Settings
from manifoldmra.solvers.kernel import Matern, in_diameters
from manifoldmra.solvers.penalised import Penalty

BOX, SPHERE = mra.Box([(0, 2), (0, 1)]), mra.Sphere(3)
GIVEN = {"level": 2, "smoothing": 1e-6}


def polygon(*rings):
    return {"type": "Polygon", "coordinates": [np.asarray(ring, float).tolist() for ring in rings]}


def rectangle(west, east, south, north):
    return [(west, south), (east, south), (east, north), (west, north)]


def moments(points):
    return np.c_[np.ones(len(points)), points[:, 0], points[:, 0] ** 2 * points[:, 1]]


def of_rectangle(a, b, c, d):
    return np.array([(b - a) * (d - c), (b**2 - a**2) / 2 * (d - c), (b**3 - a**3) / 3 * (d**2 - c**2) / 2])


@pytest.fixture(scope="module")
def cubic():
    return mra.project(mra.Space(BOX, 2), moments)


@pytest.fixture(scope="module")
def height():
    return mra.project(mra.Space(SPHERE, 4), lambda points: np.c_[np.ones(len(points)), points[:, 2] / 3])


def test_holes_and_parts(cubic):
    outer, hole, part = (0.1, 1.3, 0.2, 0.9), (0.4, 0.7, 0.3, 0.5), (1.5, 1.9, 0, 1)
    rings = [[rectangle(*outer), rectangle(*hole)], [rectangle(*part)]]
    exact = of_rectangle(*outer) - of_rectangle(*hole) + of_rectangle(*part)
    assert_allclose(cubic.integrate({"type": "MultiPolygon", "coordinates": rings}), exact, rtol=1e-9)


@pytest.mark.parametrize("width", [1e-3, 1e-9])
def test_a_sliver_is_followed_however_thin_it_is(cubic, width):
    sliver = shapely.Polygon([(0, 0), (2, 0.5), (2, 0.5 + width), (0, width)])
    assert_allclose(cubic.integrate(sliver), [2 * width, 2 * width, width + 4 / 3 * width**2], rtol=1e-5)


def test_a_ragged_outline_of_many_corners(cubic):
    turn = np.linspace(0, 2 * np.pi, 3000, endpoint=False)
    radii = 0.3 + 0.1 * np.sin(40 * turn) + 0.02 * np.random.default_rng(0).random(3000)
    shape = shapely.Polygon(np.c_[1.2 + radii * np.cos(turn), 0.5 + radii * np.sin(turn)])
    assert_allclose(cubic.integrate(shape)[:2], [shape.area, shape.area * shape.centroid.x], rtol=1e-10)


def test_a_polygon_resolves_the_finest_splines():
    space = mra.Space(BOX, 5)
    for size in (0.2, 0.1, 0.05):
        space = space.subdivided(polygon(rectangle(1 - size, 1 + size, 0.5 - size, 0.5 + size)))
    field = mra.Field(space, np.random.default_rng(0).normal(size=space.dimension) / space.integrals.clip(1e-4))
    halves = polygon([(0, 0), (2, 0), (2, 1)]), polygon([(0, 0), (2, 1), (0, 1)])
    size = np.linalg.norm(field.coefficients * space.integrals)
    assert sum(map(field.integrate, halves)) == pytest.approx(field.integrate(), abs=1e-3 * size)


def zone(degrees, south, north):
    low, high = np.sin(np.radians([south, north]))
    return 9 * np.radians(degrees) * np.array([high - low, (high**2 - low**2) / 2])


def along(lon, lat):
    return np.c_[(np.asarray(lon) + 180) % 360 - 180, np.full(len(lon), lat)]


@pytest.mark.parametrize(
    ("rings", "exact"),
    [
        ([rectangle(-180, 180, -90, -60)], zone(360, -90, -60)),
        ([rectangle(-180, 180, -10, 40)], zone(360, -10, 40)),
        ([rectangle(170, 200, 0, 30)], zone(30, 0, 30)),
        ([np.r_[along(np.arange(170, 201, 4), 0), along(np.arange(198, 169, -4), 30)]], zone(28, 0, 30)),
        ([along(np.arange(10, 370, 30), 70)], zone(360, 70, 90)),
        ([along(np.arange(0, 360, 90), -50), along(np.arange(45, 405, 90), -80)], zone(360, -80, -50)),
    ],
    ids=["cap", "band", "beyond 180", "jumping", "round the pole", "with a hole round the pole"],
)
def test_polygons_on_the_globe(height, rings, exact):
    assert_allclose(height.integrate(polygon(*rings)), exact, rtol=2e-6)


def test_an_edge_that_could_go_either_way_round_goes_by_the_ring(height):
    with pytest.warns(mra.DataWarning, match="short way"):
        assert_allclose(height.integrate(polygon(rectangle(170, -170, 0, 30))), zone(20, 0, 30), rtol=2e-6)
    with pytest.warns(mra.DataWarning, match="long way"):
        assert_allclose(height.integrate(polygon(rectangle(-170, 170, 0, 30))), zone(340, 0, 30), rtol=2e-6)


def test_a_box_across_the_date_line_has_means_by_true_area():
    box = mra.Box([(160, 200), (0, 80)])
    points = pd.DataFrame(box.sample(100, seed=0), columns=["lon", "lat"])
    field = mra.fit(box, points, points.lat, level=0, smoothing=1e-9)
    row = field.by_region({"east": polygon(rectangle(-175, -165, 0, 60))}).loc["east"]
    top = np.radians(60)
    assert (row.area, row.integral) == pytest.approx((600, 18_000))
    assert row["mean"] == pytest.approx(np.degrees((top * np.sin(top) + np.cos(top) - 1) / np.sin(top)))
    assert row.area_km2 == pytest.approx(6371.0072**2 * np.radians(10) * np.sin(top))
    assert row.integral_km2 == pytest.approx(field.integrate(polygon(rectangle(185, 195, 0, 60)), km2=True))


def test_square_kilometres_need_a_unit(height):
    assert height.integrate(km2=True)[0] == pytest.approx(510.066e6, rel=1e-5)
    points = BOX.sample(30, seed=0)
    in_feet = mra.fit(BOX, pd.DataFrame(points, columns=["x (ft)", "y (ft)"]), np.ones(30), **GIVEN)
    assert in_feet.integrate(km2=True) == pytest.approx(2 * 0.3048**2 / 1e6)
    with pytest.raises(mra.InputError, match="no km²"):
        mra.fit(BOX, points, np.ones(30), **GIVEN).integrate(km2=True)


def test_labels_on_faces_and_on_vertices():
    mesh = mra.Mesh(*TETRAHEDRON, {"side": ["b", "a", "b", "b"]})
    field = mra.project(mra.Space(mesh, 4), lambda points: points[:, 0])
    corners = mesh.vertices[mesh.faces]
    areas = np.linalg.norm(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]), axis=1) / 2
    # The third of a face at one corner has its centroid at 11/18 of that corner and 7/36 of each other.
    is_round = (mesh.faces == 1).any(axis=1)
    centroids = 7 / 36 * corners[:, :, 0].sum(axis=1) + (11 / 18 - 7 / 36) * mesh.vertices[1, 0]
    table = field.by_region("side")
    assert list(table.index) == ["a", "b"]
    assert table.area["a"] == pytest.approx(areas @ is_round / 3)
    assert table.integral["a"] == pytest.approx((areas * centroids) @ is_round / 3, abs=1e-4)
    assert table.integral["a"] == pytest.approx(field.integrate(np.arange(4) == 1))
    assert table.mean_std.isna().all()

    bracket = surface("bracket")
    space, labels = mra.Space(bracket, 1), np.arange(len(bracket.faces)) % 7.0
    field = mra.Field(space, np.random.default_rng(0).normal(1, 1, space.dimension))
    assert field.by_region(labels)[["area", "integral"]].sum().tolist() == pytest.approx(
        [bracket.area, field.integrate()], rel=1e-3
    )
    assert list(field.by_region(np.where(labels < 2, np.nan, labels)).index) == [2, 3, 4, 5, 6]


@pytest.mark.parametrize("slope", [0, 0.3])
def test_a_thin_region_is_followed_through_its_function_too(cubic, height, slope):
    with pytest.warns(mra.DataWarning, match="so narrow"):
        area = cubic.integrate(lambda points: np.abs(points[:, 1] - slope * points[:, 0] - 0.2117) < 2e-5)[0]
    assert area == pytest.approx(8e-5, rel=0.03)
    with pytest.warns(mra.DataWarning, match="so narrow"):
        area = height.integrate(lambda points: np.abs(points[:, 2] + slope * points[:, 0] - 1) < 3e-4)[0]
    assert area == pytest.approx(2 * np.pi * 3 * 6e-4 / np.hypot(1, slope), rel=0.03)


def test_a_polygon_is_cut_to_a_flat_mesh_and_goes_through_a_curved_one():
    ell = mra.Mesh([[0, 0], [2, 0], [2, 1], [1, 1], [1, 2], [0, 2]], [[0, 1, 2], [0, 2, 3], [0, 3, 4], [0, 4, 5]])
    one = mra.Field(space := mra.Space(ell, 1), np.ones(space.dimension))
    with pytest.warns(mra.DataWarning, match="Only the 75%"):
        assert one.integrate(polygon(rectangle(0.5, 1.5, 0.5, 1.5))) == pytest.approx(0.75)
    roof = mra.Mesh(np.c_[ell.vertices[:, :2], ell.vertices[:, 0]], ell.faces)
    one = mra.Field(space := mra.Space(roof, 1), np.ones(space.dimension))
    assert one.integrate(polygon(rectangle(0.5, 1.5, 0.5, 1.5))) == pytest.approx(0.75 * 2**0.5, rel=1e-4)


def test_kinds_of_regions_mix_and_keep_their_order(cubic, tmp_path):
    feature = {"type": "Feature", "properties": {}, "geometry": polygon(rectangle(0, 1, 0, 1))}
    (tmp_path / "a.geojson").write_text(json.dumps(feature))
    regions = {
        "function": lambda points: points[:, 0] > 1.7,
        "shape": shapely.box(0.2, 0.1, 0.6, 0.4),
        "band": lambda points: np.abs(points[:, 1] - 0.5) < 0.0031,
        "file": tmp_path / "a.geojson",
    }
    sides = [(1.7, 2, 0, 1), (0.2, 0.6, 0.1, 0.4), (0, 2, 0.4969, 0.5031), (0, 1, 0, 1)]
    table = cubic.by_region(regions)
    assert list(table.index.unique("region")) == list(regions)
    assert_allclose(table.integral, np.ravel([of_rectangle(*own) for own in sides]), rtol=2e-3)


def test_features_go_by_their_names_and_those_of_one_name_are_one(cubic):
    def collection(key, names):
        shapes = [polygon(rectangle(k / 2, k / 2 + 0.5, 0, 1)) for k in range(3)]
        features = [
            {"type": "Feature", "properties": {"size": 1.5, key: name}, "geometry": shape}
            for name, shape in zip(names, shapes, strict=True)
        ]
        return {"type": "FeatureCollection", "features": features}

    def areas(regions):
        return cubic.by_region(regions).area.groupby("region").first().round(9).to_dict()

    assert areas(collection("NAME", "aba")) == {"a": 1, "b": 0.5}
    assert areas(collection("county", "xyz")) == {"x": 0.5, "y": 0.5, "z": 0.5}
    assert areas(collection("state", "xxz")) == {0: 0.5, 1: 0.5, 2: 0.5}


@pytest.mark.parametrize("kernel", [False, True], ids=["splines", "kernel"])
def test_errors_of_regions_by_dense_algebra(kernel):
    points = BOX.sample(80, seed=0)
    values = np.sin(3 * points[:, 0]) + np.random.default_rng(0).normal(0, 0.1, 80)
    sides = [(0.3, 0.35, 0.5, 0.54), (1, 1.4, 0.2, 0.6), (0, 2, 0, 0.7)]
    roots, weights = np.polynomial.legendre.leggauss(36)
    square = np.stack(np.meshgrid(roots, roots), axis=-1).reshape(-1, 2) / 2 + 0.5
    nodes = [np.array([a, c]) + square * [b - a, d - c] for a, b, c, d in sides]
    shares, space = np.outer(weights, weights).ravel() / 4, mra.Space(BOX, 3)
    if kernel:
        prior = KernelPrior(1e-3, Matern(2, 0.4), 80)
        mixture = Mixture((Member(1.0, prior, 3),), reference=Member(1.0, Penalty(1e-6), 3))
        field = mra.fit(BOX, points, values, **as_arguments(space.family, [Settings.naming(mixture, BOX)]))

        def between(first, second):
            return prior.kernel(in_diameters(BOX, first), in_diameters(BOX, second)) / 1e-3 + 1e7

        total = between(points, points) + 80 * np.eye(80)
        noise = values @ np.linalg.solve(total, values) / 79
        loads = [shares @ between(own, points) for own in nodes]
        variances = [
            shares @ between(own, own) @ shares - b @ np.linalg.solve(total, b)
            for own, b in zip(nodes, loads, strict=True)
        ]
    else:
        field = mra.fit(BOX, points, values, level=3, smoothing=1e-6)
        rows = space.basis(points).toarray()
        inverse = np.linalg.inv(rows.T @ rows / 80 + 1e-6 * space.energies(None, None).energy(2).toarray())
        noise = values @ (values - field(points)) / 80 / 77
        variances = [(b := shares @ space.basis(own)) @ inverse @ b for own in nodes]
    regions = [polygon(rectangle(*own)) for own in sides]
    exact = np.sqrt(noise * np.array(variances))
    assert_allclose(field.by_region(regions).mean_std, exact, rtol=0.05 if kernel else 1e-3)
    assert field.integral_std(regions[1]) == pytest.approx(0.16 * exact[1], rel=0.02 if kernel else 1e-3)
    assert field.integral_std(lambda at: at[:, 1] < 0.7) == pytest.approx(1.4 * exact[2], rel=0.05 if kernel else 1e-3)


@pytest.mark.parametrize(
    ("where", "cause"),
    [
        (polygon([(0, 0), (1, 1), (1, 0), (0, 1)]), r"crosses itself at \(0.5, 0.5\)"),
        (polygon([(0, 0), (1, 1), (0.5, 0.5)]), "no area"),
        (polygon([(0, 0), (1, 1)]), "fewer than three"),
        (polygon([(0, 0), (1, np.nan), (1, 0)]), "NaN"),
        (polygon(rectangle(5e5, 6e5, 4e6, 5e6)), "lies off the surface.*coordinate system"),
        (shapely.LineString([(0, 0), (1, 1)]), "LineString"),
        ({"type": "Polygon"}, "no GeoJSON polygon"),
        (np.ones(5, bool), "on a mesh a boolean"),
        (lambda points: points[:, 0], "one boolean for each"),
        ("nowhere.geojson", "nowhere.geojson"),
    ],
)
def test_what_is_no_region_is_named(cubic, where, cause):
    with pytest.raises(mra.InputError, match=cause):
        cubic.integrate(where)


def test_a_polygon_in_another_system_or_off_the_surface_is_named(cubic, height):
    in_utm = polygon(rectangle(1, 2, 1, 2)) | {"crs": {"type": "name", "properties": {"name": "EPSG:32633"}}}
    with pytest.raises(mra.InputError, match=r"UTM zone 33N.*longitude and latitude"):
        height.integrate(in_utm)
    with pytest.raises(mra.InputError, match="cannot be degrees"):
        height.integrate(polygon(rectangle(5e5, 6e5, 4e6, 5e6)))
    with pytest.warns(mra.DataWarning, match="'far' lies off"):
        table = cubic.by_region({"far": polygon(rectangle(5, 6, 0, 1)), "near": polygon(rectangle(0, 1, 0, 1))})
    assert table["mean"].isna().tolist() == [True] * 3 + [False] * 3
