"""Fields that are smooth in space: kriging with a Matérn covariance, on as many centres as the field needs."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from ..basics.arrays import Array, Sparse
from ..basics.compiled import chunks, in_threads
from ..linalg import blas
from ..linalg.cholesky import NotPositiveError
from ..surfaces.surface import Batch, Surface

MOST_CENTRES = 2500
ENTRIES_AT_ONCE, IN_CACHE = 500_000, 40_000
LEAST_VARIANCE = 1e-14  # that the centres leave at a point: below this it is rounding
# By the order m of the energy (μ + κ²)^m in space: the polynomial p in p(r) exp(-r), for the smoothness ν = m - 3/2.
POLYNOMIALS = {2: [1.0], 3: [1.0, 1.0], 4: [1 / 3, 1.0, 1.0], 6: [1 / 105, 2 / 21, 3 / 7, 1.0, 1.0]}
GAUSSIAN = 99  # the order that stands for the limit
ORDERS = (*POLYNOMIALS, GAUSSIAN)


class Matern(NamedTuple):
    """The correlation of two points (Stein, 1999). Its `length` is a share of the surface's diameter."""

    order: int
    length: float
    stretch: tuple[tuple[float, ...], ...] | None = None

    @property
    def name(self) -> str:
        """The kind of correlation, in words."""
        return "Gaussian kernel" if self.order == GAUSSIAN else f"Matérn {2 * self.order - 3}/2"

    def __call__(self, first: Array, second: Array) -> Array:
        """Return it for each pair of points, which are in units of the diameter."""
        scale = np.array(self.stretch or np.eye(first.shape[1])).T / self.length
        first, second, result = first @ scale, second @ scale, np.empty((len(first), len(second)))
        for rows in chunks(len(first), IN_CACHE // max(len(second), 1) + 1):
            result[rows] = self._at(cdist(first[rows], second))
        return result

    def _at(self, distances: Array) -> Array:
        if self.order == GAUSSIAN:
            return np.exp(-0.5 * distances**2)
        distances *= np.sqrt(2 * self.order - 3)
        return np.exp(-distances) * np.polyval(POLYNOMIALS[self.order], distances)


def in_diameters(surface: Surface, points: Array) -> Array:
    """Return points in the units of `Matern`."""
    return (points - surface.extent.mean(axis=0)) / surface.diameter


class Features:
    """The constant, and φ(x) = L⁻¹k(x), where k holds the correlations with some centres and LLᵀ those among them.

    Then φ(x)·φ(y) is Nyström's approximation of the correlation. The centres are the pivots of a Cholesky
    factorisation: each is the candidate that those before it tell least about.
    """

    def __init__(self, surface: Surface, kernel: Matern, candidates: Array, most: int, tolerance: float) -> None:
        self.surface, self._kernel, candidates = surface, kernel, in_diameters(surface, candidates)
        factor = kernel(candidates, candidates).T
        pivots = blas.pstrf(factor, max(tolerance, LEAST_VARIANCE))
        self.rank, self.is_cut_short = min(len(pivots), most), len(pivots) > most
        self.centres = candidates[pivots[: self.rank]]
        self._factor = np.asfortranarray(factor[: self.rank, : self.rank])

    def __call__(self, points: Array) -> Array:
        """Return a row for each point."""
        table = np.ones((len(points), self.rank + 1), order="F")
        table[:, 1:] = self._kernel(self.centres, in_diameters(self.surface, points)).T
        blas.trsm(self._factor, table[:, 1:], transposed=True)
        return table

    def correlations(self, first: Array, second: Array) -> Array:
        """Return the kernel itself, for each pair of points."""
        return self._kernel(in_diameters(self.surface, first), in_diameters(self.surface, second))

    def interpolating(self, table: Array) -> Array:
        """Return the coefficients in φ of the functions that have the columns of a table at the `centres`."""
        rows = np.array(table.T, order="F")
        blas.trsm(self._factor, rows, transposed=True)
        return rows.T

    def transposed_times(self, points: Array, table: Sparse) -> Array:
        """Return Φᵀ times a table with a row for each point, without forming Φ."""
        table, points = table.tocsr(), in_diameters(self.surface, points)
        sums = np.zeros((table.shape[1], self.rank + 1), order="F")
        sums[:, 0] = table.sum(axis=0)
        for part in in_threads(
            lambda rows: table[rows].T @ self._kernel(points[rows], self.centres), self.chunks(len(points))
        ):
            sums[:, 1:] += part
        blas.trsm(self._factor, sums[:, 1:], transposed=True)
        return sums.T

    def values(self, coefficients: Array, points: Array) -> Array:
        """Return the features at some points times a table, without forming them."""
        loads, points = np.array(coefficients[1:].T, order="F"), in_diameters(self.surface, points)
        blas.trsm(self._factor, loads, transposed=False)
        parts = in_threads(lambda rows: self._kernel(points[rows], self.centres) @ loads.T, self.chunks(len(points)))
        return coefficients[0] + np.concatenate(list(parts))

    def chunks(self, count: int) -> list[slice]:
        """Cut some points into as many as stay in a core's cache."""
        return chunks(count, max(ENTRIES_AT_ONCE // self.rank, 256))

    def sample_sums(self, batches: Iterable[Batch], columns: int) -> tuple[Array, Array]:
        """Return ΦᵀWΦ and ΦᵀWy."""

        def work(batch: Batch) -> tuple[Array, Array]:
            roots = np.sqrt(batch.weights)[:, None]
            table = self(self.surface.chart(batch.places)[0]) * roots
            return table.T @ table, table.T @ (roots * batch.values)

        normal, right = np.zeros((self.rank + 1,) * 2), np.zeros((self.rank + 1, columns))
        for own, sums in in_threads(work, (b.take(rows) for b in batches for rows in self.chunks(len(b.weights)))):
            normal, right = normal + own, right + sums
        return normal, right


class Centres:
    """The candidates for centres, and the features that have been made on them."""

    def __init__(self, surface: Surface, points: Array) -> None:
        self.surface, self.points = surface, points
        self._made: dict[tuple[Matern, int], Features] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Centres, (self.surface, self.points)

    def features(self, kernel: Matern, rank: int) -> Features:
        """Return the features on so many centres, or on all that rounding allows."""
        if (kernel, rank) not in self._made:
            self._made[kernel, rank] = Features(self.surface, kernel, self.points, rank, 0.0)
        return self._made[kernel, rank]

    def keep(self, kernel: Matern, features: Features) -> None:
        """Remember features that were made on these candidates."""
        self._made[kernel, features.rank] = features


class Ridge:
    """The factor of ΦᵀWΦ + smoothing I, in which the constant has no penalty."""

    def __init__(self, normal: Array, smoothing: float) -> None:
        self._factor, self.smoothing = np.array(normal.T, order="F"), smoothing
        self._factor[np.diag_indices(len(normal))] += smoothing * (np.arange(len(normal)) > 0)
        if not blas.potrf(self._factor):
            raise NotPositiveError

    @property
    def log_det(self) -> float:
        """The logarithm of the determinant."""
        return 2 * float(np.log(self._factor.diagonal()).sum())

    def solve(self, right: Array) -> Array:
        """Return the inverse times a table."""
        return self.coloured(self.whitened(right.T).T)

    def coloured(self, table: Array) -> Array:
        """Return L⁻ᵀ times a table. Of white noise, this makes noise with the covariance A⁻¹."""
        rows = np.array(table.T, order="F")
        blas.trsm(self._factor, rows, transposed=False)
        return rows.T

    def whitened(self, rows: Array) -> Array:
        """Return Z = RL⁻ᵀ, for which ZZᵀ = RA⁻¹Rᵀ."""
        table = np.array(rows, order="F")
        blas.trsm(self._factor, table, transposed=True)
        return table
