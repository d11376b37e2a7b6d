"""Complete settings: some priors for the field, each with its weight in the result."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..basics.arrays import real_number, whole_number
from ..solvers.kernel import MOST_CENTRES, ORDERS, Matern
from ..solvers.penalised import MOST_ORDER, Penalty
from ..spaces.adaptation import Adaptation, fingerprint
from ..spaces.energies.metric import Metric
from ..spaces.grain import Grain
from ..spaces.local_factor import EVEN, LocalFactor
from ..spaces.multiresolution import Multiresolution
from ..spaces.space import Space


class KernelPrior(NamedTuple):
    """A field in space with the covariance σ² `kernel` / `smoothing`, on `rank` centres."""

    smoothing: float
    kernel: Matern
    rank: int


class BoxPrior(NamedTuple):
    """A field in space, as the splines of some `level` on a box round the surface, with a penalty."""

    smoothing: float
    order: int
    tension: float
    level: int


Prior = Penalty | KernelPrior | BoxPrior


@dataclass(frozen=True)
class Member:
    """One prior of a mixture. Its mean is written in the surface's splines of a `level`, perhaps refined."""

    weight: float
    prior: Prior
    level: int
    adaptation: Adaptation | None = None

    @property
    def is_in_space(self) -> bool:
        """Whether the field is smooth in space, and not along the surface alone."""
        return not isinstance(self.prior, Penalty)

    @property
    def name(self) -> str:
        """The prior in a few words."""
        if isinstance(self.prior, KernelPrior):
            return self.prior.kernel.name + (" with a stretch" if self.prior.kernel.stretch else "")
        if isinstance(self.prior, BoxPrior):
            return f"order {self.prior.order} in space"
        if self.penalty.grain is not None:
            return f"order {self.prior.order} along the grain"
        return f"order {self.prior.order}" + (" with a metric" if self.prior.metric else "")

    @property
    def precision(self) -> LocalFactor:
        """The factor on the weights of the samples."""
        return EVEN if self.adaptation is None else self.adaptation.precision

    @property
    def penalty(self) -> Penalty:
        """The prior of a field along the surface, with its local weight and its grain."""
        assert isinstance(self.prior, Penalty)
        if self.adaptation is None:
            return self.prior
        return self.prior._replace(local=self.adaptation.smoothing or None, grain=self.adaptation.grain)

    def space(self, spaces: Multiresolution) -> Space:
        """Return the space that holds the mean."""
        if self.adaptation is None:
            return Space.of(spaces, self.level)
        return Space.on(spaces, self.adaptation.tree(spaces.surface.layout, self.level))

    def scaled(self, factor: float) -> "Member":
        """Return the same member with a multiple of its smoothing."""
        smoothing = float(f"{factor * self.prior.smoothing:.12g}")
        return replace(self, prior=self.prior._replace(smoothing=smoothing))

    def state(self) -> dict[str, Any]:
        """Return the member as JSON takes it, but for any `Adaptation`."""
        return {"weight": self.weight, "level": self.level, "adaptation": self.adaptation} | _prior_state(self.prior)

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> "Member":
        """Undo `state`, or raise a `ValueError`."""
        if not isinstance(state["adaptation"], Adaptation | None):
            raise ValueError("a member of its mixture has a damaged adaptation")
        level = whole_number(state["level"], "level", 0, 40)
        return cls(real_number(state["weight"], "weight"), _prior(state), level, state["adaptation"])

    def suits(self, spaces: Multiresolution) -> bool:
        """Tell whether the member means something on the surface of some spaces."""
        surface, prior = spaces.surface, self.prior
        stretch, is_for_curved = None, isinstance(prior, BoxPrior)
        if isinstance(prior, KernelPrior):
            stretch = prior.kernel.stretch
        elif isinstance(prior, Penalty) and prior.metric:
            stretch, is_for_curved = prior.metric.stretch, prior.metric.normal > 0
        if (stretch and len(stretch) != surface.coordinate_count) or (is_for_curved and surface.sides is not None):
            return False
        if self.adaptation is None:
            return True
        return spaces.is_refinable and self.adaptation.fingerprint == fingerprint(surface.layout)


