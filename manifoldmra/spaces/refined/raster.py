"""What `Raster` is to a uniform level: fine nodes with weights, and the Voronoi cells of some sites on them."""

from itertools import combinations

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import dijkstra

from ...basics.arrays import Array
from ...splines.bspline import LINEAR
from ...surfaces.surface import Places, Surface
from ..multiresolution import Multiresolution
from ..space import Space
from .tree import CellTree


class LeafRaster:
    """The nodes of the linear splines on a tree. Each has the integral of its hat as its weight."""

    def __init__(self, surface: Surface, tree: CellTree) -> None:
        self.space = Space.on(Multiresolution(surface, LINEAR, "glue", 0), tree)
        self.size, self.weights, self._nodes = self.space.dimension, self.space.integrals, self.space.nodes
        self._points = surface.chart(self._nodes)[0]

    def places(self, part: slice) -> Places:
        """Return the places of some of the nodes."""
        return self._nodes.take(part)

    def node_near(self, places: Places) -> Array:
        """Return the node whose hat is highest at each place."""
        return np.asarray(self.space.basis_at(places).argmax(axis=1))

    def nearest_sites(self, sites: Places) -> tuple[Array, Array]:
        """Return for each node the nearest site and its distance; or -1 and infinity.

        Paths run along the sides and diagonals of the cells, so they cannot jump across a fold.
        """
        space, count = self.space, len(sites.patch)
        corners = np.asarray(space.spread.argmax(axis=1))[space.leaves.functions]
        ends = corners[:, list(combinations(range(corners.shape[1]), 2))].reshape(-1, 2)
        links, near = (
            sp.csr_array((np.ones(len(ends), bool), ends.T), shape=(self.size,) * 2).tocoo(),
            space.basis_at(sites).tocoo(),
        )
        start, stop = np.r_[links.row, self.size + near.row], np.r_[links.col, near.col]
        points = np.r_[self._points, space.surface.chart(sites)[0]]
        steps = np.abs(points[start] - points[stop])
        if (sides := space.surface.sides) is not None:
            steps = np.where(space.surface.layout.periodic, np.minimum(steps, sides - steps), steps)
        graph = sp.csr_array((np.linalg.norm(steps, axis=1) + 1e-300, (start, stop)), shape=(len(points),) * 2)
        distance, _, source = dijkstra(graph, False, self.size + np.arange(count), True, min_only=True)
        return np.where(source < 0, -1, source - self.size)[: self.size], distance[: self.size]
