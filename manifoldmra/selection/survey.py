"""Where the map will be read: points all over the surface that the sites support."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ..basics import constants
from ..basics.arrays import Array
from ..model.observations import Observations
from ..model.support import Paths
from ..spaces.nodal import hat_space
from ..surfaces.surface import Places, area_element
from .ladder import Ladder

NODES = 12_000  # of the grid, on which paths are right to a hundredth of the surface's size


class Survey(NamedTuple):
    """The `probes` are even by area. Positions are in the units in which support is measured."""

    probes: Places
    probe_positions: Array
    site_positions: Array
    has_walls: bool  # whether some of the surface lies much nearer to a site through space than along the surface

    @classmethod
    def of(cls, sites: Observations, ladder: Ladder) -> "Survey":
        """Return that of some sites."""
        surface = ladder.spaces.surface
        paths = Paths(hat_space(surface, NODES, [ladder.tree(ladder.first + 1, 2)] if ladder.is_regional else []))
        gaps, boxes = paths.gaps(sites.places), paths.hats.tree.boxes
        ratios_at = paths.hats.evaluator(gaps.ratios[:, None])

        areas = boxes.steps.prod(axis=1)
        if surface.sides is None:
            areas = areas * area_element(surface.chart(boxes.centres)[1])
        ratios = ratios_at(boxes.centres)[:, 0]
        chances = (areas + 1e-300) * (ratios <= max(ratios.min(), 1))
        generator = np.random.default_rng(0)
        cells = generator.choice(len(areas), constants.PROBES, p=chances / chances.sum())
        inside = boxes.low[cells] + boxes.steps[cells] * generator.random(boxes.low[cells].shape)
        probes = Places(boxes.patch[cells], inside)

        positions = paths.positions(sites.places)
        has_walls = False
        if surface.may_be_ambient or not surface.is_smooth:
            through_space = KDTree(positions).query(paths.points)[0]
            is_behind = gaps.distances > constants.WALL * through_space + paths.cell_sizes
            has_walls = bool(np.average(is_behind, weights=paths.areas) > 1 / constants.PROBES)
        return cls(probes, paths.positions(probes), positions, has_walls)
