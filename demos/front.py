"""A sharp front on a mesh: an adaptive fit, beside one with the same level and smoothing everywhere."""

import numpy as np
from _shared import MESHES, SMALL, output, plotter, rms

import manifoldmra as mra


def front(points):
    return np.tanh(100 * ((points - centre) @ [1, 0.4, 0.2] / size + 0.05 * np.sin(9 * points[:, 1] / size)))


mesh = mra.load(MESHES.parent / "manifoldmra/cli/genus_two.obj")
centre, size = mesh.vertices.mean(axis=0), np.ptp(mesh.vertices, axis=0).max()
points, probes = mesh.sample(300 if SMALL else 30_000, seed=0), mesh.sample(20_000, seed=1)
values = front(points) + 0.2 * np.random.default_rng(0).normal(size=len(points))
quick = {"level": 0, "smoothing": 1e-8} if SMALL else {}

view = plotter(2, 2, (620, 400))
for row, (name, adaptive) in enumerate({"uniform": False, "adaptive": None}.items()):
    field = mra.fit(mesh, points, values, adaptive=adaptive, **quick)
    print(f"{name}: RMS error {rms(field(probes) - front(probes)):.4f}, with {field.space.dimension} unknowns")
    view.subplot(row, 0)
    mra.Field(field.space, field.coefficients, names=f"{name} fit").plot(plotter=view, patches=True, clim=(-1.2, 1.2))
    view.subplot(row, 1)
    errors = field.coefficients - mra.project(field.space, front).coefficients
    mra.Field(field.space, errors, names="its error").plot(plotter=view, clim=(-0.15, 0.15))
view.screenshot(output("front.png"))
view.close()
