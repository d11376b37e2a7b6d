"""The files of solvers and CAD: their numbering, their other files, and what is refused."""

import meshio
import numpy as np
import pytest
import trimesh
from deck_writers import carp, model, package
from mesh_writers import CUBE
from numpy.testing import assert_allclose, assert_array_equal

import manifoldmra as mra
from manifoldmra.io.meshes.load import is_mesh_file

GRIDS = "GRID,7,,0.,0.,0.\nGRID,5,,2.,0.,0.\nGRID,9,,0.,1.,0.\n"
BDF = GRIDS + "CTRIA3,40,1,7,5,9\n"
NODES = "*NODE\n7, 0, 0\n5, 2, 0\n9, 0, 1\n"
INP = NODES + "*ELEMENT, TYPE=CPS3\n40, 7, 5, 9\n"
PART = f"*PART, NAME=a\n{INP}*END PART\n"
MEDIT = "MeshVersionFormatted 2 Dimension 2 Vertices 3 0 0 0 2 0 0 0 1 0 Triangles 1 1 2 3 0\n"
PTS = "3\n0 0 0\n2 0 0\n0 1 0\n"
OBJECT = (
    '<object id="0"><mesh><vertices><vertex x="0" y="0" z="0"/><vertex x="2" y="0" z="0"/><vertex x="0" y="1" z="0"/>'
    '</vertices><triangles><triangle v1="0" v2="1" v3="2"/></triangles></mesh></object>'
)


def built(resources, number=0, more=""):
    return {"a.3mf": package({"a.model": model(resources, f'<item objectid="{number}"/>', more)})}


def group(number, *members):
    components = "".join(f'<component objectid="{member}"/>' for member in members)
    return f'<object id="{number}"><components>{components}</components></object>'


@pytest.fixture
def load(tmp_path):
    def write_and_load_the_first(files):
        for name, data in files.items():
            (path := tmp_path / "deck" / name).parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(data.encode() if isinstance(data, str) else data)
        return mra.load(tmp_path / "deck" / next(iter(files)))

    return write_and_load_the_first


@pytest.mark.parametrize(
    "files",
    [
        {"a.NAS": BDF},
        {"a.dat": "$ a\n" + BDF},
        {"a.inp": f"ID A,B\nCEND\nBEGIN BULK\n{BDF}ENDDATA"},
        {"a.fem": "# a\n// b\n" + BDF},
        {"a.bdf": GRIDS + "CTRIAX6,40,1,7,,5,,9"},
        {"a.bdf": "include 'in/\n  b.dat' $ c\nCTRIA3,40,1,7,5,9", "in/b.dat": "INCLUDE c.dat", "in/c.dat": GRIDS},
        {"a.bdf": "SOL 1\nCEND\nINCLUDE 'in\\b.dat'\nGRID,x", "in/b.dat": f"BEGIN BULK\n{BDF}ENDDATA"},
        {"a.inp": INP.replace("9\n", "9,\n")},
        {"a.inp": "*Node\n7, 3, 3\n" + INP},
        {"a.inp": INP.replace("*NODE", "*NODE, SYSTEM=C").replace("9, 0, 1", "9, 1, 90")},
        {"a.inp": "*NODE\n*include, input=In/b.txt\n" + INP[len(NODES) :], "In/b.txt": NODES[6:]},
        {"a.inp": NODES + '*Element, type=S3, input="b, c.txt"', "b, c.txt": "** a\n40, 7, 5, 9"},
        {"a.inp": PART},
    ],
)
def test_nodes_and_elements_keep_their_numbers(files, load):
    mesh = load(files)
    assert_allclose(mesh.vertices, [[0, 0, 0], [2, 0, 0], [0, 1, 0]], atol=1e-15)
    assert (mesh.point_data["node_id"].tolist(), mesh.cell_data["element_id"].tolist()) == ([7, 5, 9], [40])
    assert mesh.point_data["node_id"].dtype.kind == mesh.cell_data["element_id"].dtype.kind == "i"


@pytest.mark.parametrize("lines", ["1, 1, 1, 1, 4, 1\n0, 5, 1", "1, 1, 1, 1, 4, 9"])
def test_an_abaqus_system_places_the_nodes_after_it(lines, load):
    assert_allclose(load({"a.inp": f"*SYSTEM\n{lines}\n{INP}"}).vertices, [[1, 1, 1], [1, 3, 1], [0, 1, 1]])