@dataclass(frozen=True, repr=False)
class Mixture:
    """What `field.settings["mixture"]` holds. The weights of the members sum to 1, and the heaviest comes first."""

    members: tuple[Member, ...]
    cells: tuple[int, ...] | None = None  # of a box at level 0, in place of its own
    inflation: float = 1.0  # of the posterior's variance, such that it matched the errors of validation
    local_errors: bool = False  # whether the standard errors follow the misfits from place to place
    reference: Member | None = None  # if all members are in space, a prior along the surface for `settings` to name

    def __repr__(self) -> str:
        return f"Mixture({', '.join(f'{member.weight:.0%} {member.name}' for member in self.members)})"

    def scaled(self, factor: float) -> "Mixture":
        """Return the same mixture with a multiple of each smoothing."""
        members = tuple(member.scaled(factor) for member in self.members)
        return replace(self, members=members, reference=self.reference and self.reference.scaled(factor))

    @property
    def along(self) -> Member:
        """The heaviest member along the surface, or else the `reference`."""
        return next(own for own in (*self.members, self.reference) if own and not own.is_in_space)

    @property
    def share_in_space(self) -> float:
        """The weight of the members that are smooth in space."""
        return round(sum(member.weight for member in self.members if member.is_in_space), 12)

    @property
    def grain(self) -> Grain | None:
        """The grain that a member follows, if any does."""
        return next((own.adaptation.grain for own in self.members if own.adaptation and own.adaptation.grain), None)

    @property
    def share_along_grain(self) -> float:
        """The weight of the member that follows a grain, if any does."""
        return float(sum(own.weight for own in self.members if own.adaptation and own.adaptation.grain))

    def state(self) -> dict[str, Any]:
        """Return the mixture as JSON takes it, but for any `Adaptation`."""
        return {
            "members": [member.state() for member in self.members],
            "cells": self.cells,
            "inflation": self.inflation,
            "local_errors": self.local_errors,
            "reference": self.reference and self.reference.state(),
        }

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> "Mixture":
        """Undo `state`, or raise a `ValueError`."""
        members = tuple(map(Member.from_state, state["members"]))
        if not np.isclose(sum(member.weight for member in members), 1):
            raise ValueError("the weights of its mixture do not sum to 1")
        cells = state["cells"] and tuple(whole_number(count, "number of cells", 1) for count in state["cells"])
        reference = state["reference"] and Member.from_state(state["reference"])
        if all(own is None or own.is_in_space for own in (*members, reference)):
            raise ValueError("its mixture names no prior along the surface")
        inflation = real_number(state["inflation"], "inflation")
        return cls(members, cells or None, inflation, bool(state["local_errors"]), reference)


def _prior_state(prior: Prior) -> dict[str, Any]:
    if isinstance(prior, KernelPrior):
        return {"prior": "kernel", "smoothing": prior.smoothing, "rank": prior.rank} | prior.kernel._asdict()
    state = {"smoothing": prior.smoothing, "order": prior.order, "tension": prior.tension}
    if isinstance(prior, BoxPrior):
        return {"prior": "box", "box_level": prior.level} | state
    metric = prior.metric or Metric(())
    return {"prior": "surface", "stretch": metric.stretch or None, "normal": metric.normal} | state


def _prior(state: Mapping[str, Any]) -> Prior:
    smoothing = real_number(state["smoothing"], "smoothing", zero_allowed=True)
    stretch = _matrix(state.get("stretch"))
    if state["prior"] == "kernel":
        kernel = Matern(ORDERS[ORDERS.index(state["order"])], real_number(state["length"], "length"), stretch)
        return KernelPrior(smoothing, kernel, whole_number(state["rank"], "rank", 1, MOST_CENTRES))
    order = whole_number(state["order"], "order", 1, MOST_ORDER)
    tension = real_number(state["tension"], "tension", zero_allowed=True)
    if state["prior"] == "box":
        return BoxPrior(smoothing, order, tension, whole_number(state["box_level"], "level", 0, 8))
    normal = real_number(state["normal"], "normal", zero_allowed=True)
    return Penalty(smoothing, order, tension, Metric(stretch, normal) if stretch else None)


def _matrix(rows: Any) -> tuple[tuple[float, ...], ...] | None:
    if rows is None:
        return None
    matrix = np.array(rows, float)
    if matrix.ndim != 2 or not np.isfinite(matrix).all() or not np.linalg.det(matrix):
        raise ValueError("a stretch in its mixture has no inverse")
    return tuple(map(tuple, matrix.tolist()))
