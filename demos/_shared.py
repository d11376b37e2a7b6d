"""Where the demos write, and how they size themselves for the tests."""

import os
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

SMALL = bool(os.environ.get("MANIFOLDMRA_SMALL_DEMOS"))
MESHES = Path(__file__).resolve().parent.parent / "meshes"


def output(name):
    """Return the path for a picture, in a folder that git ignores."""
    folder = Path(os.environ.get("MANIFOLDMRA_DEMO_FOLDER") or MESHES.parent / "output")
    folder.mkdir(exist_ok=True)
    print(f"Writing {folder / name}")
    return folder / name


def panels(rows, columns, **options):
    """Return a matplotlib figure and its axes, with no need of a display."""
    figure = Figure(figsize=(4.6 * columns, 3.5 * rows), dpi=110, layout="constrained")
    return figure, figure.subplots(rows, columns, **options)


def plotter(rows, columns, size=420):
    """Return a pyvista plotter that needs no display, or say what this system lacks."""
    import pyvista as pv

    from manifoldmra.viz.opengl import require_opengl

    require_opengl()
    width, height = (size, size) if isinstance(size, int) else size
    window = width * columns, height * rows
    return pv.Plotter(off_screen=True, shape=(rows, columns), window_size=window, border=False)


def paint(view, dataset, values, title, **options):
    """Draw values of any origin in the manner of `Field.plot`, to stand beside a field."""
    from manifoldmra.viz.solid import LIGHT, colour_bar
    from manifoldmra.viz.subject import Scale

    actor = view.add_mesh(dataset.copy(), scalars=values, show_scalar_bar=False, **LIGHT | options)
    colour_bar(view, actor, Scale(*options["clim"], None), title)


def rms(errors):
    return float(np.sqrt(np.mean(errors**2)))
