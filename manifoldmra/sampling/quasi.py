"""The quasi-interpolants Q f = Σ f(x_l) ψ_l. Each ψ_l is known by its values on a raster."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from ..basics.arrays import Array, Sparse
from ..basics.compiled import chunks, in_threads
from ..errors import InputError
from ..samples.sites import position_keys
from ..spaces.grids import on_grid
from ..spaces.levels import finest_level
from ..spaces.raster import Raster
from ..spaces.refined.raster import LeafRaster
from ..spaces.space import Space
from ..surfaces.surface import Places

SAMPLINGS = ("voronoi", "partition", "schoenberg")
LEAST_NODES, AMPLE_NODES, MOST_NODES = 100_000, 1_000_000, 30_000_000
NODES_AT_ONCE = 131_072


class Cells:
    """The Voronoi cells of some samples, on a raster that is finer than both they and a space."""

    def __init__(self, space: Space, places: Places) -> None:
        # Sites come in an order of their own, so that the order of the rows breaks no tie.
        _, first, site = np.unique(position_keys(places), return_index=True, return_inverse=True)
        self.sites = places.take(first)
        self.repeats = _shares(site, np.arange(len(site)), (len(first), len(site)))
        surface, spline = space.surface, space.spline
        wanted = max(LEAST_NODES, min(16 * len(first), AMPLE_NODES), 3 * len(first))
        finer = 2 if space.axes < 3 else 1
        level = max(finest_level(surface, wanted, spline) + 1, space.level + finer)
        self.raster: Raster | LeafRaster
        if space.is_uniform:
            self.raster = Raster(Space(surface, min(level, finest_level(surface, MOST_NODES, spline)), spline))
        else:
            tree = space.tree.halved().halved() if finer == 2 else space.tree.halved()
            self.raster = LeafRaster(surface, tree.at_least(level - 1))
        self.owner, distance = self.raster.nearest_sites(self.sites)
        self.fill_distance = float(distance.max())

    @cached_property
    def indicators(self) -> Sparse:
        """The share of each node (rows) that belongs to each sample."""
        shape = self.raster.size, len(self.sites.patch)
        if isinstance(self.raster, Raster) and len(self.raster.edges) == 1:
            return _shares_of_a_line(self.raster, self.sites.coordinates[:, 0]) @ self.repeats
        nodes = np.flatnonzero(self.owner >= 0)
        # In a cluster, a cell may be too small to hold a node. It then shares the one next to it.
        small = np.flatnonzero(np.bincount(self.owner[nodes], minlength=shape[1]) == 0)
        near = self.raster.node_near(self.sites.take(small))
        return _shares(np.r_[nodes, near], np.r_[self.owner[nodes], small], shape) @ self.repeats

    @property
    def areas(self) -> Array:
        """The area of each sample's cell."""
        return self.indicators.T @ self.raster.weights

    def moments(self, space: Space, functions: Callable[[slice], Sparse]) -> Sparse:
        """Return the integrals of each basis function (rows) times some functions, given on parts of the raster."""
        raster = self.raster

        def work(part: slice) -> Sparse:
            basis = space.basis_at(raster.places(part))
            return (basis.T.tocsr() @ (sp.diags_array(raster.weights[part]) @ functions(part))).tocoo()

        parts = list(in_threads(work, chunks(raster.size, NODES_AT_ONCE)))
        data, rows, columns = (np.concatenate([getattr(p, name) for p in parts]) for name in ("data", "row", "col"))
        return sp.csr_array((data, (rows, columns)), shape=parts[0].shape)


class QuasiInterpolant:
    """`voronoi` has the cells' indicators as its ψ_l. The others have splines of a finer level, the `carrier`:

    `partition` gives each spline the mean of the Voronoi interpolant under it, and `schoenberg` the nearest sample.
    """

    def __init__(self, space: Space, places: Places, sampling: str) -> None:
        self.cells = cells = Cells(space, places)
        self.carrier, self._shares = None, cells.indicators
        if sampling == "voronoi":
            return
        as_fine_as_samples = finest_level(space.surface, 3 * len(cells.sites.patch) // 2, space.spline)
        level = int(np.clip(as_fine_as_samples, space.level + 1, space.level + 3))
        self.carrier = carrier = Space(space.surface, min(level, cells.raster.space.level), space.spline)
        if not space.is_uniform:
            self.carrier = carrier = Space.on(space.family, space.tree.halved() | carrier.tree)
        if sampling == "schoenberg":
            if space.is_uniform:
                owner = Raster(carrier).nearest_sites(cells.sites)[0][carrier.owned]
            else:
                owner = cells.owner[cells.raster.node_near(carrier.nodes)]
            reached = np.flatnonzero(owner >= 0)
            self._shares = _shares(reached, owner[reached], (len(owner), len(cells.sites.patch))) @ cells.repeats
        else:
            self._shares = _with_unit_rows(cells.moments(carrier, lambda part: cells.indicators[part]))

    def moments(self, space: Space) -> Sparse:
        """Return the integral of each basis function (rows) times each ψ_l."""
        if (carrier := self.carrier) is None:
            return self.cells.moments(space, lambda part: self._shares[part])
        places = self.cells.raster.places
        return self.cells.moments(space, lambda part: carrier.basis_at(places(part))) @ self._shares

    def on_raster(self, values: Array) -> Array:
        """Return Q f at the nodes of the raster, from a table of f at the samples."""
        if self.carrier is None:
            return self._shares @ values
        return on_grid(
            self.carrier, [interval.places for interval in self.cells.raster.space.intervals], self._shares @ values
        )


def require_sampling(sampling: object) -> str:
    """Return the argument, if it names a quasi-interpolant."""
    if not isinstance(sampling, str) or sampling not in SAMPLINGS:
        raise InputError(f"The sampling must be one of {', '.join(map(repr, SAMPLINGS))}, not {sampling!r}.")
    return sampling


def _shares(rows: Array, columns: Array, shape: tuple[int, int]) -> Sparse:
    return _with_unit_rows(sp.csr_array((np.ones(len(rows)), (rows, columns)), shape=shape))


def _with_unit_rows(matrix: Sparse) -> Sparse:
    matrix.data /= np.repeat(matrix.sum(axis=1).clip(1e-300), np.diff(matrix.indptr))
    return matrix


def _shares_of_a_line(raster: Raster, sites: Array) -> Sparse:
    """In one dimension the cells are known exactly, so pixels are divided where they end."""
    order, pixels = np.argsort(sites), raster.edges[0]
    along = sites[order]
    if raster.space.intervals[0].periodic:
        order, along = np.r_[order[-1], order, order[0]], np.r_[along[-1] - 1, along, along[0] + 1]
    ends = (along[1:] + along[:-1]) / 2
    breaks = np.union1d(pixels, ends.clip(0, 1))
    node, site = np.searchsorted(pixels, breaks[:-1], "right") - 1, order[np.searchsorted(ends, breaks[:-1], "right")]
    lengths = sp.csr_array((np.diff(breaks), (node, site)), shape=(raster.size, len(sites)))
    return raster.space.spread @ _with_unit_rows(sp.csr_array(raster.space.spread.T @ lengths))
