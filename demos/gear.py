"""The patches of a machined part follow its creases, and carry a field from 400 noisy samples."""

import numpy as np
import pyvista as pv
from _shared import SMALL, output, plotter, rms

import manifoldmra as mra


def gear(teeth):
    """Sweep a profile round the axis: the bore, a hub, and the rim with its teeth."""
    angles = 2 * np.pi / teeth * (np.arange(teeth)[:, None] + [0, 0.14, 0.44, 0.58]).ravel()
    rim = np.tile([1, 1.2, 1.2, 1], teeth)
    profile = [(0.22, 0), (0.22, 0.5), (0.45, 0.5), (0.45, 0.25), (rim, 0.25), (rim, 0)]
    rings = [np.c_[radius * np.cos(angles), radius * np.sin(angles), z + 0 * angles] for radius, z in profile]
    a = np.arange(len(profile) * len(angles)).reshape(len(profile), -1)
    b, c, d = np.roll(a, -1, 0), np.roll(a, (-1, -1), (0, 1)), np.roll(a, -1, 1)
    return mra.Mesh(np.concatenate(rings), np.stack([a, b, c, a, c, d], axis=2).reshape(-1, 3))


def temperature(points):
    return 20 + 60 * np.exp(-2 * ((points - [0.3, -0.8, 0.25]) ** 2).sum(axis=1))


mesh = gear(6 if SMALL else 12)
points = mesh.sample(400, seed=0)
values = temperature(points) + np.random.default_rng(0).normal(0, 1, len(points))
field = mra.fit(mesh, points, values, **({"level": 0, "smoothing": 1e-5} if SMALL else {}))

tests = mesh.sample(10_000, seed=1)
print(f"{len(mesh.faces)} triangles make {len(mesh.patches)} patches.")
print(f"Noise of 1 °C leaves an RMS error of {rms(field(tests) - temperature(tests)):.2f} °C.")

view, along = plotter(1, 2, (640, 480)), np.linspace(0, 1, 12)
view.add_mesh(pv.PolyData.from_regular_faces(mesh.vertices.copy(), mesh.faces), color="gainsboro", ambient=0.3)
edges = [patch(*edge) for patch in mesh.patches for edge in ((0, along), (1, along), (along, 0), (along, 1))]
lines = np.c_[np.full(len(edges), len(along)), np.arange(len(edges) * len(along)).reshape(len(edges), -1)]
view.add_mesh(pv.PolyData(np.concatenate(edges), lines=lines), color="black", line_width=2, render_lines_as_tubes=True)
view.subplot(0, 1)
mra.Field(field.space, field.coefficients, names=["temperature, °C"]).plot(plotter=view)
view.link_views(1)
view.screenshot(output("gear.png"))
view.close()
