"""GP functions, their basis on an interval, and its canonical and local duals."""

from itertools import pairwise

import numpy as np
from _shared import SMALL, output, panels
from scipy.sparse.linalg import spsolve

import manifoldmra as mra

figure, axes = panels(2, 3)
for panel, n in zip(axes[:, 0], (2, 3), strict=True):
    x = np.linspace(0, n + 1, 800)
    for h in (n - 0.7, n, n + 1, n + 5):
        panel.plot(x, mra.GP(n, h)(x), label=f"h = {h:g}")
    panel.set(title=f"GP functions for n = {n}")
    panel.legend()

# The cubic basis on four cells. Its canonical duals are G⁻¹Φ, and live on the whole interval.
space, x = mra.Space(mra.Box([(0, 4)]), level=2), np.linspace(0, 4, 800)
basis = space.basis(x).toarray()
axes[0, 1].plot(x, basis)
axes[0, 1].set(title="Cubic B-splines on [0, 4]")
axes[1, 1].plot(x, spsolve(space.gram(), basis.T).T)
axes[1, 1].set(title="Their canonical duals")

interval, x = mra.Box([(0, 1)]), np.linspace(0, 1, 800)
axes[0, 2].plot(x, mra.Space(interval, 3, mra.GP(5, 10)).basis(x).toarray())
axes[0, 2].set(title="GP(5, 10) on eight cells")

# The local duals have no formula. P_j of a narrow function, over its integral, gives their values there.
spaces = [mra.Space(interval, level, mra.GP(3, 4)) for level in range(4, 7 if SMALL else 11)]
products, refinement = np.eye(spaces[0].dimension), np.eye(spaces[0].dimension)
for coarse, fine in pairwise(spaces):
    products = products @ mra.project(coarse, mra.Field(fine, np.eye(fine.dimension)), dual="local").coefficients
    refinement = coarse.refinement() @ refinement
axes[1, 2].plot(np.linspace(0, 1, fine.dimension), (products / fine.integrals)[[2, 9, 14]].T, linewidth=1)
axes[1, 2].set(title="Three local duals of GP(3, 4) on 16 cells")

print(f"Biorthogonality error: {np.abs(products @ refinement - np.eye(len(products))).max():.1e}")
figure.savefig(output("paper_bases.png"))
