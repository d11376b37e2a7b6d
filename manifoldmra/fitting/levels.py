"""The levels that the searches for all columns share."""

from ..samples.sites import Sites
from ..spaces.multiresolution import Multiresolution
from ..spaces.space import Space
from .ladder import Ladder
from .level import Level
from .models import Model
from .settings import Settings


class Levels:
    """`allowed` restricts their numbers. If the search `focuses`, they may be fine only near the samples."""

    def __init__(self, model: Model, sites: Sites, allowed: range | None = None, focuses: bool = False) -> None:
        self.model, self.family, self.sites, self._allowed, self._focuses = model, model.family, sites, allowed, focuses
        self._ladders: dict[Multiresolution, Ladder] = {}
        self._made: dict[tuple[Space, int, bool], Level] = {}
        self._glued: Multiresolution | None = None

    def ladder(self, family: Multiresolution) -> Ladder:
        """Return that of a multiresolution."""
        if family not in self._ladders:
            self._ladders[family] = Ladder(family, self.sites, self._focuses)
        return self._ladders[family]

    def to_try(self, family: Multiresolution, given: Settings) -> range:
        """Return the numbers of those that a search may visit."""
        return self._allowed or self.ladder(family).numbers(given)

    def first(self, given: Settings, cells: tuple[int, ...] | None = None) -> Level:
        """Return the coarsest, perhaps on other cells of a box."""
        family = self.family.with_cells(cells or getattr(given.metric, "cells", None))
        return self.level(family, self.to_try(family, given)[0])

    def level(self, family: Multiresolution, number: int, order: int = 2, of_all: bool = False) -> Level:
        """Return one for an order of penalty, with the sums over the sites or over all samples."""
        ladder = self.ladder(family)
        if (key := (space := ladder.space(number, order), number, of_all)) not in self._made:
            self._made[key] = Level(space, self.sites, ladder, self.model.problem(space) if of_all else None)
        return self._made[key]

    def likely(self, level: Level) -> Level:
        """Return the glued one of the same number. A penalty means the same there, and a frame has no det₊."""
        space = level.space
        if space.is_glued:
            return level
        self._glued = self._glued or Multiresolution(space.surface, space.spline, "glue", 0)
        return self.level(self._glued, space.level)
