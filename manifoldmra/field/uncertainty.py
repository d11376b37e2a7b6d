"""How far a fit can be trusted: its standard error, and where samples are too far away.

The penalty is read as a prior, which gives Wahba's Bayesian intervals. Both results are kept on a grid, so that
a saved field has them too. They are worked out on first use.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..basics.arrays import Array
from ..errors import InputError
from ..solvers.direct import Factored
from ..solvers.penalised import Part
from ..spaces.grids import greville_places
from ..spaces.levels import finest_level
from ..spaces.raster import Raster
from ..spaces.space import Space
from ..splines.bspline import BSpline
from ..surfaces.surface import Places

LINEAR = BSpline(1)
BALL = {1: 2, 2: np.pi, 3: 4 * np.pi / 3}  # the volume of the unit ball
BRIDGED = 0.375  # of the shortest wave that the penalty lets through: how far a sample tells something
UNEVEN = 2.0  # the factor by which holes in a survey of one region may exceed those of random samples
MOST_SHOWN = 30_000
FAR, LOG_OF_UNKNOWN = 1000.0, 40.0  # on a piece of the surface with no sample


class Posterior(NamedTuple):
    """The problems whose matrices A give some columns the covariance σ² A⁻¹."""

    parts: tuple[Part, ...]
    places: Places  # of the samples, or of many of them


class StandardErrors(NamedTuple):
    """For noise of unit size, and for each posterior."""

    logs: Array  # of the standard error at the grid's nodes
    of_integral: Array


class Uncertainty:
    """`kind` gives the posterior of each column, and `noise` its size."""

    def __init__(
        self, space: Space, posteriors: Sequence[Posterior], kind: Array, noise: Array, level: int | None = None
    ):
        self._space, self._posteriors, self.kind, self.noise = space, posteriors, kind, noise
        self.level = (
            finest_level(space.surface, int(np.clip(5 * space.tensor.size, 20_000, 450_000)), LINEAR)
            if level is None
            else level
        )

    @cached_property
    def grid(self) -> Space:
        """The space in which `gaps` and `standard_errors` are written."""
        return Space(self._space.surface, self.level, LINEAR)

    @property
    def is_cheap(self) -> bool:
        """Whether `standard_errors` is known, or takes only seconds."""
        cost = sum(
            part.problem.space.dimension * part.problem.space.family.join.relative_cost
            for own in self._posteriors
            for part in own.parts
        )
        return "standard_errors" in vars(self) or 0 < cost <= 150_000

    @property
    def has_noise(self) -> bool:
        """Whether any samples were left to tell the size of the noise."""
        return not np.isnan(self.noise).any()

    @cached_property
    def samples(self) -> tuple[Places, Array]:
        """The places of enough samples for a picture, and the posterior to which each belongs."""
        most = min(MOST_SHOWN, 10 * MOST_SHOWN // len(self._posteriors))
        some = [places.take(slice(None, None, -(-len(places.patch) // most))) for _, places in self._posteriors]
        kinds = np.repeat(np.arange(len(some)), [len(places.patch) for places in some])
        return Places(*map(np.concatenate, zip(*some, strict=True))), kinds

    def samples_of(self, column: int) -> Places:
        """Return those of one column."""
        places, kinds = self.samples
        return places.take(kinds == self.kind[column])

    @cached_property
    def gaps(self) -> Array:
        """The distance along the surface to the nearest sample, over that up to which a sample tells something."""
        table, found = [], {}
        for parts, places in self._posteriors:
            if id(places) not in found:
                distances = self._raster.nearest_sites(places)[1][self.grid.owned]
                found[id(places)] = distances, self._usual_hole(distances, len(places.patch))
            distances, hole = found[id(places)]
            bridged = max(BRIDGED * 2 * np.pi / part.penalty.cutoff * _length(part.problem.space) for part in parts)
            table.append(np.minimum(distances / max(hole, bridged), FAR))
        return np.column_stack(table).astype(np.float16)

    @cached_property
    def standard_errors(self) -> StandardErrors:
        """The standard errors.

        The variance of f(x) is σ² b(x)ᵀA⁻¹b(x), and that of the integral σ² ωᵀA⁻¹ω (Wahba, 1983).
        """
        if not self._posteriors:
            raise InputError("This field was saved without standard errors, as it is large. Call `std` before `save`.")
        grid = self.grid
        places = greville_places(grid, slice(None)).take(grid.owned)
        logs, integrals = [], []
        for parts, sampled in self._posteriors:
            component = grid.surface.layout.component
            bare = ~np.isin(grid.component, component[sampled.patch])
            at_nodes, of_integral = np.zeros(grid.dimension), 0.0
            # The two parts come from the same samples, so their errors are taken to add in full.
            for part in parts:
                result, space = _factored(part), part.problem.space
                basis = space.basis_at(_own_places(part, grid, places))
                at_nodes += part.share * np.sqrt(_variances(result, basis))
                integral = space.integrals if space.surface is grid.surface else basis.T @ grid.integrals
                of_integral += part.share * np.sqrt(integral @ result.factor.solve(integral))
            logs.append(np.where(bare, LOG_OF_UNKNOWN, np.log(at_nodes)))
            integrals.append(np.inf if bare.any() else of_integral)
        return StandardErrors(np.column_stack(logs).astype(np.float16), np.array(integrals))

    def std_at(self) -> Callable[[Places], Array]:
        """Return what gives each column's standard error at some places."""
        self._require_noise()
        logs = self.grid.evaluator(self.standard_errors.logs.astype(float))
        return lambda places: np.exp(logs(places))[:, self.kind] * self.noise

    def integral_std(self) -> Array:
        """Return the standard error of each column's integral."""
        self._require_noise()
        return self.standard_errors.of_integral[self.kind] * self.noise

    def gaps_at(self) -> Callable[[Places], Array]:
        """Return what gives each column's `gaps` at some places."""
        gaps = self.grid.evaluator(self.gaps.astype(float))
        return lambda places: gaps(places)[:, self.kind]

    def _require_noise(self) -> None:
        if not self.has_noise:
            raise InputError("The fit has as many unknowns as samples, so none is left to tell the size of the noise.")

    def unsupported(self) -> Array:
        """Return for each column the share of the area where samples are too far away."""
        return (self._shares @ (self.gaps > 1))[self.kind]

    def variances(self, places: Places) -> Array:
        """Return the exact variances of the first column at some places, for noise of unit size."""
        parts = self._posteriors[self.kind[0]].parts
        bases = (part.problem.space.basis_at(_own_places(part, self._space, places)) for part in parts)
        return sum(
            (p.share * _variances(_factored(p), basis) for p, basis in zip(parts, bases, strict=True)), np.zeros(1)
        )

    @cached_property
    def _raster(self) -> Raster:
        return Raster(self.grid)

    @cached_property
    def _shares(self) -> Array:
        areas = self.grid.spread.T @ self._raster.weights
        return areas / areas.sum()

    def _usual_hole(self, distances: Array, count: int) -> float:
        """Return the radius of the largest hole that so many random samples would leave in the region they cover."""
        axes, share = len(self.grid.intervals), 1.0
        on_whole = ((np.log(count) + 8) / (BALL[axes] * count) * self.grid.surface.area) ** (1 / axes)
        for _ in range(6):
            share = max(float(self._shares @ (distances < on_whole * share ** (1 / axes))), 9 / len(distances))
        return on_whole * min(UNEVEN * share ** (1 / axes), 1)


def _length(space: Space) -> float:
    return float(space.surface.area ** (1 / len(space.intervals)))


def _own_places(part: Part, space: Space, places: Places) -> Places:
    own = part.problem.space.surface
    return places if own is space.surface else space.surface.places_in(own, places)


def _factored(part: Part) -> Factored:
    result = part.problem.without_factor().factored(part.penalty)  # a copy, so that the field does not keep the factor
    if result is None:
        raise InputError("The samples hold this field too weakly to give standard errors in double precision.")
    return result


def _variances(result: Factored, basis: object) -> Array:
    return result.factor.pattern.quadratic_forms(result.factor.inverse_entries(), basis).clip(1e-30)
