"""The geometry of one panel in 3-D."""

from itertools import product
from typing import Any, NamedTuple, TypeGuard

import numpy as np
import pyvista as pv

from ..basics.arrays import Array
from ..io.results import as_polygons
from ..surfaces.masked import MaskedMesh
from ..surfaces.mesh import Mesh
from ..surfaces.sphere import Sphere, lonlat
from ..surfaces.surface import Places, Surface
from .coastlines import LEAST_SPAN, coast_segments
from .grain import grain_strokes
from .region import frame_above
from .scales import Scale
from .stage import frame_toward, plane_normal, view_frame
from .subject import CONTOURS, Panel, Subject, arrows, cell_edges, patch_edges, varies

VALUES = "values"
BLOCK_EYE = np.array([0.8, -1.0, 0.85])  # sees all three slices, with x to the right


class Layers(NamedTuple):
    """Each is polygonal data, or None. The first two carry the point array `VALUES`, and the samples may."""

    supported: Any
    unsupported: Any
    scale: Scale
    contours: Any
    edges: Any
    cells: Any
    arrows: Any
    samples: Any
    coasts: Any
    masked: Any
    outline: Any

    def lines(self) -> list[tuple[Any, float]]:
        """Return those that are lines, with their widths."""
        lines = (self.contours, 1.5), (self.edges, 3), (self.cells, 1.5), (self.coasts, 1.5), (self.outline, 1.5)
        return [(layer, width) for layer, width in lines if layer is not None]

    @classmethod
    def of(cls, subject: Subject, panel: Panel, drawn: Any, places: Places) -> "Layers":
        """Build them on the drawn surface, whose points lie at some places."""
        surface, whole, gaps = subject.space.surface, drawn.copy(deep=False), panel.gaps and panel.gaps(places)
        whole.point_data[VALUES] = values = panel.values(places)
        if panel.period:
            angles = 2 * np.pi / panel.period * values
            whole.point_data.update({"cosine": np.cos(angles), "sine": np.sin(angles)})
        in_view = _in_view(subject, drawn)
        scale = subject.scale(panel, values[in_view], None if gaps is None else gaps[in_view])
        supported, unsupported = whole, None
        if gaps is not None and (gaps > 1).any() and not panel.is_error:
            whole.point_data["gaps"] = gaps
            whole = whole if subject.region is None else _round_about(whole, in_space(subject.region))
            supported, unsupported = (
                whole.clip_scalar(scalars="gaps", invert=below, value=1) for below in (True, False)
            )
        if panel.period:
            supported, unsupported = (
                None if part is None else _cut_at_zero(part, panel.period) for part in (supported, unsupported)
            )
        contours = glyphs = None
        if subject.contours and varies(values) and not panel.is_error and supported.n_points:
            contours = supported.contour(scale.ticks(CONTOURS), scalars=VALUES)
        if panel.gradient is not None and (panel.is_flow or varies(values)):
            points, vectors = map(in_space, arrows(subject, panel.gradient, panel.gaps))
            glyphs = _arrow_glyphs(points - vectors / 2, vectors) if len(points) else None
        edges = edge_lines(surface) if subject.patches else None
        thin_lines = [own for own in (cell_edges(subject), grain_strokes(subject, panel)) if own is not None]
        cells = as_lines(np.concatenate(thin_lines)) if thin_lines else None
        samples = panel.samples and pv.PolyData(in_space(surface.chart(panel.samples)[0]))
        if panel.samples and panel.measured and samples is not None:
            samples.point_data[VALUES] = panel.measured(panel.samples)
        layers = [supported, unsupported, contours, edges, cells, glyphs, samples]
        layers += [_coasts(subject), _masked(surface), _outline(surface)]
        if subject.region is not None:
            view = outlook(subject, drawn)
            layers = [None if layer is None else _cropped(layer, *view) for layer in layers]
        supported, unsupported, *rest = (layer if layer is not None and layer.n_points else None for layer in layers)
        return cls(supported, unsupported, scale, *rest)


def outlook(subject: Subject, drawn: Any, backwards: bool = False) -> tuple[Array, Array]:
    """Return the points that are to fill a panel, and the directions right, up and toward the eye."""
    points = drawn.points if subject.region is None else in_space(subject.region)
    if subject.region is not None and isinstance(subject.space.surface, Sphere):
        return points, frame_above(points)
    if subject.space.axes == 3:
        return np.array(list(product(*subject.space.surface.extent.T))), frame_toward(BLOCK_EYE, np.eye(3)[2])
    return points, view_frame(points, subject.space.surface.up, backwards)


