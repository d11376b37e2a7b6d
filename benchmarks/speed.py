"""Times beside the fastest peer for each job, on generated data. Usage: speed.py [JOB ...]

Two peers, ducc0 and cvxopt, come under the GPL and are no dependency. A job whose peer is not installed is skipped.
"""

import subprocess
import sys
import time
from importlib.util import find_spec
from pathlib import Path

import igl
import numpy as np
import scipy.sparse as sp
from accuracy import hats
from scipy.interpolate import RBFInterpolator

import manifoldmra as mra
from manifoldmra.cli.demo import MESH as GENUS_TWO


def bumps(points):
    centres = mra.Sphere().sample(4, seed=9)
    return np.exp((points @ centres.T - 1) * [40, 40, 20, 4]) @ [1, -0.4, 0.7, 0.5]


def best_of(runs, job):
    """Return the result and the least time, so that compiling does not count."""
    seconds = np.inf
    for _ in range(runs):
        start, result = time.perf_counter(), job()
        seconds = min(seconds, time.perf_counter() - start)
    return result, seconds


def compare(what, ours, theirs, expected):
    errors = [np.sqrt(np.mean((values - expected) ** 2)) for values, _ in (ours, theirs)]
    print(f"{what:34} {ours[1]:6.2f} s against {theirs[1]:6.2f} s: {theirs[1] / ours[1]:5.1f} times as fast;", end=" ")
    print(f"RMS error {errors[0]:.1e} against {errors[1]:.1e}", flush=True)


def against_harmonics(name, points):
    """ducc0 gets the least degree at which its error is within reach of ours."""
    from ducc0 import sht

    values, tests = bumps(points), mra.Sphere().sample(10**6, seed=1)
    known, wanted = (np.c_[np.arccos(p[:, 2]), np.arctan2(-p[:, 1], -p[:, 0]) + np.pi] for p in (points, tests))
    options = {"spin": 0, "lmax": 28, "epsilon": 1e-6, "nthreads": 0}
    field, ours = best_of(3, lambda: mra.fit(mra.Sphere(), points, values, level=5, smoothing=0))
    solved, theirs = best_of(
        1, lambda: sht.pseudo_analysis_general(map=values[None], loc=known, maxiter=500, **options)
    )
    evaluated = best_of(5, lambda: field(tests))
    summed = best_of(5, lambda: sht.synthesis_general(alm=solved[0], loc=wanted, **options)[0])
    compare(f"fit 1e6 {name} samples", (evaluated[0], ours), (summed[0], theirs), bumps(tests))
    compare("evaluate at 1e6 points", evaluated, summed, bumps(tests))


def uniform():
    against_harmonics("uniform", mra.Sphere().sample(10**6, seed=0))


def clustered():
    points, generator = mra.Sphere().sample(10**6, seed=0), np.random.default_rng(0)
    points[200_000:] = np.tile(points[:20], (40_000, 1)) + generator.normal(0, 0.05, (800_000, 3))
    against_harmonics("clustered", points / np.linalg.norm(points, axis=1)[:, None])


def automatic():
    points = mra.Sphere().sample(28_000, seed=0)
    values = bumps(points) + np.random.default_rng(0).normal(0, 0.02, len(points))
    grid = mra.lonlat(*(np.indices((720, 361)).reshape(2, -1) / 2 - [[0], [90]]))
    ours = best_of(2, lambda: mra.fit(mra.Sphere(), points, values)(grid))
    theirs = best_of(1, lambda: RBFInterpolator(points, values, neighbors=60, smoothing=0.3, kernel="linear")(grid))
    compare("search, fit and 0.5° map", ours, theirs, bumps(grid))


def large_mesh():
    import cvxopt
    from cvxopt import cholmod

    coarse = mra.load(GENUS_TWO)
    vertices, faces = igl.upsample(coarse.vertices.copy(), coarse.faces.copy(), 4)
    expected, first, second = np.sin(3 * vertices).prod(axis=1), *coarse.sample(10_000, seed=0).reshape(2, -1, 3)
    noise = np.random.default_rng(0).normal(0, 0.02, 5000)

    def elements():
        laplacian, areas, known = igl.cotmatrix(vertices, faces), igl.massmatrix(vertices, faces), hats(*fine, first)
        bending = laplacian @ sp.diags(coarse.area / areas.diagonal()) @ laplacian
        lower = sp.tril(known.T @ known + 1e-4 * bending).tocoo()
        right = cvxopt.matrix(known.T @ (np.sin(3 * first).prod(axis=1) + noise))
        cholmod.linsolve(cvxopt.spmatrix(lower.data, lower.row.astype(int), lower.col.astype(int)), right)
        return np.ravel(right)

    def splines(mesh, points, **settings):
        return mra.fit(mesh, points, np.sin(3 * points).prod(axis=1) + noise, **settings)

    fine = vertices, faces
    theirs, settings = best_of(1, elements), splines(mra.Mesh(*fine), first, ambient=False).settings
    mesh, built = best_of(1, lambda: mra.Mesh(*fine))
    values, seconds = best_of(1, lambda: splines(mesh, first, **settings).at_vertices())
    compare(f"patches and fit, {len(faces):,} faces", (values, built + seconds), theirs, expected)
    compare("new samples", best_of(1, lambda: splines(mesh, second, **settings).at_vertices()), theirs, expected)


def growth():
    """Each size runs in a process of its own, to measure its memory."""
    for count, level in ((10**6, 5), (10**7, 5), (500_000, 6), (8 * 10**6, 8)):
        subprocess.run([sys.executable, Path(__file__).with_name("memory.py"), str(count), str(level)], check=True)


def columns():
    points = mra.Sphere().sample(20_000, seed=0)
    values = np.sin(3 * points @ mra.Sphere().sample(1000, seed=1).T)
    one, many = (
        best_of(2, lambda own=own: mra.fit(mra.Sphere(), points, own, level=4, smoothing=1e-10))[1]
        for own in (values[:, 0], values)
    )
    print(f"1,000 columns take {many:.1f} s, as long as {many / one:.0f} single fits")


def start():
    for arguments in (["-c", "import manifoldmra"], ["-m", "manifoldmra", "--help"]):
        seconds = best_of(3, lambda own=arguments: subprocess.check_output([sys.executable, *own]))[1]
        print(f"python {' '.join(arguments):27} {seconds:6.2f} s")


PEERS = {"uniform": "ducc0", "clustered": "ducc0", "large_mesh": "cvxopt"}
JOBS = {job.__name__: job for job in (uniform, clustered, automatic, large_mesh, growth, columns, start)}

if __name__ == "__main__":
    for name in sys.argv[1:] or JOBS:
        if name in PEERS and not find_spec(PEERS[name]):
            print(f"Skipped {name}: its peer {PEERS[name]} is not installed.")
        else:
            JOBS[name]()
