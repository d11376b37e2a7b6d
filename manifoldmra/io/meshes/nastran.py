"""Nastran's bulk data: grid points in their coordinate systems, shells and solids."""

import re
from array import array
from collections import defaultdict
from pathlib import Path

import numpy as np

from ...basics.arrays import Array
from ...errors import MeshError
from ..text import decoded
from .cells import CORNERS, surface_of
from .cursor import whole
from .faces import PolygonMesh, check_count
from .frames import frame_of, from_cylindrical, moved
from .nastran_cards import number, read_cards
from .tags import Tags

ELEMENTS = {
    "triangle": "CTRIA3 CTRIA6 CTRIAR CTRIA1 CTRIA2 CTRMEM CTRIAX CTRIAX6 CTRAX3 CTRAX6 "
    "CPLSTN3 CPLSTN6 CPLSTS3 CPLSTS6",
    "quadrangle": "CQUAD4 CQUAD8 CQUADR CQUAD CQUAD1 CQUAD2 CQDMEM CSHEAR CQUADX CQUADX4 CQUADX8 "
    "CPLSTN4 CPLSTN8 CPLSTS4 CPLSTS8",
    "tetrahedron": "CTETRA",
    "pyramid": "CPYRAM CPYRA",
    "prism": "CPENTA",
    "hexahedron": "CHEXA",
}
SHAPES = {name: shape for shape, names in ELEMENTS.items() for name in names.split()}
# Beside the cards that are read: other shells and solids, and what divides a model into parts or moves them.
GEOMETRY = re.compile(
    r"(GRID|GRDSET|CORD2[RCS]|BEGIN|SELOC|SEMPLN|INSTNCE|RELOC)\b"
    r"|C(TR[IAMPBS]|QUAD|QD|SHEAR|PLST|[TQ]PSTN|[TQ]AXI|TET|PYR|PENT|WEDGE|I?HEX|IF[QHP]|GASK)"
)
SECTION = re.compile(r"^[ \t]*(?:BEGIN[ \t]+BULK\b|CEND[ \t]*$)", re.IGNORECASE | re.MULTILINE)
FIRST_LINE = re.compile(r"^[ \t]*[^$#/\s].*", re.MULTILINE)
ANY_CARD = re.compile(r"\s*(?:PARAM|INCLUDE|GRDSET|[A-Z]\w{2,7}\*?[ \t,]+\d+\b)", re.IGNORECASE)
MESH_CARD = re.compile(rf"^(?:GRID|{'|'.join(SHAPES)})\*?[ \t,]+\d+(?![.\d])", re.IGNORECASE | re.MULTILINE)
DEFAULT = -1.0  # for a blank coordinate system, which GRDSET may fill


def is_nastran(head: bytes) -> bool:
    """Tell by the start of a file: it has a section of a deck, or begins with a card and has a triangle's worth."""
    text = decoded(head)
    if SECTION.search(text):
        return True
    first = FIRST_LINE.search(text)
    return bool(first and ANY_CARD.match(first[0])) and len(MESH_CARD.findall(text)) >= 3


