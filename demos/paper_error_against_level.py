"""Measured errors of RESTORE and INTEGRATE beside the rates of the paper's section 5.

|x - c|^a lies in H^s for each s below a + 1/2. The paper bounds the L2 error by 2^(-sj), and in one dimension
the integral's error by 2^((3/2 - s)j). Cubic splines reach at most s = 4.
"""

import numpy as np
from _shared import SMALL, output, panels

import manifoldmra as mra

POWERS = np.array([0.5, 1.5, 2.5, 5.5])
levels, generator = np.arange(3, 6 if SMALL else 10), np.random.default_rng(0)
x = (np.arange(20_000) + 0.5) / 20_000
centres = generator.uniform(0.3, 0.7, 20)  # a mean over these evens out where the kink falls in its cell
exact = (centres ** (POWERS[:, None] + 1) + (1 - centres) ** (POWERS[:, None] + 1)) / (POWERS[:, None] + 1)


def functions(x):
    return (np.abs(x[:, None, None] - centres) ** POWERS[:, None]).reshape(len(x), -1)


errors = []
for level in levels:
    count = 6 * 2**level
    nodes = (np.arange(count) + generator.random(count)) / count
    field = mra.restore(mra.Space(mra.Box([(0, 1)]), level), nodes, functions(nodes))
    squares = ((field(x) - functions(x)) ** 2).mean(axis=0), (field.integrate() - exact.ravel()) ** 2
    errors.append(np.sqrt(np.reshape(squares, (2, *exact.shape)).mean(axis=2)))

figure, axes = panels(1, 2)
for panel, measured, title, loss in zip(axes, np.moveaxis(errors, 0, 2), ("L2", "Integral"), (0, 1.5), strict=True):
    for power, error in zip(POWERS, measured, strict=True):
        bound, order = min(power + 0.5, 4) - loss, -np.polyfit(levels, np.log2(error), 1)[0]
        print(f"{title:8} error for a = {power}: order {order:.2f}; the paper's is {max(bound, 0):g}")
        (line,) = panel.semilogy(levels, error, "o-", label=f"a = {power}")
        if bound > 0:
            panel.semilogy(levels, error[0] * 2.0 ** (-bound * (levels - levels[0])), ":", color=line.get_color())
    panel.set(title=f"{title} error (dotted: the paper's rate)", xlabel="level j")
axes[0].legend()
figure.savefig(output("paper_error_against_level.png"))
