"""Gmsh's values on elements and at their corners."""

import struct

import pytest
from numpy.testing import assert_allclose

import manifoldmra as mra

NODES = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 0, 1)]
SQUARE = [(2, 7, [1, 2, 3]), (2, 7, [1, 3, 4]), (1, 7, [1, 2])]  # the type, the group and the nodes


@pytest.fixture(params=["text", "binary"])
def load(request, tmp_path):
    def numbers(*values):
        if request.param == "text":
            return " ".join(map(str, values)).encode() + b"\n"
        return b"".join(struct.pack("<i" if isinstance(value, int) else "<d", value) for value in values)

    def section(name, head, records):
        return f"${name}\n{head}\n".encode() + b"".join(numbers(*each) for each in records) + f"\n$End{name}\n".encode()

    def write_and_load(elements, kind, records, scheme=""):
        is_text = request.param == "text"
        data = section("MeshFormat", "2.2 0 8" if is_text else "2.2 1 8", [] if is_text else [[1]])
        data += section("Nodes", 5, [[k, *map(float, node)] for k, node in enumerate(NODES, 1)])
        rows = [
            [*([k, shape, 1] if is_text else [shape, 1, 1, k]), group, *nodes]
            for k, (shape, group, nodes) in enumerate(elements, 1)
        ]
        data += section("Elements", len(rows), rows)
        data += section("InterpolationScheme", f'"s"\n{scheme}', []) if scheme else b""
        names = '2\n"T"\n"s"' if scheme else '1\n"T"'
        (tmp_path / "a.msh").write_bytes(data + section(kind, f"{names}\n0\n3\n0\n1\n{len(records)}", records))
        return mra.load(tmp_path / "a.msh")

    return write_and_load


def test_any_copy_of_an_element_may_have_its_value(load):
    mesh = load([*SQUARE, (2, 8, [2, 3, 1])], "ElementData", [[4, 1.5], [2, 2.5]])
    assert (mesh.cell_data["T"].tolist(), mesh.cell_data["physical_id"].tolist()) == ([1.5, 2.5], [7, 7])


def test_a_side_takes_the_value_of_the_triangle_that_marks_it(load):
    mesh = load([(4, 7, [1, 2, 4, 5]), (2, 8, [1, 2, 4])], "ElementData", [[2, 1.5]])
    assert (mesh.cell_data["T"] == 1.5).tolist() == [4 not in face for face in mesh.faces]


def test_values_at_corners_go_to_the_nodes(load):
    mesh = load(SQUARE, "ElementNodeData", [[2, 3, 1.0, 3.0, 4.0], [3, 2, 9.0, 9.0], [1, 3, 1.0, 2.0, 3.0]])
    assert_allclose(mesh.point_data["T"], [1, 2, 3, 4, float("nan")])


def test_a_jump_is_averaged_and_told(load):
    with pytest.warns(mra.DataWarning, match="'T'.* jump"):
        mesh = load(SQUARE, "ElementNodeData", [[1, 3, 1.0, 1.0, 1.0], [2, 3, 2.0, 2.0, 2.0]])
    assert_allclose(mesh.point_data["T"][:4], [1.5, 1, 1.5, 2])


def test_a_scheme_is_evaluated_at_the_corners(load):
    monomials = "1\n3\n2\n3 3\n1 0 0\n0 1 0\n0 0 1\n3 2\n0 0\n1 0\n0 1"  # 1, u and v
    mesh = load(SQUARE, "ElementNodeData", [[1, 3, 5.0, 1.0, 2.0]], monomials)
    assert_allclose(mesh.point_data["T"][:3], [5, 6, 7])


@pytest.mark.parametrize(("kind", "record"), [("ElementData", [3, 1.0]), ("ElementNodeData", [3, 2, 1.0, 2.0])])
def test_a_view_on_lines_is_named(kind, record, load):
    with pytest.warns(mra.DataWarning, match="'T'.*not read"):
        assert load(SQUARE, kind, [record]).area == 1
