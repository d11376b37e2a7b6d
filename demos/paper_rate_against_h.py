"""With n = 5, a smaller h makes RESTORE converge faster, although the basis is worse conditioned."""

import numpy as np
from _shared import SMALL, output, panels

import manifoldmra as mra

nodes = (np.arange(74) + np.random.default_rng(0).random(74)) / 74
values, x = (nodes - 0.5) ** 2 - 0.1, np.linspace(0, 1, 500)

figure, (samples, errors) = panels(1, 2)
samples.plot(x, (x - 0.5) ** 2 - 0.1, nodes, values, "k.")
samples.set(title="74 jittered samples of (x - 1/2)² - 0.1", xlabel="x")
for h in (4.1, 4.3, 4.5, 5, 6):
    space = mra.Space(mra.Box([(0, 1)]), level=5, spline=mra.GP(5, h))
    field = mra.restore(space, nodes, values, iterations=200 if SMALL else 3000)
    rate, error = field.report["rate"], np.abs(field(x) - (x - 0.5) ** 2 + 0.1).max()
    print(f"h = {h:3}: rate {rate:.5f}, so {np.log(1e-12) / np.log(rate):6.0f} steps for 12 digits; error {error:.1e}")
    errors.semilogy([step["max"] for step in field.report["history"]], "-" if h == 5 else "--", label=f"h = {h}")
errors.set(title="Largest residual in GP(5, h) at level 5", xlabel="iteration")
errors.legend()
figure.savefig(output("paper_rate_against_h.png"))
