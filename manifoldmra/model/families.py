"""The distribution of the noise. A family turns its samples into normal working samples, in rounds."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from ..basics import constants
from ..basics.arrays import Array, real_columns
from ..basics.caching import once
from ..basics.groups import grouped
from ..samples.rows import Rows
from ..surfaces.surface import Batch
from .likelihood import LEAST_SLACK
from .mixture import Mixture
from .model import Conditioned, Model
from .support import side_units

MEDIAN_OF_NORMAL = 0.6745  # in absolute value
MOST_ROUNDS = 8  # after which only a row or two still change sides
MOST_WITH_LEVERAGES = 150_000  # unknowns. Beyond that they take long.


class Gaussian:
    """Normal noise, for which the samples are their own working samples."""

    def __init__(self, model: Model) -> None:
        self.start = model  # the working samples that need no fit

    def condition(self, mixture: Mixture, fields: Array) -> Conditioned:
        """Return the posterior of some fields."""
        return self.start.condition(mixture, fields)


class Contaminated(Gaussian):
    """Normal noise with some gross outliers, for one field. An outlier has the working weight 0.

    `model_of` makes the model of some of the `rows`. `is_doubtful` marks rows that start as outliers for some other
    reason than their values. Which rows are outliers depends on the settings alone, so that those repeat the fit.
    """

    def __init__(self, rows: Rows, model_of: Callable[[Array], Model], is_doubtful: Array) -> None:
        self._rows, self._model_of = rows, model_of
        self._values = real_columns(rows.values)
        self._roots = np.sqrt(rows.weights)
        self._whole = model_of(np.arange(len(rows.weights)))
        self._first = self._agrees_with_neighbours() & ~is_doubtful
        super().__init__(model_of(np.flatnonzero(self._first)))

    def condition(self, mixture: Mixture, fields: Array) -> Conditioned:
        """The leading member alone tells the outliers."""
        lead = Mixture((replace(mixture.members[0], weight=1.0),), mixture.cells, mixture.inflation)
        is_kept = self._first
        result = self.start.condition(lead, fields)
        for _ in range(MOST_ROUNDS):
            following = self._agrees_with_fit(result, is_kept)
            if np.array_equal(following, is_kept):
                break
            is_kept = following
            result = self._model_of(np.flatnonzero(is_kept)).condition(lead, fields)
        return result if len(mixture.members) == 1 else result.model.condition(mixture, fields)

    def _agrees_with_neighbours(self) -> Array:
        """Compare each value with the median of the nearest ones, which no outlier can pull along."""
        nearest = self._neighbours[:, : constants.NEIGHBOURS_IN_MEDIAN + 1]
        medians = np.median(self._values[nearest], axis=1)
        spreads = np.linalg.norm(self._values[nearest] - medians[:, None], axis=2) * self._roots[nearest]
        errors = self._values - medians
        if (effects := self._whole.effects) is not None and effects.groups.shape[1]:
            for rows in grouped(effects.codes.tolist()).values():  # or one with a large offset would go whole
                errors[rows] -= np.median(errors[rows], axis=0)
        return self._is_usual(np.linalg.norm(errors, axis=1) * self._roots, np.median(spreads, axis=1))

    def _agrees_with_fit(self, result: Conditioned, is_kept: Array) -> Array:
        posterior, places, group = result.posterior, self._rows.places, result.model.group
        (covariance,) = posterior.covariances
        predicted = covariance.term.values(result.lead.coefficients, places)
        if (effects := self._whole.effects) is not None:
            predicted += effects.covariates @ posterior.expected.slopes
            predicted += 0 if result.offsets is None else effects.groups @ result.offsets.means
        misfits = (self._values - real_columns(group.centres[None])) / group.scales[0] - predicted
        errors = np.linalg.norm(misfits, axis=1) * group.scales[0] * self._roots
        if covariance.size <= MOST_WITH_LEVERAGES:
            # A fit leans towards the rows that it holds, and is itself in doubt at the others.
            rows = Batch(places, self._rows.weights / self._rows.weights[is_kept].sum(), misfits)
            leverages = covariance.term.weighted(rows).weights * covariance.at(places)
            errors /= np.sqrt(np.where(is_kept, (1 - leverages).clip(LEAST_SLACK), 1 + leverages))
        return self._is_usual(errors, np.median(errors[self._neighbours], axis=1))

    def _is_usual(self, errors: Array, nearby: Array) -> Array:
        """Tell which errors are within the limit, given the median of those near each. A common value always is.

        Rows with a common value, such as dry days, would make any other look gross. So they do not set the scale.
        """
        is_common = self._is_common
        if is_common.all():
            return is_common
        # But a few rows beside a constant are themselves the outliers.
        is_rare = np.mean(~is_common) <= constants.RARE_SHARE
        overall = np.median(errors if is_rare else errors[~is_common])
        deviations = np.maximum(nearby, overall) / MEDIAN_OF_NORMAL
        rounding = 1e-9 * np.median(np.linalg.norm(self._values, axis=1)) * self._roots
        return is_common | (errors <= constants.OUTLIER_LIMIT * deviations + rounding)

    @once
    def _is_common(self) -> Array:
        _, value, counts = np.unique(self._values, axis=0, return_inverse=True, return_counts=True)
        return counts[value.ravel()] > constants.COMMON_SHARE * len(self._values)

    @once
    def _neighbours(self) -> Array:
        surface = self._whole.spaces.surface
        points = surface.chart(self._rows.places)[0] / side_units(surface)
        count = min(constants.NEIGHBOURS_IN_SCALE + 1, len(points))
        return KDTree(points).query(points, range(1, count + 1), workers=-1)[1]
