"""Nastran decks as people and programs write them."""

import numpy as np
import pytest
from mesh_writers import CUBE
from numpy.testing import assert_allclose

import manifoldmra as mra

GRIDS = "".join(f"GRID,{k},,{x:.1f},{y:.1f},{z:.1f}\n" for k, (x, y, z) in enumerate(CUBE, 1))


def fixed(head, *fields, marker=""):
    width = 16 if "*" in head else 8
    return head.ljust(8) + "".join(str(field).ljust(width) for field in fields).ljust(64) + marker + "\n"


@pytest.fixture
def load(tmp_path):
    def write_and_load(text):
        (tmp_path / "a.bdf").write_text(text)
        return mra.load(tmp_path / "a.bdf")

    return write_and_load


START = ("CHEXA", 1, 1, 1, 2, 3, 4, 5, 6)


@pytest.mark.parametrize(
    "cards",
    [
        "CHEXA,1,1,1,2,3,4,5,6,+A,\n+A,7,8,,,\n",
        "CHEXA,1,1,1,2,3,4,5,6,\n,7,8\n",
        "CHEXA,1,1,1,2,3,4,5,6,7,8\n",
        "CHEXA,1,1,1,2,3,4,5,6,+A,+A,7,8\n",
        "CHEXA,1,1,1,2,3,\n4,5,6,7,8\n",
        "CHEXA, 1 1  1 2 3 4, 5 6\n+, 7 8\n",
        "+1,7,8\nCHEXA,1,1,1,2,3,4,5,6,+1\nPSOLID,1,1\n",
        "CHEXA,1,1,1,2,3,4,5,6\n+ANY,7,8\n",
        "CHEXA,1,1,1,2,3,4,5,6,+a\nMAT1,1,1.,,.3,,,,,+M\n+A,7,8\n+M,9.,9.\n",
        "CHEXA,1,1,1,2,3,4,5,6,+A\nCBAR,2,1,1,2\n+A,7,8\n",
        "CHEXA\t1\t1\t1\t2\t3\t4\t5\t6\t+A\nPSOLID\t1\t1\n+A\t7\t8\n",
        fixed(*START, marker=" E   113") + fixed("+E   113", 7, 8),
        fixed(*START, marker="     +A") + "PSOLID,1,1\n" + fixed("*A", 7, 8),
        fixed(*START, marker="00000120") + fixed("", 7, 8, marker="00000130"),
        fixed("*B", 7, 8) + fixed("*A", 3, 4, 5, 6, marker="*B") + fixed("CHEXA*", 1, 1, 1, 2, marker="*A"),
        "BEGIN BULK\n" + fixed("CIHEX2", 1, 1, 1, 9, 2, 9, 3, 9) + "+,4,9,9,9,9,9,5,9\n+,6,9,7,9,8,9\n",
    ],
    ids=range(16),
)
def test_continuations(cards, load):
    mesh = load(f"BEGIN BULK\n{GRIDS}{cards}ENDDATA\n")
    assert (len(mesh.faces), mesh.area) == (12, pytest.approx(6))


def test_lines_with_markers_may_stand_in_any_order(load):
    generator = np.random.default_rng(0)
    places = CUBE * [2.0, 3.0, 5.0] + 1
    lines = [fixed(*START, marker="+H"), fixed("+H", 7, 8)]
    for k, (x, y, z) in enumerate(places, 1):
        lines += [fixed("GRID*", k, "", x, y, marker=f"*G{k}"), fixed(f"*G{k}", z)]
    for _ in range(20):
        mesh = load("".join(generator.permutation(lines)))
        assert_allclose(mesh.vertices, places[mesh.point_data["node_id"] - 1])
        assert mesh.area == pytest.approx(62)


def test_a_mistyped_marker_does_not_flatten_a_point(load):
    with pytest.raises(mra.MeshError, match=r"`GRID 9` names a marker"):
        load(GRIDS + fixed("GRID*", 9, "", 1.0, 1.0, marker="*N9") + "PSOLID,1,1,,,,,,,+P\n" + fixed("*M9", 3.0))


@pytest.mark.parametrize(
    "rows",
    [
        "GRID,{0},,0.,{1},0.\n=,*1,=,*.5,==\n=2\n",
        "GRID,{0},,0.,{1},0.\n=,*(1),,*(5.-1),=\n=(2)\n",
        "GRID,{0},,0.,{1},0.\n=(3),*(1),,%(1.5),==\n",
        "GRID\t{0}\t\t0.\t{1}\n=\t*1\t=\t*.5\t==\n=2\n",
    ],
)
def test_replication(rows, load):
    mesh = load(rows.format(1, 0.0) + rows.format(11, 2.0) + "CQUAD4,1,1,1,2,12,11\n=(2),*1,=,*1,///\nCBAR,9\n=,*1")
    assert_allclose(mesh.vertices, [[x / 2, y, 0] for y in (0, 2) for x in range(4)])
    assert (mesh.area, mesh.cell_data["element_id"].tolist()) == (3, [1, 1, 2, 2, 3, 3])


def test_grid_points_may_define_systems(load):
    # Both have z along the basic x. The first has its x along the basic y, and the second along the basic z.
    mesh = load(GRIDS + "CORD1C,5,1,2,4,6,1,2,5\nGRID,9,5,2.,90.,3.\nGRID,10,6,2.,90.,3.\nCTRIA3,1,1,1,9,10")
    assert_allclose(mesh.vertices[8:], [[3, 0, 2], [3, -2, 0]], atol=1e-15)
