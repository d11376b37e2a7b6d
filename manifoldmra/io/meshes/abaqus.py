"""Abaqus input files: nodes and elements, alone or in parts that instances place."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from ...basics.arrays import Array
from ...errors import MeshError
from .abaqus_elements import NO_SURFACE, count_elements, read_elements, shape_of, type_of
from .abaqus_keywords import Keyword, read_keywords
from .cells import surface_of
from .cursor import whole
from .faces import PolygonMesh, check_count
from .frames import assembled, frame_of, from_cylindrical, moved
from .passed_over import warn_of_elements
from .tags import Tags

NOT_APPLIED = {
    "NGEN",
    "NFILL",
    "NCOPY",
    "NMAP",
    "ELGEN",
    "ELCOPY",
    "IMPERFECTION",
    "IMPORT",
    "SYMMETRICMODELGENERATION",
}
LONGEST_NAME = 80  # Abaqus's own limit


@dataclass
class Part:
    """Nodes and elements that share one numbering."""

    nodes: list[Array] = field(default_factory=list)  # rows of a number, x, y and z
    elements: list[tuple[str, Array]] = field(default_factory=list)
    system: Array = field(default_factory=lambda: np.eye(4))  # of the nodes to come
    unknown: Counter[str] = field(default_factory=Counter)  # elements, by their type

    def add(self, keyword: Keyword) -> None:
        """Take in a keyword, if it bears on the mesh."""
        if keyword.name == "SYSTEM":
            self.system = _system(keyword)
        elif keyword.name == "NODE":
            rows, kind = keyword.table(4), keyword.parameters.get("SYSTEM", "R").upper()[:1]
            if kind not in ("R", "C"):
                raise MeshError(f"It has a *NODE with SYSTEM={kind}, and only R and C are applied.")
            points = from_cylindrical(rows[:, 1:]) if kind == "C" else rows[:, 1:]
            self.nodes.append(np.column_stack([rows[:, 0], moved(points, self.system)]))
        elif keyword.name == "ELEMENT" and not NO_SURFACE.match(kind := type_of(keyword)):
            if known := shape_of(kind):
                shape, nodes = known
                self.elements.append((shape, read_elements(keyword, shape, nodes)))
            else:
                self.unknown[kind] += count_elements(keyword)

    @cached_property
    def size(self) -> int:
        """The count of nodes or of elements, whichever is larger."""
        return max(sum(map(len, self.nodes)), sum(len(rows) for _, rows in self.elements))

    @cached_property
    def surface(self) -> PolygonMesh:
        """Of a node that is defined twice, the last place counts, as in Abaqus."""
        table = np.concatenate([np.empty((0, 4)), *self.nodes])
        table = table[np.sort(len(table) - 1 - np.unique(table[::-1, 0], return_index=True)[1])]
        nodes = Tags(whole(table[:, 0]))
        blocks = [(shape, nodes.rows(rows[:, 1:])) for shape, rows in self.elements]
        numbers = np.concatenate([nodes.tags[:0], *(rows[:, 0] for _, rows in self.elements)])
        return surface_of(table[:, 1:], blocks, {"node_id": nodes.tags}, {"element_id": numbers})


@dataclass
class Instance:
    """A part in its place. An independent instance has a mesh of its own."""

    name: str
    part: Part
    frame: Array = field(default_factory=lambda: np.eye(4))
    own: Part = field(default_factory=Part)

    def surface(self) -> PolygonMesh:
        """Return the mesh before it is placed, with the instance's name on each node and face."""
        part, own = self.part, self.own
        mesh = (Part(part.nodes + own.nodes, part.elements + own.elements) if own.size else part).surface
        assert mesh.cells is not None

        def named(arrays: Mapping[str, Array], ids: str) -> dict[str, Array]:
            return {**arrays, "instance": np.broadcast_to(self.name[:LONGEST_NAME], len(arrays[ids]))}

        return mesh._replace(
            point_data=named(mesh.point_data, "node_id"),
            cell_data=named(mesh.cell_data, "element_id"),
            cells=mesh.cells._replace(data=named(mesh.cells.data, "element_id")),
        )


