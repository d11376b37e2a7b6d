"""Values, derivatives and inverses of maps that we can only call."""

from collections.abc import Callable, Sequence
from threading import RLock
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ...basics.arrays import Array, numbers
from ...errors import InputError
from ..surface import Places, slopes_by_differences

Chart: TypeAlias = Callable[[Array, Array], ArrayLike]

STEP = 2.0**-11  # of differences of fourth order, whose error is then near that of rounding
_ONE_CALLER = RLock()  # the user's functions need not be safe for threads


class Maps:
    """Some charts, called together."""

    def __init__(self, charts: Sequence[Chart]) -> None:
        self.charts = tuple(charts)

    def __call__(self, places: Places) -> Array:
        """Return the points. Outside the unit square they may be NaN."""
        points = np.empty((len(places.patch), 3))
        for patch in np.unique(places.patch):
            rows = np.flatnonzero(places.patch == patch)
            with _ONE_CALLER, np.errstate(all="ignore"):
                result = self.charts[patch](*places.coordinates[rows].T.copy())
            table = numbers(result, f"points of patch {patch}")
            if table.shape != (len(rows), 3):
                raise InputError(
                    f"For {len(rows)} points, patch {patch} gave the shape {table.shape}, not ({len(rows)}, 3)."
                )
            points[rows] = table
        return points

    def tangents(self, places: Places) -> Array:
        """Return the derivatives, from values inside the unit square only."""
        return np.stack([slopes_by_differences(self, places, axis, STEP) for axis in range(2)], axis=1)

    def closest(self, start: Places, targets: Array, margin: float = 0.0) -> tuple[Array, Array]:
        """Return the coordinates of the nearest points, and their distances, by the Gauss-Newton method.

        They stay in their charts, and within a margin of the unit square.
        """
        coordinates, gaps = start.coordinates.copy(), targets - self(start)
        distances, trust, active = np.linalg.norm(gaps, axis=1), np.ones(len(gaps)), np.arange(len(gaps))
        for _ in range(40):
            here = Places(start.patch[active], coordinates[active])
            step = trust[active, None] * self._newton_step(here, targets[active], gaps[active], margin)
            trial = (here.coordinates + np.nan_to_num(step).clip(-0.1, 0.1)).clip(-margin, 1 + margin)
            trial_gaps = targets[active] - self(Places(here.patch, trial))
            better = np.linalg.norm(trial_gaps, axis=1) < distances[active]
            rows = active[better]
            coordinates[rows], gaps[rows] = trial[better], trial_gaps[better]
            distances[rows] = np.linalg.norm(gaps[rows], axis=1)
            trust[active[~better]] /= 4
            active = active[np.abs(trial - here.coordinates).max(axis=1) > np.where(better, 1e-11, 1e-9)]
            if not len(active):
                break
        return coordinates, distances

    def _newton_step(self, here: Places, targets: Array, gaps: Array, margin: float) -> Array:
        inwards = np.where(here.coordinates < 0.5, 1e-7, -1e-7)
        moved = [self(Places(here.patch, here.coordinates + inwards * unit)) for unit in np.eye(2)]
        slopes = (np.stack(moved, axis=1) - (targets - gaps)[:, None]) / inwards[:, :, None]
        pull = np.einsum("nac,nc->na", slopes, gaps)
        free = ~((here.coordinates <= -margin) & (pull < 0) | (here.coordinates >= 1 + margin) & (pull > 0))
        metric = np.einsum("nac,nbc->nab", slopes * free[:, :, None], slopes * free[:, :, None])
        floor = 1e-14 * (slopes**2).sum(axis=(1, 2))  # at a pole, one tangent vanishes
        uu, uv, vv, (u, v) = metric[:, 0, 0] + floor, metric[:, 0, 1], metric[:, 1, 1] + floor, (pull * free).T
        with np.errstate(all="ignore"):
            return np.column_stack([vv * u - uv * v, uu * v - uv * u]) / (uu * vv - uv**2)[:, None]
