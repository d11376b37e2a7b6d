"""The surface of a finite-element mesh, whose cells have their corners first, in the order of Gmsh and Medit."""

from collections.abc import Mapping

import numpy as np

from ...basics.arrays import Array
from ...basics.groups import first_equal_rows
from ...errors import MeshError
from .faces import PolygonMesh

CORNERS = {"triangle": 3, "quadrangle": 4, "tetrahedron": 4, "pyramid": 5, "prism": 6, "hexahedron": 8}
SIDES = {  # anticlockwise from outside
    "tetrahedron": [[0, 2, 1], [0, 1, 3], [1, 2, 3], [0, 3, 2]],
    "pyramid": [[0, 3, 2, 1], [0, 1, 4], [1, 2, 4], [2, 3, 4], [3, 0, 4]],
    "prism": [[0, 2, 1], [3, 4, 5], [0, 1, 4, 3], [1, 2, 5, 4], [2, 0, 3, 5]],
    "hexahedron": [[0, 3, 2, 1], [4, 5, 6, 7], [0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7]],
}


def surface_of(
    vertices: Array,
    blocks: list[tuple[str, Array]],
    point_data: dict[str, Array],
    cell_data: Mapping[str, Array] | None = None,
) -> PolygonMesh:
    """Return the boundary of the solid cells, and the flat cells that are no part of a solid.

    A block is a shape and the corners of its cells. A cell that is listed twice counts once. `cell_data` has a row
    for each cell, block after block, and a side of a solid takes that solid's row.
    """
    sides, flats, in_solid = [np.empty((0, 5), int)], [], np.zeros(len(vertices), bool)
    ends = np.cumsum([len(cells) for _, cells in blocks], dtype=int)
    for shape in dict.fromkeys(shape for shape, _ in blocks):
        chosen = [(cells, end) for (each, cells), end in zip(blocks, ends, strict=True) if each == shape]
        cells = np.concatenate([cells for cells, _ in chosen])
        rows = np.concatenate([np.arange(end - len(cells), end) for cells, end in chosen])
        if ((cells < 0) | (cells >= len(vertices))).any():
            raise MeshError(f"A {shape} uses a vertex that is not one of the {len(vertices)}.")
        is_first = first_equal_rows(np.sort(cells)) == np.arange(len(cells))
        cells, rows = cells[is_first], rows[is_first]
        if shape in SIDES:
            sides += [_padded(cells[:, side], rows) for side in SIDES[shape]]
            in_solid[cells] = True
        else:
            flats.append((cells, rows))
    # Flat cells on a solid's vertices mark parts of its boundary, or walls inside.
    shells = [_padded(cells, rows)[~in_solid[cells].all(axis=1)] for cells, rows in flats]
    table = np.concatenate([_unshared(np.concatenate(sides)), *shells])
    polygons, on_faces = table[:, :4], {name: array[table[:, 4]] for name, array in (cell_data or {}).items()}
    return PolygonMesh(vertices, (polygons >= 0).sum(axis=1), polygons[polygons >= 0], point_data, on_faces)


def _padded(polygons: Array, rows: Array) -> Array:
    """Return four corners, the last -1 for a triangle, and then the cell's row."""
    return np.column_stack([polygons, np.full((len(polygons), 4 - polygons.shape[1]), -1), rows])


def _unshared(sides: Array) -> Array:
    """A collapsed cell repeats corners, so sides are compared as sets."""
    keys = np.sort(sides[:, :4])
    keys[:, 1:][keys[:, 1:] == keys[:, :-1]] = -1
    keys.sort()
    first = first_equal_rows(keys)
    return sides[(np.bincount(first)[first] == 1) & (keys[:, 1] >= 0)]
