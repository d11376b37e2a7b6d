"""Split the faces of a flat cell along straight lines between its vertices.

Faces stay convex polygons until the end: if each cut made triangles, the next would have twice the edges to cross.
A polygon is a ring of rows in a table of corners.
"""

from typing import NamedTuple

import numpy as np

from ...basics.arrays import Array
from ...basics.compiled import inner, kernel
from ...basics.groups import linked_groups
from .failure import check_growth

ON_LINE, THIN = 2e-6, 2e-3  # a vertex this near to a line lies on it, if it is also within this angle from both ends

VERTEX, FOLLOWER = range(2)  # columns of the corners
VERTICES, CORNERS, SEAMS, NODES = range(4)  # the counts of the rows in use


class Traced(NamedTuple):
    """New vertices come after the old ones."""

    vertices: Array
    faces: Array
    seams: Array
    nodes: Array  # the vertex at each


def traced(vertices: Array, flat: Array, faces: Array, nodes: Array, lines: Array) -> Traced:
    """Take rows (first node, last node, parts). The nodes between the parts are numbered after the given ones."""
    room, table = len(faces) + 1000, np.column_stack([vertices, flat.real, flat.imag])
    rings = np.column_stack([faces.ravel(), np.roll(np.arange(faces.size).reshape(-1, 3), -1, axis=1).ravel()])
    while True:
        points = np.concatenate([table, np.empty((room, table.shape[1]))])
        corners, seams = np.concatenate([rings, np.empty((4 * room, 2), np.int64)]), np.empty((4 * room, 2), np.int64)
        more_nodes = np.r_[nodes, np.zeros((lines[:, 2] - 1).sum(), np.int64)]
        sizes = np.array([len(table), len(rings), 0, len(nodes)])
        if _trace(points, corners, seams, more_nodes, lines, sizes):
            return Traced(
                *_fans(points[: sizes[VERTICES], :-2], corners[: sizes[CORNERS]]), seams[: sizes[SEAMS]], more_nodes
            )
        check_growth(len(faces), room)
        room *= 4


def _fans(vertices: Array, corners: Array) -> tuple[Array, Array]:
    """Return vertices and triangles. A larger polygon gets a centre, since its corners may lie in a row."""
    vertex, follower = corners.T
    polygon = linked_groups(len(corners), np.arange(len(corners)), follower)
    sizes = np.bincount(polygon)
    is_fan = sizes[polygon] > 3
    first = np.flatnonzero(~is_fan & (np.arange(len(corners)) < np.minimum(follower, follower[follower])))
    fan = (np.cumsum(sizes > 3) - 1)[polygon[is_fan]]
    centres = np.column_stack([np.bincount(fan, axis) for axis in vertices[vertex[is_fan]].T]) / sizes[sizes > 3, None]
    whole = np.column_stack([vertex[first], vertex[follower[first]], vertex[follower[follower[first]]]])
    fans = np.column_stack([vertex[is_fan], vertex[follower[is_fan]], len(vertices) + fan])
    return np.concatenate([vertices, centres]), np.concatenate([whole, fans])


@kernel
def _trace(vertices: Array, corners: Array, seams: Array, nodes: Array, lines: Array, sizes: Array) -> bool:
    """Tell whether there was room."""
    frame, halved = np.empty((len(vertices), 2)), np.empty((len(vertices), 3), np.int64)
    for line in range(len(lines)):
        first, last, parts = nodes[lines[line, 0]], nodes[lines[line, 1]], lines[line, 2]
        start = complex(vertices[first, -2], vertices[first, -1])
        step = complex(vertices[last, -2], vertices[last, -1]) - start
        scale, near = 1 / step, ON_LINE / abs(step)
        for vertex in range(sizes[VERTICES]):  # along the line from 0 to 1, and across it
            point = (complex(vertices[vertex, -2], vertices[vertex, -1]) - start) * scale
            is_on = abs(point.imag) < min(near, THIN * min(point.real, 1 - point.real))
            frame[vertex, 0], frame[vertex, 1] = point.real, 0.0 if is_on else point.imag
        frame[first, 0], frame[first, 1], frame[last, 0], frame[last, 1] = 0.0, 0.0, 1.0, 0.0
        for part in range(parts):
            nearest, at = first, part / parts
            for vertex in range(sizes[VERTICES] if part else 0):
                if frame[vertex, 1] == 0 and abs(frame[vertex, 0] - at) < abs(frame[nearest, 0] - at):
                    nearest = vertex
            if not part or abs(frame[nearest, 0] - at) > 1e-3:
                if not (
                    _split_edges(vertices, corners, frame, sizes, at, halved) and _split_rings(corners, frame, sizes)
                ):
                    return False
                nearest = sizes[VERTICES] - 1
            if part:
                nodes[sizes[NODES]] = nearest
                sizes[NODES] += 1
        for corner in range(sizes[CORNERS]):
            a, b = corners[corner, VERTEX], corners[corners[corner, FOLLOWER], VERTEX]
            if _is_on(frame, a) and _is_on(frame, b):
                if sizes[SEAMS] == len(seams):
                    return False
                seams[sizes[SEAMS], 0], seams[sizes[SEAMS], 1] = a, b
                sizes[SEAMS] += 1
    return True


