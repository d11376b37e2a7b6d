"""The smoothing on few sites, where the likeliest one often says that all is noise, or that nothing is."""

from collections.abc import Callable

import numpy as np

from ..model.likelihood import Smoother

LOG_FACTORS = np.arange(-24, 24.1, 0.5)  # on the smoothing: from interpolation to a constant


def median_log_factor(smoother_at: Callable[[float], Smoother]) -> float:
    """Return the posterior median of the logarithm of a factor on the smoothing. Each model must be cheap to make.

    The prior is uniform in the fit's degrees of freedom, which are the slope of `log_det` in that logarithm. So it has
    no mass on the plateaus of the likelihood at either end.
    """
    smoothers = [smoother_at(float(np.exp(log))) for log in LOG_FACTORS]
    prior = np.diff([smoother.log_det for smoother in smoothers], 2).clip(1e-300)
    deviances = np.array([smoother.deviance for smoother in smoothers[1:-1]])
    logs = np.log(prior) - deviances / 2
    masses = np.exp(logs - logs.max())
    return float(np.interp(masses.sum() / 2, np.cumsum(masses) - masses / 2, LOG_FACTORS[1:-1]))
