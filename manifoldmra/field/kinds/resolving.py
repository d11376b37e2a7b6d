"""Cells that are as fine as a field's covariates, on which the rules for its integrals are made."""

from collections.abc import Sequence

import numpy as np

from ...errors import warn
from ...samples.lookups import Lookup, OnMesh
from ...spaces.nodal import hats_on
from ...spaces.rules.for_regions import rule_for
from ...spaces.space import Space
from ...surfaces.regions.region import Outline, Region
from ...surfaces.surface import Surface

# A rule has up to three nodes a cell along each axis. That of regions is in memory, and so is its part of the basis.
MOST_NODES_OF_WHOLE, MOST_NODES_OF_REGIONS = 5_000_000, 2_500_000
CELLS_FOR_CLASSES = 80_000  # at least, since a jump is placed only to a fraction of a cell
LEAST_SHARE = 1 / 256  # of the surface, that small regions count as. The finer space's own size is then the limit.


def resolving(space: Space, lookups: Sequence[Lookup], regions: Sequence[Region] | None) -> Space:
    """Return the space on whose cells to integrate over some regions, or else over all of the surface.

    That is the field's own if its cells will do. They do for a mesh's numbers, since its rules follow the faces.
    """
    surface = space.surface
    lookups = [own for own in lookups if own.labels or not isinstance(own, OnMesh)]
    if not lookups:
        return space
    cells = (MOST_NODES_OF_WHOLE if regions is None else MOST_NODES_OF_REGIONS) / 3**space.axes
    wanted, most = max(_level_for(surface, own) for own in lookups), _finest_level(surface, cells)
    if any(own.labels for own in lookups):
        wanted = max(wanted, _finest_level(surface, CELLS_FOR_CLASSES))
    if regions is not None and wanted > most and all(map(_is_tiled, regions)):
        share = rule_for(space, regions).areas.sum() / surface.area
        most = _finest_level(surface, cells / np.clip(share, LEAST_SHARE, 1))
    if regions is not None and wanted > most + 1:
        warn(
            "The covariates are too fine to be followed cell by cell over these regions, so the integrals read about "
            f"one cell in {2 ** (wanted - most - 1)} along each axis. Small polygons, a few at a time, get finer rules."
        )
    level = min(wanted, most)
    return space if level <= space.level else hats_on(surface, space.tree.at_least(level))


def _is_tiled(region: Region) -> bool:
    """Tell a region whose rule has nodes only inside it. Any other is asked about cells all over the surface."""
    return isinstance(region, Outline) and region.is_clipped


def _level_for(surface: Surface, lookup: Lookup) -> int:
    """Return the least level whose cells are no larger than a lookup's."""
    cells = np.array(surface.layout.cells)
    if surface.sides is not None:
        ratio = (surface.sides / cells / lookup.spacings).max()
    else:
        ratio = np.sqrt(surface.area / surface.layout.count / cells.prod()) / lookup.spacings.min()
    return int(np.ceil(np.log2(max(ratio, 1)) - 1e-6))


def _finest_level(surface: Surface, cells: float) -> int:
    """Return the greatest level that has at most so many cells."""
    at_first = surface.layout.count * np.prod(surface.layout.cells)
    return max(int(np.log2(cells / at_first) / len(surface.layout.cells)), 0)
