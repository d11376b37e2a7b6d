"""A closed curve from a few noisy points: the GP space and the quasi-interpolant each shape the result."""

import numpy as np
from _shared import output, panels

import manifoldmra as mra


def outline(angles):
    radius = 1 + 0.18 * np.cos(3 * angles) + 0.1 * np.sin(5 * angles + 1)
    return radius[:, None] * np.column_stack([np.cos(angles), 0.8 * np.sin(angles)])


generator = np.random.default_rng(0)
angles, dense = (np.arange(40) + generator.random(40)) * 2 * np.pi / 40, np.linspace(0, 2 * np.pi, 600)
points = outline(angles) + 0.02 * generator.normal(size=(40, 2))
circle = mra.Box([(0, 2 * np.pi)], periodic=True)

figure, axes = panels(1, 3)
for panel, sampling in zip(axes, ("voronoi", "partition", "schoenberg"), strict=True):
    for spline in (mra.GP(2, 5), mra.GP(3, 6), mra.GP(5, 4.5)):
        curve = mra.restore(mra.Space(circle, 4, spline), angles, points, sampling=sampling)(dense)
        print(f"{sampling:10} {spline!s:10} RMS error {np.sqrt(2 * np.mean((curve - outline(dense)) ** 2)):.4f}")
        panel.plot(*curve.T, linewidth=1.2, label=str(spline))
    panel.plot(*points.T, "k.")
    panel.set(title=f'sampling="{sampling}"', aspect="equal")
axes[0].legend(loc="center")
figure.savefig(output("paper_contour.png"))
