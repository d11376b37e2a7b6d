"""What the next level may gain, as a fall in the log of the mean square error, before any of it is built."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ..basics.arrays import Array
from .candidates import Candidate
from .validation import FAR_SHARE, NEGLIGIBLE, Validation

MOST_LEFT = 0.25


class Step(NamedTuple):
    """What the search found on one level."""

    candidate: Candidate
    gain: float  # over the best level before; NaN on the first
    freedom: float  # the fit's degrees of freedom
    is_held_back: bool  # the gaps ask for more smoothing than the likelihood does, as when errors run along tracks

    @property
    def saturation(self) -> float:
        """The share of the degrees of freedom that the fit spends at the scale of a cell."""
        return min(self.candidate.level.saturation(self.candidate.penalty) / self.freedom, 1)


class Unclaimed(NamedTuple):
    """A level that the search did not try, and the gain that it expects there."""

    level: int
    gain: float

    @property
    def share(self) -> float:
        """The same as a share of the RMS error."""
        return float(-np.expm1(-self.gain / 2))


def expected_gain(step: Step, validation: Validation, most_left: float) -> float:
    """Go by the last gain, or by the signal that is left in the errors, of which one level may take `most_left`."""
    candidate, sites = step.candidate, validation.sites
    space = candidate.level.space
    if np.log(validation.squares(candidate.errors)[0] + 1e-300).mean() < np.log(NEGLIGIBLE):
        return 0.0
    left = 0.0 if step.is_held_back else float(signal_left(candidate, validation).mean())
    left = min(left * (1 - FAR_SHARE if validation.blocks else 1), most_left)
    if np.isnan(step.gain):
        # The charts of a mesh have kinks, which coarse splines feel even where the field is smooth.
        return max(0.3 * step.saturation, 0.0 if space.surface.is_smooth else 0.05, left)
    # A level gains less than the one before, the more so the fewer samples it has for each unknown.
    density = sites.total / (candidate.level.sampled * 2**space.axes)
    following = step.gain * step.saturation * np.clip(0.6 * density, 1 / 8, 0.7)
    if step.gain < 0.15 and not candidate.is_large:  # noise dilutes it: the field has about freedom / n of the error
        following *= min(np.sqrt(1 + sites.total / step.freedom), 4)
    # The cells of a mesh are uneven, so a few can limit the fit while the rest suffice.
    return float(max(following, 0.0 if space.surface.is_smooth else step.gain / (4 if density < 1 / 2 else 2), left))


def signal_left(candidate: Candidate, validation: Validation) -> Array:
    """Return for each field the gain -log(1 - ρ²) of telling each site's error from that of its nearest neighbour.

    Coarse levels can all miss fine detail alike, which only this correlation ρ then shows.
    """
    sites, metric = validation.sites, candidate.penalty.metric
    rows = np.flatnonzero(~np.isnan(candidate.errors.near[:, 0]))
    if len(rows) < 10:
        return np.zeros(sites.fields)
    errors = candidate.errors.near[rows] * np.sqrt(sites.validation_weights[rows])[:, None]
    points = candidate.level.space.surface.chart(sites.places.take(rows))[0]
    points = points @ np.array(metric.stretch).T if metric else points
    neighbour = KDTree(points).query(points, [2])[1][:, 0]
    products, squares = (sites.by_field((errors * other).sum(axis=0)) for other in (errors[neighbour], errors))
    correlation = products / squares.clip(1e-300) - 3 / np.sqrt(len(rows))  # less what chance could give
    return -np.log1p(-(correlation.clip(0, 0.99) ** 2))
