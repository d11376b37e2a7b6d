"""A raster as a covariate: the part of it round a surface, and its values there."""

from collections.abc import Mapping
from functools import cached_property
from itertools import product

import numpy as np

from ..basics.arrays import Array
from ..basics.codes import Census
from ..basics.coordinates import Coordinates
from ..basics.degrees import could_be_degrees, turned
from ..errors import InputError, warn
from ..io.rasters.raster import Raster
from ..surfaces.sphere import Sphere, lonlat
from ..surfaces.surface import Surface
from .conversion import Conversion, is_geographic, probes_of
from .lookups import Lookup

OUTLINE = {1: 2, 2: 129, 3: 33}  # points along each side of a surface's extent, which tell what part is needed
MARGIN = 0.02  # of the range of those, for what bulges between them in another system
SLACK = 1e-3  # of a cell, by which coordinates in single precision may fall short of an edge


class OnGrid(Lookup):
    """Numbers are multilinear between the cells' centres, and a class is that of the nearest cell.

    There is a value just where the nearest cell has one. Beside a gap, it comes from the cells that have one.
    `axes` rise, and `reach` has the outer edges of the cells as two rows.
    """

    kind = "grid"

    def __init__(
        self,
        surface: Surface,
        conversion: Conversion,
        axes: list[Array],
        reach: Array,
        values: Array,
        labels: tuple[str, ...],
    ) -> None:
        self.surface, self.conversion, self.labels = surface, conversion, labels
        self._axes, self._reach, self._values = axes, reach, values
        self._is_in_degrees = len(axes) > 1 and conversion.gives_degrees

    @classmethod
    def of(cls, surface: Surface, coordinates: Coordinates, raster: Raster, title: str) -> "OnGrid":
        """Crop a raster to a surface, of whose coordinates something may be known. `title` names it in messages."""
        conversion, count = Conversion.of(surface, coordinates, raster.coordinates, title), len(raster.axes)
        _check_axes(surface, raster, title)
        outline = conversion(_outline(surface))[:, :count]
        outline = outline[np.isfinite(outline).all(axis=1)]
        orders = [np.argsort(axis) for axis in raster.axes]
        axes, is_global = [axis[order] for axis, order in zip(raster.axes, orders, strict=True)], False
        needed = outline.copy()
        if count > 1 and conversion.gives_degrees and could_be_degrees(np.array([own[[0, -1]] for own in axes[:2]]).T):
            axes[0], orders[0], is_global = _longitudes(axes[0], orders[0])
            middle = _mean_angle(needed[:, 0]) if is_global else axes[0][[0, -1]].mean()
            needed[:, 0] = turned(needed[:, 0], turned(np.array(middle), axes[0][[0, -1]].mean()).item())

        reach = np.array([_edges(axis) for axis in axes]).T
        if is_global:  # the caps round the poles belong to the last rows, as on a Gaussian grid
            is_capped = 90 - np.abs(axes[1][[0, -1]]) <= np.diff(axes[1])[[0, -1]]
            reach[:, 1] = np.where(is_capped, np.copysign(90 + SLACK, axes[1][[0, -1]]), reach[:, 1])
        if not len(needed) or (needed.max(axis=0) < reach[0]).any() or (needed.min(axis=0) > reach[1]).any():
            raise InputError(_why_off(raster, outline, conversion, title))

        parts = [_needed_part(axis, own) for axis, own in zip(axes, needed.T, strict=True)]
        axes = [axis[part] for axis, part in zip(axes, parts, strict=True)]
        reach = np.array([np.clip(own, *_edges(axis, 1.01)) for own, axis in zip(reach.T, axes, strict=True)]).T
        values, labels = raster.read([order[part] for order, part in zip(orders, parts, strict=True)])
        values = values if labels else _without_fill_values(values, title)
        return cls(surface, conversion, axes, reach, _compact(values), labels)

    def __call__(self, points: Array) -> Array:
        positions = self._positions(points)
        is_inside = np.isfinite(positions).all(axis=1)
        positions[~is_inside] = 0
        nearest = self._values[tuple(np.floor(positions + 0.5).astype(int).T)].astype(float)
        nearest[~is_inside] = np.nan
        if self.labels:
            return nearest

        first = np.minimum(positions.astype(int), np.array(self._values.shape) - 2)
        shares = positions - first
        sums, weights = np.zeros(len(points)), np.zeros(len(points))
        for corner in product((0, 1), repeat=len(self._axes)):
            values = self._values[tuple((first + corner).T)]
            weight = np.where(np.isnan(values), 0, np.where(corner, shares, 1 - shares).prod(axis=1))
            sums += weight * np.nan_to_num(values)
            weights += weight
        return np.divide(sums, weights, out=nearest, where=np.isfinite(nearest))

    @cached_property
    def spacings(self) -> Array:
        """They are infinite along a coordinate that the raster does not depend on."""
        points, spacings = probes_of(self.surface), np.full(self.surface.coordinate_count, np.inf)
        positions = self._positions(points)
        for axis, side in enumerate(np.ptp(self.surface.extent, axis=0)):
            step = 1e-6 * side * np.eye(len(spacings))[axis]
            cells = np.abs(self._positions(points + step) - positions).max(axis=1)
            if (cells > 0).any():
                spacings[axis] = step[axis] / np.median(cells[cells > 0])
        return spacings

    def _positions(self, points: Array) -> Array:
        """Return where some points lie along each axis, counted in cells; or NaN."""
        own = np.array(self.conversion(points)[:, : len(self._axes)])
        if self._is_in_degrees:
            own[:, 0] = turned(own[:, 0], self._reach[:, 0].mean())
        positions = [np.interp(at, axis, np.arange(len(axis))) for at, axis in zip(own.T, self._axes, strict=True)]
        return np.where((own >= self._reach[0]) & (own <= self._reach[1]), np.column_stack(positions), np.nan)

    def state(self) -> dict[str, Array]:
        state = {"conversion": self.conversion.state(), "reach": self._reach, "values": self._values}
        return state | {"labels": np.array(self.labels, str), "axes": np.concatenate(self._axes)}

    @classmethod
    def from_state(cls, surface: Surface, state: Mapping[str, Array]) -> "OnGrid":
        """Undo `state`."""
        values, labels = state["values"], tuple(map(str, state["labels"]))
        if min(values.shape) < 2 or state["axes"].shape != (sum(values.shape),) or values.dtype.kind != "f":
            raise ValueError("a covariate's raster does not suit its axes")
        axes, reach = np.split(state["axes"], np.cumsum(values.shape[:-1], dtype=int)), state["reach"]
        return cls(surface, Conversion.from_state(state["conversion"]), axes, reach.reshape(2, -1), values, labels)


