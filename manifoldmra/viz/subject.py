"""What a picture shows, whichever library draws it."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..basics.arrays import Array
from ..basics.columns import XYZ
from ..basics.coordinates import Coordinates
from ..errors import InputError
from ..spaces.space import Space
from ..surfaces.box import GRID_STEPS, Box, is_in_degrees
from ..surfaces.mesh import Mesh
from ..surfaces.patching.nearest import NearestFace
from ..surfaces.polygon import PolygonSurface
from ..surfaces.sphere import Sphere
from ..surfaces.surface import Places, Surface
from .scales import Scale, error_scale, value_scale

AtPlaces = Callable[[Places], Array]

ARROWS, EDGE_STEPS, CELL_STEPS, CONTOURS, PROBES = 900, 64, 4, 12, 4000
GAP_NOTE = "pale: too far from any sample"


class Panel(NamedTuple):
    """One real function."""

    title: str
    values: AtPlaces
    gaps: AtPlaces | None = None  # over 1 where samples are too far away
    gradient: AtPlaces | None = None
    samples: Places | None = None
    measured: AtPlaces | None = None  # the values of those, where they are known
    period: float | None = None
    is_flow: bool = False  # whether the arrows are the field itself, and the values their length
    is_error: bool = False
    grain: AtPlaces | None = None  # vectors along it

    def known_at(self, places: Places) -> Array:
        """Return the values at those of some places where the field is supported."""
        return _known(self.values(places), self.gaps(places) if self.gaps else None)


class Subject(NamedTuple):
    """Some panels, and what to add to each."""

    space: Space
    panels: list[Panel]
    contours: bool = False
    patches: bool = False
    shares_scale: bool = False
    cmap: Any = None
    clim: Any = None
    region: Array | None = None  # points all over the part to show
    axis_titles: Sequence[str] = XYZ
    in_degrees: bool = False  # whether the coordinates of the samples were
    coastlines: bool | None = None  # as asked for

    def located(self, coordinates: Coordinates, coastlines: bool | None) -> "Subject":
        """Add what the samples' columns tell of the coordinates."""
        surface = self.space.surface
        if isinstance(surface, PolygonSurface) and not coordinates.axes:  # as on a field that was not fitted
            coordinates = surface.coordinates
        in_degrees = (
            coordinates.are_degrees if isinstance(surface, Sphere) else is_in_degrees(surface, coordinates.roles)
        )
        if coastlines and not (isinstance(surface, Sphere) or (is_flat(surface) and self.space.axes == 2)):
            raise InputError(f"Coastlines go on the sphere, or on a box or a polygon in degrees, and not on {surface}.")
        axes = coordinates.axes if isinstance(surface, Box | PolygonSurface) else ()
        titles = [axis.label for axis in axes] or XYZ
        return self._replace(axis_titles=titles, in_degrees=in_degrees or bool(coastlines), coastlines=coastlines)

    def has_coasts(self, on_map: bool = False) -> bool:
        """Tell whether they are drawn. A map of the sphere is in degrees, however the samples came."""
        return self.in_degrees or on_map if self.coastlines is None else self.coastlines

    def scale(self, panel: Panel, values: Array, gaps: Array | None) -> Scale:
        """Fit the colours to where the field is supported. The extremes are those of all `values` that are drawn."""
        drawn = _known(values, None)
        scale = self._colours(panel, _known(values, gaps))
        return scale._replace(extremes=(float(drawn.min()), float(drawn.max())))

    def _colours(self, panel: Panel, known: Array) -> Scale:
        if panel.is_error:
            return error_scale(known)
        probes = self._probes()
        if not self.shares_scale:
            return value_scale(known, panel.known_at(probes), self.cmap, self.clim, panel.period, panel.is_flow)
        by_area = np.concatenate([own.known_at(probes) for own in self.panels if not own.is_error])
        return value_scale(by_area, by_area, self.cmap, self.clim, panel.period, panel.is_flow)

    def _probes(self) -> Places:
        surface, count = self.space.surface, PROBES * (10 if self.shares_scale else 1)
        points = surface.sample(count, seed=0) if self.region is None else self.region[:: len(self.region) // count + 1]
        return surface.nearest_to_all(points)[0]


def is_flat(surface: Surface) -> bool:
    """Tell a line, a rectangle or a polygon, which are drawn with ordinary axes."""
    return surface.coordinate_count < 3 or isinstance(surface, PolygonSurface)


def _known(values: Array, gaps: Array | None) -> Array:
    known = values if gaps is None or not (gaps <= 1).any() else values[gaps <= 1]
    return known[~np.isnan(known)] if not np.isnan(known).all() else np.zeros(1)


def titled(title: str, scale: Scale, has_gaps: bool) -> str:
    """Return the title of a colour bar, with what its colours do not tell."""
    notes = "; ".join(filter(None, [GAP_NOTE * has_gaps, scale.note]))
    return title if not notes else f"{title}  ({notes})" if len(title + notes) < 60 else f"{title}\n({notes})"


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
