"""The surface of a finite-element mesh, whose cells have their corners first, in the order of Gmsh and Medit."""

from collections.abc import Iterator, Mapping

import numpy as np

from ...basics.arrays import Array
from ...basics.groups import first_equal_rows, grouped
from ...errors import MeshError
from .faces import Cells, PolygonMesh
from .shells import are_shells, solids_at_vertices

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
    """Return the boundary of the solid cells, and the flat cells that do not lie on a solid.

    A block is a shape and the corners of its cells. A cell that is listed twice counts once. `cell_data` has a row
    for each cell, block after block, and a side of a solid takes that solid's row. Where that is NaN, it takes the row
    of a flat cell that marks the side.
    """
    cells = _distinct(Cells(blocks, cell_data or {}), len(vertices))
    sides, flats, solids = [np.empty((0, 5), int)], [], []
    for shape, corners, rows in by_shape(cells.blocks):
        if shape in SIDES:
            sides += [_padded(corners[:, side], rows) for side in SIDES[shape]]
            solids.append(corners)
        else:
            flats.append((corners, rows))
    shells = _shells(flats, solids, len(vertices)) if solids and flats else flats
    table = np.concatenate([_unshared(np.concatenate(sides)), *(_padded(*shell) for shell in shells)])
    polygons = table[:, :4]
    on_faces = {name: array[table[:, 4]] for name, array in cells.data.items()}
    if solids and flats and any(array.dtype.kind == "f" for array in cells.data.values()):
        both = np.concatenate([table, *(_padded(*flat) for flat in flats)])
        first = first_equal_rows(np.sort(both[:, :4]))
        on_faces = {name: _filled(array[both[:, 4]], first)[: len(table)] for name, array in cells.data.items()}
    return PolygonMesh(vertices, (polygons >= 0).sum(axis=1), polygons[polygons >= 0], point_data, on_faces, cells)


def by_shape(blocks: list[tuple[str, Array]]) -> Iterator[tuple[str, Array, Array]]:
    """Yield each shape with the corners of all its cells, and with their rows."""
    ends = np.cumsum([len(corners) for _, corners in blocks], dtype=int)
    for shape, chosen in grouped([shape for shape, _ in blocks]).items():
        corners = np.concatenate([blocks[k][1] for k in chosen])
        rows = np.concatenate([np.arange(ends[k] - len(blocks[k][1]), ends[k]) for k in chosen])
        yield shape, corners, rows


def _distinct(cells: Cells, vertex_count: int) -> Cells:
    """Keep the first of the cells that have the same corners. It takes the values that only the others have."""
    first = np.arange(sum(len(corners) for _, corners in cells.blocks))
    for shape, corners, rows in by_shape(cells.blocks):
        if ((corners < 0) | (corners >= vertex_count)).any():
            raise MeshError(f"A {shape} uses a vertex that is not one of the {vertex_count}.")
        first[rows] = rows[first_equal_rows(np.sort(corners))]
    is_first = first == np.arange(len(first))
    if is_first.all():
        return cells
    blocks, start = [], 0
    for shape, corners in cells.blocks:
        blocks.append((shape, corners[is_first[start : start + len(corners)]]))
        start += len(corners)
    return Cells(blocks, {name: _filled(array, first)[is_first] for name, array in cells.data.items()})


def _filled(values: Array, first: Array) -> Array:
    """Give each row `first[i]` that has no value the value of row `i`."""
    if values.dtype.kind != "f":
        return values
    is_missing = np.asarray(np.isnan(values).all(axis=tuple(range(1, values.ndim))))
    givers = np.flatnonzero(is_missing[first] & ~is_missing)
    filled = values.copy()
    filled[first[givers]] = values[givers]
    return filled


def _shells(flats: list[tuple[Array, Array]], solids: list[Array], vertex_count: int) -> list[tuple[Array, Array]]:
    sizes = np.concatenate([np.full(len(corners), corners.shape[1]) for corners in solids])
    at_vertices = solids_at_vertices(sizes, np.concatenate([corners.ravel() for corners in solids]), vertex_count)
    shells = []
    for corners, rows in flats:
        is_shell = are_shells(corners, at_vertices)
        shells.append((corners[is_shell], rows[is_shell]))
    return shells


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
