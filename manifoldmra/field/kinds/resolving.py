"""Cells that are as fine as a field's covariates, on which the rules for its integrals are made."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...errors import warn
from ...samples.lookups import Lookup, OnMesh
from ...spaces.nodal import hats_on
from ...spaces.space import Space
from ...surfaces.surface import Surface

# A rule has two or three nodes a cell along each axis. That of a region is in memory, and so is its part of the basis.
MOST_NODES_OF_WHOLE, MOST_NODES_OF_REGIONS = 5_000_000, 2_500_000
FEWEST_CELLS_OF_CLASSES = 20_000  # since a jump is placed only to a fraction of a cell


class Resolving:
    """Stands for a field in an integral, with a finer `space`, from which the rule takes its cells."""

    def __init__(self, field: Any, space: Space) -> None:
        self._field, self.space = field, space

    def __getattr__(self, name: str) -> Any:
        return getattr(self._field, name)

    @classmethod
    def of(cls, field: Any, lookups: Sequence[Lookup], is_whole: bool) -> Any:
        """Return the field itself if its own cells will do. A mesh's own rule follows the faces."""
        space, surface = field.space, field.space.surface
        lookups = [own for own in lookups if own.labels or not isinstance(own, OnMesh)]
        if not lookups:
            return field
        wanted = max(_level_for(surface, own) for own in lookups)
        most = _finest_level(surface, (MOST_NODES_OF_WHOLE if is_whole else MOST_NODES_OF_REGIONS) / 3**space.axes)
        if any(own.labels for own in lookups):
            wanted = max(wanted, min(_finest_level(surface, 4 * FEWEST_CELLS_OF_CLASSES), most))
        if wanted > most + 1 and not is_whole:
            warn(
                "The covariates are too fine to be followed cell by cell: an integral over a region reads about one "
                f"cell in {2 ** (wanted - most - 1)} along each axis. For small regions, fit a smaller surface."
            )
        level = min(wanted, most)
        return field if level <= space.level else cls(field, hats_on(surface, space.tree.at_least(level)))


def _level_for(surface: Surface, lookup: Lookup) -> int:
    """Return the least level whose cells are no larger than a lookup's."""
    cells = np.array(surface.layout.cells)
    if surface.sides is not None:
        ratio = (surface.sides / cells / lookup.spacings).max()
    else:
        ratio = np.sqrt(surface.area / surface.layout.count / cells.prod()) / lookup.spacings.min()
    return int(np.ceil(np.log2(max(ratio, 1))))


def _finest_level(surface: Surface, cells: float) -> int:
    """Return the greatest level that has at most so many cells."""
    at_first = surface.layout.count * np.prod(surface.layout.cells)
    return max(int(np.log2(cells / at_first) / len(surface.layout.cells)), 0)
