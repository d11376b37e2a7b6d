"""The levels that the searches for all columns share."""

from ..samples.sites import Sites
from ..spaces.multiresolution import Multiresolution
from ..spaces.space import Space
from .effort import levels_to_try
from .level import Level
from .models import Model
from .settings import Settings


class Levels:
    """`allowed` restricts their numbers."""

    def __init__(self, model: Model, sites: Sites, allowed: range | None = None) -> None:
        self.model, self.family, self.sites, self._allowed = model, model.family, sites, allowed
        self._made: dict[tuple[Multiresolution, int, bool], Level] = {}
        self._glued: Multiresolution | None = None

    def to_try(self, family: Multiresolution, given: Settings) -> range:
        """Return the numbers of those that a search may visit."""
        return self._allowed or levels_to_try(family, self.sites.total, given.level, given.smoothing == 0)

    def first(self, given: Settings, cells: tuple[int, ...] | None = None) -> Level:
        """Return the coarsest, perhaps on other cells of a box."""
        family = self.family.with_cells(cells or getattr(given.metric, "cells", None))
        return self.of_sites(family, self.to_try(family, given)[0])

    def of_sites(self, family: Multiresolution, number: int) -> Level:
        """Return one with the sums over the sites."""
        if (key := (family, number, False)) not in self._made:
            self._made[key] = Level(Space.of(family, number), self.sites)
        return self._made[key]

    def of_all(self, family: Multiresolution, number: int) -> Level:
        """Return one with the sums over all samples."""
        if (key := (family, number, True)) not in self._made:
            space = Space.of(family, number)
            self._made[key] = Level(space, self.sites, self.model.problem(space))
        return self._made[key]

    def likely(self, level: Level) -> Level:
        """Return the glued one of the same number. A penalty means the same there, and a frame has no det₊."""
        space = level.space
        if space.is_glued:
            return level
        self._glued = self._glued or Multiresolution(space.surface, space.spline, "glue", 0)
        return self.of_sites(self._glued, space.level)
