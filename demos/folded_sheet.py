"""Layers of a folded sheet are near in space and far along the surface. Interpolation in space leaks between them."""

import numpy as np
import pyvista as pv
from _shared import MESHES, SMALL, output, paint, plotter, rms
from scipy.interpolate import RBFInterpolator
from scipy.spatial import KDTree

import manifoldmra as mra

sheet = mra.load(MESHES / "folded_sheet.obj")
profile = sheet.vertices[sheet.vertices[:, 1] == sheet.vertices[0, 1]][:, [0, 2]]
lengths = np.r_[0, np.cumsum(np.linalg.norm(np.diff(profile, axis=0), axis=1))]
steps = np.linspace(0, lengths[-1], 50_000)
curve = KDTree(np.column_stack([np.interp(steps, lengths, coordinate) for coordinate in profile.T]))


def unfolded(points):
    """Return the distance along the sheet, and that across it."""
    return steps[curve.query(points[:, [0, 2]])[1]], points[:, 1]


def truth(points):
    along, across = unfolded(points)
    return np.sin(4.6 * along + 3 * across)


points = sheet.sample(300, seed=0)
values = truth(points)
dense = pv.PolyData.from_regular_faces(sheet.vertices, sheet.faces).subdivide(1, "linear")
wanted, cloud = np.asarray(dense.points, float), pv.PolyData(points)
cloud["values"] = values

# The others get the parameter that brings them nearest to the truth. Ours has none.
kernels = ["linear", "thin_plate_spline", "cubic"]
rbfs = [RBFInterpolator(points, values, kernel=kernel)(wanted) for kernel in kernels]
means = [dense.interpolate(cloud, n_points=16, radius=radius)["values"] for radius in (0.05, 0.1, 0.2, 0.4)]
results = {
    "truth": truth(wanted),
    "manifoldmra": mra.fit(sheet, points, values, **({"level": 1} if SMALL else {}))(wanted),
    "SciPy's RBFInterpolator": min(rbfs, key=lambda result: rms(result - truth(wanted))),
    "pyvista's interpolate": min(means, key=lambda result: rms(result - truth(wanted))),
}

# Each row shows the sheet as it lies, and the same sheet unfolded.
flat = dense.copy()
flat.points = np.column_stack([*unfolded(wanted), np.zeros(len(wanted))]) * [0.5, 0.5, 1] - [1.05, 0, 0]
view = plotter(2, 2, (560, 480))
for number, (name, result) in enumerate(results.items()):
    title = f"{name}: RMS error {rms(result - truth(wanted)):.2g}" if number else "truth, folded and unfolded"
    print(title if number else f"{len(points)} exact samples")
    view.subplot(*divmod(number, 2))
    folded = dense.scale([1.3, 1, 1.6]).rotate_z(-25).rotate_x(-72).translate([0, 0.52, 0])
    view.add_mesh(folded, scalars=result, cmap="RdBu_r", clim=(-1, 1), show_scalar_bar=False, ambient=0.4, diffuse=0.6)
    paint(view, flat, result, title, cmap="RdBu_r", clim=(-1, 1), lighting=False)
    view.camera_position = [(0, 0.26, 5), (0, 0.26, 0), (0, 1, 0)]
    view.camera.parallel_projection, view.camera.parallel_scale = True, 0.95
view.screenshot(output("folded_sheet.png"))
view.close()
