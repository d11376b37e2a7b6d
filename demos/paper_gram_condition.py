"""A greater h gives a better conditioned basis. The figures of the paper's Table 2 do not come out, though."""

import numpy as np
from _shared import SMALL, output, panels

import manifoldmra as mra

PRINTED = {3: 46.40, 4: 26.06, 5: 20.53, 6: 18.68, 7: 18.00, 8: 17.73, 20: 17.49}


def conditions(n, h):
    """Return the condition on eight cells as a partition of unity, and at unit L2 norm."""
    gram = mra.Space(mra.Box([(0, 1)]), 3, mra.GP(n, h)).gram().toarray()
    norms = np.sqrt(np.diag(gram))
    return np.linalg.cond(gram), np.linalg.cond(gram / np.outer(norms, norms))


print(" h   paper   sum to 1   unit norm")
for h, printed in PRINTED.items():
    print(f"{h:2}  {printed:6.2f}  {conditions(3, h)[0]:9.2f}  {conditions(3, h)[1]:10.2f}")

figure, axes = panels(1, 2)
for panel, n in zip(axes, (3, 5), strict=True):
    hs = n - 1 + np.geomspace(0.2, 8, 4 if SMALL else 30)
    panel.semilogy(hs, [conditions(n, h) for h in hs], label=["sum to 1", "unit L2 norm"])
    panel.set(title=f"n = {n} on eight cells", xlabel="h", ylabel="condition of the Gram matrix")
axes[0].semilogy(list(PRINTED)[:-1], list(PRINTED.values())[:-1], "ko", label="the paper's Table 2")
for panel in axes:
    panel.legend()
figure.savefig(output("paper_gram_condition.png"))
