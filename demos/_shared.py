"""Where the demos write, and how they size themselves for the tests."""

import os
from pathlib import Path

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
