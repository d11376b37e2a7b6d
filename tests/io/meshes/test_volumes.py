"""Meshes with solid cells: which flat cells are surface, and the volume that results are written on."""

import gzip

import meshio
import numpy as np
import pytest
from mesh_writers import CUBE
from numpy.testing import assert_allclose, assert_array_equal

import manifoldmra as mra
from manifoldmra.io.meshes.load import read_polygons
from manifoldmra.io.meshes.volumes import read_volume

# Two unit cubes with a gap of 1, and half a cube as a prism.
POINTS = np.concatenate([CUBE, np.add(CUBE, [2, 0, 0]), CUBE[[0, 1, 3, 4, 5, 7]] + [5, 0, 0]]).astype(float)
SOLIDS = [("hexahedron", [range(8), range(8, 16)]), ("wedge", [range(16, 22)])]
SOLID_AREA = 12 + 3 + 2**0.5
BRIDGES = [("quad", [[1, 8, 11, 2]]), ("triangle", [[5, 12, 15]])]
MARKS = [("quad", [[0, 1, 2, 3]]), ("triangle", [[4, 5, 6], [16, 17, 18]])]


def saved(path, cells):
    mesh = meshio.Mesh(POINTS, cells)
    if path.suffix == ".msh":
        meshio.gmsh.write(path, mesh, "2.2")
    else:
        mesh.write(path)
    return path


@pytest.mark.parametrize("name", ["a.bdf", "a.inp", "a.msh", "a.mesh", None])
def test_shells_that_join_solids_are_surface(name, tmp_path):
    cells = SOLIDS + BRIDGES + MARKS
    mesh = mra.load(saved(tmp_path / name, cells) if name else meshio.Mesh(POINTS, cells))
    assert mesh.area == pytest.approx(SOLID_AREA + 1.5)


def test_a_quadrangle_on_two_tetrahedra_only_marks_them(tmp_path):
    cells = [("tetra", [[0, 1, 2, 4], [0, 2, 3, 4]]), ("quad", [[1, 2, 3, 0]])]
    assert len(mra.load(saved(tmp_path / "a.mesh", cells)).faces) == 6
    assert len(mra.load(meshio.Mesh(POINTS, cells)).faces) == 6


@pytest.mark.parametrize("name", ["a.bdf", "a.inp", "a.msh", "a.mesh"])
def test_a_volume_keeps_its_cells(name, tmp_path):
    path = saved(tmp_path / name, SOLIDS + BRIDGES)
    grid = read_volume(path)
    assert_array_equal(grid.points, read_polygons(path).vertices)
    sizes = grid.compute_cell_sizes()
    assert_allclose(sorted(sizes["Volume"]), [0, 0, 0.5, 1, 1])
    assert sizes["Area"].sum() == pytest.approx(1.5)
    assert read_volume(saved(path, BRIDGES)) is None


def test_a_vtk_volume_keeps_its_arrays(tmp_path):
    meshio.Mesh(POINTS, SOLIDS[:1], {"x": POINTS[:, 0]}, {"part": [[7, 9]]}).write(plain := tmp_path / "a.vtu")
    (path := tmp_path / "a.vtu.gz").write_bytes(gzip.compress(plain.read_bytes()))
    grid = read_volume(path)
    assert_array_equal(grid.point_data["x"], POINTS[:, 0])
    assert grid.cell_data["part"].tolist() == [7, 9]


def test_each_instance_has_its_cells(tmp_path):
    text = "*PART,NAME=a\n*NODE\n1,0,0,0\n2,1,0,0\n3,0,1,0\n4,0,0,1\n*ELEMENT,TYPE=C3D4\n7,1,2,3,4\n*END PART\n"
    text += "".join(f"*INSTANCE,NAME={name},PART=a\n{x},0,0\n*END INSTANCE\n" for x, name in ((0, "b"), (4, "é")))
    (path := tmp_path / "a.inp").write_text(text, encoding="utf-8")
    grid = read_volume(path)
    assert_allclose(grid.cell_centers().points[:, 0], [0.25, 4.25])
    assert grid.cell_data["element_id"].tolist() == [7, 7]
    assert grid.GetCellData().GetAbstractArray("instance").GetValue(1) == "é"
