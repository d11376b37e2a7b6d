"""RESTORE on a biquadratic spline with 25 unknowns, from 100 random nodes."""

import numpy as np
from _shared import output, panels

import manifoldmra as mra

box = mra.Box([(0, 3), (0, 3)], cells=3)
space = mra.Space(box, level=0, spline=mra.BSpline(2))
truth = mra.Field(space, np.random.default_rng(1).normal(size=space.dimension))
nodes, side = box.sample(100, seed=0), np.linspace(0, 3, 121)
grid = np.column_stack([each.ravel() for each in np.meshgrid(side, side)])

figure, axes = panels(2, 3)
fields = {f"iterate {n}": mra.restore(space, nodes, truth(nodes), iterations=n) for n in (0, 2, 10)}
levels = np.linspace(truth(grid).min(), truth(grid).max(), 15)
for panel, (title, field) in zip(axes.flat, ({"truth and nodes": truth} | fields).items(), strict=False):
    filled = panel.contourf(side, side, field(grid).reshape(121, 121), levels, extend="both")
    panel.set(title=title, aspect="equal")
    figure.colorbar(filled, format="%.1f")
axes[0, 0].plot(*nodes.T, "w.")

last = mra.restore(space, nodes, truth(nodes), iterations=50)
axes[1, 1].semilogy([step["max"] for step in last.report["history"]])
axes[1, 1].set(title=f"largest residual; rate {last.report['rate']:.3f}", xlabel="iteration")
errors = np.abs(last(grid) - truth(grid))
figure.colorbar(axes[1, 2].pcolormesh(side, side, np.log10(errors + 1e-17).reshape(121, 121), cmap="magma"))
axes[1, 2].set(title="log₁₀ error of iterate 50", aspect="equal")

print(f"Largest error after 50 iterations: {errors.max():.1e}")
figure.savefig(output("paper_biquadratic.png"))
