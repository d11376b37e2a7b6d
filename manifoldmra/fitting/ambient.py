"""Choose a field that is smooth in space, and the share that it earns beside the one along the surface."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ..basics.arrays import Array
from ..basics.caching import once
from ..linalg.cholesky import NotPositiveError
from ..samples.sites import Sites
from ..solvers.approximation import Function
from ..solvers.in_space import written_into
from ..solvers.kernel import GAUSSIAN, MOST_CENTRES, Features, Matern, Ridge, in_diameters
from ..spaces.energies.metric import Metric
from ..spaces.levels import tensor_size
from ..spaces.multiresolution import Multiresolution
from ..spaces.space import Space
from ..surfaces.surface import Surface
from .dense import DenseSmoother, Spectrum
from .effort import gain_worth
from .likelihood import Smoother, left_out_by_leverages
from .newton import Optimum, minimised
from .parameters import significant
from .validation import Errors, Validation

RANKED_SITES, CLUSTERS = 360, 6
SMOOTHINGS, LENGTHS = np.log([1e-13, 1e3]), np.log([0.003, 10])
FIRST_OPERATIONS, MOST_OPERATIONS = 4e9, 3e10  # of sites times rank²
LEAST_GAIN, LEAST_EVIDENCE = 0.05, 3.0  # in the log of the mean square error, and in standard deviations
MOST_ONTO = 450_000  # unknowns of the space that takes the field


class KrigingSmoother(Smoother):
    """The model with the covariance ΦΦᵀ / `smoothing`, for the `table` Φ of features at the sites."""

    def __init__(self, sites: Sites, table: Array, normal: Array, smoothing: float) -> None:
        self.sites, self.smoothing, self._table, self._normal = sites, smoothing, table, normal

    @once
    def log_det(self) -> float:
        return self._ridge.log_det - (len(self._normal) - 1) * np.log(self.smoothing) - np.log(self._normal[0, 0])

    def residuals(self, table: Array) -> Array:
        return table - self._table @ self._ridge.solve(self._table.T @ (self.sites.weights[:, None] * table))

    @once
    def coefficients(self) -> Array:
        """Those of the fit to the sites' own values."""
        return self._ridge.solve(self._right)

    @once
    def squares(self) -> Array:
        return self.sites.weights @ self.misfits**2 + self.smoothing * (self.coefficients[1:] ** 2).sum(axis=0)

    def covariance_times(self, table: Array) -> Array:
        return self._table @ (self._table.T @ table) / self.smoothing

    def quadratic(self, neighbours: Sequence[Callable[[], Smoother]]) -> tuple[Array, Array, float]:
        freedom = (self._ridge.whitened(self.random_loads().T @ self._table) ** 2).sum() - 1
        return self.quadratic_in_smoothing(
            neighbours[0](), freedom, self.smoothing * (self.coefficients[1:] ** 2).sum(axis=0)
        )

    def left_out(self) -> Array:
        whitened = self._ridge.whitened(self._table)
        return left_out_by_leverages(self.misfits, self.sites.weights * np.einsum("nk,nk->n", whitened, whitened))

    def held_out(self, rows: Array) -> Array:
        roots = np.sqrt(self.sites.weights[rows])[:, None]
        weighted = roots * self._table[rows]
        rest = Ridge(self._normal - weighted.T @ weighted, self.smoothing)
        coefficients = rest.solve(self._right - weighted.T @ (roots * self.sites.means[rows]))
        return self.sites.means[rows] - self._table[rows] @ coefficients

    @once
    def _right(self) -> Array:
        return self._table.T @ (self.sites.weights[:, None] * self.sites.means)

    @once
    def _ridge(self) -> Ridge:
        return Ridge(self._normal, self.smoothing)


class _Validated(NamedTuple):
    smoothing: float
    errors: Errors


