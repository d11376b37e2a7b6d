"""Where a picture goes: a window, or an image file."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import DrawingError, InputError
from ..io.files import AnyPath, replacing, writable
from .opengl import has_display, require_opengl

IMAGES = (".png", ".jpg", ".jpeg")
PICTURES = (*IMAGES, ".html")
PANEL = (900, 760)  # pixels
MOST_PANELS = 6


def image_path(path: AnyPath) -> Path:
    """Return the path, if an image can be written there."""
    if Path(path).suffix.lower() not in IMAGES:
        raise InputError(f"The name of the picture {path} must end in {', '.join(IMAGES)}.")
    return writable(path)


def panel_grid(panels: int) -> tuple[int, int]:
    """Return the rows and columns of a picture."""
    rows = 1 if panels <= 3 else 2
    return rows, -(-panels // rows)


@contextmanager
def scene(panels: int, screenshot: AnyPath | None) -> Iterator[Any]:
    """Give a pyvista plotter to fill, then show or write it."""
    import pyvista as pv

    _check_destination(screenshot, pv.OFF_SCREEN)
    require_opengl()
    rows, columns = panel_grid(panels)
    size = [PANEL[0] * columns, PANEL[1] * rows]
    off_screen = True if screenshot is not None else None
    plotter = pv.Plotter(off_screen=off_screen, shape=(rows, columns), window_size=size, border=False)
    plotter.set_background("white")
    try:
        yield plotter
        if screenshot is not None:
            with replacing(screenshot) as temporary:
                plotter.screenshot(temporary)
    except BaseException:
        plotter.close()
        raise
    plotter.show() if screenshot is None else plotter.close()


@contextmanager
def figure(panels: int, screenshot: AnyPath | None) -> Iterator[list[Any]]:
    """Give matplotlib axes to fill, then show or write them."""
    from matplotlib.figure import Figure

    _check_destination(screenshot, False)
    rows, columns = panel_grid(panels)
    options: dict[str, Any] = {"figsize": (7 * columns, 5.2 * rows), "dpi": 120, "layout": "constrained"}
    if screenshot is None:
        from matplotlib import pyplot

        canvas = pyplot.figure(**options)
    else:
        canvas = Figure(**options)
    yield [canvas.add_subplot(rows, columns, panel + 1) for panel in range(panels)]
    if screenshot is None:
        pyplot.show()
    else:
        with replacing(screenshot) as temporary:
            canvas.savefig(temporary)


def aim_camera(plotter: Any, points: Any, backwards: bool = False) -> None:
    """Look at the broad side of some points, a little from above, and fill the panel with them."""
    points = np.asarray(points, float)[:: max(len(points) // 20_000, 1)]
    sides = np.ptp(points, axis=0)
    facing = int(np.argmin(sides * [0.9, 1, 1.1]))  # a round body is seen along x, with z up
    up, toward = np.eye(3)[2 if facing != 2 else 1], np.eye(3)[facing] * (-1 if backwards else 1)
    right = np.cross(up, toward)
    toward = toward + 0.35 * right + (-0.3 if backwards else 0.3) * up
    toward /= np.linalg.norm(toward)
    right = np.cross(up, toward) / np.linalg.norm(np.cross(up, toward))
    frame = np.array([right, np.cross(toward, right), toward])
    seen = points @ frame.T
    width, height, _ = np.ptp(seen, axis=0)
    half = 0.5 * max(height / 0.76, width / 0.92 * PANEL[1] / PANEL[0])  # leaves room for a colour bar below
    centre = ((seen.min(axis=0) + seen.max(axis=0)) / 2 - [0, 0.14 * half, 0]) @ frame
    plotter.camera_position = [centre + 3 * np.linalg.norm(sides) * toward, centre, frame[1]]
    plotter.camera.parallel_projection, plotter.camera.parallel_scale = True, half
    plotter.renderer.reset_camera_clipping_range()


def _check_destination(screenshot: AnyPath | None, off_screen: bool) -> None:
    if screenshot is not None:
        image_path(screenshot)
    elif not (off_screen or has_display() or "ipykernel" in sys.modules):
        raise DrawingError("There is no display for a window. Write a file instead: plot(screenshot='field.png').")
