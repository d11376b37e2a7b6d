"""Integrals over all of a surface, by Gauss's rule on the cells of a space. Its nodes are never all in memory."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...basics.arrays import Array
from ...surfaces.surface import Nodes, Places
from ..space import Space
from .rule import Rule

Density = Callable[[Array], Array]  # a smooth function of points


class Whole(NamedTuple):
    """This answers as a `Rule` for one region does, perhaps with a `density`."""

    space: Space
    density: Density | None = None

    @property
    def areas(self) -> Array:
        """The area, as the only entry."""
        if self.density is None:
            return np.array([self.space.surface.area])
        return self.sums(lambda places: np.ones((len(places.patch), 1)))[0]

    def sums(self, values_at: Callable[[Places], Any], columns: int = 1) -> Array:
        """Return a row with the integrals of a table."""

        def work(nodes: Nodes) -> Array:
            weights = nodes.weights if self.density is None else nodes.weights * self.density(nodes.points)
            return weights @ values_at(nodes.places)

        # Two more Gauss points than the splines need take up a cosine, even where one cell runs from pole to pole.
        parts = self.space.over_surface(work, extra=0 if self.density is None else 2)
        return np.array([sum(parts)])

    def of_splines(self, space: Space, table: Array) -> Array:
        """Return a row with the integrals of the functions that have these coefficients."""
        if self.density is None:
            return space.integrals[None] @ table
        return self.sums(space.basis_at) @ table

    def lumped(self, hats: Space) -> Rule:
        """Return the trapezoidal rule on the nodes of some hats."""
        rule = Rule.whole(hats)
        return rule if self.density is None else rule.times(self.density(hats.surface.chart(rule.places)[0]))


Domain = Rule | Whole