class InSpace:
    """Kriging for some columns: the correlation is chosen on a few sites, and its smoothing on all."""

    def __init__(self, surface: Surface, sites: Sites, candidates: Array, metric: Metric | None = None) -> None:
        self._surface, self._sites, self._candidates = surface, sites.in_one_piece(), candidates
        self._points = surface.chart(sites.places)[0]
        self.is_stretched, self._stretch = metric is not None, [metric.stretch] if metric else []
        self.kernel, self.smoothing = self._likeliest()
        self._build(FIRST_OPERATIONS)

    def smoother(self, sites: Sites, factor: float = 1.0) -> KrigingSmoother:
        """Return the model for any columns, with a multiple of the smoothing."""
        return KrigingSmoother(sites.in_one_piece(), self._table, self._normal, significant(factor * self.smoothing))

    def validated(self, validation: Validation, walks: bool = False) -> Errors | None:
        """Return the errors, after raising the smoothing until rounding lets them be known, and perhaps moving it."""

        def beside(step: float) -> _Validated | None:
            smoother = self.smoother(validation.sites, np.exp(step))
            try:
                return _Validated(smoother.smoothing, validation.errors(smoother))
            except NotPositiveError:
                return None

        if (found := next(filter(None, map(beside, 2.0 * np.arange(7))), None)) is None:
            return None
        self.smoothing = found.smoothing
        self.smoothing, errors = validation.walked(found, beside) if walks else found
        return errors

    def take_more_centres(self) -> None:
        """Take as many as can be afforded, if there are more to take."""
        if self.features.is_cut_short:
            self._build(MOST_OPERATIONS)

    def function(self) -> Function:
        """Return the field."""
        coefficients = self.smoother(self._sites).coefficients
        return lambda points: self.features.values(coefficients, points)

    def _likeliest(self) -> tuple[Matern, float]:
        """Go from the middle order up or down while the likelihood rises."""
        rows = _telling_rows(self._points)
        sites, points = self._sites.take(rows), in_diameters(self._surface, self._points[rows])
        spectra: dict[Matern, Spectrum] = {}

        def tuned(order: int, start: Array) -> Optimum | None:
            def model(parameters: Array) -> Smoother:
                if (kernel := Matern(order, float(np.exp(parameters[1])), *self._stretch)) not in spectra:
                    spectra[kernel] = Spectrum(sites, sites.contrasts.T @ kernel(points, points) @ sites.contrasts)
                return DenseSmoother(sites, spectra[kernel], float(np.exp(parameters[0])))

            def profiled(log_length: float) -> Array:
                trials = (np.array([log, log_length]) for log in np.linspace(SMOOTHINGS[0], SMOOTHINGS[1], 40))
                return min(trials, key=lambda trial: model(trial).deviance)

            return minimised(model, profiled(start[1]), np.array([SMOOTHINGS, LENGTHS]))

        found = {3: tuned(3, np.log([1, 0.25]))}
        for orders in ((4, 6, GAUSSIAN), (2,)):
            before = found[3]
            for order in orders:
                assert before is not None
                found[order] = after = tuned(order, before.parameters - [0, 0.4 * np.sign(order - 3)])
                if after is None or after.deviance > before.deviance:
                    break
                before = after
            if before is not found[3]:
                break
        order, best = min(((o, own) for o, own in found.items() if own), key=lambda pair: pair[1].deviance)
        return Matern(order, significant(np.exp(best.parameters[1]), 2), *self._stretch), float(
            np.exp(best.parameters[0])
        )

    def _build(self, operations: float) -> None:
        sites = self._sites
        most = int(min(np.sqrt(operations / len(sites.weights)), MOST_CENTRES))
        # A centre counts while what it adds at the sites round it is not far below their noise.
        self.features = Features(self._surface, self.kernel, self._candidates, most, 2 * self.smoothing)
        self._table = self.features(self._points)
        weighted = self._table * np.sqrt(sites.weights)[:, None]
        self._normal = weighted.T @ weighted

        def model(parameters: Array) -> Smoother:
            return KrigingSmoother(sites, self._table, self._normal, float(np.exp(parameters[0])))

        found = minimised(model, np.log([self.smoothing]), SMOOTHINGS[None])
        self.smoothing = significant(np.exp(round(found.parameters[0], 1)) if found else self.smoothing)


def _telling_rows(points: Array) -> Array:
    """Return sites from all over, which tell the long waves, and some clusters of neighbours, which tell the short."""
    if len(points) <= RANKED_SITES:
        return np.arange(len(points))
    near = KDTree(points).query(points[:CLUSTERS], RANKED_SITES // (2 * CLUSTERS))[1]
    return np.union1d(near, np.arange(RANKED_SITES // 2))


class Written(NamedTuple):
    """The level on which a field in space is written, and what that adds to its errors at the sites."""

    level: int
    loss: Array


def level_to_write_on(
    family: Multiresolution, levels: range, function: Function, sites: Sites, squares: float, share: float, rank: int
) -> Written:
    """Go to finer levels while what is lost, beside the field's own mean square error, is worth the effort."""
    values = function(family.surface.chart(sites.places)[0])
    for level in levels:
        space = Space.of(family, level)
        loss = values - space.evaluate(sites.places, written_into(space, function))
        size = tensor_size(family.surface, level + 1, family.spline) * family.join.relative_cost**2
        gain = np.log1p(share**2 * (loss**2).mean() / (squares + 1e-20))
        if size > MOST_ONTO or gain < gain_worth(size * (3e-6 + 2e-8 * rank)) / 2:
            break
    return Written(level, loss)


def earned_share(validation: Validation, along: Errors, through: Errors) -> float:
    """Return the best share for the field in space; 0 unless it clearly helps, so that nothing leaks through a wall."""
    share = max(np.arange(11) / 10, key=lambda share: validation.gain(along, along.blended(through, share)).size)
    blend = along.blended(through, share)
    is_clear = validation.gain(along, blend).size > LEAST_GAIN and validation.evidence(along, blend) > LEAST_EVIDENCE
    return float(share) if is_clear else 0.0
