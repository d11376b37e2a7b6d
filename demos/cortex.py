"""Real measurements: the thickness of the cortex, rebuilt from 15% of its vertices.

The template is FreeSurfer's fsaverage5 (Fischl et al. 1999), which the nilearn package ships.
"""

import sys

import nibabel
import numpy as np
import pyvista as pv
from _shared import SMALL, output, paint, plotter, rms
from scipy.interpolate import NearestNDInterpolator

import manifoldmra as mra

try:
    from nilearn.datasets import fetch_surf_fsaverage
except ImportError:
    sys.exit('This demo needs nilearn. In the clone, run: pip install -e ".[demos]"')

files = fetch_surf_fsaverage("fsaverage5")  # no download: this size comes with the package
cortex, thickness = mra.load(files["pial_left"]), nibabel.load(files["thick_left"]).agg_data().astype(float)
known = np.random.default_rng(0).random(len(thickness)) < 0.15
points, values = cortex.vertices[known], thickness[known]

field = mra.fit(cortex, points, values, **({"level": 0, "smoothing": 1e-8} if SMALL else {}))

rebuilt, nearest = field.at_vertices(), NearestNDInterpolator(points, values)(cortex.vertices)
print(f"{known.sum()} of {len(known)} vertices are known. The thickness varies by {thickness.std():.2f} mm.")
print(f"RMS error at the others: {rms((rebuilt - thickness)[~known]):.3f} mm,", end=" ")
print(f"against {rms((nearest - thickness)[~known]):.3f} mm from the nearest sample.")
print(f"Thickness times area: {field.integrate() / 1000:.0f} ml.")

body, view = field.to_pyvista(), plotter(2, 2, (560, 440))
colours = {"cmap": "viridis", "clim": (1, 4), "smooth_shading": True}
paint(view, body, thickness, "measured thickness (mm)", **colours)
view.subplot(0, 1)
view.add_mesh(body, color="gainsboro", smooth_shading=True, ambient=0.3)
dots = {"point_size": 8, "render_points_as_spheres": True, "smooth_shading": False}
paint(view, pv.PolyData(points), values, "samples (mm)", **colours | dots)
view.subplot(1, 0)
paint(view, body, rebuilt, "rebuilt (mm)", **colours)
view.subplot(1, 1)
paint(view, body, rebuilt - thickness, "error (mm)", **colours | {"cmap": "RdBu_r", "clim": (-1, 1)})
view.link_views()
centre = np.array(body.center) - [0, 0, 10]
view.camera_position = [centre - [400, 0, 0], centre, (0, 0, 1)]
view.camera.parallel_projection, view.camera.parallel_scale = True, 78
view.screenshot(output("cortex.png"))
view.close()
