"""Abaqus's element types, whose names tell a family and a count of nodes, with the corners first."""

import re

import numpy as np

from ...basics.arrays import Array
from ...errors import MeshError
from .abaqus_keywords import Keyword
from .cells import CORNERS
from .cursor import whole

FLAT = re.compile(
    r"(?:U?S|STRI|DS|(?:M|R|SFM)3D|CPS|CPEG?|CG?AX|(?:DCC?|AC|COH|EMC|WARP)(?:2D|AX)E?)([34689])(?:5|[A-Z]\w*)?"
)
# F3D6 and F3D8 are CalculiX's fluids. F3D4 is a tetrahedron there, but a quadrangle in Abaqus.
SOLID = re.compile(r"(?:(?:C|DCC?|AC|EC|FC|EMC|COH|GK|Q|QEC)3DE?|F3D(?=[68])|SC|CSS)(\d\d?)(?:[A-KM-Z]\w*)?")
FLAT_SHAPES = {3: "triangle", 6: "triangle", 4: "quadrangle", 8: "quadrangle", 9: "quadrangle"}
SOLID_SHAPES = {4: "tetrahedron", 10: "tetrahedron", 5: "pyramid", 13: "pyramid", 6: "prism", 15: "prism"}
SOLID_SHAPES |= {8: "hexahedron", 20: "hexahedron", 27: "hexahedron"}
VARIABLE = re.compile(r"C3D27|C3D15V|COH\w+P|CPEG")  # these may list other counts of nodes than their names tell
LAST_COMMAS = re.compile(r",(?:[ \t]*,)++[ \t]*$", re.MULTILINE)  # as spreadsheets pad lines; they stand for no nodes
# Points, lines and links, and the infinite elements that stand for the space around a model.
NO_SURFACE = re.compile(
    r"B[23]\d|PIPE|ELBOW|FRAME|T[23]D|D?SAX|(SF)?MG?AX|RAX|R2D|RB[23]D|(DCC?|AC)1D|DCCAX2|CONN|SPRING|DASHPOT|MASS"
    r"|ROTARYI|HEATCAP|D?GAP|DCOUP|JOINT|IT[ST]|ISL|IRS|P[CD]3D|FPC?[23]D|PSI|DRAG|LS\d|ASI|A?CIN|GK[23]D2|GK3D\dL|D$"
)


def type_of(keyword: Keyword) -> str:
    """Return the name of the type."""
    return "".join(keyword.parameters.get("TYPE", "").split()).upper()


def shape_of(kind: str) -> tuple[str, int] | None:
    """Return the shape and the count of nodes, if the type is that of a known shell or solid."""
    flat = FLAT.fullmatch(kind)
    found, shapes = flat or SOLID.fullmatch(kind), FLAT_SHAPES if flat else SOLID_SHAPES
    if not found or (nodes := int(found[1])) not in shapes:
        return None
    return shapes[nodes], nodes


def count_elements(keyword: Keyword) -> int:
    """Count those of an unknown type, by the lines that continue no other."""
    return int((~_follows_comma(keyword)).sum())


def read_elements(keyword: Keyword, shape: str, nodes: int) -> Array:
    """Return a row with each element's number and corners."""
    kind, width = type_of(keyword), 1 + CORNERS[shape]
    values, sizes = keyword._replace(text=LAST_COMMAS.sub(",", keyword.text)).numbers()
    line_starts = np.cumsum(sizes) - sizes
    if VARIABLE.match(kind):
        starts = line_starts[~_follows_comma(keyword)[: len(sizes)]]
        lengths = np.diff(np.r_[starts, len(values)])
        is_wrong = (lengths < width) | (lengths > max(nodes + 1, 2 * width - 1) + 3)
    else:
        starts = np.arange(0, len(values), 1 + nodes)
        is_wrong = ~np.isin(starts + 1 + nodes, line_starts + sizes)
        if is_wrong.any() or (sizes > 1 + nodes).any():
            starts, is_wrong = _with_spare_nodes(sizes, _follows_comma(keyword), nodes)
    if is_wrong.any():
        raise MeshError(f"Its element {values[starts[is_wrong][0]]:.15g} does not have the {nodes} nodes of a {kind}.")
    return whole(values[starts[:, None] + np.arange(width)])


def _follows_comma(keyword: Keyword) -> Array:
    lines = filter(None, map(str.strip, keyword.text.split("\n")))
    return np.array([False, *(line.endswith(",") for line in lines)])[:-1]


def _with_spare_nodes(sizes: Array, follows_comma: Array, nodes: int) -> tuple[Array, Array]:
    """Return where each element starts, and whether it lacks nodes.

    As in CalculiX, an element takes lines until it has its nodes, and the rest of the last line is ignored. A last
    comma alone is no guide, as programs put one on whole lines. But without one, the next line must fit exactly.
    """
    line_starts = np.cumsum(sizes) - sizes
    by_commas = line_starts[~follows_comma[: len(sizes)]]
    lengths = np.diff(np.r_[by_commas, sizes.sum()])
    if np.ptp(sizes) and not np.ptp(lengths) and lengths[0] > nodes and lengths[0] - 1 in SOLID_SHAPES | FLAT_SHAPES:
        return by_commas, np.zeros(len(by_commas), bool)  # elements of a higher order, with all their lines
    starts, is_wrong = [], []
    place = missing = 0
    for size, is_continuation in zip(sizes.tolist(), follows_comma.tolist(), strict=False):
        if missing <= 0:
            starts.append(place)
            is_wrong.append(False)
            missing = 1 + nodes
        elif size > missing and (not is_continuation or size > nodes):
            is_wrong[-1] = True
        missing -= size
        place += size
    is_wrong[-1] |= missing > 0
    return np.array(starts), np.array(is_wrong)
