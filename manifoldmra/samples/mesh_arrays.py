"""Which arrays of a mesh are samples."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from ..basics.arrays import Array
from ..basics.columns import role, words
from ..errors import InputError, warn
from .meaning import is_identifier, is_label

DESCRIPTIVE = re.compile(
    r"(vtk|pyvista).*|((point|cell|face|vertex|surface)_?)?normals?(_[xyz])?|n[xyz]|tangents|t_?coords?"
    r"|texture_?([uv]|coordinates)|texcoord.*|rgba?|colou?rs?|(diffuse_)?(red|green|blue)",
    re.IGNORECASE,
)


def describes_mesh(name: str, array: Array) -> bool:
    """Tell normals, colours, ids and the like, which are fitted only if they are named."""
    if name.lower() == "alpha":
        return array.dtype == np.uint8
    is_id = array.dtype.kind in "iuf" and array.size == len(array) and is_identifier(name, array.ravel())
    return bool(DESCRIPTIVE.fullmatch(name)) or name.endswith(("Id", "Ids", "_given")) or is_id


def components(arrays: Mapping[str, Array]) -> dict[str, list[str]]:
    """Return the names of the columns that each array has in a table."""
    widths = {name: array[:1].size for name, array in arrays.items()}
    return {name: [name] if width == 1 else [f"{name}_{k}" for k in range(width)] for name, width in widths.items()}


def expanded(wanted: Sequence[str], arrays: Mapping[str, Array]) -> list[str]:
    """Put the components of an array in the place of its name."""
    columns = components(arrays)
    return [column for name in wanted for column in columns.get(name, [name])]


def vectors_among(names: Sequence[str], arrays: Mapping[str, Array]) -> dict[str, list[str]]:
    """Return the arrays of several components that are fitted whole."""
    return {name: parts for name, parts in components(arrays).items() if len(parts) > 1 and set(parts) <= set(names)}


def are_on_faces(wanted: Sequence[str], on_vertices: Mapping[str, Array], on_faces: Mapping[str, Array]) -> bool:
    """Tell where the samples are. The vertices come first, if they have what is wanted or anything measured."""
    if wanted:
        is_on = [[_has(arrays, name) for name in wanted] for arrays in (on_vertices, on_faces)]
        if not all(is_on[0]) and not all(is_on[1]) and all(np.any(is_on, axis=0)):
            raise InputError(f"Of {', '.join(wanted)}, some are on the vertices and some on the faces. Fit them apart.")
        return not all(is_on[0]) and all(is_on[1])
    at_vertices, at_faces = _measured(on_vertices), [name for name in _measured(on_faces) if name not in on_vertices]
    at_faces = [name for name in at_faces if not is_label(name, on_faces[name])]
    if at_vertices and at_faces:
        warn(f"The values on the vertices are fitted, not {', '.join(at_faces[:5])} on the faces. --value fits those.")
    return bool(at_faces) and not at_vertices


def unasked(arrays: Mapping[str, Array], on_faces: bool) -> list[str]:
    """Return the columns that are not fitted unless they are named."""
    aside = [name for name, array in arrays.items() if describes_mesh(name, array) or (on_faces and _is_size(name))]
    return expanded(aside, arrays)


def _has(arrays: Mapping[str, Array], wanted: str) -> bool:
    return any(wanted.lower() in map(str.lower, [name, *columns]) for name, columns in components(arrays).items())


def _measured(arrays: Mapping[str, Array]) -> list[str]:
    numeric = {name: array for name, array in arrays.items() if array.dtype.kind in "iuf" and not role(name)}
    return [name for name, array in numeric.items() if not describes_mesh(name, array) and not _is_size(name)]


def _is_size(name: str) -> bool:
    return words(name) in (["area"], ["length"], ["volume"], ["cell", "area"], ["face", "area"])
