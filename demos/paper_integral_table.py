"""INTEGRATE gains accuracy from more iterations on the same samples, and is exact in the limit."""

import numpy as np
from _shared import output, panels

import manifoldmra as mra

space = mra.Space(mra.Box([(0, 4)]), level=2)
nodes = np.array([0.1, 0.7, 1.5, 2, 2.05, 3.2, 3.9])
values, exact = nodes**3 - 4 * nodes**2 + 2 * nodes + 3, 20 / 3

history = mra.restore(space, nodes, values, iterations=2000).report["history"]
errors = np.abs([step["integral"] - exact for step in history])
print("iteration   integral       error")
for n in (0, 50, 100, 300, 2000):
    print(f"{n:9}   {history[n]['integral']:.10f}   {errors[n]:.1e}")
print(f"Error of the limit: {abs(mra.integrate(space, nodes, values) - exact):.1e}")

figure, panel = panels(1, 1)
panel.semilogy(errors)
panel.set(title="Integral of a cubic from 7 nodes", xlabel="iteration", ylabel="error")
figure.savefig(output("paper_integral_table.png"))
