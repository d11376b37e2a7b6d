"""The model y = f + Zb + Xβ + e: a field term, the effects of groups and covariates, and noise from a family.

With all settings given, `Model.condition` gives the posterior. Nothing in this folder searches.
"""

from collections.abc import Hashable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..basics.arrays import Array
from ..basics.caching import once
from ..basics.compiled import chunks, in_threads
from ..samples.intake import Group
from ..samples.located import Sums
from ..samples.sites import first_sites
from ..solvers.inverse import COLUMNS_AT_ONCE
from ..solvers.kernel import MOST_CENTRES, Centres
from ..spaces.multiresolution import Multiresolution
from .mixture import KernelPrior, Member, Mixture
from .observations import real_columns_of
from .posterior import Linear, Posterior
from .terms.effects import Effects, Estimate
from .terms.kernel import KernelTerm
from .terms.splines import SplineTerm
from .terms.term import Solution, Term


class Offsets(NamedTuple):
    """The posterior of the groups' offsets, for one field."""

    means: Array  # (groups, real columns)
    variances: Array  # (groups,), summed over the real columns
    spread: float  # the variance of their prior, likewise


class Lead(NamedTuple):
    """The fit of a mixture's leading member in its own term, which for a field in space is before it is written."""

    coefficients: Array
    misfits: Array  # of the kept samples


class Conditioned(NamedTuple):
    """The result for some fields of a model, free of units."""

    model: "Model"  # with the rows that took part
    posterior: Posterior
    misfits: Array  # of the kept samples, for each real column
    lead: Lead
    noise: Array  # for each field, the variance of a sample of mean weight
    offsets: Offsets | None
    lost: Array  # for each covariate, whether the field could stand for it
    history: list[list[float]]  # of the iteration, for each real column
    doubts: tuple[str, ...]


