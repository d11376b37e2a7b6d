"""Pictures of how a surface is cut."""

import numpy as np
from matplotlib import colormaps

from ..io.files import AnyPath
from ..spaces.space import Space
from ..surfaces.mesh import Mesh
from ..surfaces.surface import Surface
from .datasets import drawn
from .layers import as_lines, edge_lines
from .legends import colour_bar
from .scales import Scale
from .solid import INK, LIGHT
from .stage import aim_camera, scene, view_frame


def draw_patches(surface: Surface, screenshot: AnyPath | None) -> None:
    """Draw the patches from both sides, coloured from first to last, and any creases in bold."""
    has_creases = isinstance(surface, Mesh) and len(surface.creases) > 0
    surface.prepare()  # which tells whether the patches follow them
    has_creases = has_creases and not getattr(surface, "has_plain_layout", False)
    with scene(2, screenshot) as plotter:
        dataset, scale = drawn(Space(surface, 0))[0], Scale(1, surface.layout.count, colormaps["Spectral"])
        patch = surface.nearest_to_all(np.asarray(dataset.cell_centers().points, float))[0].patch
        dataset.cell_data["order"] = 1 + np.argsort(surface.layout.order)[patch]
        for panel in range(2):
            plotter.subplot(0, panel)
            actor = plotter.add_mesh(dataset, scalars="order", cmap=scale.colours, show_scalar_bar=False, **LIGHT)
            colour_bar(plotter, actor, scale, "order of the patches")
            plotter.add_mesh(edge_lines(surface), line_width=2 if has_creases else 3, **INK)
            if isinstance(surface, Mesh) and has_creases:
                plotter.add_mesh(as_lines(surface.creases), line_width=7, **INK | {"color": "mediumblue"})
            aim_camera(plotter, dataset.points, view_frame(dataset.points, surface.up, backwards=panel == 1))
