import gzip
import struct
import sys

import meshio
import nibabel as nib
import numpy as np
import pytest
import pyvista as pv
import trimesh
from numpy.testing import assert_allclose, assert_array_equal
from shapes import TETRAHEDRON

import manifoldmra as mra
from manifoldmra.surfaces.patching.survey import topology

# The first vertex is on no face, so a reader that drops or reorders vertices shows.
VERTICES, FACES = np.r_[[[9.0, 9, 9]], TETRAHEDRON[0]], np.array(TETRAHEDRON[1], np.int32) + 1
HEAT, AREA = np.array([5.0, 1, np.nan, 3, 4]), 1.5 + 3**0.5 / 2
OBJ_VERTICES = "v 0 0 0\nv 1 0 0\nv 0 1 0\nv 0 0 1\n"
NOTCHED = np.array([[2.0, 0, 0], [2, 1, 0], [1, 1, 0], [1, 2, 0], [0, 2, 0], [0, 0, 0]])  # an L, of area 3


def by_meshio(kind, data=True):
    return lambda path: meshio.write(
        path, meshio.Mesh(VERTICES, [("triangle", FACES)], {"heat": HEAT} if data else {}), kind
    )


def by_vtk(path):
    dataset = pv.PolyData.from_regular_faces(VERTICES, FACES)
    dataset["heat"] = HEAT
    dataset.save(path)


def by_gifti(path):
    arrays = [
        nib.gifti.GiftiDataArray(VERTICES.astype("f4"), "pointset"),
        nib.gifti.GiftiDataArray(FACES, "triangle"),
        nib.gifti.GiftiDataArray(HEAT.astype("f4"), meta={"Name": "heat"}),
    ]
    path.write_bytes(gzip.compress(nib.GiftiImage(darrays=arrays).to_bytes()))


