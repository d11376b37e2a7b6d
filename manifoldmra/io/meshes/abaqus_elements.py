"""Abaqus's element types, whose names tell a family and a count of nodes, with the corners first."""

import re

import numpy as np

from ...basics.arrays import Array
from ...errors import MeshError
from .abaqus_keywords import Keyword
from .cells import CORNERS
from .cursor import whole

FLAT = re.compile(
    r"(?:S|STRI|DS|(?:M|R|SFM)3D|CPS|CPEG?|CG?AX|(?:DCC?|AC|COH|EMC|WARP)(?:2D|AX)E?)([34689])(?:5|[A-Z]\w*)?"
)
# F3D6 and F3D8 are CalculiX's fluids. F3D4 is a tetrahedron there, but a quadrangle in Abaqus.
SOLID = re.compile(r"(?:(?:C|DCC?|AC|EC|FC|EMC|COH|GK|Q|QEC)3DE?|F3D(?=[68])|SC|CSS)(\d\d?)(?:[A-KM-Z]\w*)?")
FLAT_SHAPES = {3: "triangle", 6: "triangle", 4: "quadrangle", 8: "quadrangle", 9: "quadrangle"}
SOLID_SHAPES = {4: "tetrahedron", 10: "tetrahedron", 5: "pyramid", 13: "pyramid", 6: "prism", 15: "prism"}
SOLID_SHAPES |= {8: "hexahedron", 20: "hexahedron", 27: "hexahedron"}
VARIABLE = re.compile(r"C3D27|C3D15V|COH\w+P|CPEG")  # these may list other counts of nodes than their names tell
# Points, lines and links, and the infinite elements that stand for the space around a model.
NO_SURFACE = re.compile(
    r"B[23]\d|PIPE|ELBOW|FRAME|T[23]D|D?SAX|(SF)?MG?AX|RAX|R2D|RB[23]D|(DCC?|AC)1D|DCCAX2|CONN|SPRING|DASHPOT|MASS"
    r"|ROTARYI|HEATCAP|D?GAP|DCOUP|JOINT|IT[ST]|ISL|IRS|P[CD]3D|FPC?[23]D|PSI|DRAG|LS\d|ASI|A?CIN|GK[23]D2|GK3D\dL|D$"
)


def read_elements(keyword: Keyword) -> tuple[str, Array] | None:
    """Return the shape, and a row with each element's number and corners. Lines and points give None."""
    kind = "".join(keyword.parameters.get("TYPE", "").split()).upper()
    if NO_SURFACE.match(kind):
        return None
    flat = FLAT.fullmatch(kind)
    found, shapes = flat or SOLID.fullmatch(kind), FLAT_SHAPES if flat else SOLID_SHAPES
    if not found or (nodes := int(found[1])) not in shapes:
        raise MeshError(f"It has elements of the type {kind[:20]!r}, which is not read.")
    values, sizes = keyword.numbers()
    line_starts, width = np.cumsum(sizes) - sizes, 1 + CORNERS[shapes[nodes]]
    if VARIABLE.match(kind):
        lines = filter(None, map(str.strip, keyword.text.split("\n")))
        follows_comma = np.array([False, *(line.endswith(",") for line in lines)])[: len(sizes)]
        starts = line_starts[~follows_comma]
        lengths = np.diff(np.r_[starts, len(values)])
        is_wrong = (lengths < width) | (lengths > max(nodes + 1, 2 * width - 1) + 3)
    else:  # a last comma is no guide: programs put one on whole lines, and leave it off others
        starts = np.arange(0, len(values), 1 + nodes)
        is_wrong = ~np.isin(starts + 1 + nodes, line_starts + sizes)
    if is_wrong.any():
        raise MeshError(f"Its element {values[starts[is_wrong][0]]:.15g} does not have the {nodes} nodes of a {kind}.")
    return shapes[nodes], whole(values[starts[:, None] + np.arange(width)])
