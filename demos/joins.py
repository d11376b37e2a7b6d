"""The composite multiresolution on the sphere: patches and their edges, the pieces R_i f, and details by level."""

import numpy as np
import pyvista as pv
from _shared import SMALL, output, plotter

import manifoldmra as mra


def front(points):
    return np.tanh(12 * (points[:, 2] - 0.3 * np.sin(4 * points[:, 1]))) + points[:, 0]


def show(row, column, title, field, limit):
    view.subplot(row, column)
    view.add_text(title, font_size=11)
    view.add_mesh(
        field.to_pyvista(), cmap="RdBu_r", clim=(-limit, limit), show_scalar_bar=False, ambient=0.35, diffuse=0.55
    )


sphere = mra.Sphere()
glued = mra.project(mra.Space(sphere, 4 if SMALL else 6), front)
view = plotter(3, 4)

# Each patch vanishes on its inflow edges (red), where earlier patches carry on, and is free on the others (blue).
view.add_text("Order; inflow red, outflow blue", font_size=11)
view.add_mesh(
    pv.Sphere(radius=0.995, theta_resolution=90, phi_resolution=90), color="white", ambient=0.35, diffuse=0.55
)
along = np.linspace(0.04, 0.96, 30)
for rank, number in enumerate(glued.space.order):
    patch = sphere.patches[number]
    edges = patch(0.04, along), patch(0.96, along), patch(along, 0.04), patch(along, 0.96)
    for line, inflow in zip(edges, glued.space.inflow[number], strict=True):
        view.add_mesh(pv.lines_from_points(line), color="red" if inflow else "blue", line_width=4)
    if patch(0.5, 0.5).sum() > 0:
        view.add_point_labels(
            0.8 * patch(0.5, 0.5) + 0.25, [rank + 1], font_size=26, shape=None, show_points=False, always_visible=True
        )

points = sphere.sample(20_000, seed=0)
for column, options in enumerate([{"join": "glue"}, {"join": "extend", "continuity": 1}, {"join": "overlap"}], 1):
    field = mra.project(mra.Space(sphere, 3 if SMALL else 4, **options), front)
    pieces = [mra.Field(field.space, R @ field.coefficients) for R in field.space.resolution]
    error = np.abs(sum(piece(points) for piece in pieces) - field(points)).max()
    print(f"{options['join']:8} RMS error {np.std(field(points) - front(points)):.1e}; Σ R_i f - f is {error:.0e}")
    show(0, column, f"{options['join']}: R f of patch 1", pieces[field.space.order[0]], 2)
    show(1, column, f"{options['join']}: R f of the top patch", pieces[4], 2)
show(1, 0, "f", glued, 2)

for column, detail in enumerate(glued.wavelets().details[-4:]):
    largest = np.abs(detail(points)).max()
    show(2, column, f"Detail of level {detail.space.level}, up to {largest:.1g}", detail, largest)
print(f"Within 0.1%, {glued.compress(1e-3).count} of {glued.space.dimension} wavelet coefficients are enough.")

view.link_views()
view.camera_position = [(3, 2.2, 2.4), (0, 0, 0.08), (0, 0, 1)]
view.screenshot(output("joins.png"))
view.close()