class Model:
    """Columns that share their rows, with normal noise. `width` real columns make one field.

    A model with effects has one field, and its rows are in memory.
    """

    def __init__(self, spaces: Multiresolution, group: Group, width: int, effects: Effects | None = None) -> None:
        self.spaces, self.group, self.width, self.effects = spaces, group, width, effects
        self.samples = group.samples
        self._sums: dict[Hashable, Sums] = {}

    @property
    def fields(self) -> int:
        """The number of real or complex columns, or of vectors."""
        return self.samples.columns // self.width

    @once
    def centres(self) -> Centres:
        """The points among which kriging chooses its centres."""
        self.samples.hold()
        surface = self.spaces.surface
        return Centres(surface, surface.chart(first_sites(self.samples, MOST_CENTRES).places)[0])

    def term(self, member: Member, cells: tuple[int, ...] | None = None) -> Term:
        """Return the field term of a member. `cells` are those of its mixture."""
        spaces = self.spaces.with_cells(cells)
        if isinstance(member.prior, KernelPrior):
            return KernelTerm(member, spaces, self.centres)
        return SplineTerm(member, spaces)

    def sums(self, term: Term) -> Sums:
        """Return BᵀWB and BᵀWy over all samples."""
        if term.basis not in self._sums:
            if isinstance(term, SplineTerm):
                term.require_solvable(self.samples)
            self._sums[term.basis] = self.samples.sums(term)
        return self._sums[term.basis]

    def release(self) -> None:
        """Free the sums."""
        self._sums = {}

    def less(self, effects: Array) -> "Model":
        """Return the model of what some known effects leave of the values."""
        assert self.effects is not None
        values = self.samples.whole().values - self.effects.times(effects)
        return Model(self.spaces, self.group._replace(samples=self.samples.with_values(values)), self.width)

    def condition(self, mixture: Mixture, fields: Array) -> Conditioned:
        """Return the posterior of some fields under a mixture of priors."""
        columns = real_columns_of(fields, self.width)
        weights = [member.weight for member in mixture.members]
        terms = [self.term(member, mixture.cells) for member in mixture.members]
        if len(terms) > 1:
            self.samples.hold()
            self.samples.kept  # noqa: B018  (the first pass checks the samples, so it comes before the threads)
        parts = list(in_threads(lambda term: self._on_one_prior(term, columns), terms))

        def mean(tables: list[Array]) -> Array:
            return np.tensordot(weights, tables, 1)

        offsets = None
        if each := [part.offsets for part in parts if part.offsets is not None]:
            means = mean([own.means for own in each])
            variances = mean([own.variances + ((own.means - means) ** 2).sum(axis=1) for own in each])
            offsets = Offsets(means, variances, float(np.dot(weights, [own.spread for own in each])))
        return Conditioned(
            self,
            Posterior.mixed([part.posterior for part in parts], weights).inflated(mixture.inflation),
            mean([part.misfits for part in parts]),
            parts[0].lead,
            mean([part.noise for part in parts]),
            offsets,
            np.any([part.lost for part in parts], axis=0),
            max((part.history for part in parts), key=lambda history: len(history[0])),
            tuple(doubt for part in parts for doubt in part.doubts),
        )

    def _on_one_prior(self, term: Term, columns: Array) -> Conditioned:
        normal, right = self.sums(term)
        solution = term.solution((normal, right), columns, self.samples)
        kept, count = self.samples.kept, self.samples.count
        coefficients, right, values = solution.coefficients, right[:, columns], kept.values[:, columns]
        freedom = count - term.unpenalised
        slopes = np.empty((0, len(columns)))
        energies = np.zeros(len(columns))

        estimate = None
        if self.effects is not None:
            freedom -= self.effects.covariates.shape[1]
            estimate, loads = self._estimate(term, solution, max(freedom, 1))
            right = right - loads @ estimate.means
            coefficients = solution.inverse(right)
            values = values - self.effects.take(self.samples.kept_rows).times(estimate.means)
            slopes = estimate.means[self.effects.groups.shape[1] :]
            energies += estimate.energies

        energies += term.energies(coefficients, normal, right)
        expected = Linear(term.written(coefficients), slopes)
        own_misfits = misfits = values - term.values(coefficients, kept.places)
        if term.member.is_in_space:
            misfits = values - term.space.evaluate(kept.places, expected.coefficients)
        squares = np.einsum("n,nc,nc->c", term.weighted(kept).weights, own_misfits, own_misfits) / kept.weights.sum()
        # The likeliest σ², given the prior. Each function that the prior leaves free uses up a sample.
        objectives = (squares + energies).reshape(-1, self.width).sum(axis=1)
        variances = objectives / freedom if freedom > 0 else np.full(len(objectives), np.nan)

        covariance = term.covariance(kept, None if len(kept.weights) == count else normal)
        scales = np.repeat(variances / self.width, self.width)[None]
        posterior = Posterior(term.space, expected, (covariance,), scales)
        lead = Lead(coefficients, own_misfits)
        plain = Conditioned(self, posterior, misfits, lead, count * variances, None, np.zeros(0, bool), *solution[2:])
        if estimate is None:
            return plain
        return self._with_errors_of_effects(plain, estimate, solution, loads)

    def _estimate(self, term: Term, solution: Solution, freedom: int) -> tuple[Estimate, Array]:
        """Return the posterior of the effects, and BᵀW[Z, X]."""
        assert self.effects is not None
        places, weights, values = term.weighted(self.samples.whole())
        table = self.effects.table(values)
        weighted = table.multiply(weights[:, None]).tocsr()
        loads = term.transposed_times(places, weighted)
        products = (table.T @ weighted).toarray()
        for part in chunks(table.shape[1], COLUMNS_AT_ONCE):
            block = loads[:, part]
            products[:, part] -= loads.T @ solution.inverse(block if isinstance(block, np.ndarray) else block.toarray())
        return Estimate(products, self.effects, freedom), loads[:, : -values.shape[1] - 1]

    def _with_errors_of_effects(
        self, plain: Conditioned, estimate: Estimate, solution: Solution, loads: Array
    ) -> Conditioned:
        """An error in the effects moves the field by minus what it makes of them, as in universal kriging."""
        assert self.effects is not None
        posterior, groups = plain.posterior, self.effects.groups.shape[1]
        variance = max(posterior.scales.sum(), estimate.offset_variance / (estimate.ratio or 1))
        errors = estimate.modes(self.samples.count)
        moves = -posterior.covariances[0].term.written(solution.inverse(loads @ errors))
        sizes = np.full(self.width, np.sqrt(np.nan_to_num(variance) / self.width))
        modes = tuple(Linear(moves[:, [j]], errors[groups:, [j]]).scaled(sizes) for j in range(errors.shape[1]))
        offsets = None
        if groups:
            variances = estimate.tolerance_factor**2 * variance * (estimate.root()[:groups] ** 2).sum(axis=1)
            offsets = Offsets(estimate.means[:groups], variances, estimate.ratio * variance)
        return plain._replace(posterior=replace(posterior, modes=modes), offsets=offsets, lost=estimate.is_lost)
