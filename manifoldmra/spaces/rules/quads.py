"""Rules for regions that flat triangles tile exactly, in space or in degrees.

Each triangle is cut into two right ones. Those are quads with one side of no length, which are halved along or across
until they are no larger than the splines' cells. So a long sliver costs only as many nodes as it is cells long.
"""

from typing import NamedTuple

import numpy as np

from ...basics.arrays import Array
from ...surfaces.sphere import Sphere, lonlat
from ...surfaces.surface import Places
from ..space import Space
from .rule import Rule

MOST_CELLS = 1.5  # along a side of a quad. Three Gauss points then leave about 1e-5 of a spline's finest wave.
FEW_CELLS = 1.0  # along a side, for which two Gauss points do as well
LEAST_ACROSS_SURFACE, LEAST_ACROSS_REGION = 60, 4  # cells, since a covariate or a chance may be rougher than the field


class Quads(NamedTuple):
    """`corners[n, i, j]` is the corner of quad n at u = i, v = j."""

    corners: Array
    region: Array

    @classmethod
    def collapsed(cls, triangles: Array, region: Array) -> "Quads":
        """Return triangles as quads whose side u = 0 is their first corner."""
        return cls(triangles[:, [[0, 0], [1, 2]]], region)

    @classmethod
    def joined(cls, parts: list["Quads"]) -> "Quads":
        """Return the quads of all."""
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def take(self, rows: Array) -> "Quads":
        """Return some of them."""
        return Quads(self.corners[rows], self.region[rows])

    def halved(self, axis: int) -> "Quads":
        """Return both halves of each, along u or along v."""
        first, last = np.moveaxis(self.corners, 1 + axis, 0)
        middle = (first + last) / 2
        halves = np.stack([first, middle], 1 + axis), np.stack([middle, last], 1 + axis)
        return Quads(np.concatenate(halves), np.tile(self.region, 2))

    def gauss(self, order: int) -> tuple[Array, Array, Array]:
        """Return the points, the weights and the regions of a tensor rule on each."""
        roots, weights = np.polynomial.legendre.leggauss(order)
        ends = np.column_stack([1 - roots, 1 + roots]) / 2
        points = np.kron(ends, ends) @ self.corners.reshape(len(self.region), 4, self.corners.shape[-1])
        along_u, along_v = self.corners[:, 1] - self.corners[:, 0], self.corners[:, :, 1] - self.corners[:, :, 0]
        # A quad is flat and convex, so its area element is bilinear.
        at_corners = _parallelograms(along_u[:, None], along_v[:, :, None]).reshape(-1, 4)
        areas = at_corners @ np.kron(ends, ends).T * np.kron(weights, weights) / 4
        return points.reshape(-1, points.shape[-1]), areas.ravel(), np.repeat(self.region, order**2)


def rule_on_triangles(space: Space, triangles: Array, region: Array, count: int) -> Rule:
    """Return the rule for so many regions, given the corners of their triangles and the region of each."""
    gauge = _Gauge(space, _diameters(triangles, region, count))
    quads = Quads.collapsed(triangles, region)
    lengths = gauge.lengths(quads)
    is_small = lengths.max(axis=1, initial=0) <= MOST_CELLS
    done, sizes = [quads.take(is_small)], [lengths[is_small]]
    quads = _right_triangles(triangles[~is_small], region[~is_small])
    while len(quads.region):
        lengths = gauge.lengths(quads)
        is_small, axis = lengths.max(axis=1) <= MOST_CELLS, lengths.argmax(axis=1)
        done.append(quads.take(is_small))
        sizes.append(lengths[is_small])
        quads = Quads.joined([quads.take(~is_small & (axis == own)).halved(own) for own in (0, 1)])

    quads, is_tiny = Quads.joined(done), np.concatenate(sizes).max(axis=1, initial=0) <= FEW_CELLS
    both = zip(quads.take(is_tiny).gauss(2), quads.take(~is_tiny).gauss(3), strict=True)
    points, weights, region = map(np.concatenate, both)
    if isinstance(space.surface, Sphere):
        weights = weights * np.radians(space.surface.radius) ** 2 * np.cos(np.radians(points[:, 1]))
    return Rule.of(gauge.located(points), weights, region, count)


