"""A field that is smooth in space: kriging with a Matérn kernel, on centres among the samples."""

from collections.abc import Callable, Hashable, Iterable
from functools import partial, reduce
from typing import Any

import numpy as np

from ...basics.arrays import Array, Sparse
from ...basics.caching import once
from ...basics.compiled import in_threads
from ...basics.progress import tell
from ...errors import InputError
from ...linalg import blas
from ...linalg.cholesky import NotPositiveError
from ...samples.located import Samples, Sums
from ...solvers.in_space import written_into
from ...solvers.kernel import LEAST_VARIANCE, Centres, Features, Ridge
from ...spaces.multiresolution import Multiresolution
from ...spaces.nodal import hat_space
from ...surfaces.surface import Batch, Places
from ..mixture import KernelPrior, Member
from .term import Covariance, Solution, Term

MOST_EXACT_RANK = 600  # a variance takes rank² operations, so beyond this they are interpolated from a grid
GRID_NODES = 40_000
FURTHER_CENTRES = 800  # for the correlation of what the centres leave out


class KernelTerm(Term):
    """The coefficients are those of the constant and of the `features`, and Q is the smoothing on the latter."""

    def __init__(self, member: Member, spaces: Multiresolution, centres: Centres) -> None:
        super().__init__(member, spaces)
        assert isinstance(member.prior, KernelPrior)
        self.prior, self.centres = member.prior, centres

    @property
    def features(self) -> Features:
        """The functions whose products make up the kernel, as far as the centres tell it."""
        return self.centres.features(self.prior.kernel, self.prior.rank)

    @property
    def basis(self) -> Hashable:
        return self.features, self.member.precision

    @property
    def unpenalised(self) -> int:
        return 1

    def sample_sums(self, batches: Iterable[Batch], columns: int) -> Sums:
        return self.features.sample_sums(map(self.weighted, batches), columns)

    def transposed_times(self, places: Places, table: Sparse) -> Any:
        """This must round as the sums over the samples do, so it is not `Features.transposed_times`."""
        features, points = self.features, self.space.surface.chart(places)[0]
        parts = in_threads(lambda rows: table[rows].T @ features(points[rows]), features.chunks(len(points)))
        return reduce(np.add, parts).T

    def solution(self, sums: Sums, columns: Array, samples: Samples) -> Solution:
        tell("Kriging in space", 0.0)
        normal, right = sums
        ridge = self.ridge(normal)
        return Solution(ridge.solve(right[:, columns]), ridge.solve, [[] for _ in columns])

    def values(self, coefficients: Array, places: Places) -> Array:
        return self.features.values(coefficients, self.space.surface.chart(places)[0])

    def energies(self, coefficients: Array, normal: Array, right: Array) -> Array:
        return self.prior.smoothing * (coefficients[1:] ** 2).sum(axis=0)

    def written(self, coefficients: Array) -> Array:
        return written_into(self.space, partial(self.features.values, coefficients))

    def covariance(self, rows: Batch, normal: Any = None) -> "KernelCovariance":
        return KernelCovariance(self, rows, normal)

    def ridge(self, normal: Array) -> Ridge:
        """Return the factor of A."""
        try:
            return Ridge(normal, self.prior.smoothing)
        except NotPositiveError:
            raise InputError("The smoothing of `ambient` is too small for these samples in double precision.") from None


