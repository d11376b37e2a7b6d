"""Values on cells reach the right triangles, and those of an MGH file the right vertices."""

import struct

import meshio
import nibabel as nib
import numpy as np
import pytest
import pyvista as pv
import trimesh
from mesh_writers import CUBE
from numpy.testing import assert_array_equal

import manifoldmra as mra
from manifoldmra.io.meshes.overlays import read_overlay

# Each cell's value is the whole part of its x: a line, a cube, a square, a tetrahedron and a triangle.
POINTS = np.concatenate([CUBE / 2 + [x, 0, 0] for x in range(5)])
CELLS = [("line", [[0, 1]]), ("hexahedron", [range(8, 16)]), ("quad", [[16, 17, 18, 19]])]
CELLS += [("tetra", [[24, 25, 27, 28]]), ("triangle", [[32, 33, 34]])]


def source(*chosen):
    chosen = chosen or range(5)
    return meshio.Mesh(POINTS, [CELLS[k] for k in chosen], cell_data={"x": [[float(k)] for k in chosen]})


def assert_in_place(mesh, triangles, names=("x",)):
    assert (len(mesh.faces), set(mesh.cell_data)) == (triangles, set(names))
    for name in names:
        assert_array_equal(mesh.cell_data[name], np.floor(mesh.vertices[mesh.faces[:, 0], 0]))


def test_objects_give_their_cell_data():
    assert_in_place(mra.load(source()), 19)
    assert_in_place(mra.load(source(4, 0, 2)), 3)
    assert_in_place(mra.load(pv.from_meshio(source(4, 3, 2, 1, 0)).extract_cells(range(5))), 19)
    assert_in_place(mra.load(pv.from_meshio(source(4, 0, 2))), 3)
    faces = [[32, 33, 34], [8, 9, 10]]
    assert_in_place(mra.load(trimesh.Trimesh(POINTS, faces, face_attributes={"x": [4, 1]}, process=False)), 2)


def test_a_side_of_a_block_takes_the_value_of_its_cell():
    block = pv.ImageData(dimensions=(4, 4, 4))
    block.cell_data["centre"] = block.cell_centers().points
    mesh = mra.load(block)
    assert np.abs(mesh.vertices[mesh.faces] - mesh.cell_data["centre"][:, None]).max() == 0.5


def test_ply_faces_give_their_properties(tmp_path):
    head = "ply\nformat ascii 1.0\nelement vertex 40\n" + "".join(f"property float {axis}\n" for axis in "xyz")
    head += "element face 2\nproperty uchar x\nproperty list uchar int vertex_indices\nend_header\n"
    (path := tmp_path / "a.ply").write_text(head + " ".join(map(str, POINTS.ravel())) + "\n2 4 16 17 18 19\n1 3 8 9 10")
    assert_in_place(mra.load(path), 3)


@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize("version", ["2.2", "4.1"])
def test_gmsh_gives_element_data_and_physical_groups(version, binary, tmp_path):
    mesh, numbers = source(), [np.array([k]) for k in range(5)]
    mesh.cell_data |= {"gmsh:physical": numbers, "gmsh:geometrical": [k + 1 for k in numbers]}
    mesh.point_data["gmsh:dim_tags"] = np.repeat([[1, 1], [3, 2], [2, 3], [3, 4], [2, 5]], 8, axis=0)
    with np.printoptions(legacy="1.25"):  # meshio writes the `repr` of NumPy's numbers
        meshio.gmsh.write(tmp_path / "a.msh", mesh, version, binary)
    loaded = mra.load(tmp_path / "a.msh")
    assert_array_equal(loaded.cell_data.pop("element_id"), loaded.cell_data["x"] + 1)
    assert_in_place(loaded, 19, ["x", "physical_id"])
    assert_in_place(mra.load(mesh), 19, ["x", "physical_id"])
    assert ("node_id" in loaded.point_data) == (version == "4.1")  # which lists the nodes by entity


@pytest.mark.parametrize("name", ["lh.depth.mgh", "rh.depth.MGZ"])
@pytest.mark.parametrize("shape", [(24, 1, 1), (24, 1, 1, 3), (4, 1, 6), (2, 3, 4, 2)])
def test_mgh_gives_a_row_for_each_vertex(name, shape, tmp_path):
    generator = np.random.default_rng(sum(shape))
    values = generator.integers(0, 200, (24, *shape[3:])).astype(generator.choice(["u1", "i2", "i4", "f4"]))
    nib.MGHImage(values.reshape(shape, order="F"), np.eye(4)).to_filename(tmp_path / name.lower())
    path = (tmp_path / name.lower()).rename(tmp_path / name)
    assert_array_equal(read_overlay(path, 24)["depth"], values)


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        ((1, 256, 256, 256, 1, 0), "a volume of 256 × 256 × 256"),
        ((1, 25, 1, 1, 1, 3), "25 vertices, but the mesh has 24"),
        ((1, 24, 1, 1, 10**9, 3), "limit"),
        ((1, 24, 1, 1, 2, 3), "cut short"),
        ((1, 24, 1, 1, 1, 7), "type 7"),
        ((5, 24, 1, 1, 1, 3), "no MGH"),
    ],
)
def test_mgh_refusals_name_the_cause(header, cause, tmp_path):
    (tmp_path / "a.mgh").write_bytes(struct.pack(">6i", *header).ljust(400, b"\0"))
    with pytest.raises(mra.InputError, match=cause):
        read_overlay(tmp_path / "a.mgh", 24)
