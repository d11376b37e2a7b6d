"""A field of splines with a penalty: on the surface itself, or on a box round it."""

from collections.abc import Callable, Hashable, Iterable
from functools import partial
from typing import Any

import numpy as np

from ...basics.arrays import Array, Sparse
from ...basics.caching import once
from ...basics.progress import tell
from ...samples.located import Samples, Sums
from ...solvers.in_space import box_family, box_values, written_into
from ...solvers.inverse import Inverse, inverse_of, sound_factor
from ...solvers.penalised import Penalty, Problem
from ...solvers.solving import require_solvable, solve, undetermined
from ...spaces.multiresolution import Multiresolution
from ...spaces.rules.rule import Rule
from ...spaces.space import Space
from ...surfaces.surface import Batch, Places
from ..mixture import BoxPrior, Member
from .term import Covariance, Solution, Term


class SplineTerm(Term):
    """The coefficients are those of `own_space`. For a field along the surface, that is `space`."""

    def __init__(self, member: Member, spaces: Multiresolution) -> None:
        super().__init__(member, spaces)
        if isinstance(prior := member.prior, BoxPrior):
            self.own_space = Space.of(box_family(spaces.surface), prior.level)
            self.penalty = Penalty(prior.smoothing, prior.order, prior.tension)
        else:
            self.own_space = self.space
            self.penalty = member.penalty

    @property
    def basis(self) -> Hashable:
        return self.own_space, self.member.precision

    @property
    def unpenalised(self) -> int:
        return self.penalty.nullity(self.own_space, int(not self.own_space.family.is_pinned))

    def columns(self, places: Places) -> Sparse:
        """Return B at some places of the surface."""
        return self.own_space.basis_at(self._own_places(places))

    def require_solvable(self, samples: Samples) -> None:
        """Refuse what could not be solved, before any sums are made."""
        space = self.own_space
        if not self.penalty.smoothing and samples.count < self.unpenalised and not space.is_frame:
            raise undetermined(samples.count, space)
        require_solvable(space, samples.columns)

    def sample_sums(self, batches: Iterable[Batch], columns: int) -> Sums:
        moved = (self.weighted(batch)._replace(places=self._own_places(batch.places)) for batch in batches)
        return self.own_space.sample_sums(moved, columns)

    def transposed_times(self, places: Places, table: Sparse) -> Sparse:
        return self.columns(places).T @ table

    def solution(self, sums: Sums, columns: Array, samples: Samples) -> Solution:
        tell(f"Solving on level {self.own_space.level}", 0.0)
        problem = Problem(self.own_space, *sums)
        if self.member.is_in_space:
            samples = samples.moved(self._own_places)
        coefficients, history, doubts = solve(problem, self.penalty, columns, samples)

        def inverse(table: Array) -> Array:
            return sound_factor(problem.factored(self.penalty)).solve(table)

        return Solution(coefficients, inverse, history, doubts)

    def values(self, coefficients: Array, places: Places) -> Array:
        return self.own_space.evaluate(self._own_places(places), coefficients)

    def energies(self, coefficients: Array, normal: Sparse, right: Array) -> Array:
        if not self.penalty.smoothing:
            return np.zeros(coefficients.shape[1])
        return np.einsum("nc,nc->c", coefficients, right - normal @ coefficients).clip(0)

    def written(self, coefficients: Array) -> Array:
        if not self.member.is_in_space:
            return coefficients
        return written_into(self.space, partial(box_values, self.own_space, coefficients))

    def covariance(self, rows: Batch, normal: Any = None) -> "SplineCovariance":
        return SplineCovariance(self, rows, normal)

    def _own_places(self, places: Places) -> Places:
        return self.space.surface.places_in(self.own_space.surface, places) if self.member.is_in_space else places


class SplineCovariance(Covariance):
    """BA⁻¹Bᵀ."""

    term: SplineTerm

    @property
    def size(self) -> int:
        space = self.term.own_space
        return space.dimension * space.family.join.relative_cost

    def pointwise(self) -> Callable[[Places], Array]:
        forms = self._forms
        return lambda places: forms(self.term.columns(places)).clip(0)

    def of_sums(self, places: Places, weights: Sparse) -> Array:
        return self._inverse().forms(Rule(places, weights).sums(self.term.columns).T)

    def between(self, places: Places) -> Array:
        return self._inverse().products(self.term.columns(places))

    def draws(self, count: int, generator: np.random.Generator) -> Array | Callable[[Places], Array]:
        coefficients = np.ascontiguousarray(self._inverse().draws(count, generator))
        return partial(self.term.values, coefficients) if self.term.member.is_in_space else coefficients

    @once
    def _forms(self) -> Callable[[Sparse], Array]:
        return self._inverse().local_forms()

    def _inverse(self) -> Inverse:
        """This is not kept, since a factor takes many times the memory of the field."""
        return inverse_of(Problem(self.term.own_space, self.normal, np.empty((0, 0))), self.term.penalty)