def read_abaqus(path: Path) -> PolygonMesh:
    """Read the instances in their order, and then the nodes that belong to none, such as reference points."""
    with np.errstate(all="ignore"):  # `Mesh` refuses coordinates that are not finite
        model, instances = _model(path)
        size = model.size + sum(each.part.size + each.own.size for each in instances)
        if not size:
            raise MeshError("It has no *NODE lines, or no instance of them. Other programs' .inp files are not read.")
        check_count(size, "nodes or elements")
        parts = [model, *(part for each in instances for part in (each.part, each.own))]
        warn_of_elements(sum((part.unknown for part in parts), Counter[str]()))
        if not instances:
            return model.surface
        return assembled([(each.surface(), each.frame) for each in [*instances, Instance("", model)]])


def _model(path: Path) -> tuple[Part, list[Instance]]:
    model, parts, instances, unclosed = Part(), dict[str, Instance](), list[Instance](), list[str]()
    current = model
    for keyword in read_keywords(path):
        name = keyword.parameters.get("NAME", "")
        if keyword.name in NOT_APPLIED:
            raise MeshError(
                f"It has *{keyword.name}, which makes or moves nodes or elements and is not applied. "
                "Export the mesh with all of them written out."
            )
        if keyword.name == "PART":
            if name.upper() in parts:
                raise MeshError(f"It has two parts named {name!r:.90}.")
            parts[name.upper()] = Instance(name, current := Part())
        elif keyword.name == "INSTANCE":
            if "INSTANCE" in keyword.parameters or (part := keyword.parameters.get("PART", "").upper()) not in parts:
                raise MeshError(f"Its instance {name!r:.90} is not of a part that the file defines.")
            instances.append(Instance(name, parts[part].part, _placement(keyword), current := Part()))
        elif keyword.name in ("ENDPART", "ENDINSTANCE"):
            current = model
        else:
            current.add(keyword)
        if keyword.name in ("PART", "ASSEMBLY", "INSTANCE"):
            unclosed.append(keyword.name)
        elif unclosed and keyword.name == f"END{unclosed[-1]}":
            unclosed.pop()
    if unclosed:
        raise MeshError(f"It is cut short: a *{unclosed[-1]} has no *END {unclosed[-1]}.")
    return model, instances or list(parts.values())  # meshers write parts without an assembly


def _placement(keyword: Keyword) -> Array:
    """A translation comes first. Then a turn by degrees about the axis from one point to another may follow."""
    rows, frame = keyword.table(7), np.eye(4)
    if len(rows) > 2 or rows[:1, 3:].any():
        raise MeshError("An *INSTANCE needs a translation on its first data line, and any rotation on its second.")
    if len(rows):
        frame[:3, 3] = rows[0, :3]
    if len(rows) == 2 and (angle := np.radians(rows[1, 6])):
        start, axis = rows[1, :3], rows[1, 3:6] - rows[1, :3]
        if not axis.any():
            raise MeshError("An *INSTANCE turns about an axis whose two points are the same.")
        cross = np.cross(np.eye(3), axis / np.linalg.norm(axis))
        frame[:3, :3] += np.sin(angle) * cross + (1 - np.cos(angle)) * cross @ cross
        frame[:3, 3] = start + frame[:3, :3] @ (frame[:3, 3] - start)
    return frame


def _system(keyword: Keyword) -> Array:
    """The origin, perhaps a point on the x axis, and perhaps one in the xy plane. Without that, z stays as it is."""
    rows, sizes = keyword.table(6), keyword.numbers()[1]
    if not len(rows):
        return np.eye(4)
    origin = rows[0, :3]
    along = rows[0, 3:] - origin if sizes[0] > 3 else np.array([1.0, 0, 0])
    if len(rows) > 1:
        return frame_of(origin, along, rows[1, :3] - origin, "a *SYSTEM")
    return frame_of(origin, along * [1, 1, 0], np.cross([0, 0, 1], along), "a *SYSTEM")