class _Gauge:
    """Measures the sides of quads in the cells of a space."""

    def __init__(self, space: Space, diameters: Array) -> None:
        self._surface, self._tree = space.surface, space.tree
        surface = space.surface
        steps = 1 / (np.array(surface.layout.cells) << np.array(space.tree.levels)[:, None])
        if surface.sides is not None:
            cells, whole = steps * surface.sides, surface.sides
        else:
            unit = np.degrees(1 / surface.radius) if isinstance(surface, Sphere) else 1.0
            cells = unit * np.sqrt(surface.area / surface.layout.count * steps.prod(axis=1, keepdims=True))
            whole = unit * np.sqrt(surface.area)
        self._cells = np.minimum(cells, whole / LEAST_ACROSS_SURFACE)  # for each level
        self._of_regions = diameters / LEAST_ACROSS_REGION

    def located(self, points: Array) -> Places:
        """Return the places of some points of the quads."""
        if isinstance(self._surface, Sphere):
            points = lonlat(*points.T)
        elif points.shape[1] < self._surface.coordinate_count:
            points = np.pad(points, ((0, 0), (0, 1)), constant_values=self._surface.extent[0, 2])
        return self._surface.nearest_to_all(points)[0]

    def lengths(self, quads: Quads) -> Array:
        """Return that of each quad along u and along v. The tree is graded, so the cell at its middle will do."""
        corners, depth = quads.corners, np.zeros(len(quads.region), int)
        if self._tree.split:
            leaf = self._tree.leaf_at(self.located(corners.mean(axis=(1, 2))))
            depth = np.searchsorted(self._tree.starts, leaf, "right") - 1
        cells = np.minimum(self._cells[depth], self._of_regions[quads.region, None])
        sides = np.stack([corners[:, 1] - corners[:, 0], corners[:, :, 1] - corners[:, :, 0]], axis=1)
        return np.linalg.norm(sides / cells[:, None, None], axis=3).max(axis=2, initial=0)


def _right_triangles(triangles: Array, region: Array) -> Quads:
    """Cut each at the height on its longest side. Each half begins at its sharpest corner."""
    opposite = np.linalg.norm(triangles[:, [1, 2, 0]] - triangles[:, [2, 0, 1]], axis=2)
    turned = (opposite.argmax(axis=1)[:, None] + np.arange(3)) % 3
    top, left, right = np.moveaxis(np.take_along_axis(triangles, turned[:, :, None], axis=1), 1, 0)
    base = right - left
    foot = left + base * (((top - left) * base).sum(axis=1) / (base**2).sum(axis=1))[:, None]
    halves = []
    for end in (left, right):
        is_flat = np.linalg.norm(end - foot, axis=1) > np.linalg.norm(top - foot, axis=1)
        half = np.where(is_flat[:, None, None], np.stack([end, foot, top], 1), np.stack([top, foot, end], 1))
        halves.append(Quads.collapsed(half, region))
    return Quads.joined(halves)


def _diameters(triangles: Array, region: Array, count: int) -> Array:
    low, high = (np.full((count, triangles.shape[2]), end) for end in (np.inf, -np.inf))
    np.minimum.at(low, region, triangles.min(axis=1))
    np.maximum.at(high, region, triangles.max(axis=1))
    return np.linalg.norm((high - low).clip(0), axis=1).clip(1e-300)


def _parallelograms(first: Array, second: Array) -> Array:
    if first.shape[-1] == 2:
        return np.abs(first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0])
    return np.linalg.norm(np.cross(first, second), axis=-1)
