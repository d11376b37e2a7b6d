"""The gaps between the samples: the blocks that match them, and what the errors in those say about the whole map."""

from typing import NamedTuple

import numpy as np

from ..basics.arrays import Array
from ..basics.compiled import in_threads
from ..linalg.cholesky import NotPositiveError
from ..samples.sites import Sites
from ..solvers.penalised import Penalty
from ..solvers.posterior import beyond_reach, supported_std
from ..surfaces.surface import Places
from .folds import Blocks, Spacing
from .level import Level
from .sparse import SparseSmoother
from .validation import Validation, folds_for

WIDENINGS, WIDER, ENOUGH = (
    4,
    1.5,
    0.6,
)  # blocks grow until their median posterior variance is this share of that in the gaps
REGULAR = 0.7  # the ratio of gaps to spacing below which leaving one out is harder than the map is; 1 if random


class Calibration(NamedTuple):
    """Multiples of the mean square error of validation across gaps."""

    on_map: float = 1.0  # that on the supported surface
    noise: float = 0.0  # the σ² for which the posterior would expect such errors


class Gaps:
    """As they look to one penalty."""

    def __init__(self, level: Level, sites: Sites, penalty: Penalty) -> None:
        surface, self._sites = level.space.surface, sites
        points = level.ladder.probes()
        probes = surface.nearest_to_all(points)[0]
        is_sampled = np.isin(surface.layout.component[probes.patch], sites.piece)
        positions = surface.chart(sites.places)[0]
        is_sampled &= beyond_reach(points, positions, penalty.metric) <= 1
        self._probes: Places = probes.take(is_sampled)
        self.blocks: Blocks | None = None
        self._is_regular = False
        stretch = np.array(penalty.metric.stretch).T if penalty.metric else np.eye(surface.coordinate_count)
        spacing = Spacing(positions @ stretch)
        points = points[is_sampled] @ stretch
        self.is_uneven = spacing.is_uneven(points)
        if self.is_uneven:
            try:
                self._match(level, penalty, spacing, points)
            except NotPositiveError:
                return
        else:
            self._is_regular = len(points) > 0 and spacing.gap(points) < REGULAR * spacing.between_sites

    def calibration(self, level: Level, penalty: Penalty) -> Calibration:
        """Compare the errors with what the posterior expects of them, and carry that over to the supported surface."""
        if (self.blocks is None and not self._is_regular) or not penalty.smoothing:
            return Calibration()
        smoother = level.sparse(self._sites, penalty)
        try:
            return self._across_gaps(level, smoother) if self.blocks else self._among_neighbours(level, smoother)
        except NotPositiveError:
            return Calibration()

    def _among_neighbours(self, level: Level, smoother: SparseSmoother) -> Calibration:
        """The error of leaving a site out has the variance σ² / w (1 - h)."""
        sites = smoother.sites
        expected = 1 / sites.weights / (1 - sites.weights * smoother.variances_at(level.basis)).clip(1e-8)
        ratio = self._on_map(level, smoother, 1.0) / np.average(expected, weights=sites.validation_weights)
        return Calibration(min(ratio, 1))

    def _across_gaps(self, level: Level, smoother: SparseSmoother) -> Calibration:
        sites, validation = self._sites, Validation(self._sites, self.blocks, thorough=True)
        folds = [validation.block_rows(fold) for fold in range(validation.folds)]
        rows, usual = np.concatenate(folds), slice(sum(map(len, folds[: folds_for(len(sites.weights))])))
        if not len(rows[usual]):
            return Calibration()
        errors, variances = map(np.concatenate, zip(*in_threads(smoother.held_out_with_variances, folds), strict=True))
        weights, expected = validation.far_weights[rows], variances + 1 / sites.weights[rows]
        squares = (sites.by_field(errors**2) / smoother.variances).mean(axis=1) + 1e-300
        # A prior that suits the short waves may miss the long, so the deep parts of the blocks are compared too.
        assert self.blocks is not None
        deep = _upper_mean(squares / expected, weights * (expected >= np.median(expected)), self.blocks.block[rows])
        overall = np.average(squares / expected, weights=weights)
        noise, validated = max(overall, deep), np.average(squares[usual], weights=weights[usual])
        return Calibration(
            max(overall, 1) * self._on_map(level, smoother, np.sqrt(max(noise, 1))) / validated, noise / validated
        )

    def _match(self, level: Level, penalty: Penalty, spacing: Spacing, points: Array) -> None:
        """Distance is a first guess. Along a dense track, though, the field is known further than beside it."""
        sites, smoother = self._sites, level.sparse(self._sites, penalty)
        variances, is_supported = self._at_probes(level, smoother, 1.0)
        if not spacing.is_uneven(points[is_supported]):
            return
        self.blocks = blocks = spacing.matched_blocks(points[is_supported], folds_for(len(sites.weights)))
        for _ in range(WIDENINGS):
            if blocks is None or not len(rows := Validation(sites, blocks).block_rows(0)):
                return
            held_out = smoother.held_out_with_variances(rows)[1]
            median = np.quantile(held_out, 0.5, weights=blocks.area[rows], method="inverted_cdf")
            if median > ENOUGH * np.median(variances[is_supported]):
                return
            blocks = spacing.blocks(WIDER * blocks.side)
            self.blocks = blocks or self.blocks

    def _on_map(self, level: Level, smoother: SparseSmoother, inflation: float) -> float:
        """Return the variance, over σ², of the error against a new sample on the supported surface."""
        variances, is_supported = self._at_probes(level, smoother, inflation)
        of_field = variances[is_supported].mean() if is_supported.any() else variances.min()
        return float(of_field + 1 / self._sites.validation_weights.mean())

    def _at_probes(self, level: Level, smoother: SparseSmoother, inflation: float) -> tuple[Array, Array]:
        sites, variances = smoother.sites, smoother.variances_at(level.space.basis_at(self._probes))
        spreads, noise = np.sqrt(sites.by_field(sites.means.var(axis=0))), inflation * np.sqrt(smoother.variances)
        return variances, variances < np.median(supported_std(spreads, noise, np.median(sites.weights))) ** 2


def _upper_mean(values: Array, weights: Array, blocks: Array) -> float:
    """Return the mean plus its standard error. Error bars whose own size is in doubt must be wider to cover."""
    mean = np.average(values, weights=weights)
    return float(mean + np.linalg.norm(np.bincount(blocks, weights * (values - mean))) / weights.sum())
