"""From a mesh file to its patches, and from 600 noisy samples on them to a field."""

import numpy as np
import pyvista as pv
from _shared import MESHES, SMALL, output, paint, plotter, rms

import manifoldmra as mra


def truth(points):
    x, y, z = points.T
    return np.sin(3 * x + 2 * z) * np.cos(3 * y)


mesh = mra.load(MESHES.parent / "manifoldmra/cli/genus_two.obj")
points = mesh.sample(600, seed=0)
values = truth(points) + np.random.default_rng(0).normal(0, 0.05, len(points))
field = mra.fit(mesh, points, values, **({"level": 1, "ambient": False} if SMALL else {}))

tests = mesh.sample(10_000, seed=1)
print(f"{len(mesh.faces)} triangles in {len(mesh.patches)} patches carry {field.space.dimension} splines.")
print(f"Noise of 0.05 leaves an RMS error of {rms(field(tests) - truth(tests)):.3f}.")

body, view = field.to_pyvista(), plotter(2, 2, (560, 400))
colours = {"cmap": "RdBu_r", "clim": (-1, 1), "smooth_shading": True}
paint(view, body, truth(body.points), "truth", **colours)
view.subplot(0, 1)
view.add_mesh(body, color="gainsboro", smooth_shading=True, ambient=0.3)
along = np.linspace(0, 1, 20)
edges = [patch(*edge) for patch in mesh.patches for edge in ((0, along), (1, along), (along, 0), (along, 1))]
view.add_mesh(pv.merge([pv.lines_from_points(edge) for edge in edges]), color="grey", line_width=2)
dots = {"point_size": 9, "render_points_as_spheres": True, "smooth_shading": False}
paint(view, pv.PolyData(points), values, "patches and samples", **colours | dots)
view.subplot(1, 0)
mra.Field(field.space, field.coefficients, names=["reconstruction"]).plot(plotter=view, clim=(-1, 1))
camera = view.camera.copy()
view.subplot(1, 1)
paint(view, body, field.at_vertices() - truth(body.points), "error", **colours | {"clim": (-0.1, 0.1)})
view.camera = camera
view.link_views(3)
view.screenshot(output("mesh_to_field.png"))
view.close()
