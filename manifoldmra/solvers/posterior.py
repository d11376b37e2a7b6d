"""The penalty read as a prior: the coefficients then have the covariance σ²A⁻¹, for the matrix A (Wahba, 1983)."""

from typing import Any, NamedTuple, Protocol

import numpy as np
from scipy.spatial import KDTree

from ..basics.arrays import Array, Sparse
from ..basics.compiled import chunks, in_threads
from ..errors import InputError
from ..linalg.blas import one_thread
from ..linalg.cholesky import Cholesky
from ..linalg.products import galerkin
from ..spaces.energies.metric import Metric
from ..surfaces.surface import Places, Surface
from .kernel import Features, Ridge
from .penalised import Penalty, Problem

COLUMNS_AT_ONCE = 256


class Variances(NamedTuple):
    """For noise of unit size."""

    at_places: Array
    of_sums: Array  # of the values there, with the weights in each column of a table


class Part(Protocol):
    """One of the two fields that a fit may be the sum of."""

    @property
    def share(self) -> float:
        """Its factor in that sum."""

    @property
    def is_in_space(self) -> bool:
        """Whether it reaches across to other pieces of the surface."""

    @property
    def size(self) -> int:
        """A number of unknowns that tells the cost of `variances`."""

    @property
    def unpenalised(self) -> int:
        """The number of functions that the penalty leaves free."""

    def coarsened(self, size: int) -> "Part":
        """Return the same problem within a `size`, or on the coarsest level."""

    def variances(self, places: Places, weights: Array) -> Variances:
        """Return those of the values at some places of the field's surface."""

    def explained(self, places: Places, loads: Sparse) -> Array:
        """Return LᵀBA⁻¹BᵀL. For L = WT at the samples, that is the products of some columns T with their fits."""


class SplinePart(NamedTuple):
    """A `Part` in splines: those of the surface, or those of a box round it."""

    share: float
    problem: Problem
    penalty: Penalty
    inside: Surface | None = None  # the surface in the box

    @property
    def is_in_space(self) -> bool:
        return self.inside is not None

    @property
    def size(self) -> int:
        space = self.problem.space
        return space.dimension * space.family.join.relative_cost

    @property
    def unpenalised(self) -> int:
        return self.penalty.nullity(self.problem.space)

    def coarsened(self, size: int) -> "SplinePart":
        space = self.problem.space
        if self.size <= size or space.tree.finest == space.family.least_level:
            return self
        coarser = space.up_to(space.tree.finest - 1)
        problem = Problem(coarser, galerkin(self.problem.normal, coarser.embedding(space)), np.empty((0, 0)))
        return self._replace(problem=problem).coarsened(size)

    def variances(self, places: Places, weights: Array) -> Variances:
        factor, basis = self._factor(), self._basis(places)
        at_places = factor.pattern.quadratic_forms(factor.inverse_entries(), basis)
        return Variances(at_places.clip(1e-30), (factor.whitened(basis.T @ weights) ** 2).sum(axis=0))

    def explained(self, places: Places, loads: Sparse) -> Array:
        return inverse_products(self._factor(), self._basis(places).T @ loads)

    def _factor(self) -> Cholesky:
        if (result := self.problem.factor_of(self.penalty)) is None:
            raise InputError("The samples hold this field too weakly to give standard errors in double precision.")
        return result.factor

    def _basis(self, places: Places) -> Sparse:
        space = self.problem.space
        return space.basis_at(self.inside.places_in(space.surface, places) if self.inside else places)


def inverse_products(factor: Cholesky, table: Sparse) -> Array:
    """Return RᵀA⁻¹R for a sparse R with many columns."""
    table = table.tocsc()
    parts = chunks(table.shape[1], COLUMNS_AT_ONCE)
    return np.hstack([table.T @ factor.solve(table[:, part].toarray()) for part in parts])


class KernelPart(NamedTuple):
    """A `Part` by kriging in space."""

    share: float
    features: Features
    ridge: Ridge

    @property
    def is_in_space(self) -> bool:
        return True

    @property
    def size(self) -> int:
        return 10 * self.features.rank

    @property
    def unpenalised(self) -> int:
        return 1

    def coarsened(self, size: int) -> "KernelPart":
        return self

    def variances(self, places: Places, weights: Array) -> Variances:
        """φᵀA⁻¹φ, and the prior's own variance (1 - |φ|²) / smoothing of what the centres leave out."""

        def work(rows: slice) -> tuple[Array, Array]:
            table = self.features(self.features.surface.chart(places.take(rows))[0])
            whitened, left_out = self.ridge.whitened(table), (1 - (table[:, 1:] ** 2).sum(axis=1)).clip(0)
            return (whitened**2).sum(axis=1) + left_out / self.ridge.smoothing, whitened.T @ weights[rows]

        with one_thread():
            at_places, sums = zip(*in_threads(work, self.features.chunks(len(weights))), strict=True)
        return Variances(np.concatenate(at_places), (np.sum(sums, axis=0) ** 2).sum(axis=0))

    def explained(self, places: Places, loads: Sparse) -> Array:
        points, sums = self.features.surface.chart(places)[0], np.zeros((loads.shape[1], self.features.rank + 1))
        for rows in self.features.chunks(len(points)):
            sums += loads[rows].T @ self.features(points[rows])
        whitened = self.ridge.whitened(sums)
        return whitened @ whitened.T


def supported_std(spread: Any, noise: Any, weight: float) -> Any:
    """Return the standard error, over the noise, up to which a field is supported.

    There it explains at least two thirds of the variance of the values, or is as sure as one sample of a usual weight.
    """
    return np.fmax(spread / np.sqrt(3) / np.maximum(noise, 1e-150), 1 / np.sqrt(weight))


def beyond_reach(points: Array, samples: Array, metric: Metric | None) -> Array:
    """Return the distance from each point to the nearest sample, over that up to which the posterior is believed.

    Samples say little about a prior at lags near their own extent, so the reach is half their RMS radius.
    """
    stretch = np.array(metric.stretch).T if metric else np.eye(points.shape[1])
    tree = KDTree(samples := samples @ stretch)
    spacing = tree.query(samples[:1000], [2])[0].mean() if len(samples) > 1 else 0.0
    reach = max(np.sqrt(samples.var(axis=0).sum()) / 2, spacing, 1e-300)
    return (
        tree.query(points @ stretch, eps=0.05, distance_upper_bound=3 * reach, workers=-1)[0].clip(max=3 * reach)
        / reach
    )
