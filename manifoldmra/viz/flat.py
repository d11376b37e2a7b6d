"""Ordinary plots of lines, rectangles and polygons, and the world map, by matplotlib."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from ..basics.arrays import Array
from ..basics.degrees import in_degrees
from ..io.files import AnyPath
from ..surfaces.box import Box
from ..surfaces.polygon import PolygonSurface
from ..surfaces.sphere import Sphere, lonlat
from ..surfaces.surface import Places
from .coastlines import LEAST_SPAN, coastlines
from .grain import grain_strokes
from .lettering import lettering
from .projections import equal_earth, off_polar_map, on_polar_map, on_world_map, polar_graticule, world_graticule
from .region import bounds_in_degrees
from .scales import Scale
from .stage import figure
from .subject import (
    CONTOURS,
    GAP_NOTE,
    AtPlaces,
    Panel,
    Subject,
    arrows,
    cell_edges,
    graded_axes,
    patch_edges,
    titled,
    varies,
)

ALL = slice(None)
MAP_STEP, REGION_STEPS = 0.4, 700  # degrees, and nodes along each side
COAST = {"color": "0.1", "linewidth": 0.9}
MARGIN = 0.02  # round a polygon, as a share of its sides, so that its outline stands clear of the frame
NUMBERS_APART = 0.06  # on contour lines, as a share of the panel
DIGITS_ACROSS = 48  # that fit side by side below a panel, with room between its numbers


def draw_flat(subject: Subject, screenshot: AnyPath | None) -> None:
    """Draw all panels."""
    is_world = isinstance(subject.space.surface, Sphere) and subject.region is None
    with figure(len(subject.panels), screenshot, wide=is_world) as all_axes:
        for axes, panel in zip(all_axes, subject.panels, strict=True):
            add_flat(axes, subject, panel)


def add_flat(axes: Any, subject: Subject, panel: Panel) -> None:
    """Draw one panel on matplotlib axes."""
    surface = subject.space.surface
    if isinstance(surface, PolygonSurface):
        _polygon_map(axes, subject, panel, surface)
        return
    if not isinstance(surface, Box):
        (_world if subject.region is None else _regional_map)(axes, subject, panel)
        return
    if (region := subject.region) is None:
        grid = np.meshgrid(*graded_axes(subject.space))
    else:
        grid = np.meshgrid(*np.linspace(region.min(axis=0), region.max(axis=0), REGION_STEPS).T)
    places = surface.nearest_to_all(np.column_stack([each.ravel() for each in grid]))[0]
    if len(grid) == 1:
        _curve(axes, subject, panel, grid[0], places)
        return
    _sheet(axes, subject, panel, grid, places, lambda points: points)
    sides = np.ptp(grid, axis=(1, 2))
    if subject.in_degrees:
        _as_map(axes, subject.has_coasts())
    else:
        axes.set_aspect("equal" if sides.max() < 5 * sides.min() else "auto")
    _name_axes(axes, subject.axis_titles)


def _polygon_map(axes: Any, subject: Subject, panel: Panel, surface: PolygonSurface) -> None:
    """Colour the cells of a grid that touch the polygon, and cut them off at its outline."""
    shown = (surface.extent if subject.region is None else subject.region)[:, :2]
    low, high = shown.min(axis=0), shown.max(axis=0)
    margin = MARGIN * (high - low)
    x, y = np.meshgrid(*np.linspace(low - margin, high + margin, REGION_STEPS).T)
    places, distances = surface.nearest_to_all(np.column_stack([x.ravel(), y.ravel(), np.zeros(x.size)]))
    is_near = distances <= np.hypot(x[1, 1] - x[0, 0], y[1, 1] - y[0, 0])
    outline = PathPatch(_outline_path(surface), fill=False, edgecolor="0.1", linewidth=0.6, zorder=1.5)
    axes.add_artist(outline)
    _sheet(axes, subject, panel, (x, y), places, lambda points: points[:, :2], is_near, outline)
    if subject.in_degrees:
        _as_map(axes, bool(subject.coastlines))  # unasked, coarse coastlines would only contradict the outline
    else:
        axes.set_aspect("equal")
    _name_axes(axes, subject.axis_titles)


def _outline_path(surface: PolygonSurface) -> Path:
    import shapely

    rings = shapely.get_rings(shapely.get_parts(surface.shape))
    return Path.make_compound_path(*(Path(shapely.get_coordinates(ring), closed=True) for ring in rings))


def _world(axes: Any, subject: Subject, panel: Panel) -> None:
    lon, lat = np.meshgrid(*(np.linspace(-end, end, round(2 * end / MAP_STEP) + 1) for end in (180, 90)))
    places = subject.space.surface.nearest_to_all(lonlat(lon, lat))[0]
    _sheet(axes, subject, panel, equal_earth(lon, lat), places, on_world_map)
    if subject.has_coasts(on_map=True):
        axes.plot(*equal_earth(*coastlines().T), **COAST | {"linewidth": 0.5})
    world_graticule(axes)


def _regional_map(axes: Any, subject: Subject, panel: Panel) -> None:
    assert subject.region is not None
    bounds = bounds_in_degrees(subject.region)
    if np.ptp(bounds[0]) > 180 and (bounds[1, 0] >= 0 or bounds[1, 1] <= 0):  # so it goes round one pole
        _polar_map(axes, subject, panel, subject.region)
        return
    lon, lat = np.meshgrid(*np.linspace(bounds[:, 0], bounds[:, 1], REGION_STEPS).T)
    places = subject.space.surface.nearest_to_all(lonlat(lon, lat))[0]
    _sheet(axes, subject, panel, (lon, lat), places, partial(in_degrees, middle=bounds[0].mean()))
    _as_map(axes, subject.has_coasts(on_map=True))
    _name_axes(axes, ["longitude", "latitude"])


def _polar_map(axes: Any, subject: Subject, panel: Panel, region: Array) -> None:
    pole = 1 if region[:, 2].mean() > 0 else -1
    onto = partial(on_polar_map, pole)
    reach = min(float(np.abs(onto(region)).max()), 2**0.5 - 0.01)
    xy = np.meshgrid(*[np.linspace(-reach, reach, REGION_STEPS)] * 2)
    _sheet(axes, subject, panel, xy, subject.space.surface.nearest_to_all(off_polar_map(pole, *xy))[0], onto)
    if subject.has_coasts(on_map=True):
        lon, lat = coastlines().T
        axes.plot(*onto(lonlat(lon, np.where(pole * lat > -60, lat, np.nan))).T, **COAST)
    polar_graticule(axes, pole, reach)


def _as_map(axes: Any, has_coasts: bool) -> None:
    """Give degrees their true shape at the middle latitude."""
    (west, east), (south, north) = axes.get_xlim(), axes.get_ylim()
    axes.set_aspect(1 / max(np.cos(np.radians((south + north) / 2)), 0.1))
    if has_coasts and max(east - west, north - south) >= LEAST_SPAN:
        for turn in range(round(west / 360), round(east / 360) + 1):
            axes.plot(*(coastlines() + np.array([360 * turn, 0])).T, **COAST, scalex=False, scaley=False)


def _name_axes(axes: Any, titles: Sequence[str]) -> None:
    """Coordinates are written out in full, and only as many as fit."""
    for name, title in zip(("set_xlabel", "set_ylabel"), titles, strict=False):
        label, style = lettering(title)
        getattr(axes, name)(label, **style)
    (left, right), aspect = axes.get_xlim(), axes.get_aspect()
    width = 1 if aspect == "auto" else min((right - left) / (np.ptp(axes.get_ylim()) * aspect), 1)
    digits = max(len(f"{tick:.10g}") for tick in MaxNLocator(6).tick_values(left, right)) + 2
    axes.xaxis.set_major_locator(MaxNLocator(int(np.clip(DIGITS_ACROSS * width // digits, 2, 8)), steps=[1, 2, 5, 10]))
    axes.ticklabel_format(useOffset=False, scilimits=(-4, 9))


def _add_lines(axes: Any, edges: Array, onto: Callable[[Array], Array], width: float) -> None:
    """Leave out the steps that jump across the cut of a map."""
    lines = onto(edges.reshape(-1, edges.shape[2])).reshape(len(edges), -1, 2)
    jumps = np.abs(np.diff(lines[..., 0], prepend=lines[:, :1, 0])) > np.ptp(lines[..., 0]) / 4
    lines[jumps & (edges.shape[2] == 3)] = np.nan
    axes.add_collection(LineCollection(list(lines), colors="k", linewidths=width), autolim=False)


def _curve(axes: Any, subject: Subject, panel: Panel, x: Array, places: Places) -> None:
    values = panel.values(places)
    jumps = np.abs(np.diff(values, prepend=values[0])) > (panel.period or np.inf) / 2
    axes.plot(x, np.where(jumps, np.nan, values))
    _name_axes(axes, [subject.axis_titles[0], panel.title])
    full_height = axes.get_xaxis_transform()
    if panel.gaps and (far := panel.gaps(places) > 1).any():
        axes.fill_between(x, 0, 1, where=far, color="0.9", transform=full_height, label=GAP_NOTE)
        axes.legend()
    if panel.samples:
        at = subject.space.surface.chart(panel.samples)[0]
        if panel.measured:
            axes.plot(at, panel.measured(panel.samples), "k.", markersize=np.clip(60 / np.sqrt(len(at)), 1, 6))
        else:
            axes.plot(at, np.full(len(at), 0.02), "k|", transform=full_height)
    if subject.region is not None:
        axes.set_xlim(x[0], x[-1])


def _sheet(
    axes: Any,
    subject: Subject,
    panel: Panel,
    xy: Any,
    places: Places,
    onto: Callable[[Array], Array],
    nodes: Array | slice = ALL,
    outline: PathPatch | None = None,
) -> None:
    """Draw the values at some `nodes` of a grid, within any `outline`."""

    def on_grid(function: AtPlaces) -> Array:
        table = np.full(xy[0].size, np.nan)
        table[nodes] = function(places)
        return table.reshape(xy[0].shape)

    places = places.take(nodes)
    surface, values = subject.space.surface, on_grid(panel.values)
    gaps = on_grid(panel.gaps) if panel.gaps else np.zeros(values.shape)
    earlier = len(axes.collections)
    scale, far = subject.scale(panel, values, gaps), (gaps > 1) & (not panel.is_error)
    cells = _cell_means(values, panel.period)
    for colours, hidden in ((scale.pale, ~far[1:, 1:]), (scale.colours, far[1:, 1:])):
        shown = np.ma.masked_where(hidden, cells)
        image = axes.pcolormesh(*xy, shown, cmap=colours, vmin=scale.low, vmax=scale.high, rasterized=True)
    _add_bar(axes, image, scale, titled(panel.title, scale, bool(far.any())))
    if subject.contours and varies(values) and not panel.is_error:
        _add_contours(axes, xy, np.ma.masked_where(far, values), scale, panel.period)
    if outline is not None:
        for drawn in axes.collections[earlier:]:
            drawn.set_clip_path(outline)
    axes.set(xlim=(np.min(xy[0]), np.max(xy[0])), ylim=(np.min(xy[1]), np.max(xy[1])))
    if subject.patches and not isinstance(surface, Box):
        _add_lines(axes, patch_edges(surface), onto, 1.2 if outline is None else 0.5)
    if (edges := cell_edges(subject)) is not None:
        _add_lines(axes, edges, onto, 0.25)
    if (strokes := grain_strokes(subject, panel)) is not None:
        _add_lines(axes, strokes, onto, 0.8)
    if panel.samples:
        x, y = onto(surface.chart(panel.samples)[0]).T
        room = len(places.patch) / values.size / len(x)  # the share of the panel for each sample
        if panel.measured:
            size = np.clip(12_000 * room, 1.5, 26)
            colours = {"cmap": scale.colours, "vmin": scale.low, "vmax": scale.high}
            # Rims go under all the dots, so that they do not blacken a dense track.
            axes.scatter(x, y, (size**0.5 + min(0.25 * size**0.5, 1)) ** 2, ["k"] * len(x), linewidths=0, snap=False)
            axes.scatter(x, y, size, panel.measured(panel.samples), linewidths=0, snap=False, **colours)
        else:
            axes.scatter(x, y, np.clip(6000 * room, 0.3, 12), "k", linewidths=0)
    if panel.gradient and (panel.is_flow or varies(values)):
        points, vectors = arrows(subject, panel.gradient, panel.gaps)
        steps = (onto(points + 1e-6 * vectors) - onto(points)) * 1e6
        axes.quiver(*onto(points).T, *steps.T, angles="xy", scale_units="xy", scale=1, pivot="middle", width=0.002)


def _add_bar(axes: Any, image: Any, scale: Scale, title: str) -> None:
    """An end beyond which there are values is pointed."""
    extend, ticks = (
        [["neither", "max"], ["min", "both"]][scale.clipped[0]][scale.clipped[1]],
        scale.ticks(6 if scale.digits < 7 else 3),
    )
    bar = axes.figure.colorbar(image, location="bottom", shrink=0.7, aspect=35, pad=0.04, extend=extend)
    label, style = lettering(title)
    bar.set_label(label, **style)
    bar.set_ticks(ticks, labels=[scale.text(tick).replace("-", "−", tick < 0) for tick in ticks.tolist()])


def _cell_means(values: Array, period: float | None) -> Array:
    corners = np.array([values[1:, 1:], values[:-1, 1:], values[1:, :-1], values[:-1, :-1]])
    return corners.mean(axis=0) if period is None else _near(corners, corners[0], period).mean(axis=0) % period


def _near(values: Array, middle: Any, period: float) -> Array:
    """Return the same cyclic values within half a period of another."""
    return values - period * np.round((values - middle) / period)


def _add_contours(axes: Any, xy: Any, values: Array, scale: Scale, period: float | None) -> None:
    """Each line of cyclic values is drawn from those near it, among which there is no jump."""
    levels, placed, sides = scale.ticks(CONTOURS), list[Array](), np.ptp(xy, axis=(1, 2))

    def add(values: Array, levels: Any) -> None:
        lines = axes.contour(*xy, values, levels, colors="k", linewidths=0.5, linestyles="solid")
        for label in axes.clabel(lines, fmt=scale.text, fontsize=7, inline=False):
            label.set_path_effects([withStroke(linewidth=1.6, foreground=(1, 1, 1, 0.8))])
            at = np.array(label.get_position()) / sides
            label.set_visible(all(np.linalg.norm(at - other) > NUMBERS_APART for other in placed))
            placed.extend([at] * label.get_visible())

    if period is None:
        add(values, levels)
        return
    for level in levels[levels < period]:
        near = np.ma.masked_outside(_near(values, level, period), level - period / 4, level + period / 4)
        if near.count() and near.min() < level < near.max():
            add(near, [level])
