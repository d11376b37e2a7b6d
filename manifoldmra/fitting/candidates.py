"""Validation decides among the few penalties that the likelihood puts first."""

from typing import NamedTuple

from ..basics.compiled import in_threads
from ..linalg.cholesky import NotPositiveError
from ..solvers.penalised import Penalty
from .level import Level
from .parameters import Shape, scaled
from .tuning import Tuner
from .validation import Errors, Validation


class Candidate(NamedTuple):
    """A penalty that has been validated on a level."""

    level: Level
    shape: Shape
    penalty: Penalty
    errors: Errors
    is_large: bool


class Judge(NamedTuple):
    """For one level."""

    level: Level
    tuner: Tuner
    validation: Validation
    is_large: bool = False

    def validated(self, shape: Shape) -> Candidate | None:
        """Return None if double precision gives out."""
        shape = shape.rounded()
        penalty = self.tuner.penalty(shape)
        penalty = penalty if self.tuner.is_fixed else scaled(penalty, 1)
        try:
            errors = self.validation.errors(self.level.smoother(self.validation.sites, penalty), self.is_large)
        except NotPositiveError:
            return None
        return Candidate(self.level, shape, penalty, errors, self.is_large)

    def best_of(self, shapes: list[Shape]) -> Candidate | None:
        """The first stands unless another is clearly better."""
        shapes = list(dict.fromkeys(shape.rounded() for shape in shapes))
        found = [candidate for candidate in in_threads(self.validated, shapes) if candidate]
        for step in () if found or self.tuner.is_fixed or self.is_large else (-0.4, -0.8, -1.6):
            if candidate := self.validated(shapes[0].moved(step)):  # nearer to interpolation, leverages round to 1
                return candidate
        return self._clearly_best(found[0], found[1:]) if found else None

    def least_error(self, shapes: list[Shape]) -> Candidate | None:
        """Validate one after the other, so that only one factor is held."""
        found = list(filter(None, map(self.validated, shapes)))
        return max(found, key=lambda other: self._gain(found[0], other), default=None)

    def with_best_cutoff(self, start: Candidate) -> Candidate:
        """Move the smoothing as far as validation asks."""

        def beside(step: float) -> Candidate | None:
            return self.validated(start.shape.moved(-step / (2 * start.shape.order)))

        return self.validation.walked(start, beside)

    def _clearly_best(self, incumbent: Candidate, others: list[Candidate]) -> Candidate:
        better = [other for other in others if self.validation.gain(incumbent.errors, other.errors).is_clear]
        return max(better, key=lambda other: self._gain(incumbent, other), default=incumbent)

    def _gain(self, before: Candidate, after: Candidate) -> float:
        return self.validation.gain(before.errors, after.errors).size
