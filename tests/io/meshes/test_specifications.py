"""Each reader against its format's specification, and against what programs really write."""

import gzip
import struct

import meshio
import numpy as np
import pytest
import pyvista as pv
from deck_writers import WRITERS
from mesh_writers import CUBE, Glb, gifti_of, stl
from numpy.testing import assert_allclose, assert_array_equal

import manifoldmra as mra
from manifoldmra.io.archives import check_gzip
from manifoldmra.io.meshes.load import read_polygons
from manifoldmra.io.meshes.overlays import read_overlay

SQUARE = "0 0 0\n1 0 0\n0 1 0\n1 1 0\n"
PLY = "ply\nformat ascii 1.0\nelement vertex 4\nproperty float x\nproperty float y\nproperty float z\n"
FACES = "element face 2\nproperty list uchar int vertex_indices\nend_header\n"
MSH = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n3\n7 0 0 0\n5 1 0 0\n9 0 1 0\n$EndNodes\n"
TRIANGLE = "$Elements\n1\n1 2 0 7 5 9\n$EndElements\n"
MEDIT = "MeshVersionFormatted 1\nDimension\n2\nVertices\n4\n0 0 1\n1 0 1\n0 1 1\n1 1 1\n"
FACET = "facet normal 0 0 1 outer loop vertex 0 0 0 vertex 2 0 0 vertex 0 1 0 endloop endfacet"


@pytest.fixture
def file(tmp_path):
    def write(name, data):
        (tmp_path / name).write_bytes(data.encode() if isinstance(data, str) else data)
        return tmp_path / name

    return write


@pytest.fixture
def generator():
    return np.random.default_rng(0)


@pytest.mark.parametrize("name", WRITERS)
def test_whatever_the_format_allows_is_read(name, file):
    for seed in range(40):
        written, note = WRITERS[name](np.random.default_rng(seed)), f"seed {seed}"
        mesh = mra.load(file(name, written.data) if seed % 8 else file(f"{name}.gz", gzip.compress(written.data)))
        assert_allclose(mesh.vertices, written.vertices, atol=1e-10, rtol=0, err_msg=note)
        assert mesh.area == pytest.approx(written.area), note
        assert set(mesh.point_data) == set(written.point_data), note
        for key, values in written.point_data.items():
            assert_array_equal(mesh.point_data[key], values, err_msg=note)


@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize("kind", ["ply", "2.2", "4.0", "4.1", "medit"])
def test_files_of_another_writer(kind, binary, tmp_path):
    source = meshio.Mesh(CUBE, [("quad", np.array([[0, 1, 2, 3], [4, 5, 6, 7]], "i4"))])
    path = tmp_path / {"ply": "a.ply", "medit": "a.meshb" if binary else "a.mesh"}.get(kind, "a.msh")
    if kind == "medit":
        meshio.write(path, source)
    elif kind == "ply":
        meshio.ply.write(path, source, binary)
    else:
        meshio.gmsh.write(path, source, kind, binary)
    assert_array_equal(mra.load(path).vertices, CUBE)
    assert mra.load(path).area == 2


@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("a.ply", PLY + FACES + SQUARE + "3 0 1 2 255 0 0\n3 1 3 2 255 0 0\n"),
        (
            "a.ply",
            PLY
            + "element tristrips 1\nproperty list int int vertex_indices\nend_header\n"
            + SQUARE
            + "7 0 1 2 -1 1 3 2",
        ),
        ("a.ply", PLY.replace("property float z\n", "") + FACES + "0 0 1 0 0 1 1 1 3 0 1 2 3 1 3 2"),
        ("a.off", "OFF4 1 0\n" + SQUARE + "4 0 1 3 2"),
        ("a.off", "OFF\n4 1\n" + SQUARE + "4 0 1 3 2"),
        ("a.off", "COFF\n4 1 0\n" + SQUARE.replace("\n", " 255 0 0\n") + "4 0 1 3 2"),
        ("a.off", "OFF\n4 1 2\n" + SQUARE.replace("\n", " 1 0 0\n") + "4 0 1 3 2\n0 1\n1 3"),
        ("a.off", "nOFF 2 4 1 0 0 0 1 0 0 1 1 1 4 0 1 3 2"),
        ("a.mesh", MEDIT + 'Identifier\n"Vertices"\nQuadrilaterals 1 1 2 4 3 0'),
        ("a.stl", f"solid a {FACET} endsolid a"),
        ("a.stl", f"solid\n{FACET}\nendsolid".encode("utf-16")),
        ("a.obj", "v 0 0 0 red\nv 2 0 0\nv 0 1 0\nf -3 -2 -1\nv 5 5 5"),
    ],
)
def test_habits_of_programs(name, data, file):
    assert mra.load(file(name, data)).area == 1


