"""The sites in the spline space of one level, from which the likelihood of any penalty is made."""

import numpy as np

from ..basics import constants
from ..basics.arrays import Array
from ..basics.caching import once
from ..model.dense import DenseSmoother, Spectrum
from ..model.joint import with_effects
from ..model.likelihood import Smoother
from ..model.observations import Observations
from ..model.sparse import PriorFactor, SparseSmoother
from ..samples.located import Sums
from ..solvers.penalised import MOST_ORDER, Penalty, Problem
from ..spaces.space import Space
from .ladder import Ladder

KEPT_FACTORS, KEPT_SPECTRA = 3, 30  # of priors; a spectrum takes far less memory


class Level:
    """`sums` are those over all samples, where the sites are only some of them."""

    def __init__(self, space: Space, sites: Observations, ladder: Ladder, sums: Sums | None = None) -> None:
        self.space, self.sites, self.ladder, self.number = space, sites, ladder, space.tree.finest
        self.basis = sites.matrix(space)
        self.problem = Problem(space, *(sums or space.sample_sums([sites.batch], sites.values.shape[1])))
        self._priors: dict[Penalty, PriorFactor | Spectrum] = {}

    def smoother(self, penalty: Penalty, with_prior: bool = False, sites: Observations | None = None) -> Smoother:
        """Return the model of the level's own columns, or of other `sites` with the same rows.

        Deviances compare between smoothings. Between orders, tensions or metrics they do so only `with_prior`.
        """
        if self._is_dense(penalty) and (with_prior or penalty._replace(smoothing=1.0) in self._priors):
            spectrum = self._prior(penalty)
            assert isinstance(spectrum, Spectrum)
            return with_effects(DenseSmoother(sites or self.sites, spectrum, penalty.smoothing))
        return with_effects(self.sparse(penalty, with_prior, sites))

    def sparse(self, penalty: Penalty, with_prior: bool = False, sites: Observations | None = None) -> SparseSmoother:
        """Return the model of the field alone, in the sparse form."""
        problem = self.problem
        if sites is not None:
            problem = Problem(self.space, problem.normal, self.basis.T @ (sites.weights[:, None] * sites.values))
        prior = (lambda: self._prior_factor(penalty)) if with_prior else None
        return SparseSmoother(sites or self.sites, problem, self.basis, penalty, prior)

    @once
    def glued(self) -> "Level":
        """The same level with the join `glue`. A penalty means the same there, and its prior has a determinant."""
        space = self.space
        if space.is_glued:
            return self
        return Level(self.ladder.glued.space(space.level), self.sites, self.ladder.glued)

    def least_tension(self, penalty: Penalty) -> float:
        """Return, over the zoom, the tension below which rounding in Q would swamp the smoothest function's energy."""
        surface, axes = self.space.surface, self.space.axes
        least_eigenvalue = 10 if surface.sides is not None else min(10 * surface.area / surface.diameter**2, 10)
        entries = self.space.energies(penalty.metric).energy(penalty.order).data
        rounding = 2e-14 * np.sqrt(np.einsum("n,n", entries, entries)) / axes
        square = (rounding / least_eigenvalue) ** (1 / (penalty.order - 1)) - least_eigenvalue
        return float(np.sqrt(max(square, 0))) / self.ladder.zoom

    def freedom_in_cells(self, penalty: Penalty) -> float:
        """Return about the number of functions that the samples, and not the penalty, hold at the scale of a cell."""
        return float((self.samples_share(penalty) ** 2).sum()) if penalty.smoothing else self.space.dimension

    def samples_share(self, penalty: Penalty) -> Array:
        """Return for each function the samples' share of its diagonal entry."""
        of_penalty = sum(factor * matrix.diagonal() for factor, matrix in penalty.terms(self.space))
        return self._diagonal / (self._diagonal + of_penalty + 1e-300)  # at a pole, a frame has functions that vanish

    def effort(self, order: int) -> float:
        """Return the effort of a factorisation, for a penalty of this order."""
        return self.ladder.effort(self.number, order)

    def has_few_sites(self, order: int) -> bool:
        """Tell whether the sites are so few that the smoothing is in doubt, and any smoothing is cheap to try."""
        return len(self.sites) <= constants.FEW_SITES and self._is_dense(Penalty(1.0, order))

    @property
    def most_order(self) -> int:
        """The highest order of an energy. Refined cells on a box lack the last."""
        is_refined_box = self.space.surface.sides is not None and not self.space.is_uniform
        return MOST_ORDER - 1 if is_refined_box else MOST_ORDER

    def release(self) -> None:
        """Free the factors."""
        self._priors = {shape: kept for shape, kept in self._priors.items() if isinstance(kept, Spectrum)}

    @once
    def _diagonal(self) -> Array:
        return self.problem.normal.diagonal()

    def _is_dense(self, penalty: Penalty) -> bool:
        """A spectrum takes a solve for each site. That pays for few sites, or for many fields."""
        most = constants.MOST_DENSE if self.sites.fields > constants.MOST_ALONE else constants.FEW_SITES
        return len(self.sites) <= most and self.effort(penalty.order) < 4 * constants.CHEAP

    def _prior_factor(self, penalty: Penalty) -> PriorFactor:
        kept = self._prior(penalty)
        return kept if isinstance(kept, PriorFactor) else PriorFactor(self.problem, penalty)

    def _prior(self, penalty: Penalty) -> PriorFactor | Spectrum:
        """The smoothing only scales Q, so one decomposition serves every smoothing."""
        shape = penalty._replace(smoothing=1.0)
        if (found := self._priors.get(shape)) is None:
            found = prior = PriorFactor(self.problem, shape)
            if is_dense := self._is_dense(penalty):
                whitened = prior.factor.whitened(self.basis.T @ self.sites.contrasts)
                found = Spectrum(self.sites, whitened.T @ whitened)
            others = list(self._priors.items())[1 - (KEPT_SPECTRA if is_dense else KEPT_FACTORS) :]
            self._priors = dict([*others, (shape, found)])
        return found
