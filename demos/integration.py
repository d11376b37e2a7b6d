"""Integrals from random nodes on a sphere and a torus, against Monte Carlo and Voronoi weights."""

import numpy as np
from _shared import SMALL, output, panels, rms
from scipy.spatial import KDTree, SphericalVoronoi
from scipy.special import iv

import manifoldmra as mra

MAJOR, MINOR = 2.0, 0.8
DIRECTIONS = mra.Sphere().sample(12, seed=0)


def on_sphere(points):
    """Return exp(3 d·x) for some directions d, and the exact integrals."""
    return np.exp(3 * points @ DIRECTIONS.T), 4 * np.pi * np.sinh(3) / 3


def on_torus(points):
    """Return exp(2 cos(φ - a) + sin θ) for some angles a, and the exact integrals."""
    round_the_axis = np.arctan2(points[:, 1], points[:, 0])[:, None]
    values = np.exp(2 * np.cos(round_the_axis - np.arange(12)) + points[:, 2:] / MINOR)
    return values, 4 * np.pi**2 * MAJOR * MINOR * iv(0, 2) * iv(0, 1)


def torus_cells(nodes):
    """Give each node the area of the points of a fine grid that lie nearest to it."""
    side = int(np.sqrt(60 * len(nodes)))
    phi, theta = (2 * np.pi * (np.indices((2 * side, side)).reshape(2, -1).T + 0.5) / [2 * side, side]).T
    radius = MAJOR + MINOR * np.cos(theta)
    grid = np.column_stack([radius * np.cos(phi), radius * np.sin(phi), MINOR * np.sin(theta)])
    return np.bincount(KDTree(nodes).query(grid)[1], radius * MINOR * 2 * np.pi**2 / side**2, len(nodes))


cases = [
    ("sphere", mra.Sphere(), on_sphere, lambda nodes: SphericalVoronoi(nodes).calculate_areas()),
    ("torus", mra.Torus(MAJOR, MINOR), on_torus, torus_cells),
]
counts = [100, 300] if SMALL else [100, 300, 1000, 3000, 10_000]
figure, axes = panels(1, 2, sharey=True)
for plot, (name, surface, functions, cell_areas) in zip(axes, cases, strict=True):
    errors = {"Monte Carlo": [], "Voronoi areas": [], "quadrature_weights": []}
    for count in counts:
        nodes = surface.sample(count, seed=count)
        values, exact = functions(nodes)
        rules = np.full(count, surface.area / count), cell_areas(nodes), mra.quadrature_weights(surface, nodes)
        for own, weights in zip(errors.values(), rules, strict=True):
            own.append(rms(weights @ values / exact - 1))
    for rule, own in errors.items():
        print(f"{name:7} {rule:19} relative error {own[-1]:.1e} on {counts[-1]} nodes")
        plot.loglog(counts, own, "o-", label=rule)
    plot.set(title=name, xlabel="random nodes")
    plot.grid(alpha=0.3)
axes[0].set_ylabel("relative error, RMS of 12 functions")
axes[0].legend()
figure.savefig(output("integration.png"))
