"""The sites in one space, from which the model for any penalty is made."""

import numpy as np

from ..basics.caching import once
from ..samples.sites import Sites
from ..solvers.penalised import MOST_ORDER, Penalty, Problem
from ..spaces.space import Space
from ..surfaces.surface import Batch
from .dense import DenseSmoother, Spectrum
from .effort import CHEAP
from .ladder import Ladder
from .likelihood import Smoother
from .sparse import Prior, SparseSmoother

MOST_DENSE = 400  # sites; beyond that a solve for each costs more than the factorisations that it saves
KEPT_SHAPES = 3


class Level:
    """`problem` has the sums over all samples, where the sites are only some of them."""

    def __init__(self, space: Space, sites: Sites, ladder: Ladder, problem: Problem | None = None) -> None:
        self.ladder, self.number = ladder, space.tree.finest
        self.space, self._sites, self.basis = space, sites, space.basis_at(sites.places)
        batch = Batch(sites.places, sites.weights, sites.means)
        self.problem = problem or Problem(space, *space.sample_sums([batch], sites.means.shape[1]))
        self._shapes: dict[Penalty, Prior | Spectrum] = {}

    def smoother(self, sites: Sites, penalty: Penalty, with_prior: bool = False) -> Smoother:
        """Return the model for some columns. Deviances of different shapes compare only `with_prior`."""
        if self._is_dense(penalty) and (with_prior or penalty._replace(smoothing=1.0) in self._shapes):
            spectrum = self._of_shape(penalty)
            assert isinstance(spectrum, Spectrum)
            return DenseSmoother(sites, spectrum, penalty.smoothing)
        return self.sparse(sites, penalty, with_prior)

    def sparse(self, sites: Sites, penalty: Penalty, with_prior: bool = False) -> SparseSmoother:
        """Return the same in the sparse form."""
        prior = (lambda: self._prior(penalty)) if with_prior else None
        return SparseSmoother(sites, self.problem, self.basis, penalty, prior)

    def least_tension(self, penalty: Penalty) -> float:
        """Return, over the zoom, the tension below which rounding in Q would swamp the smoothest function's energy."""
        surface, axes = self.space.surface, self.space.axes
        least_eigenvalue = 10 if surface.sides is not None else min(10 * surface.area / surface.diameter**2, 10)
        entries = self.space.energies(penalty.metric).energy(penalty.order).data
        rounding = 2e-14 * np.sqrt(np.einsum("n,n", entries, entries)) / axes
        square = (rounding / least_eigenvalue) ** (1 / (penalty.order - 1)) - least_eigenvalue
        return float(np.sqrt(max(square, 0))) / self.ladder.zoom

    def saturation(self, penalty: Penalty) -> float:
        """Return about the number of functions that the samples, and not the penalty, hold at the scale of a cell."""
        return float((self.holds(penalty) ** 2).sum()) if penalty.smoothing else self.space.dimension

    def holds(self, penalty: Penalty) -> np.ndarray:
        """Return for each function the samples' share of what holds it."""
        of_penalty = sum(factor * matrix.diagonal() for factor, matrix in penalty.terms(self.space))
        return self._diagonal / (self._diagonal + of_penalty)

    def effort(self, order: int) -> float:
        """Return that of a factorisation."""
        return self.ladder.effort(self.number, order)

    @property
    def most_order(self) -> int:
        """The highest of an energy."""
        return MOST_ORDER - (self.space.surface.sides is not None and not self.space.is_uniform)

    @property
    def sampled(self) -> int:
        """The number of functions that have a sample under them."""
        return int(np.count_nonzero(self._diagonal))

    def release(self) -> None:
        """Free the factors."""
        self._shapes = {shape: kept for shape, kept in self._shapes.items() if isinstance(kept, Spectrum)}

    @once
    def _diagonal(self) -> np.ndarray:
        return self.problem.normal.diagonal()

    def _is_dense(self, penalty: Penalty) -> bool:
        is_cheap = self.effort(penalty.order) < 4 * CHEAP
        return len(self._sites.weights) <= MOST_DENSE and is_cheap

    def _prior(self, penalty: Penalty) -> Prior:
        kept = self._of_shape(penalty)
        return kept if isinstance(kept, Prior) else Prior(self.problem, penalty)

    def _of_shape(self, penalty: Penalty) -> Prior | Spectrum:
        """The smoothing only scales Q, so one decomposition serves them all."""
        shape = penalty._replace(smoothing=1.0)
        if (found := self._shapes.get(shape)) is None:
            found = prior = Prior(self.problem, shape)
            if is_dense := self._is_dense(penalty):
                whitened = prior.factor.whitened(self.basis.T @ self._sites.contrasts)
                found = Spectrum(self._sites, whitened.T @ whitened)
            others = list(self._shapes.items())[-(10 * KEPT_SHAPES if is_dense else KEPT_SHAPES) + 1 :]
            self._shapes = dict([*others, (shape, found)])
        return found
