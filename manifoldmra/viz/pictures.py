"""Pictures of fields."""

from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import warn
from ..io.files import AnyPath
from ..spaces.space import Space
from ..surfaces.box import Box
from .datasets import NamedValues, drawn_with_values
from .stage import MOST_PANELS, aim_camera, figure, scene

COLOURS = "viridis"
LIGHT = {"ambient": 0.3, "diffuse": 0.75, "specular": 0.05}


def draw_field(space: Space, values_at: NamedValues, screenshot: AnyPath | None) -> None:
    """Draw a panel for each column. A single column on a curved surface is seen from both sides."""
    names = list(values_at(space.surface.locate(space.surface.sample(1, seed=0))))
    if len(names) > MOST_PANELS:
        warn(f"The picture shows the first {MOST_PANELS} of {len(names)} columns.")
        names = names[:MOST_PANELS]
    if isinstance(space.surface, Box) and len(space.intervals) < 3:
        _draw_flat(space.surface, max(interval.cells for interval in space.intervals), values_at, names, screenshot)
        return
    both_sides = len(names) == 1 and space.surface.sides is None and screenshot is not None
    with scene(len(names) + both_sides, screenshot) as plotter:
        dataset = drawn_with_values(space, values_at)
        shown = dataset.slice_orthogonal().combine() if isinstance(space.surface, Box) else dataset
        for panel, name in enumerate(names * (1 + both_sides)):
            plotter.subplot(*divmod(panel, plotter.shape[1]))
            add_values(plotter, shown, name, limits(dataset.point_data[name]), name + " " * panel)
            if shown is not dataset:
                plotter.add_mesh(dataset.outline(), color="grey")
            aim_camera(plotter, dataset.points, backwards=both_sides and panel == 1)


def add_values(plotter: Any, dataset: Any, name: str, clim: tuple[float, float], title: str, **options: Any) -> None:
    """Add a coloured surface with its colour bar. Bars of one picture need distinct titles."""
    digits = int(np.clip(np.log10(np.abs(clim).max() / (clim[1] - clim[0])) + 3.5, 3, 12))
    bar: dict[str, Any] = {"title": title, "color": "black", "fmt": f"%.{digits}g", "n_labels": 5 if digits < 7 else 3}
    bar |= {"position_x": 0.15, "position_y": 0.03, "width": 0.7, "height": 0.09, "vertical": False}
    bar |= {"title_font_size": 22, "label_font_size": 18}
    has_normals = dataset.point_data.active_normals is not None
    options = {"cmap": COLOURS, **LIGHT, **options}
    actor = plotter.add_mesh(dataset.copy(deep=False), scalars=name, clim=clim, scalar_bar_args=bar, **options)
    if has_normals:
        actor.prop.interpolation = "phong"


def limits(values: Array) -> tuple[float, float]:
    """Return the range of a colour bar, which is not empty even for a constant."""
    low, high = float(values.min()), float(values.max())
    if high - low > 1e-12 * max(abs(low), abs(high)):
        return low, high
    return low - (abs(low) / 100 or 1), high + (abs(high) / 100 or 1)


def _draw_flat(box: Box, cells: int, values_at: NamedValues, names: list[str], screenshot: AnyPath | None) -> None:
    axes = box.grid_axes(cells)
    values = values_at(box.locate(np.column_stack([grid.ravel() for grid in np.meshgrid(*axes)])))
    with figure(len(names), screenshot) as panels:
        for panel, name in zip(panels, names, strict=True):
            label = name.replace("$", r"\$")
            if len(axes) == 1:
                panel.plot(axes[0], values[name])
                panel.set(xlabel="x", ylabel=label)
                continue
            low, high = limits(values[name])
            grid = values[name].reshape(len(axes[1]), -1)
            image = panel.pcolormesh(*axes, grid, cmap=COLOURS, vmin=low, vmax=high)
            panel.set(xlabel="x", ylabel="y", aspect="equal" if box.sides.max() < 5 * box.sides.min() else "auto")
            panel.figure.colorbar(image, label=label).formatter.set_useOffset(False)