class KernelCovariance(Covariance):
    """φᵀA⁻¹φ for the features φ, plus the prior's own covariance (k - φ·φ) / smoothing of what they leave out.

    That remainder rules in the gaps between the samples.
    """

    term: KernelTerm

    @property
    def size(self) -> int:
        return 10 * self.term.prior.rank

    def pointwise(self) -> Callable[[Places], Array]:
        if self.term.prior.rank <= MOST_EXACT_RANK:
            self._ridge  # noqa: B018  (once, before threads ask)
            return self.at
        logs_at = self._logs_on_grid
        return lambda places: np.exp(logs_at(places)[:, 0])

    def at(self, places: Places) -> Array:
        features, points, factor = self.term.features, self._points(places), self._ridge

        def work(rows: slice) -> Array:
            table = features(points[rows])
            return _squares(factor.whitened(table)) + (1 - _squares(table[:, 1:])).clip(0) / factor.smoothing

        with blas.one_thread():
            return np.concatenate([np.empty(0), *in_threads(work, features.chunks(len(points)))])

    def of_sums(self, places: Places, weights: Sparse) -> Array:
        points = self._points(places)
        with blas.one_thread():
            sums = self.term.features.transposed_times(points, weights.T).T
            remainder = _Remainder(self.term.features, points)
            left_out = remainder.of_sums(points, weights, sums)
        return _squares(self._ridge.whitened(sums)) + left_out / self._ridge.smoothing

    def draws(self, places: Places, count: int, generator: np.random.Generator) -> Array:
        features, points, ridge = self.term.features, self._points(places), self._ridge
        remainder = _Remainder(features, points)
        coefficients = ridge.coloured(generator.normal(size=(features.rank + 1, count)))
        further = generator.normal(size=(remainder.rank, count))
        values = np.empty((len(points), count))
        for rows in features.chunks(len(points)):
            table = features(points[rows])
            correlated, variances = remainder.features(points[rows], table)
            independent = np.sqrt(variances)[:, None] * generator.normal(size=(len(table), count))
            values[rows] = table @ coefficients + (correlated @ further + independent) / np.sqrt(ridge.smoothing)
        return values

    @once
    def _ridge(self) -> Ridge:
        with blas.one_thread():
            return self.term.ridge(self.normal)

    @once
    def _logs_on_grid(self) -> Callable[[Places], Array]:
        grid = hat_space(self.term.space.surface, GRID_NODES, [self.term.space.tree])
        return grid.evaluator(np.log(self.at(grid.nodes).clip(1e-300))[:, None])

    def _points(self, places: Places) -> Array:
        return self.term.space.surface.chart(places)[0]


class _Remainder:
    """The kernel k - φ·φ on some points, as ψ·ψ for features ψ on further centres, plus independent noise.

    If the points are few, they are all centres, and that is exact.
    """

    def __init__(self, features: Features, points: Array) -> None:
        self._features = features
        order = np.random.default_rng(0).permutation(len(points))
        candidates = points[order[:FURTHER_CENTRES]]
        self._probes = points[order[-FURTHER_CENTRES:]]
        table = features(candidates)[:, 1:]
        factor = np.asfortranarray(features.correlations(candidates, candidates) - table @ table.T)
        pivots = blas.pstrf(factor, 100 * LEAST_VARIANCE)
        if factor.diagonal()[: len(pivots)].min(initial=1) ** 2 <= 100 * LEAST_VARIANCE:
            pivots = pivots[:0]  # LAPACK takes the first pivot, however small it is
        self.rank = len(pivots)
        self._centres, self._table = candidates[pivots], table[pivots]
        self._factor = np.asfortranarray(factor[: self.rank, : self.rank])

    def features(self, points: Array, table: Array) -> tuple[Array, Array]:
        """Return ψ and the variance of the noise at some points, where `table` has the constant and φ."""
        further = self._whitened(self._features.correlations(points, self._centres), table)
        return further, (1 - _squares(table[:, 1:]) - _squares(further)).clip(0)

    def of_sums(self, points: Array, weights: Sparse, sums: Array) -> Array:
        """Return the variance of weighted sums, given the same sums of the constant and of φ."""
        weights = weights.tocsc()
        correlations = np.zeros((weights.shape[0], self.rank))
        for rows in self._features.chunks(len(points)):
            correlations += weights[:, rows] @ self._features.correlations(points[rows], self._centres)
        noise = self.features(self._probes, self._features(self._probes))[1].mean()
        return _squares(self._whitened(correlations, sums)) + noise * weights.power(2).sum(axis=1)

    def _whitened(self, correlations: Array, table: Array) -> Array:
        further = np.asfortranarray(correlations - table[:, 1:] @ self._table.T)
        blas.trsm(self._factor, further, transposed=True)
        return further


def _squares(table: Array) -> Array:
    return np.einsum("nk,nk->n", table, table)
