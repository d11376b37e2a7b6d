"""Pictures of how a surface is cut."""

from typing import Any

import numpy as np
import pyvista as pv

from ..io.files import AnyPath
from ..surfaces.mesh import Mesh
from ..surfaces.surface import Places, Surface
from .datasets import DRAWN_EDGE, patch_grid, shaded
from .pictures import LIGHT
from .stage import aim_camera, scene

EDGE_STEPS = 48


def draw_patches(surface: Surface, screenshot: AnyPath | None) -> None:
    """Draw the patches from both sides, coloured from first to last."""
    with scene(2, screenshot) as plotter:
        for panel in range(2):
            plotter.subplot(0, panel)
            aim_camera(plotter, add_patches(plotter, surface, "order of the patches" + " " * panel).points, panel == 1)


def add_patches(plotter: Any, surface: Surface, title: str) -> Any:
    """Add the coloured patches with their edges, and return the dataset."""
    if isinstance(surface, Mesh):
        dataset = shaded(surface, DRAWN_EDGE * np.sqrt(surface.area))
    else:
        dataset = patch_grid(surface, EDGE_STEPS)[0]
    patch = surface.nearest_to_all(np.asarray(dataset.cell_centers().points, float))[0].patch
    dataset.cell_data["order"] = np.argsort(surface.layout.order)[patch]
    bar = {"title": title, "color": "black", "fmt": "%.0f", "position_x": 0.15, "position_y": 0.03, "width": 0.7}
    plotter.add_mesh(dataset, scalars="order", cmap="Spectral", scalar_bar_args=bar, **LIGHT)
    plotter.add_mesh(patch_edges(surface, np.ones((surface.layout.count, 4), bool)), color="black", line_width=2)
    return dataset


def patch_edges(surface: Surface, chosen: Any, inset: float = 0.0) -> Any:
    """Return lines along some of the edges u=0, u=1, v=0 and v=1 of each patch, moved a little inside it."""
    patch, edge = np.nonzero(chosen)
    along = np.broadcast_to(np.linspace(inset, 1 - inset, EDGE_STEPS + 1), (len(patch), EDGE_STEPS + 1))
    fixed = np.broadcast_to(np.abs(edge % 2 - inset)[:, None], along.shape)
    coordinates = np.where(edge[:, None, None] < 2, np.stack([fixed, along], -1), np.stack([along, fixed], -1))
    points = surface.chart(Places(np.repeat(patch, EDGE_STEPS + 1), coordinates.reshape(-1, 2)))[0]
    lines = np.column_stack([np.full(len(patch), EDGE_STEPS + 1), np.arange(len(points)).reshape(len(patch), -1)])
    return pv.PolyData(points, lines=lines.ravel())
