"""What the spaces of all levels share."""

from functools import cached_property
from typing import Any
from weakref import WeakValueDictionary

import numpy as np

from ..basics.arrays import Array
from ..basics.limits import MOST_UNKNOWNS
from ..errors import InputError
from ..splines.bspline import BSpline
from ..splines.spline import Spline
from ..surfaces.box import Box
from ..surfaces.surface import Surface, require_surface
from .joins.by_name import make_join
from .levels import finest_level, least_level


class Multiresolution:
    """A surface, a spline and a join that suit each other, and the levels that they allow.

    If it `is_pinned`, a penalty holds the functions at 0 on the boundary, and leaves their slope across it free.
    """

    def __init__(self, surface: Surface, spline: Spline, join: str, continuity: int, is_pinned: bool = False) -> None:
        if not isinstance(spline, Spline):
            raise InputError(f"The spline must be one such as BSpline(3) or GP(3, 4), not {spline!r}.")
        self.surface, self.spline = require_surface(surface), spline
        self.join, self.join_name, self.continuity = make_join(surface, spline, join, continuity), join, int(continuity)
        self.is_pinned = is_pinned
        self._least_cells = max(spline.least_cells, self.join.least_cells)
        self.least_level = least_level(surface, self._least_cells)
        self.spaces: WeakValueDictionary[Any, Any] = WeakValueDictionary()  # those in use, by level or by cells
        self.retained: list[Any] = []  # those of the last fit, with their operators
        self._on_other_cells: dict[tuple[int, ...], Multiresolution] = {}

    @classmethod
    def kept(cls, surface: Surface, spline: Spline, join: str, continuity: int) -> "Multiresolution":
        """Return the one that the surface keeps from its last fit, if that is the same."""
        last = require_surface(surface).kept.get(cls)
        if last is None or (last.spline, last.join_name, last.continuity) != (spline, join, continuity):
            last = surface.kept[cls] = cls(surface, spline, join, continuity)
        return last

    def with_cells(self, cells: tuple[int, ...] | None) -> "Multiresolution":
        """Return the same on a box with other cells at level 0."""
        if cells is None or cells == self.surface.layout.cells or not isinstance(self.surface, Box):
            return self
        if cells not in self._on_other_cells:
            box = self.surface.with_cells(cells)
            self._on_other_cells[cells] = Multiresolution(box, *self._arguments)
        return self._on_other_cells[cells]

    def __reduce__(self) -> tuple[Any, ...]:
        return Multiresolution, (self.surface, *self._arguments)

    @cached_property
    def pinned(self) -> "Multiresolution":
        """The same, pinned."""
        return self if self.is_pinned else Multiresolution(self.surface, *self._arguments[:-1], is_pinned=True)

    @cached_property
    def pinned_pieces(self) -> Array:
        """For each connected piece of the surface, whether a boundary holds it. On the others a constant is free."""
        layout = self.surface.layout
        return self.is_pinned & (np.bincount(layout.component, layout.is_open.any(axis=1)) > 0)

    @property
    def _arguments(self) -> tuple[Spline, str, int, bool]:
        return self.spline, self.join_name, self.continuity, self.is_pinned

    @property
    def is_refinable(self) -> bool:
        """Whether cells can be halved locally."""
        return isinstance(self.spline, BSpline) and self.join_name == "glue"

    def require_refinable(self) -> None:
        """Refuse to halve cells locally, where that cannot be done."""
        if not self.is_refinable:
            raise InputError(
                f"Spaces of {self.spline} with join={self.join_name!r} have one level everywhere. "
                "Local refinement takes a BSpline and join='glue'."
            )

    def require_level(self, level: int) -> None:
        """Refuse a level that has no basis, or that would not fit in memory."""
        if level > (finest := finest_level(self.surface, MOST_UNKNOWNS, self.spline)):
            raise InputError(
                f"Level {level} has over {MOST_UNKNOWNS:,} unknowns on {self.surface}; the finest level is {finest}."
            )
        if level < self.least_level:
            who = self.spline if self._least_cells == self.spline.least_cells else f"join={self.join_name!r}"
            raise InputError(
                f"{who} needs {self._least_cells} cells along each side of a patch, "
                f"so level {level} is too coarse: the least level is {self.least_level}."
            )
