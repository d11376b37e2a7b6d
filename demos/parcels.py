"""A table by parcel on a mesh: each parcel's mean with its error, from 500 noisy samples."""

import numpy as np
import pandas as pd
from _shared import MESHES, SMALL, output, paint, panels, plotter
from scipy.spatial import KDTree

import manifoldmra as mra

mesh = mra.load(MESHES.parent / "manifoldmra/cli/genus_two.obj")
size = mesh.diameter


def wear(points):
    x, y, z = points.T / size
    return 2 + np.sin(11 * x + 3 * np.sin(9 * z)) * np.cos(10 * y) + 0.5 * np.sin(14 * z)


# Each face belongs to the nearest of 40 centres.
centres = mesh.sample(40, seed=2)
parcel = KDTree(centres).query(mesh.vertices[mesh.faces].mean(axis=1))[1]

points = mesh.sample(500, seed=0)
measured = pd.Series(wear(points) + np.random.default_rng(0).normal(0, 0.3, len(points)), name="wear")
field = mra.fit(mesh, points, measured, **({"level": 1, "smoothing": 1e-6} if SMALL else {}))
table = field.by_region(parcel)

table["truth"] = mra.project(mra.Space(mesh, 1 if SMALL else 3), wear).by_region(parcel)["mean"]
is_covered = (table["mean"] - table.truth).abs() < 1.96 * table.mean_std
print(f"The 95% intervals hold the true mean in {is_covered.sum()} of {len(table)} parcels.")

view = plotter(1, 2, (520, 430))
field.plot(plotter=view, samples=True, clim=(0, 4))
view.subplot(0, 1)
paint(view, field.to_pyvista(), table["mean"][parcel].to_numpy(), "mean by parcel", cmap="viridis", clim=(0, 4))
view.link_views()
image = view.screenshot()
view.close()

figure, (left, right) = panels(1, 2, width_ratios=[5, 2])
figure.set_size_inches(11, 3.4)
left.imshow(image)
worst = table.nlargest(10, "mean")
cells = [
    [number, f"{row.area:.2f}", f"{row['mean']:.2f} ± {row.mean_std:.2f}", f"{row.truth:.2f}"]
    for number, row in worst.iterrows()
]
right.table(
    cells,
    colLabels=["parcel", "area", "mean", "truth"],
    colWidths=[0.2, 0.2, 0.4, 0.2],
    edges="horizontal",
    loc="center",
    cellLoc="center",
).scale(1, 1.3)
right.set_title("the ten most worn parcels", fontsize=11)
for axes in (left, right):
    axes.axis("off")
figure.savefig(output("parcels.png"), dpi=130)