def read_nastran(path: Path) -> PolygonMesh:
    """Read the GRID cards in their order. Bars, springs and rigid links have no area, and are passed over."""
    grids, default = array("d"), 0.0
    elements = defaultdict[str, array](lambda: array("d"))
    cards: dict[float, tuple[str, list[float]]] = {}
    for name, fields in read_cards(path, GEOMETRY):
        fields += [""] * 11
        try:
            if name in SHAPES:
                corners = fields[2:7:2] if name == "CTRIAX6" else fields[2 : 2 + CORNERS[SHAPES[name]]]
                elements[SHAPES[name]].extend(_integers([fields[0], *corners]))
            elif name == "GRID":
                grids.extend([*_integers(fields[:1]), number(fields[1], DEFAULT), *map(number, fields[2:5])])
            elif name == "GRDSET":
                default = number(fields[1])
            elif name in ("CORD2R", "CORD2C", "CORD2S"):
                card = name, [*map(number, fields[1:11])]
                if cards.setdefault(number(fields[0]), card) != card:
                    raise MeshError("differs from an earlier coordinate system with that number")
            elif name.split()[0] in (*SHAPES, "GRID", "GRDSET", "CORD2R", "CORD2C", "CORD2S"):
                raise MeshError("needs commas between its fields, or columns of 8 or 16 letters")
            else:
                raise MeshError(
                    "is not read, and the mesh would be wrong without it. Export a flat model of standard elements"
                )
        except MeshError as fault:
            label = fields[0].strip() if name.isalnum() else fields[0].rstrip()
            raise MeshError(f"Its card `{name}{' ' * name.isalnum()}{label[:40]}` {fault}.") from None
    if not grids:
        raise MeshError("It has no GRID cards.")
    table = np.array(grids).reshape(-1, 5)
    tables = {shape: whole(np.array(rows)).reshape(-1, 1 + CORNERS[shape]) for shape, rows in elements.items()}
    check_count(max(len(table), sum(map(len, tables.values()))), "grid points or elements")
    with np.errstate(all="ignore"):  # `Mesh` refuses coordinates that are not finite
        vertices = Systems(cards).all_to_basic(table[:, 2:], np.where(table[:, 1] == DEFAULT, default, table[:, 1]))
    nodes = Tags.of_nodes(whole(table[:, 0]), vertices)
    blocks = [(shape, nodes.rows(rows[:, 1:])) for shape, rows in tables.items()]
    numbers = np.concatenate([nodes.tags[:0], *(rows[:, 0] for rows in tables.values())])
    return surface_of(vertices, blocks, {"node_id": nodes.tags}, {"element_id": numbers})


def _integers(fields: list[str]) -> list[int]:
    try:
        return [*map(int, fields)]
    except ValueError:
        words = [field.strip() for field in fields]
        raise MeshError(f"needs whole numbers for itself and any corners, but has {words!s:.100}") from None


class Systems:
    """Coordinate systems, each defined in another by its origin, a point on its z axis and one in its xz plane."""

    def __init__(self, cards: dict[float, tuple[str, list[float]]]) -> None:
        self._cards, self._frames, self._begun = cards, dict[float, Array](), set[float]()

    def all_to_basic(self, points: Array, systems: Array) -> Array:
        """Return the basic coordinates of points that each have their own system."""
        order, basic = np.argsort(systems), np.empty_like(points)
        for rows in np.split(order, 1 + np.flatnonzero(np.diff(systems[order]))):
            basic[rows] = self._to_basic(points[rows], float(systems[rows[0]]))
        return basic

    def _to_basic(self, points: Array, system: float) -> Array:
        if system == 0:
            return points
        if system not in self._cards:
            raise MeshError(
                f"It places points in the coordinate system {system:.15g}, which no CORD2R, CORD2C or CORD2S defines. "
                "Other kinds are not applied."
            )
        if (name := self._cards[system][0]) == "CORD2S":  # the angle from the z axis comes first
            radius, polar = points[:, 0], np.radians(points[:, 1])
            points = np.column_stack([radius * np.sin(polar), points[:, 2], radius * np.cos(polar)])
        return moved(points if name == "CORD2R" else from_cylindrical(points), self._frame(system))

    def _frame(self, system: float) -> Array:
        if system not in self._frames:
            if system in self._begun:
                raise MeshError(f"Its coordinate system {system:.15g} is defined in terms of itself.")
            self._begun.add(system)
            reference, *coordinates = self._cards[system][1]
            origin, on_z, in_xz = self._to_basic(np.reshape(coordinates, (3, 3)), reference)
            zxy = frame_of(origin, on_z - origin, in_xz - origin, f"its coordinate system {system:.15g}")
            self._frames[system] = zxy[:, [1, 2, 0, 3]]
        return self._frames[system]
