"""Fit columns that share their rows, with complete settings."""

from collections.abc import Iterable
from functools import cached_property, partial, reduce
from operator import add
from typing import NamedTuple

import numpy as np

from ..basics.arrays import Array
from ..basics.groups import grouped
from ..basics.progress import tell
from ..errors import InputError
from ..linalg.cholesky import NotPositiveError
from ..samples.located import Samples, Sums
from ..samples.sites import first_places
from ..solvers.in_space import box_family, box_values, written_into
from ..solvers.kernel import MOST_CENTRES, Features, Matern, Ridge
from ..solvers.penalised import Penalty, Problem
from ..solvers.posterior import KernelPart, Part, SplinePart
from ..solvers.solving import Solved, require_solvable, solve, undetermined
from ..spaces.adaptation import Adaptation
from ..spaces.local_factor import LocalFactor
from ..spaces.multiresolution import Multiresolution
from ..spaces.space import Space
from ..surfaces.surface import Batch
from .settings import BoxSplines, Kriging, Settings


class Fitted(NamedTuple):
    """Some real columns, free of units."""

    space: Space
    coefficients: Array
    parts: tuple[Part, ...]
    residuals: list[list[float]]  # of the iteration
    energies: Array  # the penalty's part of the objective
    covariates: int = 0  # that were fitted beside the field
    shift: float | None = None  # by which bounds have moved its mean

    @property
    def unpenalised(self) -> int:
        """The number of unknowns that no penalty holds."""
        return max(part.unpenalised for part in self.parts) + self.covariates

    def take(self, columns: slice) -> "Fitted":
        """Return some of them."""
        own = self.coefficients[:, columns], self.parts, self.residuals[columns], self.energies[columns]
        return Fitted(self.space, *own)


class _Reweighted(NamedTuple):
    space: Space
    precision: LocalFactor

    def sample_sums(self, batches: Iterable[Batch], columns: int) -> Sums:
        layout = self.space.surface.layout
        batches = (batch._replace(weights=batch.weights * self.precision(layout, batch.places)) for batch in batches)
        return self.space.sample_sums(batches, columns)


class Model:
    """Some samples on a surface. `width` real columns make one field."""

    def __init__(self, family: Multiresolution, samples: Samples, width: int) -> None:
        self.family, self.samples, self.width = family, samples, width
        self._problems: dict[tuple[Space, LocalFactor | None], Problem] = {}

    @cached_property
    def in_box(self) -> "Model":
        """The same samples in the box round the surface."""
        surface, family = self.family.surface, box_family(self.family.surface)
        return Model(family, self.samples.moved(partial(surface.places_in, family.surface)), self.width)

    @cached_property
    def centres(self) -> Array:
        """The points among which kriging chooses its centres."""
        return self.family.surface.chart(first_places(self.samples, MOST_CENTRES))[0]

    def space(self, settings: Settings) -> Space:
        """Return the space of the part along the surface."""
        assert settings.level is not None
        family, adaptation = self.family.with_cells(getattr(settings.metric, "cells", None)), settings.adaptation
        if adaptation is None:
            return Space.of(family, settings.level)
        return Space.on(family, adaptation.tree(family.surface.layout, settings.level))

    def problem(self, space: Space, adaptation: Adaptation | None = None) -> Problem:
        """Return the sums in one space, perhaps with weights that follow the noise."""
        precision = (adaptation and adaptation.precision) or None
        if (key := (space, precision)) not in self._problems:
            require_solvable(space, self.samples.columns)
            self._problems[key] = Problem(
                space, *self.samples.sums(_Reweighted(space, precision) if precision else space)
            )
        return self._problems[key]

    def fitted(self, settings: list[Settings]) -> list[Fitted]:
        """Fit each field. Those with the same settings are solved for together."""
        fitted, width = dict[int, Fitted](), self.width
        for own, members in grouped(settings).items():
            together = self.fitted_columns(own, (width * np.array(members)[:, None] + np.arange(width)).ravel())
            fitted |= {member: together.take(slice(k * width, (k + 1) * width)) for k, member in enumerate(members)}
        return [fitted[member] for member in range(len(settings))]

    def fitted_columns(self, settings: Settings, columns: Array) -> Fitted:
        """Fit some real columns."""
        along, ambient, penalty = self.space(settings), settings.in_space, settings.penalty
        assert penalty is not None
        onto, share = (
            Space.of(along.family, max(along.level, ambient.onto if ambient else 0)),
            ambient.share if ambient else 0,
        )
        space = Space.on(along.family, along.tree | onto.tree)
        fits = []
        if ambient:
            self.samples.hold()
        if isinstance(ambient, Kriging):
            fits.append((share, self._kriged(onto, ambient, ambient.kernel(penalty.metric), columns)))
        elif ambient:
            fits.append((share, self._in_box(onto, ambient, columns)))
        if share < 1:
            coefficients, residuals = self._solved(along, penalty, columns, settings.adaptation)
            problem = self.problem(along, settings.adaptation)
            energies = problem.energies(coefficients, columns) * (penalty.smoothing > 0)
            part = SplinePart(1 - share, problem.without_factor(), penalty)
            fits.append((1 - share, Fitted(along, coefficients, (part,), residuals, energies)))
        coefficients = reduce(add, (share * fit.space.refined(fit.coefficients, space) for share, fit in fits))
        energies = reduce(add, (share * fit.energies for share, fit in fits))
        return Fitted(space, coefficients, tuple(fit.parts[0] for _, fit in fits), fits[-1][1].residuals, energies)

    def _solved(self, space: Space, penalty: Penalty, columns: Array, adaptation: Adaptation | None = None) -> Solved:
        if not penalty.smoothing and self.samples.count < space.dimension and not space.is_frame:
            raise undetermined(self.samples.count, space)
        problem = self.problem(space, adaptation)
        tell(f"Solving on level {space.level}", 0.0)
        return solve(problem, penalty, columns, self.samples)

    def _kriged(self, space: Space, ambient: Kriging, kernel: Matern, columns: Array) -> Fitted:
        tell("Kriging in space", 0.0)
        features = Features(space.surface, kernel, self.centres, ambient.rank, 0.0)
        normal, right = self.samples.sums(features)
        try:
            ridge = Ridge(normal, ambient.smoothing)
        except NotPositiveError:
            raise InputError("The smoothing of `ambient` is too small for these samples in double precision.") from None
        solution = ridge.solve(right[:, columns])
        coefficients = written_into(space, partial(features.values, solution))
        energies = ambient.smoothing * (solution[1:] ** 2).sum(axis=0)
        return Fitted(space, coefficients, (KernelPart(ambient.share, features, ridge),), [[]] * len(columns), energies)

    def _in_box(self, space: Space, ambient: BoxSplines, columns: Array) -> Fitted:
        box_space = Space.of(self.in_box.family, ambient.level)
        solved, problem = self.in_box._solved(box_space, ambient.penalty, columns), self.in_box.problem(box_space)
        coefficients = written_into(space, partial(box_values, box_space, solved.coefficients))
        part = SplinePart(ambient.share, problem.without_factor(), ambient.penalty, space.surface)
        return Fitted(space, coefficients, (part,), solved.residuals, problem.energies(solved.coefficients, columns))
