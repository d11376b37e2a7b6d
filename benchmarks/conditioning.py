"""Condition numbers and orders of convergence on the sphere, by join, level, continuity and h.

Gram is the condition of the Gram matrix of the basis as it is. Riesz is the root of the same at unit L2 norm.
The frame of `overlap` is redundant, so its Gram matrix is singular: infinity stands for a condition over 1e12.
"""

import numpy as np

import manifoldmra as mra

SPHERE, LEVELS = mra.Sphere(), (2, 3, 4)
JOINS = [("glue", 0), ("extend", 0), ("extend", 1), ("extend", 2), ("overlap", 0)]


def conditions(gram):
    norms = np.sqrt(np.diag(gram))
    spectra = (np.linalg.eigvalsh(matrix) for matrix in (gram, gram / np.outer(norms, norms)))
    as_given, unit = (values[-1] / values[0] if values[0] > 1e-12 * values[-1] else np.inf for values in spectra)
    return as_given, np.sqrt(unit)


def wavelet_riesz(space):
    """The coarsest functions count with their own conditioning."""
    synthesis = np.linalg.inv(mra.Field(space, np.eye(space.dimension)).wavelets().coefficients)
    return conditions(synthesis.T @ (space.gram() @ synthesis))[1]


def spaces(spline, join, continuity, levels):
    for level in levels:
        try:
            yield mra.Space(SPHERE, level, spline, join, continuity)
        except mra.InputError:
            continue


def smooth(points):
    return np.sin(points @ [2.2, 1.4, 1.8] + 0.3)


print("join     r  spline      level: Gram, Riesz")
for spline in (mra.BSpline(3), mra.GP(4, 3.5), mra.BSpline(4), mra.GP(4, 5), mra.GP(4, 8)):
    for join, continuity in JOINS:
        row = [
            "{}: {:7.2g} {:6.3g}".format(space.level, *conditions(space.gram().toarray()))
            for space in spaces(spline, join, continuity, LEVELS)
        ]
        print(f"{join:8} {continuity}  {spline!s:11} {'   '.join(row)}", flush=True)

print("\nRiesz numbers of the wavelets")
for spline in (mra.BSpline(1), mra.BSpline(3), mra.GP(3, 4)):
    print(
        f"{spline!s:11}",
        *(f"{space.level}: {wavelet_riesz(space):6.3g}" for space in spaces(spline, "glue", 0, (2, 3, 4))),
        flush=True,
    )

print("\nRMS error of projecting a smooth function onto cubic splines at the levels 3 to 6, and the mean order")
points = SPHERE.sample(100_000, seed=0)
for join, continuity in JOINS:
    fields = (mra.project(space, smooth) for space in spaces(mra.BSpline(3), join, continuity, range(3, 7)))
    errors = [np.std(field(points) - smooth(points)) for field in fields]
    print(
        f"{join:8} {continuity}",
        *(f"{error:.1e}" for error in errors),
        f"{np.log2(errors[0] / errors[-1]) / 3:.1f}",
        flush=True,
    )