def is_plane_mesh(surface: Surface) -> TypeGuard[Mesh]:
    """Tell a mesh that lies in one plane, however that is tilted."""
    return isinstance(surface, Mesh) and plane_normal(surface.vertices) is not None


def _masked(surface: Surface) -> Any:
    """Without these faces, the far side would show through the hole and pass for data."""
    if not isinstance(surface, MaskedMesh):
        return None
    return pv.PolyData.from_regular_faces(surface.vertices.copy(), surface.masked_faces)


def _outline(surface: Surface) -> Any:
    """A plane has no shade, so its pale colours would melt into the page. A box is drawn as slices."""
    if surface.sides is not None:
        return edge_lines(surface)
    if not is_plane_mesh(surface):
        return None
    sheet = pv.PolyData.from_regular_faces(surface.vertices.copy(), surface.whole.faces).clean()
    return sheet.extract_feature_edges(feature_edges=False, manifold_edges=False, non_manifold_edges=False)


def _coasts(subject: Subject) -> Any:
    surface, region = subject.space.surface, subject.region
    if not isinstance(surface, Sphere) or not subject.has_coasts():
        return None
    if region is not None and np.ptp(region, axis=0).max() < np.radians(LEAST_SPAN) * surface.radius:
        return None
    return as_lines(surface.radius * lonlat(*coast_segments().reshape(-1, 2).T).reshape(-1, 2, 3))


def _cut_at_zero(layer: Any, period: float) -> Any:
    """A cell across the jump from the period to 0 would show all the colours between. Each half turn has no jump."""
    halves = []
    for is_second in (False, True):
        if layer.n_points and (half := layer.clip_scalar(scalars="sine", invert=is_second, value=0)).n_points:
            turn = np.arctan2(np.abs(half["sine"]), half["cosine"]) / (2 * np.pi)
            half.point_data[VALUES] = period * (1 - turn if is_second else turn)
            halves.append(half)
    return halves[0].append_polydata(*halves[1:]) if halves else layer


def _round_about(layer: Any, region: Array) -> Any:
    """Keep the cells near some points. VTK's clipping takes quadratic time if most points lie in a speck."""
    reach = 2 * np.linalg.norm(np.ptp(region, axis=0))
    return as_polygons(layer.extract_points(np.linalg.norm(layer.points - region.mean(axis=0), axis=1) < reach))


def _cutting_planes(region: Array, frame: Array) -> list[tuple[Array, float]]:
    """Return the normals and offsets of the planes that keep the rectangle round some points, less the far side."""
    seen = region @ frame.T
    low, high = seen.min(axis=0) - [0, 0, np.ptp(seen, axis=0).max()], seen.max(axis=0)
    return [*zip(frame[:2], high, strict=False), *zip(-frame, -low, strict=True)]


def _in_view(subject: Subject, drawn: Any) -> Array:
    """Tell which points are left after cropping; all, if the region lies between them."""
    is_left = np.ones(drawn.n_points, bool)
    if subject.region is not None:
        for normal, offset in _cutting_planes(*outlook(subject, drawn)):
            is_left &= drawn.points @ normal <= offset
    return is_left if is_left.any() else ~is_left


def _cropped(layer: Any, region: Array, frame: Array) -> Any:
    """Keep what lies in the rectangle round some points, and not on the far side."""
    for normal, offset in _cutting_planes(region, frame):
        if layer.n_points and (layer.points @ normal).max() > offset:
            layer = layer.clip(normal, origin=offset * normal)
    return layer


def in_space(points: Array) -> Array:
    """Give the points of a line or a rectangle three coordinates."""
    return np.pad(points, ((0, 0), (0, 3 - points.shape[1])))


def edge_lines(surface: Surface) -> Any:
    """Return the edges of the patches as lines."""
    if surface.sides is not None:
        return pv.Box(in_space(surface.extent).T.ravel()).outline()
    return as_lines(patch_edges(surface))


def as_lines(points: Array) -> Any:
    """Return `(lines, steps, coordinates)` points as polygonal data."""
    count, steps, _ = points.shape
    lines = np.column_stack([np.full(count, steps), np.arange(count * steps).reshape(count, -1)])
    return pv.PolyData(in_space(points.reshape(count * steps, -1)), lines=lines.ravel())


def _arrow_glyphs(tails: Array, vectors: Array) -> Any:
    cloud = pv.PolyData(tails)
    cloud["vector"], cloud["size"] = vectors, np.linalg.norm(vectors, axis=1)
    arrow = pv.Arrow(tip_length=0.4, tip_radius=0.15, tip_resolution=8, shaft_radius=0.05, shaft_resolution=6)
    return cloud.glyph(orient="vector", scale="size", geom=arrow).triangulate()
