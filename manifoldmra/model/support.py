"""The inside of a survey, from the layout of its samples alone.

Distances run along the surface, as shortest paths between the nodes of a grid, so no sample supports the far side of a
thin wall. The survey encloses what no large empty disc covers, as an alpha shape does (Edelsbrunner, Kirkpatrick and
Seidel, 1983). A place is supported if it lies within a few of the usual gaps there from a sample.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from ..basics import constants
from ..basics.arrays import Array, Sparse
from ..basics.groups import first_equal_rows
from ..spaces.nodal import node_areas
from ..spaces.space import Space
from ..surfaces.surface import Places, Surface

FAR = 1000.0  # reaches, as on a piece of the surface with no sample


class Gaps(NamedTuple):
    """Each array has an entry for each node of a grid."""

    distances: Array  # to the nearest sample
    reach: Array  # the distance up to which the node is supported

    @property
    def ratios(self) -> Array:
        """A number that is over 1 where the field is not supported."""
        return np.minimum(self.distances / self.reach, FAR)


class Paths:
    """The graph whose edges join the nodes of some hats that share a cell."""

    def __init__(self, hats: Space) -> None:
        self.hats, self.areas = hats, node_areas(hats)
        self._units = side_units(hats.surface)
        self.points = self.positions(hats.nodes)
        on_cells = hats.basis_at(hats.tree.boxes.centres)
        self._edges = self._with_lengths(sp.csr_array(on_cells.T @ on_cells), self.points)
        self.cell_sizes = self._edges.max(axis=1).toarray()

    def positions(self, places: Places) -> Array:
        """Return the points at some places, in the units in which distances are measured."""
        return self.hats.surface.chart(places)[0] / self._units

    def gaps(self, samples: Places) -> Gaps:
        """Return how far each node lies from some samples, and how far it may."""
        points = self.positions(samples)
        distinct = np.unique(first_equal_rows(points))
        samples, points = samples.take(distinct), points[distinct]
        distances, nearest = self._from_samples(samples, points)

        tree = KDTree(points, balanced_tree=False)
        spacing = tree.query(points[:1000], [2])[0].mean() if len(points) > 1 else 0.0
        widest = max(constants.WIDEST_GAP * np.sqrt(points.var(axis=0).sum()), spacing)
        is_enclosed = self._is_enclosed(distances, widest)
        reach = np.full(len(distances), _usual_reach(distances[is_enclosed], self.areas[is_enclosed]))

        # A sparse part of a survey has wider gaps than the usual ones. Its samples reach up to a dense part.
        beyond = np.flatnonzero((distances > reach) & (distances <= widest))
        if len(beyond):
            owners = np.unique(nearest[beyond])
            own_reach = tree.query(points[owners], [constants.NEIGHBOURS_IN_REACH + 1])[0][:, 0].clip(max=widest)
            spare = widest - self._from_samples(samples.take(owners), points[owners], widest - own_reach)[0]
            reach[beyond] = np.maximum(reach[beyond], distances[beyond] + spare[beyond])
        return Gaps(distances, np.maximum(np.minimum(reach, widest), self.cell_sizes))

    def _from_samples(self, samples: Places, points: Array, handicaps: Array | None = None) -> tuple[Array, Array]:
        """Return each node's distance from the nearest sample, with any handicap of that added, and its number."""
        count = len(self.points)
        starts = self._with_lengths(self.hats.basis_at(samples), points)
        if handicaps is not None:
            starts.data += np.repeat(handicaps, np.diff(starts.indptr))
        graph = sp.vstack([self._edges, starts], format="csr")
        graph.resize((count + len(points),) * 2)
        sources = count + np.arange(len(points))
        distances, _, nearest = dijkstra(_narrow(graph), indices=sources, min_only=True, return_predecessors=True)
        return distances[:count], nearest[:count] - count

    def _is_enclosed(self, distances: Array, radius: float) -> Array:
        """Tell which nodes no disc of this radius can cover without holding a sample."""
        centres = np.flatnonzero(distances > radius)
        if not len(centres):
            return np.ones(len(distances), bool)
        return np.isinf(dijkstra(_narrow(self._edges), indices=centres, min_only=True, limit=radius))

    def _with_lengths(self, links: Sparse, points: Array) -> Sparse:
        """Return a matrix from some points to the nodes, with the length of each link as its entry."""
        surface = self.hats.surface
        steps = np.repeat(points, np.diff(links.indptr), axis=0) - self.points[links.indices]
        if surface.sides is not None:
            periods = surface.sides / self._units
            steps -= np.round(steps / periods) * periods * surface.layout.periodic
        lengths = np.sqrt(np.einsum("nc,nc->n", steps, steps)).clip(1e-300)
        return sp.csr_array((lengths, links.indices, links.indptr), links.shape)


def _usual_reach(distances: Array, areas: Array) -> float:
    """Return the greatest reach that is a multiple of the mean distance within it. So a continent does not count."""
    order = np.argsort(distances)
    distances, areas = distances[order], areas[order] + 1e-300
    reaches = constants.REACH * np.cumsum(areas * distances) / np.cumsum(areas)
    return float(reaches[reaches >= distances].max(initial=0))


def side_units(surface: Surface) -> Array:
    """Return the unit of length along each coordinate. Sides of a box that differ hugely cannot share one."""
    if surface.sides is not None and surface.sides.max() > constants.UNLIKE_SIDES * surface.sides.min():
        return surface.sides
    return np.ones(surface.coordinate_count)


def _narrow(graph: Sparse) -> Sparse:
    """SciPy's graph routines take 32-bit indices."""
    return sp.csr_array((graph.data, graph.indices.astype(np.int32), graph.indptr.astype(np.int32)), graph.shape)
