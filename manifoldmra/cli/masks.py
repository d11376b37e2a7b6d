"""The part of a mesh that --mask names."""

from pathlib import Path

import numpy as np

from ..basics.arrays import Array
from ..errors import InputError
from ..io.files import readable
from ..io.meshes.overlays import read_overlay
from ..surfaces.masked import MaskedMesh
from ..surfaces.mesh import Mesh
from ..surfaces.surface import Surface


def masked(surface: Surface | None, name: str, overlay: dict[str, Array] | None) -> Mesh:
    """The name is that of an array of the mesh or of its overlay, or else of a file with one for the vertices."""
    if not isinstance(surface, Mesh):
        raise InputError("--mask takes a part of a mesh. On the sphere or a box, --region chooses the grid.")
    on_vertices = surface.point_data | (overlay or {})
    if name in on_vertices or name in surface.cell_data:
        return MaskedMesh.of(surface, name, (surface.cell_data | on_vertices)[name], name not in on_vertices)
    if not Path(name).is_file():
        arrays = ", ".join([*on_vertices, *surface.cell_data]) or "none"
        raise InputError(f"The mask {name!r} is no file, and none of the mesh's arrays: {arrays}.")
    return MaskedMesh.of(surface, name, _in_file(Path(name), len(surface.vertices)), on_faces=False)


def _in_file(path: Path, vertices: int) -> Array:
    if path.suffix.lower() == ".label":
        return _freesurfer_label(path, vertices)
    arrays = read_overlay(path, vertices, chosen=[path.name])  # labels are fine here, so none is chosen
    if not arrays or len(arrays) > 1:
        raise InputError(
            f"A file for --mask has one number for each vertex, as GIFTI or FreeSurfer's do, unlike {path}."
        )
    return next(iter(arrays.values()))


def _freesurfer_label(path: Path, vertices: int) -> Array:
    """After a comment and a count, each line begins with the number of a vertex."""
    try:
        count, *numbers = (
            int(line.split()[0]) for line in readable(path).read_bytes().splitlines()[1:] if line.strip()
        )
    except ValueError:
        raise InputError(f"{path} is no FreeSurfer label: a line does not begin with a whole number.") from None
    if count != len(numbers) or not all(0 <= number < vertices for number in numbers):
        raise InputError(f"{path} is cut short, or is no label for a mesh of {vertices:,} vertices.")
    return np.isin(np.arange(vertices), numbers)
