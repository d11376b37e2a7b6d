"""Folded layers from scattered samples, with and without following their grain."""

import numpy as np
from _shared import SMALL, output, panels, rms

import manifoldmra as mra


def layers(points):
    x, y = points.T
    return np.tanh(3 * np.sin(22 * (y + 0.16 * np.sin(7 * x) + 0.3 * x * y)))


square = mra.Box([(0, 1), (0, 1)])
points = square.sample(100 if SMALL else 1000, seed=0)
values = layers(points) + 0.05 * np.random.default_rng(0).normal(size=len(points))
side = np.linspace(0, 1, 20 if SMALL else 400)
grid = np.stack(np.meshgrid(side, side), axis=-1).reshape(-1, 2)

maps = {"the truth": layers(grid)}
for name, adaptive in {"adaptive=False": False, "no options": None}.items():
    fitted = mra.fit(square, points, values, adaptive=adaptive)(grid)
    title = f"{name}: RMS error {rms(fitted - layers(grid)):.3f}"
    maps[title] = fitted
    print(title)

figure, axes = panels(1, 3)
for panel, (title, table) in zip(axes, maps.items(), strict=True):
    panel.imshow(table.reshape(len(side), -1), origin="lower", extent=(0, 1, 0, 1), cmap="RdBu_r", clim=(-1.3, 1.3))
    panel.set_title(title)
axes[0].plot(*points.T, "k.", markersize=1.5)
figure.savefig(output("grain.png"))
