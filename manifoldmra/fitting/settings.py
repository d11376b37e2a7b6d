"""What is fixed for one column. Whatever is None is still to be chosen."""

from typing import NamedTuple

from ..solvers.penalised import Penalty


class Ambient(NamedTuple):
    """The part of a field that is smooth in space."""

    share: float
    level: int  # of the box round the surface
    smoothing: float
    order: int
    tension: float
    onto: int  # the level of the surface on which it is written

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
    ambient: Ambient | bool | None

    @property
    def penalty(self) -> Penalty | None:
        """The penalty, if its smoothing is fixed."""
        return None if self.smoothing is None else Penalty(self.smoothing, self.order or 2, self.tension or 0.0)

    @property
    def is_complete(self) -> bool:
        """Whether nothing is left to search for."""
        return self.level is not None and self.smoothing is not None and self.ambient is not True
