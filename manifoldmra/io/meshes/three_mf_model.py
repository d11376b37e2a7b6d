"""One model of a 3MF archive. Its XML is read as a stream, since a tree would take many times the mesh's memory."""

from array import array
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import IO, NamedTuple
from xml.parsers import expat

import numpy as np

from ...basics.arrays import Array
from ...errors import MeshError
from .cursor import numbers_of
from .faces import PolygonMesh, check_count

MILLIMETRES = {"micron": 1e-3, "millimeter": 1.0, "centimeter": 10.0, "inch": 25.4, "foot": 304.8, "meter": 1e3}
PATH = "http://schemas.microsoft.com/3dmanufacturing/production/2015/06 path"
HARMLESS = ("/core/", "/production/", "/material/", "/slice/", "/trianglesets/")  # they leave the triangles as they are
OTHER_SHAPES = ("beamlattice", "booleanshape", "displacementmesh", "levelset", "mirrormesh")


class Use(NamedTuple):
    """An item of the build, or a component."""

    path: str | None  # of another model
    number: str
    frame: Array


@dataclass
class Object:
    """A mesh, or components."""

    is_other: bool = False
    coordinates: array = field(default_factory=lambda: array("d"))
    corners: array = field(default_factory=lambda: array("q"))
    components: list[Use] = field(default_factory=list)

    @cached_property
    def mesh(self) -> PolygonMesh | None:
        """The triangles, if there are any vertices."""
        vertices, faces = np.array(self.coordinates).reshape(-1, 3), np.array(self.corners).reshape(-1, 3)
        check_count(max(len(vertices), len(faces)), "vertices or faces")
        if ((faces < 0) | (faces >= len(vertices))).any():
            raise MeshError(f"A triangle uses a vertex that is not one of its object's {len(vertices)}.")
        return PolygonMesh.of_triangles(vertices, faces, {}) if len(vertices) else None


class Model:
    """The objects by their numbers, the build, and the unit in millimetres."""

    def __init__(self, file: IO[bytes]) -> None:
        self.objects, self.build, self.unit = dict[str, Object](), list[Use](), 1.0
        self._object, self._prefixes, self._core = Object(), dict[str, str](), ""
        parse(file, self._start, self._prefixes.__setitem__)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        space, _, name = tag.rpartition(" ")
        try:
            if space != self._core and name != "model":
                if name in OTHER_SHAPES:
                    raise MeshError(f"It has a <{name}>, which is not read. Export it as plain triangles.")
            elif name == "triangle":
                self._object.corners.extend((int(attributes["v1"]), int(attributes["v2"]), int(attributes["v3"])))
            elif name == "vertex":
                self._object.coordinates.extend(
                    (float(attributes["x"]), float(attributes["y"]), float(attributes["z"]))
                )
            elif name == "component":
                self._object.components.append(_use(attributes))
            elif name == "item":
                self.build.append(_use(attributes))
            elif name == "object":
                self._object = Object(attributes.get("type") == "other")
                if self.objects.setdefault(attributes["id"].strip(), self._object) is not self._object:
                    raise MeshError(f"It has two objects with the id {attributes['id']!r:.20}.")
            elif name == "model" and not self._core:
                self._core, self.unit = space, MILLIMETRES[attributes.get("unit", "millimeter")]
                self._check_extensions(attributes.get("requiredextensions", "").split())
        except MeshError:
            raise
        except (KeyError, ValueError, OverflowError):
            raise MeshError(f"A <{name}> lacks an attribute, or has a wrong one: {attributes!s:.200}.") from None

    def _check_extensions(self, prefixes: list[str]) -> None:
        for space in (self._prefixes.get(prefix) or prefix for prefix in prefixes):
            if not any(word in space for word in HARMLESS):
                raise MeshError(
                    f"It requires the extension {space:.100}, which is not read. Export it as plain triangles."
                )


def parse(
    file: IO[bytes], start: Callable[[str, dict[str, str]], None], prefix: Callable[[str, str], None] | None = None
) -> None:
    """Call `start` for each element, and `prefix` for each namespace. A name is its namespace, a blank and the rest."""

    def refuse(*_: object) -> None:
        raise MeshError("Its XML has a DOCTYPE, which 3MF forbids.")

    parser = expat.ParserCreate(namespace_separator=" ")
    parser.StartElementHandler, parser.StartNamespaceDeclHandler, parser.StartDoctypeDeclHandler = start, prefix, refuse
    while block := file.read(1 << 20):
        parser.Parse(block)
    parser.Parse(b"", True)


def _use(attributes: dict[str, str]) -> Use:
    frame = np.eye(4)
    if transform := attributes.get("transform", "").strip():
        frame[:3] = numbers_of(transform.encode()).reshape(4, 3).T  # 3MF's matrices act on rows
    return Use(attributes.get(PATH), attributes["objectid"].strip(), frame)
