"""Nastran's bulk data: grid points in their coordinate systems, shells and solids."""

import re
from array import array
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ...errors import MeshError
from ..text import decoded
from .cells import CORNERS, surface_of
from .cursor import whole
from .faces import PolygonMesh, check_count
from .nastran_cards import Card, read_cards
from .nastran_lines import number
from .nastran_systems import Grids, System, Systems
from .passed_over import warn_of_elements
from .tags import Tags

ELEMENTS = {
    "triangle": "CTRIA3 CTRIA6 CTRIAR CTRIA1 CTRIA2 CTRMEM CTRPLT CTRBSC CTRIM6 CTRPLT1 CTRSHL CTRIARG "
    "CTRIAX CTRIAX6 CTRAX3 CTRAX6 CPLSTN3 CPLSTN6 CPLSTS3 CPLSTS6 CTRIA3K",
    "quadrangle": "CQUAD4 CQUAD8 CQUADR CQUAD CQUAD1 CQUAD2 CQDMEM CQDMEM1 CQDMEM2 CQDPLT CSHEAR CTWIST CIS2D8 CTRAPRG "
    "CQUADX CQUADX4 CQUADX8 CPLSTN4 CPLSTN8 CPLSTS4 CPLSTS8 CQUAD4K",
    "tetrahedron": "CTETRA",
    "pyramid": "CPYRAM CPYRA",
    "prism": "CPENTA CWEDGE",
    "hexahedron": "CHEXA CHEXA1 CHEXA2 CIHEX1 CIHEX2 CIHEX3",
}
SHAPES = {name: shape for shape, names in ELEMENTS.items() for name in names.split()}
# Most elements list their number, a property and their corners. Some have no property, or nodes between the corners.
CORNER_FIELDS = {name: list(range(2, 2 + CORNERS[shape])) for name, shape in SHAPES.items()}
CORNER_FIELDS |= {name: [2, 4, 6] for name in ("CTRIAX6", "CTRIM6", "CTRPLT1", "CTRSHL")}
CORNER_FIELDS |= {"CTRIARG": [1, 2, 3], "CTRAPRG": [1, 2, 3, 4]}
CORNER_FIELDS |= {"CIHEX2": [2, 4, 6, 8, 14, 16, 18, 20], "CIHEX3": [2, 5, 8, 11, 22, 25, 28, 31]}
SYSTEMS = ("CORD1R", "CORD1C", "CORD1S", "CORD2R", "CORD2C", "CORD2S")
READ = {*SHAPES, *SYSTEMS, "GRID", "GRDSET"}
PARTS = re.compile(r"(BEGIN|SELOC|SEMPLN|INSTNCE|RELOC)\b")  # what divides a model into parts, or moves them
# The families of shells and solids, then fluids, acoustic and aerodynamic panels, and generated elements.
WITH_AREA = (
    r"C(TR[IAMPBS]|TWIST|QUAD|QD|SHEAR|PLST|[TQ]PSTN|[TQ]AXI|TET|PYR|PENT|WEDGE|I?HEX|IF[QHP]|IS[23]D|GASK"
    r"|F(HEX|TET|WEDGE|LUID[34])|AXIF[34]|SLOT|HAC|AABSF|AERO|GEN)"
)
GEOMETRY = re.compile(rf"(GRID|GRDSET|CORD[12][RCS])\b|{PARTS.pattern}|{WITH_AREA}")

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
    model = Model()
    for card in read_cards(path, GEOMETRY):
        try:
            model.add(card)
        except MeshError as fault:
            label = card.fields[0] if card.fields else ""
            start = f"{card.name} {label.strip()}" if card.name.isalnum() else card.name + label.rstrip()
            raise MeshError(f"Its card `{start[:50]}` {fault}.") from None
    warn_of_elements(model.unknown)
    if not model.grids:
        raise MeshError("It has no GRID cards.")
    return model.surface()


@dataclass
class Model:
    """What the cards have said of the geometry."""

    grids: array = field(default_factory=lambda: array("d"))  # a number, a system and three coordinates for each
    elements: dict[str, array] = field(default_factory=lambda: defaultdict(lambda: array("d")))  # by shape
    systems: dict[float, System] = field(default_factory=dict)
    default_system: float = 0.0
    unknown: Counter[str] = field(default_factory=Counter)

    def add(self, card: Card) -> None:
        """Take in a card. A complaint is the rest of a sentence about it."""
        name = card.name
        if name in SHAPES:
            fields = card.first(CORNER_FIELDS[name][-1] + 1)
            self.elements[SHAPES[name]].extend(_integers([fields[0], *(fields[k] for k in CORNER_FIELDS[name])]))
        elif name == "GRID":
            tag, system, *coordinates = card.first(5)
            self.grids.extend([*_integers([tag]), number(system, DEFAULT), *map(number, coordinates)])
        elif name == "GRDSET":
            self.default_system = number(card.first(2)[1])
        elif name in SYSTEMS:
            self._add_systems(card)
        elif name.split()[0] in READ:
            raise MeshError("needs commas between its fields, or columns of 8 or 16 letters")
        elif PARTS.match(name):
            raise MeshError("is not read, and the mesh would be wrong without it. Export a flat model")
        else:
            self.unknown[name] += 1

    def _add_systems(self, card: Card) -> None:
        if card.name.startswith("CORD2"):
            definitions = [card.first(11)]
        else:  # which has room for two
            fields = card.first(8)
            definitions = [each for each in (fields[:4], fields[4:]) if each[0].strip()]
        for tag, *numbers in definitions:
            system = System(card.name, [*map(number, numbers)])
            if self.systems.setdefault(number(tag), system) != system:
                raise MeshError("differs from an earlier coordinate system with that number")

    def surface(self) -> PolygonMesh:
        """Return the mesh in the basic system."""
        table = np.array(self.grids).reshape(-1, 5)
        tables = {shape: whole(np.array(rows)).reshape(-1, 1 + CORNERS[shape]) for shape, rows in self.elements.items()}
        check_count(max(len(table), sum(map(len, tables.values()))), "grid points or elements")
        systems = np.where(table[:, 1] == DEFAULT, self.default_system, table[:, 1])
        grids = Grids(whole(table[:, 0]), systems, table[:, 2:])
        with np.errstate(all="ignore"):  # `Mesh` refuses coordinates that are not finite
            vertices = Systems(self.systems, grids).places(np.arange(len(table)))
        nodes = Tags.of_nodes(grids.tags, vertices)
        blocks = [(shape, nodes.rows(rows[:, 1:])) for shape, rows in tables.items()]
        numbers = np.concatenate([nodes.tags[:0], *(rows[:, 0] for rows in tables.values())])
        return surface_of(vertices, blocks, {"node_id": nodes.tags}, {"element_id": numbers})


def _integers(fields: list[str]) -> list[int]:
    try:
        return [*map(int, fields)]
    except ValueError:
        words = [field.strip() for field in fields]
        raise MeshError(f"needs whole numbers for itself and any corners, but has {words!s:.100}") from None
