"""The exports of flow and stress solvers."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from table_reading import taken, written
from test_fuzz import ROUNDS, assert_survives, mutated

import manifoldmra as mra
from manifoldmra.io.tables.frames import read_frames

pytestmark = pytest.mark.usefixtures("run")  # for its empty folder

ROWS = np.random.default_rng(0).normal(size=(12, 4)).round(5)


def lines(form, rows=ROWS):
    return "".join(form.format(*row, k=7 * k % 31) + "\n" for k, row in enumerate(rows))


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("nodenumber,  x-coordinate,  y-coordinate,  z-coordinate,  x-velocity", "  {k}, {}, {}, {}, {}"),
        ("cellnumber  x-coordinate  y-coordinate  z-coordinate  p  x-coordinate", " {k} {0} {1} {2} {3} {0}"),
        ("Node Number\tX Location (m)\tY Location (m)\tZ Location (m)\tVelocity X", "{k}\t{}\t{}\t{}\t{}"),
        ('"Global_Index", "x_coord", "y_coord", "z_coord", "Pressure"', "{k}, {}, {}, {}, {}"),
        ('"Velocity[X] (m/s)","Position[X] (m)","Position[Y] (m)","Position[Z] (m)"', "{3},{0},{1},{2}"),
        ("Point ID,Points_0,Points_1,Points_2,p", "{k},{},{},{},{}"),
        ("% Model: a.mph\n% Nodes: 12\n% X   Y   Z   T (K) @ t=0.5", "{}  {}  {}  {}"),
        ("# p  POINT_DATA 12\n#  x  y  z  p", "{} {} {} {}"),
    ],
)
def test_headers(header, form):
    points, values, _, said = taken(written(f"{header}\n{lines(form)}", "a.xls" if "\t" in form else "a.txt"))
    assert_array_equal(np.column_stack([points, *values.values()]), ROWS)
    assert not said


def blocks(generator):
    return np.split(ROWS, np.sort(generator.choice([3, 6, 9], generator.integers(3), replace=False)))


def cfx(generator):
    lead, text = generator.choice(["", "Initial "]), ""
    for rows in blocks(generator):
        text += "\n[Name]\nwall 1\n\n" + "[Spatial Fields]\nX, Y, Z\n\n" * generator.integers(2)
        text += f"[Data]\nNode Number, {lead}X [ m ], {lead}Y [ m ], {lead}Z [ m ], Velocity u [ m s^-1 ]\n"
        text += lines("{k}, {}, {}, {}, {}", rows) + generator.choice(
            ["", "\n[Faces]\n0, 1, 2, 3, 4\n", "[Lines]\n0, 1\n"]
        )
    return text


def tecplot(generator):
    text = generator.choice(["", 'TITLE = "a ZONE I=3"\n', '# by hand\ntitle="a" '])
    text += generator.choice(
        ['VARIABLES = "X"\n"Y"\n"Z"\n"p, gauge"\n', "variables=x,y,z,p\n", "VARIABLES = X Y\nZ P\n"]
    )
    for rows in blocks(generator):
        packing, count = generator.choice(["POINT", "BLOCK"]), len(rows)
        sizes = [
            f"I={count // 3}, J=  3, F={packing}",
            f"N={count}, E=1, F=FE{packing}, ET=TRIANGLE",
            f"\n Nodes={count}, Elements=1, ZONETYPE=FETriangle\n DATAPACKING={packing}\n DT=(SINGLE SINGLE)",
        ]
        kind, numbers = generator.integers(3), (rows if packing == "POINT" else rows.T).ravel()
        text += f'ZONE T="wall, I=2" {sizes[kind]}\n'
        for line in np.split(numbers, range(width := generator.integers(1, 7), len(numbers), width)):
            text += (
                generator.choice([" ", ", "]).join(f"{each:.9E}" for each in line).replace("E", "ED"[kind % 2]) + "\n"
            )
        text += "1 2 3\n" * bool(kind) + "GEOMETRY X=1, Y=1, T=LINE\n1\n2\n0 0\n1 1\n" * generator.integers(2)
    return text


@pytest.mark.parametrize("write", [cfx, tecplot])
def test_random_layouts(write):
    generator = np.random.default_rng(0)
    for _ in range(12):
        points, values, _, said = taken(written(write(generator)))
        assert_array_equal(np.column_stack([points, *values.values()]), ROWS)
        assert not said


@pytest.mark.parametrize("write", [cfx, tecplot])
def test_damage(write):
    generator = np.random.default_rng(1)
    assert_survives(taken, Path("a.dat"), (mutated(write(generator).encode(), generator) for _ in range(ROUNDS // 6)))


HEAD = 'VARIABLES = "X" "Y" "P"\n'


NODES, ELEMENTS = lines("{} {} {} {}"), "1 2 3 4\n5 6 7 8\n"
NAMES = 'VARIABLES = "X", "Y", "Z", "P"\n'


@pytest.mark.parametrize(
    "text",
    [
        "# z y x slice\n" + NAMES + NODES,
        NAMES + "# z y x slice\n" + NODES,
        "z y x slice\nvariables = X Y Z P # in SI\n" + lines("{}, {}, {}, {},"),
        "Zone of interest\n2 runs\nText by hand\n"
        + NAMES
        + "ZONE N=12, E=2, F=FEPOINT, ET=BRICK\n"
        + NODES
        + 2 * ELEMENTS,
        "% a\n" + NAMES + "the wall at rest\nZONE, N=12, E=2\n! b\n" + NODES + ELEMENTS,
        NAMES + "ZONE N=12, F=POINT\n" + NODES + ELEMENTS,
        "a run\n" + NAMES + lines("{} {} {}\n{}"),
        'VARIABLES = "X", "Y",\n"Z", "P"\n' + NODES,
        NAMES + lines("{} {} {} {}", ROWS[:5]) + "zone\n" + lines("{} {} {}\n{}", ROWS[5:]),
        "# X Y Z P\nZONE N=12, E=2, ET=QUADRILATERAL\n" + NODES + ELEMENTS,
        "ZONE I=12\n# X Y Z P\n" + NODES,
        'ZONE T="a"\nX Y Z P\n' + NODES,
        'Zone,,,\n"X","Y","Z","P","name"\n' + lines("{},{},{},{},a"),
        "Variables = X, Y, Z, P\nX,Y,Z,P\n" + lines("{},{},{},{}"),
        NAMES + 'T="a title"\nZONE T="a"\n' + NODES,
    ],
    ids=range(15),
)
def test_headers_as_they_are_written(text):
    points, values, _, said = taken(written(text))
    assert_array_equal(np.column_stack([points, values["P"]]), ROWS)
    assert not said


@pytest.mark.parametrize("packing", ["POINT", "BLOCK"])
def test_a_zone_alone(packing):
    numbers = NODES if packing == "POINT" else "".join(f"{each}\n" for each in ROWS.T.ravel())
    text = f"a run\nZONE N=12, E=2, F=FE{packing}, ET=TETRAHEDRON\n{numbers}{ELEMENTS}"
    points, values, _, said = taken(written(text), "--columns", "x,y,z,p")
    assert_array_equal(np.column_stack([points, values["p"]]), ROWS)
    assert not said


def test_zones_without_names_are_pooled_with_a_warning():
    points, _, _, said = taken(written(2 * f"ZONE I=12\n{NODES}"), "--columns", "x,y,z,p")
    assert (len(points), "2 zones are taken together" in said) == (24, True)


def test_variables_need_not_name_a_coordinate():
    frame = next(read_frames(Path(written('variables="x/c","c, p"\n0.5 2\n0.7 3\n')), keep_text=False))
    assert frame.to_dict("list") == {"x/c": [0.5, 0.7], "c, p": [2, 3]}


def test_numbers_above_the_header_are_named():
    points, _, _, said = taken(written("1 2 3 4\n" + NAMES + "ZONE I=12\n" + NODES))
    assert (len(points), "above its Tecplot header" in said) == (12, True)


def test_zones_share_variables_over_time():
    text = "ZONE I=3 F=BLOCK SOLUTIONTIME=0\n0 1 2\n2*5 6\n.1 .2 .3\n"
    text += "ZONE I=3 F=BLOCK SOLUTIONTIME=0.5 VARSHARELIST=([1-2]=1)\n.4 .5 .6\n"
    points, values, frame, said = taken(written(HEAD + text))
    assert_array_equal(points, 2 * [[0, 5], [1, 5], [2, 6]])
    assert_array_equal(np.c_[values.pop("P"), frame.time], np.c_[np.arange(1, 7) / 10, np.repeat([0, 0.5], 3)])
    assert (values, "--by time" in said) == ({}, True)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (HEAD + "ZONE I=2 F=BLOCK VARLOCATION=([3]=CELLCENTERED)\n0 1 0 1 5\n", "cell-centred"),
        (HEAD + "ZONE I=2 F=BLOCK\n0 1 0 1 5\n", "need 6 numbers, but it has 5"),
        (HEAD + "ZONE I=2\n0 1\n0 1\n5 6\n", "DATAPACKING"),
        (HEAD + "ZONE N=2 E=1 F=FEPOINT ET=LINESEG\n0 1 2 3\n4 5 6 7\n1 2\n", "do not fit"),
        (HEAD + "ZONE I=2 F=POINT\n0 1 2\n3 4 ****\n", "Line 4 .*not a number"),
        (HEAD + "ZONE I=2 F=POINT\n99999999999*1\n", "limit"),
        ("[Name]\na\n[Data]\nX,Y,p\n1,2,3\n[Data]\nX,Y,T\n1,2,3\n", "Line 7 .*other columns"),
    ],
    ids=range(7),
)
def test_what_is_refused(text, cause):
    with pytest.raises(mra.InputError, match=cause):
        taken(written(text))
