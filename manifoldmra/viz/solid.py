"""Pictures in 3-D, by pyvista."""

from functools import partial
from typing import Any

import numpy as np

from ..io.files import AnyPath
from .datasets import drawn
from .layers import VALUES, Layers, is_plane_mesh, outlook
from .legends import colour_bar, name_axes, panel_height
from .numbers import add_numbers
from .stage import aim_camera, plane_normal, scene
from .subject import Subject, titled

LIGHT = {"ambient": 0.42, "diffuse": 0.62, "specular": 0.05}
INK = {"color": "black", "lighting": False, "render_lines_as_tubes": True}  # tubes stand clear of the surface


def draw_solid(subject: Subject, screenshot: AnyPath | None) -> None:
    """In a file, a single panel is seen from both sides, unless the surface is flat."""
    surface, panels = subject.space.surface, subject.panels
    both_sides = len(panels) == 1 and surface.sides is None and screenshot is not None and subject.region is None
    both_sides = both_sides and not is_plane_mesh(surface)
    with scene(len(panels) + both_sides, screenshot) as plotter:
        dataset, places = drawn(subject.space)
        layers = [Layers.of(subject, panel, dataset, places) for panel in panels]
        for number in range(len(panels) + both_sides):
            plotter.subplot(*divmod(number, plotter.shape[1]))
            add_layers(plotter, layers[number % len(panels)], panels[number % len(panels)].title)
            aim_camera(plotter, *outlook(subject, dataset, backwards=number == len(panels)))
            add_numbers(plotter, layers[number % len(panels)])
            if subject.space.axes == 3:
                name_axes(plotter, surface.extent, subject.axis_titles)
                plotter.camera.parallel_scale *= 1.25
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
    actors += [add(lines, line_width=width, **INK) for lines, width in layers.lines()]
    if layers.masked is not None:
        actors.append(add(layers.masked, color="silver", **LIGHT))
    if layers.arrows is not None:
        actors.append(add(layers.arrows, color="black"))
    if layers.samples is not None:
        size = np.clip(panel_height(plotter) / 3 / np.sqrt(layers.samples.n_points), 2, 8)
        if VALUES in layers.samples.point_data:  # the shade at each sphere's rim sets it off
            style = {"scalars": VALUES, "clim": scale[:2], "cmap": scale.colours, "show_scalar_bar": False}
            style |= {"ambient": 0.3, "diffuse": 0.85}  # so that its middle has the colour of the bar
            actors.append(add(layers.samples, point_size=1.6 * size, render_points_as_spheres=True, **style))
        else:
            actors.append(add(layers.samples, color="black", point_size=size, render_points_as_spheres=True))
    return actors
