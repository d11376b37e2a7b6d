"""What a picture in 3-D says in words and numbers: its colour bar, and the axes of a block."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from vtkmodules.util.numpy_support import numpy_to_vtk

from ..basics.arrays import Array
from .scales import Scale, round_ticks

LETTER_WIDTH = 0.55  # of the font's size, on average
# For x, y and z: the corner at which its numbered edge starts, and the way to the numbers.
EDGES = (((0, 0, 0), (0, -1.3, 0)), ((1, 0, 0), (1.3, 0, 0)), ((0, 0, 0), (-0.7, -0.6, 0)))


def colour_bar(plotter: Any, actor: Any, scale: Scale, title: str) -> list[Any]:
    """Add a bar with round numbers, and a title. pyvista's own would tie all bars of one title to one range."""
    from vtkmodules.vtkRenderingAnnotation import vtkScalarBarActor

    digits, bar = scale.digits, vtkScalarBarActor()
    bar.SetLookupTable(actor.mapper.lookup_table)
    bar.SetOrientationToHorizontal()
    bar.SetTextPositionToPrecedeScalarBar()
    bar.SetCustomLabels(numpy_to_vtk(scale.ticks(7 if digits < 7 else 3), deep=True))
    bar.SetUseCustomLabels(True)
    bar.SetUnconstrainedFontSize(True)
    bar.SetLabelFormat(f"%.{digits}g" if "%" in bar.GetLabelFormat() else f"{{:.{digits}g}}")
    bar.SetTextPad(6)
    bar.SetMaximumNumberOfColors(256)
    bar.SetPosition(0.15, bottom := max(0.02, 13 / panel_height(plotter)))
    bar.SetPosition2(0.7, 0.075)
    size, shade = _size_and_shade(plotter)
    _set_font(bar.GetLabelTextProperty(), size, shade)
    left, _, right, _ = plotter.renderer.GetViewport()
    fitting = plotter.window_size[0] * (right - left) / (LETTER_WIDTH * max(1, *map(len, title.split("\n"))))
    text = _title(title, int(np.clip(fitting, 8, size)), shade)
    text.GetPositionCoordinate().SetCoordinateSystemToNormalizedViewport()
    text.SetPosition(0.5, bottom + 0.085)
    for part in (bar, text):
        plotter.renderer.AddViewProp(part)
    return [bar, text]


def name_axes(plotter: Any, extent: Array, titles: Sequence[str]) -> None:
    """Number and name three edges of a block, on the side from which it is first seen."""
    (size, shade), longest = _size_and_shade(plotter), np.ptp(extent, axis=0).max()

    def put(title: str, position: Array) -> None:
        text = _title(title, round(0.7 * size), shade)
        text.GetPositionCoordinate().SetCoordinateSystemToWorld()
        text.GetPositionCoordinate().SetValue(*position)
        plotter.renderer.AddViewProp(text)

    for axis, (corner, outward) in enumerate(EDGES):
        (low, high), step = extent[:, axis], 0.07 * longest * np.array(outward)
        start, along = extent[corner, range(3)], np.eye(3)[axis]
        ticks = round_ticks(low, high, 1 + round(3 * (high - low) / longest))
        for tick in ticks[: 1 if high - low < 0.1 * longest else None]:
            put(f"{tick:.10g}", (at := start + (tick - low) * along) + step - [0, 0, 0.015 * longest])
            plotter.add_lines(np.array([at, at + 0.2 * step]), color=(shade,) * 3, width=1)
        beside, above = start + (high - low) / 2 * along + 2.8 * step, start + (high - low + 0.08 * longest) * along
        put(titles[axis], above if axis == 2 else beside)


def _size_and_shade(plotter: Any) -> tuple[int, float]:
    return max(round(panel_height(plotter) / 36), 13), float(sum(plotter.background_color.float_rgb) < 1.5)


def _title(title: str, size: int, shade: float) -> Any:
    """Return an actor that is centred above its position."""
    from vtkmodules.vtkCommonDataModel import vtkImageData
    from vtkmodules.vtkRenderingCore import vtkActor2D, vtkImageMapper, vtkTextActor

    if not re.search(r"[^ -~\n]|[$|]", title):  # VTK's font has little more than ASCII, and takes $ and | as markup
        text = vtkTextActor()
        text.SetInput(title)
        text.GetTextProperty().SetJustificationToCentered()
        _set_font(text.GetTextProperty(), size, shade)
        return text
    from .lettering import title_image  # matplotlib's figures take half a second to import

    pixels = title_image(title, size, shade)[::-1]
    (height, width, _), image, mapper, actor = pixels.shape, vtkImageData(), vtkImageMapper(), vtkActor2D()
    image.SetExtent(-(width // 2), width - width // 2 - 1, 0, height - 1, 0, 0)
    image.GetPointData().SetScalars(numpy_to_vtk(pixels.reshape(-1, 4), deep=True))
    mapper.SetInputData(image)
    mapper.SetColorWindow(255)
    mapper.SetColorLevel(127.5)
    actor.SetMapper(mapper)
    return actor


def _set_font(font: Any, size: int, shade: float) -> None:
    font.SetFontSize(size)
    font.SetColor(shade, shade, shade)
    font.BoldOff(), font.ItalicOff(), font.ShadowOff()


def panel_height(plotter: Any) -> float:
    _, bottom, _, top = plotter.renderer.GetViewport()
    return plotter.window_size[1] * (top - bottom)
