"""The wavelet transform of a glued space, down to its coarsest level."""

from typing import Any

import numpy as np

from ...basics.arrays import Array
from ...errors import InputError
from ..space import Space
from .completion import Completion
from .lifting import Lifting


class Transform:
    """Acts on real tables. In a transformed one, the coarsest level's rows come first, then each level's details."""

    def __init__(self, space: Space) -> None:
        if not space.is_glued:
            raise InputError(
                f"A field with join={space.join!r} has no wavelets. Project it onto a glued space first: "
                f"project(Space(field.space.surface, {space.level}), field).wavelets()."
            )
        whole = [np.array([0.0, 1.0])] * space.axes
        areas = np.array([space.surface.nodes(patch, whole, 3).weights.sum() for patch in range(len(space.order))])
        areas = areas / areas.sum() + 1e-12
        self.space, self.steps = space, list[Lifting | Completion]()
        gram = None if space.is_uniform else space.gram()
        while gram is not None and not space.is_uniform:
            self.steps.insert(0, step := Completion(space, gram))
            space, gram = step.coarse, step.coarse_gram
        while space.level > space.family.least_level:
            self.steps.insert(0, Lifting(space, areas))
            space = self.steps[0].coarse
        self.coarsest = space

    def __reduce__(self) -> tuple[Any, ...]:  # SuperLU's factors cannot be pickled, and can be built again
        return Transform, (self.space,)

    def forward(self, table: Array) -> Array:
        """Return the wavelet coefficients."""
        details = []
        for step in reversed(self.steps):
            table, detail = step.split(table)
            details.append(detail)
        return np.concatenate([table, *reversed(details)])

    def inverse(self, transformed: Array) -> Array:
        """Undo `forward`."""
        table = transformed[: self.coarsest.dimension]
        for step in self.steps:
            table = step.merge(table, transformed[step.coarse.dimension : step.fine.dimension])
        return table

    def detail(self, step: Lifting | Completion, transformed: Array) -> Array:
        """Return the coefficients, in a step's fine space, of the sum of its wavelets."""
        nothing = np.zeros((step.coarse.dimension, transformed.shape[1]))
        return step.merge(nothing, transformed[step.coarse.dimension : step.fine.dimension])

    @property
    def squared_sizes(self) -> Array:
        """About the squared norm of each wavelet, up to a common factor; infinity for the coarsest functions."""
        coarsest = np.full(self.coarsest.dimension, np.inf)
        return np.concatenate([coarsest, *(step.fine.integrals[step.is_detail].clip(0) for step in self.steps)])
