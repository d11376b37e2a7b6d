"""A lake with an island, from its outline and lines of soundings: its depth, its volume, and where to sound next."""

import numpy as np
import pandas as pd
import shapely
from _shared import SMALL, output, panels, rms

import manifoldmra as mra

turn = np.linspace(0, 2 * np.pi, 300, endpoint=False)
circle = np.column_stack([np.cos(turn), np.sin(turn)])
shore = circle * [900, 560] * (1 + 0.2 * np.cos(3 * turn + 1) + 0.08 * np.sin(5 * turn))[:, None]
island = circle * [170, 90] * (1 + 0.2 * np.sin(2 * turn))[:, None] + [180, 40]
outline = shapely.Polygon(shore, [island])


def depth(points):
    """It falls quickly from the shore, into two basins."""
    x, y = points[:, 0], points[:, 1]
    from_shore = shapely.distance(outline.boundary, shapely.points(x, y))
    return np.tanh(from_shore / 130) * (
        14 + 9 * np.exp(-((x + 380) ** 2 + (y - 30) ** 2) / 250**2) - 4 * np.sin(y / 150)
    )


# The boat goes to and fro, and keeps out of water under 5 m.
points = np.mgrid[-1000:1001:140, -700:701:20].reshape(2, -1).T.astype(float)
points = points[shapely.contains_xy(outline, points) & (depth(points) > 5)]
soundings = pd.DataFrame(points, columns=["x (m)", "y (m)"])
measured = pd.Series(depth(points) + np.random.default_rng(0).normal(0, 0.3, len(points)), name="depth (m)")

lake = mra.load(outline)
field = mra.fit(lake, soundings, measured, boundary=0, **({"level": 1, "smoothing": 1e-8} if SMALL else {}))

tests = lake.sample(2000 if SMALL else 200_000, seed=1)
truth = depth(tests)
print(f"{len(points)} soundings leave an RMS error of {rms(field(tests) - truth):.2f} m.")
volume, error = field.integrate() / 1e6, field.integral_std() / 1e6
print(f"Volume {volume:.2f} ± {error:.2f} million m³; the truth is {truth.mean() * lake.area / 1e6:.2f}.")
area, error = (part / 1e4 for part in field.area_above(15))
print(f"Deeper than 15 m: {area:.1f} ± {error:.1f} ha; the truth is {np.mean(truth > 15) * lake.area / 1e4:.1f}.")

figure, (left, right) = panels(1, 2)
field.plot(plotter=left, samples=True, contours=True, cmap="YlGnBu")
field.plot(plotter=right, std=True)
right.plot(*field.next_samples(12)[:, :2].T, "k+", label="the next 12 soundings")
right.legend(loc="lower right", fontsize=8)
figure.savefig(output("lake.png"), dpi=140)
