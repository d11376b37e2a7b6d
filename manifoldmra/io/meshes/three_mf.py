"""3MF: a zip archive of models, whose build places objects that are meshes or consist of other objects."""

import lzma
import posixpath
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from urllib.parse import unquote
from xml.parsers import expat
from zipfile import ZipFile, is_zipfile

import numpy as np

from ...basics.arrays import Array
from ...errors import MeshError, warn
from ..archives import checked_zip
from .faces import PolygonMesh
from .frames import assembled
from .three_mf_model import Model, Use, parse

MOST_USES = 200_000  # a few objects that each hold the next twice would never end


def read_3mf(path: Path) -> PolygonMesh:
    """Read what the build shows, in the unit of the root model."""
    if not is_zipfile(path):
        raise MeshError("It is cut short, or no zip archive, as 3MF files are.")
    try:
        with checked_zip(path) as archive, np.errstate(all="ignore"):  # `Mesh` refuses what is not finite
            package = Package(archive)
            uses = list(islice(package.placed(package.root.build, package.root, np.eye(4), ()), MOST_USES + 1))
            if len(uses) > MOST_USES:
                raise MeshError(f"It places objects again and again, and the limit is {MOST_USES:,} times.")
            if not (parts := [(mesh, frame) for mesh, frame in uses if mesh is not None]):
                raise MeshError("Its build has no mesh.")
            mesh = assembled(parts)
            is_mirrored = np.linalg.det([frame for _, frame in parts]) < 0
    except (expat.ExpatError, lzma.LZMAError) as fault:
        raise MeshError(f"A part of it is cut short, or no XML ({fault}).") from None
    if package.has_other:
        warn(f"{path.name} has objects of the type `other`, such as a slicer's modifiers. They are not read.")
    faces, turned = mesh.corners.reshape(-1, 3), np.repeat(is_mirrored, [len(part.sizes) for part, _ in parts])
    return PolygonMesh.of_triangles(mesh.vertices, np.where(turned[:, None], faces[:, ::-1], faces), {})


class Package:
    """The models of an archive, each read when it is first needed."""

    def __init__(self, archive: ZipFile) -> None:
        self._archive, self._models, self.has_other = archive, dict[str, Model](), False
        self._members = {_key(name): name for name in archive.namelist()}
        self.root = self._model(self._root_name())

    def placed(
        self, uses: list[Use], model: Model, outer: Array, ancestors: tuple[tuple[Model, str], ...]
    ) -> Iterator[tuple[PolygonMesh | None, Array]]:
        """Yield each use of an object: its mesh if it has one, and its frame in the build. Its components follow."""
        for use in uses:
            home = self._model(use.path) if use.path else model
            if use.number not in home.objects:
                raise MeshError(f"It refers to the object {use.number!r:.20}, which it does not have.")
            if (home, use.number) in ancestors:
                raise MeshError(f"Its object {use.number:.20} is a component of itself.")
            thing, scale = home.objects[use.number], home.unit / model.unit
            frame = outer @ use.frame @ np.diag([scale, scale, scale, 1])
            self.has_other |= thing.is_other
            yield None if thing.is_other else thing.mesh, frame
            if not thing.is_other:
                yield from self.placed(thing.components, home, frame, (*ancestors, (home, use.number)))

    def _root_name(self) -> str:
        targets = []

        def start(_: str, attributes: dict[str, str]) -> None:
            if attributes.get("Type", "").endswith("/3dmodel"):
                targets.append(attributes.get("Target", ""))

        if "/_rels/.rels" in self._members:
            with self._archive.open(self._members["/_rels/.rels"]) as file:
                parse(file, start)
        return targets[0] if targets else "/3D/3dmodel.model"

    def _model(self, name: str) -> Model:
        if (key := _key(name)) not in self._models:
            if key not in self._members:
                raise MeshError(f"It lacks its model {name!r:.80}.")
            with self._archive.open(self._members[key]) as file:
                self._models[key] = Model(file)
        return self._models[key]


def _key(name: str) -> str:
    """The names of parts are URIs, and letter case does not tell them apart."""
    return posixpath.normpath("/" + unquote(name).replace("\\", "/").lstrip("/")).lower()