@pytest.mark.parametrize(
    ("text", "is_mesh"),
    [
        (BDF, True),
        ("SOL 101\nCEND\nBEGIN BULK\nINCLUDE 'b'", True),
        ("x y v\n1 2 3\n", False),
        ("GRID 20 30\n1 2 3\n4 5 6\n7 8 9\n", False),
        ("kind,x,y,v\ngrid,1,2,3\ngrid,2,2,3\ngrid,3,2,3\n", False),
    ],
)
def test_a_dat_file_is_told_by_its_content(text, is_mesh, tmp_path):
    (tmp_path / "a.dat").write_text(text)
    assert is_mesh_file(tmp_path / "a.dat") == is_mesh


@pytest.mark.parametrize(
    "lines",
    [
        "1, 7, 5, 9, 7, 5,\n2, 5, 8, 9, 7, 5,",
        "1, 7, 5, 9, 7, 5, 9,\n2, 5, 8, 9, 7, 5, 9",
        "1, 7, 5, 9, 0, 0, 0, 0\n2, 5, 8, 9",
        "1, 7, 5, 9,,,\n2, 5,,,\n8, 9,,,",
        "1, 7, 5, 9,\n7, 5, 9\n2, 5, 8, 9,\n7, 5, 9",
        "1, 7,\n5, 9, 7\n2, 5,\n8, 9, 7",
    ],
)
def test_spare_nodes_are_ignored(lines, load):
    mesh = load({"a.inp": f"{NODES}8, 2, 1\n*ELEMENT, TYPE=S3\n{lines}\n"})
    assert (mesh.faces.tolist(), mesh.cell_data["element_id"].tolist()) == ([[0, 1, 2], [1, 3, 2]], [1, 2])


def test_faces_tell_their_instance(load):
    instances = "".join(f"*INSTANCE, NAME={name}, PART=a\n0, 0, {z}\n*END INSTANCE\n" for z, name in enumerate("bc"))
    assert load({"a.inp": PART + instances}).cell_data["instance"].tolist() == ["b", "c"]


@pytest.mark.parametrize("name", ["a.bdf", "a.inp"])
def test_decks_of_another_writer(name, tmp_path):
    meshio.Mesh(CUBE * 0.25, [("hexahedron", [range(8)])]).write(tmp_path / name)
    assert mra.load(tmp_path / name).area == pytest.approx(6 / 16)


def test_gltf_may_keep_its_buffers_beside_it(load):
    files = trimesh.creation.box().export(file_type="gltf")
    mesh = load({"model.gltf": files.pop("model.gltf")} | files)
    assert (mesh.area, mesh.up) == (6, 1)


def test_whatever_opencarp_allows_is_read(load):
    for seed in range(40):
        written, points = carp(np.random.default_rng(seed))
        mesh = load(dict([("a.b.elem", written.data), ("a.b.pts", points)][:: 1 if seed % 2 else -1]))
        assert_array_equal(mesh.vertices, written.vertices)
        assert mesh.area == pytest.approx(written.area), seed
    assert load({"A.PTS": PTS, "A.ELEM": "2\nLn 0 1 4\nTr 0 1 2 6"}).cell_data["region"].tolist() == [6]


