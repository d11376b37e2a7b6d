"""A wave that circles a hole in a mesh, fitted as a plain number and as a phase."""

import numpy as np
import pandas as pd
from _shared import SMALL, output, plotter, rms

import manifoldmra as mra
from manifoldmra.cli.demo import MESH

PERIOD = 240  # ms
mesh = mra.load(MESH)
middle, (across, along, _) = mesh.extent.mean(axis=0), np.eye(3)[np.argsort(-np.ptp(mesh.extent, axis=0))]
holes = middle + np.outer([-1, 1], across) * np.ptp(mesh.extent, axis=0).max() / 4


def arrival(points):
    """The wave goes round the two holes in opposite senses: a figure of eight."""
    first, second = ((points - hole) @ (across + 1j * along) for hole in holes)
    return np.angle(first / second) / (2 * np.pi) * PERIOD % PERIOD


points, tests = mesh.sample(300, seed=0), mesh.sample(5000, seed=1)
times = (arrival(points) + np.random.default_rng(0).normal(0, 4, 300)) % PERIOD
options = {"level": 1, "smoothing": 1e-6} if SMALL else {}

view = plotter(1, 2, (620, 480))
for panel, (title, period) in enumerate({"as a number (ms)": None, "with period=240 (ms)": PERIOD}.items()):
    field = mra.fit(mesh, points, pd.Series(times, name=title), period=period, **options)
    errors = (field(tests) - arrival(tests) + PERIOD / 2) % PERIOD - PERIOD / 2
    print(f"Fitted {title}, the RMS error is {rms(errors):.1f}, and the greatest {np.abs(errors).max():.0f}.")
    view.subplot(0, panel)
    field.plot(plotter=view, contours=True, cmap="twilight", clim=(0, PERIOD))
view.screenshot(output("circling_wave.png"))
view.close()
