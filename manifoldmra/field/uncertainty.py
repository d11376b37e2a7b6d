"""How far a fit can be trusted: its standard error, and where that is too large for the field to say anything.

The penalty is read as a prior, which gives Wahba's Bayesian intervals. Both results are kept on a grid, so that
a saved field has them too. They are worked out on first use.
"""

from collections.abc import Callable, Container, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..basics.arrays import Array
from ..basics.compiled import chunks
from ..errors import InputError
from ..solvers.posterior import KernelPart, Part, SplinePart, beyond_reach
from ..spaces.levels import finest_level, tensor_size
from ..spaces.local_factor import EVEN, LocalFactor
from ..spaces.multiresolution import Multiresolution
from ..spaces.raster import Raster
from ..spaces.refined.tree import CellTree
from ..spaces.space import Space
from ..splines.bspline import LINEAR
from ..surfaces.surface import Places
from .local_errors import Residuals, local_precision

MOST_SHOWN, MOST_NODES = 30_000, 450_000
MOST_CHEAP, MOST_FOR_GAPS = 150_000, 30_000  # unknowns. A coarser level tells where the error is large just as well.
FAR, LOG_OF_UNKNOWN = 1000.0, 40.0  # on a piece of the surface with no sample
OPERATIONS_IN_SPACE = 5e10  # of nodes times centres²


class Posterior(NamedTuple):
    """The problems whose matrices A give some columns the covariance σ² A⁻¹."""

    parts: tuple[Part, ...]
    places: Places  # of the samples, or of many of them
    of_offsets: tuple[Space, Array] | None = None  # functions whose squares add up to the variance that those leave


class Scatter(NamedTuple):
    """Of one column's samples about the truth."""

    size: float  # the standard deviation of one of mean weight
    precision: LocalFactor = EVEN  # on the weights
    residuals: Residuals | None = None  # if the error bars are to follow them
    shown: Array | None = None  # the samples less the splines, as real columns, at the places of the posterior


class StandardErrors(NamedTuple):
    """For noise of unit size, and for each posterior."""

    logs: Array  # of the standard error at the grid's nodes
    of_integral: Array


