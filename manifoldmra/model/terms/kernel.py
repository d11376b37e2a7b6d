"""A field that is smooth in space: kriging with a Matérn kernel, on centres among the samples."""

from collections.abc import Callable, Hashable, Iterable
from functools import partial, reduce
from typing import Any

import numpy as np
import scipy.sparse as sp

from ...basics.arrays import Array, Sparse
from ...basics.caching import once
from ...basics.compiled import chunks, in_threads
from ...basics.progress import tell
from ...errors import InputError
from ...linalg import blas
from ...linalg.cholesky import NotPositiveError
from ...samples.located import Samples, Sums
from ...solvers.in_space import written_into
from ...solvers.kernel import Centres, Features, Ridge, in_diameters
from ...spaces.multiresolution import Multiresolution
from ...spaces.nodal import hat_space
from ...spaces.rules.rule import Rule
from ...spaces.space import Space
from ...surfaces.surface import Batch, Places
from ..mixture import KernelPrior, Member
from .term import Covariance, Solution, Term
from .waves import Waves

MOST_EXACT_RANK = 600  # a variance takes rank² operations, so beyond this they are interpolated from a grid
GRID_NODES = 40_000
MOST_PAIRS = 5e7  # of points, in sums whose variances are exact: as much work as with waves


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
        places, weights = Rule(places, weights).pruned().lumped(self._grid)
        features, points, weights = self.term.features, self._points(places), sp.csr_array(weights)
        with blas.one_thread():
            sums = features.transposed_times(points, weights.T).T
            left_out = self._left_out(points, weights, sums[:, 1:])
            return _squares(self._ridge.whitened(sums)) + left_out / self._ridge.smoothing

    def between(self, places: Places) -> Array:
        features, points, ridge = self.term.features, self._points(places), self._ridge
        table = features(points)
        whitened = ridge.whitened(table)
        left_out = features.correlations(points, points) - table[:, 1:] @ table[:, 1:].T
        return whitened @ whitened.T + left_out / ridge.smoothing

    def draws(self, count: int, generator: np.random.Generator) -> Callable[[Places], Array]:
        """What the features leave out is drawn as a field from the prior, less its interpolant on the centres."""
        features, ridge, (waves, of_waves) = self.term.features, self._ridge, self._waves()
        coefficients = ridge.coloured(generator.normal(size=(features.rank + 1, count)))
        amplitudes = generator.normal(size=(waves.size, count)) / np.sqrt(ridge.smoothing)
        coefficients[1:] -= of_waves @ amplitudes

        def values(places: Places) -> Array:
            points = self._points(places)
            scaled = in_diameters(features.surface, points)
            with blas.one_thread():
                of_prior = in_threads(lambda rows: waves(scaled[rows]) @ amplitudes, chunks(len(points), 256))
                return np.concatenate(list(of_prior)) + features.values(coefficients, points)

        return values

    def _left_out(self, points: Array, weights: Sparse, sums: Array) -> Array:
        """Return the variance of weighted sums under k - φ·φ, given the same sums of φ.

        It is exact for those with the fewest points, as far as their pairs can be afforded. The others take waves.
        """
        features, sizes = self.term.features, np.diff(weights.indptr).astype(float)
        by_size = np.argsort(sizes, kind="stable")
        exact, others = np.split(by_size, [np.searchsorted(np.cumsum(sizes[by_size] ** 2), MOST_PAIRS)])

        def of_prior(row: int) -> float:
            entries = slice(weights.indptr[row], weights.indptr[row + 1])
            own, shares = points[weights.indices[entries]], weights.data[entries]
            return sum(shares[part] @ features.correlations(own[part], own) @ shares for part in chunks(len(own), 256))

        variances = np.empty(len(sizes))
        variances[exact] = (np.array(list(in_threads(of_prior, exact.tolist()))) - _squares(sums[exact])).clip(0)
        if len(others):
            (waves, of_waves), large = self._waves(), sp.csc_array(weights[others])
            scaled, used = in_diameters(features.surface, points), np.flatnonzero(np.diff(large.indptr))
            parts = in_threads(lambda part: large[:, used[part]] @ waves(scaled[used[part]]), chunks(len(used), 256))
            variances[others] = _squares(reduce(np.add, parts) - sums[others] @ of_waves)
        return variances

    def _waves(self) -> tuple[Waves, Array]:
        """Return waves that make up the prior, and the coefficients in φ of their interpolants."""
        features = self.term.features
        waves = Waves(self.term.prior.kernel, features.centres)
        with blas.one_thread():
            return waves, features.interpolating(waves(features.centres))

    @once
    def _ridge(self) -> Ridge:
        with blas.one_thread():
            return self.term.ridge(self.normal)

    @once
    def _logs_on_grid(self) -> Callable[[Places], Array]:
        return self._grid.evaluator(np.log(self.at(self._grid.nodes).clip(1e-300))[:, None])

    @once
    def _grid(self) -> Space:
        return hat_space(self.term.space.surface, GRID_NODES, [self.term.space.tree])

    def _points(self, places: Places) -> Array:
        return self.term.space.surface.chart(places)[0]


def _squares(table: Array) -> Array:
    return np.einsum("nk,nk->n", table, table)
