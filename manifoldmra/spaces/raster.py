"""A fine grid on a surface, and the Voronoi cells of some sites on it."""

from functools import reduce
from itertools import product

import numpy as np

from ..basics.arrays import Array
from ..basics.compiled import chunks, for_each, inner, kernel
from ..surfaces.surface import Places, area_element
from .grids import greville_places
from .space import Space

PATH_SHARE = 0.7  # of a path along the grid: on a flat surface, less than the straight distance


class Raster:
    """The Greville points of a glued space, with weights that sum to the area. Each patch has its own on a seam."""

    def __init__(self, space: Space) -> None:
        self.space, self.size = space, space.tensor.size
        self._grids = [interval.nodes for interval in space.intervals]
        surface = space.surface
        self._points = np.empty((self.size, surface.coordinate_count))

        def work(part: slice) -> None:
            self._points[part] = surface.chart(self.places(part))[0]

        surface.prepare()
        for_each(work, chunks(self.size))
        self.edges = [np.r_[0, (grid[1:] + grid[:-1]).clip(0, 2) / 2, 1] for grid in self._grids]
        weights = np.tile(reduce(np.multiply.outer, map(np.diff, self.edges)).ravel(), (surface.layout.count, 1))
        if surface.sides is None:
            # Differences, unlike the true tangents, are not thrown by a single squashed face.
            for own, points in zip(weights, self._points.reshape(*space.tensor.shape, 3), strict=True):
                own *= area_element(np.stack(np.gradient(points, *self._grids, axis=(0, 1)), axis=2).reshape(-1, 2, 3))
        self.weights = weights.ravel() * (surface.area / weights.sum())

    def places(self, part: slice) -> Places:
        """Return the places of some of the nodes."""
        return greville_places(self.space, part)

    def node_near(self, places: Places) -> Array:
        """Return the node in whose pixel each place lies."""
        index = [np.searchsorted(edges[1:-1], u) for edges, u in zip(self.edges, places.coordinates.T, strict=True)]
        return np.ravel_multi_index((places.patch, *index), self.space.tensor.shape)

    def nearest_sites(self, sites: Places) -> tuple[Array, Array]:
        """Return for each node the nearest site along the surface and its distance; or -1 and infinity.

        A cell spreads from node to node, so it cannot jump across a fold.
        """
        space, surface = self.space, self.space.surface
        shape = np.array([*space.tensor.shape[1:], 1, 1][:3])
        steps = np.array(list(product(*([-1, 0, 1] if size > 1 else [0] for size in shape))))
        periods = np.zeros(3) if surface.sides is None else surface.sides * surface.layout.periodic
        owner, distance = np.full(self.size, -1), np.full(self.size, np.inf)
        seeds = self.node_near(sites), np.ascontiguousarray(surface.chart(sites)[0])
        scratch = np.empty(self.size), np.empty(self.size + 1, np.int64), np.zeros(self.size, bool)
        _spread(shape, steps, self._twins(), self._points, periods, *seeds, owner, distance, *scratch)
        return owner, distance

    def _twins(self) -> Array:
        """Return the next copy of each node, round in a ring. A node on no seam is its own."""
        number, twin = self.space.spread.indices, np.arange(self.size)
        shared = np.flatnonzero(np.bincount(number)[number] > 1)
        shared = shared[np.argsort(number[shared], kind="stable")]
        starts = np.flatnonzero(np.diff(number[shared], prepend=-1))
        twin[shared] = np.roll(shared, -1)
        twin[shared[np.roll(starts, -1) - 1]] = shared[starts]
        return twin


@kernel
def _spread(
    shape: Array,
    steps: Array,
    twin: Array,
    points: Array,
    periods: Array,
    seeds: Array,
    sites: Array,
    owner: Array,
    distance: Array,
    path: Array,
    queue: Array,
    queued: Array,
) -> None:
    """Offer each node's site to its neighbours until nothing changes. Every site makes the first offers itself."""
    head, tail, site = 0, 0, -1
    while site + 1 < len(seeds) or head != tail:
        if site + 1 < len(seeds):
            site += 1
            node, offered, origin, so_far = seeds[site], site, sites[site], 0.0
        else:
            node, head = queue[head], (head + 1) % len(queue)
            queued[node], offered, origin, so_far = False, owner[node], points[node], path[node]
        i, j, k = node // (shape[1] * shape[2]) % shape[0], node // shape[2] % shape[1], node % shape[2]
        for step in range(len(steps)):
            a, b, c = steps[step, 0], steps[step, 1], steps[step, 2]
            if not (0 <= i + a < shape[0] and 0 <= j + b < shape[1] and 0 <= k + c < shape[2]):
                continue
            first = target = node + (a * shape[1] + b) * shape[2] + c
            straight = _gap(sites[offered], points[target], periods)
            if straight >= distance[target]:
                continue
            walked = so_far + _gap(origin, points[target], periods)
            while max(straight, PATH_SHARE * walked) < distance[target]:
                owner[target], distance[target], path[target] = offered, max(straight, PATH_SHARE * walked), walked
                if not queued[target]:
                    queued[target], queue[tail], tail = True, target, (tail + 1) % len(queue)
                target = twin[target]
                if target == first:
                    break


@inner
def _gap(a: Array, b: Array, periods: Array) -> float:
    square = 0.0
    for axis in range(len(a)):
        gap = abs(a[axis] - b[axis])
        square += (min(gap, periods[axis] - gap) if periods[axis] else gap) ** 2
    return np.sqrt(square)
