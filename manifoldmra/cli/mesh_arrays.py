"""Which arrays of a mesh are samples, and the samples on its faces."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..basics.arrays import Array, finite_rows
from ..basics.columns import role, words
from ..errors import InputError, warn
from ..field.field import Field
from ..io.meshes.faces import PolygonMesh
from ..io.tables.frames import frame_of
from ..io.tables.table import Reading, Table
from ..samples.meaning import is_identifier, is_label

DESCRIPTIVE = re.compile(
    r"(vtk|pyvista).*|((point|cell|face|vertex|surface)_?)?normals?(_[xyz])?|n[xyz]|tangents|t_?coords?"
    r"|texture_?([uv]|coordinates)|texcoord.*|rgba?|colou?rs?|(diffuse_)?(red|green|blue)",
    re.IGNORECASE,
)
SAME_AREA = 1e-5  # by which two meshes of one surface may differ, in single precision
RULE = np.array([[4, 1, 1], [1, 4, 1], [1, 1, 4]]) / 6  # exact for quadratics on a triangle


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


class Faces(NamedTuple):
    """The polygons of a file. Each is one sample, at its centroid and with its area for a weight."""

    table: Table
    areas: Array
    corners: Array  # of their triangles
    shares: Array  # of its polygon's area, that each triangle has
    polygon: Array  # of each triangle

    @classmethod
    def of(cls, path: Path, mesh: PolygonMesh, reading: Reading, axes: int) -> "Faces":
        """The table has so many coordinates, and the cell data."""
        corners, polygon, count = (
            mesh.vertices[mesh.triangles()].astype(float),
            mesh.polygon_of_triangle,
            len(mesh.sizes),
        )
        sizes = np.linalg.norm(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]), axis=1) / 2
        areas = np.bincount(polygon, sizes, count)
        shares = sizes / np.where(areas > 0, areas, 1)[polygon]
        centroids = np.column_stack([np.bincount(polygon, shares * x, count) for x in corners.mean(axis=1).T])
        centroids[areas == 0] = corners[0, 0]  # such a face has no weight
        arrays = {name: array for name, array in mesh.cell_data.items() if not role(name)}
        table = Table(path, frame_of({"points": centroids[:, :axes]} | arrays), reading)
        return cls(table, areas, corners[:, :, :axes], shares, polygon)

    def means_of(self, field: Field) -> Array:
        """Return a field's mean over each face."""
        points = np.einsum("qk,tkc->tqc", RULE, self.corners).reshape(-1, self.corners.shape[2])
        values = field._at_places(field.space.surface.nearest_to_all(points)[0])
        means = values.reshape(len(self.polygon), len(RULE), -1).mean(axis=1)
        return np.column_stack([np.bincount(self.polygon, self.shares * own, len(self.areas)) for own in means.T])


def with_integrals_kept(field: Field, faces: Sequence[Faces], values: Array) -> Field:
    """Add the constant that gives each column the faces' integral over them. A value is a face's mean, and a fit takes
    it for that at the centroid, so the constant is of the order of their difference.
    """
    surface, areas = field.space.surface, np.concatenate([own.areas for own in faces])
    centroids = np.concatenate([own.table.frame.iloc[:, : own.corners.shape[2]].to_numpy() for own in faces])
    areas = areas * ~surface.is_masked(centroids)
    weights, given = areas[:, None] * np.isfinite(values), np.where(np.isfinite(values), values, 0)
    if finite_rows(values)[areas > 0].all() and abs(areas.sum() / surface.area - 1) < SAME_AREA:
        shifts = (areas @ given - field.integrate()) / surface.area
    else:
        shifts = (weights * (given - np.concatenate([own.means_of(field) for own in faces]))).sum(axis=0) / weights.sum(
            axis=0
        )
    coefficients = field.coefficients + np.outer(field.space.constant, shifts).reshape(field.coefficients.shape)
    facts: dict[str, Any] = {"names": field.names, "settings": field.settings, "report": field._report}
    return Field(field.space, coefficients, **facts, _uncertainty=field._uncertainty)
