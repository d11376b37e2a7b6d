"""Pictures in 3-D, by pyvista."""

import re
from functools import partial
from typing import Any

import numpy as np
from vtkmodules.util.numpy_support import numpy_to_vtk

from ..io.files import AnyPath
from ..surfaces.mesh import Mesh
from .datasets import drawn
from .layers import VALUES, Layers, edge_lines, outlook
from .numbers import add_numbers
from .scales import Scale
from .stage import aim_camera, plane_normal, scene
from .subject import Subject, titled

LIGHT = {"ambient": 0.42, "diffuse": 0.62, "specular": 0.05}
INK = {"color": "black", "lighting": False, "render_lines_as_tubes": True}  # tubes stand clear of the surface


def draw_solid(subject: Subject, screenshot: AnyPath | None) -> None:
    """In a file, a single panel is seen from both sides, unless the surface is flat."""
    surface, panels = subject.space.surface, subject.panels
    both_sides = len(panels) == 1 and surface.sides is None and screenshot is not None and subject.region is None
    both_sides = both_sides and not (isinstance(surface, Mesh) and plane_normal(surface.vertices) is not None)
    with scene(len(panels) + both_sides, screenshot) as plotter:
        dataset, places = drawn(subject.space)
        layers = [Layers.of(subject, panel, dataset, places) for panel in panels]
        for number in range(len(panels) + both_sides):
            plotter.subplot(*divmod(number, plotter.shape[1]))
            add_layers(plotter, layers[number % len(panels)], panels[number % len(panels)].title)
            if surface.sides is not None:
                plotter.add_mesh(edge_lines(surface), color="grey")
            aim_camera(plotter, *outlook(subject, dataset, backwards=number == len(panels)))
            add_numbers(plotter, layers[number % len(panels)])
        if not both_sides:
            plotter.link_views()


def add_to(plotter: Any, subject: Subject) -> None:
    """Add the only panel to the caller's plotter, and aim the camera unless the caller has."""
    (panel,), is_aimed = subject.panels, plotter.camera_set
    dataset, places = drawn(subject.space)
    add_layers(plotter, layers := Layers.of(subject, panel, dataset, places), panel.title)
    if not is_aimed:
        aim_camera(plotter, *outlook(subject, dataset))
    add_numbers(plotter, layers)


def add_layers(plotter: Any, layers: Layers, title: str) -> list[Any]:
    """Add one panel with its colour bar, and return the actors."""
    scale, actors, add = layers.scale, [], partial(plotter.add_mesh, render=False)
    for dataset, colours in ((layers.supported, scale.colours), (layers.unsupported, scale.pale)):
        if dataset is not None:
            options = {"clim": scale[:2], "cmap": colours, "show_scalar_bar": False, "line_width": 6, **LIGHT}
            options["lighting"] = (
                dataset.n_points < 3 or plane_normal(dataset.points) is None
            )  # shade would only dull a plane
            actors.append(add(dataset, scalars=VALUES, **options))
            actors[-1].prop.interpolation = "flat" if dataset.point_data.active_normals is None else "phong"
    actors += colour_bar(plotter, actors[0], scale, titled(title, scale, layers.unsupported is not None))
    for lines, width in ((layers.contours, 1.5), (layers.edges, 3), (layers.cells, 1.5), (layers.coasts, 1.5)):
        if lines is not None:
            actors.append(add(lines, line_width=width, **INK))
    if layers.masked is not None:
        actors.append(add(layers.masked, color="silver", **LIGHT))
    if layers.arrows is not None:
        actors.append(add(layers.arrows, color="black"))
    if layers.samples is not None:
        size = np.clip(_panel_height(plotter) / 3 / np.sqrt(layers.samples.n_points), 2, 8)
        if VALUES in layers.samples.point_data:  # the shade at each sphere's rim sets it off
            style = {"scalars": VALUES, "clim": scale[:2], "cmap": scale.colours, "show_scalar_bar": False}
            actors.append(add(layers.samples, point_size=1.6 * size, render_points_as_spheres=True, **style))
        else:
            actors.append(add(layers.samples, color="black", point_size=size, render_points_as_spheres=True))
    return actors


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
    bar.SetPosition(0.15, bottom := max(0.02, 13 / _panel_height(plotter)))
    bar.SetPosition2(0.7, 0.075)
    size, shade = max(round(_panel_height(plotter) / 36), 13), float(sum(plotter.background_color.float_rgb) < 1.5)
    _set_font(bar.GetLabelTextProperty(), size, shade)
    text = _title(title, size, shade)
    text.GetPositionCoordinate().SetCoordinateSystemToNormalizedViewport()
    text.SetPosition(0.5, bottom + 0.085)
    for part in (bar, text):
        plotter.renderer.AddViewProp(part)
    return [bar, text]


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


def _panel_height(plotter: Any) -> float:
    _, bottom, _, top = plotter.renderer.GetViewport()
    return plotter.window_size[1] * (top - bottom)
