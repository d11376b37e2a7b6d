"""The bilinear map from the unit square onto a convex quad whose corner (0, 0) is the origin."""

import numpy as np

from ...basics.arrays import Array
from ...basics.compiled import inner, kernel


@inner
def from_square(quad: Array, u: float, v: float) -> tuple[float, float]:
    """Return the flat point at (u, v)."""
    a, b, c = (1 - u) * v, u * (1 - v), u * v
    return a * quad[1, 0] + b * quad[2, 0] + c * quad[3, 0], a * quad[1, 1] + b * quad[2, 1] + c * quad[3, 1]


@inner
def to_square(quad: Array, x: float, y: float) -> tuple[float, float]:
    """Return the (u, v) of a flat point, clamped to the square."""
    vx, vy, ux, uy = quad[1, 0], quad[1, 1], quad[2, 0], quad[2, 1]
    twist_x, twist_y = quad[3, 0] - ux - vx, quad[3, 1] - uy - vy
    a = twist_x * vy - twist_y * vx
    b = x * twist_y - y * twist_x + ux * vy - uy * vx
    c = x * uy - y * ux
    root = np.sqrt(max(b * b - 4 * a * c, 0.0))
    v = -2 * c / (b + root) if b > 0 else (root - b) / (2 * a)  # whichever form does not cancel
    along_x, along_y = ux + v * twist_x, uy + v * twist_y
    u = ((x - v * vx) * along_x + (y - v * vy) * along_y) / (along_x**2 + along_y**2)
    return min(max(u, 0.0), 1.0), min(max(v, 0.0), 1.0)


@kernel
def find_quads(quads: Array, first_quad: Array, cell: Array, flat: Array, patch: Array, coordinates: Array) -> None:
    """Find for each flat point the quad of its cell that holds it, and its (u, v) there."""
    for point in range(len(flat)):
        x, y, deepest = flat[point, 0], flat[point, 1], -np.inf
        for number in range(first_quad[cell[point]], first_quad[cell[point] + 1]):
            depth = min(
                quads[number, 2, 0] * y - quads[number, 2, 1] * x, quads[number, 1, 1] * x - quads[number, 1, 0] * y
            )
            if depth > deepest:
                deepest, patch[point] = depth, number
        coordinates[point, 0], coordinates[point, 1] = to_square(quads[patch[point]], x, y)


@inner
def lift(quad: Array, flat: Array, points: Array, u: float, v: float, tangents: Array) -> None:
    """Fill in the derivatives in u and v of the map onto a face, given its three flat and true corners."""
    px, py = flat[1, 0] - flat[0, 0], flat[1, 1] - flat[0, 1]
    qx, qy = flat[2, 0] - flat[0, 0], flat[2, 1] - flat[0, 1]
    scale = 1 / (px * qy - py * qx)
    for axis in range(2):
        side, other = (2, v) if axis == 0 else (1, u)
        dx = quad[side, 0] + other * (quad[3, 0] - quad[1, 0] - quad[2, 0])
        dy = quad[side, 1] + other * (quad[3, 1] - quad[1, 1] - quad[2, 1])
        s, t = (dx * qy - dy * qx) * scale, (px * dy - py * dx) * scale
        for c in range(3):
            tangents[axis, c] = s * (points[1, c] - points[0, c]) + t * (points[2, c] - points[0, c])
