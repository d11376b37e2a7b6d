"""The numbers on contour lines in 3-D."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.spatial import KDTree
from vtkmodules.vtkCommonCore import reference
from vtkmodules.vtkCommonDataModel import vtkStaticCellLocator
from vtkmodules.vtkRenderingCore import vtkBillboardTextActor3D, vtkPropCollection

from ..basics.arrays import Array
from .layers import VALUES, Layers
from .subject import CONTOURS

APART, LIFT, ROOM = 0.075, 0.03, 0.012  # of the size of what is drawn
CANDIDATES, MOST_A_LEVEL = 1500, 3


def add_numbers(plotter: Any, layers: Layers) -> None:
    """Put them where the camera sees the lines squarely. Each floats a little before its line, to stay whole."""
    if layers.contours is None:
        return
    lines, toward, size = layers.contours, -np.array(plotter.camera.direction), layers.supported.length
    points, ticks = np.asarray(lines.points, float), layers.scale.ticks(CONTOURS)
    levels = np.abs(lines[VALUES][:, None] - ticks).argmin(axis=1)
    rows = np.random.default_rng(0).permutation(lines.n_points)[:CANDIDATES]
    normals = lines.point_data.active_normals
    facing = np.ones(len(points)) if normals is None else normals @ toward
    if not len(rows := rows[np.abs(facing[rows]) > 0.6]):
        return
    room = _room(np.column_stack([points, size * np.sign(facing)]), levels, rows)  # the back of a wall takes none
    rows = rows[room >= min(ROOM * size, np.quantile(room, 0.9, method="lower"))]
    points, levels, is_hidden = points[rows], levels[rows], _hiding(layers, size * toward)
    up, right = np.array(plotter.camera.up), np.cross(plotter.camera.up, toward)
    reach = ROOM * size * np.array([up + 2 * right, up - 2 * right])  # to the corners of a number
    depths = points @ toward
    on_screen, placed = points - np.outer(depths, toward), list[int]()
    for k in np.argsort(-depths.round(int(-np.log10(size)) + 4), kind="stable"):
        gaps = np.linalg.norm(on_screen[placed] - on_screen[k], axis=1) / (APART * size)
        is_same, middle = levels[placed] == levels[k], points[k] + LIFT * size * toward
        is_due = (gaps > np.where(is_same, 4, 0.7)).all() and is_same.sum() < MOST_A_LEVEL
        if is_due and not any(map(is_hidden, [points[k], *(middle + reach), *(middle - reach)])):
            placed.append(k)
            plotter.renderer.AddViewProp(_label(layers.scale.text(ticks[levels[k]]), middle))


def _room(points: Array, levels: Array, rows: Array) -> Array:
    """Return how far some points are from other levels' lines. A number that covers several lines names none."""
    room = np.full(len(rows), np.inf)
    for level in np.unique(levels):
        others = levels[rows] != level
        room[others] = np.minimum(room[others], KDTree(points[levels == level]).query(points[rows[others]])[0])
    return room


def _hiding(layers: Layers, to_eye: Array) -> Callable[[Array], bool]:
    """Return a test for points on the far side, whose numbers would float through a thin wall."""
    locators = []
    for part in (layers.supported, layers.unsupported, layers.masked):
        if part is not None:
            locators.append(vtkStaticCellLocator())
            locators[-1].SetDataSet(part)
            locators[-1].BuildLocator()

    def is_hidden(point: Array) -> bool:
        unused = reference(0.0), [0.0] * 3, [0.0] * 3, reference(0)
        return any(own.IntersectWithLine(point + 1e-4 * to_eye, point + 2 * to_eye, 0.0, *unused) for own in locators)

    return is_hidden


def _label(text: str, position: Any) -> Any:
    label = vtkBillboardTextActor3D()
    label.SetInput(text)
    label.SetPosition(*position)
    label.ForceOpaqueOn()  # a translucent pass moves the numbers of the colour bar
    label.GetActors(quads := vtkPropCollection())
    for quad in quads:
        quad.GetProperty().LightingOff()  # or its white would be grey
    font = label.GetTextProperty()
    font.SetFontSize(14)
    font.SetColor(0, 0, 0)
    font.SetBackgroundColor(1, 1, 1)
    font.SetBackgroundOpacity(1)
    font.SetJustificationToCentered()
    font.SetVerticalJustificationToCentered()
    return label
