"""Quadrature on a patch of a mesh.

The metric jumps from face to face, and the splines from cell to cell. But a line of constant u or v is
straight in the flat quad, so faces can be clipped to cells exactly, and each piece gets a Gauss rule.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from scipy.special import roots_jacobi

from ...basics.arrays import Array
from ...basics.compiled import inner, kernel
from ..surface import Nodes, Places
from .quads import from_square, lift, to_square

MOST_CORNERS = 16  # each of eight cuts can add one to a triangle's


def clipped_nodes(patch: int, quad: Array, flat: Array, points: Array, breaks: Sequence[Array], order: int) -> Nodes:
    """Return a rule over a grid of cells in a quad, given the flat and the true corners of the faces near it."""
    room = len(flat) + 8 * len(breaks[0]) * len(breaks[1])
    while True:
        labels, shapes = np.empty((room, 3), np.int64), np.empty((room, 3, 2))
        count = _clip_faces(quad, flat, breaks[0], breaks[1], order, labels, shapes)
        if count <= room:
            break
        room = count
    by_cell = np.argsort(labels[:count, 0], kind="stable")
    total = int((labels[:count, 2] ** 2).sum())
    places = Places(np.full(total, patch), np.empty((total, 2)))
    nodes = Nodes(places, np.empty(total), np.empty((total, 3)), np.empty((total, 2, 3)))
    _place_nodes(quad, flat, points, labels[by_cell], shapes[by_cell], _rules(order), places.coordinates, *nodes[1:])
    return nodes


@cache
def _rules(order: int) -> Array:
    """Return, for each n up to `order`, the n² rows (s, t, weight) of Gauss's rule collapsed onto a triangle."""
    rules = np.zeros((order + 1, order**2, 3))
    for n in range(1, order + 1):
        (x, x_weights), (y, y_weights) = roots_jacobi(n, 1, 0), roots_jacobi(n, 0, 0)
        s, t = np.repeat((1 + x) / 2, n), np.outer(1 - x, 1 + y).ravel() / 4
        rules[n, : n * n] = np.column_stack([s, t, np.outer(x_weights, y_weights).ravel() / 4])
    return rules


@kernel
def _clip_faces(quad: Array, flat: Array, us: Array, vs: Array, order: int, labels: Array, shapes: Array) -> int:
    """List triangles that each lie in one face and one cell, and count them, even if there is no room.

    A label is (cell, face, order of the rule). A shape is in the face's own coordinates (s, t),
    so the areas add up to the face's however small its flat image is.
    """
    # A polygon has rows (s, t, x, y).
    whole, strip, piece, spare = np.empty((4, MOST_CORNERS, 4))
    along_u, along_v, three = np.intp(0), np.intp(1), np.intp(3)  # each plain constant would compile `_between` anew
    count = 0
    for face in range(len(flat)):
        cell, span = _holding_cell(quad, flat, face, us, vs)
        if cell >= 0:
            if count < len(labels):
                labels[count, 0], labels[count, 1], labels[count, 2] = cell, face, _needed(order, span)
                for corner in range(3):
                    shapes[count, corner, 0], shapes[count, corner, 1] = corner == 1, corner == 2
            count += 1
            continue
        for corner in range(3):
            whole[corner, 0], whole[corner, 1] = corner == 1, corner == 2
            whole[corner, 2], whole[corner, 3] = flat[face, corner, 0], flat[face, corner, 1]
        size = _between(quad, along_u, us[0], us[-1] if us[-1] < 1 else -1.0, whole, three, whole, spare)
        size = _between(quad, along_v, vs[0], vs[-1] if vs[-1] < 1 else -1.0, whole, size, whole, spare)
        if size < 3:
            continue
        u_low, u_high, v_low, v_high = 1.0, 0.0, 1.0, 0.0
        for corner in range(size):
            u, v = to_square(quad, whole[corner, 2], whole[corner, 3])
            u_low, u_high, v_low, v_high = min(u_low, u), max(u_high, u), min(v_low, v), max(v_high, v)
        i_low, i_high, j_low, j_high = _cell(us, u_low), _cell(us, u_high), _cell(vs, v_low), _cell(vs, v_high)
        for i in range(i_low, i_high + 1):
            low, high = us[i] if i > i_low else -1.0, us[i + 1] if i < i_high else -1.0
            strip_size = _between(quad, along_u, low, high, whole, size, strip, spare)
            for j in range(j_low, j_high + 1):
                low, high = vs[j] if j > j_low else -1.0, vs[j + 1] if j < j_high else -1.0
                piece_size = _between(quad, along_v, low, high, strip, strip_size, piece, spare)
                span = max((u_high - u_low) / (us[i + 1] - us[i]), (v_high - v_low) / (vs[j + 1] - vs[j]))
                needed = _needed(order, span)
                for fan in range(1, piece_size - 1):
                    if count < len(labels):
                        labels[count, 0], labels[count, 1], labels[count, 2] = i * len(vs) + j, face, needed
                        for axis in range(2):
                            shapes[count, 0, axis] = piece[0, axis]
                            shapes[count, 1, axis] = piece[fan, axis] - piece[0, axis]
                            shapes[count, 2, axis] = piece[fan + 1, axis] - piece[0, axis]
                    count += 1
    return count


