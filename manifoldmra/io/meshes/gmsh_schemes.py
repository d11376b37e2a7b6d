"""Gmsh's interpolation schemes: the polynomials of which a view's numbers are the coefficients."""

from contextlib import suppress

import numpy as np

from ...basics.arrays import Array
from ...errors import MeshError
from ..text import decoded
from .cells import CORNERS
from .cursor import Cursor

SQUARE, TRIANGLE = [(-1, -1), (1, -1), (1, 1), (-1, 1)], [(0, 0), (1, 0), (0, 1)]
TOPOLOGIES = {3: "triangle", 4: "quadrangle", 5: "tetrahedron", 6: "pyramid", 7: "prism", 8: "hexahedron"}
REFERENCE_CORNERS = {
    "triangle": [(u, v, 0) for u, v in TRIANGLE],
    "quadrangle": [(u, v, 0) for u, v in SQUARE],
    "tetrahedron": [*((u, v, 0) for u, v in TRIANGLE), (0, 0, 1)],
    "prism": [(u, v, w) for w in (-1, 1) for u, v in TRIANGLE],
    "hexahedron": [(u, v, w) for w in (-1, 1) for u, v in SQUARE],
}


def read_schemes(sections: list[tuple[str, bytes]]) -> dict[str, dict[str, Array]]:
    """Return by name and shape the value of each function at each corner, with a row for each corner."""
    schemes: dict[str, dict[str, Array]] = {}
    for body in (body for section, body in sections if section == "InterpolationScheme"):
        name, _, numbers = body.lstrip().partition(b"\n")
        with suppress(MeshError, ValueError):  # its views are then named as unread
            schemes.setdefault(decoded(name).strip().strip('"'), {}).update(_scheme(Cursor(numbers, None)))
    return schemes


def _scheme(cursor: Cursor) -> dict[str, Array]:
    shapes = {}
    for _ in range(cursor.one("i4")):
        shape = TOPOLOGIES.get(cursor.one("i4"))
        coefficients, exponents, *_ = [_matrix(cursor) for _ in range(cursor.one("i4"))]
        if shape == "pyramid":  # whose functions are rational, and belong to its nodes
            shapes[shape] = np.eye(CORNERS[shape], len(coefficients))
        elif shape:
            corners = np.array(REFERENCE_CORNERS[shape], float)[:, None, : exponents.shape[1]]
            with np.errstate(all="ignore"):
                shapes[shape] = (corners**exponents).prod(axis=2) @ coefficients.T
    return shapes


def _matrix(cursor: Cursor) -> Array:
    rows, columns = cursor.take("i4", 2).tolist()
    if min(rows, columns) < 1:
        raise MeshError("A matrix is empty.")
    return cursor.take("f8", rows * columns).reshape(rows, columns)
