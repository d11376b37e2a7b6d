"""The numbers on contour lines in 3-D."""

from typing import Any

import numpy as np
from vtkmodules.vtkRenderingCore import vtkBillboardTextActor3D

from .layers import VALUES, Layers
from .subject import CONTOURS

APART, LIFT = 0.075, 0.03  # of the size of what is drawn
CANDIDATES, MOST_A_LEVEL = 1500, 3


def add_numbers(plotter: Any, layers: Layers) -> None:
    """Put them where the camera sees the lines squarely. Each floats a little before its line, to stay whole."""
    if layers.contours is None:
        return
    lines, toward = layers.contours, -np.array(plotter.camera.direction)
    rows = np.random.default_rng(0).permutation(lines.n_points)[:CANDIDATES]
    points, values, size = np.asarray(lines.points, float)[rows], lines[VALUES][rows], layers.supported.length
    normals = lines.point_data.active_normals
    facing = np.ones(len(rows)) if normals is None else np.abs(normals[rows] @ toward)
    depths = points @ toward
    on_screen, placed = points - np.outer(depths, toward), list[int]()
    for k in np.argsort(-depths.round(int(-np.log10(size)) + 4), kind="stable"):
        gaps = np.linalg.norm(on_screen[placed] - on_screen[k], axis=1) / (APART * size)
        is_same = np.isclose(values[placed], values[k], rtol=0, atol=1e-4 * (layers.scale.high - layers.scale.low))
        if facing[k] > 0.6 and (gaps > np.where(is_same, 4, 0.7)).all() and is_same.sum() < MOST_A_LEVEL:
            placed.append(k)
            ticks = layers.scale.ticks(CONTOURS)
            text = layers.scale.text(ticks[np.abs(ticks - values[k]).argmin()])
            plotter.renderer.AddViewProp(_label(text, points[k] + LIFT * size * toward))


def _label(text: str, position: Any) -> Any:
    label = vtkBillboardTextActor3D()
    label.SetInput(text)
    label.SetPosition(*position)
    label.ForceOpaqueOn()  # a translucent pass moves the numbers of the colour bar
    font = label.GetTextProperty()
    font.SetFontSize(14)
    font.SetColor(0, 0, 0)
    font.SetBackgroundColor(1, 1, 1)
    font.SetBackgroundOpacity(1)
    font.SetJustificationToCentered()
    font.SetVerticalJustificationToCentered()
    return label