class Uncertainty:
    """For each column, `kind` gives its posterior, `noise` its σ, and `limits` its greatest supported error over σ."""

    def __init__(
        self,
        space: Space,
        posteriors: Sequence[Posterior],
        kind: Array,
        noise: Array,
        limits: Array,
        scatter: Sequence[Scatter],
        tree: CellTree | None = None,
    ):
        self._posteriors, self.kind, self.noise, self.scatter = posteriors, kind, noise, scatter
        self._at_samples: dict[int, Array] = {}  # the variances, by posterior
        self._surface, self._units = space.surface, np.full(kind.max() + 1, np.inf)
        np.minimum.at(self._units, kind, limits)
        self.limits = np.minimum(limits / self._units[kind], FAR / 10)  # in the units of `gaps`
        nodes = min(max(5 * tensor_size(space.surface, space.level, space.spline), 20_000), MOST_NODES)
        for part in (part for posterior in posteriors for part in posterior.parts if isinstance(part, KernelPart)):
            nodes = min(nodes, max(int(OPERATIONS_IN_SPACE / part.features.rank**2), 30_000))
        self.tree = tree or CellTree(space.tree.layout, finest_level(space.surface, nodes, LINEAR))
        if tree is None and not space.is_uniform:
            self.tree |= space.tree.halved() if 4 * space.dimension < MOST_NODES else space.tree

    @cached_property
    def grid(self) -> Space:
        """The space in which `gaps` and `standard_errors` are written."""
        return Space.on(Multiresolution(self._surface, LINEAR, "glue", 0), self.tree)

    @property
    def is_cheap(self) -> bool:
        """Whether `standard_errors` is known, or takes only seconds."""
        return "standard_errors" in vars(self) or 0 < sum(part.size for part in self._parts) <= MOST_CHEAP

    @property
    def has_noise(self) -> bool:
        """Whether any samples were left to tell the size of the noise."""
        return not np.isnan(self.noise).any()

    @cached_property
    def samples(self) -> tuple[Places, Array]:
        """The places of enough samples for a picture, and the posterior to which each belongs."""
        some = [places.take(self._shown(len(places.patch))) for _, places, _ in self._posteriors]
        kinds = np.repeat(np.arange(len(some)), [len(places.patch) for places in some])
        return Places(*map(np.concatenate, zip(*some, strict=True))), kinds

    @cached_property
    def misfits(self) -> list[Array]:
        """For each column, what the splines leave of those samples. Format 1 has none."""
        return [own.shown[self._shown(len(own.shown))] for own in self.scatter if own.shown is not None]

    def samples_of(self, column: int) -> Places:
        """Return the places of one column's."""
        places, kinds = self.samples
        return places.take(kinds == self.kind[column])

    def _shown(self, count: int) -> slice:
        return slice(None, None, -(-count // min(MOST_SHOWN, 10 * MOST_SHOWN // len(self._posteriors))))

    @cached_property
    def gaps(self) -> Array:
        """The standard error at the grid's nodes, over the least limit of each posterior's columns."""
        has_offsets = any(own.of_offsets for own in self._posteriors)  # which blur the level, and make no gap
        if all(part.size <= MOST_FOR_GAPS for part in self._parts) and not has_offsets:
            logs = self.standard_errors.logs
        else:
            logs = self._errors(self._areas, for_gaps=True).logs
        gaps = np.where(logs < LOG_OF_UNKNOWN, np.exp(logs.astype(float)) / self._units, FAR)
        nodes, found = self._surface.chart(self._nodes)[0], {}
        for kind, (parts, places, _) in enumerate(self._posteriors):
            metric = parts[-1].penalty.metric if isinstance(parts[-1], SplinePart) else None
            if (key := (id(places), metric)) not in found:  # so steep that the columns' limits hardly move it
                found[key] = beyond_reach(nodes, self._surface.chart(places)[0], metric) ** 8
            gaps[:, kind] = np.maximum(gaps[:, kind], found[key])
        return np.minimum(gaps, FAR).astype(np.float16)

    @cached_property
    def standard_errors(self) -> StandardErrors:
        """The variance of f(x) is σ² b(x)ᵀA⁻¹b(x), and that of the integral σ² ωᵀA⁻¹ω (Wahba, 1983)."""
        followed = {int(kind) for kind, own in zip(self.kind, self.scatter, strict=True) if own.residuals}
        return self._errors(self._areas, at_samples=followed)

    @cached_property
    def local_precisions(self) -> list[LocalFactor]:
        """For each column, the factor by which its residuals divide the variances."""
        self.standard_errors  # noqa: B018
        return [
            local_precision(self.tree.layout, self._posteriors[kind].places, own.residuals, self._at_samples[kind])
            if own.residuals
            else EVEN
            for kind, own in zip(self.kind.tolist(), self.scatter, strict=True)
        ]

    def std_at(self, with_noise: bool = False) -> Callable[[Places], Array]:
        """Return what gives at some places each column's standard error, or its error against a new sample."""
        self._require_noise()
        logs, layout = self.grid.evaluator(self.standard_errors.logs.astype(float)), self.tree.layout
        factors = {column: own for column, own in enumerate(self.local_precisions) if own}

        def std(places: Places) -> Array:
            errors = np.exp(logs(places))[:, self.kind] * self.noise
            for column, (size, precision, *_) in enumerate(self.scatter if with_noise else ()):
                errors[:, column] = np.hypot(errors[:, column], size / np.sqrt(precision(layout, places)))
            for column, factor in factors.items():
                errors[:, column] /= np.sqrt(factor(layout, places))
            return errors

        return std

    def integral_std(self, density: Callable[[Array], Array] | None = None) -> Array:
        """Return the standard error of each column's integral, or of that of the column times a function of points."""
        self._require_noise()
        if density is None:
            return self.standard_errors.of_integral[self.kind] * self.noise
        weights = self._areas * density(self._surface.chart(self._nodes)[0])
        return self._errors(weights).of_integral[self.kind] * self.noise

    def gaps_at(self) -> Callable[[Places], Array]:
        """Return what gives for each column a number that is over 1 where the field is not supported."""
        gaps = self.grid.evaluator(self.gaps.astype(float))
        return lambda places: gaps(places)[:, self.kind] / self.limits

    def _require_noise(self) -> None:
        if not self.has_noise:
            raise InputError("The fit has as many unknowns as samples, so none is left to tell the size of the noise.")

    def supported_points(self) -> Array:
        """Return points all over where any column is supported."""
        is_supported = (self.gaps[:, self.kind] <= self.limits).any(axis=1)
        return self._surface.chart(self._nodes.take(np.flatnonzero(is_supported)))[0]

    def unsupported(self) -> Array:
        """Return for each column the share of the area that is not supported."""
        shares = self._areas / self._areas.sum()
        return np.array(
            [shares @ (self.gaps[:, kind] > limit) for kind, limit in zip(self.kind, self.limits, strict=True)]
        )

    def _errors(self, weights: Array, for_gaps: bool = False, at_samples: Container[int] = ()) -> StandardErrors:
        """Return those at the nodes, and that of the weighted sum of the values there. Keep some `at_samples` too."""
        if not self._posteriors:
            raise InputError("This field was saved without standard errors, as it is large. Call `std` before `save`.")
        logs, integrals, component = [], [], self._surface.layout.component
        for kind, (parts, sampled, of_offsets) in enumerate(self._posteriors):
            more = sampled.take(slice(None if kind in at_samples else 0))
            places, count = Places(*map(np.concatenate, zip(self._nodes, more, strict=True))), len(weights)
            bare = ~np.isin(self.grid.component, component[sampled.patch]) & (not all(p.is_in_space for p in parts))
            at_nodes, at_more, of_integral = np.zeros(count), np.zeros(len(more.patch)), 0.0
            for part in parts:  # both come from the same samples, so their errors are taken to add in full
                own = part.coarsened(MOST_FOR_GAPS) if for_gaps else part
                variances = own.variances(places, np.pad(weights, (0, len(more.patch)))[:, None])
                at_nodes += part.share * np.sqrt(variances.at_places[:count])
                at_more += part.share * variances.at_places[count:]
                of_integral += part.share * np.sqrt(variances.of_sums[0])
            if of_offsets and not for_gaps:
                sizes, of_sum = _sizes(*of_offsets, self._nodes, weights)
                at_nodes, of_integral = np.hypot(at_nodes, sizes), np.hypot(of_integral, of_sum)
            self._at_samples |= {kind: at_more} if kind in at_samples else {}
            logs.append(np.where(bare, LOG_OF_UNKNOWN, np.log(at_nodes)))
            integrals.append(np.inf if bare.any() else of_integral)
        return StandardErrors(np.column_stack(logs).astype(np.float16), np.array(integrals))

    @property
    def _parts(self) -> list[Part]:
        return [part for posterior in self._posteriors for part in posterior.parts]

    @property
    def _nodes(self) -> Places:
        return self.grid.nodes

    @cached_property
    def _areas(self) -> Array:
        return self.grid.spread.T @ Raster(self.grid).weights if self.grid.is_uniform else self.grid.integrals


def _sizes(space: Space, coefficients: Array, places: Places, weights: Array) -> tuple[Array, float]:
    """Return the root of the sum of some functions' squares at each place, and the same for their weighted sums."""
    values_at, sizes, sums = space.evaluator(coefficients), np.empty(len(weights)), np.zeros(coefficients.shape[1])
    for part in chunks(len(weights)):
        values = values_at(places.take(part))
        sizes[part], sums = np.linalg.norm(values, axis=1), sums + weights[part] @ values
    return sizes, float(np.linalg.norm(sums))
