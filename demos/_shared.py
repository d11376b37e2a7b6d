"""Where the demos write, and how they size themselves for the tests."""

import os
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from matplotlib.figure import Figure

import manifoldmra as mra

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

    if not SMALL:  # without OpenGL, pyvista would crash; `plot` tells what to install
        with TemporaryDirectory() as folder:
            mra.project(mra.Space(mra.Sphere(), 0), lambda points: points[:, 0]).plot(Path(folder, "trial.png"))
    width, height = (size, size) if isinstance(size, int) else size
    window = width * columns, height * rows
    return pv.Plotter(off_screen=True, shape=(rows, columns), window_size=window, border=False)


def paint(view, dataset, values, title, **options):
    """Draw values of any origin in the manner of `Field.plot`, to stand beside a field."""
    bar = {"title": f"{title}\n", "position_x": 0.15, "position_y": 0.0, "width": 0.7, "height": 0.12, "fmt": "%.2g"}
    bar |= {"n_labels": 5, "title_font_size": 14, "label_font_size": 13, "color": "black"}
    light = {"ambient": 0.42, "diffuse": 0.62, "specular": 0.05}
    view.add_mesh(dataset.copy(), scalars=values, scalar_bar_args=bar, **light | options)


def rms(errors):
    return float(np.sqrt(np.mean(errors**2)))
