"""The join `extend`, after Dahmen and Schneider.

A patch's functions vanish to the order r on its inflow edges. Over its outflow edges they continue, in the
patch's own continued chart, by Hestenes' formula: E f(1 + x) = η(x) Σ c_l f(1 - l x), for l from 1 to r + 1.
All are then divided by one fixed function of the coarsest space, which puts the constants into every space.
"""

from math import comb

import numpy as np

from ...basics.arrays import Array
from ...errors import InputError
from ...splines.interval import Interval
from ...splines.spline import Spline
from ...surfaces.surface import Places, Surface
from ..tensor import Tensor, along_axes
from .join import Join, Terms, smooth_step

REACH = 0.25  # of the cut-off η, in sides of a patch


class Extend(Join):
    """Functions with `continuity` derivatives that are continuous across all seams and corners."""

    relative_cost = 12

    def __init__(self, surface: Surface, spline: Spline, continuity: int) -> None:
        super().__init__(surface)
        self._count = count = continuity + 1
        self._factors = np.array([(-1) ** (k + 1) * k * comb(count + 1, k + 1) for k in range(1, count + 1)])
        self.least_cells = 1 << (max(4, 2 * count, spline.least_cells) - 1).bit_length()
        self._coarsest = Interval(spline, self.least_cells)
        self._tensor = Tensor(surface.layout.count, [self._coarsest] * 2)
        self._divisor = self._kept(self._tensor).astype(float)
        self._refuse_if_reaching_back()

    def numbers(self, tensor: Tensor) -> tuple[Array, Array]:
        return self._numbered(tensor, self._kept(tensor))

    def terms(self, places: Places) -> Terms:
        terms = self._extended(places)
        return terms.over(self._tensor.rows(terms.places).times(self._divisor.reshape(-1, 1))[:, 0])

    def constant(self, tensor: Tensor) -> Array:
        table, interval = self._divisor[..., None], self._coarsest
        while table.shape[1] < tensor.shape[1]:
            table, interval = along_axes([interval.refinement().dot] * 2, table), interval.refined()
        return table.ravel()

    def _kept(self, tensor: Tensor) -> Array:
        near = np.arange(tensor.shape[1]) < self._count
        left, right, bottom, top = self.surface.layout.inflow.T[:, :, None]
        along_u, along_v = ~(left & near | right & near[::-1]), ~(bottom & near | top & near[::-1])
        return along_u[:, :, None] & along_v[:, None, :]

    def _extended(self, places: Places) -> Terms:
        rows, (patch, coordinates) = self.surface.continued(places, REACH)
        weights = np.ones(len(rows))
        for axis in range(2):
            edge = coordinates[:, axis].clip(0, 1)
            beyond = coordinates[:, axis] - edge
            inside = np.flatnonzero(beyond == 0)
            out = np.flatnonzero((beyond != 0) & ~self.surface.layout.inflow[patch, 2 * axis + (beyond > 0)])
            mirrored = edge[out] - np.arange(1, self._count + 1)[:, None] * beyond[out]
            factors = np.outer(self._factors, smooth_step(1 - np.abs(beyond[out]) / REACH))
            source = np.r_[inside, np.tile(out, self._count)]
            rows, patch, coordinates, weights = rows[source], patch[source], coordinates[source], weights[source]
            coordinates[len(inside) :, axis] = mirrored.ravel()
            weights[len(inside) :] *= factors.ravel()
        return Terms.of(len(places.patch), rows, Places(patch, coordinates), weights)

    def _refuse_if_reaching_back(self) -> None:
        """R_i must leave the earlier patches alone."""
        layout, side = self.surface.layout, np.array([0.02, 0.08, 0.2, 0.8, 0.92, 0.98])
        places = Places.grid(layout.count, side)
        mix, sources = self._extended(places)
        point, term = mix.nonzero()
        rank, inner = np.argsort(layout.order), (np.abs(sources.coordinates[term] - 0.5) < 0.5 - 1e-6).all(axis=1)
        if (back := inner & (rank[sources.patch[term]] > rank[places.patch[point]])).any():
            raise InputError(
                f"The functions of patch {sources.patch[term][back][0]} would extend into the earlier patch "
                f"{places.patch[point][back][0]} round a corner, so join='extend' fails here. Use join='overlap'."
            )
