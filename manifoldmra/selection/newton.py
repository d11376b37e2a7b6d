"""Minimise the deviance over continuous parameters, by Newton's method with the average information as Hessian."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import lsq_linear

from ..basics.arrays import Array
from ..linalg.cholesky import NotPositiveError
from ..model.likelihood import Smoother

Model = Callable[[Array], Smoother]  # the first parameter changes only the smoothing

DIFFERENCE = 0.02  # all parameters are logarithms, or of that size
LONGEST_STEP, MOST_STEPS = 1.0, 12
TRUSTED, TRUSTED_STEP = 6, 0.35  # a step that promises under so many tolerances, and is so short, is not checked
CLOSE = 0.005  # a loss of deviance, for each degree of freedom, is about the relative rise of the mean square error


class Optimum(NamedTuple):
    """Where the steps ended."""

    parameters: Array
    deviance: float
    freedom: float  # the trace of the influence matrix, which is the slope of `log_det` in -log smoothing
    noise: float  # the mean of log σ² over the fields


def minimised(
    model: Model, start: Array, bounds: Array, most_steps: int = MOST_STEPS, worth: float = 0.0
) -> Optimum | None:
    """Return the optimum within some rows (low, high), or None if double precision gives out at the start.

    No step is taken unless the first promises a gain of `worth`. A lone short step is left for validation to check.
    """
    here, radius, freedom = np.clip(start, bounds[:, 0], bounds[:, 1]), LONGEST_STEP, 1.0
    if (smoother := _evaluated(model, here)) is None:
        return None
    for _ in range(most_steps):
        try:
            gradient, hessian, freedom = _quadratic(model, here, smoother)
        except NotPositiveError:
            break
        tolerance, room = (
            max(CLOSE * freedom * max(len(here) - 2, 1), 0.3) * smoother.sites.fields,
            bounds - here[:, None],
        )
        step, promised = _step(gradient, hessian, room.clip(-3, 3))
        if promised < worth:
            break
        is_trusted = promised < tolerance or (promised < TRUSTED * tolerance and np.abs(step).max() < TRUSTED_STEP)
        if is_trusted or (most_steps == 1 and np.abs(step).max() < LONGEST_STEP):
            step, promised = _step(gradient, hessian, room.clip(-TRUSTED_STEP, TRUSTED_STEP) if is_trusted else room)
            return Optimum(here + step, smoother.deviance - promised, freedom, float(np.log(smoother.variances).mean()))
        worth, gain = 0.0, -np.inf
        while gain <= 0 and radius > 0.05:
            step, promised = _step(gradient, hessian, room.clip(-radius, radius))
            trial = _evaluated(model, here + step)
            gain = -np.inf if trial is None else smoother.deviance - trial.deviance
            is_inside = np.abs(step).max() < 0.99 * radius
            radius = min(2 * radius, LONGEST_STEP) if gain > 0.25 * promised else np.abs(step).max() / 2.5
        if trial is None or gain <= 0:
            break
        here, smoother = here + step, trial
        # What is left after a full step is about the square of the promise's error, over the promise.
        if gain < tolerance or (is_inside and (gain - promised) ** 2 / promised + promised / 50 < tolerance):
            break
    return Optimum(here, smoother.deviance, freedom, float(np.log(smoother.variances).mean()))


def _evaluated(model: Model, parameters: Array) -> Smoother | None:
    try:
        smoother = model(parameters)
        return smoother if np.isfinite(smoother.deviance) else None
    except NotPositiveError:
        return None


def _quadratic(model: Model, here: Array, smoother: Smoother) -> tuple[Array, Array, float]:
    """Return the gradient, the Hessian, and the degrees of freedom."""
    gradient, hessian, freedom = smoother.quadratic(
        [partial(model, here + step) for step in DIFFERENCE * np.eye(len(here))]
    )
    return gradient / DIFFERENCE, hessian / DIFFERENCE**2, max(freedom, 0.0) + 1


def _step(gradient: Array, hessian: Array, bounds: Array) -> tuple[Array, float]:
    """Return the step within bounds that minimises the quadratic model, and the gain that it promises."""
    curvatures, axes = np.linalg.eigh(hessian)
    roots = np.sqrt(curvatures.clip(0) + 0.5)  # as from a unit normal prior, for what the data cannot tell
    low, high = bounds.T
    step = lsq_linear(roots[:, None] * axes.T, -(axes.T @ gradient) / roots, (low, high + 1e-9), "bvls").x
    return step, float(-gradient @ step - (curvatures.clip(0) * (axes.T @ step) ** 2).sum() / 2)
