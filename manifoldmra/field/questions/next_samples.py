"""Where new samples would lower the mean variance most.

A sample at c lowers the variance at x by cov(x, c)² / (var(c) + noise), whatever its value. So the places are chosen
one at a time by that gain, summed over the surface. Then each in turn is taken out and chosen again, since an early
choice does not know of the later ones (Fedorov's exchange, 1972).
"""

from typing import Any

import numpy as np
from scipy.spatial import KDTree

from ...basics.arrays import Array, finite_rows, name_rows, whole_number
from ...errors import InputError
from ...spaces.evaluation import at_places
from ...surfaces.surface import Places, Surface

MOST_SAMPLES = 500
PROBES, PROBES_A_SAMPLE = 1500, 8  # points that stand for the surface
MOST_CANDIDATES = 2500  # among which the choice is made
LEAST_NOISE = 1e-8  # of the variance at a place, so that an exact sample can be taken out again
UNKNOWN = 1e4  # times the greatest variance elsewhere: that of the level of a piece with no sample


def best_places(field: Any, count: int, candidates: Any, column: int) -> Array:
    """Do what `Field.next_samples` says, for the column with some number."""
    count, surface = whole_number(count, "number of samples", 1, MOST_SAMPLES), field.space.surface
    uncertainty = field._fitted()
    field._warn_unless_known("The variance is")
    points = _with_value(field, _spread_evenly(surface, max(PROBES, PROBES_A_SAMPLE * count)))
    probes, offered = slice(len(points)), slice(None)
    if candidates is not None:
        points = np.concatenate([points, _shortlist(field, candidates, column)])
        offered = slice(probes.stop, None)
    if len(points[offered]) < count:
        raise InputError(f"{count} places cannot be chosen among the {len(points[offered])} that could take a sample.")
    places = surface.nearest_to_all(points)[0]
    covariance, noise, is_unknown = uncertainty.between(places, field._known_departures(places), column)

    piece = np.where(is_unknown, surface.layout.component[places.patch], -1)
    covariance[is_unknown] = covariance[:, is_unknown] = 0
    covariance += UNKNOWN * covariance.diagonal().max() * ((piece[:, None] == piece) & is_unknown)
    noise = np.maximum(noise, LEAST_NOISE * covariance.diagonal()) + 1e-300
    design = _Design(covariance[probes, offered], covariance[offered, offered], noise[offered])
    chosen = [design.add_best() for _ in range(count)]
    for position, place in enumerate(chosen):
        design.remove(place)
        chosen[position] = design.add_best()
    return points[offered][chosen]


class _Design:
    """The covariances of the probes with the candidates, and among those, given the samples that are chosen."""

    def __init__(self, with_probes: Array, among: Array, noise: Array) -> None:
        self._with_probes, self._among, self._noise = with_probes.copy(), among.copy(), noise
        self._is_chosen = np.zeros(len(noise), bool)

    def add_best(self) -> int:
        """Choose the candidate that gains most, and return its number."""
        squares = np.einsum("pc,pc->c", self._with_probes, self._with_probes)
        gains = squares / (self._among.diagonal().clip(0) + self._noise)
        best = int(np.where(self._is_chosen, -1, gains).argmax())
        self._observe(best, self._noise[best])
        return best

    def remove(self, place: int) -> None:
        """A sample with minus its noise undoes one."""
        self._observe(place, -self._noise[place])

    def _observe(self, place: int, noise: float) -> None:
        loads = self._among[place] / (self._among[place, place] + noise)
        self._with_probes -= np.outer(self._with_probes[:, place], loads)
        self._among -= np.outer(self._among[place], loads)
        self._is_chosen[place] = noise > 0


def _spread_evenly(surface: Surface, count: int) -> Array:
    """Random points leave holes and clumps. The means of the clusters of many such points do not."""
    cloud = surface.sample(20 * count, seed=0)
    scaled = cloud / (1 if surface.sides is None else surface.sides)
    centres = scaled[:count]
    for _ in range(4):
        cluster = KDTree(centres).query(scaled)[1]
        sums = np.column_stack([np.bincount(cluster, coordinate, count) for coordinate in scaled.T])
        sizes = np.bincount(cluster, minlength=count)[:, None]
        centres = np.where(sizes > 0, sums / sizes.clip(1), centres)
    return cloud[KDTree(scaled).query(centres)[1]]


def _with_value(field: Any, points: Array) -> Array:
    """A sample where a covariate is missing would be dropped."""
    departures = field._known_departures(field.space.surface.nearest_to_all(points)[0])
    return points if departures is None else points[finite_rows(departures)]


def _shortlist(field: Any, candidates: Any, column: int) -> Array:
    """Return the caller's points; of very many, a random choice in which those with large errors are likelier."""
    surface = field.space.surface
    points = surface.point_table(candidates)
    if not (is_finite := finite_rows(points)).all():
        raise InputError(f"The candidates hold NaN or infinity in {name_rows(~is_finite)}.")
    points = _with_value(field, points[~surface.is_masked(points)])
    places: Places = surface.locate(points)
    if len(points) <= MOST_CANDIDATES:
        return points
    variances = at_places(field._std_at(), places)[:, column].clip(1e-100, 1e100) ** 2
    keys = np.random.default_rng(0).exponential(size=len(points)) / variances
    return points[np.argsort(keys)[:MOST_CANDIDATES]]
