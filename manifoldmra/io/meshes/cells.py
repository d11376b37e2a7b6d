"""The surface of a finite-element mesh, whose cells have their corners first, in the order of Gmsh and Medit."""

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


def surface_of(vertices: Array, blocks: list[tuple[str, Array]], point_data: dict[str, Array]) -> PolygonMesh:
    """Return the boundary of the solid cells, and the flat cells that are no part of a solid.

    A block is a shape and the corners of its cells. A cell that is listed twice counts once.
    """
    sides, flats, in_solid = [], [], np.zeros(len(vertices), bool)
    for shape in dict.fromkeys(shape for shape, _ in blocks):
        cells = np.concatenate([cells for each, cells in blocks if each == shape])
        if ((cells < 0) | (cells >= len(vertices))).any():
            raise MeshError(f"A {shape} uses a vertex that is not one of the {len(vertices)}.")
        cells = cells[first_equal_rows(np.sort(cells)) == np.arange(len(cells))]
        if shape in SIDES:
            sides += [_padded(cells[:, side]) for side in SIDES[shape]]
            in_solid[cells] = True
        else:
            flats.append(cells)
    # Flat cells on a solid's vertices mark parts of its boundary, or walls inside.
    shells = [_padded(cells[~in_solid[cells].all(axis=1)]) for cells in flats]
    polygons = np.concatenate([_unshared(np.concatenate([np.empty((0, 4), int), *sides])), *shells])
    return PolygonMesh(vertices, (polygons >= 0).sum(axis=1), polygons[polygons >= 0], point_data)


def _padded(polygons: Array) -> Array:
    return np.pad(polygons, ((0, 0), (0, 4 - polygons.shape[1])), constant_values=-1)


def _unshared(sides: Array) -> Array:
    """A collapsed cell repeats corners, so sides are compared as sets."""
    keys = np.sort(sides)
    keys[:, 1:][keys[:, 1:] == keys[:, :-1]] = -1
    keys.sort()
    first = first_equal_rows(keys)
    return sides[(np.bincount(first)[first] == 1) & (keys[:, 1] >= 0)]