def _check_axes(surface: Surface, raster: Raster, title: str) -> None:
    count, most = len(raster.axes), 2 if isinstance(surface, Sphere) else surface.coordinate_count
    if not min(most, 2) <= count <= most:
        raise InputError(f"{title} has {count} axes, so it does not suit {surface}.")
    for axis, role in zip(raster.axes, raster.coordinates.roles, strict=True):
        if len(axis) < 2 or not np.isfinite(axis).all() or len(np.unique(axis)) < len(axis):
            raise InputError(f"{title} needs two or more cells along {role}, with finite coordinates that all differ.")
    if isinstance(surface, Sphere) and (not raster.coordinates.crs or is_geographic(raster.coordinates)):
        ends = np.array([[axis.min(), axis.max()] for axis in raster.axes]).T
        if not could_be_degrees(ends.clip([-np.inf, -90], [np.inf, 90]) if np.abs(ends[:, 1]).max() < 91 else ends):
            raise InputError(
                f"{title} is not in degrees and states no coordinate system, so it does not suit a sphere."
            )


def _outline(surface: Surface) -> Array:
    """Return a grid of points over the box round a surface, or over the sphere."""
    if isinstance(surface, Sphere):
        return lonlat(*(own.ravel() for own in np.meshgrid(np.linspace(-180, 180, 361), np.linspace(-90, 90, 181))))
    sides = [np.unique(np.linspace(low, high, OUTLINE[surface.coordinate_count])) for low, high in surface.extent.T]
    return np.stack(np.meshgrid(*sides), axis=-1).reshape(-1, len(sides))


def _longitudes(lon: Array, order: Array) -> tuple[Array, Array, bool]:
    """Return rising longitudes in one run, their columns, and whether they go all round; then there are three turns."""
    step = np.median(np.diff(lon))
    is_new = lon < lon[0] + 360 - SLACK * step  # a closed grid repeats its first meridian
    lon, order = lon[is_new], order[is_new]
    gaps = np.diff(lon, append=lon[0] + 360)
    if len(lon) > 2 and (widest := gaps.argmax()) < len(lon) - 1 and gaps[widest] > max(180, 10 * step):
        start = widest + 1  # the raster crosses the date line, and was sorted
        return np.r_[lon[start:], lon[:start] + 360], np.roll(order, -start), False
    if len(lon) > 1 and gaps[-1] > 1.5 * gaps[[0, -2]].max():
        return lon, order, False
    return np.r_[lon - 360, lon, lon + 360], np.tile(order, 3), True


def _mean_angle(degrees: Array) -> float:
    return float(np.angle(np.exp(1j * np.radians(degrees)).sum(), deg=True))


def _edges(axis: Array, cells: float = 0.5 + SLACK) -> tuple[float, float]:
    return axis[0] - cells * (axis[1] - axis[0]), axis[-1] + cells * (axis[-1] - axis[-2])


def _needed_part(axis: Array, needed: Array) -> slice:
    margin = MARGIN * np.ptp(needed)
    first, last = np.searchsorted(axis, [needed.min() - margin, needed.max() + margin])
    return slice(max(first - 2, 0), last + 2)


def _without_fill_values(values: Array, title: str) -> Array:
    """Tell of codes that a raster does not declare. No sample need lie on one for it to spoil an integral."""
    for code in Census.of(values.reshape(-1, 1)).codes():
        found = f"{title} holds {code.value:.10g} in {code.rows} of its cells"
        if code.is_fill:
            warn(f"{found}. That is a fill value, so it is taken as missing.")
            values = np.where(values == code.value, np.nan, values)
        else:
            warn(f"{found}, which looks like a code but is taken as a number. If it means no value, declare it so.")
    return values


def _compact(values: Array) -> Array:
    """Return the same in single precision, if that loses nothing."""
    with np.errstate(over="ignore"):
        single = values.astype(np.float32)
    return single if np.array_equal(single, values, equal_nan=True) else values


def _why_off(raster: Raster, outline: Array, conversion: Conversion, title: str) -> str:
    theirs, ours = (
        " × ".join(f"[{own.min():.7g}, {own.max():.7g}]" for own in axes if len(own))
        for axes in (raster.axes, outline.T)
    )
    where = f"where the surface spans {ours}" if ours else "in a system that does not reach the surface"
    is_stated = all(own.crs or own.are_degrees for own in (conversion.source, conversion.target))
    advice = "" if is_stated else " If their coordinate systems differ, both must state theirs."
    return f"{title} lies off the surface: it spans {theirs}, {where}.{advice}"
