"""`manifoldmra demo`."""

import sys
from argparse import Namespace
from pathlib import Path

import numpy as np

from ..basics.arrays import Array
from ..errors import DrawingError, InputError, warn
from ..fitting.fit import fit
from ..io.meshes.load import load
from ..io.results import write_surface
from ..surfaces.mesh import Mesh

MESH = Path(__file__).with_name("genus_two.obj")
FOLDER = Path("manifoldmra-demo")
SAMPLES, NOISE = 3000, 0.05


def truth(points: Array) -> Array:
    """The function that the demo pretends not to know."""
    x, y, z = points.T
    return 1 + np.sin(2.5 * x) * np.cos(2 * y) + z


def run(options: Namespace) -> None:
    """Fit noisy samples on a body with two holes, and compare with the truth."""
    try:
        FOLDER.mkdir(exist_ok=True)
    except OSError as fault:
        raise InputError(f"Cannot make the folder {FOLDER} here: {fault.strerror}.") from None
    mesh = load(MESH)
    points, tests = mesh.sample(SAMPLES, seed=0), mesh.sample(20_000, seed=1)
    field = fit(
        mesh,
        points,
        truth(points) + NOISE * np.random.default_rng(2).normal(size=SAMPLES),
        progress=sys.stderr.isatty(),
    )

    print(f"Surface    genus 2, {len(mesh.faces)} triangles, cut into {len(mesh.patches)} patches")
    print(f"Samples    {SAMPLES} of 1 + sin(2.5x) cos(2y) + z, with noise of {NOISE}")
    print(f"RMS error  {np.sqrt(np.mean((field(tests) - truth(tests)) ** 2)):.4f} at {len(tests)} other points")
    print(f"Integral   {field.integrate():.4f}, true {_true_integral(mesh):.4f}")
    write_surface(FOLDER / "field.vtp", field.to_pyvista())
    print(f"Wrote      {FOLDER / 'field.vtp'}")
    try:
        field.plot(screenshot=FOLDER / "field.png", samples=True, contours=True, gaps=False)
    except DrawingError as fault:
        warn(str(fault))
    else:
        print(f"Wrote      {FOLDER / 'field.png'}")


def _true_integral(mesh: Mesh) -> float:
    """Sum over the triangles by the rule of the edges' midpoints, which owes nothing to the fit."""
    a, b, c = (mesh.vertices[corner] for corner in mesh.faces.T)
    areas = np.linalg.norm(np.cross(b - a, c - a), axis=1) / 2
    return float(areas @ (truth((a + b) / 2) + truth((b + c) / 2) + truth((c + a) / 2)) / 3)
