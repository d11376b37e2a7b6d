"""The arguments of `fit` that say how to fit one column, and the mixture that complete ones stand for."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..model.mixture import BoxPrior, KernelPrior, Member, Mixture
from ..solvers.kernel import Matern
from ..solvers.penalised import Penalty
from ..spaces.adaptation import Adaptation
from ..spaces.energies.metric import Metric
from ..surfaces.surface import Surface


class Kriging(NamedTuple):
    """The part of a field that is smooth in space, as the search chooses it."""

    share: float
    smoothing: float
    order: int
    length: float
    stretched: bool  # like the metric
    rank: int  # the number of centres
    onto: int  # the level of the surface on which it is written


class BoxSplines(NamedTuple):
    """The part of a field that is smooth in space, where the caller gives a penalty or some of one."""

    share: float
    level: int  # of the box round the surface
    smoothing: float
    order: int
    tension: float
    onto: int


class Settings(NamedTuple):
    """Whatever is None is still to be chosen. A `mixture` says in full what the others name the leading part of."""

    level: int | None
    smoothing: float | None
    order: int | None
    tension: float | None
    metric: Metric | bool | None
    ambient: Kriging | BoxSplines | bool | None
    adaptive: Adaptation | bool | None = False
    mixture: Mixture | None = None

    @property
    def given_metric(self) -> Metric | None:
        """The metric, if one is fixed."""
        return self.metric._replace(cells=None) if isinstance(self.metric, Metric) else None

    @property
    def cells(self) -> tuple[int, ...] | None:
        """The cells of a box at level 0, if a given metric has some."""
        return self.metric.cells if isinstance(self.metric, Metric) else None

    @property
    def penalty(self) -> Penalty | None:
        """The penalty, if its smoothing is fixed."""
        if self.smoothing is None:
            return None
        return Penalty(self.smoothing, self.order or 2, self.tension or 0.0, self.given_metric)

    @property
    def in_space(self) -> Kriging | BoxSplines | None:
        """The part that is smooth in space, if one is fixed."""
        return None if isinstance(self.ambient, bool) else self.ambient

    @property
    def adaptation(self) -> Adaptation | None:
        """What varies over the surface, if that is fixed."""
        return self.adaptive if isinstance(self.adaptive, Adaptation) else None

    @property
    def adapts(self) -> bool:
        """Whether cells, smoothing and noise are still to be fitted place by place."""
        return self.adaptive is True or (self.adaptive is None and self.level is None and self.smoothing is None)

    @property
    def learns_metric(self) -> bool:
        """A level, a smoothing and a tension each take their meaning from the metric, so giving one fixes it."""
        return self.metric is None and self.level is None and self.smoothing is None and self.tension is None

    @property
    def is_complete(self) -> bool:
        """Whether nothing is left to search for."""
        return self.level is not None and self.smoothing is not None and True not in (self.ambient, self.adaptive)

    def as_mixture(self) -> Mixture:
        """Return what complete settings stand for."""
        if self.mixture is not None:
            return self.mixture
        assert self.level is not None
        assert self.penalty is not None
        along = Member(1.0, self.penalty, self.level, self.adaptation)
        local_errors = self.adaptation is not None
        if (part := self.in_space) is None:
            return Mixture((along,), self.cells, local_errors=local_errors)
        if isinstance(part, Kriging):
            stretch = self.given_metric.stretch if self.given_metric and part.stretched else None
            prior: KernelPrior | BoxPrior = KernelPrior(
                part.smoothing, Matern(part.order, part.length, stretch), part.rank
            )
        else:
            prior = BoxPrior(part.smoothing, part.order, part.tension, part.level)
        in_space = Member(part.share, prior, max(self.level, part.onto))
        if part.share == 1:
            return Mixture((in_space,), local_errors=local_errors, reference=along)
        return Mixture((replace(along, weight=1 - part.share), in_space), local_errors=local_errors)

    @classmethod
    def naming(cls, mixture: Mixture, surface: Surface) -> "Settings":
        """Return complete settings for a mixture. Without it, they give its heaviest member of each kind."""
        along = mixture.along
        smoothing, order, tension, metric, *_ = along.penalty
        if mixture.cells:
            plain = Metric(tuple(map(tuple, np.eye(len(mixture.cells)).tolist())))
            metric = (metric or plain)._replace(cells=mixture.cells)
        settings = cls(
            along.level, smoothing, order, tension, metric or False, False, along.adaptation or False, mixture
        )
        member = next((member for member in mixture.members if member.is_in_space), None)
        if member is None or not surface.may_be_ambient:
            return settings
        share, prior = mixture.share_in_space, member.prior
        if isinstance(prior, BoxPrior):
            return settings._replace(ambient=BoxSplines(share, prior.level, *prior[:3], member.level))
        assert isinstance(prior, KernelPrior)
        (kernel_order, length, stretch), rank = prior.kernel, prior.rank
        is_stretched = metric is not None and stretch == metric.stretch
        return settings._replace(
            ambient=Kriging(share, prior.smoothing, kernel_order, length, is_stretched, rank, member.level)
        )
