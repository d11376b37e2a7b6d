"""What the model asks of a field term, and of the covariance that samples leave it with.

A term has coefficients c with the prior precision Q / σ², and columns B at the samples. Its posterior has the mean
A⁻¹BᵀWy and the covariance σ²A⁻¹, where A = BᵀWB + Q (Wahba, 1983).
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable
from typing import Any, NamedTuple

import numpy as np

from ...basics.arrays import Array, Sparse
from ...samples.located import Samples, Sums
from ...spaces.evaluation import at_places
from ...spaces.multiresolution import Multiresolution
from ...surfaces.surface import Batch, Places
from ..mixture import Member


class Solution(NamedTuple):
    """The posterior mean of a term's coefficients, for some real columns."""

    coefficients: Array
    inverse: Callable[[Array], Array]  # multiplies a table by A⁻¹
    history: list[list[float]]  # for each column, the residuals of the iteration; none for a direct solve
    doubts: tuple[str, ...] = ()


class Term(ABC):
    """The field of one member of a mixture."""

    def __init__(self, member: Member, spaces: Multiresolution) -> None:
        self.member = member
        self.space = member.space(spaces)  # holds the mean

    @property
    @abstractmethod
    def basis(self) -> Hashable:
        """Something that is equal for terms with the same columns, so that they can share their sums."""

    @property
    @abstractmethod
    def unpenalised(self) -> int:
        """The number of functions that the prior leaves free."""

    @abstractmethod
    def sample_sums(self, batches: Iterable[Batch], columns: int) -> Sums:
        """Return BᵀWB and BᵀWy."""

    @abstractmethod
    def transposed_times(self, places: Places, table: Sparse) -> Any:
        """Return Bᵀ times a table with a row for each place. The result may be sparse."""

    @abstractmethod
    def solution(self, sums: Sums, columns: Array, samples: Samples) -> Solution:
        """Solve for some of the columns that the sums are of."""

    @abstractmethod
    def values(self, coefficients: Array, places: Places) -> Array:
        """Return B times a table, at some places."""

    @abstractmethod
    def energies(self, coefficients: Array, normal: Any, right: Array) -> Array:
        """Return cᵀQc for each column c, which solves the equations with these sums."""

    @abstractmethod
    def written(self, coefficients: Array) -> Array:
        """Return the coefficients in `space` of the same functions."""

    @abstractmethod
    def covariance(self, rows: Batch, normal: Any = None) -> "Covariance":
        """Return the covariance that some rows leave. If they are only some of the samples, give BᵀWB of all."""

    def weighted(self, batch: Batch) -> Batch:
        """Return samples with the weights that this member gives them."""
        if not (precision := self.member.precision):
            return batch
        return batch._replace(weights=batch.weights * precision(self.space.tree.layout, batch.places))


class Covariance(ABC):
    """The posterior covariance of a term's values, for σ = 1. Nothing is factored until it is asked for."""

    def __init__(self, term: Term, rows: Batch, normal: Any) -> None:
        self.term, self.rows, self.given_normal = term, rows, normal

    def __reduce__(self) -> tuple[Any, ...]:  # factors are large, and can be made again
        return type(self), (self.term, self.rows, self.given_normal)

    @property
    def normal(self) -> Any:
        """BᵀWB."""
        if self.given_normal is not None:
            return self.given_normal
        return self.term.sample_sums([self.rows._replace(values=self.rows.values[:, :0])], 0)[0]

    @property
    @abstractmethod
    def size(self) -> int:
        """A number of unknowns that tells what the variances cost."""

    @abstractmethod
    def pointwise(self) -> Callable[[Places], Array]:
        """Return what gives the variance at each of a chunk of places. Threads may call that."""

    def at(self, places: Places) -> Array:
        """Return the variance at each of any number of places, with no interpolation."""
        return at_places(self.pointwise(), places)

    @abstractmethod
    def of_sums(self, places: Places, weights: Sparse) -> Array:
        """Return the variance of each row of `weights` times the values at some places."""

    @abstractmethod
    def between(self, places: Places) -> Array:
        """Return the dense matrix for a few thousand places."""

    @abstractmethod
    def draws(self, count: int, generator: np.random.Generator) -> "Array | Callable[[Places], Array]":
        """Return `count` functions with this covariance and the mean 0.

        They are coefficients in the term's `space` if they lie in that, and otherwise what gives their values.
        """
