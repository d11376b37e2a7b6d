"""RESTORE on a cubic spline from seven nodes, two of which nearly coincide. It converges, but slowly."""

import numpy as np
from _shared import output, panels

import manifoldmra as mra

space = mra.Space(mra.Box([(0, 4)]), level=2)
truth = mra.Field(space, [1, 4, 4, 1, 0, 1, 4])
nodes, x = np.array([0.1, 0.7, 1.5, 2, 2.05, 3.2, 3.9]), np.linspace(0, 4, 400)

figure, (curves, errors) = panels(1, 2)
curves.plot(x, truth(x), "k", linewidth=3, alpha=0.3, label="truth")
for steps in (0, 20, 200):
    curves.plot(x, mra.restore(space, nodes, truth(nodes), iterations=steps)(x), label=f"n = {steps}")
curves.plot(nodes, truth(nodes), "ko")
curves.set(title="Samples and iterates", xlabel="x")
curves.legend()

field = mra.restore(space, nodes, truth(nodes), iterations=6000)
rate, residuals = field.report["rate"], [step["max"] for step in field.report["history"]]
errors.semilogy(residuals, label="largest residual")
errors.semilogy(rate ** np.arange(len(residuals)), "k:", label=f"{rate:.4f}ⁿ, the reported rate")
errors.set(title="Convergence", xlabel="iteration n")
errors.legend()

print(f"Largest error after 6000 iterations: {np.abs(field(x) - truth(x)).max():.1e}")
print(f"Largest error of the limit by GMRES: {np.abs(mra.restore(space, nodes, truth(nodes))(x) - truth(x)).max():.1e}")
figure.savefig(output("paper_close_nodes.png"))
