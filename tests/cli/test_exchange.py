"""Values on faces, masks, and files for other programs, which other libraries read back."""

import json
from pathlib import Path

import netCDF4
import nibabel as nb
import numpy as np
import pandas as pd
import pytest
import pyvista as pv
import rasterio
from shapes import grid_mesh

import manifoldmra as mra
from manifoldmra.io.meshes.gifti import read_arrays

GIVEN = "--level 2 --smoothing 1e-7"
VERTICES, FACES = grid_mesh(lambda u, v: (2 * u**2, v, 0 * u), 10, 6)


def write_ply(path, on_faces=(), on_vertices=(), faces=FACES):
    """VTK's files take a child process each, so these are PLY."""
    on_faces, on_vertices = dict(on_faces), dict(zip("xyz", VERTICES.T, strict=True)) | dict(on_vertices)
    lines = ["ply", "format ascii 1.0", f"element vertex {len(VERTICES)}"]
    lines += [*(f"property double {name}" for name in on_vertices), f"element face {len(faces)}"]
    lines += ["property list uchar int vertex_indices", *(f"property double {name}" for name in on_faces), "end_header"]
    lines += [" ".join(map(str, row)) for row in zip(*on_vertices.values(), strict=True)]
    lines += [
        " ".join(map(str, (len(face), *face, *row))) for face, *row in zip(faces, *on_faces.values(), strict=True)
    ]
    Path(path).write_text("\n".join(lines) + "\n")


def fields(run, line):
    status, said, messages = run(f"{line} --json")
    assert status == 0, messages
    return json.loads(said)["fields"]


def test_values_on_faces_keep_their_integral_and_normals_are_not_fitted(run):
    quads = np.c_[FACES[:60], FACES[60:, 2]]
    sides, heat = np.ptp(VERTICES[quads], axis=1), np.exp(VERTICES[quads, 0].mean(axis=1))
    write_ply(
        "a.ply", {"heat": heat, "area": sides[:, 0] / 6, "cell_id": np.arange(60)}, {"nz": VERTICES[:, 2] + 1}, quads
    )
    write_ply("bare.ply")
    for line in ("a.ply", "bare.ply a.ply", "box a.ply"):
        found = fields(run, f"fit {line} {GIVEN}")
        assert list(found) == ["heat"]
        assert line == "box a.ply" or found["heat"]["integral"] == pytest.approx(heat @ sides[:, 0] / 6, rel=1e-9)
    assert list(fields(run, f"fit a.ply --value nz {GIVEN}")) == ["nz"]
    assert "Fit them apart" in run("fit a.ply --value nz --value heat")[2]


def test_a_vector_stays_one_array_beside_its_components(run):
    source = pv.PolyData.from_regular_faces(VERTICES, FACES)
    source.cell_data["shear"] = source.cell_centers().points[:, [1, 0, 2]]
    source.save("a.vtp")
    write_ply("bare.ply", {"part": np.arange(120)})
    assert run(f"fit bare.ply a.vtp --value shear {GIVEN} -o a.npz")[0] == 0
    assert run("eval a.npz bare.ply -o b.vtp")[0] == 0
    result = pv.read("b.vtp")
    assert result["shear"] == pytest.approx(VERTICES[:, [1, 0, 2]], abs=0.1)  # the penalty flattens the rim
    assert np.array_equal(result["shear_1"], result["shear"][:, 1])
    assert result.cell_data["part"].tolist() == list(range(120))


@pytest.mark.parametrize("mask", ["keep", "roi.func.gii", "part.label"])
def test_nothing_is_learned_across_a_mask_and_nothing_is_given_in_it(run, mask):
    x = VERTICES[:, 0]
    keep = (x < 0.6) | (x > 0.9)
    write_ply("a.ply", on_vertices={"keep": 1.0 * keep, "t": np.select([x < 0.6, x > 0.9], [1, 5], 999)})
    nb.save(nb.GiftiImage(darrays=[nb.gifti.GiftiDataArray(keep.astype("f4"))]), "roi.func.gii")
    Path("part.label").write_text(f"#!ascii\n{keep.sum()}\n" + "".join(f"{k} 0 0 0 0\n" for k in np.flatnonzero(keep)))
    found = fields(run, f"fit a.ply --value t --mask {mask} --level 0 --smoothing 1e-3 -o a.npz -o t.func.gii")["t"]
    assert (found["integral"], found["mean"]) == pytest.approx((0.5 + 5 * 1.02, 5.6 / 1.52))
    ((_, name, values),) = read_arrays(Path("t.func.gii"))
    assert (name, values) == ("t", pytest.approx(np.select([x < 0.6, x > 0.9], [1, 5], np.nan), nan_ok=True))
    assert b"CoordinateSystem" not in Path("t.func.gii").read_bytes()  # which the format allows only for points
    field = mra.load_field("a.npz")
    assert field([[0.5, 0.5, 0], [0.51, 0.5, 0], [1.5, 0.5, 0]]) == pytest.approx([1, np.nan, 5], nan_ok=True)
    assert field.supported([[0.7, 0.5, 0]]).tolist() == [False]
    assert (field.to_pyvista().n_cells, np.isnan(field.to_pyvista()["t"]).tolist()) == (120, (~keep).tolist())


