"""The time of each question to a field, beside that of the fit, on a mesh of 60,000 triangles.

Usage: python benchmarks/questions.py [SAMPLES]
"""

import sys
import time
from contextlib import contextmanager

import numpy as np
import pyvista as pv
from scipy.spatial import KDTree

import manifoldmra as mra


def folded_ball(steps):
    """A closed surface with folds, of about 2 steps² triangles."""
    ball = pv.Sphere(radius=1, theta_resolution=steps, phi_resolution=steps + 1)
    x, y, z = np.array(ball.points, float).T
    radii = 1 + 0.15 * np.sin(7 * x + 2 * y) * np.cos(6 * z) + 0.1 * np.sin(9 * y)
    return mra.Mesh(np.c_[1.4 * x, y, z] * radii[:, None], ball.regular_faces)


def rough_field(points):
    """A sum of waves whose amplitudes fall as those of measured fields do."""
    rng = np.random.default_rng(0)
    vectors = rng.normal(size=(3, 200)) * np.geomspace(0.5, 20, 200)
    return np.cos(points @ vectors + rng.uniform(0, 7, 200)) @ np.geomspace(1, 0.05, 200) / 4


@contextmanager
def timed(name, times):
    start = time.perf_counter()
    yield
    times[name] = time.perf_counter() - start


def questions(mesh, count, parcels, draws):
    points = mesh.sample(count, seed=0)
    values = rough_field(points) + np.random.default_rng(1).normal(0, 0.1, count)
    centres = mesh.sample(parcels, seed=1)
    labels, times = KDTree(centres).query(mesh.vertices)[1], {}
    mesh.locate(points)  # the patches are no part of the fit
    with timed("fit, with no settings", times):
        field = mra.fit(mesh, points, values)
    with timed(f"{parcels} parcels with their errors", times):
        field.by_region(labels)
    with timed(f"{draws} draws", times):
        field.draw(draws, seed=0)
    with timed("the area above a level", times):
        field.area_above(0)
    with timed("20 next samples", times):
        field.next_samples(20)
    return field, times


if __name__ == "__main__":
    questions(folded_ball(20), 200, 5, 2)  # compiles
    mesh = folded_ball(174)
    for count in map(int, sys.argv[1:] or (2000, 20_000)):
        field, times = questions(mesh, count, 400, 200)
        print(f"{count:,} samples on {mesh}: {field.space.dimension:,} unknowns, {field.settings['mixture']}")
        for name, seconds in times.items():
            print(f"  {name:32}{seconds:6.2f} s")