def test_a_mirrored_3mf_object_keeps_its_outside_and_its_unit(load):
    build = '<item objectid="0" transform="1 0 0 0 1 0 0 0 -1 0 0 0"/>'
    mesh = load({"a.3mf": package({"a.model": model(OBJECT, build, 'unit="inch"')})})
    assert (mesh.faces.tolist(), mesh.area) == ([[2, 1, 0]], 1)


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"a.bdf": "BEGIN BULK\n" + BDF}, "no ENDDATA"),
        ({"a.mesh": MEDIT + "PrismsP3 1 " + 41 * "1 "}, "1 of the type 'PrismsP3'"),
        ({"a.bdf": BDF + "CHACAB,1\nCBAR,2\nCHACAB,3\nCONM2,4"}, "not read: 2 of the type 'CHACAB'.$"),
        ({"a.inp": INP + "*ELEMENT, TYPE=U1\n1, 5,\n7\n*ELEMENT, TYPE=B31\n2, 5, 7"}, "not read: 1 of the type 'U1'.$"),
        (built(OBJECT + OBJECT.replace('id="0"', 'id="1" type="other"') + group(2, 0, 1), 2), "modifiers"),
    ],
)
def test_what_may_be_missing_is_told(files, message, load):
    with pytest.warns(mra.DataWarning, match=message):
        assert len(load(files).faces) == 1


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"a.bdf": BDF.replace("5,9", "5,8")}, "the node 8"),
        ({"a.bdf": BDF + "GRID,5,,3."}, "two nodes in different places: 5"),
        ({"a.bdf": BDF + "CHEXA,41,1,7,5,9,7,5,9"}, "`CHEXA 41` needs whole numbers"),
        ({"a.bdf": BDF + "CHEXA,41,1,7,5,9,7,5,9,+A\n+B,7,5"}, "continuation that does not fit"),
        ({"a.bdf": BDF + "GRID*,1,,1.,1.\n+,1."}, "continuation that does not fit"),
        ({"a.bdf": BDF + "GRID,1,,1.2.3"}, "`GRID 1` has '1.2.3' where"),
        ({"a.bdf": BDF + "GRID 1 0 1. 2. 3."}, "needs commas"),
        ({"a.bdf": BDF + "CHEXA,41,1,7,5,9,7,5,9,7,5\n=,*1,=="}, "repeats a CHEXA"),
        ({"a.bdf": BDF + "=,*1,==\n=99999999"}, "limit of 1,000,000"),
        ({"a.bdf": BDF + "CORD3G,3,E313\nGRID,1,3"}, "system 3, which no CORD1 or CORD2"),
        ({"a.bdf": BDF + "CORD1R,3,7,5,1\nGRID,1,3"}, "in terms of itself"),
        ({"a.bdf": BDF + "CORD2R,3,3\nGRID,1,3"}, "in terms of itself"),
        ({"a.bdf": BDF + "CORD2R,3\nGRID,1,3"}, "on one line"),
        ({"a.bdf": BDF + "BEGIN SUPER=1"}, "BEGIN SUPER=1` is not read"),
        ({"a.bdf": "INCLUDE 'b'", "b": "INCLUDE 'a.bdf'"}, "includes itself"),
        ({"a.bdf": "INCLUDE '../b'", "../b": BDF}, "must lie beside it"),
        ({"a.bdf": "INCLUDE 0"} | {str(k): 2 * f"INCLUDE {k + 1}\n" * (k < 30) for k in range(31)}, "limit is 100"),
        ({"a.bdf": "STARTFONT 2.1"}, "no GRID"),
        ({"a.inp": INP + "*NGEN\n5, 9"}, "NGEN, which makes or moves"),
        ({"a.inp": INP + "*NODE, SYSTEM=S\n1, 1, 1"}, "SYSTEM=S"),
        ({"a.inp": INP + "*NODE\n1, <width>, 1"}, "'<width>' where"),
        ({"a.inp": INP + "41, 7, 5,\n42, 7, 5, 9,"}, "element 41 does not have the 3 nodes"),
        ({"a.inp": INP + "41, 7, 5\n42, 7, 5, 9, 9"}, "element 41 does not have the 3 nodes"),
        ({"a.inp": INP + "*INCLUDE, INPUT=a.inp"}, "includes itself"),
        ({"a.inp": PART + "*INSTANCE, NAME=b, PART=c"}, "'b' is not of a part"),
        ({"a.inp": PART + "*ASSEMBLY"}, "cut short"),
        ({"a.inp": "[JUNCTIONS]"}, "Other programs"),
        ({"a.pts": PTS}, "a.elem"),
        ({"a.pts": PTS, "a.elem": "2\nTr 0 1 2"}, "claims 2 lines, but holds 1"),
        ({"a.pts": PTS, "a.elem": "60000000\nTr 0 1 2"}, "limit"),
        ({"a.pts": PTS, "a.elem": "1\nTr 1 2 3"}, "not one of the 3"),
        ({"a.pts": PTS, "a.elem": "1\nTt 0 1 2"}, "the 4 vertices"),
        ({"a.pts": PTS, "a.elem": "1\n0 1 2"}, "does not start with one of"),
        ({"a.3mf": "<model/>"}, "no zip"),
        (built(OBJECT, 1), "object '1'"),
        (built(OBJECT.replace('v3="2"', 'v3="3"')), "not one of its object's 3"),
        (built(OBJECT.replace('x="2"', 'x="2,5"')), "<vertex> lacks"),
        (built(OBJECT.replace("</mesh>", "<q:beamlattice/></mesh>")), "beamlattice"),
        (built(OBJECT, more='xmlns:b="urn:boolean" requiredextensions="b"'), "urn:boolean"),
        (built(group(0, 1) + group(1, 0)), "component of itself"),
        (built(OBJECT + "".join(group(k + 1, k, k) for k in range(40)), 40), "again and again"),
        ({"a.3mf": package({"a.model": '<!DOCTYPE a [<!ENTITY b "c">]><model/>'})}, "DOCTYPE"),
        ({"a.gltf": '{"asset": {"version": "1.0"}}'}, "version 1.0"),
        ({"a.gltf": '{"asset": '}, "cut short"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals_name_the_cause(files, cause, load, monkeypatch):
    monkeypatch.setattr("manifoldmra.io.meshes.three_mf.MOST_USES", 1000)
    with pytest.raises(mra.MeshError, match=cause):
        load(files)