def test_node_numbers_come_back(run):
    Path("a.inp").write_text("*NODE\n30, 0, 0\n7, 1, 0\n500, 0, 1\n*ELEMENT, TYPE=CPS3\n1, 30, 7, 500\n")
    points = mra.load("a.inp").sample(30, seed=0)
    pd.DataFrame({"x": points[:, 0], "y": points[:, 1], "p": 3.0}).to_csv("p.csv", index=False)
    assert run(f"fit a.inp p.csv {GIVEN} -o b.csv")[0] == 0
    assert pd.read_csv("b.csv").set_index("node_id").p.to_dict() == pytest.approx({30: 3, 7: 3, 500: 3})


@pytest.mark.parametrize(
    ("columns", "corner", "crs", "epsg"),
    [(["lon", "lat"], [10, 45], "", 4326), (["Easting", "Northing"], [5e5, 5e6], "--crs EPSG:32633", 32633)],
)
def test_gdal_finds_each_value_where_it_belongs(run, columns, corner, crs, epsg):
    x, y = np.r_[np.random.default_rng(0).uniform(0, 4, (60, 2)), [[0, 0], [4, 4]]].T
    table = pd.DataFrame(np.c_[x, y] + corner, columns=columns).assign(t=x + 2 * y, **{"Höhe & <u>": -x})
    table.to_csv("a.csv", index=False)
    region = f"--region {corner[0] - 1}/{corner[0] + 4}/{corner[1]}/{corner[1] + 3} --spacing 0.5/1"
    assert run(f"fit box a.csv {GIVEN} {crs} -o a.npz")[0] == 0
    assert run(f"eval a.npz {region} -o a.nc -o a.tif")[0] == 0
    for name in ("a.tif", "netcdf:a.nc:t"):
        with rasterio.open(name) as grid:
            assert (grid.shape, grid.crs.to_epsg(), np.isnan(grid.nodata)) == ((4, 11), epsg, True)
            assert grid.xy(0, 0) == pytest.approx((corner[0] - 1, corner[1] + 3), abs=1e-9)
            assert grid.read(1)[0, [0, 3]] == pytest.approx([np.nan, 6.5], nan_ok=True)
            assert name != "a.tif" or grid.descriptions == ("t", "Höhe & <u>")
    with netCDF4.Dataset("a.nc") as file:
        assert [file[name].axis for name in file["t"].dimensions] == ["Y", "X"]
        assert file[file["t"].dimensions[1]].units == ("metre" if crs else "degrees_east")
    assert run(f"fit box a.nc --value t {GIVEN} -o again.tif")[0] == 0  # with the system that the file names
    with rasterio.open("again.tif") as grid:
        assert grid.crs.to_epsg() == epsg


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ("box a.csv --crs UTM", "such as EPSG"),
        ("box a.csv --crs 4326 -o a.tif", "converts nothing"),
        ("box a.csv --crs 1234 -o a.tif", "no coordinate system"),
        ("box a.csv -o a.gii", "vertices of a mesh"),
        ("box a.csv --mask t", "part of a mesh"),
        ("bent.obj a.csv -o a.tif", "holds a grid"),
        ("a.ply a.csv --mask none", "leaves no face"),
        ("a.ply a.csv --mask wall", "none of the mesh's arrays"),
    ],
)
def test_what_cannot_be_written_or_masked_is_named(run, options, reason):
    write_ply("a.ply", {"none": np.zeros(120)})
    Path("bent.obj").write_text("v 0 0 0\nv 1 0 0\nv 0 1 0\nv 1 1 1\nf 1 2 3\nf 2 4 3\n")
    pd.DataFrame({"x": VERTICES[:, 0], "y": VERTICES[:, 1], "t": 1.5}).to_csv("a.csv", index=False)
    status, _, said = run(f"fit {options}")
    assert status == 2
    assert reason in said


@pytest.mark.parametrize(
    ("region", "lon"), [("-178/-172/0/2", [-178, -176, -174, -172]), ("178/-178/0/2", [178, 180, 182])]
)
def test_a_region_may_be_in_any_turn_of_a_box(run, region, lon):
    east, north = np.random.default_rng(0).uniform([170, -1], [190, 3], (60, 2)).T
    pd.DataFrame({"lon": east, "lat": north, "t": east}).to_csv("a.csv", index=False)
    assert run(f"fit box a.csv {GIVEN} --region {region} --spacing 2 -o b.csv")[0] == 0
    grid = pd.read_csv("b.csv")
    assert (grid.lon.unique().tolist(), grid.t.tolist()) == (lon, pytest.approx((grid.lon % 360).tolist()))


def test_each_frame_of_an_overlay_is_fitted(run):
    write_ply("a.ply")
    nb.save(nb.MGHImage((np.ones((len(VERTICES), 1, 1, 1)) * [2, 3]).astype("f4"), np.eye(4)), "lh.th.mgz")
    found = fields(run, f"fit a.ply lh.th.mgz {GIVEN}")
    assert {name: own["mean"] for name, own in found.items()} == pytest.approx({"th_0": 2, "th_1": 3})
