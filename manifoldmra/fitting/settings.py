"""What is fixed for one column. Whatever is None is still to be chosen."""

from typing import NamedTuple

from ..solvers.kernel import Matern
from ..solvers.penalised import Penalty
from ..spaces.adaptation import Adaptation
from ..spaces.energies.metric import Metric


class Kriging(NamedTuple):
    """The part of a field that is smooth in space, as the search chooses it."""

    share: float
    smoothing: float
    order: int
    length: float
    stretched: bool  # like the metric
    rank: int  # the number of centres
    onto: int  # the level of the surface on which it is written

    def kernel(self, metric: Metric | None) -> Matern:
        """Return the correlation, given the metric of the same settings."""
        kernel = Matern(self.order, self.length)
        return kernel._replace(stretch=metric.stretch) if metric and self.stretched else kernel


class BoxSplines(NamedTuple):
    """The part of a field that is smooth in space, where the caller gives a penalty or some of one."""

    share: float
    level: int  # of the box round the surface
    smoothing: float
    order: int
    tension: float
    onto: int

    @property
    def penalty(self) -> Penalty:
        """The penalty on the box."""
        return Penalty(self.smoothing, self.order, self.tension)


class Settings(NamedTuple):
    """As the arguments of `fit`."""

    level: int | None
    smoothing: float | None
    order: int | None
    tension: float | None
    metric: Metric | bool | None
    ambient: Kriging | BoxSplines | bool | None
    adaptive: Adaptation | bool | None = False

    @property
    def given_metric(self) -> Metric | None:
        """The metric, if one is fixed."""
        return self.metric if isinstance(self.metric, Metric) else None

    @property
    def penalty(self) -> Penalty | None:
        """The penalty, if its smoothing is fixed."""
        if self.smoothing is None:
            return None
        local = self.adaptation and self.adaptation.smoothing
        return Penalty(self.smoothing, self.order or 2, self.tension or 0.0, self.given_metric, local or None)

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