@pytest.mark.parametrize(
    ("name", "data", "cause"),
    [
        ("a.ply", PLY + FACES + SQUARE + "3 0 1 2\n3 1 3", "cut short"),
        ("a.ply", PLY + FACES + SQUARE + "3 0 1 2\n3 1 3 2.5", "2.5 where"),
        ("a.ply", PLY + "property text name\n" + FACES, "property text name"),
        ("a.msh", MSH + TRIANGLE.replace("7 5", "7 6"), "the node 6"),
        ("a.msh", MSH.replace("9 0", "5 0") + TRIANGLE, "one tag to two nodes"),
        ("a.msh", MSH + TRIANGLE.replace("1 2 0", "1 999 0"), "type 999"),
        ("a.msh", '(0 "Fluent")', "Other programs"),
        ("a.mesh", "MFEM mesh v1.0", "Other programs"),
        ("a.mesh", MEDIT + "Triangles 1 1 2 3 0 2 4 3 0", "more numbers under `Triangles`"),
        ("a.mesh", MEDIT + "Triangles 1 0 1 2 0", "not one of the 4"),
        ("a.mesh", MEDIT + "TrianglesP2Ordering 6 2 0 0 1 1 0 0 2 0 0 1 1 0 0 2 1 0 1", "corners first"),
        ("a.stl", f"solid\n{FACET}\nendsolid\nsolid\nfacet normal 0 0 1 outer loop vertex 0", "cut short"),
        ("a.stl", f"solid\n{FACET.replace('2 0 0', '2 0')}\nendsolid", "three numbers"),
        ("a.obj", "v 0 \\\n0 0\nv 0 x 0", "Line 3 needs three coordinates"),
        ("a.obj", "v 0 0 0\nf 0 1 1", "Line 2 needs three or more"),
        ("a.msh", MSH.replace("\n3\n", "\n60000000\n"), "limit"),
        ("a.msh", "$MeshFormat\n4.1 0 8\n$EndMeshFormat\n$Elements\n1 60000000 1 2\n$EndElements\n", "limit"),
        ("a.mesh", MEDIT + "Tetrahedra 60000000", "limit"),
        ("a.meshb", struct.pack("<8i", 1, 2, 3, 20, 3, 4, 0, 60_000_000), "limit"),
        ("a.gii", '<GIFTI><DataArray Dimensionality="1" Dim0="60000000"/></GIFTI>', "limit"),
        ("a.gii", '<GIFTI><DataArray Dimensionality="2" Dim0="9" Dim1="9999999999"/></GIFTI>', "limit"),
        ("a.vtk", "# vtk\nDATASET STRUCTURED_POINTS\nDIMENSIONS 2000 2000 2000\n", "limit"),
        ("a.vtp", '<Piece NumberOfPolys="30000000"/>' * 2, "limit"),
        ("lh.pial", b"\xff\xff\xfemade\n\n" + struct.pack(">2i", 3, 60_000_000), "limit"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_refusals_name_the_cause(name, data, cause, file):
    with pytest.raises(mra.MeshError, match=cause):
        mra.load(file(name, data))


@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("a.ply", PLY + FACES + SQUARE + "3 0 1 2\n" * 3),
        ("a.ply", PLY + FACES + SQUARE.replace("\n", " 7\n") + "3 0 1 2\n" * 2),
        ("a.off", "OFF\n4 1 0\n" + SQUARE + "3 0 1 2\n3 1 3 2"),
        ("a.stl", bytes(80) + b"\1\0\0\0" + 2 * struct.pack("<12fH", *[0] * 6, 1, 0, 0, 0, 1, 0, 0)),
    ],
    ids=range(4),
)
def test_what_a_header_leaves_out_is_told(name, data, file):
    with pytest.warns(mra.DataWarning, match="more|not read"):
        assert mra.load(file(name, data)).area == 0.5


@pytest.mark.parametrize("name", WRITERS)
def test_the_limit_holds_for_each_format(name, file, generator, monkeypatch):
    monkeypatch.setattr("manifoldmra.io.meshes.faces.MOST_FACES", 11)
    with pytest.raises(mra.MeshError, match="the limit is 11"):
        mra.load(file(name, WRITERS[name](generator).data))


def test_the_limit_holds_for_grids_and_unpacked_sizes(file, generator, monkeypatch):
    with pytest.raises(mra.MeshError, match="limit"):
        mra.load(pv.ImageData(dimensions=(1000, 1000, 1000)))
    monkeypatch.setattr("manifoldmra.io.archives.MOST_UNPACKED", 5000)
    with pytest.raises(mra.MeshError, match="unpacks to more than"):
        mra.load(file("a.stl.gz", 20 * gzip.compress(stl(generator).data)))
    with pytest.raises(mra.InputError, match="unpacks to more than"):
        read_overlay(file("a.gii.gz", gzip.compress(bytes(5001))), 3)


def test_gzip_is_judged_by_its_recorded_sizes_before_it_is_unpacked(file, generator):
    member = gzip.compress(generator.bytes(2**21), 1)
    check_gzip(file("a.gz", 3 * member))
    check_gzip(file("a.gz", 3 * member + bytes(512)))
    for size in (2**31, 5):  # too large together, and smaller than what comes out, as when the size has wrapped
        with pytest.raises(ValueError, match="unpacks to more than"):
            check_gzip(file("a.gz", 3 * (member[:-4] + struct.pack("<I", size))))


def test_time_steps_of_a_gmsh_view_are_kept_and_told(file):
    view = '$NodeData\n1\n"T"\n1\n{0}\n3\n{0}\n1\n2\n9 {0}\n7 -{0}\n$EndNodeData\n'.format
    with pytest.warns(mra.DataWarning, match="'T' has 2 time steps"):
        data = mra.load(file("a.msh", MSH + TRIANGLE + view(2) + view(1))).point_data
    assert_array_equal([data["T_step0"], data["T"]], [[-1, np.nan, 1], [-2, np.nan, 2]])


@pytest.mark.parametrize("name", ["a.mesh", None])
def test_a_shell_on_a_solid_is_kept(name, tmp_path):
    cells = [("hexahedron", [range(8)]), ("triangle", [[0, 1, 2], [0, 1, 8]])]
    source = meshio.Mesh(np.r_[CUBE, [[0, -2, 0]]], cells)
    if name:
        source.write(tmp_path / name)
    assert mra.load(tmp_path / name if name else source).area == 7


def test_glb_points_morphs_skins_and_compression(file, generator):
    out = Glb(generator)
    attributes = {"POSITION": out.add(CUBE, "f4")}

    def points(nodes=({"mesh": 0},), skins=(), **primitive):
        meshes = [{"primitives": [{"attributes": attributes, "mode": 0} | primitive], "weights": [0.5]}]
        return read_polygons(file("a.glb", out.packed(meshes=meshes, nodes=nodes, skins=skins))).vertices

    assert_array_equal(points(), CUBE)
    assert_array_equal(points(targets=[dict(attributes)]), 1.5 * CUBE)
    attributes |= {"JOINTS_0": out.add([[0, 1, 0, 0]] * 8, "u1"), "WEIGHTS_0": out.add([[0.25, 0.75, 0, 0]] * 8, "f4")}
    nodes = [{"mesh": 0, "skin": 0, "scale": [9, 9, 9]}, {"translation": [4, 0, 0]}, {}]
    skin = {"joints": [1, 2], "inverseBindMatrices": out.add([np.diag([2, 2, 2, 1])] * 2, "f4")}
    assert_array_equal(points(nodes, [skin]), 2 * CUBE + [1, 0, 0])
    with pytest.raises(mra.MeshError, match="own ancestor"):
        points([{"children": [1]}, {"mesh": 0, "children": [1]}])
    out.accessors[0] = {"componentType": 5126, "type": "VEC3", "count": 30_000_000}
    with pytest.raises(mra.MeshError, match="Draco"):
        points(extensions={"KHR_draco_mesh_compression": {}})
    with pytest.raises(mra.MeshError, match="limit"):
        points([{"mesh": 0}] * 2)


def test_an_overlay_goes_by_its_node_indices(file, generator):
    arrays = [("NODE_INDEX", "", np.array([3, 0], "i4")), ("NONE", "", np.array([7, 8], "f4"))]
    path = file("a.gii", gifti_of(generator, arrays))
    assert_array_equal(read_overlay(path, 4)["value"], [8, np.nan, np.nan, 7])
    with pytest.raises(mra.InputError, match="vertex 3, but the mesh has 3"):
        read_overlay(path, 3)


@pytest.mark.parametrize(("intent", "table"), [("LABEL", ""), ("NONE", '<Label Key="1"/><Label Key="20"/>')])
def test_labels_are_told(intent, table, file, generator):
    arrays = [(intent, "atlas", np.array([1, 20, 1], "i4")), ("NONE", "depth", np.ones(3, "f4"))]
    path = file("a.gii", gifti_of(generator, arrays, table))
    with pytest.warns(mra.DataWarning, match=r"'atlas' of a\.gii holds labels"):
        read_overlay(path, 3)
    read_overlay(path, 3, ["depth"])
    with pytest.warns(mra.DataWarning, match="'atlas'"):
        read_polygons(file("b.gii", gifti_of(generator, [("POINTSET", "", np.eye(3, dtype="f4")), *arrays], table)))
    with pytest.raises(mra.InputError, match=r"aparc\.annot holds labels"):
        read_overlay(file("lh.aparc.annot", bytes(40)), 3)


def test_gifti_data_may_lie_in_a_file_beside_it(file):
    file("a.dat", struct.pack(">3f", 9, 1, 2))
    text = (
        '<GIFTI><DataArray DataType="NIFTI_TYPE_FLOAT32" Dimensionality="1" Dim0="2" Endian="BigEndian" '
        'Encoding="ExternalFileBinary" ExternalFileName="{}" ExternalFileOffset="4"/></GIFTI>'
    ).format
    assert_array_equal(read_overlay(file("a.gii", text("a.dat")), 2)["value"], [1, 2])
    with pytest.raises(mra.InputError, match="must lie beside it"):
        read_overlay(file("a.gii", text("../a.dat")), 2)
