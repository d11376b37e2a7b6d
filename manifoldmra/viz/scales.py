"""Which colours stand for which values."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import ListedColormap
from matplotlib.ticker import MaxNLocator

from ..basics.arrays import Array
from ..errors import InputError

UNDER_ARROWS = ListedColormap(colormaps["YlGnBu"](np.linspace(0, 0.7, 256)))  # never so dark as to hide them
OF_ERRORS = ListedColormap(colormaps["magma_r"](np.linspace(0, 0.7, 256)))
BULK = 0.05, 0.95  # the quantiles, by area, between which most of a field lies
LONG_TAIL, KEPT_TAIL = 2.0, 0.5  # times the range of the bulk: beyond which a tail is cut, and to what
UNKNOWN = 1e30  # what a field gives a picture for an infinite error, as on an island with no sample
LEAST_BULK = 1e-3  # of the whole range. Below this there is nothing but the peak to show.


class Scale(NamedTuple):
    """A colour bar."""

    low: float
    high: float
    colours: Any  # a matplotlib colour map
    is_cyclic: bool = False
    extremes: tuple[float, float] | None = None  # of the values that are drawn, which may lie beyond it

    @property
    def pale(self) -> Any:
        """The colours for gaps."""
        return ListedColormap(0.25 * self.colours(np.linspace(0, 1, 256))[:, :3] + 0.62)

    @property
    def clipped(self) -> tuple[bool, bool]:
        """Whether values lie below it, and above it."""
        (least, most), margin = self.extremes or self[:2], (self.high - self.low) / 256  # one shade
        return bool(least < self.low - margin), bool(most > self.high + margin)

    @property
    def note(self) -> str:
        """What to add to the title of one that is clipped."""
        ends = zip(("min", "max"), self.clipped, self.extremes or self[:2], strict=True)
        reach = ", ".join(f"{word} {self._extreme(end)}" for word, is_clipped, end in ends if is_clipped)
        return f"clipped: {reach}" * bool(reach)

    def _extreme(self, end: float) -> str:
        return "infinite" if end == UNKNOWN else f"{end:.{self.digits - 2}g}"

    @property
    def digits(self) -> int:
        """How many its numbers need."""
        return int(np.clip(np.log10(np.abs(self[:2]).max() / (self.high - self.low)) + 3, 5, 14))

    def ticks(self, most: int) -> Array:
        """Return round values inside the range, or equal parts of a cycle."""
        if self.is_cyclic:
            parts = 12 if most >= 12 and self.high % 12 == 0 else 8 if most >= 8 else 4
            return np.linspace(self.low, self.high, parts + 1)
        return round_ticks(self.low, self.high, most)

    def text(self, value: float) -> str:
        """Return a tick as a number."""
        return f"{value * (abs(value) > 1e-9 * (self.high - self.low)) + 0.0:.{self.digits + 1}g}"


def round_ticks(low: float, high: float, most: int) -> Array:
    """Return round values within a range, in at most so many steps."""
    ticks = np.asarray(MaxNLocator(most, steps=[1, 2, 5, 10]).tick_values(low, high))
    return ticks[(ticks >= low) & (ticks <= high)]


def error_scale(errors: Array) -> Scale:
    """Return that for some standard errors."""
    return Scale(0, float(np.quantile(errors, 0.995)) or 1.0, OF_ERRORS)


def value_scale(values: Array, by_area: Array, cmap: Any, clim: Any, period: float | None, is_speed: bool) -> Scale:
    """Return that for the values that are drawn, of which others are spread evenly `by_area`.

    The colours diverge if the field swings about zero. One sharp peak does not get most of them.
    """
    low, high = _without_long_tails(float(values.min()), float(values.max()), by_area)
    if high - low <= 1e-12 * max(abs(low), abs(high)):
        low, high = low - (abs(low) / 100 or 1), high + (abs(high) / 100 or 1)
    is_signed = min(-low, high) > 0.4 * max(-low, high)
    if clim is not None:
        (low, high), is_signed = clim, clim[0] == -clim[1]
    elif period or is_speed:
        low, high = 0, period or high
    elif is_signed and cmap is None:
        low, high = -max(-low, high), max(-low, high)
    usual = "twilight" if period else UNDER_ARROWS if is_speed else "RdBu_r" if is_signed else "viridis"
    try:
        return Scale(low, high, colormaps.get_cmap(cmap or usual), (low, high) == (0, period))
    except (ValueError, TypeError):
        raise InputError(f"matplotlib has no colour map {cmap!r}.") from None


def _without_long_tails(least: float, most: float, by_area: Array) -> tuple[float, float]:
    low, high = np.quantile(by_area, BULK) if len(by_area) >= 200 else (least, most)
    if (bulk := high - low) <= LEAST_BULK * (most - least):
        return least, most
    return (
        low - KEPT_TAIL * bulk if low - least > LONG_TAIL * bulk else least,
        high + KEPT_TAIL * bulk if most - high > LONG_TAIL * bulk else most,
    )
