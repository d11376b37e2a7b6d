"""Where a picture goes: a window, or an image file."""

import io
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..errors import DrawingError, InputError
from ..io.files import AnyPath, writable, write_bytes
from .opengl import has_display, require_opengl

IMAGES = (".png", ".jpg", ".jpeg")
PICTURES = (*IMAGES, ".html")
PANEL = (900, 760)  # pixels
MOST_PANELS = 6


class Switches(NamedTuple):
    """What a picture adds to the values, as in `Field.plot`."""

    samples: bool = False
    contours: bool = False
    patches: bool = False
    gradient: bool = False
    std: bool = False
    gaps: bool = True
    shared: bool = False  # one colour scale for all columns
    coastlines: bool | None = None
    grain: bool = False


class Drawn(NamedTuple):
    """One real function that a field offers for its pictures. The functions take places."""

    title: str
    column: int  # whose samples and errors go with it
    values: Callable[[Any], Any]
    gradient: Callable[[Any], Any]
    at_samples: Callable[[Any], Any]  # the measured values, given their places
    period: float | None = None
    is_flow: bool = False  # whether `gradient` gives the field's own vectors, which are always shown


def require_ending(path: AnyPath, endings: tuple[str, ...]) -> None:
    """Refuse a picture that could not be written."""
    if Path(path).suffix.lower() not in endings:
        raise InputError(f"The name of the picture {path} must end in {', '.join(endings)}.")
    writable(path)


def panel_grid(panels: int) -> tuple[int, int]:
    """Return the rows and columns of a picture."""
    rows = 1 if panels <= 3 else 2
    return rows, -(-panels // rows)


@contextmanager
def scene(panels: int, screenshot: AnyPath | None) -> Iterator[Any]:
    """Give a pyvista plotter to fill, then show or write it."""
    import pyvista as pv
    from matplotlib.image import imsave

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
            _write_image(screenshot, partial(imsave, arr=plotter.screenshot(return_img=True)))
    except BaseException:
        plotter.close()
        raise
    plotter.show() if screenshot is None else plotter.close()


@contextmanager
def figure(panels: int, screenshot: AnyPath | None, wide: bool) -> Iterator[list[Any]]:
    """Give matplotlib axes to fill, then show or write them."""
    from matplotlib.figure import Figure

    _check_destination(screenshot, False)
    rows, columns = panel_grid(panels)[:: -1 if wide else 1]
    options: dict[str, Any] = {
        "figsize": ((10 if wide else 7) * columns, 5.8 * rows),
        "dpi": 120,
        "layout": "constrained",
    }
    if screenshot is None:
        from matplotlib import pyplot

        canvas = pyplot.figure(**options)
    else:
        canvas = Figure(**options)
    yield [canvas.add_subplot(rows, columns, panel + 1) for panel in range(panels)]
    if screenshot is None:
        pyplot.show()
    else:
        _write_image(screenshot, canvas.savefig)


def _write_image(path: AnyPath, save: Callable[..., None]) -> None:
    image = io.BytesIO()
    save(image, format=Path(path).suffix[1:].lower())
    write_bytes(path, image.getvalue())


def plane_normal(points: Any) -> Any:
    """Return the upper normal of the plane that some points lie in, but for single precision; or None."""
    some = np.asarray(points, float)[:: max(len(points) // 20_000, 1)]
    _, sizes, axes = np.linalg.svd(some - some.mean(axis=0), full_matrices=False)
    return axes[2] * np.sign(axes[2] @ [1e-3, 1e-2, 1]) if sizes[2] < 1e-5 * sizes[1] else None


def view_frame(points: Any, upward: int, backwards: bool = False) -> Any:
    """Return the directions right, up and toward the eye, for a look at the broad side, a little from above."""
    sides = np.ptp(np.asarray(points), axis=0)
    if (normal := plane_normal(points)) is not None and sides.min() > 0:  # a tilted plane
        right = np.cross(np.eye(3)[upward if abs(normal[upward]) < 0.9 else 3 - upward], normal)
        right /= np.linalg.norm(right)
        return np.array([right, np.cross(normal, right), normal])
    facing = int(np.argmin(sides * [0.9, 1, 1.1] - 1e-9 * sides.max() * np.arange(3)))  # a round body: along x
    up, toward = np.eye(3)[upward if facing != upward else 3 - upward], np.eye(3)[facing] * (-1 if backwards else 1)
    if sides[facing] > 0:
        toward = toward + 0.35 * np.cross(up, toward) + (-0.3 if backwards else 0.3) * up
    return frame_toward(toward, up)


def frame_toward(eye: Any, up: Any) -> Any:
    """Return those three directions for a look from some direction."""
    toward = eye / np.linalg.norm(eye)
    right = np.cross(up, toward) / np.linalg.norm(np.cross(up, toward))
    return np.array([right, np.cross(toward, right), toward])


def aim_camera(plotter: Any, points: Any, frame: Any) -> None:
    """Fill the panel with some points, but for room for a colour bar below."""
    points = np.asarray(points, float)[:: max(len(points) // 20_000, 1)]
    left, bottom, right, top = plotter.renderer.GetViewport()
    seen, aspect = points @ frame.T, plotter.window_size[0] * (right - left) / (plotter.window_size[1] * (top - bottom))
    sides = np.ptp(seen, axis=0)
    half = 0.5 * max(sides[1] / 0.76, sides[0] / 0.92 / aspect)
    centre = ((seen.min(axis=0) + seen.max(axis=0)) / 2 - [0, 0.14 * half, 0]) @ frame
    distance = 3 * max(np.linalg.norm(sides), plotter.renderer.length)
    plotter.camera_position = [centre + distance * frame[2], centre, frame[1]]
    plotter.camera.parallel_projection, plotter.camera.parallel_scale = True, half
    plotter.renderer.reset_camera_clipping_range()


def _check_destination(screenshot: AnyPath | None, off_screen: bool) -> None:
    if screenshot is not None:
        require_ending(screenshot, IMAGES)
    elif not (off_screen or has_display() or "ipykernel" in sys.modules):
        raise DrawingError("There is no display for a window. Write a file instead: plot(screenshot='field.png').")