WRITERS = {
    "a.OBJ": (by_meshio("obj", False), False),
    "a.off": (by_meshio("off", False), False),
    "a.Ply": (by_meshio("ply"), True),
    "a.vtk": (by_vtk, True),
    "a.vtp": (by_vtk, True),
    "a.VTU": (by_meshio("vtu"), True),
    "a.msh": (by_meshio("gmsh22"), True),
    "a.mesh": (by_meshio("medit", False), False),
    "a.gii.gz": (by_gifti, True),
    "lh.pial": (lambda path: nib.freesurfer.write_geometry(path, VERTICES, FACES), False),
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_file_keeps_its_vertices_and_is_refused_when_cut_short(name, tmp_path):
    (write, has_data), path = WRITERS[name], tmp_path / name
    write(path)
    mesh = mra.load(path)
    assert_array_equal(mesh.vertices, VERTICES)
    assert mesh.area == pytest.approx(AREA)
    if has_data:
        assert_array_equal(mesh.point_data["heat"], HEAT)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 11 // 20])
    with pytest.raises(mra.MeshError, match=name):
        mra.load(path)


def test_the_child_process_passes_over_paths_that_imports_do(tmp_path, monkeypatch):
    monkeypatch.setattr("sys.path", [*sys.path, tmp_path, None, b"bytes"])
    nib.freesurfer.write_geometry(tmp_path / "lh.white", VERTICES, FACES)
    assert mra.load(tmp_path / "lh.white").area == pytest.approx(AREA)


def test_objects_of_other_libraries():
    for source in (
        pv.PolyData.from_regular_faces(VERTICES, FACES),
        trimesh.Trimesh(VERTICES, FACES, process=False),
        meshio.Mesh(VERTICES, [("triangle", FACES), ("line", [[1, 2]])]),
    ):
        assert_array_equal(mra.load(source).vertices, VERTICES)
        assert mra.load(source).area == pytest.approx(AREA)


def test_glb_parts_lie_where_their_transforms_put_them(tmp_path):
    scene = trimesh.Scene()
    scene.add_geometry(trimesh.creation.box())
    scene.add_geometry(trimesh.creation.box(), transform=trimesh.transformations.scale_and_translate(2, [5, 0, 0]))
    scene.export(tmp_path / "a.glb")
    mesh = mra.load(tmp_path / "a.glb")
    assert (mesh.area, mesh.vertices[:, 0].max()) == pytest.approx((30, 6))


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
@pytest.mark.parametrize("kind", ["stl", "stl_ascii"])
def test_stl_cube_is_welded(scale, kind, tmp_path):
    corners = trimesh.creation.box().triangles.reshape(-1, 3)
    corners = scale * (corners + 1e-7 * np.random.default_rng(0).uniform(-1, 1, corners.shape))
    trimesh.Trimesh(corners, np.arange(36).reshape(-1, 3), process=False).export(tmp_path / "a.stl", kind)
    mesh = mra.load(tmp_path / "a.stl")
    facts = topology(mesh.vertices, mesh.faces, mesh.welding)
    assert (len(mesh.vertices), facts["pieces"], facts["boundary loops"]) == (8, 1, 0)


@pytest.mark.parametrize(
    "faces",
    [
        "usemtl a\nf 1 3 2\nf 1 2 4\ng other\nusemtl b\nf 1 4 3\nf 2 3 4\n",
        "vt 0 0\nvt 1 0\nvt 0 1\nvt 1 1\nvt .5 .5\nf 1/1 3/2 2/3\nf 1/4 2/5 4/1\nf 1/2 4/3 3/4\nf 2/5 3/1 4/2\n",
        "vn 0 0 1\nf -4//1 -2//1 -3//1\r\nf 1 2 \\\n4 # a comment\nf 1 4 3\nf 2 3 4",
    ],
)
def test_obj_is_not_cut_by_materials_textures_or_normals(faces, tmp_path):
    (tmp_path / "a.obj").write_text(OBJ_VERTICES + faces)
    mesh = mra.load(tmp_path / "a.obj")
    assert_array_equal(mesh.vertices, TETRAHEDRON[0])
    assert_array_equal(mesh.faces, TETRAHEDRON[1])


@pytest.mark.parametrize("first", range(6))
def test_a_notched_polygon_keeps_its_area(first):
    turned = NOTCHED @ np.linalg.qr(np.random.default_rng(first).normal(size=(3, 3)))[0]
    assert mra.load(pv.PolyData(turned, [6, *np.roll(range(6), first)])).area == pytest.approx(3)


def test_a_volume_gives_its_boundary_once_and_curved_cells_their_corners():
    block = pv.ImageData(dimensions=(4, 3, 3))
    assert mra.load(block).area == mra.load(block.triangulate()).area == pytest.approx(32)
    corners = TETRAHEDRON[0]
    middles = [(corners[a] + corners[b]) / 2 + 0.02 for a, b in ((0, 1), (1, 2), (0, 2), (0, 3), (1, 3), (2, 3))]
    mesh = mra.load(meshio.Mesh(np.r_[corners, middles], [("tetra10", [range(10)]), ("triangle", [[0, 1, 2]])]))
    assert (len(mesh.vertices), len(mesh.faces)) == (10, 4)
    assert_allclose(mesh.area, AREA)


@pytest.mark.parametrize(
    ("name", "data", "cause"),
    [
        ("a.off", b"OFF\n3 1000000000000 0\n0 0 0\n", "claims 3 vertices and 1,000,000,000,000 faces"),
        ("a.ply", b"ply\nformat ascii 1.0\nelement vertex 3\nelement face 1000000000000\nend_header\n", "limit"),
        ("a.vtk", b"# vtk DataFile Version 2.0\n\nASCII\nDATASET POLYDATA\nPOINTS 1000000000000 float\n", "limit"),
        ("a.stl", bytes(80) + struct.pack("<I", 4 * 10**9), "claims 4,000,000,000 faces"),
        ("a.obj", OBJ_VERTICES.encode() + b"f 1 2 9\n", "Line 5 uses vertex 9"),
        ("a.obj", OBJ_VERTICES.encode(), "no faces"),
        ("a.obj", b"v 0 0 nan\nv 1 0 0\nv 0 1 0\nf 1 2 3", "Vertex 0"),
        ("a.step", b"ISO-10303", "other mesh files end in"),
        ("a.obj", b"", "empty"),
    ],
)
def test_refusals_name_the_cause(name, data, cause, tmp_path):
    (tmp_path / name).write_bytes(data)
    with pytest.raises(mra.MeshError, match=cause):
        mra.load(tmp_path / name)