@inner
def _is_on(frame: Array, vertex: int) -> bool:
    return frame[vertex, 1] == 0 and 0 <= frame[vertex, 0] <= 1


@inner
def _split_edges(vertices: Array, corners: Array, frame: Array, sizes: Array, at: float, halved: Array) -> bool:
    """Put a vertex on the edges that cross the line; or if `at` is not 0, on the one on it that passes that point."""
    count = 0
    for corner in range(sizes[CORNERS]):
        a, b = corners[corner, VERTEX], corners[corners[corner, FOLLOWER], VERTEX]
        low, high = min(a, b), max(a, b)
        if at and (frame[a, 1] != 0 or frame[b, 1] != 0):
            continue
        p, q = (frame[low, 0] - at, frame[high, 0] - at) if at else (frame[low, 1], frame[high, 1])
        if p * q >= 0:
            continue
        share = p / (p - q)
        along = frame[low, 0] + share * (frame[high, 0] - frame[low, 0])
        if not 0 < along < 1:
            continue
        if sizes[VERTICES] == len(vertices) or sizes[CORNERS] == len(corners):
            return False
        known = count - 1
        while known >= 0 and (halved[known, 0] != low or halved[known, 1] != high):
            known -= 1
        if known < 0:
            known, new = count, sizes[VERTICES]
            halved[count, 0], halved[count, 1], halved[count, 2] = low, high, new
            for column in range(vertices.shape[1]):
                vertices[new, column] = vertices[low, column] + share * (vertices[high, column] - vertices[low, column])
            frame[new, 0], frame[new, 1] = along, 0.0
            count, sizes[VERTICES] = count + 1, new + 1
        corners[sizes[CORNERS], VERTEX], corners[sizes[CORNERS], FOLLOWER] = halved[known, 2], corners[corner, FOLLOWER]
        corners[corner, FOLLOWER] = sizes[CORNERS]
        sizes[CORNERS] += 1
    return True


@inner
def _split_rings(corners: Array, frame: Array, sizes: Array) -> bool:
    """Cut off each run of corners on the left of the line, if its ring has a corner on the right."""
    for start in range(sizes[CORNERS]):
        end = corners[start, FOLLOWER]
        if not _is_on(frame, corners[start, VERTEX]) or frame[corners[end, VERTEX], 1] <= 0:
            continue
        while frame[corners[end, VERTEX], 1] > 0:
            end = corners[end, FOLLOWER]
        right = end
        while right != start and frame[corners[right, VERTEX], 1] >= 0:
            right = corners[right, FOLLOWER]
        if right == start or not _is_on(frame, corners[end, VERTEX]):
            continue
        new = sizes[CORNERS]
        if new + 2 > len(corners):
            return False
        corners[new, VERTEX], corners[new, FOLLOWER] = corners[start, VERTEX], corners[start, FOLLOWER]
        corners[new + 1, VERTEX], corners[new + 1, FOLLOWER] = corners[end, VERTEX], corners[end, FOLLOWER]
        corners[start, FOLLOWER], corners[end, FOLLOWER], sizes[CORNERS] = new + 1, new, new + 2
    return True