@inner
def _holding_cell(quad: Array, flat: Array, face: int, us: Array, vs: Array) -> tuple[int, float]:
    """Return the cell that holds a whole face, or -1; and the share of its side that the face spans."""
    u_low, u_high, v_low, v_high = 1.0, 0.0, 1.0, 0.0
    for corner in range(3):
        x, y = flat[face, corner, 0], flat[face, corner, 1]
        if quad[1, 1] * x <= quad[1, 0] * y or quad[2, 0] * y <= quad[2, 1] * x:
            return -1, 0.0
        u, v = to_square(quad, x, y)
        u_low, u_high, v_low, v_high = min(u_low, u), max(u_high, u), min(v_low, v), max(v_high, v)
    i, j = _cell(us, u_low), _cell(vs, v_low)
    is_within = us[i] < u_low and u_high < us[i + 1] and vs[j] < v_low and v_high < vs[j + 1]
    span = max((u_high - u_low) / (us[i + 1] - us[i]), (v_high - v_low) / (vs[j + 1] - vs[j]))
    return i * len(vs) + j if is_within else -1, span


@inner
def _needed(order: int, span: float) -> int:
    """A rule of order n errs by about (span / 3)^2n, so small faces need few nodes."""
    return min(int(order * np.log(3.0) / np.log(3 / min(max(span, 1e-9), 1.0))) + 1, order)


@inner
def _cell(breaks: Array, position: float) -> int:
    low, high = 0, len(breaks) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if breaks[middle] <= position else (low, middle)
    return low


@inner
def _between(
    quad: Array, axis: Any, low: float, high: float, polygon: Array, size: Any, kept: Array, spare: Array
) -> int:
    """Keep the part of a polygon where u (axis 0) or v lies between two limits. A negative limit is none."""
    for limit, sign, source, target in ((low, 1.0, polygon, spare), (high, -1.0, spare, kept)):
        x0, y0 = from_square(quad, 0.0, limit) if axis else from_square(quad, limit, 1.0)
        x1, y1 = from_square(quad, 1.0, limit) if axis else from_square(quad, limit, 0.0)
        count = 0
        for corner in range(size):
            after = corner + 1 if corner + 1 < size else 0
            here = sign * ((x1 - x0) * (source[corner, 3] - y0) - (y1 - y0) * (source[corner, 2] - x0))
            there = sign * ((x1 - x0) * (source[after, 3] - y0) - (y1 - y0) * (source[after, 2] - x0))
            if (limit < 0 or here >= 0) and count < MOST_CORNERS:
                for column in range(4):
                    target[count, column] = source[corner, column]
                count += 1
            if limit >= 0 and here * there < 0 and count < MOST_CORNERS:
                for column in range(4):
                    step = source[after, column] - source[corner, column]
                    target[count, column] = source[corner, column] + here / (here - there) * step
                count += 1
        size = count
    return size


@kernel
def _place_nodes(
    quad: Array,
    flat: Array,
    corners: Array,
    labels: Array,
    shapes: Array,
    rules: Array,
    coordinates: Array,
    weights: Array,
    points: Array,
    tangents: Array,
) -> None:
    node = 0
    for piece in range(len(labels)):
        face_flat, face, shape = flat[labels[piece, 1]], corners[labels[piece, 1]], shapes[piece]
        square = 0.0
        for c in range(3):
            a, b = (c + 1) % 3, (c + 2) % 3
            square += (
                (face[1, a] - face[0, a]) * (face[2, b] - face[0, b])
                - (face[1, b] - face[0, b]) * (face[2, a] - face[0, a])
            ) ** 2
        area = np.sqrt(square) / 2 * abs(shape[1, 0] * shape[2, 1] - shape[1, 1] * shape[2, 0])
        order = labels[piece, 2]
        for k in range(order**2):
            s = shape[0, 0] + rules[order, k, 0] * shape[1, 0] + rules[order, k, 1] * shape[2, 0]
            t = shape[0, 1] + rules[order, k, 0] * shape[1, 1] + rules[order, k, 1] * shape[2, 1]
            x = (1 - s - t) * face_flat[0, 0] + s * face_flat[1, 0] + t * face_flat[2, 0]
            y = (1 - s - t) * face_flat[0, 1] + s * face_flat[1, 1] + t * face_flat[2, 1]
            u, v = to_square(quad, x, y)
            coordinates[node, 0], coordinates[node, 1], weights[node] = u, v, area * rules[order, k, 2]
            for c in range(3):
                points[node, c] = (1 - s - t) * face[0, c] + s * face[1, c] + t * face[2, c]
            lift(quad, face_flat, face, u, v, tangents[node])
            node += 1
