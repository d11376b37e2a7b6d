"""One `fit` with no options, against peers that are tuned with the answers in hand. Usage: accuracy.py [CASE ...]"""

import sys
import time
import warnings
from pathlib import Path

import igl
import numpy as np
import pyvista as pv
import scipy.sparse as sp
from scipy.interpolate import RBFInterpolator
from scipy.sparse.linalg import eigsh, splu

import manifoldmra as mra
from manifoldmra.cli.demo import MESH as GENUS_TWO

MESHES = Path(__file__).parent.parent / "meshes"


def hats(vertices, faces, points):
    _, face, closest = igl.point_mesh_squared_distance(points, vertices, faces)
    shares = igl.barycentric_coordinates(closest, *(vertices[corner] for corner in faces[face].T))
    return sp.csr_array(
        (shares.ravel(), faces[face].ravel(), 3 * np.arange(len(points) + 1)), (len(points), len(vertices))
    )


def finer(mesh):
    times = round(np.log(40_000 / len(mesh.faces)) / np.log(4))
    return igl.upsample(mesh.vertices.copy(), mesh.faces.copy(), times)


def along(mesh):
    """A mix of the first 40 eigenfunctions of the Laplacian."""
    fine = finer(mesh)
    mass = igl.massmatrix(*fine).tocsc()
    modes = eigsh(-igl.cotmatrix(*fine), 40, mass, sigma=-1 / mesh.area)[1]
    values = modes @ (modes.T @ (np.sqrt(mass.diagonal()) * np.random.default_rng(0).normal(size=len(modes))))
    return lambda points: hats(*fine, points) @ values


def in_space(surface):
    return lambda points: np.sin(points / surface.diameter * [11, 8, 13][: points.shape[1]] + 1).prod(axis=1)


def rough(surface):
    """Waves whose size falls like their length."""
    generator = np.random.default_rng(0)
    phases = generator.uniform(0, 2 * np.pi, 200)
    waves = generator.normal(size=(surface.coordinate_count, 200)) * (numbers := np.geomspace(4, 200, 200))
    return lambda points: np.cos(points / surface.diameter @ waves + phases) @ (1 / numbers)


def unrolled(sheet):
    """Smooth along the folded sheet, and steep at its boundary."""
    fine = finer(sheet)
    modes = eigsh(-igl.cotmatrix(*fine), 2, igl.massmatrix(*fine).tocsc(), sigma=-1 / sheet.area, v0=fine[0][:, 0] + 9)[
        1
    ]
    length = np.arccos(modes[:, 1] / np.abs(modes[:, 1]).max())
    values = np.sin(4 * length + 5 * fine[0][:, 1] + 1)
    return lambda points: hats(*fine, points) @ values


def mesh_peers(mesh, points, values, tests):
    """Linear elements on a finer mesh, with the energy of the gradient or of the Laplacian."""
    fine = finer(mesh)
    stiffness, mass = -igl.cotmatrix(*fine), igl.massmatrix(*fine).diagonal()
    known, wanted = hats(*fine, points), hats(*fine, tests)
    for energy, top in ((stiffness, 0), (stiffness @ sp.diags(mesh.area / mass) @ stiffness, -2)):
        for smoothing in 10.0 ** np.arange(top - 6, top + 1):
            matrix = sp.csc_array(known.T @ known + smoothing * energy)
            yield wanted @ splu(matrix, "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True}).solve(known.T @ values)


def space_peers(surface, points, values, tests):
    points, tests = points / surface.diameter, tests / surface.diameter
    for kernel, degree in (("linear", 0), ("thin_plate_spline", 1), ("cubic", 1), ("quintic", 1)):
        for smoothing in 10.0 ** np.arange(-11, 1):
            yield RBFInterpolator(points, values, smoothing=smoothing, kernel=kernel, degree=degree)(tests)


CASES = {  # surface, truth, samples, noise
    "sphere-few": (mra.Sphere, in_space, 60, 0.02),
    "sphere-rough": (mra.Sphere, rough, 2000, 0.1),
    "torus-noisy": (lambda: mra.Torus(2, 0.7), in_space, 1000, 0.3),
    "square-exact": (lambda: mra.Box([(0, 1), (0, 1)]), in_space, 300, 0),
    "genus-two-along": (lambda: mra.load(GENUS_TWO), along, 800, 0.05),
    "bracket-rough": (lambda: mra.load(MESHES / "bracket.obj"), rough, 1500, 0.05),
    "dome-in-space": (lambda: mra.load(pv.Icosphere(nsub=3).clip("z", crinkle=True).clean()), in_space, 400, 0.02),
    "sheet-along": (lambda: mra.load(MESHES / "folded_sheet.obj"), unrolled, 500, 0.02),
}

if __name__ == "__main__":
    warnings.filterwarnings("ignore", "`degree` should not be below")
    for name in sys.argv[1:] or CASES:
        make, kind, count, noise = CASES[name]
        truth = kind(surface := make())
        points, tests = surface.sample(count, seed=1), surface.sample(3000, seed=2)
        expected = truth(tests)
        values = truth(points) + noise * expected.std() * np.random.default_rng(3).normal(size=count)
        start = time.perf_counter()
        ours, seconds = mra.fit(surface, points, values)(tests), time.perf_counter() - start
        peers = [*space_peers(surface, points, values, tests)]
        peers += mesh_peers(surface, points, values, tests) if isinstance(surface, mra.Mesh) else []
        error, *others = (np.sqrt(np.mean((each - expected) ** 2)) / expected.std() for each in (ours, *peers))
        print(
            f"{name:16} error {error:.3g}, {error / min(others):.2f} of the best peer's, in {seconds:.0f} s", flush=True
        )
