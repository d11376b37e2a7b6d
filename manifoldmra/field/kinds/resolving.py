"""Cells that are as fine as a field's covariates, on which the rules for its integrals are made."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...errors import DataWarning, warn
from ...samples.conversion import is_flat
from ...samples.lookups import Lookup, OnMesh
from ...spaces.nodal import hats_on
from ...spaces.space import Space
from ...surfaces.sphere import Sphere
from ...surfaces.surface import Surface
from ..field import Field
from ..questions.regions import domain_of

# A rule has up to three nodes a cell along each axis. That of regions is in memory, and so is its part of the basis.
MOST_NODES_OF_WHOLE, MOST_NODES_OF_REGIONS = 5_000_000, 2_500_000
CELLS_FOR_CLASSES = 80_000  # at least, since a jump is placed only to a fraction of a cell
LEAST_SHARE = 1 / 256  # of the surface, that small regions count as. The finer space's own size is then the limit.


class Resolving:
    """Stands for a field in an integral, with a finer `space`, from which the rule takes its cells."""

    def __init__(self, field: Field, space: Space) -> None:
        self._field, self.space = field, space

    def __getattr__(self, name: str) -> Any:
        return getattr(self._field, name)


def resolving(field: Field, lookups: Sequence[Lookup], where: Any = None, are_several: bool = False) -> Any:
    """Return what stands for a field in the integral over its surface, one region or several.

    That is the field itself if its own cells will do. They do for a mesh's numbers, since its rules follow the faces.
    """
    space, surface = field.space, field.space.surface
    lookups = [own for own in lookups if own.labels or not isinstance(own, OnMesh)]
    if not lookups:
        return field
    cells = (MOST_NODES_OF_WHOLE if where is None else MOST_NODES_OF_REGIONS) / 3**space.axes
    wanted, most = max(_level_for(surface, own) for own in lookups), _finest_level(surface, cells)
    if any(own.labels for own in lookups):
        wanted = max(wanted, _finest_level(surface, CELLS_FOR_CLASSES))
    if where is not None and wanted > most and _are_tiled(surface, where):
        most = _finest_level(surface, cells / np.clip(_share(field, where, are_several), LEAST_SHARE, 1))
    if where is not None and wanted > most + 1:
        warn(
            "The covariates are too fine to be followed cell by cell over these regions, so the integrals read about "
            f"one cell in {2 ** (wanted - most - 1)} along each axis. Small polygons, a few at a time, get finer rules."
        )
    level = min(wanted, most)
    return field if level <= space.level else Resolving(field, hats_on(surface, space.tree.at_least(level)))


def _are_tiled(surface: Surface, where: Any) -> bool:
    """Tell regions whose rule has nodes only inside them. A function is asked about cells all over the surface."""
    each = where.values() if isinstance(where, Mapping) else where if isinstance(where, list | tuple) else [where]
    return (is_flat(surface) or isinstance(surface, Sphere)) and not any(map(callable, each))


def _share(field: Field, where: Any, are_several: bool) -> float:
    """Return the regions' area, over that of the surface. The integral itself tells what is doubtful about them."""
    plain = Field(field.space, np.zeros(field.space.dimension))
    plain._coordinates = field.coordinates
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        areas = plain.by_region(where)["area"] if are_several else domain_of(plain, where, km2=False).areas
    return float(areas.sum()) / field.space.surface.area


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
