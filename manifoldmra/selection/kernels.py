"""The candidates that are smooth in space: Matérn kernels, tuned on a few sites and then on all."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ..basics import constants
from ..basics.arrays import Array
from ..linalg.cholesky import NotPositiveError
from ..model.dense import DenseSmoother, Spectrum
from ..model.joint import JointSmoother, with_effects
from ..model.likelihood import Smoother
from ..model.low_rank import LowRankSmoother
from ..model.mixture import KernelPrior
from ..model.observations import Observations
from ..solvers.kernel import MOST_CENTRES, ORDERS, Features, Matern, in_diameters
from ..spaces.energies.metric import Metric
from .few_sites import median_log_factor
from .folds import Errors, Folds
from .newton import Optimum, minimised
from .shapes import significant
from .task import Task

SMOOTHINGS, LENGTHS = np.log([1e-13, 1e3]), np.log([0.003, 10])  # from rounding to pure noise; from a speck to a plane


class Kriging:
    """The features of one kernel at some sites."""

    def __init__(self, sites: Observations, points: Array, features: Features) -> None:
        self.sites, self.features, self._table = sites.in_one_piece(), features, features(points)
        weighted = self._table * np.sqrt(sites.weights)[:, None]
        self._normal = weighted.T @ weighted

    def smoother(self, smoothing: float, sites: Observations | None = None) -> Smoother:
        """Return the model of its own columns, or of other `sites` with the same rows."""
        return with_effects(self._field(smoothing, sites))

    def function(self, smoothing: float) -> Callable[[Array], Array]:
        """Return the fitted field, as a function of points."""
        field, values = self._field(smoothing), self.sites.values
        if self.sites.effects is not None:
            values = values - self.sites.effects.times(JointSmoother(field).estimate.means)
        coefficients = field.coefficients(values)
        return lambda points: self.features.values(coefficients, points)

    def _field(self, smoothing: float, sites: Observations | None = None) -> LowRankSmoother:
        return LowRankSmoother(sites.in_one_piece() if sites else self.sites, self._table, self._normal, smoothing)


class KernelCandidate(NamedTuple):
    """A kernel that has been validated."""

    kriging: Kriging
    prior: KernelPrior
    errors: Errors
    deviance: float  # for each field

    @property
    def is_rough(self) -> bool:
        """Whether the kernel is the exponential one, which hardly overshoots."""
        return self.prior.kernel.order == ORDERS[0]


def kernel_candidates(task: Task, folds: Folds, metric: Metric | None) -> list[KernelCandidate]:
    """Return the likeliest kernel. On few sites, where each costs little, return the rough and a smooth one."""
    optima = _tuned_kernels(task, metric)
    kernels = sorted(optima, key=lambda kernel: optima[kernel].deviance)
    if len(task.sites) <= constants.MOST_DENSE:
        kernels = [*list(optima)[:1], *[kernel for kernel in kernels if kernel.order != ORDERS[0]][:1]]
    else:
        kernels = kernels[:1]
    operations = constants.KERNEL_OPERATIONS[0]
    found = (_validated(task, folds, kernel, np.exp(optima[kernel].parameters[0]), operations) for kernel in kernels)
    return [candidate for candidate in found if candidate]


def polished(task: Task, folds: Folds, candidate: KernelCandidate) -> KernelCandidate:
    """Return a kernel on as many centres as can be afforded, with the smoothing that validation asks for."""
    if candidate.kriging.features.is_cut_short:
        smoothing, kernel, _ = candidate.prior
        candidate = _validated(task, folds, kernel, smoothing, constants.KERNEL_OPERATIONS[1]) or candidate
    return folds.walked(candidate, lambda step: _with_smoothing(folds, candidate, np.exp(step)))


def _with_smoothing(folds: Folds, candidate: KernelCandidate, factor: float) -> KernelCandidate | None:
    prior = candidate.prior._replace(smoothing=significant(factor * candidate.prior.smoothing))
    if np.log(prior.smoothing) < SMOOTHINGS[0]:
        return None
    try:
        return candidate._replace(prior=prior, errors=folds.errors(candidate.kriging.smoother(prior.smoothing)))
    except NotPositiveError:
        return None


def _tuned_kernels(task: Task, metric: Metric | None) -> dict[Matern, Optimum]:
    """Tune the two roughest kernels, and smoother ones while the likelihood rises."""
    surface, stretch = task.model.spaces.surface, metric.stretch if metric else None
    rows = _telling_rows(task.points)
    sites, points = task.sites.take(rows).in_one_piece(), in_diameters(surface, task.points[rows])
    spectra: dict[Matern, Spectrum] = {}

    def tuned(order: int, log_length: float) -> Optimum | None:
        def model(parameters: Array) -> Smoother:
            if (kernel := Matern(order, float(np.exp(parameters[1])), stretch)) not in spectra:
                spectra[kernel] = Spectrum(sites, sites.contrasts.T @ kernel(points, points) @ sites.contrasts)
            return with_effects(DenseSmoother(sites, spectra[kernel], float(np.exp(parameters[0]))))

        starts = (np.array([log, log_length]) for log in np.linspace(SMOOTHINGS[0], SMOOTHINGS[1], 20))
        start = min(starts, key=lambda parameters: model(parameters).deviance)
        found = minimised(model, start, np.array([SMOOTHINGS, LENGTHS + log_size]))
        if found is not None and len(sites) <= constants.FEW_SITES:
            best = found.parameters
            best[0] += median_log_factor(lambda factor: model(best + np.log([factor, 1])))
            best[0] = best[0].clip(*SMOOTHINGS)
        return found

    log_size = np.log(2 * np.sqrt(points.var(axis=0).sum()))  # of the survey, in diameters
    found: dict[Matern, Optimum] = {}
    before = None
    for order in ORDERS:
        # A smoother kernel fits the same field with a shorter length. Beyond the survey the likelihood is flat.
        optimum = tuned(order, log_size - 0.4 if before is None else min(before.parameters[1], log_size - 0.6) - 0.4)
        if optimum is None:
            break
        found[Matern(order, significant(np.exp(optimum.parameters[1]), 2), stretch)] = optimum
        if before is not None and optimum.deviance > before.deviance:
            break
        before = optimum
    return found


def _validated(task: Task, folds: Folds, kernel: Matern, smoothing: float, operations: float) -> KernelCandidate | None:
    centres = task.model.centres
    most = int(min(np.sqrt(operations / len(task.sites)), MOST_CENTRES))
    # A centre counts while what it adds at the sites round it is not far below their noise.
    features = Features(
        centres.surface, kernel, centres.points, most, min(2 * smoothing, 0.1 * smoothing * len(task.sites))
    )
    centres.keep(kernel, features)
    kriging = Kriging(task.sites, task.points, features)
    found = None
    if len(task.sites) > constants.MOST_DENSE:  # the kernel was tuned on only some of them
        found = minimised(lambda logs: kriging.smoother(float(np.exp(logs[0]))), np.log([smoothing]), SMOOTHINGS[None])
    log_smoothing = round(found.parameters[0] if found else np.log(smoothing), 1)
    for step in range(7):  # near to interpolation the leverages round to 1, and more smoothing mends that
        smoothing = significant(np.exp(log_smoothing + 2 * step))
        try:
            errors = folds.errors(smoother := kriging.smoother(smoothing))
        except NotPositiveError:
            continue
        prior = KernelPrior(smoothing, kernel, features.rank)
        return KernelCandidate(kriging, prior, errors, smoother.deviance / task.sites.fields)
    return None


def _telling_rows(points: Array) -> Array:
    """Return sites from all over, which tell the long waves, and six clusters of neighbours, which tell the short."""
    if len(points) <= constants.MOST_DENSE:
        return np.arange(len(points))
    count = int(0.45 * constants.MOST_DENSE)
    return np.union1d(KDTree(points).query(points[:6], count // 6)[1], np.arange(count))
