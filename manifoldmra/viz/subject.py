"""What a picture shows, whichever library draws it."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import ListedColormap
from matplotlib.ticker import MaxNLocator

from ..basics.arrays import Array
from ..errors import InputError
from ..spaces.space import Space
from ..surfaces.box import GRID_STEPS, Box
from ..surfaces.mesh import Mesh
from ..surfaces.patching.nearest import NearestFace
from ..surfaces.surface import Places, Surface

AtPlaces = Callable[[Places], Array]

ARROWS, EDGE_STEPS, CELL_STEPS, CONTOURS = 900, 64, 4, 12
UNDER_ARROWS = ListedColormap(colormaps["YlGnBu"](np.linspace(0, 0.7, 256)))  # never so dark as to hide them
GAP_NOTE = "pale: too far from any sample"


class Scale(NamedTuple):
    """A colour bar."""

    low: float
    high: float
    colours: Any  # a matplotlib colour map
    is_cyclic: bool = False

    @property
    def pale(self) -> Any:
        """The colours for gaps."""
        return ListedColormap(0.25 * self.colours(np.linspace(0, 1, 256))[:, :3] + 0.62)

    def ticks(self, most: int) -> Array:
        """Return round values inside the range, or equal parts of a cycle."""
        if self.is_cyclic:
            parts = 12 if most >= 12 and self.high % 12 == 0 else 8 if most >= 8 else 4
            return np.linspace(self.low, self.high, parts + 1)
        ticks = np.asarray(MaxNLocator(most, steps=[1, 2, 5, 10]).tick_values(self.low, self.high))
        return ticks[(ticks >= self.low) & (ticks <= self.high)]


class Panel(NamedTuple):
    """One real function."""

    title: str
    values: AtPlaces
    gaps: AtPlaces | None = None  # over 1 where samples are too far away
    gradient: AtPlaces | None = None
    samples: Places | None = None
    is_error: bool = False
    period: float | None = None
    is_flow: bool = False  # whether the arrows are the field itself, and the values their length


class Subject(NamedTuple):
    """Some panels, and what to add to each."""

    space: Space
    panels: list[Panel]
    contours: bool = False
    patches: bool = False
    cmap: Any = None
    clim: Any = None
    region: Array | None = None  # points all over the part to show

    def scale(self, panel: Panel, values: Array, gaps: Array | None) -> Scale:
        """Fit the colours to where the field is supported. They diverge if it swings about zero."""
        known = values if gaps is None or (gaps > 1).all() else values[gaps <= 1]
        known = known[~np.isnan(known)] if not np.isnan(known).all() else np.zeros(1)
        low, high = float(known.min()), float(np.quantile(known, 0.995) if panel.is_error else known.max())
        if high - low <= 1e-12 * max(abs(low), abs(high)):
            low, high = low - (abs(low) / 100 or 1), high + (abs(high) / 100 or 1)
        if panel.is_error:
            return Scale(0, high, ListedColormap(colormaps["magma_r"](np.linspace(0, 0.7, 256))))
        is_signed = min(-low, high) > 0.4 * max(-low, high)
        if panel.period or panel.is_flow:
            low, high = 0, panel.period or high
        if self.clim is not None:
            (low, high), is_signed = self.clim, self.clim[0] == -self.clim[1]
        elif is_signed and self.cmap is None:
            low, high = -max(-low, high), max(-low, high)
        usual = "twilight" if panel.period else UNDER_ARROWS if panel.is_flow else "RdBu_r" if is_signed else "viridis"
        try:
            return Scale(low, high, colormaps.get_cmap(self.cmap or usual), (low, high) == (0, panel.period))
        except (ValueError, TypeError):
            raise InputError(f"matplotlib has no colour map {self.cmap!r}.") from None


def graded_axes(space: Space) -> list[Array]:
    """Return a grid on a box that resolves the space. It is finer where cells are, if it can afford that."""
    box = space.surface
    assert isinstance(box, Box)
    even = box.grid_axes(space.most_cells)
    if space.is_uniform or space.most_cells <= GRID_STEPS[space.axes][1] // 2:
        return even
    boxes, tiny = space.tree.boxes, 1e-3 / space.most_cells
    shares = [np.unique(np.r_[low, low + steps / 2]) for low, steps in zip(boxes.low.T, boxes.steps.T, strict=True)]
    shares = [np.union1d(own, np.linspace(0, 1, GRID_STEPS[space.axes][0] + 1)) for own in shares]
    axes = [
        low + side * own[np.diff(own, prepend=-1) > tiny]
        for low, side, own in zip(box.extent[0], box.sides, shares, strict=True)
    ]
    return axes if max(map(len, axes)) < 2 * GRID_STEPS[space.axes][1] else even


def varies(values: Array) -> bool:
    """Tell whether values differ by more than rounding, so that contours and arrows mean something."""
    known = values[~np.isnan(values)]
    return bool(known.size and np.ptp(known) > 1e-10 * np.abs(known).max())


def arrows(subject: Subject, gradient: AtPlaces, gaps: AtPlaces | None) -> tuple[Array, Array]:
    """Return evenly spread points, and gradients there, scaled so that none reaches the next point."""
    surface, region = subject.space.surface, subject.region
    spacing, points = (surface.area / ARROWS) ** (1 / len(surface.layout.cells)), surface.sample(40 * ARROWS, seed=0)
    if region is not None:
        spacing, points = np.ptp(region, axis=0).max() / ARROWS**0.5, region
    places, cells = surface.nearest_to_all(points)[0], (points - surface.extent[0]) / (1.2 * spacing)
    central, keys = np.argsort(np.linalg.norm(cells % 1 - 0.5, axis=1)), cells.astype(int)
    if isinstance(surface, Mesh):  # each side of a thin wall gets its own arrows
        corners = surface.vertices[surface.faces[NearestFace(surface.vertices, surface.faces)(points)[0]]]
        normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
        keys = np.column_stack([keys, normals @ [0.8, 0.5, 0.3] > 0])
    chosen = central[np.unique(keys[central], axis=0, return_index=True)[1]]
    points, places = points[chosen], places.take(chosen)
    vectors = np.nan_to_num(gradient(places))
    sizes = np.linalg.norm(vectors, axis=1, keepdims=True)
    vectors *= spacing / np.maximum(sizes, np.quantile(sizes, 0.85)).clip(1e-300)
    kept = slice(None) if gaps is None else gaps(places) <= 1
    return points[kept], vectors[kept]


def patch_edges(surface: Surface) -> Array:
    """Return `(edges, steps, coordinates)` points along the edges of the patches, each seam once."""
    patch, edge = np.nonzero(~surface.layout.inflow)
    along, fixed = np.broadcast_arrays(np.linspace(0, 1, EDGE_STEPS + 1), edge[:, None] % 2)
    coordinates = np.where(edge[:, None, None] < 2, np.stack([fixed, along], -1), np.stack([along, fixed], -1))
    points = surface.chart(Places(np.repeat(patch, EDGE_STEPS + 1), coordinates.reshape(-1, 2)))[0]
    return points.reshape(len(patch), EDGE_STEPS + 1, -1)


def cell_edges(subject: Subject) -> Array | None:
    """Return the same for two sides of each cell, if those of a refined space are to be shown."""
    if not subject.patches or subject.space.is_uniform or subject.space.axes != 2:
        return None
    along = np.linspace(0, 1, CELL_STEPS + 1)
    shares = np.r_[np.c_[along, 0 * along], np.c_[0 * along, along]]
    points = subject.space.surface.chart(subject.space.tree.boxes.places(shares))[0]
    return points.reshape(-1, CELL_STEPS + 1, points.shape[1])
